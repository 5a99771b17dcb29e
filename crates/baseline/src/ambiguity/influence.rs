//! What the choice of integers does to the vector.

use super::lattice::Lattice;
use crate::numeric::dot;

/// A sigma counts as no less than this, in metres, which is what antennas and set-ups add to the best of lines.
pub(crate) const LEAST_SIGMA: f64 = 0.004;

/// The vector on the local axes, as the float solution has it.
pub(super) struct FloatVector {
    pub(super) values: [f64; 3],
    pub(super) variances: [f64; 3],
    /// Each axis's covariance with each of the original ambiguities.
    pub(super) with_ambiguities: [Vec<f64>; 3],
}

/// The vector once the first so many combinations of a lattice are known.
pub(super) struct Influence {
    float: [f64; 3],
    /// On each axis, what it gains as each conditioned combination does.
    gains: [Vec<f64>; 3],
    sigmas: [f64; 3],
}

impl Influence {
    pub(super) fn new(lattice: &Lattice, depth: usize, vector: &FloatVector) -> Self {
        let shared = vector.with_ambiguities.each_ref().map(|original| {
            let mut conditioned = Vec::with_capacity(depth);
            for index in 0..depth {
                conditioned.push(dot(lattice.combination(index), original) - dot(&lattice.lower[index], &conditioned));
            }
            conditioned
        });
        let gains = shared
            .each_ref()
            .map(|shared| shared.iter().zip(&lattice.variances).map(|(c, d)| c / d).collect::<Vec<_>>());
        let sigma =
            |axis: usize| (vector.variances[axis] - dot(&gains[axis], &shared[axis]) + LEAST_SIGMA.powi(2)).sqrt();
        Self { float: vector.values, sigmas: [0, 1, 2].map(sigma), gains }
    }

    /// The vector under a candidate with these misfits.
    pub(super) fn vector(&self, misfits: &[f64]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.float[axis] - dot(&self.gains[axis], misfits))
    }

    /// How many sigmas two vectors are apart, on the axis where that is most.
    pub(super) fn sigmas_apart(&self, a: [f64; 3], b: [f64; 3]) -> f64 {
        (0..3).map(|axis| (a[axis] - b[axis]).abs() / self.sigmas[axis]).fold(0.0, f64::max)
    }
}
