//! Numbers as text grids hold them, and headers of keys and values.

use std::borrow::Cow;
use std::path::Path;

use undula_geodesy::GridGeometry;

use super::content::{count_nodes, excerpt, plain};
use crate::{Error, Result, source};

/// One number, perhaps with a decimal comma, a Unicode minus or a Fortran exponent. `NaN` is a number here.
#[inline]
pub(super) fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word)
        .ok()
        .or_else(|| fast_float2::parse(word.replace(',', ".").replace('−', "-").replace(['D', 'd'], "e")).ok())
}

/// Degrees, as a decimal or as `39°50'00"`.
pub(super) fn angle(word: &str) -> Option<f64> {
    number(word).or_else(|| {
        let unsigned = word.trim_start_matches(['-', '−']);
        // The degree sign arrives in many code pages, so any sign but an ASCII letter divides the parts.
        let divides = |letter: char| !(letter.is_ascii_alphanumeric() || ".,-".contains(letter));
        let parts: Option<Vec<f64>> = unsigned.split(divides).filter(|part| !part.is_empty()).map(number).collect();
        let [degrees, minutes, seconds] = parts?[..] else { return None };
        let sign = if unsigned.len() < word.len() { -1.0 } else { 1.0 };
        let in_range = |part: f64| (0.0..=60.0).contains(&part);
        (in_range(minutes) && in_range(seconds)).then_some(sign * (degrees + minutes / 60.0 + seconds / 3600.0))
    })
}

/// Appends the numbers on a line, or gives the word that is none. A comment line has no numbers.
pub(super) fn push_numbers<'a>(line: &'a str, numbers: &mut Vec<f64>) -> Result<(), &'a str> {
    if line.trim_start().starts_with(['#', '!', '%']) {
        return Ok(());
    }
    for word in line.split_ascii_whitespace() {
        match fast_float2::parse(word) {
            Ok(value) => numbers.push(value),
            Err(_) => push_unusual(word, numbers).ok_or(word)?,
        }
    }
    Ok(())
}

/// Numbers with other separators than blanks, or with none.
#[cold]
fn push_unusual(word: &str, numbers: &mut Vec<f64>) -> Option<()> {
    for field in word.split(|letter: char| letter == ';' || letter.is_whitespace()) {
        let field = field.trim_matches(',');
        let has_decimal_comma = !field.contains('.') && field.matches(',').count() == 1;
        let field = if has_decimal_comma { Cow::from(field.replace(',', ".")) } else { Cow::from(field) };
        for piece in field.split(',').filter(|piece| !piece.is_empty()) {
            match number(piece) {
                Some(value) => numbers.push(value),
                None => push_run_together(piece, numbers)?,
            }
        }
    }
    Some(())
}

/// Fortran fields that are full leave no blank, as in `54.8829999.000-101.234`. All have the same decimals.
fn push_run_together(mut run: &str, numbers: &mut Vec<f64>) -> Option<()> {
    let decimals = run.len() - run.rfind('.')? - 1;
    while !run.is_empty() {
        let (field, rest) = run.split_at_checked(run.find('.')? + 1 + decimals)?;
        numbers.push(number(field)?);
        run = rest;
    }
    Some(())
}

/// The numbers on each line that has some, with the line's number, until a line holds anything else.
pub(super) fn leading_numbers(text: &str) -> impl Iterator<Item = (u64, Vec<f64>)> {
    let numbered = source::lines(text).map_while(|(line, text)| {
        let mut numbers = Vec::new();
        push_numbers(text, &mut numbers).ok().map(|()| (line, numbers))
    });
    numbered.filter(|(_, numbers)| !numbers.is_empty())
}

/// The lines that follow a header's last line.
pub(super) fn body(text: &str, header_end: u64) -> impl Iterator<Item = (u64, &str)> {
    source::lines(text).skip_while(move |(line, _)| *line <= header_end)
}

/// All the nodes after a header, in the file's order, however they are spread over lines.
pub(super) fn nodes(
    file: &Path,
    text: &str,
    header_end: u64,
    geometry: &GridGeometry,
    to_metres: impl Fn(f64) -> f64,
) -> Result<Vec<f32>> {
    let expected = count_nodes(file, geometry)?;
    let shape = format!("{} rows of {}", geometry.rows, geometry.columns);
    // A number takes two bytes at least, so the file's length bounds the allocation whatever the header says.
    let mut nodes = Vec::with_capacity(expected.min(text.len() / 2));
    let mut numbers = Vec::new();
    let mut rows = RowEnds { columns: geometry.columns, kept: 0, broken_at: None };
    for (line, content) in body(text, header_end) {
        numbers.clear();
        push_numbers(content, &mut numbers).map_err(|word| not_a_number(file, line, word))?;
        if nodes.len() + numbers.len() > expected {
            let cause = format!("it has more values than the header's {shape}");
            return Err(Error::new(file, cause).at_line(rows.broken_at.unwrap_or(line)).with_help(MISCOUNT_HELP));
        }
        rows.note(line, nodes.len(), numbers.len());
        nodes.extend(numbers.iter().map(|&node| to_metres(node) as f32));
    }
    let count = nodes.len();
    match rows.broken_at {
        Some(line) => {
            let cause = format!("a row ends within this line, though those before it had lines of their own ({shape})");
            Err(Error::new(file, cause).at_line(line).with_help(MISCOUNT_HELP))
        }
        None if count < expected => {
            let cause = format!("it has {count} values, but the header's {shape} need {expected}");
            Err(Error::new(file, cause).with_help("the file may have been cut short: fetch it again"))
        }
        None => Ok(nodes),
    }
}

