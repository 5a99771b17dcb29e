//! Positions, and the local east, north and up axes at one.

use std::ops::{Add, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

use crate::EllipsoidalHeight;

/// Brings a longitude, or a difference of two, into -180 to 180 degrees.
#[inline]
pub fn wrap_longitude(degrees: f64) -> f64 {
    if (-180.0..=180.0).contains(&degrees) { degrees } else { (degrees + 180.0).rem_euclid(360.0) - 180.0 }
}

/// A place on an ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LatLon {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east of Greenwich.
    pub longitude: f64,
}

impl LatLon {
    /// Latitude first, in degrees.
    pub const fn new(latitude: f64, longitude: f64) -> Self {
        Self { latitude, longitude }
    }

    /// The position at `height` above this place.
    pub const fn at(self, height: EllipsoidalHeight) -> Geodetic {
        Geodetic { latitude: self.latitude, longitude: self.longitude, height }
    }
}

/// A place and its height above the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Geodetic {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east of Greenwich.
    pub longitude: f64,
    /// Along the ellipsoid's normal.
    pub height: EllipsoidalHeight,
}

impl Geodetic {
    /// The place, without its height.
    pub const fn place(self) -> LatLon {
        LatLon::new(self.latitude, self.longitude)
    }
}

/// Map or local plane coordinates. Easting always comes first, whatever the national custom.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Projected {
    /// Towards the east, in the CRS's unit.
    pub easting: f64,
    /// Towards the north, in the CRS's unit.
    pub northing: f64,
}

/// Earth-centred, earth-fixed Cartesian coordinates, or the difference of two, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ecef {
    /// Towards latitude 0, longitude 0.
    pub x: f64,
    /// Towards latitude 0, longitude 90 E.
    pub y: f64,
    /// Towards the north pole.
    pub z: f64,
}

impl Ecef {
    /// From its three components.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// The components, x first.
    pub const fn to_array(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    /// The vector product.
    #[inline]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }

    /// The length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }
}

impl From<[f64; 3]> for Ecef {
    #[inline]
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self { x, y, z }
    }
}

impl Add for Ecef {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl Sub for Ecef {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl Neg for Ecef {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Ecef {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

/// A short vector on the local axes, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Enu {
    /// Along the parallel.
    pub east: f64,
    /// Along the meridian.
    pub north: f64,
    /// Along the ellipsoid's normal.
    pub up: f64,
}

/// The east, north and up axes at a place, as ECEF unit vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    /// Along the parallel.
    pub east: Ecef,
    /// Along the meridian.
    pub north: Ecef,
    /// Along the ellipsoid's normal.
    pub up: Ecef,
}

impl LocalFrame {
    /// The axes at `place`.
    pub fn at(place: LatLon) -> Self {
        let (sin_lat, cos_lat) = place.latitude.to_radians().sin_cos();
        let (sin_lon, cos_lon) = place.longitude.to_radians().sin_cos();
        Self {
            east: Ecef::new(-sin_lon, cos_lon, 0.0),
            north: Ecef::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
            up: Ecef::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        }
    }

    /// An ECEF difference on these axes.
    #[inline]
    pub fn to_enu(&self, vector: Ecef) -> Enu {
        Enu { east: self.east.dot(vector), north: self.north.dot(vector), up: self.up.dot(vector) }
    }

    /// A local vector as an ECEF difference.
    #[inline]
    pub fn to_ecef(&self, vector: Enu) -> Ecef {
        self.east * vector.east + self.north * vector.north + self.up * vector.up
    }
}
