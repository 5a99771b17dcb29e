//! Broadcast orbits: the Keplerian model of IS-GPS-200, which Galileo, BeiDou and QZSS share.

use super::{EARTH_ROTATION, GpsTime, SPEED_OF_LIGHT, Satellite, System};
use crate::Ecef;

/// One broadcast orbit and clock. Angles are radians, and times are seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Ephemeris {
    /// Whose it is.
    pub satellite: Satellite,
    /// Whether its operator says that it may be used.
    pub healthy: bool,
    /// The clock's reference time.
    pub clock_time: GpsTime,
    /// The clock's offset, drift and drift rate.
    pub clock: [f64; 3],
    /// The orbit's reference time.
    pub orbit_time: GpsTime,
    /// The square root of the semi-major axis in metres.
    pub sqrt_a: f64,
    /// Of the ellipse.
    pub eccentricity: f64,
    /// At the reference time.
    pub mean_anomaly: f64,
    /// Added to the mean motion that the axis implies.
    pub mean_motion_correction: f64,
    /// The argument of perigee.
    pub perigee: f64,
    /// The inclination and its rate.
    pub inclination: [f64; 2],
    /// The longitude of the ascending node at the start of the week, and its rate.
    pub node: [f64; 2],
    /// The cosine and sine amplitudes that correct the argument of latitude.
    pub latitude_harmonics: [f64; 2],
    /// The same for the radius, in metres.
    pub radius_harmonics: [f64; 2],
    /// The same for the inclination.
    pub inclination_harmonics: [f64; 2],
}

impl Ephemeris {
    /// How far BeiDou time is behind GPS time, in seconds.
    pub const BEIDOU_LAG: f64 = 14.0;

    /// The antenna's position at `time`, on the earth-fixed axes of that instant.
    pub fn position(&self, time: GpsTime) -> Ecef {
        let (gravity, rotation, lag) = match self.satellite.system {
            System::Galileo => (3.986_004_418e14, EARTH_ROTATION, 0.0),
            System::BeiDou => (3.986_004_418e14, 7.292_115e-5, Self::BEIDOU_LAG),
            _ => (3.986_005e14, EARTH_ROTATION, 0.0),
        };
        let (age, a, e) = (time - self.orbit_time, self.sqrt_a * self.sqrt_a, self.eccentricity);
        let mean = self.mean_anomaly + ((gravity / (a * a * a)).sqrt() + self.mean_motion_correction) * age;
        let (sin_e, cos_e) = eccentric_anomaly(mean, e);
        let nearness = 1.0 - e * cos_e;
        let true_anomaly = ((1.0 - e * e).sqrt() * sin_e / nearness, (cos_e - e) / nearness);
        let (sin, cos) = add_angles(true_anomaly, self.perigee.sin_cos());
        let harmonic = |[c, s]: [f64; 2]| c * (cos * cos - sin * sin) + s * 2.0 * sin * cos;

        let (sin_u, cos_u) = add_angles((sin, cos), harmonic(self.latitude_harmonics).sin_cos());
        let radius = a * nearness + harmonic(self.radius_harmonics);
        let tilt = self.inclination[0] + self.inclination[1] * age + harmonic(self.inclination_harmonics);
        let (sin_i, cos_i) = tilt.sin_cos();
        let in_plane = Ecef::new(cos_u, sin_u * cos_i, sin_u * sin_i) * radius;
        let node = self.node[0] + self.node[1] * age - rotation * (self.orbit_time + -lag).seconds_of_week();
        if !self.satellite.is_beidou_geostationary() {
            return about_z(in_plane, node - rotation * age);
        }
        // These elements refer to a plane tilted by 5 degrees, where an equatorial orbit has a defined node.
        let Ecef { x, y, z } = about_z(in_plane, node);
        let (sin, cos) = 5f64.to_radians().sin_cos();
        about_z(Ecef::new(x, cos * y - sin * z, sin * y + cos * z), -rotation * age)
    }

    /// The clock's offset in seconds, without the relativistic term.
    pub fn clock_offset(&self, time: GpsTime) -> f64 {
        let age = time - self.clock_time;
        self.clock[0] + age * (self.clock[1] + age * self.clock[2])
    }

    /// Whether the numbers could be a navigation satellite's.
    pub fn is_plausible(&self) -> bool {
        (4500.0..7000.0).contains(&self.sqrt_a)
            && (0.0..0.3).contains(&self.eccentricity)
            && self.clock[0].abs() * SPEED_OF_LIGHT < 2e7
            && self.position(self.orbit_time).norm() < 1e8
    }
}

/// The sine and cosine of the solution of Kepler's equation, by Newton's method.
fn eccentric_anomaly(mean: f64, eccentricity: f64) -> (f64, f64) {
    let mut anomaly = mean;
    for _ in 0..10 {
        let (sin, cos) = anomaly.sin_cos();
        let step = (mean - anomaly + eccentricity * sin) / (1.0 - eccentricity * cos);
        if step.abs() < 3e-6 {
            return add_angles((sin, cos), (step, 1.0 - step * step / 2.0));
        }
        anomaly += step;
    }
    anomaly.sin_cos()
}

fn add_angles((sin_a, cos_a): (f64, f64), (sin_b, cos_b): (f64, f64)) -> (f64, f64) {
    (sin_a * cos_b + cos_a * sin_b, cos_a * cos_b - sin_a * sin_b)
}

fn about_z(Ecef { x, y, z }: Ecef, angle: f64) -> Ecef {
    let (sin, cos) = angle.sin_cos();
    Ecef::new(cos * x - sin * y, sin * x + cos * y, z)
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::time::tests::midnight;
    use super::*;

    /// An ellipse with its perigee on the equator at Greenwich as a week begins.
    pub(crate) fn ellipse() -> Ephemeris {
        let sunday = midnight(2019, 4, 7);
        Ephemeris {
            satellite: Satellite { system: System::Gps, number: 1 },
            healthy: true,
            clock_time: sunday,
            clock: [1e-4, 0.0, 0.0],
            orbit_time: sunday,
            sqrt_a: 5153.6,
            eccentricity: 0.02,
            mean_anomaly: 0.0,
            mean_motion_correction: 0.0,
            perigee: 0.0,
            inclination: [0.96, 0.0],
            node: [0.0; 2],
            latitude_harmonics: [0.0; 2],
            radius_harmonics: [0.0; 2],
            inclination_harmonics: [0.0; 2],
        }
    }

    #[test]
    fn perigee_and_apogee_lie_half_a_keplerian_period_apart() {
        let (orbit, a) = (ellipse(), 5153.6f64.powi(2));
        let half_period = std::f64::consts::PI * (a.powi(3) / 3.986_005e14).sqrt();
        assert!((orbit.position(orbit.orbit_time) - Ecef::new(0.98 * a, 0.0, 0.0)).norm() < 1e-6);
        let apogee = about_z(Ecef::new(-1.02 * a, 0.0, 0.0), -EARTH_ROTATION * half_period);
        assert!((orbit.position(orbit.orbit_time + half_period) - apogee).norm() < 1e-4);
    }
}
