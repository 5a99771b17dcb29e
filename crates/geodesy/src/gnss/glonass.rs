//! GLONASS's broadcast orbits: a state that is integrated in the earth-fixed frame (GLONASS ICD 5.1, A.3.1.2).

use super::{GpsTime, Satellite};
use crate::Ecef;

/// PZ-90's gravitational constant, equatorial radius, second zonal harmonic and rate of rotation.
const GRAVITY: f64 = 3.986_004_4e14;
const RADIUS: f64 = 6_378_136.0;
const J2: f64 = 1.082_625_7e-3;
const ROTATION: f64 = 7.292_115e-5;

/// The longest step of the integration, in seconds. It errs by under a decimetre in half an hour.
const STEP: f64 = 150.0;

/// One broadcast orbit and clock, in metres and seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GlonassEphemeris {
    /// Whose it is.
    pub satellite: Satellite,
    /// The reference time.
    pub time: GpsTime,
    /// The clock's offset and drift.
    pub clock: [f64; 2],
    /// The position, the velocity, and the acceleration by the Sun and the Moon.
    pub state: [Ecef; 3],
}

impl GlonassEphemeris {
    /// How far from its reference time it is used, in seconds. It is fitted to half of this.
    pub(super) const REACH: f64 = 1800.0;

    /// None unless the numbers could be a GLONASS satellite's.
    pub fn new(satellite: Satellite, time: GpsTime, clock: [f64; 2], state: [Ecef; 3]) -> Option<Self> {
        let [position, velocity, pull] = state.map(Ecef::norm);
        let is_plausible = (2.4e7..2.7e7).contains(&position)
            && (2e3..5e3).contains(&velocity)
            && pull < 1e-3
            && clock[0].abs() < 0.01;
        is_plausible.then_some(Self { satellite, time, clock, state })
    }

    /// The position and the velocity, by the classical method of Runge and Kutta.
    pub(super) fn motion(&self, time: GpsTime) -> (Ecef, Ecef) {
        let [mut position, mut velocity, pull] = self.state;
        let acceleration = |position: Ecef, velocity: Ecef| {
            let square = position.dot(position);
            let central = -GRAVITY / (square * square.sqrt());
            let oblate = 1.5 * J2 * central * RADIUS * RADIUS / square;
            let all = central + oblate * (1.0 - 5.0 * position.z * position.z / square);
            let turning =
                Ecef::new(ROTATION * position.x + 2.0 * velocity.y, ROTATION * position.y - 2.0 * velocity.x, 0.0);
            position * all + Ecef::new(0.0, 0.0, 2.0 * oblate * position.z) + turning * ROTATION + pull
        };
        let steps = ((time - self.time).abs() / STEP).ceil().max(1.0);
        let step = (time - self.time) / steps;
        for _ in 0..steps as usize {
            let (mut slope, mut sum) = ((Ecef::default(), Ecef::default()), (Ecef::default(), Ecef::default()));
            for (reach, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let trial = velocity + slope.1 * (reach * step);
                slope = (trial, acceleration(position + slope.0 * (reach * step), trial));
                sum = (sum.0 + slope.0 * weight, sum.1 + slope.1 * weight);
            }
            (position, velocity) = (position + sum.0 * (step / 6.0), velocity + sum.1 * (step / 6.0));
        }
        (position, velocity)
    }
}

#[cfg(test)]
mod tests {
    use super::super::time::tests::midnight;
    use super::*;

    #[test]
    fn an_equatorial_circle_keeps_its_radius_and_its_rate() {
        // On the equator the oblateness only adds to the pull, by 1.5 J2 (R / r)^2.
        let (radius, start): (f64, _) = (25_510_000.0, midnight(2021, 1, 1));
        let rate = (GRAVITY / radius.powi(3) * (1.0 + 1.5 * J2 * (RADIUS / radius).powi(2))).sqrt() - ROTATION;
        let state = [Ecef::new(radius, 0.0, 0.0), Ecef::new(0.0, rate * radius, 0.0), Ecef::default()];
        let orbit = GlonassEphemeris::new(Satellite::parse(b"R01").unwrap(), start, [0.0; 2], state).unwrap();
        for seconds in [-1800.0, 0.0, 700.0] {
            let (sin, cos) = (rate * seconds).sin_cos();
            assert!((orbit.motion(start + seconds).0 - Ecef::new(cos, sin, 0.0) * radius).norm() < 0.1);
        }
    }
}
