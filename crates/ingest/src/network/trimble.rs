//! The Trimble data exchange format: sections of `Key=field:field:...` lines.

use std::path::Path;

use undula_geodesy::network::{KnownStation, Solution, Timestamp, Vector};
use undula_geodesy::{Covariance, Ellipsoid, EllipsoidalHeight, LatLon};

use super::{Format, NetworkFile, number, numbers};
use crate::{Error, Result, source};

/// Sections whose records are not observations.
const COORDINATE_SECTIONS: [&str; 3] = ["Stations", "Keyed In Coordinates", "Observed Coordinates"];

/// Whether a line tells this format from other files with a `[General]` section.
pub(super) fn is_own_line(line: &str) -> bool {
    ["GPSVectors=", "ProjCoordinateSystem=", "[GPS]", "[Stations]"].iter().any(|start| line.starts_with(start))
}

pub(super) fn parse(file: &Path, text: &str) -> Result<NetworkFile> {
    let mut read = NetworkFile::new(file, Format::Trimble);
    let (mut section, mut separator, mut disabled) = ("", ":", 0);
    for (line_number, line) in source::lines(text).map(|(number, line)| (number, line.trim())) {
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section = name;
            continue;
        }
        let (key, value) = line.split_once('=').unwrap_or((line, ""));
        let refuse = |cause: String, help: &str| Err(Error::new(file, cause).at_line(line_number).with_help(help));
        let fields: Vec<_> = value.split(separator).map(str::trim).collect();
        match (section, key) {
            ("General", "Separator") if !value.is_empty() => separator = value,
            ("General", "GPSVectors") if value != "MarkToMark" => {
                return refuse(format!("its vectors are {value}, not between marks"), "export them as mark to mark");
            }
            ("General", "DistanceUnits" | "CoordinateUnits") if !value.to_ascii_lowercase().starts_with("met") => {
                return refuse(format!("its lengths are in {value}"), "export the project in metres");
            }
            ("Stations", "Station") => read.observations.approximate.extend(station(&fields)),
            ("GPS", "Vector") if fields.get(23) == Some(&"D") => disabled += 1,
            ("GPS", "Vector") => match vector(&fields) {
                Ok(mut vector) => {
                    vector.origin = read.origin(line_number);
                    read.observations.vectors.push(vector);
                }
                Err(reason) => read.reject(line_number, line, reason),
            },
            _ if line.is_empty() || matches!(section, "General" | "") || COORDINATE_SECTIONS.contains(&section) => {}
            _ => read.reject(line_number, line, format!("this record of [{section}] is not a GNSS vector")),
        }
    }
    if disabled > 0 {
        read.warn(format_args!("vectors marked as disabled were left out: {disabled}"));
    }
    Ok(read)
}

/// A rough position, if the record has one in decimal degrees.
fn station(fields: &[&str]) -> Option<KnownStation> {
    let [_, _, id, latitude, longitude, height, ..] = fields else { return None };
    let angle = |text: &str| {
        let degrees = number(text.trim_end_matches(['N', 'S', 'E', 'W'])).ok()?;
        Some(if text.ends_with(['S', 'W']) { -degrees } else { degrees })
    };
    let position = LatLon::new(angle(latitude)?, angle(longitude)?).at(EllipsoidalHeight(number(height).ok()?));
    Some(KnownStation::fixed(*id, Ellipsoid::WGS84.to_ecef(position)))
}

fn vector(fields: &[&str]) -> Result<Vector, String> {
    let [_, _, from, to, rest @ ..] = fields else { return Err("the line is cut short".into()) };
    let [x, y, z, covariance @ ..] = numbers::<9>(rest)?;
    let mut vector = Vector::new(*from, *to, [x, y, z].into(), Covariance(covariance));
    let time = |at: usize| {
        let triple = |at: usize| numbers::<3>(&fields.get(at)?.split_whitespace().collect::<Vec<_>>()).ok();
        let ([day, month, year], [hour, minute, second]) = (triple(at)?, triple(at + 1)?);
        Timestamp::from_date(year as i64, month as i64, day as i64)?.at_time(hour, minute, second)
    };
    (vector.start, vector.end) = (time(19), time(21));
    if fields.get(26).is_some_and(|solution| solution.to_ascii_lowercase().contains("float")) {
        vector.solution = Solution::Float;
    }
    Ok(vector)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn float_disabled_broken_and_terrestrial_records_each_go_their_way() {
        let record = |state, solution| {
            format!(
                "Vector=1:?:A:B:1:2:3:4:0:0:5:0:6:1.7:0.1:PostProcessed:?:0.02:?:02 07 2020:00 00 00.0:02 07 2020:04 00 00.0:{state}:Static:Static:{solution}:L1\n"
            )
        };
        let text = format!(
            "[GPS]\n{}{}Vector=1:?:A:B:1:?\n[Level Run]\nLevel=1\n",
            record("E", "Float"),
            record("D", "Fixed")
        );
        let file = parse("job.asc".as_ref(), &text).unwrap();
        let [vector] = file.observations.vectors.items() else { panic!("one vector") };
        assert_eq!((vector.solution, vector.covariance.0[3]), (Solution::Float, 5.0));
        assert_eq!(vector.end.unwrap().to_string(), "2020-07-02T04:00:00Z");
        assert_eq!(file.rejected.iter().map(|row| row.line).collect::<Vec<_>>(), [Some(4), Some(6)]);
        assert!(file.warnings[0].contains("disabled"));
    }

    #[test]
    fn vectors_between_antennas_or_in_feet_are_refused() {
        for line in ["GPSVectors=ARPToARP", "DistanceUnits=US survey feet"] {
            assert_eq!(parse("job.asc".as_ref(), &format!("[General]\n{line}\n")).unwrap_err().line(), Some(2));
        }
    }
}
