//! The unknowns, what is believed of them beforehand, and the observation equations.
//!
//! In order: the vector, the position of `from`, any move, the processes, a phase clock and a code clock for each bin,
//! a code delay for each band of each system, and the ambiguities in cycles.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use undula_geodesy::gnss::{Band, System};
use undula_geodesy::{Ecef, LocalFrame};

use super::motion::{FARTHEST, Motion};
use super::noise::{Conditions, Source, weather_apart};
use crate::reduce::{Pass, Point, Reduced};

/// Loose bounds on the clocks and delays, in metres. They only give the single differences a datum.
const PHASE_CLOCK_SIGMA: f64 = 3.0;
const CODE_CLOCK_SIGMA: f64 = 30.0;

/// The speed of the M2 tide, in radians a second.
const M2: f64 = 1.405_189e-4;

/// The share of the ocean's loading that a BLQ file leaves. Eleven waves miss the IERS's test case by a tenth, and
/// the ocean models err by as much again.
const LOADING_LEFT: f64 = 0.2;

/// What a process describes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Effect {
    /// The wet delay overhead, `to` minus `from`.
    WetDifference,
    /// The wet delay that both ends share. It shows on long lines, whose ends see a satellite at different heights.
    WetCommon,
    /// The troposphere's tilt to the east (0) or the north (1), `to` minus `from`.
    GradientDifference(usize),
    GradientCommon(usize),
    IonosphereDifference,
    IonosphereCommon,
    /// The receivers' delay on one band, as it drifts with their temperature.
    Drift(Band),
    /// The ocean tide's loading of the crust, `to` minus `from`: along a direction, with a phase in the M2 wave.
    Loading(Ecef, f64),
}

/// A Gauss-Markov process that all satellites share, as values at even steps joined by straight lines.
#[derive(Clone, Debug)]
pub(super) struct Process {
    effect: Effect,
    pub(super) nodes: Range<usize>,
    step: f64,
    /// Between neighbouring nodes.
    correlation: f64,
    sigma: f64,
    /// The source whose estimated size hints at its own.
    pub(super) akin: Option<Source>,
}

impl Process {
    /// The non-zero terms of the inverse of its nodes' covariance.
    pub(super) fn precision(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (first, rho, weight) = (self.nodes.start, self.correlation, self.sigma.powi(-2));
        let link = weight / (1.0 - rho * rho);
        let links = self.nodes.clone().skip(1).flat_map(move |i| {
            [(i, i, link), (i - 1, i - 1, link * rho * rho), (i, i - 1, -link * rho), (i - 1, i, -link * rho)]
        });
        links.chain([(first, first, weight)])
    }
}

pub(super) struct Parameters {
    motion: Option<Motion>,
    pub(super) processes: Vec<Process>,
    phase_clocks: usize,
    code_clocks: usize,
    code_delays: usize,
    signals: Vec<(System, Band)>,
    pub(super) ambiguities: Range<usize>,
    base_sigma: f64,
}

impl Parameters {
    pub(super) fn new(reduced: &Reduced, conditions: &Conditions) -> Self {
        const HOUR: f64 = 3600.0;
        let (length, [wet_from, wet_to]) = (conditions.kilometres, conditions.wet_zenith);
        let mut signals: Vec<_> = reduced
            .passes
            .iter()
            .flat_map(|pass| pass.bands.iter().map(|&band| (pass.satellite.system, band)))
            .collect();
        signals.sort_unstable();
        signals.dedup();
        let mut bands: Vec<Band> = signals.iter().map(|signal| signal.1).collect();
        bands.sort_unstable();
        bands.dedup();

        let (mut processes, mut next) = (Vec::new(), if conditions.motion.is_some() { 9 } else { 6 });
        let mut add = |effect, sigma: f64, memory: f64, step: f64, akin| {
            let steps = (reduced.seconds / step).round() as usize;
            let step = reduced.seconds.max(1.0) / steps.max(1) as f64;
            let (nodes, correlation) = (next..next + steps + 1, (-step / memory).exp());
            next = nodes.end;
            processes.push(Process { effect, nodes, step, correlation, sigma: sigma.max(1e-6), akin });
        };
        let (weather, ionosphere) = (Some(Source::Turbulence), Some(Source::SlowIonosphere));
        // The air between the two heights is seldom as wet as the model has it, and the error lasts all day.
        let lasting = (0.4 * (wet_to - wet_from)).hypot(0.06 * length / (length + 500.0));
        add(Effect::WetDifference, lasting, f64::INFINITY, f64::INFINITY, None);
        let step = (reduced.seconds / 24.0).max(900.0);
        add(Effect::WetDifference, 0.03 * weather_apart(length, 500.0), 2.0 * HOUR, step, weather);
        // What both ends share shows in proportion to the length, so a short line needs few nodes of it.
        let common_step = step * (200.0 / length).max(1.0);
        add(Effect::WetCommon, 0.06, 48.0 * HOUR, common_step, None);
        for axis in 0..2 {
            let sigma = 0.0012 * weather_apart(length, 100.0);
            add(Effect::GradientDifference(axis), sigma, 2.0 * HOUR, 3.0 * step, weather);
            add(Effect::GradientCommon(axis), 0.0006, 6.0 * HOUR, 4.0 * common_step, None);
        }
        add(Effect::IonosphereDifference, 0.0005 * length, 2.0 * HOUR, step, ionosphere);
        add(Effect::IonosphereCommon, 2.0, 6.0 * HOUR, 2.0 * common_step, ionosphere);
        // A day's data tell this wave from the vector. An hour's cannot, and it then widens the vector's sigma.
        let unmodelled = if conditions.loading_known { LOADING_LEFT } else { 1.0 };
        let (loading, LocalFrame { east, north, up }) =
            (unmodelled * 0.02 * length / (length + 300.0), conditions.frame);
        for (direction, sigma) in [(up, loading), (east, loading / 4.0), (north, loading / 4.0)] {
            for phase in [0.0, FRAC_PI_2].into_iter().filter(|_| sigma > 3e-4) {
                add(Effect::Loading(direction, phase), sigma, f64::INFINITY, f64::INFINITY, None);
            }
        }
        for &band in bands.iter().skip(1) {
            add(Effect::Drift(band), 0.005, 6.0 * HOUR, 2.0 * step, None);
        }

        let (code_clocks, code_delays) = (next + reduced.bins, next + 2 * reduced.bins);
        let ambiguities = code_delays + signals.len()..code_delays + signals.len() + reduced.ambiguities.len();
        let Conditions { base_sigma, motion, .. } = *conditions;
        Self { motion, processes, phase_clocks: next, code_clocks, code_delays, signals, ambiguities, base_sigma }
    }

