//! Whole runs on measured data, read back by the analysts' own tools.

use undula_test_support::{Scratch, assert_near, reference, rms};

/// 5.60 cm is from an independent numpy run, with fold = row number mod 10.
#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn egm2008_and_a_cubic_hold_out_norway_at_5_60_cm() {
    let job = Scratch::new();
    let control = std::fs::read_to_string(reference("levelling/norway/control.csv")).unwrap();
    let (header, rows) = control.split_once('\n').unwrap();
    let grid = reference("levelling/norway/egm2008.gtx");
    job.write(
        "c.toml",
        format!(
            "control = 'fit.csv'\npoints = 'held.csv'\nreference = '{grid}'\ntrend = 'cubic'\ngrid-format = 'none'"
        ),
    );
    let mut errors = Vec::new();
    for fold in 0..10 {
        for (name, held) in [("fit.csv", false), ("held.csv", true)] {
            let chosen = rows.lines().enumerate().filter(|(row, _)| (row % 10 == fold) == held).map(|(_, line)| line);
            job.write(name, [header].into_iter().chain(chosen).collect::<Vec<_>>().join("\n"));
        }
        job.undula(&["run", "c.toml"]).exits(0);
        let heights = job.table("out/heights.parquet");
        errors.extend(
            heights
                .numbers("sea_level_height")
                .iter()
                .zip(heights.numbers("input_sea_level_height"))
                .map(|(a, b)| a - b),
        );
    }
    assert_eq!(errors.len(), 2329);
    assert_near(rms(errors), 0.0560, 0.0005);
}

#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn duckdb_and_pyarrow_read_every_table_of_a_norwegian_run() {
    let job = Scratch::new();
    let [control, grid] = ["control.csv", "egm2008.gtx"].map(|name| reference(&format!("levelling/norway/{name}")));
    job.undula(&["fit", &control, "--points", &control, "--reference", &grid, "--trend", "cubic", "--out", "out"])
        .exits(0);
    let script = "
import duckdb, glob, pyarrow.parquet as pq
for name in sorted(glob.glob('out/*.parquet')):
    table = pq.read_table(name)
    assert table.schema.metadata[b'undula:schema_version'] == b'1'
    assert all(b'unit' in field.metadata for field in table.schema if field.type == 'double')
    assert len(duckdb.sql(f\"select * from '{name}'\").fetchall()) == table.num_rows
    print(name, table.num_rows)
print(duckdb.sql(\"select count(*) from 'out/heights.parquet' where status = 'ok' and sigma > 0\").fetchall()[0][0] > 2200)
";
    let printed = job.program("python3", &["-"], script).exits(0).stdout;
    assert_eq!(printed, "out/heights.parquet 2329\nout/rejected.parquet 0\nout/residuals.parquet 2329\nTrue\n");
}

/// The exported grid is all that other software sees of a model.
#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn proj_with_the_exported_grid_gives_the_models_heights_within_2_mm() {
    let job = Scratch::new();
    let [control, points, grid] =
        ["control.csv", "points.csv", "egm2008.gtx"].map(|name| reference(&format!("hungary/{name}")));
    for layers in [["--trend", "cubic"], ["--correction", "collocation"]] {
        let fit =
            ["fit", &control, "--points", &points, "--reference", &grid, "--grid-format", "gtx,isg", "--out", "out"];
        job.undula(&[&fit[..], &layers].concat()).exits(0);
        let heights = job.table("out/heights.parquet");
        let height_term = job.json("out/run.json")["geoid"]["grid"]["height_term_rms"].as_f64().unwrap_or(0.0);
        for name in ["geoid.tif", "geoid.gtx"] {
            let input = heights.triples(["longitude", "latitude", "ellipsoidal_height"]);
            let by_proj = job.cct(&format!("+proj=vgridshift +grids=./out/{name}"), &input);
            let errors = by_proj.iter().zip(heights.numbers("sea_level_height")).map(|(theirs, ours)| theirs[2] - ours);
            assert!(rms(errors) < 0.002_f64.hypot(height_term));
        }
        job.program("gdalinfo", &["out/geoid.tif"], "").exits(0);
        job.undula(&["apply", "out/geoid.isg", &points, "--out", "h.csv"]).exits(0);
    }
}
