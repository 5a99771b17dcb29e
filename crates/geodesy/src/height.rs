//! The three kinds of height, and the only sums that make sense between them.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// Height above an ellipsoid, in metres: what GNSS measures.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct EllipsoidalHeight(pub f64);

/// Height above sea level, in metres: what levelling measures.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct SeaLevelHeight(pub f64);

/// Height of the geoid above an ellipsoid, in metres.
///
/// ```compile_fail
/// use undula_geodesy::{EllipsoidalHeight, Undulation};
///
/// let wrong_sign = EllipsoidalHeight(100.0) + Undulation(42.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Undulation(pub f64);

/// Height above sea level from GNSS: Soha (1992), eq. 1 and 1b.
impl Sub<Undulation> for EllipsoidalHeight {
    type Output = SeaLevelHeight;

    fn sub(self, undulation: Undulation) -> SeaLevelHeight {
        SeaLevelHeight(self.0 - undulation.0)
    }
}

/// The undulation observed at a levelled mark.
impl Sub<SeaLevelHeight> for EllipsoidalHeight {
    type Output = Undulation;

    fn sub(self, height: SeaLevelHeight) -> Undulation {
        Undulation(self.0 - height.0)
    }
}

/// The ellipsoidal height of a levelled mark.
impl Add<Undulation> for SeaLevelHeight {
    type Output = EllipsoidalHeight;

    fn add(self, undulation: Undulation) -> EllipsoidalHeight {
        EllipsoidalHeight(self.0 + undulation.0)
    }
}
