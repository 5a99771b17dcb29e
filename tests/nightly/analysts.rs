//! The manual's queries, run as they are printed.

use undula_test_support::{Scratch, checkout};

use crate::edit;

/// The fenced blocks of one language in `docs/queries.md`.
fn blocks(language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(checkout().join("docs/queries.md")).unwrap();
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn every_query_in_the_manual_finds_rows_in_two_nights_of_the_demo() {
    let job = Scratch::new();
    job.undula(&["init", "."]).exits(0);
    job.undula(&["run", "campaign.toml"]).exits(0);
    edit(&job, "points.csv", "P01,", "P01,47.5,17.9,200\nP00,");
    job.undula(&["run", "campaign.toml"]).exits(0);
    let (sql, python) = (blocks("sql"), blocks("python"));
    assert!(sql.len() >= 5 && python.len() >= 2);
    let count = "import duckdb, sys\nfor query in sys.argv[1:]: assert duckdb.sql(query).fetchall(), query";
    job.program("python3", &["-c", count].into_iter().chain(sql.iter().map(String::as_str)).collect::<Vec<_>>(), "")
        .exits(0);
    let checks = "assert history.height == 2 and history['run_id'].is_sorted()\nassert heights.crs.to_epsg() == 9067";
    job.program("python3", &["-"], &(python.concat() + checks)).exits(0);
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn geopandas_finds_the_stated_crs_and_none_where_none_was_stated() {
    let job = Scratch::new();
    job.write("p.csv", "id,latitude,longitude,ellipsoidal_height\nP,47.5,19.25,100\n");
    job.undula(&["apply", "egm96", "p.csv", "--out", "None.parquet"]).exits(0);
    let stated = [
        ("WGS84", 4326),
        ("EPSG:25832", 4258),
        ("EPSG:7912", 9000),
        ("ITRF2020", 9990),
        ("ETRF2000", 9067),
        ("GDA2020", 7844),
        ("EPSG:6319", 6318),
        ("EPSG:23700", 4237),
    ];
    for (crs, code) in stated {
        job.undula(&["apply", "egm96", "p.csv", "--crs", crs, "--out", &format!("{code}.parquet")]).exits(0);
    }
    let script = "
import geopandas, glob
for name in glob.glob('*.parquet'):
    table = geopandas.read_parquet(name)
    assert (table.geometry.x[0], table.geometry.y[0]) == (19.25, 47.5)
    assert name == f'{table.crs and table.crs.to_epsg()}.parquet', (name, table.crs)
    print(name)
";
    assert_eq!(job.program("python3", &["-"], script).exits(0).stdout.lines().count(), stated.len() + 1);
}

#[test]
fn shell_completions_know_the_commands_and_their_values() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Scratch::new().undula(&["completions", shell]).exits(0).stdout;
        assert!(["baselines", "shard", "chebyshev"].iter().all(|word| script.contains(word)), "{shell}");
    }
}
