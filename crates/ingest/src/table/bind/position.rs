//! The columns that say where a row is.

use undula_geodesy::{Crs, Ecef, Ellipsoid, LatLon, Projected};

use super::{Binder, Quantity};
use crate::Result;
use crate::table::HeightKind;
use crate::table::cell::angle::Axis;
use crate::table::cell::name::Meaning;
use crate::table::cell::{excerpt, quoted};
use crate::table::rows::GEOCENTRIC_RADII;
use crate::table::rows::field::Field;

/// The three coordinates in which a list gives its positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Latitude and longitude in degrees, and height in metres.
    Geodetic,
    /// Geocentric x, y and z in metres.
    Ecef,
    /// Easting and northing in the unit of the CRS, or else in metres, and height in metres.
    Projected,
}

/// A list's positions, heights aside.
pub(crate) struct Horizontal {
    pub(crate) form: Form,
    /// The index of the first of two fields, or of three for [`Form::Ecef`].
    pub(crate) first: usize,
    /// Where each sampled row is on the Earth, if that can be known.
    pub(super) places: Vec<Option<LatLon>>,
    /// The ellipsoidal height of each sampled row, if x, y and z give it.
    pub(super) heights: Option<Vec<f64>>,
}

impl Binder<'_> {
    /// Adds the best coordinates that the list has: geodetic ones, then geocentric, then projected.
    pub(crate) fn horizontal(&mut self) -> Result<Option<Horizontal>> {
        let geodetic =
            self.coordinate(Axis::Latitude).and_then(|latitude| Ok((latitude, self.coordinate(Axis::Longitude)?)));
        let has_height = !self.meaning(Meaning::Height(Some(HeightKind::Ellipsoidal))).is_empty();
        let complete = has_height && matches!(geodetic, Ok((Some(_), Some(_))));
        if !complete && let Some(geocentric) = self.geocentric()? {
            return Ok(Some(geocentric));
        }
        let (latitude, longitude) = geodetic?;
        if let (Some(latitude), Some(longitude)) = (&latitude, &longitude) {
            self.doubt_decimal(latitude, longitude);
            let place = |(latitude, longitude): (f64, f64)| {
                (latitude + longitude).is_finite().then_some(LatLon::new(latitude, longitude))
            };
            let places = self.series(latitude).into_iter().zip(self.series(longitude)).map(place).collect();
            let first = self.add(latitude.clone());
            self.add(longitude.clone());
            return Ok(Some(Horizontal { form: Form::Geodetic, first, places, heights: None }));
        }
        let crs = self.table.crs.as_ref();
        if let Some(first) = self.plane(crs)? {
            let place = |(easting, northing): (f64, f64)| {
                crs.filter(|_| (easting + northing).is_finite())?.unproject(Projected { easting, northing })
            };
            let places = self
                .series(&self.fields[first])
                .into_iter()
                .zip(self.series(&self.fields[first + 1]))
                .map(place)
                .collect();
            return Ok(Some(Horizontal { form: Form::Projected, first, places, heights: None }));
        }
        match (latitude, longitude, &self.meaning(Meaning::X)[..], &self.meaning(Meaning::Y)[..]) {
            (Some(_), ..) => Err(self.missing("the longitude", "longitude")),
            (_, Some(_), ..) => Err(self.missing("the latitude", "latitude")),
            (.., &[x, ..], &[y, ..]) => Err(self.unknown_axes(x, y)),
            _ => Ok(None),
        }
    }

    /// As [`Binder::horizontal`], for a list that must have positions.
    pub(crate) fn required_horizontal(&mut self) -> Result<Horizontal> {
        self.horizontal()?.ok_or_else(|| self.no_position())
    }

    pub(crate) fn no_position(&self) -> crate::Error {
        self.missing("the position (latitude and longitude, x, y and z, or easting and northing)", "latitude")
    }

    /// Adds easting and northing if the list has both, and gives the index of the first.
    pub(crate) fn plane(&mut self, crs: Option<&Crs>) -> Result<Option<usize>> {
        let (eastings, northings) = (self.meaning(Meaning::Easting), self.meaning(Meaning::Northing));
        if eastings.is_empty() || northings.is_empty() {
            return Ok(None);
        }
        let first = self.fields.len();
        for (name, columns) in [("easting", eastings), ("northing", northings)] {
            let Some(column) = self.choose(columns, name)? else { return Ok(None) };
            let field = self.measure(name, column, Quantity::Plane(crs))?;
            self.add(field);
        }
        Ok(Some(first))
    }

    /// Adds the easting and northing that a mark may have beside its GNSS position.
    pub(crate) fn local_plane(&mut self) -> Result<Option<usize>> {
        let first = self.plane(self.table.local_crs.as_ref())?;
        match (first, &self.meaning(Meaning::X)[..], &self.meaning(Meaning::Y)[..]) {
            (Some(first), ..) => self.allow_empty(&[first, first + 1]),
            (None, &[x, ..], &[y, ..]) if self.table.local_crs.is_some() && self.clone().geocentric()?.is_none() => {
                return Err(self.unknown_axes(x, y));
            }
            _ => {}
        }
        Ok(first)
    }

    /// Makes local coordinates of the easting and northing at `first`, for marks that take their position elsewhere.
    pub(crate) fn make_local(&mut self, first: usize) -> Result<usize> {
        for index in [first, first + 1] {
            let (name, column) = (self.fields[index].name.clone(), self.fields[index].columns[0]);
            let field = self.measure(&name, column, Quantity::Plane(self.table.local_crs.as_ref()))?;
            self.fields[index] = Field { required: false, ..field };
        }
        Ok(first)
    }

    /// Adds x, y and z if the list has them and most rows are then near the Earth's surface.
    fn geocentric(&mut self) -> Result<Option<Horizontal>> {
        let axes = [("x", Meaning::X), ("y", Meaning::Y), ("z", Meaning::Z)];
        if axes.iter().any(|&(_, axis)| self.meaning(axis).is_empty()) {
            return Ok(None);
        }
        let mut trial = self.clone();
        let first = trial.fields.len();
        for (name, axis) in axes {
            let Some(column) = trial.choose(trial.meaning(axis), name)? else { return Ok(None) };
            let field = trial.measure(name, column, Quantity::Length)?;
            trial.add(field);
        }
        let [x, y, z] = [0, 1, 2].map(|axis| trial.series(&trial.fields[first + axis]));
        let points: Vec<Ecef> = (0..x.len()).map(|row| Ecef::new(x[row], y[row], z[row])).collect();
        let near_surface = |point: &&Ecef| GEOCENTRIC_RADII.contains(&point.norm());
        if 2 * points.iter().filter(near_surface).count() < points.iter().filter(|point| !point.norm().is_nan()).count()
        {
            return Ok(None);
        }
        let geodetic = |point| Some(point).filter(near_surface).map(|&point| Ellipsoid::GRS80.to_geodetic(point));
        let places = points.iter().map(|point| geodetic(point).map(|position| position.place())).collect();
        let heights =
            points.iter().map(|point| geodetic(point).map_or(f64::NAN, |position| position.height.0)).collect();
        *self = Binder { geocentric: Some(first), ..trial };
        Ok(Some(Horizontal { form: Form::Ecef, first, places, heights: Some(heights) }))
    }

    fn unknown_axes(&self, x: usize, y: usize) -> crate::Error {
        let (x, y) = (self.label(x), self.label(y));
        let cause =
            format!("{} and {} are not geocentric, and countries differ on which is the easting", quoted(x), quoted(y));
        let (x, y) = (excerpt(x), excerpt(y));
        self.error(cause).with_help(format!(
            "give --columns \"easting={x},northing={y}\", or \"easting={y},northing={x}\" as in Hungary's EOV, \
             or \"longitude={x},latitude={y}\""
        ))
    }
}
