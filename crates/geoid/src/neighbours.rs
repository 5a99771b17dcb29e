//! The search for the marks nearest to a place.

use std::fmt;
use std::num::NonZero;
use std::sync::OnceLock;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use serde::{Deserialize, Serialize};

use crate::chart::{Xy, distance_squared, is_on_chart};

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

/// Metres. A disc of this radius holds the whole chart.
const EVERYWHERE: f64 = 1e10;
/// A place is looked for in the discs of this many of the nearest centres: those that can surround it, and a few more.
const NEAREST_DISCS: usize = 8;

/// The neighbourhoods of some marks, each with a value.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Discs<T> {
    /// Each centre, its radius in metres, and its value.
    discs: Vec<(Xy, f64, T)>,
    /// The centres, and the largest radius.
    #[serde(skip)]
    search: OnceLock<(Neighbours, f64)>,
}

impl<T: Copy> Discs<T> {
    /// About each centre, the disc that reaches `count` of `others`. If there are fewer, it has no bound.
    pub(crate) fn reaching(centres: Vec<(Xy, T)>, others: impl Iterator<Item = Xy>, count: usize) -> Self {
        let others = Neighbours::among(others.take(if centres.is_empty() { 0 } else { usize::MAX }));
        let radius = |centre: Xy| others.closest(centre, count).get(count - 1).map_or(EVERYWHERE, |other| other.1);
        let discs = centres.into_iter().map(|(centre, value)| (centre, radius(centre), value)).collect();
        Self { discs, search: OnceLock::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.discs.is_empty()
    }

    /// Whether `xy` lies in a disc whose value passes `test`.
    #[inline]
    pub(crate) fn any_holds(&self, xy: Xy, test: impl Fn(T) -> bool) -> bool {
        let holds =
            |&(centre, radius, value): &(Xy, f64, T)| distance_squared(centre, xy) <= radius * radius && test(value);
        if self.discs.len() <= NEAREST_DISCS {
            return self.discs.iter().any(holds);
        }
        let (centres, widest) = self.search.get_or_init(|| {
            let widest = self.discs.iter().map(|disc| disc.1).fold(0.0, f64::max);
            (Neighbours::among(self.discs.iter().map(|disc| disc.0)), widest)
        });
        // The nearest centre settles most places, and is the cheapest to find.
        let Some(nearest) = centres.nearest(xy).map(|index| &self.discs[index]) else { return false };
        let in_another = || centres.closest(xy, NEAREST_DISCS).iter().any(|&(index, _)| holds(&self.discs[index]));
        holds(nearest) || (distance_squared(nearest.0, xy) <= widest * widest && in_another())
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.discs.iter().all(|&(centre, radius, _)| is_on_chart(centre) && radius >= 0.0)
    }
}
