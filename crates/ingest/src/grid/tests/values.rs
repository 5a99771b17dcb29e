//! EGM96 is 42 to 44 m at the test grid's nodes.

use super::binary::gtx;
use super::*;
use crate::grid::binary::Order;

fn scaled(factor: f32) -> Vec<u8> {
    gtx(Order::Big, [43.6, 42.5, 42.2, 43.8, 42.9, 40.8].map(|metres| metres * factor))
}

#[test]
fn a_grid_in_millimetres_or_centimetres_is_refused_with_its_unit() {
    assert_refused(scaled(1000.0), "seem to be in millimetres");
    assert_refused(scaled(100.0), "seem to be in centimetres");
    assert_refused(scaled(23_000.0), "check that it is a geoid grid in metres");
    assert_refused(gtx(Order::Big, [43_000.0; 6]), "seem to be in millimetres");
}

#[test]
fn feet_a_reversed_sign_and_another_surface_get_a_warning() {
    for (factor, phrase) in [(3.2808, "be in feet"), (-1.0, "have the sign reversed"), (0.5, "m from EGM96")] {
        let warnings = parsed(scaled(factor)).info.warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(phrase), "{warnings:?}");
    }
    assert_eq!(parsed(scaled(1.0)).info.warnings, [""; 0]);
}

#[test]
fn gaps_that_the_file_does_not_declare_are_never_interpolated() {
    for filler in [9999.0, -999.0, -32768.0, -2_147_479_936.0, f32::MAX, f32::INFINITY, -99.99, 0.0] {
        let file = parsed(gtx(Order::Big, [40.0, 42.0, 41.0, 44.0, 46.0, filler]));
        assert_eq!(at(&file, 47.5, 20.5), Err(GridMiss::NoData), "{filler}");
        assert_eq!(at(&file, 47.5, 19.25), Ok(42.5));
        assert!(file.info.warnings[0].contains("taken to have no value"));
    }
}

#[test]
fn zero_is_an_undulation_where_the_geoid_crosses_the_ellipsoid() {
    // EGM96 is within 4 m of zero at the antimeridian near 54 N.
    let file = parsed("54 55 179.5 180.5 1 1\n1.5 2.5\n0.0 0.5\n");
    assert_eq!(at(&file, 54.0, 179.5), Ok(0.0));
    assert_eq!(file.info.warnings, [""; 0]);
}

#[test]
fn a_grid_with_no_values_is_refused() {
    assert_refused(gtx(Order::Big, [-88.8888; 6]), "none of its nodes has a value");
}
