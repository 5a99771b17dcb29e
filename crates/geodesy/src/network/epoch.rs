//! When a position held, and when a vector was observed.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const DAY: i64 = 86_400;

/// A decimal year: the year, plus the share of its own 365 or 366 days that has passed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Epoch(pub f64);

/// Whole seconds since 1970 in UTC, without leap seconds: Unix time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Timestamp(pub i64);

/// Text that is no date of a survey.
#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" is not a date from 1900 to 2200: write 2020.5, 2020-07-02 or 2020-07-02T12:00:00Z")]
pub struct EpochError(String);

/// Days from 1970 to the first of January.
fn new_year(year: i64) -> i64 {
    let leap_days = |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * (year - 1970) + leap_days(year - 1) - leap_days(1969)
}

fn month_lengths(year: i64) -> [i64; 12] {
    [31, new_year(year + 1) - new_year(year) - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

impl Timestamp {
    /// Midnight of a calendar date. None for a date that does not exist, or lies outside 1900 to 2200.
    pub fn from_date(year: i64, month: i64, day: i64) -> Option<Self> {
        if !(1900..=2200).contains(&year) || !(1..=12).contains(&month) {
            return None;
        }
        let lengths = month_lengths(year);
        let (before, rest) = lengths.split_at(month as usize - 1);
        (1..=rest[0]).contains(&day).then(|| Self((new_year(year) + before.iter().sum::<i64>() + day - 1) * DAY))
    }

    /// This midnight's day at a time of the clock. None for a time that no clock shows.
    pub fn at_time(self, hour: f64, minute: f64, second: f64) -> Option<Self> {
        let valid = (0.0..=24.0).contains(&hour) && (0.0..60.0).contains(&minute) && (0.0..61.0).contains(&second);
        valid.then(|| Self(self.0 + (hour * 3600.0 + minute * 60.0 + second).round() as i64))
    }

    fn year(self) -> i64 {
        let days = self.0.div_euclid(DAY);
        let guess = 1970 + (days as f64 / 365.2425).floor() as i64;
        guess + i64::from(new_year(guess + 1) <= days) - i64::from(new_year(guess) > days)
    }

    fn parse(text: &str) -> Option<Self> {
        let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, ""));
        let numbers: Vec<i64> = date.split(['-', '/', '.']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let midnight = match numbers[..] {
            // Only the dotted form is day first everywhere; 03/04/2020 has two readings.
            [day, month, year] if year > 31 && date.contains('.') => Self::from_date(year, month, day),
            [year, month, day] => Self::from_date(year, month, day),
            _ => None,
        }?;
        let time = time.trim_end_matches("UTC").trim_end_matches('Z').trim();
        if time.is_empty() {
            return Some(midnight);
        }
        let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
        let clock: Vec<f64> = clock.trim().split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let local = match clock[..] {
            [hour, minute] => midnight.at_time(hour, minute, 0.0),
            [hour, minute, second] => midnight.at_time(hour, minute, second),
            _ => None,
        }?;
        let zone = zone.replace(':', "");
        let offset = match zone.len() {
            0 => 0,
            3 => zone.parse::<i64>().ok()? * 100,
            5 => zone.parse().ok()?,
            _ => return None,
        };
        Some(Self(local.0 - offset / 100 * 3600 - offset % 100 * 60))
    }
}

/// ISO 8601 with or without a time and a zone, `2020/07/02`, or `02.07.2020`.
impl FromStr for Timestamp {
    type Err = EpochError;

    fn from_str(text: &str) -> Result<Self, EpochError> {
        Self::parse(text.trim()).ok_or_else(|| EpochError(text.to_owned()))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let year = self.year();
        let (mut day, mut month) = (self.0.div_euclid(DAY) - new_year(year), 0);
        while day >= month_lengths(year)[month] {
            day -= month_lengths(year)[month];
            month += 1;
        }
        let second = self.0.rem_euclid(DAY);
        let (hour, minute) = (second / 3600, second / 60 % 60);
        write!(f, "{year}-{:02}-{:02}T{hour:02}:{minute:02}:{:02}Z", month + 1, day + 1, second % 60)
    }
}

impl From<Timestamp> for Epoch {
    fn from(time: Timestamp) -> Self {
        let year = time.year();
        let (start, end) = (new_year(year) as f64, new_year(year + 1) as f64);
        Self(year as f64 + (time.0 as f64 / DAY as f64 - start) / (end - start))
    }
}

/// A decimal year, or a date as [`Timestamp`] reads it.
impl FromStr for Epoch {
    type Err = EpochError;

    fn from_str(text: &str) -> Result<Self, EpochError> {
        match text.trim().replacen(',', ".", 1).parse() {
            Ok(year) if (1900.0..=2200.0).contains(&year) => Ok(Self(year)),
            _ => text.parse::<Timestamp>().map(Self::from),
        }
    }
}

impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_billionth_unix_second_fell_on_9_september_2001() {
        for text in ["2001-09-09T01:46:40Z", "2001/09/09 01:46:40.0", "09.09.2001 03:46:40+02:00"] {
            assert_eq!(text.parse::<Timestamp>().unwrap(), Timestamp(1_000_000_000), "{text}");
        }
        assert_eq!(Timestamp(1_000_000_000).to_string(), "2001-09-09T01:46:40Z");
    }

    #[test]
    fn the_middle_of_a_leap_year_is_2_july() {
        assert_eq!("2020-07-02".parse::<Epoch>().unwrap(), Epoch(2020.5));
        assert_eq!("01.01.2020".parse::<Epoch>().unwrap(), Epoch(2020.0));
        assert_eq!("2019,25".parse::<Epoch>().unwrap(), Epoch(2019.25));
    }

    #[test]
    fn dates_that_do_not_exist_or_read_two_ways_are_refused() {
        for text in ["2100-02-29", "03/04/2020", "20.5", "2020-13-01", "2020-01-01T25:00", "nan", ""] {
            assert!(text.parse::<Epoch>().is_err(), "{text}");
        }
    }
}
