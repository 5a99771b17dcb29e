//! The full model of one satellite from both ends of a line.
//!
//! It is smooth, so it is computed only at knots a few minutes apart. Ranges are interpolated by quintics, whose
//! error is about a millimetre and nearly the same at both ends. (A cubic's is 7 cm, and stretches a line by
//! 0.03 ppm.) The small terms are interpolated linearly.

use std::f64::consts::TAU;

use undula_geodesy::gnss::{Antenna, Band, GpsTime, OceanLoading, PhasePattern, SPEED_OF_LIGHT, Satellite, Span};
use undula_geodesy::{Ecef, Ellipsoid, Enu, LocalFrame};

use super::luminaries::Luminaries;
use super::{Troposphere, tides, towards, unit};
use crate::{Site, Sky};

/// The most bands of one satellite that are used.
pub(crate) const MAX_BANDS: usize = 3;

/// Seconds between knots.
const STEP: f64 = 180.0;

/// The signal's usual time of flight, in seconds.
const FLIGHT: f64 = 0.078;

/// What the zenith delay loses for each metre of height.
const DELAY_LAPSE: f64 = 3.2e-4;

/// From a satellite's centre of mass towards the Earth, for an antenna with no calibration.
const USUAL_ANTENNA_OFFSET: f64 = 1.0;

/// The slowly changing quantities of a single difference, `to` minus `from`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// What it gains as `to` alone moves.
    pub(crate) by_vector: Ecef,
    /// What it gains as both ends move.
    pub(crate) by_base: Ecef,
    /// The sine of the lower of the two elevations.
    pub(crate) sin_elevation: f64,
    /// The wet mapping function at each end.
    pub(crate) wet: [f64; 2],
    /// What it gains from a gradient of the troposphere to the east and to the north, at each end.
    pub(crate) gradient: [[f64; 2]; 2],
    /// The ionosphere's slant factor at each end.
    pub(crate) obliquity: [f64; 2],
    /// Antenna patterns and wind-up on each band, in metres.
    pub(crate) phase_centre: [f64; MAX_BANDS],
    pub(crate) orbit_sigma: f64,
}

impl Terms {
    fn add(&mut self, other: &Self, weight: f64) {
        let add =
            |sums: &mut [f64], terms: &[f64]| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * weight);
        self.by_vector = self.by_vector + other.by_vector * weight;
        self.by_base = self.by_base + other.by_base * weight;
        self.sin_elevation += other.sin_elevation * weight;
        self.orbit_sigma += other.orbit_sigma * weight;
        add(&mut self.wet, &other.wet);
        add(self.gradient.as_flattened_mut(), other.gradient.as_flattened());
        add(&mut self.obliquity, &other.obliquity);
        add(&mut self.phase_centre, &other.phase_centre);
    }
}

#[derive(Clone, Copy, Debug)]
struct Knot {
    /// What an ideal receiver at each end would measure without an ionosphere.
    ranges: [f64; 2],
    terms: Terms,
}

struct End<'a> {
    frame: LocalFrame,
    troposphere: Troposphere,
    antenna: Option<&'a Antenna>,
    /// The antenna's reference point at each knot, as the tides move it.
    positions: Vec<Ecef>,
}

/// The two ends of a line through a span. Times are seconds from its start.
pub(crate) struct Geometry<'a> {
    sky: Sky<'a>,
    start: GpsTime,
    ends: [End<'a>; 2],
    suns: Vec<Ecef>,
}

/// The time of a knot. Three lie before the span, so that every epoch has three on each side.
fn knot_time(knot: usize) -> f64 {
    (knot as f64 - 2.5) * STEP
}

/// The knot before a time, and how far the time is on to the next.
#[inline]
fn place(time: f64) -> (usize, f64) {
    let place = time * (1.0 / STEP) + 2.5;
    let knot = place as u32;
    (knot as usize, place - f64::from(knot))
}

