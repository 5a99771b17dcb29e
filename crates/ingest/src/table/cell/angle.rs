//! Latitudes and longitudes in degrees, minutes and seconds.

use std::collections::BTreeSet;

use super::name::{Meaning, Name};
use super::number::split_sign;

/// Which hemisphere letters an angle may carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Latitude,
    Longitude,
}

const NOT_AN_ANGLE: &str = "is not an angle";
const OVER_SIXTY: &str = "has 60 or more minutes or seconds";

/// Degrees from `47°30'12.3"N`, `N 47 30 12,3`, `47:30.205`, `47-30-12.3`, `47d30m12.3s`, `473012.3N` and the like.
///
/// With `packed`, a single number is DD.MMSS. The error completes a sentence that starts with the cell.
pub(crate) fn parse(cell: &str, axis: Option<Axis>, packed: bool) -> Result<f64, &'static str> {
    let (letter, rest) = split_hemisphere(cell);
    let (minus, rest) = split_sign(rest);
    let parts = parts(rest).ok_or(NOT_AN_ANGLE)?;
    let southwest = match (letter, axis) {
        (Some('N' | 'S'), Some(Axis::Longitude)) => return Err("is a latitude: latitude and longitude look swapped"),
        (Some('E' | 'W'), Some(Axis::Latitude)) => return Err("is a longitude: latitude and longitude look swapped"),
        (Some('N' | 'E'), _) if minus => return Err("has a minus sign against its hemisphere letter"),
        _ => minus || matches!(letter, Some('S' | 'W')),
    };
    let value = |text: &str| text.replace(',', ".").parse::<f64>().map_err(|_| NOT_AN_ANGLE);
    let [degrees, minutes, seconds] = match parts[..] {
        [single] => {
            let (whole, fraction) = single.split_once(['.', ',']).unwrap_or((single, ""));
            match whole.len() {
                // Run together, as in aeronautical lists (DDMMSS.s) and NMEA (DDMM.m). Only the letter shows it.
                end @ (6 | 7) if letter.is_some() => {
                    [value(&whole[..end - 4])?, value(&whole[end - 4..end - 2])?, value(&single[end - 2..])?]
                }
                end @ (4 | 5) if letter.is_some() => [value(&whole[..end - 2])?, value(&single[end - 2..])?, 0.0],
                _ if packed && !rest.ends_with(['°', 'º', '˚']) => {
                    let digits = format!("{fraction:0<5}");
                    [value(whole)?, value(&digits[..2])?, value(&format!("{}.{}", &digits[2..4], &digits[4..]))?]
                }
                _ => [value(single)?, 0.0, 0.0],
            }
        }
        [degrees, minutes] => [value(degrees)?, value(minutes)?, 0.0],
        [degrees, minutes, seconds] => [value(degrees)?, value(minutes)?, value(seconds)?],
        _ => return Err(NOT_AN_ANGLE),
    };
    let whole_before_last = (parts.len() < 2 || degrees.fract() == 0.0) && (parts.len() < 3 || minutes.fract() == 0.0);
    if !whole_before_last || !degrees.is_finite() {
        return Err(NOT_AN_ANGLE);
    }
    // Exactly 60 seconds is what careless rounding leaves, and its meaning is plain.
    if minutes >= 60.0 || seconds > 60.0 {
        return Err(OVER_SIXTY);
    }
    let size = degrees + (minutes * 60.0 + seconds) / 3600.0;
    Ok(if southwest { -size } else { size })
}

/// The letter of a cell that holds only a hemisphere, as a letter or a word.
pub(crate) fn hemisphere(cell: &str) -> Option<&'static str> {
    let names = [["N", "north"], ["S", "south"], ["E", "east"], ["W", "west"]];
    names.into_iter().find(|names| names.iter().any(|name| cell.eq_ignore_ascii_case(name))).map(|[letter, _]| letter)
}

