//! Ellipsoids, and the conversion between geodetic and Cartesian coordinates.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Ecef, EllipsoidalHeight, Geodetic};

/// An ellipsoid of revolution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ellipsoid {
    a: f64,
    flattening: f64,
}

/// Text or numbers that describe no ellipsoid of the Earth.
#[derive(Debug, thiserror::Error)]
#[error(
    "\"{0}\" is not an ellipsoid: give wgs84, grs80, krassovsky, grs67, bessel, or a in metres and 1/f \
     as in 6378137,298.257"
)]
pub struct EllipsoidError(String);

impl Ellipsoid {
    /// The ellipsoid of GPS.
    pub const WGS84: Self = Self::known(6_378_137.0, 298.257_223_563);
    /// The ellipsoid of ITRF, ETRS89, NAD83 and GDA2020.
    pub const GRS80: Self = Self::known(6_378_137.0, 298.257_222_101);
    /// The ellipsoid of S-42 (Pulkovo 1942).
    pub const KRASSOVSKY: Self = Self::known(6_378_245.0, 298.3);
    /// The ellipsoid of HD-72.
    pub const GRS67: Self = Self::known(6_378_160.0, 298.247_167_427);
    /// Bessel's of 1841.
    pub const BESSEL: Self = Self::known(6_377_397.155, 299.152_812_8);

    const fn known(a: f64, inverse_flattening: f64) -> Self {
        Self { a, flattening: 1.0 / inverse_flattening }
    }

    /// From the semi-major axis in metres and 1/f, which is infinite for a sphere.
    pub fn new(a: f64, inverse_flattening: f64) -> Result<Self, EllipsoidError> {
        if (6.3e6..6.5e6).contains(&a) && inverse_flattening >= 150.0 {
            Ok(Self::known(a, inverse_flattening))
        } else {
            Err(EllipsoidError(format!("{a},{inverse_flattening}")))
        }
    }

    /// The semi-major axis, in metres.
    pub const fn semi_major_axis(&self) -> f64 {
        self.a
    }

    /// 1/f.
    pub fn inverse_flattening(&self) -> f64 {
        1.0 / self.flattening
    }

    /// The square of the first eccentricity.
    pub fn eccentricity_squared(&self) -> f64 {
        self.flattening * (2.0 - self.flattening)
    }

    /// Metres on the ellipsoid for one degree towards the east, and for one towards the north.
    pub fn metres_per_degree(&self, latitude: f64) -> (f64, f64) {
        let (sin, cos) = latitude.to_radians().sin_cos();
        let e2 = self.eccentricity_squared();
        let w2 = 1.0 - e2 * sin * sin;
        let prime_vertical = self.a / w2.sqrt();
        ((prime_vertical * cos).to_radians(), (prime_vertical * (1.0 - e2) / w2).to_radians())
    }

    /// Geodetic to Cartesian, exact to rounding.
    #[inline]
    pub fn to_ecef(&self, position: Geodetic) -> Ecef {
        let (sin_lat, cos_lat) = position.latitude.to_radians().sin_cos();
        let (sin_lon, cos_lon) = position.longitude.to_radians().sin_cos();
        let e2 = self.eccentricity_squared();
        let prime_vertical = self.a / (1.0 - e2 * sin_lat * sin_lat).sqrt();
        let from_axis = (prime_vertical + position.height.0) * cos_lat;
        Ecef::new(from_axis * cos_lon, from_axis * sin_lon, (prime_vertical * (1.0 - e2) + position.height.0) * sin_lat)
    }

