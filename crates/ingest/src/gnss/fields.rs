//! Fixed-width Fortran fields. They may touch, so they are never split on blanks.

use undula_geodesy::gnss::{Calendar, Ephemeris, GpsTime};

use crate::source;

/// A line and its number.
pub(super) type Line<'a> = (u64, &'a [u8]);

/// The `width` bytes from `start`, or as many as the line has.
#[inline]
pub(super) fn field(line: &[u8], start: usize, width: usize) -> &[u8] {
    let rest = line.get(start..).unwrap_or_default();
    &rest[..width.min(rest.len())]
}

/// The label that stands from column 61 of a header line.
pub(super) fn label(line: &[u8]) -> &[u8] {
    field(line, 60, 20).trim_ascii_end()
}

pub(super) fn is_blank(bytes: &[u8]) -> bool {
    bytes.trim_ascii_start().is_empty()
}

/// Whether the last line has its line end.
pub(super) fn ends_whole(text: &[u8]) -> bool {
    matches!(text.last(), Some(b'\n' | b'\r'))
}

pub(super) fn text(bytes: &[u8]) -> String {
    source::decode(bytes.trim_ascii()).0.into_owned()
}

/// A whole number of up to 18 digits with an optional minus sign, and nothing else.
#[inline]
pub(super) fn signed(bytes: &[u8]) -> Option<i64> {
    let (sign, digits) = match bytes {
        [b'-', digits @ ..] => (-1, digits),
        digits => (1, digits),
    };
    if !(1..=18).contains(&digits.len()) {
        return None;
    }
    let sum = digits.iter().try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + i64::from(byte - b'0')));
    Some(sign * sum?)
}

pub(super) fn integer(bytes: &[u8]) -> Option<i64> {
    signed(bytes.trim_ascii())
}

/// A finite number whose exponent is marked by `E`, by `D`, or by its sign alone.
pub(super) fn number(bytes: &[u8]) -> Option<f64> {
    let bytes = bytes.trim_ascii();
    let (value, used) = fast_float2::parse_partial::<f64, _>(bytes).ok()?;
    let value = match &bytes[used..] {
        [] => value,
        [b'D' | b'd', exponent @ ..] | exponent @ [b'+' | b'-', ..] => {
            let mut spelled = [b'e'; 48];
            let spelled = spelled.get_mut(..used + 1 + exponent.len())?;
            spelled[..used].copy_from_slice(&bytes[..used]);
            spelled[used + 1..].copy_from_slice(exponent);
            fast_float2::parse(spelled).ok()?
        }
        _ => return None,
    };
    value.is_finite().then_some(value)
}

/// As [`number`], with a blank field for zero.
pub(super) fn number_or_zero(bytes: &[u8]) -> Option<f64> {
    if is_blank(bytes) { Some(0.0) } else { number(bytes) }
}

/// An F14.3 observation in thousandths, zero if it is blank.
#[inline]
pub(super) fn thousandths(bytes: &[u8]) -> Option<i64> {
    if let [whole @ .., b'.', a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9'] = bytes {
        let fraction = i64::from(a - b'0') * 100 + i64::from(b - b'0') * 10 + i64::from(c - b'0');
        return match whole.trim_ascii_start() {
            _ if bytes.len() < 14 => None,
            [] => Some(fraction),
            [b'-'] => Some(-fraction),
            whole @ [b'-', ..] => Some(signed(whole)? * 1000 - fraction),
            whole => Some(signed(whole)? * 1000 + fraction),
        };
    }
    // Anything else is a blank, a zero written short, or a number that has been cut or shifted.
    (number_or_zero(bytes)? == 0.0).then_some(0)
}

/// A year in `year_width` columns, then month, day, hour and minute in three each, then the seconds.
pub(super) fn date(bytes: &[u8], year_width: usize, second_width: usize) -> Option<GpsTime> {
    let part = |index: usize| integer(field(bytes, year_width + 3 * index, 3));
    let year = match integer(field(bytes, 0, year_width))? {
        year @ 0..80 => year + 2000,
        year @ 80..100 => year + 1900,
        year => year,
    };
    let second = number(field(bytes, year_width + 12, second_width))?;
    GpsTime::from_calendar(Calendar { year, month: part(0)?, day: part(1)?, hour: part(2)?, minute: part(3)?, second })
}

/// The scale that a file's dates are on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum TimeScale {
    /// Also Galileo's, QZSS's and NavIC's, which stay within nanoseconds of it.
    #[default]
    Gps,
    BeiDou,
    Utc,
    Tai,
}

impl TimeScale {
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"GPS" | b"GAL" | b"QZS" | b"IRN" => Some(Self::Gps),
            b"BDT" | b"BDS" => Some(Self::BeiDou),
            b"GLO" | b"UTC" => Some(Self::Utc),
            b"TAI" => Some(Self::Tai),
            _ => None,
        }
    }

    /// The true instant of a date on this scale that was read as if it were GPS time.
    pub(super) fn to_gps(self, reading: GpsTime) -> GpsTime {
        match self {
            Self::Gps => reading,
            Self::BeiDou => reading + Ephemeris::BEIDOU_LAG,
            Self::Tai => reading + -19.0,
            Self::Utc => {
                let Calendar { year, month, day, .. } = reading.calendar();
                let midnight = undula_geodesy::network::Timestamp::from_date(year, month, day);
                midnight.map_or(reading, |midnight| GpsTime::from_utc(midnight) + (reading - reading.floor(86_400)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_exponents_are_numbers() {
        assert_eq!(number(b"-.217760913074D-03"), Some(-0.217760913074e-3));
        assert_eq!(number(b" 0.499063314674-269"), Some(0.499063314674e-269));
        assert_eq!(number(b"1.5d+02"), Some(150.0));
        assert_eq!([b"1.5x", b"nan ", b"1.5D", b"    "].map(|text| number(text)), [None; 4]);
    }

    #[test]
    fn an_observation_keeps_its_sign_and_a_cut_one_is_refused() {
        assert_eq!(thousandths(b"         -.353"), Some(-353));
        assert_eq!(thousandths(b"        -0.353"), Some(-353));
        assert_eq!(thousandths(b" -24616122.248"), Some(-24_616_122_248));
        assert_eq!(thousandths(b"      "), Some(0));
        assert_eq!(thousandths(b" -24616122.2"), None);
        assert_eq!(thousandths(b"  2461"), None);
        assert_eq!(thousandths(b"  246 6122.248"), None);
    }

    #[test]
    fn glonass_and_beidou_dates_move_to_gps_time() {
        let reading = date(b"2020 06 25 12 00  0.0", 4, 5).unwrap();
        assert_eq!(TimeScale::Utc.to_gps(reading) - reading, 18.0);
        assert_eq!(TimeScale::BeiDou.to_gps(reading) - reading, 14.0);
    }
}
