//! The solid earth's tide: IERS Conventions (2010), eq. 7.5, and the largest term of table 7.3a.
//!
//! The permanent part is removed with the rest, so positions are conventionally tide-free, as the ITRF's are.

use undula_geodesy::Ecef;

use super::luminaries::Luminaries;
use super::unit;

const EARTH_RADIUS: f64 = 6_378_136.6;
const LOVE: f64 = 0.6078;
const SHIDA: f64 = 0.0847;

/// How far the tide moves a station, to a few millimetres. What is left out is common to both ends of a line.
pub(super) fn displacement(station: Ecef, luminaries: &Luminaries) -> Ecef {
    let up = unit(station);
    let pull = |body: Ecef, earth_masses: f64| {
        let (direction, size) = (unit(body), earth_masses * EARTH_RADIUS * (EARTH_RADIUS / body.norm()).powi(3));
        let cos = direction.dot(up);
        (up * (LOVE * (1.5 * cos * cos - 0.5)) + (direction - up * cos) * (3.0 * SHIDA * cos)) * size
    };
    // The resonance of the Earth's core lowers its response to the K1 wave.
    let (sin, cos) = luminaries.sidereal.sin_cos();
    let resonance = -0.024 * up.z * (sin * up.x + cos * up.y);
    pull(luminaries.moon, 0.012_300_037) + pull(luminaries.sun, 332_946.05) + up * resonance
}

#[cfg(test)]
mod tests {
    use undula_geodesy::gnss::GpsTime;
    use undula_geodesy::network::Timestamp;

    use super::*;

    #[test]
    fn wettzell_moves_as_in_the_test_case_of_the_iers_routine() {
        let time = GpsTime::from_utc(Timestamp::from_date(2009, 4, 13).unwrap());
        let found = displacement(
            Ecef::new(4_075_578.385, 931_852.890, 4_801_570.154),
            &Luminaries {
                sun: Ecef::new(137_859_926_952.015, 54_228_127_881.435, 23_509_422_341.696),
                moon: Ecef::new(-179_996_231.920_342, -312_468_450.131_567, -169_288_918.592_16),
                ..Luminaries::at(time)
            },
        );
        assert!((found - Ecef::new(0.077_004, 0.063_041, 0.055_166)).norm() < 0.003, "{found:?}");
    }
}
