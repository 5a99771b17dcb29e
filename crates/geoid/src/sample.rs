//! Marks as the layers see them.

use rayon::prelude::*;
use undula_geodesy::LatLon;

use crate::chart::Spot;

/// A located mark, with what the layers before this one leave of its undulation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) spot: Spot,
    pub(crate) value: f64,
    /// From its stated sigmas. Zero if no mark states any, and positive for every mark otherwise.
    pub(crate) variance: f64,
    /// Its place on the local datum.
    pub(crate) local: Option<LatLon>,
}

impl Sample {
    pub(crate) fn weight(&self) -> f64 {
        if self.variance > 0.0 { self.variance.recip() } else { 1.0 }
    }

    pub(crate) fn with_value(&self, value: f64) -> Self {
        Self { value, ..*self }
    }
}

/// None of no values.
pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    (count > 0.0).then(|| (sum / count).sqrt())
}

/// None of no values.
pub(crate) fn max_abs(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().map(f64::abs).reduce(f64::max)
}

/// The upper of the two middle values, if their number is even.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A fixed scrambling of an index, for subsets that follow no pattern in the marks' order: SplitMix64.
pub(crate) fn scrambled(index: usize) -> u64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ (mixed >> 31)
}

/// The indices below `count`, or a scattered choice of about `most` of them.
pub(crate) fn thinned(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let share = most as f64 / count as f64;
    (0..count).filter(move |&index| scrambled(index) as f64 <= share * u64::MAX as f64)
}

/// Deals the samples into `count` folds, and gives each fold's indices with the samples of all the others.
pub(crate) fn folds(samples: &[Sample], count: usize) -> impl ParallelIterator<Item = (Vec<usize>, Vec<Sample>)> {
    let mut order: Vec<usize> = (0..samples.len()).collect();
    order.sort_unstable_by_key(|&index| scrambled(index));
    (0..count.min(samples.len())).into_par_iter().map(move |fold| {
        let mut held: Vec<usize> = order[fold..].iter().copied().step_by(count).collect();
        held.sort_unstable();
        let rest = samples.iter().enumerate().filter(|(index, _)| held.binary_search(index).is_err());
        let rest = rest.map(|(_, sample)| *sample).collect();
        (held, rest)
    })
}

/// The items at `indices`.
pub(crate) fn picked<T: Copy>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| items[index]).collect()
}
