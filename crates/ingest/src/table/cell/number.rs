//! Numbers with either decimal mark, and with or without thousands separators.

use crate::table::DecimalMark;

/// How a column writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub(crate) mark: DecimalMark,
    /// Whether the other mark is known to separate thousands here.
    pub(crate) grouped: bool,
}

impl Style {
    /// Takes any number, for a first look.
    pub(crate) const LENIENT: Self = Self { mark: DecimalMark::Point, grouped: true };
}

/// Why a cell gave no number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unreadable {
    NotANumber,
    /// Such as `1,234` among decimal points.
    TwoReadings,
}

/// A finite number. One that only the other decimal mark can explain is read with that mark.
#[inline]
pub(crate) fn parse(cell: &str, style: Style) -> Result<f64, Unreadable> {
    if style.mark == DecimalMark::Point
        && let Ok(value) = fast_float2::parse::<f64, _>(cell)
    {
        return if value.is_finite() { Ok(value) } else { Err(Unreadable::NotANumber) };
    }
    let other = if style.mark == DecimalMark::Point { DecimalMark::Comma } else { DecimalMark::Point };
    match read(cell, style.mark) {
        Some(reading) if reading.grouped && !style.grouped && read(cell, other).is_some() => {
            Err(Unreadable::TwoReadings)
        }
        Some(reading) => Ok(reading.value),
        None => read(cell, other).map(|reading| reading.value).ok_or(Unreadable::NotANumber),
    }
}

/// Whether a number stands for "no value", as -999 and its kin do in old lists and GIS exports.
#[inline]
pub(crate) fn is_no_data(value: f64) -> bool {
    let is_lowest = || value == f64::from(i16::MIN) || value <= -3.4e38;
    value <= -999.0 && (is_lowest() || [1e3, 1e4, 1e5, 1e6].iter().any(|&power| is_nines_below(value, power)))
}

/// Whether it is -9, -9.9, -99, -99.99 or the like, which can be no value of a quantity that is never negative.
pub(crate) fn is_few_nines(value: f64) -> bool {
    [1e1, 1e2].iter().any(|&power| is_nines_below(value, power))
}

/// The comparison is in 32 bits, in which such a number may have been stored.
fn is_nines_below(value: f64, power: f64) -> bool {
    -value < power && [1.0, 0.1, 0.01, 1e-3, 1e-4].iter().any(|step| (power - step) as f32 == -value as f32)
}

/// What some cells show about their decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    points: usize,
    commas: usize,
    /// Cells such as `1,234`.
    pub(crate) doubtful_commas: usize,
    /// Whether a cell such as `1,234.5` was seen.
    pub(crate) grouped: bool,
}

impl Evidence {
    pub(crate) fn of<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let mut evidence = Self::default();
        cells.into_iter().for_each(|cell| evidence.add(cell));
        evidence
    }

    pub(crate) fn add(&mut self, cell: &str) {
        match (read(cell, DecimalMark::Point), read(cell, DecimalMark::Comma)) {
            (Some(reading), None) => (self.points, self.grouped) = (self.points + 1, self.grouped || reading.grouped),
            (None, Some(reading)) => (self.commas, self.grouped) = (self.commas + 1, self.grouped || reading.grouped),
            (Some(reading), Some(_)) => self.doubtful_commas += usize::from(reading.grouped),
            (None, None) => {}
        }
    }

    /// The mark of most cells that can have only one.
    pub(crate) fn mark(&self) -> Option<DecimalMark> {
        let mark = if self.commas > self.points { DecimalMark::Comma } else { DecimalMark::Point };
        (self.points + self.commas > 0).then_some(mark)
    }
}

/// The sign, and the rest. Word processors turn a hyphen into a minus sign or a dash.
pub(super) fn split_sign(cell: &str) -> (bool, &str) {
    match cell.strip_prefix(['-', '\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}']) {
        Some(rest) => (true, rest.trim_start()),
        None => (false, cell.strip_prefix('+').unwrap_or(cell)),
    }
}

struct Reading {
    value: f64,
    /// Whether it took the other mark for a thousands separator.
    grouped: bool,
}

fn read(cell: &str, mark: DecimalMark) -> Option<Reading> {
    let (mark, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (negative, digits) = split_sign(cell);
    let mut plain = [0; 64];
    let (mut length, mut run, mut whole, mut separator) = (0, 0, true, None);
    for c in digits.chars() {
        let byte = match c {
            '0'..='9' => c as u8,
            _ if c == mark => b'.',
            'e' | 'E' => b'e',
            // Fortran's exponent. It always has a sign, which `47d30` lacks.
            'd' | 'D' if digits.split(c).nth(1).is_some_and(|power| power.starts_with(['+', '-'])) => b'e',
            '+' if !whole => b'+',
            '-' | '\u{2212}' if !whole => b'-',
            _ if whole && (c == other || matches!(c, ' ' | '\u{A0}' | '\u{202F}' | '\u{2009}' | '\'' | '’')) => {
                let sound =
                    separator.map_or((1..=3).contains(&run) && plain[0] != b'0', |first| first == c && run == 3);
                (separator, run) = (Some(sound.then_some(c)?), 0);
                continue;
            }
            _ => return None,
        };
        whole &= byte.is_ascii_digit();
        run += usize::from(whole);
        *plain.get_mut(length)? = byte;
        length += 1;
    }
    let value = fast_float2::parse::<f64, _>(&plain[..length]).ok().filter(|value| value.is_finite())?;
    let reading = Reading { value: if negative { -value } else { value }, grouped: separator == Some(other) };
    (separator.is_none() || run == 3).then_some(reading)
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINT: Style = Style { mark: DecimalMark::Point, grouped: false };
    const COMMA: Style = Style { mark: DecimalMark::Comma, grouped: false };

    #[test]
    fn a_number_with_one_reading_is_read_under_either_mark() {
        for cell in ["-1234.5", "-1234,5", "-1,234.5", "-1.234,5", "−1 234,5", "-1'234.5", "-1,2345E3", "-.12345D+04"]
        {
            assert_eq!((parse(cell, POINT), parse(cell, COMMA)), (Ok(-1234.5), Ok(-1234.5)), "{cell}");
        }
    }

    #[test]
    fn a_lone_group_of_three_counts_as_thousands_only_where_the_column_has_them() {
        assert_eq!(parse("1,234", COMMA), Ok(1.234));
        assert_eq!(parse("1,234", POINT), Err(Unreadable::TwoReadings));
        assert_eq!(parse("1.234", COMMA), Err(Unreadable::TwoReadings));
        assert_eq!(parse("1,234", Style { grouped: true, ..POINT }), Ok(1234.0));
        assert_eq!(parse("0,234", POINT), Ok(0.234));
    }

    #[test]
    fn near_numbers_are_refused() {
        for cell in ["", "1 23", "12,34,567", "1.2.3", "inf", "NaN", "1e999", "--1", "1-2", "0x10", "about 3", "47d30"]
        {
            assert_eq!(parse(cell, POINT), Err(Unreadable::NotANumber), "{cell}");
        }
    }
}
