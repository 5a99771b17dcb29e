//! From two receivers' raw epochs to a few hundred clean single differences.
//!
//! Every epoch is used to find slips. The unbroken phase is then averaged into normal points, which lose almost
//! nothing, since the errors last for minutes, and which make the estimator's work independent of the data rate.

mod differences;
mod glonass;
mod points;
mod signals;
mod slips;

pub(crate) use differences::common_epochs;
pub(crate) use points::{Ambiguity, Pass, Point, Reduced};

use undula_geodesy::gnss::{GpsTime, Recording};

use crate::model::Geometry;

/// `epochs` are pairs of common epochs, and `start` is the origin of the geometry's times.
pub(crate) fn reduce(
    recordings: [&Recording; 2],
    epochs: &[[usize; 2]],
    start: GpsTime,
    geometry: &Geometry,
) -> Reduced {
    let mut differences = differences::form(recordings, epochs, start, geometry);
    let continuity = slips::find(&mut differences);
    points::average(&differences, &continuity)
}
