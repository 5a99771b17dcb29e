//! Cached, fresh, one-thread and sharded runs give the same values, and do only the work that is new.

use undula_test_support::{Scratch, Table};

use crate::{edit, quick_campaign};

fn results(job: &Scratch, out: &str) -> (Vec<Table>, String) {
    let tables = ["vectors", "stations", "vector_residuals", "residuals", "heights"];
    let table = |name| job.table(&format!("{out}/{name}.parquet")).without("run_id");
    (tables.map(table).into(), job.text(&format!("{out}/model.json")))
}

fn cached_stages(job: &Scratch) -> Vec<String> {
    let record = job.json("out/run.json");
    let stages = record["stages"].as_array().unwrap().iter().filter(|stage| stage["cached"] == true);
    stages.map(|stage| stage["name"].as_str().unwrap().to_owned()).collect()
}

fn lines(job: &Scratch, out: &str, key: &str) -> usize {
    job.json(&format!("{out}/run.json"))["baselines"][key].as_u64().unwrap() as usize
}

#[test]
fn on_200_rinex_files_every_way_of_running_agrees_and_one_changed_file_costs_only_its_lines() {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--rinex", "200", "--hours", "0.5", "--marks", "50", "--points", "50"])
        .exits(0);
    job.undula(&["run", "campaign.toml"]).exits(0);
    let (fresh, all_lines) = (results(&job, "out"), lines(&job, "out", "lines_solved"));
    assert!(all_lines >= 100);

    job.undula(&["run", "campaign.toml"]).exits(0);
    assert!(results(&job, "out") == fresh);
    assert_eq!((lines(&job, "out", "lines_solved"), lines(&job, "out", "lines_cached")), (0, all_lines));
    assert!(["adjust", "geoid"].iter().all(|stage| cached_stages(&job).iter().any(|cached| cached == stage)));

    job.undula(&["run", "campaign.toml", "--no-cache", "--threads", "1", "--out", "alone"]).exits(0);
    assert!(results(&job, "alone") == fresh);

    for shard in ["1/3", "2/3", "3/3"] {
        job.undula(&["run", "campaign.toml", "--cache", "shared", "--shard", shard, "--out", "gathered"]).exits(0);
    }
    assert!(!job.path("gathered").exists());
    job.undula(&["run", "campaign.toml", "--cache", "shared", "--out", "gathered"]).exits(0);
    assert!(results(&job, "gathered") == fresh);
    assert_eq!(lines(&job, "gathered", "lines_solved"), 0);

    // A gzip header's time stamp changes the file's bytes, and none of its observations.
    let mut files: Vec<_> = job.path("rinex").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    files.retain(|file| file.to_string_lossy().ends_with("O.rnx.gz"));
    files.sort();
    let mut bytes = std::fs::read(&files[77]).unwrap();
    bytes[4] ^= 1;
    std::fs::write(&files[77], bytes).unwrap();
    job.undula(&["run", "campaign.toml"]).exits(0);
    let sessions = fresh.0[0].text("session");
    let largest_session =
        sessions.iter().map(|one| sessions.iter().filter(|other| *other == one).count()).max().unwrap();
    assert!((1..=largest_session).contains(&lines(&job, "out", "lines_solved")));
    assert!(largest_session < all_lines / 10 && results(&job, "out") == fresh);
}

#[test]
fn a_stage_is_cached_until_its_input_or_its_settings_change() {
    let job = quick_campaign("5");
    let run = || {
        let said = job.undula(&["run", "campaign.toml"]).exits(0).stdout;
        (cached_stages(&job) == ["geoid"], said.lines().take(4).collect::<String>())
    };
    let (first, second) = (run(), run());
    assert_eq!((first.0, second.0, first.1), (false, true, second.1));
    edit(&job, "points.csv", "P01", "Q01");
    assert!(run().0);
    edit(&job, "control.csv", "M01", "N01");
    assert!(!run().0);
    edit(&job, "campaign.toml", "plane", "quadratic");
    assert!(!run().0);
}

#[test]
fn any_damaged_entry_is_computed_again() {
    let job = quick_campaign("5");
    job.undula(&["run", "campaign.toml"]).exits(0);
    let expected = job.table("out/heights.parquet").without("run_id");
    for entry in
        job.path("out/.undula/cache").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>()
    {
        let mut bytes = std::fs::read(&entry).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        std::fs::write(&entry, bytes).unwrap();
        job.undula(&["run", "campaign.toml"]).exits(0);
        assert!(cached_stages(&job).is_empty());
        assert_eq!(job.table("out/heights.parquet").without("run_id"), expected);
    }
    job.undula(&["run", "campaign.toml"]).exits(0);
    assert_eq!(cached_stages(&job), ["geoid"]);
}

#[test]
fn the_cache_can_be_bounded_and_cleared() {
    let job = quick_campaign("5");
    let is_empty = |arguments: &[&str]| job.undula(arguments).exits(0).stdout.contains(": 0 entries");
    job.undula(&["run", "campaign.toml"]).exits(0);
    assert!(!is_empty(&["cache", "out"]) && is_empty(&["cache", "campaign.toml", "--clear"]));
    job.write("campaign.toml", job.text("campaign.toml") + "cache-limit = '10B'");
    job.undula(&["run", "campaign.toml"]).exits(0);
    assert!(is_empty(&["cache", "out"]));
}

#[test]
fn reading_options_that_move_to_another_file_of_the_same_name_are_a_change() {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--stations", "9", "--marks", "0", "--points", "0"]).exits(0);
    job.write("a/v.csv", job.text("vectors.csv")).write("b/v.csv", job.text("vectors.csv"));
    for folder in ["a", "b"] {
        job.write(
            "c.toml",
            format!("vectors = '?/v.csv'\nfixed = 'fixed.csv'\n[file.'{folder}/v.csv']\ncomment = 'S2'"),
        );
        job.undula(&["run", "c.toml"]).exits(0);
        assert!(cached_stages(&job).is_empty());
    }
}

#[test]
fn a_shard_that_cannot_store_its_lines_fails() {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--rinex", "2", "--hours", "0.2"]).exits(0);
    job.undula(&["run", "campaign.toml", "--shard", "1/1", "--cache", "fixed.csv/cache"]).exits(1).says(&["cache"]);
}
