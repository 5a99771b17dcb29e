//! The trend as one polynomial: Soha (1992), eq. 4 and 5.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_estimate::{Design, least_squares, minimax};
use undula_geodesy::{LatLon, Projected, wrap_longitude};

use crate::chart::{Chart, Spot, bounds};
use crate::hull;
use crate::sample::{Sample, median};
use crate::{FitError, Norm, Place, Trend};

/// The terms of a cubic.
pub(crate) const MOST_TERMS: usize = 10;

/// `a0 + a1·φ + a2·λ + a3·φ² + a4·φλ + a5·λ² + a6·φ³ + a7·φ²λ + a8·φλ² + a9·λ³`, or its first terms.
///
/// φ is the latitude less the origin's, over `scale[0]`. λ is the same of the longitude, over `scale[1]`.
/// In a local plane, northing and easting take their places.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Polynomial {
    pub(crate) origin: Place,
    pub(crate) scale: [f64; 2],
    pub(crate) coefficients: Vec<f64>,
    /// A lower triangle `T`, by rows, such that `|T·terms|²` is the leverage at a place.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) variance_root: Vec<Vec<f64>>,
}

/// A polynomial, and what its fit says of each sample.
pub(crate) struct PolynomialFit {
    pub(crate) polynomial: Polynomial,
    /// Each sample's residual against the fit without it.
    pub(crate) left_out: Vec<Option<f64>>,
    pub(crate) minimax_bound: Option<f64>,
    /// By least squares, whatever the norm.
    pub(crate) least_squares_residuals: Vec<f64>,
}

impl Polynomial {
    /// A polynomial of zeros, whose φ and λ run from -1 to 1 at most over the samples.
    pub(crate) fn spanning(chart: &Chart, samples: &[Sample], degree: Trend) -> Self {
        let [low, high] = bounds(samples.iter().map(|sample| sample.spot.offset));

        let [north, east] = [0, 1].map(|i| 0.5 * (low[i] + high[i]));
        let (origin, one_metre) = match chart.origin {
            Place::Geodetic(origin) => {
                (Place::Geodetic(LatLon::new(origin.latitude + north, wrap_longitude(origin.longitude + east))), 1e-5)
            }
            Place::Plane(origin) => {
                (Place::Plane(Projected { easting: origin.easting + east, northing: origin.northing + north }), 1.0)
            }
        };
        // The floor keeps the rounding of marks along one meridian from being scaled up into a second dimension.
        let least = 0.05 * (high[0] - low[0]).max(high[1] - low[1]).max(one_metre);
        let scale = [0, 1].map(|i| (0.5 * (high[i] - low[i])).max(least));
        Self { origin, scale, coefficients: vec![0.0; degree.terms()], variance_root: Vec::new() }
    }

    /// Of any degree but none. Least squares weighs the samples by their variances, and Chebyshev does not.
    pub(crate) fn fit(chart: &Chart, samples: &[Sample], degree: Trend, norm: Norm) -> Result<PolynomialFit, FitError> {
        let mut polynomial = Self::spanning(chart, samples, degree);
        let design = polynomial.design(chart, samples);
        let values: Vec<f64> = samples.iter().map(|sample| sample.value).collect();
        let usual_weight = median(samples.iter().map(Sample::weight)).unwrap_or(1.0);
        let weights: Vec<f64> = samples.iter().map(|sample| sample.weight() / usual_weight).collect();
        let failure = |_| undetermined(chart, samples, degree);
        if lacks_width(samples, degree) {
            return Err(undetermined(chart, samples, degree));
        }
        let squares = least_squares(&design, &values, Some(&weights)).map_err(failure)?;
        polynomial.variance_root = squares.cofactor_root;
        let least_squares_residuals = squares.residuals;
        if norm == Norm::LeastSquares {
            polynomial.coefficients = squares.coefficients;
            return Ok(PolynomialFit {
                polynomial,
                left_out: squares.left_out,
                minimax_bound: None,
                least_squares_residuals,
            });
        }
        let even = minimax(&design, &values).map_err(failure)?;
        let checked = even.left_out(&design, &values).into_iter().zip(squares.left_out);
        let left_out = checked.map(|(residual, determined)| determined.and(residual)).collect();
        polynomial.coefficients = even.coefficients;
        Ok(PolynomialFit { polynomial, left_out, minimax_bound: Some(even.lower_bound), least_squares_residuals })
    }

