//! What field software exports, and files that are half copied, from the command to the heights.

use undula_test_support::Scratch;

const HEADER: &str = "id,latitude,longitude,ellipsoidal_height";

/// Nine marks on a plane geoid, without a line end after the last.
fn marks() -> String {
    let mark = |n: u32| {
        let (north, east) = (f64::from(n / 3) / 10.0, f64::from(n % 3) / 10.0);
        format!("\nM{n},{:.1},{:.1},{:.4},{:.4}", 47.0 + north, 19.1 + east, 244.0 + north + east, 200.0)
    };
    format!("{HEADER},sea_level_height{}", (0..9).map(mark).collect::<String>())
}

fn fitted() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("marks.csv", marks()).undula(&["fit", "marks.csv", "--trend", "plane", "--out", "model"]).exits(0);
    scratch
}

#[test]
fn a_points_precision_and_solution_reach_its_height() {
    let scratch = fitted();
    let rows = "A,47.1,19.2,200.12345678,0.5,FIX\nB,47.1,19.2,200,0.5,FLOAT\nC,47.1,19.2,200,2.5,SINGLE\n";
    scratch.write("points.csv", format!("{HEADER},V. Prec.,Solution status\n{rows}"));
    scratch.undula(&["apply", "model/model.json", "points.csv", "--out", "heights.csv"]).exits(0);
    let heights = scratch.table("heights.csv");
    assert_eq!(heights.text("status"), ["ok", "doubtful", "doubtful"]);
    assert_eq!(heights.text("Solution status"), ["FIX", "FLOAT", "SINGLE"]);
    assert!(heights.numbers("sigma").iter().zip([0.5, 0.5, 2.5]).all(|(sigma, own)| (sigma - own).abs() < 0.01));
    assert_eq!(heights.text("sea_level_height")[0], "155.9235");
}

#[test]
fn a_height_on_the_local_ellipsoid_is_doubtful() {
    let scratch = fitted();
    scratch.write(
        "points.csv",
        "Point ID,Latitude (Local),Longitude (Local),Ellipsoid Height (Local)\nA,47.1,19.2,163.0\n",
    );
    scratch.undula(&["apply", "model/model.json", "points.csv", "--out", "heights.csv"]).says(&["local datum"]);
    assert_eq!(scratch.table("heights.csv").text("status"), ["doubtful"]);
}

#[test]
fn a_mark_that_is_cut_short_is_rejected_and_the_rest_are_fitted() {
    let scratch = Scratch::new();
    scratch.write("marks.csv", marks().strip_suffix("0.0000").unwrap());
    scratch.undula(&["fit", "marks.csv", "--trend", "plane", "--out", "out"]).exits(3);
    assert!(scratch.table("out/rejected.parquet").text("reason")[0].contains("cut short"));
    assert_eq!(scratch.table("out/residuals.parquet").rows(), 8);
}

#[test]
fn marks_under_unknown_names_are_not_said_to_have_no_position() {
    let scratch = Scratch::new();
    scratch.write("marks.csv", marks().replace(HEADER, "Piste,Leveys,Pituus,Korkeus"));
    scratch.undula(&["fit", "marks.csv", "--out", "out"]).exits(1).says(&["header was not understood", "Leveys"]);
}