/// The cells of one angle as a single text. A spreadsheet cannot keep −0 degrees, so the sign may be on a later part.
pub(crate) fn joined(cells: &[&str]) -> Result<String, &'static str> {
    let (mut words, mut sign, mut all_zero) = (Vec::new(), "", true);
    for &cell in cells {
        if let Some(letter) = hemisphere(cell) {
            words.push(letter);
            continue;
        }
        let (minus, size) = split_sign(cell);
        match minus {
            true if all_zero => sign = "-",
            true if sign.is_empty() => return Err("has a minus sign after its degrees"),
            _ => {}
        }
        all_zero &= size.chars().all(|c| matches!(c, '0' | '.' | ','));
        words.push(size);
    }
    let letter = words.first().copied().and_then(hemisphere).map(|_| words.remove(0)).unwrap_or_default();
    Ok(format!("{letter}{sign}{}", words.join(" ")))
}

/// Whether a cell is an angle by its own look, unlike an id such as `N12` or `12-3`.
pub(crate) fn is_spelled_out(cell: &str) -> bool {
    let marked = || {
        let (letter, rest) = split_hemisphere(cell);
        let count = parts(split_sign(rest).1).map_or(0, |parts| parts.len());
        count == 3 || cell.contains(['°', 'º', '˚']) || (letter.is_some() && cell.contains(['.', ',']))
    };
    cell.len() < 48 && parse(cell, None, false).is_ok() && marked()
}

/// How many of these cells would make one angle: whole degrees, minutes and seconds, and a letter at either end.
pub(crate) fn span(cells: &[String]) -> usize {
    let is_letter = |at: usize| cells.get(at).is_some_and(|cell| matches!(&**cell, "N" | "S" | "E" | "W"));
    let is_whole =
        |cell: &&String| cell.len() <= 4 && cell.trim_start_matches(['N', 'S', 'E', 'W']).parse::<i16>().is_ok();
    let start = usize::from(is_letter(0));
    let end = start + cells[start..].iter().take(2).take_while(is_whole).count() + 1;
    (end + usize::from(start == 0 && is_letter(end))).min(cells.len())
}

/// The names, with that of each angle repeated for every cell that it takes in `row`, if both take several.
pub(crate) fn spread<'a>(names: &[&'a str], row: &[String]) -> Option<Vec<&'a str>> {
    let (mut spread, mut angles) = (Vec::new(), 0);
    for &name in names {
        let mut cells = 1;
        if matches!(Name::new(name).meaning, Some(Meaning::Angle(_))) {
            cells = Some(span(row.get(spread.len()..)?)).filter(|&cells| cells > 1)?;
            angles += 1;
        }
        spread.extend(std::iter::repeat_n(name, cells));
    }
    (angles == 2 && spread.len() <= row.len()).then_some(spread)
}

fn split_hemisphere(cell: &str) -> (Option<char>, &str) {
    let letter = |c: Option<char>| c.map(|c| c.to_ascii_uppercase()).filter(|c| "NSEW".contains(*c));
    // In `47d30m12s` the last letter means seconds.
    let ends_in_seconds = |rest: &str| {
        cell.ends_with(['s', 'S']) && rest.contains(['m', 'M']) && rest.ends_with(|c: char| c.is_ascii_digit())
    };
    match (letter(cell.chars().next()), letter(cell.chars().next_back())) {
        (Some(first), _) => (Some(first), cell[1..].trim_start()),
        (_, Some(last)) if !ends_in_seconds(&cell[..cell.len() - 1]) => (Some(last), cell[..cell.len() - 1].trim_end()),
        _ => (None, cell),
    }
}

/// The numbers of an angle, if each is followed by the sign for its place, or by none.
fn parts(mut rest: &str) -> Option<Vec<&str>> {
    const SIGNS: [&[&str]; 3] = [
        &["", "°", "º", "˚", "d", "D", "deg", "o", "*", "^", ":", "-"],
        &["", "'", "′", "’", "‘", "´", "`", "m", "M", "min", ":", "-"],
        &["", "\"", "″", "”", "“", "''", "′′", "’’", "´´", "˝", "s", "S", "sec"],
    ];
    let mut parts = Vec::with_capacity(3);
    for signs in SIGNS {
        let (number, after) = rest.split_at(rest.find(|c| !matches!(c, '0'..='9' | '.' | ',')).unwrap_or(rest.len()));
        let (gap, next) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let dangling = next.is_empty() && gap.contains(['-', ':']);
        if number.is_empty() || dangling || !signs.contains(&gap.trim()) {
            return None;
        }
        parts.push(number);
        rest = next;
        if rest.is_empty() {
            return Some(parts);
        }
    }
    None
}

