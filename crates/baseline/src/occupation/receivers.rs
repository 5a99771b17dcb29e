//! What the solved lines show of each receiver, for its other lines to start from.

use std::collections::BTreeMap;

use undula_geodesy::gnss::GpsTime;

use crate::{Baseline, PhaseOffset, Priors};

/// The most sets of offsets that one line is given, the nearest in time first.
const MOST_SETS: usize = 16;

/// No count or odds go beyond this.
const MOST: usize = 32;

/// One receiver's record.
#[derive(Debug, Default)]
struct Record {
    /// Its undoubted lines without offsets.
    clean: usize,
    /// For each set of offsets that it may have, as the end `to`: when it was seen, and against which receiver.
    seen: BTreeMap<Vec<PhaseOffset>, Vec<(GpsTime, String)>>,
}

/// The receivers by their names.
#[derive(Debug, Default)]
pub struct Receivers(BTreeMap<String, Record>);

fn as_end(end: usize, offsets: &[PhaseOffset]) -> Vec<PhaseOffset> {
    offsets.iter().map(|&offset| if end == 0 { offset.reversed() } else { offset }).collect()
}

/// Down to a power of two, so that one more line seldom changes what the others start from, nor their place in a cache.
fn coarse(count: usize) -> usize {
    count.min(MOST).checked_ilog2().map_or(0, |power| 1 << power)
}

impl Receivers {
    /// Takes in a line that was solved by itself.
    pub fn learn(&mut self, ends: [&str; 2], line: &Baseline) {
        if line.doubts.is_empty() {
            self.note(ends, line.span.start, &line.offsets);
        }
    }

    fn note(&mut self, ends: [&str; 2], time: GpsTime, offsets: &[PhaseOffset]) {
        for end in 0..2 {
            let record = self.0.entry(ends[end].to_owned()).or_default();
            if offsets.is_empty() {
                record.clean += 1;
            } else {
                record.seen.entry(as_end(end, offsets)).or_default().push((time, ends[1 - end].to_owned()));
            }
        }
    }

    fn clean(&self, receiver: &str) -> usize {
        self.0.get(receiver).map_or(0, |record| record.clean)
    }

    /// Whether offsets between two receivers may be the first one's. They are laid to the one with fewer clean lines.
    pub fn is_to_blame(&self, receiver: &str, other: &str) -> bool {
        self.clean(receiver) <= self.clean(other)
    }

    /// What a line between two receivers can start from.
    pub fn priors(&self, ends: [&str; 2], time: GpsTime) -> Priors {
        let mut sets: BTreeMap<Vec<PhaseOffset>, (f64, f64)> = BTreeMap::new();
        for (end, name) in ends.into_iter().enumerate() {
            for (offsets, lines) in self.0.get(name).into_iter().flat_map(|record| &record.seen) {
                let own: Vec<_> = lines.iter().filter(|(_, other)| self.is_to_blame(name, other)).collect();
                let Some(age) = own.iter().map(|(seen, _)| (*seen - time).abs()).min_by(f64::total_cmp) else {
                    continue;
                };
                let odds = coarse(own.len()) as f64 / coarse(1 + self.clean(name)) as f64;
                let set = sets.entry(as_end(end, offsets)).or_insert((age, odds));
                *set = (set.0.min(age), set.1.max(odds));
            }
        }
        let mut sets: Vec<_> = sets.into_iter().collect();
        sets.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
        let clean_lines = if sets.is_empty() { coarse(self.clean(ends[0]).min(self.clean(ends[1]))) } else { 0 };
        let offsets = sets.into_iter().take(MOST_SETS).map(|(offsets, (_, odds))| (offsets, odds)).collect();
        Priors { offsets, clean_lines, ..Priors::default() }
    }
}

#[cfg(test)]
mod tests {
    use undula_geodesy::gnss::{Band, Satellite};

    use super::super::tests::minute;
    use super::*;

    #[test]
    fn an_offset_follows_the_receiver_that_has_no_clean_line_with_the_sign_of_its_end() {
        let offset =
            |quarters| vec![PhaseOffset { satellite: Satellite::parse(b"G05").unwrap(), band: Band::L2, quarters }];
        let mut receivers = Receivers::default();
        for _ in 0..5 {
            receivers.note(["A", "B"], minute(0.0), &[]);
            receivers.note(["A", "P"], minute(0.0), &offset(1));
        }
        let priors = |ends| receivers.priors(ends, minute(600.0));
        assert_eq!(priors(["B", "P"]).offsets, [(offset(1), 4.0)]);
        assert_eq!(priors(["P", "new"]).offsets, [(offset(-1), 4.0)]);
        assert_eq!(priors(["A", "B"]), Priors { clean_lines: 4, ..Priors::default() });
        assert_eq!(priors(["A", "new"]), Priors::default());
    }
}
