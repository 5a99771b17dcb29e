//! Single differences between the two receivers, observed minus modelled, at every common epoch.

use std::ops::Range;

use undula_geodesy::gnss::{Band, Column, GpsTime, Recording, SPEED_OF_LIGHT, Satellite, Span, System, Track};

use super::glonass;
use super::signals::{self, Channel};
use crate::model::{Geometry, MASK, MAX_BANDS, Sightline};
use crate::numeric::median;

/// Faster data is thinned to about this many epochs: one in 15 s for a day, one a second for 100 minutes.
const MOST_EPOCHS: usize = 6000;

/// One satellite at one epoch. Missing values are NaN.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) epoch: u32,
    /// Of either receiver, on each band.
    pub(super) flags: [u8; MAX_BANDS],
    pub(super) sin_elevation: f32,
    /// The stretch of unbroken phase that each band belongs to, once slips have been found.
    pub(super) arcs: [Option<u32>; MAX_BANDS],
    /// In metres.
    pub(super) phase: [f64; MAX_BANDS],
    pub(super) code: [f64; MAX_BANDS],
}

/// One satellite at every epoch.
pub(super) struct Series {
    pub(super) satellite: Satellite,
    pub(super) bands: Vec<Band>,
    pub(super) sightline: Sightline,
    pub(super) samples: Vec<Sample>,
}

pub(super) struct Differences {
    /// Of each epoch, in seconds from the start.
    pub(super) times: Vec<f64>,
    /// The usual step between them.
    pub(super) interval: f64,
    pub(super) series: Vec<Series>,
}

/// The pairs of epochs within `span` that are each other's nearest, and whose tags agree give or take the drift of a
/// free-running clock.
pub(crate) fn common_epochs(recordings: [&Recording; 2], span: Span) -> Vec<[usize; 2]> {
    // In seconds. A satellite's clock keeps to its model for one, except while it was dithered, until May 2000.
    let drift = if span.start.days_since_j2000() < 123.0 { 0.1 } else { 0.9 };
    let [from, to] = recordings.map(|recording| &recording.times);
    let (mut pairs, mut rest) = (Vec::new(), recordings[1].epochs_within(span.widened(drift)));
    for epoch in recordings[0].epochs_within(span) {
        let apart = |other: usize| (to[other] - from[epoch]).abs();
        while rest.len() > 1 && apart(rest.start + 1) <= apart(rest.start) {
            rest.start += 1;
        }
        let is_nearest =
            |other: usize| from.get(epoch + 1).is_none_or(|&next| (to[other] - next).abs() >= apart(other));
        if !rest.is_empty() && apart(rest.start) < drift && is_nearest(rest.start) {
            pairs.push([epoch, rest.start]);
            rest.start += 1;
        }
    }
    let stride = pairs.len().div_ceil(MOST_EPOCHS).max(1);
    pairs.into_iter().step_by(stride).collect()
}

