//! The Sun and the Moon, by the Astronomical Almanac's short series. They are good to 0.3 degrees.

use undula_geodesy::Ecef;
use undula_geodesy::gnss::GpsTime;

/// Earth-fixed positions at one instant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Luminaries {
    pub(super) sun: Ecef,
    pub(super) moon: Ecef,
    /// Greenwich sidereal time, in radians.
    pub(super) sidereal: f64,
}

impl Luminaries {
    pub(super) fn at(time: GpsTime) -> Self {
        let days = time.days_since_j2000();
        let centuries = days / 36_525.0;
        let sidereal = (280.460_618 + 360.985_647_366 * days).rem_euclid(360.0).to_radians();
        let (sin_tilt, cos_tilt) = (23.439 - 0.013 * centuries).to_radians().sin_cos();
        let (sin_turn, cos_turn) = sidereal.sin_cos();
        let earth_fixed = |longitude: f64, latitude: f64, distance: f64| {
            let (sin_lon, cos_lon) = longitude.to_radians().sin_cos();
            let (sin_lat, cos_lat) = latitude.to_radians().sin_cos();
            let (x, y) = (cos_lat * cos_lon, cos_tilt * cos_lat * sin_lon - sin_tilt * sin_lat);
            let z = sin_tilt * cos_lat * sin_lon + cos_tilt * sin_lat;
            Ecef::new(cos_turn * x + sin_turn * y, cos_turn * y - sin_turn * x, z) * distance
        };
        let wave = |phase: f64, rate: f64| (phase + rate * centuries).to_radians().sin_cos();

        let (sin_g, cos_g) = wave(357.528, 35_999.05);
        let longitude = 280.460 + 36_000.771 * centuries + (1.915 + 0.040 * cos_g) * sin_g;
        let sun = earth_fixed(longitude, 0.0, 1.495_978_7e11 * (1.000_14 - 0.016_71 * cos_g));

        let (mut longitude, mut parallax) = (218.32 + 481_267.881 * centuries - 0.19 * sin_g, 0.9508_f64);
        for (phase, rate, in_longitude, in_parallax) in [
            (135.0, 477_198.87, 6.29, 0.0518),
            (259.3, -413_335.36, -1.27, 0.0095),
            (235.7, 890_534.22, 0.66, 0.0078),
            (269.9, 954_397.74, 0.21, 0.0028),
        ] {
            let (sin, cos) = wave(phase, rate);
            longitude += in_longitude * sin;
            parallax += in_parallax * cos;
        }
        let latitude = 5.13 * wave(93.3, 483_202.02).0 + 0.28 * wave(228.2, 960_400.89).0
            - 0.28 * wave(318.3, 6003.15).0
            - 0.17 * wave(217.6, -407_332.21).0;
        Self { sun, moon: earth_fixed(longitude, latitude, 6_378_140.0 / parallax.to_radians().sin()), sidereal }
    }
}

#[cfg(test)]
mod tests {
    use undula_geodesy::network::Timestamp;

    use super::super::unit;
    use super::*;

    #[test]
    fn the_moon_covers_the_sun_over_europe_in_the_eclipse_of_august_1999() {
        let noon = Timestamp::from_date(1999, 8, 11).unwrap().at_time(11.0, 3.0, 0.0).unwrap();
        let Luminaries { sun, moon, .. } = Luminaries::at(GpsTime::from_utc(noon));
        // Greatest eclipse was at 45.1 N, 24.3 E.
        let romania = Ecef::new(4_110_000.0, 1_856_000.0, 4_495_000.0);
        let separation = unit(sun - romania).cross(unit(moon - romania)).norm().to_degrees();
        assert!(separation < 0.3, "{separation}");
    }
}
