//! Sound data stays `ok`.

use undula_test_support::{Scratch, checkout};

use crate::{Network, share};

#[test]
fn the_demo_has_no_finding_and_no_flag() {
    let job = Scratch::new();
    job.undula(&["run", checkout().join("pipelines/demo.toml").to_str().unwrap(), "--out", "out"]).exits(0);
    let record = job.json("out/run.json");
    assert_eq!((&record["findings"], &record["verdict"]), (&serde_json::json!([]), &"no_warnings".into()));
    assert!(job.table("out/heights.parquet").text("flags").iter().all(String::is_empty));
}

#[test]
fn under_two_percent_of_the_heights_of_ten_simulated_campaigns_are_doubtful_and_those_hang_on_one_vector() {
    let doubtful = |seed| {
        let network = Network::new(seed);
        let heights = network.run("fixed = 'fixed.csv'");
        let is_doubtful = |row: usize| heights.text("status")[row] == "doubtful";
        assert_eq!(
            share(&heights, |row| is_doubtful(row) && !heights.text("flags")[row].contains("unchecked_station")),
            0.0
        );
        assert!(network.silently_wrong(&heights) <= 0.02, "seed {seed}");
        share(&heights, is_doubtful)
    };
    assert!((1..=10).map(doubtful).sum::<f64>() / 10.0 < 0.02);
}

#[test]
fn one_doubted_mark_among_hundreds_does_not_colour_the_country() {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--marks", "300", "--points", "2000"]).exits(0);
    let flags = |row| match row {
        0 => "flags",
        150 => "unchecked_station",
        _ => "",
    };
    let control: String =
        job.text("control.csv").lines().zip(0..).map(|(line, row)| format!("{line},{}\n", flags(row))).collect();
    job.write("control.csv", control).undula(&["run", "campaign.toml"]).exits(0);
    assert_eq!(job.table("out/residuals.parquet").text("flags")[149], "unchecked_station");
    let heights = job.table("out/heights.parquet");
    assert!(share(&heights, |row| heights.text("flags")[row].contains("doubtful_marks")) < 0.01);
}
