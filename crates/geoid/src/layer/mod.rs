//! The trends and corrections that a surface is made of.

pub(crate) mod nearest;
pub(crate) mod polynomial;
pub(crate) mod regions;
pub(crate) mod shift;
mod triangles;

use undula_geodesy::Ellipsoid;

use crate::chart::Xy;

/// Whether a stored place is one that a chart can give.
pub(crate) fn is_on_chart(xy: Xy) -> bool {
    xy.iter().all(|value| value.abs() < 1e9)
}

/// Whether a stored ellipsoid is one that its constructor accepts.
pub(crate) fn is_terrestrial(ellipsoid: Ellipsoid) -> bool {
    Ellipsoid::new(ellipsoid.semi_major_axis(), ellipsoid.inverse_flattening()).is_ok()
}
