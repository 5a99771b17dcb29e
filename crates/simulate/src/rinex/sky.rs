//! A GPS constellation on circular orbits, and its broadcast messages.

use std::f64::consts::{PI, TAU};
use std::io::{self, Write};

use undula_geodesy::Ecef;
use undula_geodesy::network::Epoch;

use super::record;

pub(super) const SATELLITES: usize = 30;
const PLANES: usize = 6;
const ROOT_OF_RADIUS: f64 = 5153.65;
const INCLINATION: f64 = 0.96;
/// The values of IS-GPS-200.
const GRAVITY: f64 = 3.986_005e14;
const EARTH_ROTATION: f64 = 7.292_115_146_7e-5;
/// Sunday, 2 March 2025: GPS week 2356 begins, and the campaign with it.
const FIRST_WEEK: usize = 2356;
const FIRST_DAY_OF_2025: usize = 61;

/// Days since the campaign began.
#[derive(Clone, Copy)]
pub(super) struct Day(usize);

impl Day {
    pub(super) fn of_campaign(days: usize) -> Self {
        Self(days)
    }

    /// Its midnight, in seconds since the campaign began.
    pub(super) fn start(self) -> f64 {
        self.0 as f64 * 86_400.0
    }

    fn year_and_day(self) -> (usize, usize) {
        let (mut year, mut day) = (2025, FIRST_DAY_OF_2025 + self.0);
        while day > 365 + leap(year) {
            (year, day) = (year + 1, day - 365 - leap(year));
        }
        (year, day)
    }

    /// Its midnight, as a decimal year.
    pub(super) fn epoch(self) -> Epoch {
        let (year, day) = self.year_and_day();
        Epoch(year as f64 + (day - 1) as f64 / (365 + leap(year)) as f64)
    }

    /// As file names have it: `2025061`.
    pub(super) fn ordinal(self) -> String {
        let (year, day) = self.year_and_day();
        format!("{year}{day:03}")
    }

    /// Year, month and day.
    pub(super) fn date(self) -> [usize; 3] {
        let ((year, mut day), mut month) = (self.year_and_day(), 0);
        let lengths = [31, 28 + leap(year), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        while day > lengths[month] {
            (month, day) = (month + 1, day - lengths[month]);
        }
        [year, month + 1, day]
    }
}

fn leap(year: usize) -> usize {
    usize::from(year.is_multiple_of(4) && !year.is_multiple_of(100))
}

/// The angle from the node, and the node's longitude, at `time` seconds since the campaign began.
fn angles(satellite: usize, time: f64) -> (f64, f64) {
    let (plane, slot) = ((satellite % PLANES) as f64, (satellite / PLANES) as f64);
    let along = TAU * (slot + plane / PLANES as f64) / (SATELLITES / PLANES) as f64;
    (along + GRAVITY.sqrt() / ROOT_OF_RADIUS.powi(3) * time, TAU * plane / PLANES as f64 - EARTH_ROTATION * time)
}

/// Where a satellite was at `sent`, on the Earth's axes as they stand at `received`.
pub(super) fn position(satellite: usize, sent: f64, received: f64) -> Ecef {
    let ((sin, cos), (sin_node, cos_node)) =
        (angles(satellite, sent).0.sin_cos(), angles(satellite, received).1.sin_cos());
    let across = sin * INCLINATION.cos();
    Ecef::new(cos * cos_node - across * sin_node, cos * sin_node + across * cos_node, sin * INCLINATION.sin())
        * ROOT_OF_RADIUS.powi(2)
}

/// How far a satellite's clock is ahead, in seconds.
pub(super) fn clock(satellite: usize) -> f64 {
    (satellite as f64 - 14.5) * 1e-5
}

/// A message every two hours, through the first `minutes` of the day.
pub(super) fn write_navigation(out: &mut Vec<u8>, day: Day, minutes: usize) -> io::Result<()> {
    record(out, "     3.04           N: GNSS NAV DATA    G: GPS", "RINEX VERSION / TYPE")?;
    record(out, "undula simulate", "PGM / RUN BY / DATE")?;
    record(out, "Simulated orbits: no real satellite flew them", "COMMENT")?;
    record(out, "", "END OF HEADER")?;
    let ([year, month, date], week) = (day.date(), day.0 / 7);
    let turn = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    for hour in (1..=minutes.div_ceil(60).min(23)).step_by(2) {
        let (time, week_start) = (day.start() + hour as f64 * 3600.0, Day(7 * week).start());
        let (of_week, issue) = (time - week_start, hour as f64);
        for satellite in 0..SATELLITES {
            let (along, node) = (turn(angles(satellite, time).0), turn(angles(satellite, week_start).1));
            write!(out, "G{:02} {year} {month:02} {date:02} {hour:02} 00 00", satellite + 1)?;
            let lines: [&[f64]; 8] = [
                &[clock(satellite), 0.0, 0.0],
                &[issue, 0.0, 0.0, along],
                &[0.0, 0.0, 0.0, ROOT_OF_RADIUS],
                &[of_week, 0.0, node, 0.0],
                &[INCLINATION, 0.0, 0.0, 0.0],
                &[0.0, 1.0, (FIRST_WEEK + week) as f64, 0.0],
                &[2.0, 0.0, 0.0, issue],
                &[of_week - 3600.0, 4.0],
            ];
            for (index, line) in lines.into_iter().enumerate() {
                let numbers: String = line.iter().map(|&value| fortran(value)).collect();
                writeln!(out, "{}{numbers}", if index == 0 { "" } else { "    " })?;
            }
        }
    }
    Ok(())
}

/// Nineteen characters, with a signed exponent of two digits.
fn fortran(value: f64) -> String {
    let text = format!("{value:.12E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa:>15}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_calendar_crosses_years_and_leap_days() {
        assert_eq!([0, 305, 1094].map(|days| Day(days).date()), [[2025, 3, 2], [2026, 1, 1], [2028, 2, 29]]);
    }
}
