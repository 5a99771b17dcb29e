//! What a GNSS receiver records, and what is needed to model it: time, signals, orbits and antennas.

mod antenna;
mod broadcast;
mod consistency;
mod glonass;
mod loading;
mod observations;
mod orbits;
mod precise;
mod satellite;
mod time;

pub use antenna::{Antenna, AntennaType, PhasePattern, SatelliteAntenna, slant_to_vertical};
pub use broadcast::Ephemeris;
pub use glonass::GlonassEphemeris;
pub use loading::OceanLoading;
pub use observations::{Column, Kind, Observable, Occupation, Recording, Setup, Track, is_placeholder};
pub use orbits::{Orbits, SatelliteState};
pub use precise::OrbitSample;
pub use satellite::{Band, Satellite, System};
pub use time::{Calendar, GpsTime, Span};

/// In metres a second.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// The Earth's rate of rotation in WGS 84, in radians a second.
pub const EARTH_ROTATION: f64 = 7.292_115_146_7e-5;
