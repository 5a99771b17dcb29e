//! The trend on smaller regions, blended without seams.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::polynomial::{Polynomial, PolynomialFit};
use crate::chart::{Chart, Spot, Xy, bounds};
use crate::neighbours::Neighbours;
use crate::sample::Sample;
use crate::{FitError, Norm, Trend};

const MOST_REGIONS: f64 = 100_000.0;
/// A region with fewer marks than this for each coefficient takes in the nearest from outside.
const MARKS_PER_TERM: usize = 3;

/// Polynomials centred on a square lattice. Each counts over a square of two steps, so four meet anywhere.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Regions {
    /// The centre of the first region.
    south_west: Xy,
    /// Metres between centres: half a region's size.
    step: f64,
    columns: usize,
    /// By rows, south to north.
    polynomials: Vec<Polynomial>,
}

impl Regions {
    /// Also gives each sample's residual against the regions fitted without it.
    pub(crate) fn fit(
        chart: &Chart,
        samples: &[Sample],
        (degree, norm): (Trend, Norm),
        size_km: f64,
    ) -> Result<(Self, Vec<Option<f64>>), FitError> {
        // If all the marks together determine nothing, that is the error to give.
        Polynomial::fit(chart, samples, degree, Norm::LeastSquares)?;
        let ([low, high], step) = (bounds(samples.iter().map(|sample| sample.spot.xy)), 500.0 * size_km);
        let counts = [0, 1].map(|i| ((high[i] - low[i]) / step).round() + 1.0);
        if counts[0] * counts[1] > MOST_REGIONS {
            let least = size_km * (counts[0] * counts[1] / MOST_REGIONS).sqrt();
            return Err(FitError::settings(
                format!("regions of {size_km} km would number over {MOST_REGIONS}"),
                format!("give --regions in kilometres, {:.0} or more for these marks", least.ceil() + 1.0),
            ));
        }
        let south_west = [0, 1].map(|i| 0.5 * (low[i] + high[i] - (counts[i] - 1.0) * step));
        let [columns, rows] = counts.map(|count| count as usize);
        let neighbours = Neighbours::among(samples.iter().map(|sample| sample.spot.xy));
        let fit_region = |index: usize| {
            let centre = [index % columns, index / columns].map(|steps| steps as f64 * step);
            let centre = [0, 1].map(|i| south_west[i] + centre[i]);
            let mut members = neighbours.within(centre, step * 1.415);
            let mut least = MARKS_PER_TERM * degree.terms();
            loop {
                if members.len() < least {
                    members = neighbours.closest(centre, least).into_iter().map(|(index, _)| index).collect();
                }
                members.sort_unstable();
                let own: Vec<Sample> = members.iter().map(|&index| samples[index]).collect();
                let fit = Polynomial::fit(chart, &own, degree, norm);
                let checked = fit.as_ref().is_ok_and(|fit| fit.left_out.iter().all(Option::is_some));
                if checked || least.max(members.len()) >= samples.len() {
                    return fit.map(|fit| (members, fit));
                }
                least = 2 * members.len();
            }
        };
        let fits: Vec<_> = (0..columns * rows).into_par_iter().map(fit_region).collect();
        let fits: Vec<(Vec<usize>, PolynomialFit)> = fits.into_iter().collect::<Result<_, _>>()?;
        let bare = |fit: &PolynomialFit| Polynomial { variance_root: Vec::new(), ..fit.polynomial.clone() };
        let regions = Self { south_west, step, columns, polynomials: fits.iter().map(|(_, fit)| bare(fit)).collect() };

        let left_out = samples.iter().enumerate().map(|(index, sample)| {
            let in_region = |region: usize| {
                let (members, fit) = &fits[region];
                match members.binary_search(&index) {
                    Ok(member) => fit.left_out[member],
                    Err(_) => Some(sample.value - fit.polynomial.value(chart, &sample.spot)),
                }
            };
            regions.weights(sample.spot.xy).map(|(region, weight)| Some(weight * in_region(region)?)).sum()
        });
        let left_out = left_out.collect();
        Ok((regions, left_out))
    }

    /// The regions that count at a place, with weights that sum to one and have no kinks.
    fn weights(&self, xy: Xy) -> impl Iterator<Item = (usize, f64)> {
        let along = |axis: usize, count: usize| {
            let steps = ((xy[axis] - self.south_west[axis]) / self.step).clamp(0.0, (count - 1) as f64);
            let next = smooth_step(steps.fract());
            [(steps as usize, 1.0 - next), (steps as usize + 1, next)]
        };
        let (columns, rows) = (along(0, self.columns), along(1, self.polynomials.len() / self.columns));
        let in_row =
            move |(row, north): (usize, f64)| columns.map(|(at, east)| (row * self.columns + at, north * east));
        rows.into_iter().flat_map(in_row).filter(|&(_, weight)| weight > 0.0)
    }

    pub(crate) fn value(&self, chart: &Chart, spot: &Spot) -> f64 {
        self.weights(spot.xy).map(|(region, weight)| weight * self.polynomials[region].value(chart, spot)).sum()
    }

    pub(crate) fn is_sound(&self, chart: &Chart) -> bool {
        let whole_rows = !self.polynomials.is_empty() && self.polynomials.len().is_multiple_of(self.columns);
        whole_rows && self.step > 0.0 && self.polynomials.iter().all(|polynomial| polynomial.is_sound(chart))
    }
}

/// Rises from 0 to 1 over that range, and is level at both ends.
#[inline]
pub(crate) fn smooth_step(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
