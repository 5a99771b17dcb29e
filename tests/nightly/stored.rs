//! What users stored with a release opens in every later one.
//!
//! `format-1/` holds simulated inputs and what Undula 0.1.0 wrote from them. Never write those files again.

use std::path::Path;

use undula_test_support::{Scratch, Table, assert_near, checkout};

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

fn stored() -> Scratch {
    let job = Scratch::new();
    copy(&checkout().join("tests/nightly/format-1"), &job.path(""));
    job
}

/// The folder of the one stored run.
fn stored_run(job: &Scratch) -> String {
    let run = job.path("out/runs").read_dir().unwrap().next().unwrap().unwrap();
    format!("out/runs/{}", run.file_name().to_str().unwrap())
}

#[track_caller]
fn assert_same_heights(now: &Table, then: &Table) {
    for (row, id) in now.text("id").iter().enumerate() {
        for column in ["sea_level_height", "sigma", "easting"].into_iter().filter(|name| then.names().contains(name)) {
            assert_near(now.numbers(column)[row], then.numbers(column)[then.row_of(id)], 1e-6);
        }
        assert_eq!(now.text("status")[row], then.text("status")[then.row_of(id)], "{id}");
    }
    assert!(now.rows() > 0);
}

#[test]
fn a_stored_model_of_every_kind_gives_the_heights_that_it_gave() {
    let job = stored();
    let files = job.path("models").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let kinds: Vec<_> = files.filter_map(|name| Some(name.strip_suffix(".json")?.to_owned())).collect();
    assert_eq!(kinds.len(), 9);
    for kind in kinds {
        let points = if kind == "local-plane" { "plane.csv" } else { "points.csv" };
        job.undula(&["apply", &format!("models/{kind}.json"), points, "--out", "now.parquet"]).exits(0);
        assert_same_heights(&job.table("now.parquet"), &job.table(&format!("models/{kind}.parquet")));
    }
}

#[test]
fn a_stored_run_applies_and_is_compared_with_the_next_night_which_keeps_all_its_columns_and_keys() {
    let job = stored();
    let then = stored_run(&job);
    job.undula(&["apply", &format!("{then}/model.json"), "points.csv", "--out", "now.parquet"]).exits(0);
    assert_same_heights(&job.table("now.parquet"), &job.table(&format!("{then}/heights.parquet")));

    job.undula(&["run", "campaign.toml"]).exits(0);
    let (old, new) = (job.json(&format!("{then}/run.json")), job.json("out/run.json"));
    assert_eq!(new["changes"]["previous_run_id"], old["run_id"]);
    assert!(["added", "gone", "moved"].iter().all(|change| new["changes"][change] == 0), "{}", new["changes"]);
    job.undula(&["diff", &then, "out"]).exits(0);

    let outputs = old["outputs"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    for name in outputs.filter(|name| name.ends_with(".parquet")) {
        let (old, new) = (job.table(&format!("{then}/{name}")), job.table(&format!("out/{name}")));
        assert!(old.names().iter().all(|column| new.names().contains(column)), "{name}");
    }
    assert_keys_kept(&old, &new);
    assert_keys_kept(&job.json(&format!("{then}/datum.json")), &job.json("out/datum.json"));
}

fn assert_keys_kept(old: &serde_json::Value, new: &serde_json::Value) {
    for (key, value) in old.as_object().into_iter().flatten() {
        assert_keys_kept(value, new.get(key).unwrap_or_else(|| panic!("{key} is gone")));
    }
}

#[test]
fn a_campaign_file_with_every_key_runs() {
    let job = stored();
    job.undula(&["simulate", "--out", "observed", "--rinex", "2", "--hours", "0.5", "--marks", "0"]).exits(0);
    let base = job.text("observed/fixed.csv").replace("R001", "T1");
    job.write("all-fixed.csv", job.text("fixed.csv") + base.split_once('\n').unwrap().1);
    job.undula(&["run", "every-key.toml"]).exits(0);
    assert_eq!(job.json("elsewhere/run.json")["settings"]["regions"], 80.0);
}
