//! Findings and the verdict: in `run.json`, the log and the report; and input that is checked before the long work.

use serde_json::Value;
use undula_test_support::Scratch;

use crate::finding;

/// Heights from EGM96 as Baltic ones, beside two bad rows and a row that is cut off from the rest.
fn troubled() -> Scratch {
    let job = Scratch::new();
    job.write(
        "points.csv",
        "id,latitude,longitude,ellipsoidal_height\nA,47.5,19.2,200\nB,north,19.2,200\nC,47.6,19.2,210\n",
    );
    job.write("campaign.toml", "points = 'points.csv'\nvertical-crs = 'EPSG:8357'\nmax-cv-rms = 0.05");
    job
}

#[test]
fn the_record_the_log_and_the_report_give_the_same_findings_with_the_most_harmful_first() {
    let job = troubled();
    let log = job.undula(&["--log", "json", "run", "campaign.toml"]).exits(3).stderr;
    let record = job.json("out/run.json");
    let findings = record["findings"].as_array().unwrap();
    let summary: Vec<_> =
        findings.iter().map(|one| [&one["code"], &one["severity"]].map(|word| word.as_str().unwrap())).collect();
    assert_eq!(
        summary,
        [["untied_reference", "critical"], ["limit_exceeded", "problem"], ["unusable_input", "problem"]]
    );
    assert_eq!(findings[0]["ids"], serde_json::json!(["A", "C"]));
    assert_eq!((&findings[2]["file"], &findings[2]["line"]), (&"points.csv".into(), &3.into()));
    assert!(findings[1]["message"].as_str().unwrap().starts_with("quality limit exceeded"));

    let logged: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let logged = logged.iter().filter(|line| line["code"].is_string());
    assert!(logged.map(|line| &line["message"]).eq(findings.iter().map(|one| &one["message"])));

    let report = job.text("out/report.html");
    let top = &report[..report.find("<nav").unwrap()];
    let places: Vec<_> = summary.iter().map(|[code, _]| top.find(&format!("<small>{code}")).unwrap()).collect();
    assert!(places.is_sorted() && top.contains("Verdict: not usable") && !top.contains("<details"));
}

#[test]
fn a_run_without_any_ok_height_is_not_usable_though_no_one_flag_reaches_all() {
    let job = Scratch::new();
    job.write(
        "points.csv",
        "id,latitude,longitude,ellipsoidal_height,solution\nA,47.5,19.2,200,float\nB,47.6,19.2,210,single\n",
    );
    job.write("campaign.toml", "points = 'points.csv'").undula(&["run", "campaign.toml"]).exits(0);
    assert_eq!(finding(&job, "no_usable_height")["severity"], "critical");
    assert_eq!(job.json("out/run.json")["verdict"], "not_usable");
}

#[test]
fn a_fault_in_any_list_or_setting_stops_the_run_before_the_baselines() {
    for (file, from, to, named) in [
        ("control.csv", "\nM05,46.", "\nM05,north", "control.csv, line 6"),
        ("fixed.csv", "id,x,y,z", "id,a,b,c", "fixed.csv"),
        ("points.csv", "ellipsoidal_height", "remark", "points.csv"),
        ("campaign.toml", "max-cv-rms", "reference = 'truth.csv'\nmax-cv-rms", "truth.csv"),
        ("campaign.toml", "max-cv-rms", "correction = 'nearest'\nregions = 20\nmax-cv-rms", "--regions"),
    ] {
        let job = Scratch::new();
        job.undula(&["init", "."]).exits(0);
        assert!(job.text(file).contains(from), "{from}");
        job.write(file, job.text(file).replacen(from, to, 1));
        let log = job.undula(&["--log", "json", "run", "campaign.toml"]).exits(1).says(&[named]).stderr;
        assert!(!log.contains("\"baselines\""), "{log}");
    }
}