    fn design(&self, chart: &Chart, samples: &[Sample]) -> Design {
        let count = self.coefficients.len();
        let mut values = vec![0.0; count * samples.len()];
        let rows = values.par_chunks_mut(count).zip(samples).with_min_len(4096);
        rows.for_each(|(row, sample)| row.copy_from_slice(&self.terms(chart, &sample.spot)[..count]));
        Design::new(count, values)
    }

    /// What the same terms leave of the samples by Chebyshev's norm.
    pub(crate) fn chebyshev_residuals(chart: &Chart, samples: &[Sample], degree: Trend) -> Option<Vec<f64>> {
        let values: Vec<f64> = samples.iter().map(|sample| sample.value).collect();
        Some(minimax(&Self::spanning(chart, samples, degree).design(chart, samples), &values).ok()?.residuals)
    }

    #[inline]
    pub(crate) fn terms(&self, chart: &Chart, spot: &Spot) -> [f64; MOST_TERMS] {
        let centre = match (self.origin, chart.origin) {
            (Place::Geodetic(own), Place::Geodetic(chart)) => {
                [own.latitude - chart.latitude, wrap_longitude(own.longitude - chart.longitude)]
            }
            (Place::Plane(own), Place::Plane(chart)) => [own.northing - chart.northing, own.easting - chart.easting],
            _ => [f64::NAN; 2],
        };
        let [p, l] = [0, 1].map(|i| (spot.offset[i] - centre[i]) / self.scale[i]);
        [1.0, p, l, p * p, p * l, l * l, p * p * p, p * p * l, p * l * l, l * l * l]
    }

    #[inline]
    pub(crate) fn value(&self, chart: &Chart, spot: &Spot) -> f64 {
        dot(&self.coefficients, &self.terms(chart, spot))
    }

    /// The variance of a least-squares trend at the spot, in units of one mark's.
    #[inline]
    pub(crate) fn leverage(&self, chart: &Chart, spot: &Spot) -> f64 {
        let terms = self.terms(chart, spot);
        self.variance_root.iter().map(|row| dot(row, &terms).powi(2)).sum()
    }

    pub(crate) fn is_sound(&self, chart: &Chart) -> bool {
        let terms = self.coefficients.len();
        let triangle = self.variance_root.iter().map(Vec::len).eq(1..=terms) || self.variance_root.is_empty();
        Trend::ALL[1..].iter().any(|degree| degree.terms() == terms)
            && triangle
            && self.scale.iter().all(|&scale| scale > 0.0)
            && std::mem::discriminant(&self.origin) == std::mem::discriminant(&chart.origin)
    }
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Marks on one straight line still differ from it by the rounding of their coordinates.
fn lacks_width(samples: &[Sample], degree: Trend) -> bool {
    degree.terms() > 1 && hull::is_a_line(&samples.iter().map(|sample| sample.spot.xy).collect::<Vec<_>>())
}

/// The error for a trend that the samples do not determine. It names the highest degree that they do.
fn undetermined(chart: &Chart, samples: &[Sample], degree: Trend) -> FitError {
    let zeros = vec![0.0; samples.len()];
    let works = |&&lower: &&Trend| {
        !lacks_width(samples, lower)
            && least_squares(&Polynomial::spanning(chart, samples, lower).design(chart, samples), &zeros, None).is_ok()
    };
    let help = match Trend::ALL[1..degree as usize].iter().rev().find(works) {
        Some(lower) => format!("add marks, or use --trend {lower}, which these marks determine"),
        None => "add marks".to_owned(),
    };
    let (model, needed, usable) = (format!("a {degree} trend"), degree.terms(), samples.len());
    let layout = match degree {
        Trend::Cubic => "do not all lie on three lines or one cubic curve",
        Trend::Quadratic => "do not all lie on two lines or one conic",
        _ => "are not in one line",
    };
    if usable < needed {
        FitError::TooFewMarks { model, needed, usable, help }
    } else {
        FitError::Undetermined { model, needed, usable, layout, help }
    }
}