    pub(super) fn count(&self) -> usize {
        self.ambiguities.end
    }

    /// The prior weights of the unknowns that are no process.
    pub(super) fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        let sigmas = [
            (3..6, self.base_sigma),
            (6..self.processes[0].nodes.start, FARTHEST),
            (self.phase_clocks..self.code_clocks, PHASE_CLOCK_SIGMA),
            (self.code_clocks..self.ambiguities.start, CODE_CLOCK_SIGMA),
        ];
        sigmas.into_iter().flat_map(|(unknowns, sigma)| unknowns.map(move |unknown| (unknown, sigma.powi(-2))))
    }

    /// Gives each term of one observation's equation. `ambiguity` is none for a code.
    pub(super) fn equation(
        &self,
        pass: &Pass,
        point: &Point,
        band: Band,
        ambiguity: Option<usize>,
        mut term: impl FnMut(usize, f64),
    ) {
        let terms = &point.terms;
        let geometry = terms.by_vector.to_array().into_iter().chain(terms.by_base.to_array());
        geometry.enumerate().for_each(|(unknown, slope)| term(unknown, slope));
        if let Some(motion) = self.motion {
            (6..)
                .zip((terms.by_vector * motion.share(point)).to_array())
                .for_each(|(unknown, slope)| term(unknown, slope));
        }
        let dispersion = Source::SlowIonosphere.gain(band, ambiguity.is_none());
        for process in &self.processes {
            let slope = match process.effect {
                Effect::WetDifference => (terms.wet[0] + terms.wet[1]) / 2.0,
                Effect::WetCommon => terms.wet[1] - terms.wet[0],
                Effect::GradientDifference(axis) => (terms.gradient[0][axis] + terms.gradient[1][axis]) / 2.0,
                Effect::GradientCommon(axis) => terms.gradient[1][axis] - terms.gradient[0][axis],
                Effect::IonosphereDifference => dispersion * (terms.obliquity[0] + terms.obliquity[1]) / 2.0,
                Effect::IonosphereCommon => dispersion * (terms.obliquity[1] - terms.obliquity[0]),
                Effect::Drift(drifting) if drifting == band && ambiguity.is_some() => 1.0,
                Effect::Drift(_) => continue,
                Effect::Loading(direction, phase) => terms.by_vector.dot(direction) * (M2 * point.time + phase).cos(),
            };
            let Some(last_step) = process.nodes.len().checked_sub(2) else {
                term(process.nodes.start, slope);
                continue;
            };
            let place = point.time / process.step;
            let node = (place as usize).min(last_step);
            term(process.nodes.start + node, slope * (node as f64 + 1.0 - place));
            term(process.nodes.start + node + 1, slope * (place - node as f64));
        }
        if let Some(ambiguity) = ambiguity {
            term(self.phase_clocks + point.bin, 1.0);
            term(self.ambiguities.start + ambiguity, band.wavelength());
        } else {
            term(self.code_clocks + point.bin, 1.0);
            term(
                self.code_delays + self.signals.partition_point(|&signal| signal < (pass.satellite.system, band)),
                1.0,
            );
        }
    }
}
