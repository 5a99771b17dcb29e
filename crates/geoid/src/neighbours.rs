//! The search for the marks nearest to a place.

use std::fmt;
use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};

use crate::chart::Xy;

/// A k-d tree over places, which it knows by their index.
pub(crate) struct Neighbours(Option<ImmutableKdTree<f64, 2>>);

impl Neighbours {
    pub(crate) fn among(places: impl Iterator<Item = Xy>) -> Self {
        let places: Vec<Xy> = places.collect();
        Self(if places.is_empty() { None } else { ImmutableKdTree::new_from_slice(&places).ok() })
    }

    pub(crate) fn nearest(&self, xy: Xy) -> Option<usize> {
        Some(self.0.as_ref()?.query(&xy).nearest_one::<SquaredEuclidean<f64>>().execute().item as usize)
    }

    /// Up to `count` indices with their distances, the nearest first.
    pub(crate) fn closest(&self, xy: Xy, count: usize) -> Vec<(usize, f64)> {
        let (Some(tree), Some(count)) = (&self.0, NonZero::new(count)) else { return Vec::new() };
        let found = tree.query(&xy).nearest_n::<SquaredEuclidean<f64>>(count).execute();
        found.iter().map(|found| (found.item as usize, found.distance.sqrt())).collect()
    }

    /// The indices within `radius`, in no order of distance.
    pub(crate) fn within(&self, xy: Xy, radius: f64) -> Vec<usize> {
        let Some(tree) = &self.0 else { return Vec::new() };
        let found = tree.query(&xy).within::<SquaredEuclidean<f64>>(radius * radius).unsorted().execute();
        found.iter().map(|found| found.item as usize).collect()
    }
}

impl fmt::Debug for Neighbours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Neighbours")
    }
}
