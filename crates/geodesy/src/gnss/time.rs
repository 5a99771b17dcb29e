//! GPS time, which has no leap seconds, and its relation to the calendar and to UTC.

use std::fmt;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

use crate::network::Timestamp;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;
const WEEK: i64 = 7 * DAY;

/// 1980-01-06 in Unix time.
const ORIGIN: i64 = 315_964_800;

/// The year and month at whose start UTC fell one more second behind GPS time.
#[rustfmt::skip]
const LEAPS: [(i64, i64); 18] = [
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
];

/// An instant in GPS time, to the nanosecond. Adding and subtracting work in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct GpsTime(i64);

/// A date and a time of day, on whichever scale its user states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calendar {
    /// With its century.
    pub year: i64,
    /// From 1.
    pub month: i64,
    /// From 1.
    pub day: i64,
    /// From 0.
    pub hour: i64,
    /// From 0.
    pub minute: i64,
    /// With its fraction.
    pub second: f64,
}

impl GpsTime {
    /// From a calendar that reads GPS time. None for a date that does not exist, or lies outside 1980 to 2200.
    pub fn from_calendar(Calendar { year, month, day, hour, minute, second }: Calendar) -> Option<Self> {
        let valid = year >= 1980 && (0..=24).contains(&hour) && (0..60).contains(&minute);
        let midnight = Timestamp::from_date(year, month, day).filter(|_| valid && (0.0..61.0).contains(&second))?;
        Some(Self((midnight.0 - ORIGIN + hour * 3600 + minute * 60) * SECOND) + second)
    }

    /// What a calendar that reads GPS time shows.
    pub fn calendar(self) -> Calendar {
        // Counted in 400-year eras of years that start in March, so that the leap day comes last.
        let days = self.0.div_euclid(DAY) + ORIGIN / 86_400 + 719_468;
        let of_era = days.rem_euclid(146_097);
        let year = (of_era - of_era / 1460 + of_era / 36_524 - of_era / 146_096) / 365;
        let of_year = of_era - (365 * year + year / 4 - year / 100);
        let month = (5 * of_year + 2) / 153;
        let of_day = self.0.rem_euclid(DAY);
        Calendar {
            year: days.div_euclid(146_097) * 400 + year + i64::from(month >= 10),
            month: (month + 2) % 12 + 1,
            day: of_year - (153 * month + 2) / 5 + 1,
            hour: of_day / (3600 * SECOND),
            minute: of_day / (60 * SECOND) % 60,
            second: in_seconds(of_day % (60 * SECOND)),
        }
    }

    /// The instant that a clock on UTC shows as `timestamp`.
    pub fn from_utc(timestamp: Timestamp) -> Self {
        let leaps = leap_dates().filter(|&leap| leap <= timestamp.0).count() as i64;
        Self((timestamp.0 - ORIGIN + leaps).saturating_mul(SECOND))
    }

    /// UTC, to the nearest second.
    pub fn to_utc(self) -> Timestamp {
        let count = (self.0 + SECOND / 2).div_euclid(SECOND) + ORIGIN;
        Timestamp(count - leap_dates().zip(1..).filter(|&(leap, behind)| leap + behind <= count).count() as i64)
    }

    /// The GPS week, counted on from 1980 without rolling over.
    pub fn week(self) -> i64 {
        self.0.div_euclid(WEEK)
    }

    /// Seconds since the week began.
    pub fn seconds_of_week(self) -> f64 {
        in_seconds(self.0.rem_euclid(WEEK))
    }

    /// The instant nearest to this one that has the given seconds of the week.
    pub fn nearest_with_seconds_of_week(self, seconds: f64) -> Self {
        self + ((seconds - self.seconds_of_week() + 302_400.0).rem_euclid(604_800.0) - 302_400.0)
    }

    /// The last whole multiple of `seconds` at or before this instant, counted from the origin of GPS time.
    pub fn floor(self, seconds: u32) -> Self {
        Self(self.0 - self.0.rem_euclid(i64::from(seconds.max(1)) * SECOND))
    }

