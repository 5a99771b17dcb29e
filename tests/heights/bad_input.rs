//! What is said, and what is left standing, when input cannot be used.

use crate::{job, points};

#[test]
fn a_bad_point_is_set_aside_and_the_rest_get_heights() {
    let job = job();
    job.write("p.csv", points("P1,47.1,19.2,100\nP2,47.1,oops,100\nP3,47.15,19.2,100"));
    job.undula(&["fit", "marks.csv", "--points", "p.csv", "--trend", "plane", "--out", "out"])
        .exits(3)
        .says(&["p.csv, line 3"]);
    assert_eq!(job.table("out/heights.parquet").text("id"), ["P1", "P3"]);
    let rejected = job.table("out/rejected.parquet");
    assert_eq!(["file", "line", "text"].map(|name| &*rejected.text(name)[0]), ["p.csv", "3", "P2,47.1,oops,100"]);
    assert!(rejected.text("reason")[0].contains("longitude"));
}

#[test]
fn apply_puts_rejected_rows_beside_its_output_until_they_are_mended() {
    let job = job();
    job.write("p.csv", "id,x,y,z,note\nkm,4080,1410,4680,a\nm,4080000,1410000,4680000,b\n");
    job.undula(&["apply", "egm96", "p.csv", "--out", "h.parquet"]).exits(3);
    assert_eq!(job.table("h.parquet").text("note"), ["b"]);
    assert_eq!(job.table("h.parquet.rejected.parquet").text("line"), ["2"]);
    job.write("p.csv", points("P,47.5,19.5,100"));
    job.undula(&["apply", "egm96", "p.csv", "--out", "h.parquet"]).exits(0);
    assert!(!job.path("h.parquet.rejected.parquet").exists());
}

#[test]
fn a_bad_mark_stops_the_run_and_leaves_the_earlier_one_standing() {
    let job = job();
    let fit = ["fit", "marks.csv", "--trend", "plane", "--out", "out"];
    job.undula(&fit).exits(0);
    let earlier = job.text("out/run.json");
    job.write("marks.csv", job.text("marks.csv").replace("162.6", "16x.6"));
    job.undula(&fit).exits(1).says(&["marks.csv, line 4, column \"ellipsoidal_height\""]);
    assert_eq!(job.text("out/run.json"), earlier);
    assert_eq!(job.path("out/runs").read_dir().unwrap().count(), 1);
}

#[test]
fn too_few_marks_are_told_how_many_are_needed_and_what_would_work() {
    job()
        .undula(&["fit", "marks.csv", "--trend", "cubic", "--out", "out"])
        .exits(1)
        .says(&["10 marks", "5", "help:", "plane"]);
}

#[test]
fn swapped_points_are_named() {
    let job = job();
    job.write("p.csv", points("P1,47.1,19.2,100\nP2,19.2,47.1,100"));
    let fit = ["fit", "marks.csv", "--points", "p.csv", "--trend", "plane", "--out", "out"];
    job.undula(&fit).exits(0).says(&["look swapped at point P2"]);
}

#[test]
fn wrong_usage_exits_with_2() {
    let job = job();
    for arguments in [
        &["fit", "marks.csv"][..],
        &["fit", "marks.csv", "--out", "out", "--trend", "quartic"],
        &["fit", "marks.csv", "--out", "out", "--crs", "EPSG:1"],
        &["apply", "g.gtx", "marks.csv", "--out", "heights.txt"],
    ] {
        job.undula(arguments).exits(2);
    }
}

#[test]
fn a_damaged_newer_or_gridless_model_is_refused() {
    let job = job();
    job.write("p.csv", points("P,47.1,19.2,100"));
    job.undula(&["fit", "marks.csv", "--reference", "g.gtx", "--trend", "plane", "--out", "out"]).exits(0);
    let model = job.text("out/model.json");
    let newer = model.replacen("\"format_version\": 1", "\"format_version\": 99", 1);
    for (text, cause) in [(&model[..model.len() / 2], "no sound model"), (&newer, "newer Undula"), (&model, "g.gtx")] {
        job.write("alone/model.json", text);
        job.undula(&["apply", "alone/model.json", "p.csv", "--out", "h.csv"]).exits(1).says(&[cause]);
    }
    job.undula(&["apply", "alone/model.json", "p.csv", "--reference", "g.gtx", "--out", "h.csv"]).exits(0);
}
