//! What the built-in geoid says about two columns of heights.

use undula_geodesy::{LatLon, wrap_longitude};

use crate::grid::egm96;
use crate::table::sample::median;

/// How far real undulations are from EGM96 in the median, at most. It allows for the model's errors in mountains,
/// the offsets of height systems, and NAD83's 2 m.
pub(super) const AGREEMENT: f64 = 3.0;

/// EGM96 at each sampled row, or NaN.
pub(super) struct Expected(Vec<f64>);

impl Expected {
    pub(super) fn at(places: impl Iterator<Item = Option<LatLon>>) -> Self {
        let undulation =
            |place: LatLon| egm96().undulation(LatLon::new(place.latitude, wrap_longitude(place.longitude))).ok();
        Self(places.map(|place| place.and_then(undulation).map_or(f64::NAN, |undulation| undulation.0)).collect())
    }

    /// The median distance from the geoid of the undulations that these heights give. None if nothing can be compared.
    pub(super) fn misfit(&self, ellipsoidal: &[f64], sea_level: &[f64]) -> Option<f64> {
        median(
            self.0
                .iter()
                .zip(ellipsoidal)
                .zip(sea_level)
                .map(|((geoid, ellipsoidal), sea_level)| (ellipsoidal - sea_level - geoid).abs()),
        )
    }
}

/// Whether one reading fits the geoid and the other clearly does not.
pub(super) fn decides(better: f64, worse: f64) -> bool {
    better < 3.0 * AGREEMENT && worse > 3.0 * better + 1.5
}
