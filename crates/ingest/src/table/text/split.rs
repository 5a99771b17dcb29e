//! One row into its cells.
//!
//! Quotes follow RFC 4180 where they can. One that does not start a cell, as in `12.3"`, or that is never closed, is
//! an ordinary character. [`Dialect::row`] also finds those that are closed only by chance.

use std::borrow::Cow;

use super::Dialect;
use crate::table::Delimiter;
use crate::table::cell::trim;

/// The most lines that one row may span, through line breaks in quoted cells.
const ROW_LINES: usize = 50;

impl Delimiter {
    /// None for runs of blanks.
    pub(crate) fn byte(self) -> Option<u8> {
        match self {
            Self::Comma => Some(b','),
            Self::Semicolon => Some(b';'),
            Self::Tab => Some(b'\t'),
            Self::Pipe => Some(b'|'),
            Self::Blanks | Self::Gaps => None,
        }
    }
}

/// How far a row reaches.
pub(crate) struct Extent {
    /// Its line end included.
    pub(crate) bytes: usize,
    pub(crate) lines: usize,
    /// Whether a quote was opened and not closed.
    pub(crate) unclosed: bool,
}

pub(crate) fn count(byte: u8, text: &str) -> usize {
    memchr::memchr_iter(byte, text.as_bytes()).count()
}

/// Splits the row at the start of `text` into trimmed cells, without the empty ones at its end.
pub(crate) fn row<'a>(text: &'a str, delimiter: Delimiter, cells: &mut Vec<Cow<'a, str>>) -> Extent {
    cells.clear();
    let (bytes, separator) = (text.as_bytes(), delimiter.byte());
    let mut extent = Extent { bytes: 0, lines: 1, unclosed: false };
    let mut at = 0;
    loop {
        at += bytes[at..].iter().take_while(|&&byte| is_blank(byte) && Some(byte) != separator).count();
        let opens = bytes.get(at) == Some(&b'"');
        if opens && let Some((close, end)) = closing_quote(bytes, at, separator, &mut extent.lines) {
            let cell = trim(&text[at + 1..close]);
            cells.push(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() });
            at = end;
        } else {
            extent.unclosed |= opens;
            let length = match separator {
                Some(separator) => memchr::memchr2(separator, b'\n', &bytes[at..]).unwrap_or(bytes.len() - at),
                None if delimiter == Delimiter::Gaps => length_to_gap(&bytes[at..]),
                None => length_of_word(&text[at..]),
            };
            cells.push(trim(&text[at..at + length]).into());
            at += length;
        }
        if bytes.get(at).is_none_or(|&byte| byte == b'\n') {
            break;
        }
        at += 1;
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    Extent { bytes: (at + 1).min(text.len()), ..extent }
}

/// The cells of one line.
pub(crate) fn cells(line: &str, delimiter: Delimiter) -> Vec<Cow<'_, str>> {
    let mut cells = Vec::new();
    row(line, delimiter, &mut cells);
    cells
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Where the quote at `open` closes and where its cell ends. `lines` grows by the line breaks within.
fn closing_quote(bytes: &[u8], open: usize, separator: Option<u8>, lines: &mut usize) -> Option<(usize, usize)> {
    let (mut at, mut spanned) = (open + 1, *lines);
    loop {
        at += memchr::memchr2(b'"', b'\n', &bytes[at..])?;
        if bytes[at] == b'\n' {
            spanned = Some(spanned + 1).filter(|&spanned| spanned <= ROW_LINES)?;
            at += 1;
        } else if bytes.get(at + 1) == Some(&b'"') {
            at += 2;
        } else {
            let padding = |&&byte: &&u8| is_blank(byte) && separator.is_some_and(|separator| separator != byte);
            let end = at + 1 + bytes[at + 1..].iter().take_while(padding).count();
            let ends_cell =
                |&byte: &u8| byte == b'\n' || separator.map_or(is_blank(byte), |separator| separator == byte);
            return bytes.get(end).is_none_or(ends_cell).then(|| {
                *lines = spanned;
                (at, end)
            });
        }
    }
}

