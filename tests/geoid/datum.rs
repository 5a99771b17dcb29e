//! Bursa-Wolf fits on measured common points.

use undula_estimate::{BursaWolf, CommonPoint, bursa_wolf};
use undula_geodesy::{Convention, Ecef, Ellipsoid};
use undula_test_support::{Scratch, Table, assert_near, reference};

fn fitted(set: &str, convention: Convention) -> (Vec<CommonPoint>, BursaWolf) {
    let read = |file: &str| Table::read(reference(&format!("datum/{set}/{file}.csv"))).triples(["x", "y", "z"]);
    let common = |(source, target): ([f64; 3], [f64; 3])| CommonPoint {
        source: source.into(),
        target: target.into(),
        weight: 1.0,
    };
    let points: Vec<CommonPoint> = read("source").into_iter().zip(read("target")).map(common).collect();
    let fit = bursa_wolf(&points, convention, Ellipsoid::BESSEL).unwrap();
    (points, fit)
}

/// Sweden's parameters are those of Islam (2014), and Stuttgart's those of an independent fit.
#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn sweden_and_stuttgart_give_their_known_parameters() {
    for (set, translation, rotation, scale, sigma0) in [
        ("sweden", [-419.5684, -99.2460, -591.4559], [0.8502, 1.8141, -7.8535], 1.0237, 0.110),
        ("stuttgart", [641.8804, 68.6553, 416.3982], [-0.9985, 0.8937, 0.9931], 5.5825, 0.0772),
    ] {
        let (points, fit) = fitted(set, Convention::CoordinateFrame);
        println!("{set}: {:?}", fit.helmert);
        for axis in 0..3 {
            assert_near(fit.helmert.translation.to_array()[axis], translation[axis], 0.005);
            assert_near(fit.helmert.rotation_arcsec[axis], rotation[axis], 0.001);
        }
        assert_near(fit.helmert.scale_ppm, scale, 0.002);
        assert_near(fit.sigma0, sigma0, 0.0005);
        assert_eq!(fit.degrees_of_freedom, 3 * points.len() - 7);
    }
}

#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn cct_with_the_proj_string_agrees_in_both_conventions() {
    for set in ["sweden", "stuttgart"] {
        for convention in [Convention::CoordinateFrame, Convention::PositionVector] {
            let (points, BursaWolf { helmert, .. }) = fitted(set, convention);
            let sources: Vec<[f64; 3]> = points.iter().map(|point| point.source.to_array()).collect();
            let by_proj = Scratch::new().cct(&helmert.to_proj_string(), &sources);
            assert_eq!(by_proj.len(), points.len());
            for (point, by_proj) in points.iter().zip(by_proj) {
                assert!((helmert.apply(point.source) - Ecef::from(by_proj)).norm() < 1e-5);
                assert!((point.target - Ecef::from(by_proj)).norm() < 0.5);
            }
        }
    }
}
