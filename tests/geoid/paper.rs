//! The claims of Soha (1992), each on data that can show it.

use std::sync::Arc;

use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight, Geodetic, LatLon, Projected, SeaLevelHeight, Undulation};
use undula_geoid::{Correction, Fit, Identity, Mark, Model, Norm, Point, Reference, Settings, Trend, fit};
use undula_test_support::{Scratch, Table, assert_near, reference, rms};

use crate::sets::{grid, marks, positions};

fn named(trend: Trend, norm: Norm, correction: Correction) -> Settings {
    let mut settings = Settings::default();
    (settings.trend, settings.norm, settings.correction) = (Some(trend), Some(norm), Some(correction));
    settings
}

fn chebyshev_cubic(marks: &[Mark]) -> Fit {
    fit(marks, &named(Trend::Cubic, Norm::Chebyshev, Correction::None)).unwrap()
}

fn undulation(model: &Model, position: Geodetic) -> f64 {
    model.predict(&[position.into()])[0].undulation.unwrap().0
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn both_columns_of_table_1_come_out() {
    let (fit, expected) =
        (chebyshev_cubic(&marks("paper-table-1")), Table::read(reference("paper-table-1/expected.csv")));
    let norms = fit.norms.unwrap();
    for (found, column, largest) in
        [(norms.least_squares, "least_squares_residual", 0.28), (norms.chebyshev, "chebyshev_residual", 0.17)]
    {
        let found: Vec<f64> = found.into_iter().map(Option::unwrap).collect();
        let misses = found.iter().zip(expected.numbers(column)).map(|(found, expected)| (found - expected).abs());
        let worst = misses.fold(0.0, f64::max);
        println!("{column}: within {worst:.4} m");
        assert!(worst <= 0.005);
        assert_near(found.iter().fold(0.0, |most, residual| residual.abs().max(most)), largest, 0.005);
    }
    let bound = fit.minimax_bound.unwrap();
    assert_near(bound, 0.1726, 0.00005);
    assert_eq!(fit.marks.iter().filter(|mark| mark.residual.unwrap().abs() > bound - 1e-9).count(), 11);
}

#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn the_minimax_bound_on_norway_equals_that_of_scipys_linprog() {
    const SCRIPT: &str = "
import sys, numpy as np
from scipy.optimize import linprog
p, l, above_ellipsoid, above_sea = np.loadtxt(sys.argv[1], delimiter=',', skiprows=1, usecols=(1, 2, 3, 4)).T
p, l, n = (p - 64) / 7, (l - 18) / 13, above_ellipsoid - above_sea
terms, one = np.array([p**i * l**j for i in range(4) for j in range(4 - i)]).T, np.ones((len(n), 1))
print(linprog([0] * 10 + [1], np.block([[terms, -one], [-terms, -one]]), np.r_[n, -n], bounds=(None, None)).fun)
";
    let control = reference("levelling/norway/control.csv");
    let peer: f64 =
        Scratch::new().program("python3", &["-c", SCRIPT, &control], "").exits(0).stdout.trim().parse().unwrap();
    let fit = chebyshev_cubic(&marks("levelling/norway"));
    println!("bound {:?}, linprog {peer}", fit.minimax_bound);
    assert_near(fit.minimax_bound.unwrap(), peer, 1e-6);
    assert_near(fit.max_abs.unwrap(), peer, 1e-6);
}

/// The corners of a triangle with sides of about 25 km, on hills of different heights.
const TRIANGLE: [(f64, f64, f64); 3] = [(47.0, 19.0, 150.0), (47.0, 19.329, 420.0), (47.195, 19.164, 260.0)];

