//! Faults that users of other geodetic tools have reported. Expected values are arithmetic's, or PROJ 9.1.1's.

use undula_test_support::{Scratch, assert_near};

use crate::{job, one_cell_grid, points};

#[test]
fn a_grid_is_subtracted_interpolated_and_never_passes_a_height_through() {
    let job = job();
    job.write("p.csv", points("in,47.5,19.25,100\nnode,48,20,100\nout,48.5,19.5,100"));
    job.undula(&["apply", "g.gtx", "p.csv", "--out", "h.parquet"]).exits(0).says(&["1 of 3 points without a height"]);
    let heights = job.table("h.parquet");
    assert_eq!(heights.text("undulation"), ["42.5", "46.0", ""]);
    assert_eq!(heights.text("sea_level_height"), ["57.5", "54.0", ""]);
    assert_eq!(heights.text("sigma"), ["", "", ""]);
    assert_eq!(heights.text("status"), ["ok", "ok", "no_model"]);
    assert_eq!(heights.text("flags"), ["", "", "outside_grid"]);
}

#[test]
fn a_missing_node_or_a_missing_grid_gives_no_height() {
    let job = job();
    job.write("p.csv", points("centre,47.5,19.5,100")).write("hole.gtx", one_cell_grid([40.0, 42.0, 44.0, -88.8888]));
    job.undula(&["apply", "hole.gtx", "p.csv", "--out", "h.csv"]).exits(0);
    let heights = job.table("h.csv");
    assert_eq!([heights.text("sea_level_height"), heights.text("flags")], [[""], ["no_data"]]);
    job.undula(&["apply", "absent.gtx", "p.csv", "--out", "none.csv"]).exits(1).says(&["absent.gtx"]);
    assert!(!job.path("none.csv").exists());
}

#[test]
fn projected_points_are_read_easting_first() {
    let job = Scratch::new();
    job.write("p.csv", "id,easting,northing,ellipsoidal_height\nMatera,631142.104,4519803.028,500\n");
    job.undula(&["apply", "egm96", "p.csv", "--crs", "EPSG:32633", "--out", "h.parquet"]).exits(0);
    let heights = job.table("h.parquet");
    assert_near(heights.numbers("latitude")[0], 40.818_774, 1e-8);
    assert_near(heights.numbers("longitude")[0], 16.555_051, 1e-8);
    job.undula(&["apply", "egm96", "p.csv", "--out", "h.parquet"]).exits(1).says(&["--crs"]);
}

#[test]
fn a_point_far_off_marks_that_stand_nearly_in_a_line_is_flagged_with_a_sigma_to_match() {
    let job = Scratch::new();
    let header = "id,easting,northing,ellipsoidal_height";
    job.write("c.csv", format!("{header},sea_level_height\nA,0,0,9,9\nB,1000,0,9,9\nC,2000,0,9,9\nD,1000,10,9.02,9\n"));
    job.write("p.csv", format!("{header}\nP,1000,500,9\n"));
    job.undula(&["fit", "c.csv", "--points", "p.csv", "--trend", "plane", "--out", "out"]).exits(0);
    let heights = job.table("out/heights.parquet");
    assert_near(heights.numbers("undulation")[0], 1.0, 1e-6);
    assert!(heights.text("flags")[0].contains("weak_geometry") && heights.text("status")[0] != "ok");
    assert!(heights.numbers("sigma")[0] > 1.0 / 3.0, "the error of 1 m is beyond 3 sigma");
    assert_eq!([heights.text("latitude"), heights.text("geometry"), heights.text("easting")], [[""], [""], ["1000.0"]]);
    assert!(!job.path("out/geoid.tif").exists());
}

#[test]
fn three_marks_under_a_plane_are_said_to_be_unchecked_not_perfect() {
    let job = job();
    job.write("three.csv", job.text("marks.csv").lines().take(4).collect::<Vec<_>>().join("\n"));
    let run = job.undula(&["fit", "three.csv", "--trend", "plane", "--out", "out"]).exits(0);
    assert!(run.stdout.contains("nothing checks"), "{}", run.stdout);
    let geoid = &job.json("out/run.json")["geoid"];
    assert!(geoid["rms"].is_null() && geoid["cv_rms"].is_null());
}

#[test]
fn the_sigmas_of_gnss_and_of_the_geoid_add_in_quadrature() {
    let job = job();
    job.write(
        "p.csv",
        "id,latitude,longitude,ellipsoidal_height,sigma_ellipsoidal\nP,47.1,19.2,99,0.03\nQ,47.1,19.2,99,0.05\n",
    );
    job.undula(&["fit", "marks.csv", "--points", "p.csv", "--trend", "constant", "--out", "out"]).exits(0);
    let sigmas = job.table("out/heights.parquet").numbers("sigma");
    assert_near(sigmas[1].powi(2) - sigmas[0].powi(2), 0.04_f64.powi(2), 1e-9);
}
