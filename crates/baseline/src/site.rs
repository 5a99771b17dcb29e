//! What a line is solved from.

use serde::{Deserialize, Serialize};
use undula_geodesy::gnss::{Antenna, AntennaType, Orbits, Recording, SatelliteAntenna};
use undula_geodesy::{Ecef, Enu};

/// An antenna's position from its own codes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CodePosition {
    /// In the frame of the orbits.
    pub position: Ecef,
    /// Of each coordinate, in metres.
    pub sigma: f64,
}

/// One end of a line.
#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    /// The measurements.
    pub recording: &'a Recording,
    /// Where its own codes put it.
    pub position: CodePosition,
    /// From the marker to the antenna's reference point.
    pub eccentricity: Enu,
    /// The antenna's name.
    pub antenna: &'a AntennaType,
    /// What is known of that antenna.
    pub calibration: &'a Calibration,
}

/// What is known of a receiver's antenna.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Calibration {
    /// It was calibrated as it stands.
    Exact(Antenna),
    /// Its model was calibrated, but not under this radome.
    WithoutRadome(Antenna),
    /// Nothing.
    Unknown,
}

impl Calibration {
    pub(crate) fn antenna(&self) -> Option<&Antenna> {
        match self {
            Self::Exact(antenna) | Self::WithoutRadome(antenna) => Some(antenna),
            Self::Unknown => None,
        }
    }
}

/// The satellites.
#[derive(Clone, Copy, Debug)]
pub struct Sky<'a> {
    /// Where they are.
    pub orbits: &'a Orbits,
    /// Their antennas. They matter only with precise orbits, on lines of a hundred kilometres and more.
    pub antennas: &'a [SatelliteAntenna],
}
