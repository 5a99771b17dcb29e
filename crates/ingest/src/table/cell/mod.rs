//! What one cell says: a number, an angle, a column's name, or nothing.

pub(super) mod angle;
pub(super) mod doubts;
pub(super) mod name;
pub(super) mod number;
mod tokens;
pub(super) mod unit;
pub(super) mod vocabulary;

use number::Style;

/// Drops blanks, control characters, and the byte-order mark that joining two files leaves.
#[inline]
pub(super) fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{FEFF}' | '\u{200B}')),
    }
}

/// Whether a cell where a number belongs says that there is none.
pub(super) fn is_missing(cell: &str) -> bool {
    const SPELLINGS: [&str; 16] = [
        "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "<null>", "(null)", "none", "nil", "nd", "n.d.", "\\n",
        "nodata", "missing",
    ];
    cell.chars().all(|c| matches!(c, '-' | '–' | '—' | '?' | '.' | '*'))
        || SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// As [`is_missing`], for a column of text in which -999 can be no value either.
pub(crate) fn is_no_value(cell: &str) -> bool {
    is_missing(cell) || number::parse(cell, Style::LENIENT).is_ok_and(number::is_no_data)
}

/// Whether a cell could be a number or an angle, before anything is known of its column.
pub(super) fn is_numeric(cell: &str) -> bool {
    number::parse(cell, Style::LENIENT).is_ok() || angle::is_spelled_out(cell) || unit::split_off(cell).is_some()
}

/// A cell as a message shows it: in quotes, short, and without control characters.
pub(super) fn quoted(cell: &str) -> String {
    format!("\"{}\"", excerpt(cell))
}

/// The start of a cell, safe to print.
pub(super) fn excerpt(cell: &str) -> String {
    let mut shown: String = cell.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if cell.chars().nth(60).is_some() {
        shown.push('…');
    }
    shown
}
