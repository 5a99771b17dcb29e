//! Normal points: the mean of each satellite's unbroken phase in each of a few dozen bins of time.

use std::collections::BTreeMap;

use undula_geodesy::gnss::{Band, Satellite, System};

use super::differences::{Differences, Sample, Series};
use super::slips::Continuity;
use crate::model::{MAX_BANDS, Terms};
use crate::numeric::median;

/// The most arcs that are used, the longest first. A day of four systems on three bands has about 500.
const MOST_ARCS: usize = 900;

/// The most points whose covariance is one block. Only a satellite that never sets has more.
const LONGEST_PASS: usize = 48;

/// A code this far from the others of its band, in metres, is a blunder.
const WILD_CODE: f64 = 40.0;

/// One satellite's mean single differences over some epochs, observed minus modelled, in metres.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub(crate) bin: usize,
    /// The mean time, and the length of time that it stands for.
    pub(crate) time: f64,
    pub(crate) duration: f64,
    /// From the mean time of all its bin's epochs.
    pub(crate) off_centre: f64,
    pub(crate) terms: Terms,
    /// On each band, the ambiguity's index and the value.
    pub(crate) phase: [Option<(usize, f64)>; MAX_BANDS],
    pub(crate) code: [Option<f64>; MAX_BANDS],
}

/// One satellite's points from its rising to its setting.
#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub(crate) satellite: Satellite,
    pub(crate) bands: Vec<Band>,
    pub(crate) points: Vec<Point>,
}

/// The unknown number of cycles in one arc.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ambiguity {
    pub(crate) satellite: Satellite,
    pub(crate) band: Band,
    /// Two with the same family differ by a whole number. BeiDou's geostationary satellites are a family of their
    /// own, because makers of receivers disagree on them by half a cycle. GLONASS has none, since each of its
    /// satellites has its own wavelength and its own delay in the receiver.
    pub(crate) family: Option<(u32, System, bool, Band)>,
    /// How much data there is to tell it by.
    pub(crate) strength: f64,
}

/// All that the estimator needs of a line.
#[derive(Clone, Debug)]
pub(crate) struct Reduced {
    pub(crate) passes: Vec<Pass>,
    pub(crate) ambiguities: Vec<Ambiguity>,
    pub(crate) bins: usize,
    pub(crate) bin_seconds: f64,
    /// For each bin, the time from which its epochs count.
    pub(crate) bin_starts: Vec<f64>,
    /// The times at which many satellites' phase broke off at once, the worst first.
    pub(crate) breaks: Vec<f64>,
    /// The time of the last epoch.
    pub(crate) seconds: f64,
    pub(crate) slips: usize,
    /// The common epochs at which two or more satellites had phase and an orbit.
    pub(crate) used_epochs: Vec<usize>,
    /// Whether any satellite that both ends tracked had an orbit and stood above the mask.
    pub(crate) has_orbits: bool,
}

impl Reduced {
    /// Whether it lasts over six hours.
    pub(crate) fn is_long(&self) -> bool {
        self.seconds > 6.0 * 3600.0
    }
}

/// A run of epochs that share one clock parameter.
struct Bin {
    epochs: usize,
    time_sum: f64,
}

pub(super) fn average(differences: &Differences, continuity: &Continuity) -> Reduced {
    let Differences { times, interval, series } = differences;
    let seconds = times[times.len() - 1];
    // Bins of 2 minutes in half an hour, and of 20 in a day.
    let bin_seconds = (seconds + interval) / (15.0 * ((seconds + interval) / 1800.0).powf(0.405)).round().max(2.0);
    let (bins, bin_of_epoch) = bins(times, *interval, bin_seconds, &continuity.segments);

    let mut lengths: Vec<usize> = continuity.arcs.iter().map(|arc| arc.samples).collect();
    lengths.sort_unstable_by(|a, b| b.cmp(a));
    let shortest =
        ((bin_seconds.min(600.0) / interval) as usize).max(2).max(lengths.get(MOST_ARCS).map_or(0, |n| n + 1));
    let usable =
        |sample: &Sample| sample.arcs.map(|arc| arc.filter(|&arc| continuity.arcs[arc as usize].samples >= shortest));

    let mut passes = Vec::new();
    for one in series {
        let samples: Vec<&Sample> = one.samples.iter().filter(|sample| usable(sample) != [None; MAX_BANDS]).collect();
        let bin = |sample: &Sample| bin_of_epoch[sample.epoch as usize];
        let points = samples.chunk_by(|a, b| bin(a) == bin(b)).filter_map(|in_bin| {
            // All bands are averaged over the same epochs, so that the ionosphere still cancels between them.
            let runs = in_bin.chunk_by(|a, b| usable(a) == usable(b));
            let arcs = usable(runs.max_by_key(|run| run.len() * usable(run[0]).iter().flatten().count())?[0]);
            let has_all =
                |sample: &&Sample| arcs.iter().zip(sample.arcs).all(|(&arc, own)| arc.is_none() || arc == own);
            let run: Vec<&Sample> = in_bin.iter().copied().filter(has_all).collect();
            Some(point(one, &run, arcs, (bin(run[0]), &bins[bin(run[0])]), differences))
        });
        let points: Vec<Point> = points.collect();
        for pass in points.chunk_by(|a, b| b.time - a.time < 3600.0 + bin_seconds) {
            let pieces = pass.chunks(pass.len().div_ceil(pass.len().div_ceil(LONGEST_PASS)));
            passes.extend(pieces.map(|points| Pass {
                satellite: one.satellite,
                bands: one.bands.clone(),
                points: points.to_vec(),
            }));
        }
    }
    let start = |bin: &Bin| (bin.time_sum / bin.epochs as f64) - bin.epochs as f64 * interval / 2.0;
    let bin_starts: Vec<f64> = number_bins(&mut passes).into_iter().map(|bin| start(&bins[bin])).collect();
    centre_codes(&mut passes);
    let ambiguities = number_ambiguities(&mut passes, series, continuity);
    let used_epochs = (0..times.len()).filter(|&epoch| continuity.segments[epoch].is_some()).collect();
    let has_orbits = series.is_empty() || series.iter().any(|one| !one.samples.is_empty());
    let (bins, slips, breaks) = (bin_starts.len(), continuity.slips, continuity.breaks());
    Reduced { passes, ambiguities, bins, bin_seconds, bin_starts, breaks, seconds, slips, used_epochs, has_orbits }
}

