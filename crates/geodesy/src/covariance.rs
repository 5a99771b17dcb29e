//! The covariance of a position or a vector.

use std::ops::{Add, Mul};

use serde::{Deserialize, Serialize};

use crate::{Ecef, Enu, LocalFrame};

/// A symmetric 3 by 3 covariance on the ECEF axes, in square metres: `xx, xy, xz, yy, yz, zz`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Covariance(pub [f64; 6]);

impl Covariance {
    /// From independent sigmas on the local axes.
    pub fn from_local_sigmas(frame: &LocalFrame, sigmas: Enu) -> Self {
        let outer = |Ecef { x, y, z }: Ecef| Self([x * x, x * y, x * z, y * y, y * z, z * z]);
        outer(frame.east * sigmas.east) + outer(frame.north * sigmas.north) + outer(frame.up * sigmas.up)
    }

    /// From the upper triangle of a matrix.
    pub const fn from_matrix(m: [[f64; 3]; 3]) -> Self {
        Self([m[0][0], m[0][1], m[0][2], m[1][1], m[1][2], m[2][2]])
    }

    /// The full matrix.
    pub const fn to_matrix(self) -> [[f64; 3]; 3] {
        let [xx, xy, xz, yy, yz, zz] = self.0;
        [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
    }

    /// The covariance between the components along `a` and along `b`.
    #[inline]
    pub fn between(self, a: Ecef, b: Ecef) -> f64 {
        a.dot(self.to_matrix().map(|row| Ecef::from(row).dot(b)).into())
    }

    /// The sigmas on the local axes.
    pub fn local_sigmas(self, frame: &LocalFrame) -> Enu {
        let along = |axis| self.between(axis, axis).max(0.0).sqrt();
        Enu { east: along(frame.east), north: along(frame.north), up: along(frame.up) }
    }
}

impl Add for Covariance {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Mul<f64> for Covariance {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|term| term * factor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LatLon;

    #[test]
    fn up_is_x_on_the_equator_at_greenwich() {
        let frame = LocalFrame::at(LatLon::new(0.0, 0.0));
        let sigmas = Enu { east: 1.0, north: 2.0, up: 3.0 };
        let covariance = Covariance::from_local_sigmas(&frame, sigmas);
        assert_eq!(covariance, Covariance([9.0, 0.0, 0.0, 1.0, 0.0, 4.0]));
        assert_eq!(covariance.local_sigmas(&frame), sigmas);
    }
}
