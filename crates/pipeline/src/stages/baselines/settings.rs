//! The stage's flags and campaign keys.

use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;

#[derive(Debug, clap::Args, Serialize)]
#[command(next_help_heading = "Baselines")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct BaselineSettings {
    /// Antenna calibrations, such as the IGS's igs20.atx [any found among the RINEX files are used after these]
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub(crate) antex: Vec<PathBuf>,
    /// A list that gives files their station ids, antenna types and antenna heights
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub(crate) field_log: Option<PathBuf>,
    /// Cut long occupations into sessions of this length, such as 30m or 2h
    #[arg(long, value_name = "LENGTH")]
    pub(super) session: Option<SessionLength>,
}

/// In seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) struct SessionLength(pub(super) u32);

impl FromStr for SessionLength {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const HELP: &str = "write a length from 10s to 7d with its unit, such as 30m, 1h or 1h30m";
        let (mut rest, mut seconds) = (text.trim(), 0.0);
        while !rest.is_empty() {
            let (number, tail) = rest.split_at(rest.find(char::is_alphabetic).ok_or(HELP)?);
            let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
            let unit = match unit.to_lowercase().as_str() {
                "s" | "sec" | "second" | "seconds" => 1.0,
                "m" | "min" | "minute" | "minutes" => 60.0,
                "h" | "hour" | "hours" => 3600.0,
                "d" | "day" | "days" => 86_400.0,
                _ => return Err(HELP),
            };
            seconds += unit * number.trim().parse::<f64>().map_err(|_| HELP)?;
            rest = tail;
        }
        (10.0..=604_800.0).contains(&seconds).then(|| Self(seconds.round() as u32)).ok_or(HELP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_length_needs_its_unit() {
        let lengths = ["30m", "1h30m", "1.5 h", "24H", "30", "0m", "-1h"].map(|text| text.parse().ok());
        assert_eq!(
            lengths,
            [Some(1800), Some(5400), Some(5400), Some(86_400), None, None, None].map(|s| s.map(SessionLength))
        );
    }
}