fn length_to_gap(bytes: &[u8]) -> usize {
    let gap = |&at: &usize| matches!(bytes[at..], [b'\t' | b'\n', ..] | [b' ', b' ' | b'\t', ..]);
    (0..bytes.len()).find(gap).unwrap_or(bytes.len())
}

/// Up to the next blank, except that `47° 30' 12.3"` is one word.
fn length_of_word(text: &str) -> usize {
    const MINUTES: [char; 3] = ['\'', '′', '’'];
    let word = |text: &str| text.bytes().position(|byte| is_blank(byte) || byte == b'\n').unwrap_or(text.len());
    let mut length = word(text);
    for (own, next) in [(&['°', 'º', '˚'][..], &MINUTES[..]), (&MINUTES[..], &['"', '″', '”', '\''][..])] {
        if text[..length].ends_with(own) {
            let rest = text[length..].trim_start_matches(' ');
            let following = &rest[..word(rest)];
            let starts_with_digit = following.starts_with(|c: char| c.is_ascii_digit());
            if starts_with_digit && following.contains(next) && !following.contains(['°', 'º', '˚']) {
                length = text.len() - rest.len() + following.len();
            }
        }
    }
    length
}

/// The length of the longest start of `text` whose rows cannot depend on what follows `text`.
pub(super) fn safe_cut(text: &str, dialect: &Dialect) -> usize {
    let delimiter = dialect.delimiter;
    let tail = memchr::memrchr_iter(b'\n', text.as_bytes()).nth(ROW_LINES).map_or(0, |end| end + 1);
    let mut cells = Vec::new();
    if !text[tail..].split_inclusive('\n').any(|line| line.contains('"') && row(line, delimiter, &mut cells).unclosed) {
        return text.len();
    }
    let mut at = 0;
    while at < tail {
        let rest = &text[at..];
        at += match dialect.comment(rest) {
            Some(_) => rest.find('\n').map_or(rest.len(), |end| end + 1),
            None => dialect.row(rest, &mut cells).bytes,
        };
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_cells_hold_delimiters_quotes_and_line_breaks() {
        let mut found = Vec::new();
        let extent = row("\"a,b\", \"say \"\"hi\"\"\" ,\"two\nlines\",,\nnext\n", Delimiter::Comma, &mut found);
        assert_eq!((found, extent.lines), (vec!["a,b".into(), "say \"hi\"".into(), Cow::from("two\nlines")], 2));
    }

    #[test]
    fn a_stray_quote_swallows_nothing() {
        assert_eq!(cells("\"P1,47°30'12\",19°\n", Delimiter::Semicolon).len(), 1);
        assert_eq!(cells("P1,47°30'12\",19°2'3\"\n", Delimiter::Comma), ["P1", "47°30'12\"", "19°2'3\""]);
        assert_eq!(cells("\"P1,2\n\"P2\",3\n", Delimiter::Comma), ["\"P1", "2"]);
    }

    #[test]
    fn a_row_spans_no_more_lines_than_the_limit() {
        let lines = |breaks| row(&format!("\"{}\"\n", "a\n".repeat(breaks)), Delimiter::Comma, &mut Vec::new()).lines;
        assert_eq!((lines(ROW_LINES - 1), lines(ROW_LINES)), (ROW_LINES, 1));
    }

    #[test]
    fn blanks_do_not_split_a_marked_angle() {
        assert_eq!(cells("  P1 \t47° 30' 12\"N 19° 100\n", Delimiter::Blanks), ["P1", "47° 30' 12\"N", "19°", "100"]);
        assert_eq!(cells("Point 1  47 30 12   100 \n", Delimiter::Gaps), ["Point 1", "47 30 12", "100"]);
    }

    #[test]
    fn a_cut_never_falls_inside_a_quoted_cell() {
        let text = "a,b\n".repeat(100) + "c,\"two\n";
        let dialect = Dialect::guess(&text, &Default::default(), &mut Default::default());
        assert!(safe_cut(&text, &dialect) <= 400);
        assert_eq!(safe_cut(&text[..400], &dialect), 400);
    }
}