/// What both receivers have of one satellite.
struct Shared<'a> {
    satellite: Satellite,
    bands: Vec<Band>,
    /// Its wavelengths over its bands'.
    wavelength_factor: f64,
    /// The common epoch, and its row in each track.
    rows: Vec<(usize, [usize; 2])>,
    phases: Vec<Option<[&'a Column; 2]>>,
    codes: Vec<Option<[&'a Column; 2]>>,
    sightline: Sightline,
}

pub(super) fn form(
    recordings: [&Recording; 2],
    epochs: &[[usize; 2]],
    start: GpsTime,
    geometry: &Geometry,
) -> Differences {
    let tags: [Vec<f64>; 2] =
        [0, 1].map(|end| epochs.iter().map(|pair| recordings[end].times[pair[end]] - start).collect());
    let ranges: [Range<usize>; 2] = [0, 1].map(|end| epochs[0][end]..epochs[epochs.len() - 1][end] + 1);
    let mut shared = Vec::new();
    for &system in System::USED {
        let channels = signals::choose(recordings, &ranges, system);
        let tracks = recordings[0].tracks.iter().filter(|track| track.satellite.system == system);
        let pairs = tracks.filter_map(|track| Some([track, recordings[1].track(track.satellite)?]));
        shared.extend(pairs.filter_map(|tracks| Shared::new(tracks, &channels, epochs, &tags[0], geometry)));
    }
    let clocks = [0, 1].map(|end| receiver_clock(&shared, end, &tags));
    let series = shared.into_iter().map(|one| one.differences(&tags, &clocks)).collect();
    let [times, _] = tags;
    let interval = median(&mut times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()).unwrap_or(1.0);
    Differences { times, interval, series }
}

/// How far one receiver's clock is ahead at each epoch, in seconds, from its codes. NaN without any.
///
/// A satellite's range changes by up to 900 m a second, so the instant of each measurement must be known to a
/// microsecond. Taking it from the codes follows clock jumps and drifting tags, however the receiver applies them.
fn receiver_clock(shared: &[Shared], end: usize, tags: &[Vec<f64>; 2]) -> Vec<f64> {
    let width = shared.len();
    let (mut offsets, mut counts) = (vec![0.0; tags[end].len() * width], vec![0; tags[end].len()]);
    for one in shared {
        for &(epoch, rows) in &one.rows {
            let code = one.codes.iter().flatten().map(|pair| pair[end].values[rows[end]]).find(|code| !code.is_nan());
            let offset = |code: f64, guess: f64| {
                Some(
                    (code - one.sightline.range(end, tags[0][epoch], tags[end][epoch] - guess)?)
                        * (1.0 / SPEED_OF_LIGHT),
                )
            };
            if let Some(offset) = code.and_then(|code| offset(code, offset(code, 0.0)?)) {
                offsets[epoch * width + counts[epoch]] = offset;
                counts[epoch] += 1;
            }
        }
    }
    let middle = |(epoch, count): (usize, &usize)| median(&mut offsets[epoch * width..][..*count]).unwrap_or(f64::NAN);
    counts.iter().enumerate().map(middle).collect()
}

impl<'a> Shared<'a> {
    fn new(
        tracks: [&'a Track; 2],
        channels: &[Channel],
        epochs: &[[usize; 2]],
        times: &[f64],
        geometry: &Geometry,
    ) -> Option<Self> {
        let columns = |observables: [_; 2]| {
            let find = |end: usize| tracks[end].columns.iter().find(|column| column.observable == observables[end]);
            Some([find(0)?, find(1)?])
        };
        let phases: Vec<_> = channels.iter().map(|channel| columns(channel.phase)).collect();
        phases.iter().flatten().next()?;
        // Between two makes of receiver, each GLONASS satellite's code has a delay of its own.
        let is_glonass = tracks[0].satellite.system == System::Glonass;
        let codes = channels.iter().map(|channel| channel.code.filter(|_| !is_glonass).and_then(columns)).collect();

        let mut next = [0, 1].map(|end| tracks[end].rows(&(epochs[0][end]..usize::MAX)).start);
        let mut rows = Vec::new();
        for (epoch, pair) in epochs.iter().enumerate() {
            let mut has = |end: usize| {
                let rest = &tracks[end].epochs[next[end]..];
                next[end] += rest.iter().take_while(|&&other| (other as usize) < pair[end]).count();
                tracks[end].epochs.get(next[end]) == Some(&(pair[end] as u32))
            };
            if has(0) && has(1) {
                rows.push((epoch, next));
            }
        }
        let (first, last) = (rows.first()?.1, rows.last()?.1);
        let of_end = |end: usize| glonass::wavelength_factor(tracks[end], first[end]..last[end] + 1);
        let wavelength_factor = if is_glonass { of_end(0).filter(|&own| of_end(1) == Some(own))? } else { 1.0 };
        let (satellite, bands) = (tracks[0].satellite, channels.iter().map(|channel| channel.band).collect::<Vec<_>>());
        let sightline = geometry.sightline(satellite, &bands, rows.iter().map(|row| times[row.0]));
        Some(Self { satellite, bands, wavelength_factor, rows, phases, codes, sightline })
    }

    fn differences(self, tags: &[Vec<f64>; 2], clocks: &[Vec<f64>; 2]) -> Series {
        let mut samples = Vec::with_capacity(self.rows.len());
        for &(epoch, [from, to]) in &self.rows {
            let anchor = tags[0][epoch];
            let range = |end: usize| self.sightline.range(end, anchor, tags[end][epoch] - clocks[end][epoch]);
            let sin_elevation = self.sightline.sin_elevation(anchor).filter(|&sin| sin >= MASK);
            let (Some(sin_elevation), Some(from_range), Some(to_range)) = (sin_elevation, range(0), range(1)) else {
                continue;
            };
            let modelled = to_range - from_range;
            let mut sample = Sample {
                epoch: epoch as u32,
                flags: [0; MAX_BANDS],
                sin_elevation: sin_elevation as f32,
                arcs: [None; MAX_BANDS],
                phase: [f64::NAN; MAX_BANDS],
                code: [f64::NAN; MAX_BANDS],
            };
            for (slot, band) in self.bands.iter().enumerate() {
                if let Some([a, b]) = self.phases[slot] {
                    sample.phase[slot] =
                        (b.values[to] - a.values[from]) * (band.wavelength() * self.wavelength_factor) - modelled;
                    sample.flags[slot] = a.flags[from] | b.flags[to];
                }
                if let Some([a, b]) = self.codes[slot] {
                    let clock = (clocks[1][epoch] - clocks[0][epoch]) * SPEED_OF_LIGHT;
                    sample.code[slot] = b.values[to] - a.values[from] - modelled - clock;
                }
            }
            if sample.phase.iter().any(|phase| !phase.is_nan()) {
                samples.push(sample);
            }
        }
        Series { satellite: self.satellite, bands: self.bands, sightline: self.sightline, samples }
    }
}