    /// Cartesian to geodetic, by two steps of Bowring's iteration on the reduced latitude.
    ///
    /// The error is under a micrometre from 1,000 km below the surface out to the GNSS orbits, the
    /// poles included. The Earth's centre gives NaN.
    pub fn to_geodetic(&self, Ecef { x, y, z }: Ecef) -> Geodetic {
        let unit = |sin: f64, cos: f64| {
            let length = (sin * sin + cos * cos).sqrt();
            (sin / length, cos / length)
        };
        let ratio = 1.0 - self.flattening;
        let e2 = self.eccentricity_squared();
        let from_axis = (x * x + y * y).sqrt();
        let (mut north, mut out) = (z, from_axis * ratio * ratio);
        for _ in 0..2 {
            let (sin, cos) = unit(ratio * north, out);
            north = z + e2 * self.a / ratio * sin.powi(3);
            out = from_axis - e2 * self.a * cos.powi(3);
        }
        let (sin, cos) = unit(north, out);
        // Projecting on the normal avoids the usual division by cos(latitude), which fails at the poles.
        let height = from_axis * cos + z * sin - self.a * (1.0 - e2 * sin * sin).sqrt();
        Geodetic {
            latitude: north.atan2(out).to_degrees(),
            longitude: y.atan2(x).to_degrees(),
            height: EllipsoidalHeight(height),
        }
    }
}

/// A name (`wgs84`, `grs80`, `krassovsky` or `s-42`, `grs67` or `hd-72`, `bessel`), or `a,1/f`.
impl FromStr for Ellipsoid {
    type Err = EllipsoidError;

    fn from_str(text: &str) -> Result<Self, EllipsoidError> {
        let name: String = text.chars().filter(char::is_ascii_alphanumeric).collect();
        match name.to_ascii_lowercase().as_str() {
            "wgs84" => Ok(Self::WGS84),
            "grs80" | "grs1980" => Ok(Self::GRS80),
            "krassovsky" | "krasovsky" | "krassowsky" | "krass" | "s42" => Ok(Self::KRASSOVSKY),
            "grs67" | "grs1967" | "hd72" => Ok(Self::GRS67),
            "bessel" | "bessel1841" => Ok(Self::BESSEL),
            _ => text
                .split_once(',')
                .and_then(|(a, rf)| Self::new(a.trim().parse().ok()?, rf.trim().parse().ok()?).ok())
                .ok_or_else(|| EllipsoidError(text.to_owned())),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;
    use crate::LatLon;

    /// IOGP Guidance Note 7-2, the worked example of method 9602.
    #[test]
    fn north_sea_example_of_the_epsg_guidance_note() {
        let position = Ellipsoid::WGS84.to_geodetic(Ecef::new(3_771_793.968, 140_253.342, 5_124_304.349));
        assert!((position.latitude - (53.0 + 48.0 / 60.0 + 33.820 / 3600.0)).abs() < 1e-8);
        assert!((position.longitude - (2.0 + 7.0 / 60.0 + 46.380 / 3600.0)).abs() < 1e-8);
        assert!((position.height.0 - 73.0).abs() < 1e-3);
    }

    #[test]
    fn round_trip_holds_to_a_micrometre_from_the_mantle_to_the_orbits() {
        let mut rng = StdRng::seed_from_u64(1);
        for case in 0..5000 {
            let latitude = if case < 4 { [90.0, -90.0, 0.0, 1e-9][case] } else { rng.random_range(-90.0..90.0) };
            let height = rng.random_range(-1e6..if case % 2 == 0 { 1e4 } else { 3.6e7 });
            let position = LatLon::new(latitude, rng.random_range(-180.0..180.0)).at(EllipsoidalHeight(height));
            for ellipsoid in [Ellipsoid::GRS80, Ellipsoid::BESSEL] {
                let there = ellipsoid.to_ecef(position);
                let back = ellipsoid.to_geodetic(there);
                assert!((back.height.0 - height).abs() < 1e-6, "{position:?}");
                assert!((ellipsoid.to_ecef(back) - there).norm() < 1e-6, "{position:?}");
            }
        }
    }

    #[test]
    fn the_papers_datums_name_their_ellipsoids() {
        assert_eq!("S-42".parse::<Ellipsoid>().unwrap(), "6378245, 298.3".parse().unwrap());
        assert_eq!("HD-72".parse::<Ellipsoid>().unwrap(), "6378160,298.247167427".parse().unwrap());
        assert!("6378.137,298.257".parse::<Ellipsoid>().is_err());
    }
}
