//! The covariance function of what the reference and the trend leave.

use serde::{Deserialize, Serialize};

use super::dense::Matrix;
use super::lanes::{Lanes, WIDTH, element, keep_scalar_loop, packed, vectorised};
use crate::chart::Xy;

/// The number of parameters.
pub(super) const PARAMETERS: usize = 6;

/// `C = short_sigma²·M(d/short_length) + (long_sigma² + height_sigma²·u₁·u₂)·M(d/long_length)`, in metres.
///
/// `M(r) = (1 + r)·exp(-r)` is the second-order Markov function, or Matérn's of order 3/2. `u` is a site's
/// rise above the marks' mean height in kilometres, so the last term is a slope with height that varies by region.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Covariance {
    /// The marks' noise beyond their stated sigmas.
    pub(super) noise_sigma: f64,
    pub(super) short_sigma: f64,
    pub(super) short_length: f64,
    pub(super) long_sigma: f64,
    pub(super) long_length: f64,
    pub(super) height_sigma: f64,
}

/// A site as the covariance function sees it: east, north, and its rise `u`.
pub(super) type Position = [f64; 3];

pub(super) fn position([x, y]: Xy, rise: f64) -> Position {
    [x, y, rise]
}

/// Positions, eight at a time.
pub(super) fn in_lanes(positions: &[Position]) -> Vec<[Lanes; 3]> {
    let [x, y, rise] = [0, 1, 2].map(|axis| packed(positions.iter().map(|position| position[axis])));
    (0..x.len()).map(|chunk| [x[chunk], y[chunk], rise[chunk]]).collect()
}

impl Covariance {
    /// The parameters in the order of their fields.
    pub(super) fn to_array(self) -> [f64; PARAMETERS] {
        [self.noise_sigma, self.short_sigma, self.short_length, self.long_sigma, self.long_length, self.height_sigma]
    }

    pub(super) fn from_array(parameters: [f64; PARAMETERS]) -> Self {
        let [noise_sigma, short_sigma, short_length, long_sigma, long_length, height_sigma] = parameters;
        Self { noise_sigma, short_sigma, short_length, long_sigma, long_length, height_sigma }
    }

    /// The signal's variance at one site.
    pub(super) fn variance(&self, rise: f64) -> f64 {
        self.short_sigma.powi(2) + self.long_sigma.powi(2) + (self.height_sigma * rise).powi(2)
    }

    /// The variance of a mark's noise. The floor keeps repeated positions from making a matrix singular.
    pub(super) fn noise(&self, stated_variance: f64) -> f64 {
        stated_variance + self.noise_sigma.powi(2) + 1e-11 * self.variance(1.0)
    }

    /// The distances over both lengths.
    #[inline(always)]
    fn ratios(&self, one: Position, others: &[Lanes; 3]) -> (Lanes, Lanes) {
        let (east, north) = (others[0] - one[0], others[1] - one[1]);
        let distance = (east * east + north * north).sqrt();
        (distance * self.short_length.recip(), distance * self.long_length.recip())
    }

    /// Between one position and eight others.
    #[inline(always)]
    pub(super) fn between<const FUSED: bool>(&self, one: Position, others: &[Lanes; 3]) -> Lanes {
        let (short, long) = self.ratios(one, others);
        let long_variance = others[2] * (self.height_sigma.powi(2) * one[2]) + self.long_sigma.powi(2);
        let short_part = short.times_plus::<FUSED>(self.short_sigma.powi(2), self.short_sigma.powi(2));
        let long_part = long.times_plus::<FUSED>(long_variance, long_variance) * long.decay::<FUSED>();
        short_part.times_plus::<FUSED>(short.decay::<FUSED>(), long_part)
    }

    /// The derivatives of [`Self::between`] by the logarithm of each parameter but the noise.
    #[inline(always)]
    pub(super) fn derivatives(&self, one: Position, others: &[Lanes; 3]) -> [Lanes; PARAMETERS - 1] {
        let (short, long) = self.ratios(one, others);
        let (short_decay, long_decay) = (short.decay::<false>() * self.short_sigma.powi(2), long.decay::<false>());
        let (level, sloping) = (self.long_sigma.powi(2), others[2] * (self.height_sigma.powi(2) * one[2]));
        let twice_long = (long + 1.0) * long_decay * 2.0;
        [
            (short + 1.0) * short_decay * 2.0,
            short * short * short_decay,
            twice_long * level,
            long * long * long_decay * (sloping + level),
            twice_long * sloping,
        ]
    }

    /// The upper triangle of the covariance matrix of marks, their noise included.
    pub(super) fn matrix(&self, positions: &[Position], stated_variances: &[f64]) -> Matrix {
        let (size, others) = (positions.len(), in_lanes(positions));
        let (mut matrix, real) = (Matrix::zeros(size, size), packed(positions.iter().map(|_| 1.0)));
        vectorised(
            #[inline(always)]
            || {
                for (i, &one) in positions.iter().enumerate() {
                    for chunk in i / WIDTH..others.len() {
                        matrix.row_mut(i)[chunk] = self.between::<false>(one, &others[chunk]) * real[chunk];
                        keep_scalar_loop();
                    }
                    *matrix.at_mut(i, i) = element(matrix.row(i), i) + self.noise(stated_variances[i]);
                }
            },
        );
        matrix
    }

    pub(super) fn is_sound(&self) -> bool {
        let [others @ .., height_sigma] = self.to_array();
        others.iter().all(|value| (1e-9..1e9).contains(value)) && (0.0..1e9).contains(&height_sigma)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_equal_differences() {
        let parameters = [0.01, 0.02, 3000.0, 0.05, 40_000.0, 0.07];
        let (one, others) = ([100.0, 200.0, 0.4], in_lanes(&[[4000.0, -2500.0, -0.3]]));
        let derivatives = Covariance::from_array(parameters).derivatives(one, &others[0]);
        for (index, derivative) in derivatives.iter().enumerate() {
            let scaled = |logarithm: f64| {
                let mut parameters = parameters;
                parameters[index + 1] *= logarithm.exp();
                Covariance::from_array(parameters).between::<false>(one, &others[0]).0[0]
            };
            assert!(((scaled(1e-5) - scaled(-1e-5)) / 2e-5 - derivative.0[0]).abs() < 1e-11);
        }
    }
}
