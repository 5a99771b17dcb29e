//! Grids on the command line.

use super::*;

/// Nodes at 47 and 48 N and at 19, 20 and 21 E. The north-east one has no value.
const GRID: &str = "47 48 19 21 1 1\n44 46 9999\n40 42 41\n";

#[test]
fn a_point_outside_the_grid_or_beside_a_gap_gets_no_height_and_the_reason() {
    let points = "id,latitude,longitude,ellipsoidal_height\nin,47.5,19.25,100\ncorner,48,19,100\n\
                  gap,47.5,20.5,100\nout,46.5,19.5,100\n";
    let scratch = Scratch::new();
    scratch.write("grid.dat", GRID).write("points.csv", points);
    scratch.undula(&["apply", "grid.dat", "points.csv", "--out", "heights.parquet"]);
    let heights = scratch.table("heights.parquet");
    assert_eq!(heights.text("sea_level_height"), ["57.5", "56.0", "", ""]);
    assert_eq!(heights.text("status")[2..], ["no_model", "no_model"]);
    assert!(heights.text("flags")[2].contains("no_data") && heights.text("flags")[3].contains("outside_grid"));
}

#[test]
fn inspect_says_what_a_grid_is() {
    let scratch = Scratch::new();
    let text = scratch.write("grid.dat", GRID).undula(&["inspect", "grid.dat"]).exits(0).stdout;
    assert!(text.contains("GRAVSOFT text") && text.contains("2 rows by 3 columns, 1 without a value"), "{text}");
}

#[test]
fn a_grid_in_millimetres_gives_no_heights_and_is_named_as_such() {
    let scratch = Scratch::new();
    let corner_and_steps = [47_f64, 19.0, 1.0, 1.0].map(f64::to_be_bytes).concat();
    let values = [43_600_f32, 42_500.0, 43_800.0, 42_900.0].map(f32::to_be_bytes).concat();
    scratch.write("grid.gtx", [corner_and_steps, [2_i32; 2].map(i32::to_be_bytes).concat(), values].concat());
    scratch.write("points.csv", "id,latitude,longitude,ellipsoidal_height\nA,47.5,19.25,100\n");
    scratch.undula(&["apply", "grid.gtx", "points.csv", "--out", "heights.csv"]).exits(1).says(&["millimetres"]);
    assert!(!scratch.path("heights.csv").exists());
}
