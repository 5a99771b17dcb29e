//! A known geoid, marks on it, and short ways to fit and ask.

use std::sync::Arc;

use rand::{Rng, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;
use undula_geodesy::doubt::Flag;
use undula_geodesy::{EllipsoidalHeight, Geodetic, Grid, GridGeometry, LatLon, Projected, Undulation, wrap_longitude};
use undula_geoid::{
    Correction, Identity, Mark, Model, NamedGrid, Norm, Place, Point, Prediction, Reference, Settings, Site, Status,
    StoredModel, Trend,
};

pub(crate) const NOISE: f64 = 0.01;

/// A tilt, and waves of about 100 and 30 km.
pub(crate) fn geoid(place: LatLon) -> f64 {
    let (north, east) = (place.latitude - 47.0, wrap_longitude(place.longitude - 19.0));
    43.0 + 0.8 * north - 0.5 * east
        + 0.2 * (7.0 * north).sin() * (5.0 * east).cos()
        + 0.03 * (23.0 * north + 11.0 * east).sin()
}

pub(crate) fn at(latitude: f64, longitude: f64, height: f64) -> Geodetic {
    LatLon::new(latitude, longitude).at(EllipsoidalHeight(height))
}

pub(crate) fn in_plane(easting: f64, northing: f64) -> Site {
    Site::in_plane(Projected { easting, northing }, EllipsoidalHeight(100.0))
}

pub(crate) fn position(mark: &Mark) -> Geodetic {
    let Place::Geodetic(place) = mark.site.place else { panic!("a mark in a plane") };
    place.at(mark.site.height.unwrap())
}

/// Scattered over 47 to 48 N and 19 to 20 E, with normal noise.
pub(crate) fn marks(count: usize, seed: u64) -> Vec<Mark> {
    let mut rng = StdRng::seed_from_u64(seed);
    let mark = |index: usize| {
        let site = at(rng.random_range(47.0..48.0), rng.random_range(19.0..20.0), rng.random_range(100.0..900.0));
        let noise = NOISE * rng.sample::<f64, _>(StandardNormal);
        Mark::new(format!("M{index}"), site, Undulation(geoid(site.place()) + noise))
    };
    (0..count).map(mark).collect()
}

pub(crate) fn points(marks: &[Mark]) -> Vec<Point> {
    marks.iter().map(|mark| mark.site.into()).collect()
}

/// Over 46 to 49 N and 18 to 21 E.
pub(crate) fn grid(step: f64, undulation: impl Fn(LatLon) -> f64, sigma: Option<f32>) -> NamedGrid {
    let side = (3.0 / step).round() as usize + 1;
    let geometry =
        GridGeometry { south: 46.0, west: 18.0, latitude_step: step, longitude_step: step, rows: side, columns: side };
    let nodes = (0..side * side).map(|node| undulation(geometry.node(node / side, node % side)) as f32).collect();
    let grid = Arc::new(Grid::new(geometry, nodes, sigma.map(|sigma| vec![sigma; side * side])).unwrap());
    NamedGrid { identity: Identity { name: "map".into(), hash: format!("step {step}") }, grid }
}

pub(crate) fn named(trend: Trend, correction: Correction) -> Settings {
    let mut settings = Settings::default();
    (settings.trend, settings.correction) = (Some(trend), Some(correction));
    settings
}

pub(crate) fn ask(model: &Model, point: impl Into<Point>) -> Prediction {
    model.predict(&[point.into()])[0]
}

pub(crate) fn undulations(model: &Model, points: &[Point]) -> Vec<f64> {
    model.predict(points).iter().map(|prediction| prediction.undulation.unwrap().0).collect()
}

pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The settings, with an earlier model as their reference.
pub(crate) fn on(earlier: &Model, mut settings: Settings) -> Settings {
    let identity = Identity { name: "earlier".into(), hash: String::new() };
    settings.reference = Some(Reference::Model(identity, Arc::new(earlier.clone())));
    settings
}

/// The model after a round trip through JSON.
pub(crate) fn reloaded(model: &Model, grids: &[NamedGrid]) -> Model {
    let stored: StoredModel = serde_json::from_str(&serde_json::to_string(model.stored()).unwrap()).unwrap();
    stored.attach(grids).unwrap()
}

/// Every kind of model, with a name for messages.
pub(crate) fn kinds() -> [(&'static str, Settings); 9] {
    let (mut regions, mut chebyshev) =
        (named(Trend::Quadratic, Correction::None), named(Trend::Plane, Correction::Collocation));
    (regions.regions_km, chebyshev.norm) = (Some(40.0), Some(Norm::Chebyshev));
    [
        ("automatic", Settings::default()),
        ("collocation", named(Trend::Plane, Correction::Collocation)),
        ("collocation over Chebyshev", chebyshev),
        ("plane", named(Trend::Plane, Correction::None)),
        ("cubic", named(Trend::Cubic, Correction::None)),
        ("regions", regions),
        ("triangles", named(Trend::None, Correction::Triangles)),
        ("nearest", named(Trend::None, Correction::Nearest)),
        ("Bursa-Wolf", named(Trend::None, Correction::BursaWolf)),
    ]
}

/// The distance of a mark from a place, near enough for drawing regions.
pub(crate) fn kilometres(mark: &Mark, from: LatLon) -> f64 {
    let place = position(mark).place();
    f64::hypot(111.2 * (place.latitude - from.latitude), 75.1 * (place.longitude - from.longitude))
}

/// The marks, with the doubt and the error that `error` gives for some of them.
pub(crate) fn doubted(mut marks: Vec<Mark>, doubt: Flag, mut error: impl FnMut(&Mark) -> Option<f64>) -> Vec<Mark> {
    for mark in &mut marks {
        if let Some(metres) = error(mark) {
            mark.undulation.0 += metres;
            mark.doubts |= doubt;
        }
    }
    marks
}

/// Each of the `checks`, with what the model says there.
pub(crate) fn heights<'a>(model: &Model, checks: &'a [Mark]) -> Vec<(&'a Mark, Prediction)> {
    checks.iter().zip(model.predict(&points(checks))).collect()
}

/// The percentage of the `checks` that pass `test`.
pub(crate) fn percent(model: &Model, checks: &[Mark], test: impl Fn(&Mark, &Prediction) -> bool) -> f64 {
    100.0 * heights(model, checks).iter().filter(|(check, at)| test(check, at)).count() as f64 / checks.len() as f64
}

/// Whether a height is `ok` and over three sigma from its check.
pub(crate) fn is_silently_wrong(check: &Mark, at: &Prediction) -> bool {
    at.status == Status::Ok && (check.undulation.0 - at.undulation.unwrap().0).abs() > 3.0 * at.sigma.unwrap()
}