/// Whether angles read as decimal degrees are more likely DD.MMSS.
///
/// Packed, the seconds are always under 60, as are the same digits in 60 % of decimal degrees. Each distinct value
/// adds its log-likelihood ratio, allowing 5 % of typing errors, and odds of 20 to 1 are asked for. The minutes can
/// only speak against, since those of a small area are alike.
pub(crate) fn look_packed(degrees: impl Iterator<Item = f64>) -> bool {
    let digits = degrees.filter(|value| value.is_finite()).map(|value| (value.abs() * 1e4 + 1e-7) as u64);
    // Round values such as 47.25 say nothing, and nor does a site within one hundredth of a degree.
    let distinct: BTreeSet<u64> = digits.filter(|digits| digits % 25 != 0).collect();
    let minutes: BTreeSet<u64> = distinct.iter().map(|digits| digits / 100).collect();
    let over_sixty = distinct.iter().filter(|&digits| digits / 100 % 100 >= 60).count();
    let ratio = |digits: &u64| if digits % 100 < 60 { 0.95 / 0.6 } else { 0.05 / 0.4 };
    minutes.len() > 2
        && 10 * over_sixty <= distinct.len()
        && distinct.iter().map(ratio).map(f64::ln).sum::<f64>() > 20_f64.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn latitude(cell: &str) -> Result<f64, &'static str> {
        parse(cell, Some(Axis::Latitude), false)
    }

    #[test]
    fn the_usual_spellings_give_the_same_angle() {
        let north = ["47°30'45\"", "47° 30′ 45,0″ N", "N47 30 45", "47:30:45", "47-30-45", "47d30m45s", "47º30.75'"];
        for cell in north.into_iter().chain(["473045N", "4730.75 N", "47.5125°", "47°30'45''n", "47D30M45S"]) {
            assert_eq!(latitude(cell), Ok(47.5125), "{cell}");
        }
        for cell in ["47 30 45 S", "47°30'45\"S", "47 30 45s", "−47 30 45", "S 47.5125", "47d30m45sS", "-47-30-45"] {
            assert_eq!(latitude(cell), Ok(-47.5125), "{cell}");
        }
    }

    #[test]
    fn minus_zero_degrees_keeps_its_sign() {
        assert_eq!(latitude("-0 30 00"), Ok(-0.5));
        assert_eq!(parse("-0.3", None, true), Ok(-0.5));
    }

    #[test]
    fn packed_digits_are_taken_as_written() {
        assert_eq!(parse("47.3", None, true), Ok(47.5));
        assert_eq!(parse("47,3045", None, true), Ok(47.5125));
        assert_eq!(parse("47.61", None, true), Err(OVER_SIXTY));
    }

    #[test]
    fn doubtful_angles_are_refused() {
        for cell in
            ["47 60 00", "47 30 61", "47.5 30", "47°45\"", "-47 30 N", "19 02 E", "47 30 45 12", "47.5-", "N", ""]
        {
            assert!(latitude(cell).is_err(), "{cell}");
        }
    }

    #[test]
    fn packed_columns_are_told_from_decimal_ones() {
        let decimal = || (0..30).map(|n| 46.0 + f64::from(n) * 0.071_377);
        let pack = |d: f64| d.trunc() + (d.fract() * 60.0).trunc() / 100.0 + (d * 60.0).fract() * 0.006;
        assert!(look_packed(decimal().map(pack)));
        assert!(!look_packed(decimal()));
        assert!(!look_packed((0..40).map(|n| 46.0 + f64::from(n) * 0.5)));
    }
}