const MISCOUNT_HELP: &str = "check the header's bounds and steps, and look for a lost or added value";

/// Watches that rows which began on fresh lines go on doing so. A lost value would shift all that follow it.
struct RowEnds {
    columns: usize,
    /// Rows so far, if each has ended with a line. A file that fills its lines regardless of rows has none.
    kept: isize,
    broken_at: Option<u64>,
}

impl RowEnds {
    fn note(&mut self, line: u64, before: usize, count: usize) {
        let reach = before % self.columns + count;
        if self.kept >= 0 && reach == self.columns {
            self.kept += 1;
        } else if self.kept >= 0 && reach > self.columns {
            self.broken_at = (self.kept > 0).then_some(line);
            self.kept = -1;
        }
    }
}

pub(super) fn not_a_number(file: &Path, line: u64, word: &str) -> Error {
    Error::new(file, format!("{} is not a number", excerpt(word))).at_line(line)
}

/// The keys and values up to `end_of_head`, as ISG and ICGEM files have them.
pub(super) struct Header<'a> {
    file: &'a Path,
    /// The key in plain form, the line and the value.
    entries: Vec<(String, u64, &'a str)>,
    /// The line of `end_of_head`.
    pub(super) end: u64,
}

impl<'a> Header<'a> {
    /// The most lines that a header and the notes before it may have.
    const LINES: usize = 10_000;

    /// `split` parts a line into key and value. Free text before `begin_of_head` is passed over.
    pub(super) fn parse(file: &'a Path, text: &'a str, split: fn(&str) -> Option<(&str, &str)>) -> Result<Self> {
        let mut entries = Vec::new();
        for (line, content) in source::lines(text).take(Self::LINES) {
            let key = plain(content);
            if key == "endofhead" {
                return Ok(Self { file, entries, end: line });
            } else if key == "beginofhead" {
                entries.clear();
            } else if let Some((key, value)) = split(content.trim()) {
                entries.push((plain(key), line, value.trim()));
            }
        }
        Err(Error::new(file, format!("its header has no end_of_head within {} lines", Self::LINES))
            .with_help("the file may have been cut short: fetch it again"))
    }

    fn entry(&self, key: &str) -> Option<(u64, &'a str)> {
        let key = plain(key);
        let (_, line, value) = self.entries.iter().find(|entry| entry.0 == key)?;
        (!value.trim_matches('-').is_empty()).then_some((*line, value))
    }

    /// A key's value, unless it is absent or only dashes.
    pub(super) fn text(&self, key: &str) -> Option<&'a str> {
        self.entry(key).map(|(_, value)| value)
    }

    /// A key's value as `read` understands it, if the key has one.
    pub(super) fn optional<T>(&self, key: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let value = |(line, value)| {
            read(value)
                .ok_or_else(|| Error::new(self.file, format!("{key} cannot be {}", excerpt(value))).at_line(line))
        };
        self.entry(key).map(value).transpose()
    }

    pub(super) fn required<T>(&self, key: &str, read: impl Fn(&str) -> Option<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| Error::new(self.file, format!("its header does not give {key}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(line: &str) -> Result<Vec<f64>, &str> {
        let mut numbers = Vec::new();
        push_numbers(line, &mut numbers).map(|()| numbers)
    }

    #[test]
    fn numbers_are_read_with_any_separator_and_decimal_sign() {
        for line in [
            " 1.5  -2.25 ",
            "1.5,-2.25,",
            "1.5, -2.25",
            "1,5 -2,25",
            "1,5;-2,25;",
            "1.5\t−2.25",
            "1.5\u{a0}-2.25",
            "+.15D+01 -225E-2",
            "1.50-2.25",
        ] {
            assert_eq!(numbers(line), Ok(vec![1.5, -2.25]), "{line}");
        }
    }

    #[test]
    fn full_fortran_fields_are_parted() {
        assert_eq!(numbers("  54.8829999.000-101.234"), Ok(vec![54.882, 9999.0, -101.234]));
    }

    #[test]
    fn an_overflowed_or_garbled_field_is_named() {
        assert_eq!(numbers("1.5 ******** 2"), Err("********"));
        assert_eq!(numbers("1.5 4O.25"), Err("4O.25"));
    }

    #[test]
    fn the_sign_of_an_angle_covers_its_minutes() {
        assert_eq!(angle("39°30'00\""), Some(39.5));
        assert_eq!(angle("-0°30'00\""), Some(-0.5));
        assert_eq!(angle("-12Â°00'36.0''"), Some(-12.01));
        assert_eq!(angle("39°75'00\""), None);
        assert_eq!(angle("39°30'00\"S"), None);
    }
}
