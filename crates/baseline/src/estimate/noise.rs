//! The errors of one satellite's single differences.
//!
//! Each source is a Gauss-Markov process, independent between satellites. The sizes here are only
//! where the estimation starts, and what it falls back on where the data say little.

use undula_geodesy::LocalFrame;
use undula_geodesy::gnss::Band;

use super::Motion;
use crate::reduce::Point;

/// What is known of a line before it is solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub(crate) kilometres: f64,
    /// The local axes at `to`.
    pub(crate) frame: LocalFrame,
    /// The modelled wet delay overhead at each end, in metres.
    pub(crate) wet_zenith: [f64; 2],
    /// Of each coordinate of `from`.
    pub(crate) base_sigma: f64,
    /// Whether the antennas' patterns are known, or cancel.
    pub(crate) antennas_known: bool,
    /// Whether the ocean's loading is in the model.
    pub(crate) loading_known: bool,
    /// A move whose size is to be estimated.
    pub(crate) motion: Option<Motion>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// Tracking noise and far reflections.
    PhaseNoise,
    /// Near reflections and errors of the antenna patterns.
    Multipath,
    /// Water vapour that the zenith delay and its gradients do not describe.
    Turbulence,
    /// The same, in masses of air that stay for hours.
    Weather,
    Orbit,
    /// Travelling disturbances.
    FastIonosphere,
    /// Gradients across the line.
    SlowIonosphere,
    CodeNoise,
    /// A satellite's delay that differs between two makes of receiver or two tracking modes.
    CodeBias,
}

pub(super) const SOURCES: [Source; 9] = [
    Source::PhaseNoise,
    Source::Multipath,
    Source::Turbulence,
    Source::Weather,
    Source::Orbit,
    Source::FastIonosphere,
    Source::SlowIonosphere,
    Source::CodeNoise,
    Source::CodeBias,
];

impl Source {
    /// The covariance between the points of a process of its kind and of unit size, row by row.
    pub(super) fn correlations(self, points: &[Point]) -> Vec<f64> {
        match self {
            Self::Weather | Self::Orbit | Self::SlowIonosphere => second_order(points, self.memory()),
            _ => first_order(points, self.memory()),
        }
    }

    /// The correlation time, in seconds.
    fn memory(self) -> f64 {
        match self {
            Self::PhaseNoise | Self::CodeNoise => 40.0,
            Self::Multipath => 1200.0,
            Self::Turbulence => 400.0,
            Self::FastIonosphere => 900.0,
            Self::Orbit => 7200.0,
            Self::Weather => 2400.0,
            Self::SlowIonosphere => 3600.0,
            Self::CodeBias => 30_000.0,
        }
    }

    /// How strongly it enters one band's code or phase.
    pub(super) fn gain(self, band: Band, is_code: bool) -> f64 {
        match (self, is_code) {
            (Self::FastIonosphere | Self::SlowIonosphere, true) => band.ionosphere_factor(),
            (Self::FastIonosphere | Self::SlowIonosphere, false) => -band.ionosphere_factor(),
            (Self::CodeNoise | Self::CodeBias, true) | (Self::Turbulence | Self::Weather | Self::Orbit, false) => 1.0,
            (Self::PhaseNoise | Self::Multipath, false) => 1.0,
            _ => 0.0,
        }
    }

    /// Whether all signals of a satellite have the one error, rather than each its own.
    pub(super) fn is_shared(self) -> bool {
        !matches!(self, Self::PhaseNoise | Self::Multipath | Self::CodeNoise | Self::CodeBias)
    }