    /// Days since noon of 2000-01-01 on this same scale.
    pub fn days_since_j2000(self) -> f64 {
        self.0 as f64 / DAY as f64 - 7300.5
    }
}

#[inline]
fn in_seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

fn leap_dates() -> impl Iterator<Item = i64> {
    LEAPS.iter().filter_map(|&(year, month)| Timestamp::from_date(year, month, 1)).map(|date| date.0)
}

impl Add<f64> for GpsTime {
    type Output = Self;

    #[inline]
    fn add(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e9 + 0.5f64.copysign(seconds)) as i64))
    }
}

impl Sub for GpsTime {
    type Output = f64;

    #[inline]
    fn sub(self, earlier: Self) -> f64 {
        in_seconds(self.0.saturating_sub(earlier.0))
    }
}

/// ISO 8601 on the GPS scale, to the nearest second, with no zone.
impl fmt::Display for GpsTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Calendar { year, month, day, hour, minute, second } = (*self + 0.5).floor(1).calendar();
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

/// A stretch of time, with both its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    /// The first instant.
    pub start: GpsTime,
    /// The last instant.
    pub end: GpsTime,
}

impl Span {
    /// The shortest span that holds all of `times`, if there are any.
    pub fn covering(times: impl IntoIterator<Item = GpsTime>) -> Option<Self> {
        let instants = times.into_iter().map(|time| Self { start: time, end: time });
        instants.reduce(|a, b| Self { start: a.start.min(b.start), end: a.end.max(b.end) })
    }

    /// Its length.
    pub fn seconds(self) -> f64 {
        self.end - self.start
    }

    /// Halfway through.
    pub fn middle(self) -> GpsTime {
        self.start + self.seconds() / 2.0
    }

    /// What the two have in common.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let common = Self { start: self.start.max(other.start), end: self.end.min(other.end) };
        (common.start <= common.end).then_some(common)
    }

    /// Longer by `seconds` at each end.
    pub fn widened(self, seconds: f64) -> Self {
        Self { start: self.start + -seconds, end: self.end + seconds }
    }

    /// Whether `time` lies within it.
    pub fn contains(self, time: GpsTime) -> bool {
        (self.start..=self.end).contains(&time)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {} GPS time", self.start, self.end)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    pub(crate) fn midnight(year: i64, month: i64, day: i64) -> GpsTime {
        GpsTime::from_calendar(Calendar { year, month, day, hour: 0, minute: 0, second: 0.0 }).unwrap()
    }

    #[test]
    fn the_week_number_rolled_over_on_its_published_dates() {
        for (time, week) in [(midnight(1980, 1, 6), 0), (midnight(1999, 8, 22), 1024), (midnight(2019, 4, 7), 2048)] {
            assert_eq!((time.week(), time.seconds_of_week()), (week, 0.0));
        }
        assert_eq!(midnight(2000, 1, 2).days_since_j2000(), 0.5);
    }

    #[test]
    fn utc_is_13_seconds_behind_in_2005_and_18_since_2017() {
        assert_eq!(midnight(2005, 4, 2).to_utc().0, 1_112_400_000 - 13);
        assert_eq!((midnight(2017, 1, 1) + 18.0).to_utc().0, 1_483_228_800);
        assert_eq!((midnight(2017, 1, 1) + 16.0).to_utc().0, 1_483_228_799);
    }

    #[test]
    fn calendars_and_utc_round_trip() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..2000 {
            let time = GpsTime(random.random_range(0..80 * 365 * DAY));
            assert_eq!(GpsTime::from_calendar(time.calendar()), Some(time));
            assert_eq!(GpsTime::from_utc(time.floor(1).to_utc()), time.floor(1));
        }
    }

    #[test]
    fn second_zero_of_the_week_is_found_from_the_week_before() {
        let sunday = midnight(2019, 4, 7);
        assert_eq!((sunday + -16.0).nearest_with_seconds_of_week(0.0), sunday);
        assert_eq!((sunday + 60.0).nearest_with_seconds_of_week(604_784.0), sunday + -16.0);
    }
}
