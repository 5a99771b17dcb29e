//! Tabulated orbits, and their interpolation.

use super::{GpsTime, Satellite};
use crate::Ecef;

/// Samples in one interpolating polynomial. At 15 minutes' spacing it is good to about a centimetre.
const NODES: usize = 10;

/// One line of a precise orbit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrbitSample {
    /// Whose it is.
    pub satellite: Satellite,
    /// When.
    pub time: GpsTime,
    /// Of the centre of mass.
    pub position: Ecef,
    /// The clock's offset in seconds, without the relativistic term.
    pub clock: Option<f64>,
}

/// The samples of one satellite around an instant.
pub(super) struct Window<'a> {
    samples: &'a [OrbitSample],
    /// How far the instant lies outside them, in steps.
    pub(super) overhang: f64,
}

impl<'a> Window<'a> {
    /// None without enough unbroken samples within one step of `time`. A day's file ends one step before midnight.
    pub(super) fn around(samples: &'a [OrbitSample], time: GpsTime) -> Option<Self> {
        let last_start = samples.len().checked_sub(NODES)?;
        let centred = samples.partition_point(|sample| sample.time < time).saturating_sub(NODES / 2);
        // Beside a gap, slide away from it.
        let shifts = (0..=NODES as isize / 2).flat_map(|shift| [shift, -shift]);
        shifts.map(|shift| centred.saturating_add_signed(shift).min(last_start)).find_map(|start| {
            let samples = &samples[start..start + NODES];
            let (first, last) = (samples[0].time, samples[NODES - 1].time);
            let step = (last - first) / (NODES - 1) as f64;
            let overhang = (first - time).max(time - last).max(0.0) / step;
            let unbroken = samples.windows(2).all(|pair| pair[1].time - pair[0].time <= 1810.0);
            (unbroken && overhang <= 1.01).then_some(Self { samples, overhang })
        })
    }

    /// Position and velocity by Lagrange's formula.
    pub(super) fn motion(&self, time: GpsTime) -> (Ecef, Ecef) {
        let ahead: [f64; NODES] = std::array::from_fn(|i| time - self.samples[i].time);
        let (mut position, mut velocity) = (Ecef::default(), Ecef::default());
        for (i, sample) in self.samples.iter().enumerate() {
            let (mut product, mut slope, mut divisor) = (1.0, 0.0, 1.0);
            for j in (0..NODES).filter(|&j| j != i) {
                slope = slope * ahead[j] + product;
                product *= ahead[j];
                divisor *= ahead[j] - ahead[i];
            }
            position = position + sample.position * (product / divisor);
            velocity = velocity + sample.position * (slope / divisor);
        }
        (position, velocity)
    }

    /// The clock on the straight line through the two nearest samples that have one.
    pub(super) fn clock(&self, time: GpsTime) -> Option<f64> {
        let mut known = self.samples.iter().filter_map(|sample| Some((time - sample.time, sample.clock?)));
        let mut pair = [known.next()?, known.next()?];
        for next in known {
            if next.0.abs() < pair[0].0.abs() {
                pair = [pair[1], next];
            }
        }
        let [(age, early), (later_age, late)] = pair;
        Some(early + (late - early) * age / (age - later_age))
    }
}
