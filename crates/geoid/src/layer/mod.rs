//! The trends and corrections that a surface is made of.

pub(crate) mod nearest;
pub(crate) mod polynomial;
pub(crate) mod regions;
pub(crate) mod shift;
mod triangles;

use undula_geodesy::Ellipsoid;

/// Whether a stored ellipsoid is one that its constructor accepts.
pub(crate) fn is_terrestrial(ellipsoid: Ellipsoid) -> bool {
    Ellipsoid::new(ellipsoid.semi_major_axis(), ellipsoid.inverse_flattening()).is_ok()
}
