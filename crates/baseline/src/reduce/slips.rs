//! Finds cycle slips, and splits the phase into unbroken arcs.
//!
//! Between epochs, a single difference less its model changes only by the receivers' clocks, which all satellites
//! share, and by a little atmosphere. So the clock is the change that most satellites agree on, and a slip is
//! a change beyond it. This sees every slip of half a cycle or more, on one band or on all alike.

use undula_geodesy::gnss::{Band, Column};

use super::differences::{Differences, Sample};
use crate::model::MAX_BANDS;
use crate::numeric::median;

/// The longest gap that an arc can bridge, in seconds.
const LONGEST_GAP: f64 = 300.0;

/// Changes in metres. Below the first on every band, nothing has slipped; half a cycle is 0.095 or more.
const QUIET: f64 = 0.05;
/// On a lone band.
const ONE_BAND: f64 = 0.07;
/// Free of the ionosphere, where one cycle on both L1 and L2 is 0.107.
const IONOSPHERE_FREE: f64 = 0.06;
/// Between two bands. Slips that the last test misses, such as 3 cycles on L1 with 4 on L2, give 0.35 or more.
const GEOMETRY_FREE: f64 = 0.15;

/// Epochs that may be passed over as faulty before the clock is taken to be lost.
const PATIENCE: usize = 2;

/// One satellite's unbroken phase on one band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub(super) series: usize,
    pub(super) slot: usize,
    pub(super) segment: u32,
    pub(super) samples: usize,
    /// Whether its ambiguity may be a half-integer.
    pub(super) half_cycle: bool,
}

pub(super) struct Continuity {
    /// For each epoch that is used: the stretch in which the clock was followed without a break.
    pub(super) segments: Vec<Option<u32>>,
    pub(super) arcs: Vec<Arc>,
    pub(super) slips: usize,
    /// Each time at which three satellites or more broke off, with their share of all.
    breaks: Vec<(f64, f64)>,
}

impl Continuity {
    /// The times at which over a third of the satellites broke off, the worst first.
    pub(super) fn breaks(&self) -> Vec<f64> {
        let mut breaks: Vec<_> = self.breaks.iter().filter(|(_, share)| 3.0 * share > 1.0).collect();
        breaks.sort_by(|a, b| b.1.total_cmp(&a.1));
        breaks.into_iter().map(|(time, _)| *time).collect()
    }
}

/// Where an arc was last seen.
#[derive(Clone, Copy)]
struct Tip {
    arc: u32,
    time: f64,
    /// Less the clock.
    phase: f64,
}

#[derive(Clone, Copy, Default)]
struct Tracker {
    next_sample: usize,
    tips: [Option<Tip>; MAX_BANDS],
    /// The arcs before the last slip, which go on if that was only a spike.
    former: [Option<Tip>; MAX_BANDS],
}

/// The change on each band that can be compared, with the band's ionosphere factor.
#[derive(Clone, Copy, Default)]
struct Changes {
    values: [(f64, f64); MAX_BANDS],
    count: usize,
}

impl Changes {
    fn since(tips: &[Option<Tip>; MAX_BANDS], sample: &Sample, bands: &[Band], earliest: f64) -> Self {
        let mut changes = Self::default();
        for ((tip, phase), band) in tips.iter().zip(sample.phase).zip(bands) {
            if let Some(tip) = tip.filter(|tip| tip.time >= earliest && !phase.is_nan()) {
                changes.values[changes.count] = (phase - tip.phase, band.ionosphere_factor());
                changes.count += 1;
            }
        }
        changes
    }

    /// What this satellite says that the clock is.
    fn clock(&self) -> Option<f64> {
        let (first, others) = self.values[..self.count].split_first()?;
        Some(others.iter().find_map(|other| ionosphere_free(*first, *other)).unwrap_or(first.0))
    }

    /// A receiver's own flag only tightens the test, since some set it freely and some never do.
    fn slipped(&self, clock: f64, flagged: bool) -> bool {
        let values = &self.values[..self.count];
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max((value.0 - clock).abs()));
        match values {
            _ if largest < QUIET => false,
            _ if flagged => true,
            [first, others @ ..] if !others.is_empty() => others.iter().any(|other| {
                let beyond_clock = ionosphere_free(*first, *other).unwrap_or(other.0) - clock;
                beyond_clock.abs() > IONOSPHERE_FREE || (first.0 - other.0).abs() > GEOMETRY_FREE
            }),
            _ => largest > ONE_BAND,
        }
    }
}