/// Checks that inside [`TRIANGLE`], a Bursa-Wolf fit over `base` adds the plane through what `base` leaves at the corners.
fn assert_bursa_wolf_adds_a_plane(base: Option<&Model>, geoid: impl Fn(LatLon) -> Undulation) {
    let corners =
        TRIANGLE.map(|(latitude, longitude, height)| LatLon::new(latitude, longitude).at(EllipsoidalHeight(height)));
    let beneath = |position| base.map_or(0.0, |base| undulation(base, position));
    let left = corners.map(|corner| geoid(corner.place()).0 - beneath(corner));
    let identity = Identity { name: "national".into(), hash: String::new() };
    let mut settings = named(Trend::None, Norm::LeastSquares, Correction::BursaWolf);
    settings.reference = base.map(|base| Reference::Model(identity, Arc::new(base.clone())));
    let model =
        fit(&corners.map(|corner| Mark::new("corner", corner, geoid(corner.place()))), &settings).unwrap().model;

    // Lowering three points towards the Earth's centre shrinks their triangle in proportion.
    let scale = left.iter().sum::<f64>().abs() / 3.0 / 6.37e6;
    let [a, b, c]: [Ecef; 3] = corners.map(|corner| Ellipsoid::GRS80.to_ecef(corner));
    let normal = (b - a).cross(c - a) * (b - a).cross(c - a).norm().recip();
    let mut worst: f64 = 0.0;
    for (i, j) in (0..=10).flat_map(|i| (0..=10 - i).map(move |j| (f64::from(i) / 10.0, f64::from(j) / 10.0))) {
        let blend = |values: [f64; 3]| i * values[0] + j * values[1] + (1.0 - i - j) * values[2];
        let place = LatLon::new(blend(corners.map(|at| at.latitude)), blend(corners.map(|at| at.longitude)));
        for position in [100.0, 300.0, 2000.0].map(|height| place.at(EllipsoidalHeight(height))) {
            let off_plane = (Ellipsoid::GRS80.to_ecef(position) - a).dot(normal).abs();
            worst =
                worst.max((undulation(&model, position) - beneath(position) - blend(left)).abs() - scale * off_plane);
        }
    }
    println!("Bursa-Wolf is within {:.2} mm of the plane, besides the scale's part", 1e3 * worst);
    assert!(worst <= 0.003);
}

#[test]
fn within_a_25_km_triangle_bursa_wolf_heights_equal_the_planes() {
    let egm96 = undula_ingest::grid::egm96();
    assert_bursa_wolf_adds_a_plane(None, |place| egm96.undulation(place).unwrap());
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_national_chebyshev_cubic_then_bursa_wolf_on_three_marks_is_the_papers_recipe() {
    let map = grid("hungary/geoid_eht2014.gtx").grid;
    let from_the_map = |mark: &Mark| {
        let place = crate::sets::place(mark);
        Mark::new(&mark.id, place, map.undulation(place).unwrap())
    };
    let national = chebyshev_cubic(&marks("hungary").iter().map(from_the_map).collect::<Vec<_>>());
    assert_bursa_wolf_adds_a_plane(Some(&national.model), |place| map.undulation(place).unwrap());
}

/// The RMS errors, horizontal and in height, at Hungary's 500 points.
fn errors_in_hungary(correction: Correction) -> (f64, f64) {
    let (mut marks, control) = (marks("hungary"), Table::read(reference("hungary/control.csv")));
    for (mark, [easting, northing, _]) in marks.iter_mut().zip(control.triples(["easting", "northing", "latitude"])) {
        mark.local = Some(Projected { easting, northing });
    }
    let mut settings = named(Trend::None, Norm::LeastSquares, correction);
    settings.local_crs = Some("EPSG:23700".parse().unwrap());
    let positions = positions(&Table::read(reference("hungary/points.csv")));
    let found =
        fit(&marks, &settings).unwrap().model.predict(&positions.iter().copied().map(Point::from).collect::<Vec<_>>());
    let expected = Table::read(reference("hungary/expected.csv")).triples(["easting", "northing", "sea_level_height"]);
    let errors = positions.iter().zip(found).zip(expected).map(|((position, found), [easting, northing, height])| {
        let (map, SeaLevelHeight(own)) = (found.local.unwrap(), position.height - found.undulation.unwrap());
        ((map.easting - easting).hypot(map.northing - northing), own - height)
    });
    let (horizontal, vertical): (Vec<f64>, Vec<f64>) = errors.unzip();
    let errors = (rms(horizontal), rms(vertical));
    println!("hungary, {correction}: {errors:.4?}");
    errors
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn triangles_take_hungary_to_eov_within_2_cm_and_to_baltic_heights_within_4_5() {
    let (horizontal, vertical) = errors_in_hungary(Correction::Triangles);
    assert!(horizontal <= 0.020 && vertical <= 0.045);
}

/// The expected errors are those of an independent fit.
#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn one_bursa_wolf_for_all_hungary_errs_by_decimetres() {
    let (horizontal, vertical) = errors_in_hungary(Correction::BursaWolf);
    assert_near(horizontal, 0.185, 0.001);
    assert_near(vertical, 0.369, 0.001);
}
