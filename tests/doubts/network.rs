//! Doubts about a network's datum, on their way through the marks to the points.

use undula_test_support::Table;

use crate::{Network, finding, share, verdict};

/// A network without known stations, whose rough positions are too high by so much.
fn free_network(seed: u32, metres: f64) -> Network {
    let network = Network::new(seed);
    let vectors = network.job.text("vectors.csv");
    let (header, rows) = vectors.split_once('\n').unwrap();
    let with_places = |row: &str| {
        let ends: Vec<_> = row.split(',').take(2).map(|id| network.raised(id, metres)).collect();
        format!("{row},{}\n", ends.join(","))
    };
    let rows: String = rows.lines().map(with_places).collect();
    network.job.write("vectors.csv", format!("{header},from_x,from_y,from_z,to_x,to_y,to_z\n{rows}"));
    network
}

fn all_flagged(heights: &Table, prefix: char, flag: &str) -> bool {
    let mut rows = (0..heights.rows()).filter(|&row| heights.text("id")[row].starts_with(prefix)).peekable();
    rows.peek().is_some()
        && rows.all(|row| heights.text("status")[row] != "ok" && heights.text("flags")[row].contains(flag))
}

#[test]
fn a_floating_network_costs_the_points_their_ok_and_not_the_stations_that_float_with_the_marks() {
    for (seed, metres) in [(1, 1.5), (2, -0.3)] {
        let network = free_network(seed, metres);
        let heights = network.run("");
        assert!(all_flagged(&heights, 'P', "free_datum,doubtful_marks"));
        let ok = share(&heights, |row| heights.text("status")[row] == "ok") * heights.rows() as f64;
        assert!(ok > 90.0, "{ok} of 120 stations are ok");
        assert!(network.silently_wrong(&heights) <= 0.02);
        assert_eq!(finding(&network.job, "free_datum")["heights"], 300);
    }
}

#[test]
fn the_datum_of_a_floating_network_cancels_in_a_pair_unless_only_one_end_is_a_station() {
    let network = free_network(1, 1.5);
    let heights = network.run("");
    let inside = |prefix| -> Vec<_> {
        let ids = heights.text("id").iter().zip(heights.text("status"));
        ids.filter(|(id, status)| id.starts_with(prefix) && *status != "extrapolated")
            .map(|(id, _)| id.to_lowercase())
            .collect()
    };
    let (stations, points) = (inside('S'), inside('P'));
    let (s, p) = (&stations[0], points[0].to_uppercase());
    network
        .job
        .write("pairs.csv", format!("from,to\n{s},{}\n{p},{}\n{s},{p}\n", stations[1], points[1].to_uppercase()));
    network.run("pairs = 'pairs.csv'");
    assert_eq!(network.job.table("out/differences.parquet").text("status"), ["ok", "ok", "doubtful"]);
}

#[test]
fn a_stored_model_keeps_its_doubts_in_apply_from_the_cache_and_as_a_reference() {
    let network = free_network(1, 1.5);
    let (job, first) = (&network.job, network.run(""));
    assert_eq!(network.run("").without("run_id"), first.without("run_id"));
    job.undula(&["apply", "out/model.json", "points.csv", "--out", "again.parquet"]).exits(0).says(&["free_datum"]);
    assert!(all_flagged(&job.table("again.parquet"), 'P', "free_datum"));
    job.write("later.toml", "points = 'points.csv'\nreference = 'out/model.json'\nout = 'later'");
    job.undula(&["run", "later.toml"]).exits(0);
    assert!(all_flagged(&job.table("later/heights.parquet"), 'P', "free_datum"));
    assert_eq!(job.json("later/run.json")["verdict"], "not_usable");
}

#[test]
fn floating_stations_are_doubted_again_when_they_are_read_back_as_points_marks_or_fixed_stations() {
    let network = free_network(1, 1.5);
    let job = &network.job;
    network.run("");
    for table in ["out/stations.parquet", "out/heights.parquet"] {
        job.undula(&["apply", "egm96", table, "--out", "again.parquet"]).exits(0);
        assert!(all_flagged(&job.table("again.parquet"), 'S', "free_datum"), "{table}");
    }
    job.undula(&["adjust", "vectors.csv", "--fixed", "out/stations.parquet", "--out", "held"]).exits(0);
    assert!(job.table("held/stations.parquet").text("flags").iter().all(|flags| flags.contains("free_datum")));
    let columns = "id=id,latitude=latitude,longitude=longitude,ellipsoidal_height=ellipsoidal_height,sea_level_height=sea_level_height";
    job.write("marks.toml", format!("control = 'out/heights.parquet'\npoints = 'points.csv'\nout = 'fitted'\ntrend = 'cubic'\n[file.'out/heights.parquet']\ncolumns = '{columns}'"));
    job.undula(&["run", "marks.toml"]).exits(0);
    assert!(all_flagged(&job.table("fitted/heights.parquet"), 'P', "free_datum"));
}

