//! A list's coordinates, in whatever form, as a site that a model understands.

use undula_geodesy::doubt::Flags;
use undula_geodesy::reference::{Reference, Transfer};
use undula_geodesy::{Crs, Ellipsoid, EllipsoidalHeight, Geodetic, LatLon, Projected, wrap_longitude};
use undula_geoid::{Place, Site};
use undula_ingest::table::Position;

/// Beyond this, a Cartesian position is in another unit or is no position on the Earth.
const FURTHEST_FROM_ELLIPSOID: f64 = 100_000.0;

#[derive(Clone, Copy)]
pub(crate) struct Locator<'a> {
    ellipsoid: Ellipsoid,
    projection: Option<&'a Crs>,
}

impl<'a> Locator<'a> {
    pub(crate) fn new(frame: &'a Reference) -> Self {
        Self { ellipsoid: frame.ellipsoid(), projection: frame.crs.as_ref().filter(|crs| crs.is_projected()) }
    }

    /// Whether eastings and northings are a local plane's, for want of a projection.
    pub(crate) fn is_plane(&self) -> bool {
        self.projection.is_none()
    }

    /// The error is the cause, in words.
    #[inline]
    pub(crate) fn site(&self, position: Position) -> Result<Site, String> {
        match position {
            Position::Geodetic(position) => Ok(position.into()),
            Position::Ecef(ecef) => match self.ellipsoid.to_geodetic(ecef) {
                position if position.height.0.abs() < FURTHEST_FROM_ELLIPSOID => Ok(position.into()),
                _ => Err(format!(
                    "x, y, z are {:.0} km from the Earth's centre, so they are not ECEF metres",
                    ecef.norm() / 1e3
                )),
            },
            Position::Projected(map, height) => self.on_map(map, Some(height)),
        }
    }

    pub(crate) fn on_map(&self, map: Projected, height: Option<EllipsoidalHeight>) -> Result<Site, String> {
        let outside = |crs| format!("easting {} and northing {} are no place in {crs}", map.easting, map.northing);
        let place = match self.projection {
            Some(crs) => Place::Geodetic(crs.unproject(map).ok_or_else(|| outside(crs))?),
            None => Place::Plane(map),
        };
        Ok(Site { place, height })
    }
}

/// None in a local plane, or without a height.
pub(crate) fn geodetic(site: Site) -> Option<Geodetic> {
    match site.place {
        Place::Geodetic(place) => Some(place.at(site.height?)),
        Place::Plane(_) => None,
    }
}

/// The site in another frame, and the doubts that the way there leaves. One in a local plane stays as it is.
pub(crate) fn transferred(site: Site, transfer: &Transfer) -> (Site, Flags) {
    geodetic(site)
        .map(|position| transfer.apply(position))
        .map_or((site, Flags::NONE), |(moved, flags)| (moved.into(), flags))
}

/// NaN, which is written as null, in a local plane.
#[inline]
pub(crate) fn lat_lon(site: &Site) -> LatLon {
    match site.place {
        Place::Geodetic(place) => LatLon::new(place.latitude, wrap_longitude(place.longitude)),
        Place::Plane(_) => LatLon::new(f64::NAN, f64::NAN),
    }
}
