//! Antenna calibrations, and antenna heights.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Band, Satellite, Span, is_placeholder};
use crate::Enu;

/// A receiver antenna's IGS name: its model and its radome.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AntennaType {
    model: String,
    radome: String,
}

impl AntennaType {
    /// From `TRM29659.00     SCIS` with any spacing and letter case. No radome is `NONE`, and a placeholder is blank.
    pub fn new(name: &str) -> Self {
        let name = name.trim().to_uppercase();
        let (model, radome) = match name.rsplit_once(char::is_whitespace) {
            Some((model, radome)) if radome.len() == 4 => (model.trim(), radome),
            _ => name.split_at_checked(16).filter(|(_, radome)| radome.len() == 4).unwrap_or((&name, "")),
        };
        // These say how the antenna is plugged in, or nothing. Two that bear one of them need not be alike.
        const NO_TYPES: [&str; 8] = ["ANTENNA", "DEFAULT", "EXTERNAL", "GENERIC", "INTERNAL", "OTHER", "USER", "0"];
        if is_placeholder(model) || NO_TYPES.contains(&model.trim()) {
            return Self::default();
        }
        Self { model: model.to_owned(), radome: if radome == "NONE" { "" } else { radome }.to_owned() }
    }

    /// Whether it names no antenna.
    pub fn is_blank(&self) -> bool {
        self.model.is_empty()
    }

    /// Whether it says that the antenna's offsets and pattern were already taken out of the measurements, as in
    /// `ADVNULLANTENNA` and `GPPNULLANTENNA`.
    pub fn is_null(&self) -> bool {
        self.model.ends_with("NULLANTENNA")
    }

    /// The same model with no radome.
    #[must_use]
    pub fn without_radome(&self) -> Self {
        Self { model: self.model.clone(), radome: String::new() }
    }
}

impl fmt::Display for AntennaType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.model.as_str(), self.radome.as_str()) {
            ("", _) => f.write_str("(none stated)"),
            (model, "") => write!(f, "{model} NONE"),
            (model, radome) => write!(f, "{model} {radome}"),
        }
    }
}

/// An antenna's calibration on one band.
#[derive(Clone, Debug, PartialEq)]
pub struct PhasePattern {
    /// The band that it was measured on.
    pub band: Band,
    /// From the reference point to the mean phase centre. On a satellite, north, east and up are its x, y and z.
    pub offset: Enu,
    /// The zenith angle of each row's first value, and the step to the next, in degrees.
    pub zenith_axis: [f64; 2],
    /// What the range gains, in metres: one row for all azimuths, or rows evenly spaced from 0 to 360 degrees.
    pub variations: Vec<Vec<f64>>,
}

impl PhasePattern {
    /// The variation towards a direction in degrees, by bilinear interpolation. Past the table its edge holds.
    pub fn variation(&self, zenith: f64, azimuth: f64) -> f64 {
        let along = |row: &Vec<f64>| interpolate(row, (zenith - self.zenith_axis[0]) / self.zenith_axis[1], |&v| v);
        let turns = azimuth / 360.0;
        let turns = if turns < 0.0 { turns + 1.0 } else { turns };
        interpolate(&self.variations, turns * (self.variations.len() as f64 - 1.0), along)
    }
}

fn interpolate<T>(nodes: &[T], place: f64, value: impl Fn(&T) -> f64) -> f64 {
    let index = place as usize;
    match nodes.get(index..) {
        Some([low, high, ..]) => {
            let low = value(low);
            low + (value(high) - low) * (place - index as f64).max(0.0)
        }
        _ => nodes.last().map_or(0.0, value),
    }
}

/// An antenna's calibration on each band that was measured.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Antenna {
    /// One for each band.
    pub patterns: Vec<PhasePattern>,
}

impl Antenna {
    /// The pattern measured nearest in frequency to `band`: L2's serves for L5 in an older calibration.
    pub fn pattern(&self, band: Band) -> Option<&PhasePattern> {
        self.patterns.iter().min_by_key(|pattern| (pattern.band.hertz() - band.hertz()).abs() as u64)
    }
}

/// The antenna of the spacecraft that bore a satellite's number for a time.
#[derive(Clone, Debug, PartialEq)]
pub struct SatelliteAntenna {
    /// The number.
    pub satellite: Satellite,
    /// The time.
    pub valid: Span,
    /// Offsets are from the centre of mass, and zenith angles are nadir angles.
    pub antenna: Antenna,
}

/// The height of an antenna's reference point, from a slant distance taped from the mark to its rim.
///
/// `radius` is the rim's, and the reference point lies `offset` below the rim. None if no such triangle exists.
pub fn slant_to_vertical(slant: f64, radius: f64, offset: f64) -> Option<f64> {
    (radius >= 0.0 && slant > radius).then(|| (slant * slant - radius * radius).sqrt() - offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slant_height_loses_the_radius_and_the_rim() {
        // sqrt(1.8527^2 - 0.1905^2) is 1.8429.
        assert!((slant_to_vertical(1.8527, 0.3810 / 2.0, 0.0350).unwrap() - 1.8079).abs() < 5e-5);
        assert_eq!(slant_to_vertical(0.1, 0.19, 0.0), None);
    }

    #[test]
    fn spacing_case_and_a_missing_radome_do_not_change_a_type() {
        assert_eq!(AntennaType::new("trm29659.00 none"), AntennaType::new("TRM29659.00         "));
        assert_eq!(AntennaType::new("LEIAR25.R3      LEIT").to_string(), "LEIAR25.R3 LEIT");
    }

    #[test]
    fn a_placeholder_is_no_type() {
        let names = [
            "Unknown",
            "-Unknown-       NONE",
            "UNKNOWN_EXT",
            "n/a",
            "NONE",
            "????",
            "xxxx NONE",
            "Not set",
            "Internal",
        ];
        assert_eq!(names.map(AntennaType::new), names.map(|_| AntennaType::default()));
    }

    #[test]
    fn variations_are_bilinear_and_wrap_in_azimuth() {
        let variations = vec![vec![0.0, 4.0], vec![0.0, 8.0], vec![0.0, 4.0]];
        let pattern = PhasePattern { band: Band::L1, offset: Enu::default(), zenith_axis: [0.0, 80.0], variations };
        assert_eq!(pattern.variation(20.0, 90.0), 1.5);
        assert_eq!(pattern.variation(89.0, -90.0), 6.0);
    }
}
