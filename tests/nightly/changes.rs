//! What the analyst is told in the morning.

use serde_json::{Value, json};
use undula_test_support::{Scratch, assert_near};

use crate::{edit, quick_campaign};

/// The first night's run is in `first` and in `out`. Since then, one point has gone, one has come, one has
/// risen by 2 m and one by 5 mm.
fn two_nights() -> Scratch {
    let job = quick_campaign("5");
    let points = |rows: &str| format!("id,latitude,longitude,ellipsoidal_height\n{rows}");
    job.write("points.csv", points("gone,46.9,17.9,200\nsame,46.9,17.8,200\nup,46.8,17.9,200\nbit,46.8,17.8,200\n"));
    job.undula(&["run", "campaign.toml"]).exits(0);
    job.undula(&["run", "campaign.toml", "--out", "first"]).exits(0);
    job.write("points.csv", points("bit,46.8,17.8,200.005\nsame,46.9,17.8,200\nup,46.8,17.9,202\nnew,47,18,200\n"));
    job
}

#[test]
fn each_night_lists_what_came_went_and_moved_and_why() {
    let job = two_nights();
    edit(&job, "campaign.toml", "crs = \"ETRF2000\"", "crs = \"ETRF2014\"");
    let summary = job.undula(&["run", "campaign.toml"]).exits(0).stdout;
    assert!(summary.contains("1 added, 1 gone, 1 moved by more than their sigma"), "{summary}");
    let listed = job.table("out/changes.parquet");
    assert_eq!([listed.text("id"), listed.text("change")], [["up", "gone", "new"], ["moved", "gone", "added"]]);
    assert_near(listed.numbers("shift")[0], 2.0, 1e-9);
    let changes = &job.json("out/run.json")["changes"];
    let changed = |path| json!({ "path": path, "change": "changed" });
    assert_eq!(changes["inputs"], json!([changed("campaign.toml"), changed("points.csv")]));
    assert_eq!(changes["settings"], json!([{ "key": "crs", "old": "ETRF2000", "new": "ETRF2014" }]));
}

#[test]
fn diff_takes_a_tolerance_in_place_of_the_sigma() {
    let job = two_nights();
    job.undula(&["run", "campaign.toml"]).exits(0);
    for (tolerance, moved) in [("0.002", 2), ("0.01", 1), ("3", 0)] {
        let printed = job
            .undula(&["diff", "first", "out/current", "--tolerance", tolerance, "--json", "--out", "d.csv"])
            .exits(0);
        assert_eq!(serde_json::from_str::<Value>(&printed.stdout).unwrap()["moved"], moved);
        assert_eq!(job.table("d.csv").rows(), moved + 2);
    }
    job.undula(&["diff", "first", "nowhere"]).exits(1).says(&["nowhere"]);
}

#[test]
fn a_passed_limit_publishes_and_exits_with_3() {
    let job = two_nights();
    let campaign = job.text("campaign.toml");
    for (limit, code) in [
        ("max-move = 1.5", 3),
        ("max-move = 1.5", 0),
        ("max-cv-rms = 0.001", 3),
        ("max-cv-rms = 1", 0),
        ("min-fixed-share = 0.5", 3),
    ] {
        job.write("campaign.toml", format!("{campaign}{limit}"));
        let run = job.undula(&["run", "campaign.toml"]).exits(code);
        assert_eq!(run.stderr.contains(limit.split(' ').next().unwrap()), code == 3, "{}", run.stderr);
        assert_eq!(job.json("out/run.json")["exit_code"], code);
    }
}

#[test]
fn a_damaged_earlier_run_does_not_stop_tonights() {
    let job = two_nights();
    job.write("out/current/heights.parquet", "damaged");
    job.undula(&["run", "campaign.toml"]).exits(3).says(&["cannot be compared"]);
    assert_eq!(job.table("out/heights.parquet").rows(), 4);
}

#[test]
fn json_logs_are_one_object_a_line_even_for_a_failure() {
    let job = quick_campaign("5");
    job.write("points.csv", job.text("points.csv") + "bad,x,y,z\n");
    for (campaign, code, level) in [("campaign.toml", 3, "warning"), ("absent.toml", 1, "error")] {
        let log = job.undula(&["run", campaign, "--log", "json"]).exits(code).stderr;
        let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert!(
            lines.iter().all(|line| line["time"].is_string()) && lines.iter().any(|line| line["level"] == level),
            "{log}"
        );
    }
}

#[test]
fn a_height_that_is_lost_does_not_count_as_unmoved() {
    let job = two_nights();
    job.write("far.gri", "10 11 10 11 1 1\n40 41 42 43\n");
    job.write("campaign.toml", "points = 'points.csv'\nreference = 'far.gri'\nmax-move = 1000");
    job.undula(&["run", "campaign.toml"]).exits(3).says(&["3 points lost a height"]);
}
