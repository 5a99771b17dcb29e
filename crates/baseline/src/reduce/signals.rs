//! Which signals of two receivers are differenced.
//!
//! Each receiver keeps to one tracking mode on each band of a system. The quarter-cycle shifts and delays between
//! modes are then the same for all its satellites, and drop out of the double differences.

use std::collections::BTreeMap;
use std::ops::Range;

use undula_geodesy::gnss::{Band, Kind, Observable, Recording, System};

use crate::model::MAX_BANDS;

/// One band of one system, as each end measures it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    pub(super) band: Band,
    pub(super) phase: [Observable; 2],
    pub(super) code: Option<[Observable; 2]>,
}

/// The best-observed bands that both ends have phase on, the highest frequency first.
pub(super) fn choose(recordings: [&Recording; 2], epochs: &[Range<usize>; 2], system: System) -> Vec<Channel> {
    let counts = [0, 1].map(|end| count_values(recordings[end], &epochs[end], system));
    let best_pair = |kind, band| {
        let offered = |end: usize| counts[end].iter().filter(move |(one, _)| (one.kind, one.band) == (kind, band));
        let pairs = offered(0).flat_map(|from| offered(1).map(move |to| ([*from.0, *to.0], *from.1.min(to.1))));
        // Like modes share their satellite's delays, which is worth a few values.
        pairs.max_by_key(|([from, to], count)| count * if from.mode == to.mode { 10 } else { 9 })
    };
    let channel = |number| {
        let (band, (phase, count)) = (Band::from_number(system, number)?, best_pair(Kind::Phase, number)?);
        Some((Channel { band, phase, code: best_pair(Kind::Code, number).map(|pair| pair.0) }, count))
    };
    let mut channels: Vec<(Channel, usize)> = (1..=9).filter_map(channel).collect();
    // Bands that are about as well observed as the best keep their order of preference.
    let most = channels.iter().map(|channel| channel.1).max().unwrap_or(1);
    channels.sort_by_key(|(channel, count)| (5 * (most - count) / most, channel.band));
    channels.truncate(MAX_BANDS);
    channels.sort_by_key(|(channel, _)| channel.band);
    channels.into_iter().map(|channel| channel.0).collect()
}

fn count_values(recording: &Recording, epochs: &Range<usize>, system: System) -> BTreeMap<Observable, usize> {
    let mut counts = BTreeMap::new();
    for track in recording.tracks.iter().filter(|track| track.satellite.system == system) {
        let rows = track.rows(epochs);
        for column in &track.columns {
            let count = column.values[rows.clone()].iter().filter(|value| !value.is_nan()).count();
            if count > 0 {
                *counts.entry(column.observable).or_default() += count;
            }
        }
    }
    counts
}
