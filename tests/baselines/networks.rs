//! Measured networks and sites that are hard: mixed signals, long lines, trees, GLONASS and the ocean's loading.

use std::collections::BTreeMap;

use undula_geodesy::Ecef;
use undula_geodesy::gnss::GpsTime;
use undula_ingest::gnss::{self, Content};
use undula_test_support::{Scratch, Table, reference, rms};

use crate::lines::{Line, Set, is_off, lines};

/// The share of a set's sessions that fix, and the share of those that are doubted. None that is undoubted may be
/// over 5 sigmas and 40 mm from its own day.
fn fixed_and_doubted(set: Set, days: &[Line], length: &str) -> (f64, f64) {
    let scratch = Scratch::new();
    set.run(&scratch, &[&set.file("data"), "--session", length]).exits(0);
    let (sessions, quality) = (lines(&scratch), scratch.table("out/baselines.parquet"));
    let (mut fixed, mut doubted) = (0, 0);
    for (line, doubts) in sessions.iter().zip(quality.text("doubts")).filter(|(line, _)| line.fixed) {
        let day = days.iter().find(|day| (&day.from, &day.to) == (&line.from, &line.to)).unwrap();
        assert!(
            !doubts.is_empty() || !is_off(line.delta - day.delta, line.covariance, &set.frame(), 5.0, 0.04),
            "{line:?}"
        );
        (fixed, doubted) = (fixed + 1, doubted + usize::from(!doubts.is_empty()));
    }
    println!("{}, {length}: {fixed} of {} fixed, {doubted} of them doubted", set.0, sessions.len());
    (fixed as f64 / sessions.len() as f64, doubted as f64 / fixed as f64)
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn two_networks_fix_most_short_sessions_and_none_wrongly() {
    for (set, in_ten, in_thirty) in [(Set("paris-net"), 0.8, 0.97), (Set("netherlands-day"), 0.5, 0.95)] {
        let days = set.solve(&[]);
        let [ten, _, thirty, hour] = ["10m", "20m", "30m", "1h"].map(|length| fixed_and_doubted(set, &days, length));
        assert!(ten.0 >= in_ten && thirty.0 >= in_thirty && hour.1 <= 0.05, "{}", set.0);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_receiver_that_mixes_l2c_and_l2p_is_named_and_its_partners_are_not() {
    let (set, scratch) = (Set("paris-net"), Scratch::new());
    set.run(&scratch, &[&set.file("data")]).exits(0);
    assert!(scratch.text("out/run.json").contains("phase at PANA is off"));
}

/// Without GLONASS, a step in the phase at 11:15 makes wrong integers fit the half hour from DELF to EIJS.
#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn glonass_fixes_more_ten_minute_sessions_and_gps_alone_fixes_no_half_hour_wrongly() {
    let set = Set("netherlands-day");
    let gps: Vec<String> = ["brdc0010.21n", "igs21385.sp3", "delf0010.21d", "eijs0010.21d"]
        .map(|name| set.file(&format!("data/{name}.gz")))
        .into();
    let all = [&gps[..], &[set.file("data/AMEL00NLD_R_20210010000_01D_MN.rnx.gz")]].concat();
    let fixed = |files: &[String], length| {
        let scratch = Scratch::new();
        set.run(
            &scratch,
            &[&files.iter().map(String::as_str).collect::<Vec<_>>()[..], &["--session", length]].concat(),
        );
        let fixed: Vec<_> = lines(&scratch).into_iter().filter(|line| line.fixed).collect();
        let errors = || fixed.iter().map(|line| line.delta - set.truth("DELF", "EIJS"));
        assert!(errors().zip(&fixed).all(|(error, line)| !is_off(error, line.covariance, &set.frame(), 5.0, 0.04)));
        let up = rms(errors().map(|error| error.dot(set.frame().up)));
        println!("{} files, {length}: {} fixed, {up:.4} m RMS in height", files.len(), fixed.len());
        fixed.len()
    };
    assert!(fixed(&all, "10m") > fixed(&gps, "10m"));
    assert_eq!([fixed(&all, "30m"), fixed(&gps, "30m")], [48, 48]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn under_trees_a_longer_session_fixes_no_less_often_and_six_hours_agree_with_a_days_median() {
    let set = Set("missouri-canopy");
    let shares = ["15m", "1h", "6h"].map(|length| {
        let found = set.solve(&["--session", length]);
        if let [whole] = &found[..] {
            let error = whole.delta - Ecef::new(50.9650, -6.8067, 49.9519);
            println!("{:.4?} {:.4?}", set.frame().to_enu(error), whole.covariance.local_sigmas(&set.frame()));
            assert!(whole.fixed && !is_off(error, whole.covariance, &set.frame(), 3.0, 0.0));
        }
        found.iter().filter(|line| line.fixed).count() as f64 / found.len() as f64
    });
    println!("fixed in 15 min, 1 h and 6 h: {shares:.2?}");
    assert!(shares.is_sorted());
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_iers_loading_test_is_met_within_1_mm_at_onsala_and_4_mm_at_reykjavik() {
    let file = gnss::read(reference("rinex/loading/hardisp.blq").as_ref()).unwrap();
    let Content::OceanLoading(sites) = file.content else { panic!() };
    let (expected, mut worst) = (Table::read(reference("rinex/loading/hardisp-expected.csv")), BTreeMap::new());
    for (row, [up, south, west]) in expected.triples(["up", "south", "west"]).into_iter().enumerate() {
        let site = sites.iter().find(|site| site.site == expected.text("station")[row]).unwrap();
        let found = site.displacement(GpsTime::from_utc(expected.text("utc")[row].parse().unwrap()));
        let miss = [found.up - up, found.north + south, found.east + west].map(f64::abs);
        let worst = worst.entry(site.site.as_str()).or_insert(0.0);
        *worst = miss.into_iter().fold(*worst, f64::max);
    }
    println!("{worst:.4?}");
    assert!(worst["ONSALA"] < 0.001 && worst["REYKJAVIK"] < 0.004);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_blq_file_among_the_inputs_lowers_the_height_errors_of_iberian_sessions() {
    let (set, blq) = (Set("iberia-net"), reference("rinex/loading/got00.blq"));
    for length in ["2h", "4h"] {
        let [without, with] = [&[][..], &[blq.as_str()]].map(|more| {
            let found = set.solve(&[more, &["--session", length]].concat());
            rms(found.iter().map(|line| (line.delta - set.truth(&line.from, &line.to)).dot(set.frame().up)))
        });
        println!("{length}: {without:.4} m RMS in height without loading, and {with:.4} with it");
        assert!(with < without);
    }
}