    /// Its usual size at a point, in metres.
    pub(super) fn sigma(self, point: &Point, conditions: &Conditions) -> f64 {
        let (terms, length) = (&point.terms, conditions.kilometres);
        let lowness = (0.5 + 0.5 / terms.sin_elevation.powi(2)).sqrt();
        let [wet, obliquity] = [terms.wet, terms.obliquity].map(|[from, to]| (from + to) / 2.0);
        match self {
            Self::PhaseNoise => 0.002 * lowness,
            Self::Multipath => lowness * if conditions.antennas_known { 0.0006 } else { 0.002 },
            Self::Turbulence => 0.003 * weather_apart(length, 20.0) * wet,
            Self::Weather => 0.002 * weather_apart(length, 20.0) * wet,
            Self::Orbit => terms.orbit_sigma * length / 22_000.0,
            Self::FastIonosphere => 0.0005 * length / (1.0 + length / 150.0) * obliquity,
            Self::SlowIonosphere => 0.001 * length / (1.0 + length / 1500.0) * obliquity,
            Self::CodeNoise => 0.35 * lowness,
            Self::CodeBias => 0.2,
        }
    }
}

/// How much of the weather of a given size, in kilometres, differs between two ends: from 0 to 1.
pub(super) fn weather_apart(kilometres: f64, size: f64) -> f64 {
    (kilometres / (kilometres + size)).sqrt()
}

/// A second-order Gauss-Markov process is smooth, so its rate of change tells its size. That is what lets a short
/// session sense a large steady ionosphere, which it cannot see directly until its ambiguities are fixed.
fn second_order(points: &[Point], memory: f64) -> Vec<f64> {
    let decays: Vec<f64> = points.windows(2).map(|pair| ((pair[0].time - pair[1].time) / memory).exp()).collect();
    let (count, mut matrix) = (points.len(), vec![1.0; points.len() * points.len()]);
    for i in 0..count {
        let mut decay = 1.0;
        for j in i + 1..count {
            decay *= decays[j - 1];
            let correlation = (1.0 + (points[j].time - points[i].time) / memory) * decay;
            (matrix[i * count + j], matrix[j * count + i]) = (correlation, correlation);
        }
    }
    matrix
}

/// The covariance of a first-order process's means over the points' stretches of time.
fn first_order(points: &[Point], memory: f64) -> Vec<f64> {
    let count = points.len();
    let mut matrix = vec![0.0; count * count];
    let lengths: Vec<f64> = points.iter().map(|point| point.duration / memory).collect();
    // Each mean's covariance with the process at either end of its stretch.
    let edges: Vec<f64> = lengths.iter().map(|&length| -(-length).exp_m1() / length).collect();
    let gaps = points.windows(2).map(|pair| pair[1].time - pair[0].time - (pair[0].duration + pair[1].duration) / 2.0);
    let decays: Vec<f64> = gaps.map(|gap| (-gap.max(0.0) / memory).exp()).collect();
    for i in 0..count {
        matrix[i * count + i] = 2.0 * (1.0 - edges[i]) / lengths[i];
        let mut reach = edges[i];
        for j in i + 1..count {
            reach *= decays[j - 1];
            (matrix[i * count + j], matrix[j * count + i]) = (reach * edges[j], reach * edges[j]);
            reach *= 1.0 - edges[j] * lengths[j];
            // Products of such remnants would be subnormal, and very slow.
            if reach < 1e-12 {
                break;
            }
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Terms;

    #[test]
    fn covariances_of_means_equal_the_double_sum_over_their_seconds() {
        let stretches = [(0, 120), (120, 150), (200, 500)];
        let points = stretches.map(|(start, end)| Point {
            bin: 0,
            time: f64::from(start + end) / 2.0,
            duration: f64::from(end - start),
            off_centre: 0.0,
            terms: Terms::default(),
            phase: [None; 3],
            code: [None; 3],
        });
        for (index, found) in first_order(&points, 100.0).into_iter().enumerate() {
            let ((a, b), (c, d)) = (stretches[index / 3], stretches[index % 3]);
            let sum: f64 = (a..b).flat_map(|s| (c..d).map(move |t| (-f64::from(s - t).abs() / 100.0).exp())).sum();
            assert!((found - sum / f64::from((b - a) * (d - c))).abs() < 2e-4);
        }
    }
}
