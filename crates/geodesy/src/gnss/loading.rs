//! The loading of the crust by the ocean tide: IERS Conventions (2010), eq. 7.16, with nodal factors.

use super::GpsTime;
use crate::{Enu, LatLon};

/// Each wave's argument in whole multiples of solar time and of the mean longitudes of the Moon, the Sun and the
/// Moon's perigee, plus quarter turns. Then its nodal factor's terms in 1, cos N and cos 2N, and its nodal angle's in
/// sin N and sin 2N, in degrees, where N is the longitude of the Moon's node.
#[rustfmt::skip]
const WAVES: [([f64; 5], [f64; 3], [f64; 2]); 11] = [
    ([2.0, -2.0,  2.0,  0.0,  0.0], [1.000, -0.037,  0.000], [ -2.1,  0.0]), // M2
    ([2.0,  0.0,  0.0,  0.0,  0.0], [1.000,  0.000,  0.000], [  0.0,  0.0]), // S2
    ([2.0, -3.0,  2.0,  1.0,  0.0], [1.000, -0.037,  0.000], [ -2.1,  0.0]), // N2
    ([2.0,  0.0,  2.0,  0.0,  0.0], [1.024,  0.286,  0.008], [-17.7,  0.7]), // K2
    ([1.0,  0.0,  1.0,  0.0,  1.0], [1.006,  0.115, -0.009], [ -8.9,  0.7]), // K1
    ([1.0, -2.0,  1.0,  0.0, -1.0], [1.009,  0.187, -0.015], [ 10.8, -1.3]), // O1
    ([1.0,  0.0, -1.0,  0.0, -1.0], [1.000,  0.000,  0.000], [  0.0,  0.0]), // P1
    ([1.0, -3.0,  1.0,  1.0, -1.0], [1.009,  0.187, -0.015], [ 10.8, -1.3]), // Q1
    ([0.0,  2.0,  0.0,  0.0,  0.0], [1.043,  0.414,  0.000], [-23.7,  2.7]), // Mf
    ([0.0,  1.0,  0.0, -1.0,  0.0], [1.000, -0.130,  0.000], [  0.0,  0.0]), // Mm
    ([0.0,  0.0,  2.0,  0.0,  0.0], [1.000,  0.000,  0.000], [  0.0,  0.0]), // Ssa
];

/// One site of a BLQ file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OceanLoading {
    /// Its name.
    pub site: String,
    /// Where it is, if the file says.
    pub place: Option<LatLon>,
    /// Amplitudes up, west and south in metres, then their Greenwich phase lags in degrees. The columns are the waves
    /// M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa.
    pub rows: [[f64; 11]; 6],
}

impl OceanLoading {
    /// From the rows of a BLQ file.
    pub fn new(site: String, place: Option<LatLon>, rows: [[f64; 11]; 6]) -> Self {
        Self { site, place, rows }
    }

    /// How far the site is from its mean position. The lesser waves, which are left out, reach a tenth of that.
    pub fn displacement(&self, time: GpsTime) -> Enu {
        let days = time.days_since_j2000();
        let [moon, sun, perigee, node] =
            [(218.3165, 13.176_396_48), (280.4665, 0.985_647_36), (83.3532, 0.111_403_53), (125.0445, -0.052_953_76)]
                .map(|(start, rate): (f64, f64)| start + rate * days);
        let angles = [360.0 * (days + 0.5).fract(), moon, sun, perigee, 90.0];
        let [(sin, cos), (sin_2, cos_2)] = [node, 2.0 * node].map(|angle| angle.to_radians().sin_cos());
        let mut sums = [0.0; 3];
        for (wave, (multiples, factor, angle)) in WAVES.iter().enumerate() {
            let argument: f64 = multiples.iter().zip(angles).map(|(times, angle)| times * angle).sum();
            let (factor, argument) =
                (factor[0] + factor[1] * cos + factor[2] * cos_2, argument + angle[0] * sin + angle[1] * sin_2);
            for (axis, sum) in sums.iter_mut().enumerate() {
                *sum += factor * self.rows[axis][wave] * (argument - self.rows[3 + axis][wave]).to_radians().cos();
            }
        }
        Enu { up: sums[0], east: -sums[1], north: -sums[2] }
    }
}

#[cfg(test)]
mod tests {
    use super::super::time::tests::midnight;
    use super::*;

    #[test]
    fn the_solar_wave_peaks_at_its_lag_after_greenwich_midnight_and_west_is_minus_east() {
        let mut rows = [[0.0; 11]; 6];
        (rows[1][1], rows[4][1]) = (0.01, 60.0);
        let loading = OceanLoading::new(String::new(), None, rows);
        let east = [2.0, 5.0, 8.0].map(|hours| loading.displacement(midnight(2021, 1, 1) + 3600.0 * hours).east);
        assert!(east.iter().zip([-0.01, 0.0, 0.01]).all(|(found, right)| (found - right).abs() < 1e-4), "{east:?}");
    }
}
