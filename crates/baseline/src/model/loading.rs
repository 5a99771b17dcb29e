//! Which site of the BLQ files serves an end of a line.

use undula_geodesy::gnss::OceanLoading;
use undula_geodesy::station_id::canonical;
use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight};

/// A site serves the stations within this many metres: loading is smooth, and its models' cells are larger.
const NEAR: f64 = 10_000.0;

/// The nearest site within 10 km of a station, or else one that has its name and states no place.
pub fn loading_at<'a>(sites: &'a [OceanLoading], station: &str, position: Ecef) -> Option<&'a OceanLoading> {
    let on_ellipsoid = |place: undula_geodesy::LatLon| Ellipsoid::GRS80.to_ecef(place.at(EllipsoidalHeight(0.0)));
    let own = on_ellipsoid(Ellipsoid::GRS80.to_geodetic(position).place());
    let distances = sites.iter().filter_map(|site| Some(((on_ellipsoid(site.place?) - own).norm(), site)));
    let nearest = distances.filter(|(metres, _)| *metres < NEAR).min_by(|a, b| a.0.total_cmp(&b.0));
    let named = || sites.iter().find(|site| site.place.is_none() && canonical(&site.site) == canonical(station));
    nearest.map(|(_, site)| site).or_else(named)
}

#[cfg(test)]
mod tests {
    use undula_geodesy::LatLon;

    use super::*;

    #[test]
    fn a_neighbour_serves_but_a_namesake_elsewhere_does_not() {
        let site = |name: &str, latitude: Option<f64>| {
            OceanLoading::new(name.into(), latitude.map(|latitude| LatLon::new(latitude, 0.0)), [[0.0; 11]; 6])
        };
        let sites = [site("A", Some(50.0)), site("B", Some(0.05)), site("C", None)];
        let found = |id, y| loading_at(&sites, id, Ecef::new(6_378_137.0, y, 0.0)).map(|site| site.site.as_str());
        assert_eq!([found("A", 0.0), found("A", 20e3), found("c", 20e3)], [Some("B"), None, Some("C")]);
    }
}
