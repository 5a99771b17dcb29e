//! The campaign file.

use crate::{job, points};

#[test]
fn a_campaign_gives_what_the_same_flags_give_with_paths_from_its_own_folder() {
    let job = job();
    job.write("a mérés [1]/in/p1.csv", points("P1,47.1,19.2,100"))
        .write("a mérés [1]/in/p2.csv", points("P2,47.1,19.1,90"));
    let campaign = "\u{feff}control = \"..\\marks.csv\"\r\npoints = \"in\\p*.csv\"\r\nreference = '../g.gtx'\r\n\
                    trend = \"plane\"\r\nvertical_crs = 5787\r\n";
    job.write("a mérés [1]/c.toml", campaign);
    job.undula(&["run", "a mérés [1]/c.toml"]).exits(0);
    let lists = ["--points", "a mérés [1]/in/p1.csv", "--points", "a mérés [1]/in/p2.csv"];
    job.undula(
        &[&["fit", "marks.csv", "--reference", "g.gtx", "--trend", "plane", "--out", "out"], &lists[..]].concat(),
    )
    .exits(0);
    let heights = job.table("a mérés [1]/out/heights.parquet").without("run_id");
    assert_eq!(heights.text("id"), ["P1", "P2"]);
    assert_eq!(heights, job.table("out/heights.parquet").without("run_id"));
}

#[test]
fn a_fault_in_a_campaign_is_named_with_its_line_and_its_cure() {
    let job = job();
    for (line, said) in [
        ("corection = \"none\"", "did you mean \"correction\"?"),
        ("trend = \"qubic\"", "cubic"),
        ("regions = -5", "above zero"),
        ("points = \"lists/*.csv\"", "nothing matches"),
        ("pairs = \"absent.csv\"", "there is no absent.csv"),
        ("no-rejection = \"yes\"", "true or false"),
        ("[geoid]", "the only section"),
        ("threads = 2", "on the command line"),
        ("[file.'g.gtx']", "none of the campaign's lists"),
        ("trend = cubic", "key = \"text\""),
    ] {
        job.write("c.toml", format!("control = \"marks.csv\"\n{line}\n"));
        job.undula(&["run", "c.toml"]).exits(1).says(&["c.toml, line 2", said]);
    }
}

#[test]
fn one_file_may_have_reading_options_of_its_own() {
    let job = job();
    job.write("bare.txt", "19.2 47.1 100 P1\n");
    let campaign = "control = 'marks.csv'\npoints = 'bare.txt'\ntrend = 'plane'\n\
                    [file.'bare.txt']\ncolumns = ['longitude', 'latitude', 'ellipsoidal_height', 'id']\n";
    job.write("c.toml", campaign).undula(&["run", "c.toml"]).exits(0);
    undula_test_support::assert_near(job.table("out/heights.parquet").numbers("undulation")[0], 42.7, 1e-6);
}

#[test]
fn a_section_finds_its_file_however_it_is_spelled_and_an_exact_name_beats_a_glob() {
    let job = job();
    job.write("1.txt", points("P1,47.1,19.2,100")).write("2.txt", points("P2,47.1,19.2,100"));
    let campaign = "points = ['./?.txt', '1.txt']\nreference = 'g.gtx'\n\
                    [file.'1.txt']\nheight-unit = 'm'\n[file.'*.txt']\nheight-unit = 'ft'\n";
    job.write("c.toml", campaign);
    for campaign in ["c.toml", job.path("c.toml").to_str().unwrap()] {
        job.undula(&["run", campaign]).exits(0);
        assert_eq!(job.table("out/heights.parquet").numbers("ellipsoidal_height"), [100.0, 30.48]);
    }
    assert!(job.undula(&["inspect", "c.toml"]).exits(0).stdout.contains("1.txt"));
}

#[test]
fn one_unreadable_list_among_several_is_set_aside_and_a_glob_leaves_the_outputs_alone() {
    let job = job();
    job.write("p.csv", points("P1,47.1,19.2,100")).undula(&["apply", "g.gtx", "p.csv", "--out", "a.parquet"]).exits(0);
    job.write("b.parquet", "").write("c.toml", "points = '**/*.parquet'\nreference = 'g.gtx'\n");
    for _night in 0..2 {
        job.undula(&["run", "c.toml"]).exits(3).says(&["1 unusable row or file", "b.parquet"]);
        assert_eq!(job.table("out/heights.parquet").text("id"), ["P1"]);
    }
}