/// None for bands too close to tell the ionosphere by.
fn ionosphere_free((a, a_factor): (f64, f64), (b, b_factor): (f64, f64)) -> Option<f64> {
    ((b_factor - a_factor).abs() > 0.4).then(|| a + (a - b) * a_factor / (b_factor - a_factor))
}

/// Marks each sample with its arcs, and takes the clock out of its phase.
pub(super) fn find(differences: &mut Differences) -> Continuity {
    let Differences { times, interval, series } = differences;
    let longest_gap = LONGEST_GAP.max(2.5 * *interval);
    let mut found = Continuity { segments: vec![None; times.len()], arcs: Vec::new(), slips: 0, breaks: Vec::new() };
    let mut trackers = vec![Tracker::default(); series.len()];
    let (mut segment, mut failures) = (0, PATIENCE);
    let (mut present, mut votes, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
    for (epoch, &time) in times.iter().enumerate() {
        present.clear();
        votes.clear();
        for (index, (one, tracker)) in series.iter().zip(&mut trackers).enumerate() {
            let row = tracker.next_sample;
            let Some(sample) = one.samples.get(row).filter(|sample| sample.epoch as usize == epoch) else { continue };
            tracker.next_sample += 1;
            let changes = Changes::since(&tracker.tips, sample, &one.bands, time - longest_gap);
            votes.extend(changes.clock().map(|clock| (clock, f64::from(sample.sin_elevation).powi(2))));
            present.push((index, row, changes));
        }
        if present.len() < 2 {
            continue;
        }
        let clock = consensus(&votes, &mut scratch);
        if clock.is_none() {
            if failures < PATIENCE && !votes.is_empty() {
                failures += 1;
                continue;
            }
            segment += 1;
            trackers.iter_mut().for_each(|one| *one = Tracker { next_sample: one.next_sample, ..Tracker::default() });
        }
        (failures, found.segments[epoch]) = (0, Some(segment));
        let slips_before = found.slips;
        for &(index, row, changes) in &present {
            let (one, tracker) = (&mut series[index], &mut trackers[index]);
            let sample = &mut one.samples[row];
            let flagged = sample.flags.iter().any(|flags| flags & Column::LOST_LOCK != 0);
            if let Some(clock) = clock.filter(|&clock| changes.slipped(clock, flagged)) {
                let resumed = Changes::since(&tracker.former, sample, &one.bands, time - longest_gap);
                let recent = tracker.former.iter().flatten().any(|tip| time - tip.time < 3.5 * *interval);
                if recent && resumed.count > 0 && !resumed.slipped(clock, true) {
                    tracker.tips = std::mem::take(&mut tracker.former);
                } else {
                    tracker.former = std::mem::take(&mut tracker.tips);
                    found.slips += 1;
                }
            }
            for slot in 0..MAX_BANDS {
                if sample.phase[slot].is_nan() {
                    continue;
                }
                let half_cycle = sample.flags[slot] & Column::HALF_CYCLE != 0;
                let tip = tracker.tips[slot].filter(|tip| tip.time >= time - longest_gap);
                let arc = tip.map(|tip| tip.arc).filter(|&arc| found.arcs[arc as usize].half_cycle == half_cycle);
                let arc = arc.unwrap_or_else(|| {
                    found.arcs.push(Arc { series: index, slot, segment, samples: 0, half_cycle });
                    found.arcs.len() as u32 - 1
                });
                found.arcs[arc as usize].samples += 1;
                sample.phase[slot] -= clock.unwrap_or(0.0);
                sample.arcs[slot] = Some(arc);
                tracker.tips[slot] = Some(Tip { arc, time, phase: sample.phase[slot] });
            }
        }
        let broken = if clock.is_none() && segment > 1 { present.len() } else { found.slips - slips_before };
        if broken >= 3 {
            found.breaks.push((time - *interval / 2.0, broken as f64 / present.len() as f64));
        }
    }
    found
}

/// The weighted mean of the largest set of votes that agree: three or more, or else both of two.
fn consensus(votes: &[(f64, f64)], scratch: &mut Vec<f64>) -> Option<f64> {
    let near = |centre: f64| votes.iter().filter(move |vote| (vote.0 - centre).abs() < QUIET);
    scratch.clear();
    scratch.extend(votes.iter().map(|vote| vote.0));
    let mut centre = median(scratch)?;
    if 2 * near(centre).count() <= votes.len() {
        centre = scratch.iter().copied().max_by_key(|&centre| near(centre).count())?;
    }
    let (sum, weight) =
        near(centre).fold((0.0, 0.0), |sums, vote| (sums.0 + (vote.0 - centre) * vote.1, sums.1 + vote.1));
    (near(centre).count() >= votes.len().clamp(2, 3)).then(|| centre + sum / weight)
}