#[test]
fn a_wrong_fixed_station_reaches_the_points_that_it_pulls_until_it_is_released() {
    for (seed, metres) in [(1, 0.5), (2, -0.2), (3, 0.3)] {
        let network = Network::new(seed);
        let fixed = network.job.table("fixed.csv");
        let row =
            |(at, id): (usize, &String)| format!("{id},{}\n", network.raised(id, if at == 0 { metres } else { 0.0 }));
        network.job.write(
            "fixed.csv",
            format!("id,x,y,z\n{}", fixed.text("id").iter().enumerate().map(row).collect::<String>()),
        );
        let heights = network.run("fixed = 'fixed.csv'");
        assert!(network.silently_wrong(&heights) <= 0.02, "seed {seed}");
        let finding = finding(&network.job, "suspect_control");
        assert_eq!((&finding["file"], &finding["line"]), (&"fixed.csv".into(), &2.into()));
        assert_eq!(finding["ids"][0], fixed.text("id")[0]);

        let heights = network.run("fixed = 'fixed.csv'\nrelease-suspects = true");
        assert!(
            network.silently_wrong(&heights) <= 0.02 && !heights.text("status").contains(&"doubtful".into()),
            "seed {seed}"
        );
    }
}

#[test]
fn a_station_whose_own_mark_is_a_blunder_is_doubted_alone() {
    let network = Network::new(1);
    let sound = network.run("fixed = 'fixed.csv'");
    let control = network.job.table("control.csv");
    let id = control.text("id").iter().find(|id| verdict(&sound, id) == "ok").unwrap();
    let height = control.numbers("sea_level_height")[control.row_of(id)];
    let wrong = network
        .job
        .text("control.csv")
        .replace(&control.text("sea_level_height")[control.row_of(id)], &(height + 0.5).to_string());
    network.job.write("control.csv", wrong);
    let heights = network.run("fixed = 'fixed.csv'");
    let flagged =
        heights.text("id").iter().zip(heights.text("flags")).filter(|(_, flags)| flags.contains("conflicting_mark"));
    assert_eq!(flagged.map(|(id, _)| id).collect::<Vec<_>>(), [id]);
    network.job.undula(&["apply", "out/model.json", "out/heights.parquet", "--out", "again.parquet"]).exits(0);
    assert!(verdict(&network.job.table("again.parquet"), id).contains("conflicting_mark"));
}

#[test]
fn stations_are_doubted_where_their_marks_own_ellipsoidal_heights_contradict_them() {
    let network = Network::new(1);
    let (job, truth) = (&network.job, &network.truth);
    let row = |id: &String, error: f64| {
        let [latitude, longitude, height] =
            truth.triples(["latitude", "longitude", "ellipsoidal_height"])[truth.row_of(id)];
        format!("{id},{latitude},{longitude},{},{},0.01\n", height + error, crate::height(truth, id) + error)
    };
    let ids = job.table("control.csv").text("id").to_vec();
    for (contradicted, expected) in [(0, 0), (1, 1), (60, 120)] {
        let rows: String = (0..).zip(&ids).map(|(at, id)| row(id, if at < contradicted { 0.4 } else { 0.0 })).collect();
        job.write(
            "control.csv",
            format!("id,latitude,longitude,ellipsoidal_height,sea_level_height,sigma_ellipsoidal\n{rows}"),
        );
        let heights = network.run("fixed = 'fixed.csv'");
        assert_eq!(heights.text("flags").iter().filter(|flags| flags.contains("conflicting_mark")).count(), expected);
    }
}

#[test]
fn a_network_that_stands_off_a_model_of_the_same_height_system_is_not_absorbed_in_silence() {
    let network = Network::new(1);
    let (job, id) = (&network.job, "S001");
    network.run("fixed = 'fixed.csv'\nvertical-crs = 'EPSG:5787'");
    job.write("national.json", job.text("out/model.json"));
    for (metres, is_doubted) in [(0.0, false), (0.5, true)] {
        job.write("one.csv", format!("id,x,y,z\n{id},{}\n", network.raised(id, metres)));
        let heights = network.run("fixed = 'one.csv'\nvertical-crs = 'EPSG:5787'\nreference = 'national.json'");
        assert_eq!(all_flagged(&heights, 'P', "doubtful_marks"), is_doubted);
    }
}

#[test]
fn fixed_stations_and_marks_name_their_stations_in_any_letter_case() {
    let network = Network::new(1);
    let exact = network.run("fixed = 'fixed.csv'").without("run_id");
    for list in ["fixed.csv", "control.csv"] {
        network.job.write(list, network.job.text(list).to_lowercase());
    }
    assert_eq!(network.run("fixed = 'fixed.csv'").without("run_id"), exact);
}

#[test]
fn a_station_held_by_a_sea_level_height_holds_no_height() {
    let job = undula_test_support::Scratch::new();
    let station = |kind| {
        format!(
            "<DnaXmlFormat type=\"Station File\"><DnaStation><Name>A</Name><Constraints>CCC</Constraints>\
             <Type>{kind}</Type><StationCoord><Name>A</Name><XAxis>47.3000</XAxis><YAxis>19.1500</YAxis>\
             <Height>120</Height></StationCoord></DnaStation></DnaXmlFormat>"
        )
    };
    let vector = |dx| format!("A,B,{dx},0,0,2.5e-5,0,0,2.5e-5,0,2.5e-5\n");
    job.write("vectors.csv", format!("from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\n{}{}", vector(100.0), vector(100.004)));
    job.write("campaign.toml", "vectors = 'vectors.csv'\nfixed = 'stations.xml'");
    for (kind, expected) in [("LLH", "doubtful unheld_height"), ("LLh", "ok")] {
        job.write("stations.xml", station(kind)).undula(&["run", "campaign.toml"]).exits(0);
        assert_eq!(verdict(&job.table("out/heights.parquet"), "B"), expected);
    }
}