/// The bins, and the bin of each epoch that is used.
fn bins(times: &[f64], interval: f64, width: f64, segments: &[Option<u32>]) -> (Vec<Bin>, Vec<usize>) {
    let (mut bins, mut of_epoch, mut last) = (Vec::new(), vec![0; times.len()], None);
    for (epoch, (&time, segment)) in
        times.iter().zip(segments).enumerate().filter(|(_, (_, segment))| segment.is_some())
    {
        let key = Some((segment, ((time + interval / 2.0) / width) as usize));
        if std::mem::replace(&mut last, key) != key {
            bins.push(Bin { epochs: 0, time_sum: 0.0 });
        }
        of_epoch[epoch] = bins.len() - 1;
        bins[of_epoch[epoch]].epochs += 1;
        bins[of_epoch[epoch]].time_sum += time;
    }
    (bins, of_epoch)
}

fn point(
    series: &Series,
    run: &[&Sample],
    arcs: [Option<u32>; MAX_BANDS],
    (index, bin): (usize, &Bin),
    differences: &Differences,
) -> Point {
    let times: Vec<f64> = run.iter().map(|sample| differences.times[sample.epoch as usize]).collect();
    let (count, terms) = (run.len() as f64, series.sightline.mean_terms(&times));
    let time = times.iter().sum::<f64>() / count;
    let phase = std::array::from_fn(|slot| {
        let (arc, first) = (arcs[slot]?, run[0].phase[slot]);
        let mean = first + run.iter().map(|sample| sample.phase[slot] - first).sum::<f64>() / count;
        Some((arc as usize, mean - terms.phase_centre[slot]))
    });
    // The clock that was taken from the codes is rough, and drops out only of points with all of a bin's epochs.
    let code = std::array::from_fn(|slot| {
        let mean = run.iter().map(|sample| sample.code[slot]).sum::<f64>() / count;
        (run.len() == bin.epochs && mean.is_finite()).then_some(mean)
    });
    let off_centre = time - bin.time_sum / bin.epochs as f64;
    Point { bin: index, time, duration: count * differences.interval, off_centre, terms, phase, code }
}

/// Drops the points that are alone in their bin, and numbers the bins that are left. Returns their old numbers.
fn number_bins(passes: &mut Vec<Pass>) -> Vec<usize> {
    let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
    passes.iter().flat_map(|pass| &pass.points).for_each(|point| *counts.entry(point.bin).or_default() += 1);
    let kept: Vec<usize> = counts.into_iter().filter(|&(_, count)| count > 1).map(|(bin, _)| bin).collect();
    for pass in passes.iter_mut() {
        pass.points.retain_mut(|point| kept.binary_search(&point.bin).map(|bin| point.bin = bin).is_ok());
    }
    passes.retain(|pass| !pass.points.is_empty());
    kept
}

/// Takes the receivers' delays out of the codes, roughly, and drops the wild ones.
fn centre_codes(passes: &mut [Pass]) {
    for system in passes.chunk_by_mut(|a, b| a.satellite.system == b.satellite.system) {
        for slot in 0..MAX_BANDS {
            let mut codes: Vec<f64> =
                system.iter().flat_map(|pass| &pass.points).filter_map(|one| one.code[slot]).collect();
            let Some(delay) = median(&mut codes) else { continue };
            for point in system.iter_mut().flat_map(|pass| &mut pass.points) {
                point.code[slot] = point.code[slot].map(|code| code - delay).filter(|code| code.abs() < WILD_CODE);
            }
        }
    }
}

/// Numbers the arcs that have points, and takes whole cycles out of each until it starts near zero.
fn number_ambiguities(passes: &mut [Pass], series: &[Series], continuity: &Continuity) -> Vec<Ambiguity> {
    let (mut ambiguities, mut known) = (Vec::new(), BTreeMap::new());
    for point in passes.iter_mut().flat_map(|pass| &mut pass.points) {
        for (index, phase) in point.phase.iter_mut().flatten() {
            let arc = continuity.arcs[*index];
            let (satellite, band) = (series[arc.series].satellite, series[arc.series].bands[arc.slot]);
            let &mut (number, whole) = known.entry(*index).or_insert_with(|| {
                let family = (arc.segment, satellite.system, satellite.is_beidou_geostationary(), band);
                let family = (!arc.half_cycle && satellite.system != System::Glonass).then_some(family);
                ambiguities.push(Ambiguity { satellite, band, family, strength: 0.0 });
                (ambiguities.len() - 1, (*phase / band.wavelength()).round() * band.wavelength())
            });
            ambiguities[number].strength += point.duration * point.terms.sin_elevation;
            (*index, *phase) = (number, *phase - whole);
        }
    }
    ambiguities
}
