//! What a receiver should measure: the geometry, and all that bends or delays a signal on its way.

mod loading;
mod luminaries;
mod sightline;
mod tides;
mod troposphere;

pub use loading::loading_at;
pub(crate) use sightline::{Geometry, MAX_BANDS, Sightline, Terms};
pub(crate) use troposphere::Troposphere;

use undula_geodesy::Ecef;
use undula_geodesy::gnss::{EARTH_ROTATION, SPEED_OF_LIGHT};

/// The sine of the lowest elevation that is used, 10 degrees.
pub(crate) const MASK: f64 = 0.173_648;

/// From a receiver to where a satellite was when it sent the signal, allowing for the Earth's turn on the way.
pub(crate) fn towards(satellite: Ecef, receiver: Ecef) -> Ecef {
    let angle = EARTH_ROTATION * (satellite - receiver).norm() / SPEED_OF_LIGHT;
    let cos = 1.0 - angle * angle / 2.0;
    Ecef::new(cos * satellite.x + angle * satellite.y, cos * satellite.y - angle * satellite.x, satellite.z) - receiver
}

pub(crate) fn unit(vector: Ecef) -> Ecef {
    vector * (1.0 / vector.norm())
}
