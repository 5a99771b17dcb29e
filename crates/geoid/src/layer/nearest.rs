//! The correction that takes the undulation difference to the nearest mark as zero: Soha (1992), eq. 3.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::chart::{Xy, is_on_chart};
use crate::neighbours::Neighbours;
use crate::sample::Sample;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Nearest {
    /// Each place, and what is left of the undulation there.
    marks: Vec<(Xy, f64)>,
    #[serde(skip)]
    neighbours: OnceLock<Neighbours>,
}

impl Nearest {
    pub(crate) fn fit(samples: &[Sample]) -> Self {
        let marks = merged(samples).iter().map(|sample| (sample.spot.xy, sample.value)).collect();
        Self { marks, neighbours: OnceLock::new() }
    }

    pub(crate) fn value(&self, xy: Xy) -> f64 {
        let neighbours = self.neighbours.get_or_init(|| Neighbours::among(self.marks.iter().map(|mark| mark.0)));
        neighbours.nearest(xy).map_or(f64::NAN, |index| self.marks[index].1)
    }

    pub(crate) fn is_sound(&self) -> bool {
        !self.marks.is_empty() && self.marks.iter().all(|(xy, _)| is_on_chart(*xy))
    }
}

/// One sample for each place. Those that share a place give their weighted mean.
pub(crate) fn merged(samples: &[Sample]) -> Vec<Sample> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(|a, b| a.spot.xy[0].total_cmp(&b.spot.xy[0]).then(a.spot.xy[1].total_cmp(&b.spot.xy[1])));
    let mean = |group: &[Sample]| {
        let sum: f64 = group.iter().map(|sample| sample.weight() * (sample.value - group[0].value)).sum();
        group[0].with_value(group[0].value + sum / group.iter().map(Sample::weight).sum::<f64>())
    };
    sorted.chunk_by(|a, b| a.spot.xy == b.spot.xy).map(mean).collect()
}
