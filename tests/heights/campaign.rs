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