impl<'a> Geometry<'a> {
    /// `positions` are those of the antennas' reference points.
    pub(crate) fn new(
        sites: [&Site<'a>; 2],
        positions: [Ecef; 2],
        span: Span,
        sky: Sky<'a>,
        loading: Option<&[OceanLoading; 2]>,
    ) -> Self {
        let knots = 0..place(span.seconds()).0 + 5;
        let luminaries: Vec<_> = knots.map(|knot| Luminaries::at(span.start + knot_time(knot))).collect();
        let ends = [0, 1].map(|end| {
            let (position, geodetic) = (positions[end], Ellipsoid::GRS80.to_geodetic(positions[end]));
            let frame = LocalFrame::at(geodetic.place());
            let moved = |(knot, now)| {
                let loaded = loading.map(|both| both[end].displacement(span.start + knot_time(knot)));
                position + tides::displacement(position, now) + frame.to_ecef(loaded.unwrap_or_default())
            };
            End {
                frame,
                troposphere: Troposphere::at(geodetic, span.middle()),
                // An unknown antenna is more like the other end's than like a point.
                antenna: sites[end].calibration.antenna().or(sites[1 - end].calibration.antenna()),
                positions: luminaries.iter().enumerate().map(moved).collect(),
            }
        });
        Self { sky, start: span.start, ends, suns: luminaries.iter().map(|now| now.sun).collect() }
    }

    /// The modelled wet delay overhead at each end.
    pub(crate) fn wet_zenith(&self) -> [f64; 2] {
        self.ends.each_ref().map(|end| end.troposphere.wet_zenith)
    }

    /// Models a satellite around each of the rising `times`.
    pub(crate) fn sightline(
        &self,
        satellite: Satellite,
        bands: &[Band],
        times: impl Iterator<Item = f64>,
    ) -> Sightline {
        let spacecraft =
            self.sky.antennas.iter().find(|one| one.satellite == satellite && one.valid.contains(self.start));
        let transmitter = spacecraft.and_then(|one| one.antenna.pattern(Band::L1));
        let patterns = |band| self.ends.each_ref().map(|end| end.antenna.and_then(|antenna| antenna.pattern(band)));
        let bands: Vec<_> = bands.iter().map(|&band| (band, patterns(band))).collect();

        let (mut knots, mut next) = (vec![None; self.suns.len()], 0);
        for time in times {
            let before = place(time).0;
            for knot in next.max(before.saturating_sub(2))..(before + 4).min(knots.len()) {
                knots[knot] = self.knot(satellite, knot, transmitter, &bands);
            }
            next = before + 4;
        }
        let quintics = knots.windows(6).map(|six| {
            let [Some(a), Some(b), Some(c), Some(d), Some(e), Some(f)] = six else { return None };
            Some([0, 1].map(|end| quintic([a, b, c, d, e, f].map(|knot| knot.ranges[end]))))
        });
        Sightline { quintics: quintics.collect(), knots }
    }

    fn knot(
        &self,
        satellite: Satellite,
        knot: usize,
        transmitter: Option<&PhasePattern>,
        bands: &[(Band, [Option<&PhasePattern>; 2])],
    ) -> Option<Knot> {
        let state = self.sky.orbits.state(satellite, self.start + (knot_time(knot) - FLIGHT))?;
        // Nominal yaw: z points at the Earth, and y is square to the Sun.
        let z = -unit(state.position);
        let y = unit(z.cross(self.suns[knot] - state.position));
        let x = y.cross(z);
        let offset = transmitter.map_or(Enu { up: USUAL_ANTENNA_OFFSET, ..Enu::default() }, |pattern| pattern.offset);
        let offset = if state.precise { x * offset.north + y * offset.east + z * offset.up } else { Ecef::default() };

        let (mut ranges, mut dipoles) = ([0.0; 2], [(0.0, 0.0); 2]);
        let mut terms = Terms { sin_elevation: 1.0, orbit_sigma: state.sigma, ..Terms::default() };
        for (index, (end, sign)) in self.ends.iter().zip([-1.0, 1.0]).enumerate() {
            let receiver = end.positions[knot];
            let flight = (state.position - receiver).norm() / SPEED_OF_LIGHT;
            let path = towards(state.position + offset + state.velocity * (FLIGHT - flight), receiver);
            let (distance, direction) = (path.norm(), unit(path));
            let local = end.frame.to_enu(direction);
            let sin = local.up.clamp(0.05, 1.0);
            let (delay, wet) = end.troposphere.slant(sin);
            let nadir = direction.cross(z).norm().to_degrees();
            let variation = transmitter.map_or(0.0, |pattern| pattern.variation(nadir, 0.0));
            ranges[index] = distance + delay + variation - state.clock;

            terms.by_vector = -(direction + end.frame.up * (DELAY_LAPSE * wet));
            terms.by_base = terms.by_base + terms.by_vector * sign;
            terms.sin_elevation = terms.sin_elevation.min(local.up);
            terms.wet[index] = wet;
            // Chen and Herring (1997), with the cosine of the elevation moved into the components.
            let cos = (1.0 - sin * sin).sqrt();
            terms.gradient[index] = [local.east, local.north].map(|component| component / (sin * sin + 0.0032 * cos));
            // A thin shell 350 km up.
            terms.obliquity[index] = 1.0 / (1.0 - (0.948 * cos).powi(2)).sqrt();

            if end.antenna.is_some() {
                let (zenith, azimuth) = (sin.acos().to_degrees(), local.east.atan2(local.north).to_degrees());
                for (centre, (_, patterns)) in terms.phase_centre.iter_mut().zip(bands) {
                    let Some(pattern) = patterns[index] else { continue };
                    let Enu { east, north, up } = pattern.offset;
                    let nearer = east * local.east + north * local.north + up * local.up;
                    *centre += sign * (pattern.variation(zenith, azimuth) - nearer);
                }
            }
            dipoles[index] = wind_up(-direction, [x, y], [end.frame.north, -end.frame.east]);
        }
        let [(sin_from, cos_from), (sin_to, cos_to)] = dipoles;
        let cycles = (sin_to * cos_from - cos_to * sin_from).atan2(cos_to * cos_from + sin_to * sin_from) / TAU;
        for (centre, (band, _)) in terms.phase_centre.iter_mut().zip(bands) {
            *centre += cycles * band.wavelength();
        }
        Some(Knot { ranges, terms })
    }
}

/// The coefficients, lowest power first, of the polynomial with these values at -2, -1, 0, 1, 2 and 3.
fn quintic(values: [f64; 6]) -> [f64; 6] {
    let [a, b, _, d, e, f] = values.map(|value| value - values[2]);
    [
        values[2],
        (6.0 * a - 60.0 * b + 120.0 * d - 30.0 * e + 4.0 * f) / 120.0,
        (16.0 * (b + d) - a - e) / 24.0,
        (7.0 * e - a - b - 14.0 * d - f) / 24.0,
        (a + e - 4.0 * (b + d)) / 24.0,
        (5.0 * b - a + 10.0 * d - 5.0 * e + f) / 120.0,
    ]
}

/// The sine and cosine, to a common scale, of the angle between two antennas' effective dipoles (Wu et al. 1993).
fn wind_up(along: Ecef, [sender_x, sender_y]: [Ecef; 2], [receiver_x, receiver_y]: [Ecef; 2]) -> (f64, f64) {
    let sender = sender_x - along * along.dot(sender_x) - along.cross(sender_y);
    let receiver = receiver_x - along * along.dot(receiver_x) + along.cross(receiver_y);
    (along.dot(sender.cross(receiver)), sender.dot(receiver))
}

/// One satellite's model through a span.
pub(crate) struct Sightline {
    knots: Vec<Option<Knot>>,
    /// For each end, in the time from knot `i + 2` to knot `i + 3`.
    quintics: Vec<Option<[[f64; 6]; 2]>>,
}

impl Sightline {
    /// The range at one end, near the time `anchor` that it was modelled around. None where there is no orbit.
    #[inline]
    pub(crate) fn range(&self, end: usize, anchor: f64, time: f64) -> Option<f64> {
        let (knot, part) = place(anchor);
        let [a, b, c, d, e, f] = self.quintics.get(knot.checked_sub(2)?)?.as_ref()?[end];
        let part = part + (time - anchor) * (1.0 / STEP);
        let square = part * part;
        Some(a + (part * b + square * ((c + part * d) + square * (e + part * f))))
    }

    #[inline]
    pub(crate) fn sin_elevation(&self, time: f64) -> Option<f64> {
        let (knot, part) = place(time);
        let [Some(before), Some(after)] = self.knots.get(knot..knot + 2)? else { return None };
        Some(before.terms.sin_elevation * (1.0 - part) + after.terms.sin_elevation * part)
    }

    /// The mean of the terms at some rising times, at each of which there is a range.
    pub(crate) fn mean_terms(&self, times: &[f64]) -> Terms {
        let mut mean = Terms::default();
        for run in times.chunk_by(|&a, &b| place(a).0 == place(b).0) {
            let (knot, part) = place(run.iter().sum::<f64>() / run.len() as f64);
            let share = run.len() as f64 / times.len() as f64;
            for (knot, weight) in self.knots[knot..].iter().zip([1.0 - part, part]) {
                knot.iter().for_each(|knot| mean.add(&knot.terms, weight * share));
            }
        }
        mean
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_is_recovered_from_six_of_its_values() {
        let coefficients = [7.0, -3.0, 2.0, 5.0, -1.0, 4.0];
        let value = |x: f64| coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient);
        assert_eq!(quintic([-2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(value)), coefficients);
    }
}
