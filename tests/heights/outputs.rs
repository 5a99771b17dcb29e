//! What the output files hold.

use undula_test_support::{Scratch, assert_near};

use crate::{job, points};

#[test]
fn a_plane_gives_its_heights_and_flags_what_lies_outside_the_marks() {
    let job = job();
    job.write("p.csv", points("0759,47.1,19.2,100\nfar,47.3,19.2,100"));
    job.undula(&["fit", "marks.csv", "--points", "p.csv", "--trend", "plane", "--out", "out"])
        .exits(0)
        .says(&["extrapolated"]);
    let heights = job.table("out/heights.parquet");
    assert_eq!([heights.text("id"), heights.text("status")], [["0759", "far"], ["ok", "extrapolated"]]);
    assert_near(heights.numbers("sea_level_height")[0], 100.0 - 42.7, 1e-6);
    assert_near(heights.numbers("sea_level_height")[1], 100.0 - 42.9, 1e-6);
    assert_eq!(heights.text("run_id")[0], job.json("out/run.json")["run_id"]);
}

#[test]
fn pairs_show_what_taking_the_geoid_as_level_would_cost() {
    let job = job();
    job.write("p.csv", points("P,47.1,19.2,100")).write("pairs.csv", "from,to\nA,P\nP,nobody\n");
    let fit = ["fit", "marks.csv", "--points", "p.csv", "--pairs", "pairs.csv", "--trend", "plane", "--out", "out"];
    let run = job.undula(&fit).exits(3).says(&["pairs.csv, line 3", "nobody"]);
    assert!(run.stdout.contains("would cost up to 0.3000 m"), "{}", run.stdout);
    let pairs = job.table("out/differences.parquet");
    let [deltas] = pairs.triples(["delta_ellipsoidal_height", "delta_undulation", "delta_sea_level_height"])[..] else {
        panic!()
    };
    deltas.into_iter().zip([-43.0, -0.3, -42.7]).for_each(|(actual, expected)| assert_near(actual, expected, 1e-6));
    // PROJ's geod.
    assert_near(pairs.numbers("distance")[0], 18829.239, 0.5);
}

#[test]
fn other_columns_pass_through_from_every_list_and_give_way_to_undulas_names() {
    let job = job();
    job.write("a.csv", "id,latitude,longitude,ellipsoidal_height,Status,crew\nP1,47.1,19.2,100,new,007\n");
    job.write("b.csv", "id,latitude,longitude,ellipsoidal_height,crew,note\nP2,47.1,19.2,100,=8,wet\n");
    job.undula(&["fit", "marks.csv", "--points", "a.csv", "--points", "b.csv", "--trend", "plane", "--out", "out"])
        .exits(0);
    let heights = job.table("out/heights.parquet");
    let columns = ["status", "input_Status", "crew", "note"].map(|name| heights.text(name));
    assert_eq!(columns, [["ok", "ok"], ["new", ""], ["007", "=8"], ["", "wet"]]);
}

#[test]
fn an_id_that_looks_like_a_formula_is_guarded_in_csv_and_kept_in_parquet() {
    let job = job();
    job.write("p.csv", points("=A1,47.1,19.2,100\n+1,47.1,19.2,100\n-2,47.1,19.2,100\n@x,47.1,19.2,100"));
    for (out, ids) in [("h.csv", ["'=A1", "'+1", "'-2", "'@x"]), ("h.parquet", ["=A1", "+1", "-2", "@x"])] {
        job.undula(&["apply", "g.gtx", "p.csv", "--out", out]).exits(0);
        assert_eq!(job.table(out).text("id"), ids);
    }
}

#[test]
fn a_run_folder_that_is_moved_away_from_its_grid_applies_as_the_run_did() {
    let job = job();
    job.write("p.csv", points("P,47.1,19.2,100\nQ,47.4,19.6,100"));
    job.undula(&["fit", "marks.csv", "--points", "p.csv", "--reference", "g.gtx", "--trend", "plane", "--out", "out"])
        .exits(0);
    std::fs::rename(job.path("out/current").canonicalize().unwrap(), job.path("elsewhere")).unwrap();
    std::fs::remove_file(job.path("g.gtx")).unwrap();
    job.undula(&["apply", "elsewhere/model.json", "p.csv", "--out", "h.parquet"]).exits(0);
    assert_eq!(job.table("h.parquet").without("run_id"), job.table("elsewhere/heights.parquet").without("run_id"));
}

#[test]
fn a_known_mismatch_of_frame_or_height_system_gets_a_warning() {
    let job = job();
    job.write("p.csv", points("P,47.1,19.2,100"));
    let fit = [
        "fit",
        "marks.csv",
        "--reference",
        "egm96",
        "--trend",
        "plane",
        "--crs",
        "ETRS89",
        "--vertical-crs",
        "EPSG:5787",
    ];
    job.undula(&[&fit[..], &["--out", "out"]].concat()).exits(0).says(&["orthometric", "EOMA 1980, normal"]);
    job.undula(&["apply", "out/model.json", "p.csv", "--crs", "ITRF2020", "--out", "h.csv"])
        .exits(0)
        .says(&["ETRS89", "ITRF2020"]);
}

#[test]
fn many_batches_keep_their_order_and_their_values_on_any_number_of_threads() {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--marks", "100", "--points", "80000"]).exits(0);
    let heights = ["1", "4"].map(|threads| {
        job.undula(&["run", "campaign.toml", "--no-cache", "--threads", threads, "--out", threads]).exits(0);
        job.table(&format!("{threads}/heights.parquet")).without("run_id")
    });
    assert!(heights[0] == heights[1]);
    assert!(heights[0].text("id") == job.table("points.csv").text("id"));
    job.undula(&["apply", "1/model.json", "points.csv", "--out", "h.parquet"]).exits(0);
    assert!(heights[0] == job.table("h.parquet").without("run_id"));
}
