//! A grid or a model that is taken as it is: its height system, and whether it is a geoid.

use undula_export::grid::{GridMetadata, write_geotiff};
use undula_geodesy::{Grid, GridGeometry};
use undula_test_support::Scratch;

use crate::{finding, verdict};

/// A level grid half a degree square, as a GeoTIFF that states what it is given.
pub(crate) fn level_grid(
    [south, west]: [f64; 2],
    undulation: f32,
    crs: Option<&str>,
    vertical: Option<u32>,
) -> Vec<u8> {
    let geometry = GridGeometry { south, west, latitude_step: 0.5, longitude_step: 0.5, rows: 2, columns: 2 };
    let mut metadata = GridMetadata::default();
    metadata.vertical_crs_code = vertical;
    let metadata = crs.map_or(metadata.clone(), |crs| metadata.with_crs(&crs.parse().unwrap()));
    let mut bytes = Vec::new();
    write_geotiff(&mut bytes, &Grid::new(geometry, vec![undulation; 4], None).unwrap(), &metadata).unwrap();
    bytes
}

/// EGM96 is about 44 m there.
fn hungary() -> Scratch {
    let job = Scratch::new();
    job.write("points.csv", "id,latitude,longitude,ellipsoidal_height\nA,47.5,19.25,200\n");
    job.write("national.tif", level_grid([47.25, 19.0], 43.5, None, Some(5787)));
    job.write("unlabelled.tif", level_grid([47.25, 19.0], 43.5, None, None));
    job.write("offsets.tif", level_grid([47.25, 19.0], 0.675, None, None));
    job
}

/// The verdict on the point from a campaign, which `apply` on its model must repeat.
fn of_run(job: &Scratch, keys: &str) -> String {
    job.write("campaign.toml", format!("points = 'points.csv'\n{keys}")).undula(&["run", "campaign.toml"]).exits(0);
    let found = verdict(&job.table("out/heights.parquet"), "A");
    let lenient = keys.contains("plausibility").then_some("--no-plausibility-check");
    let apply = ["apply", "out/model.json", "points.csv", "--out", "again.parquet"].into_iter().chain(lenient);
    job.undula(&apply.collect::<Vec<_>>()).exits(0);
    assert_eq!(verdict(&job.table("again.parquet"), "A"), found, "{keys}");
    found
}

#[test]
fn a_grid_alone_gives_a_named_height_system_only_if_it_says_so() {
    let job = hungary();
    for (reference, system, expected) in [
        ("egm96", "EPSG:5787", "doubtful untied_reference"),
        ("egm96", "Harbour datum", "doubtful untied_reference"),
        ("unlabelled.tif", "EPSG:5787", "doubtful untied_reference"),
        ("national.tif", "EVRF2019", "doubtful untied_reference"),
        ("national.tif", "EOMA 1980", "ok"),
        ("egm96", "EGM96", "ok"),
    ] {
        assert_eq!(
            of_run(&job, &format!("reference = '{reference}'\nvertical-crs = '{system}'")),
            expected,
            "{reference}"
        );
        job.undula(&["apply", reference, "points.csv", "--vertical-crs", system, "--out", "h.csv"]).exits(0);
        assert_eq!(verdict(&job.table("h.csv"), "A"), expected);
    }
    assert_eq!(of_run(&job, "reference = 'unlabelled.tif'"), "ok");
}

#[test]
fn a_model_that_was_stored_without_its_doubt_gets_it_when_it_is_applied() {
    let job = hungary();
    of_run(&job, "reference = 'egm96'");
    let mut model = job.json("out/model.json");
    assert_eq!(model["format_version"], 1);
    model.as_object_mut().unwrap().remove("fitted_in");
    model["vertical_crs"] =
        serde_json::json!({ "name": "Baltic 1957", "epsg": 8357, "heights": "normal", "tide_system": null });
    job.write("old.json", model.to_string()).undula(&["apply", "old.json", "points.csv", "--out", "h.csv"]).exits(0);
    assert_eq!(verdict(&job.table("h.csv"), "A"), "doubtful untied_reference");
}

#[test]
fn marks_tie_a_global_geoid_to_their_height_system_and_to_no_other() {
    let job = hungary();
    let marks = "M1,47.4,19.1,143.1,100\nM2,47.6,19.1,143.2,100\nM3,47.6,19.4,143.0,100\nM4,47.4,19.4,142.9,100\n";
    job.write("marks.csv", format!("id,latitude,longitude,ellipsoidal_height,sea_level_height\n{marks}"));
    assert_eq!(
        of_run(&job, "control = 'marks.csv'\nreference = 'egm96'\nvertical-crs = 'EPSG:5787'\ntrend = 'constant'"),
        "ok"
    );
    assert_eq!(finding(&job, "reference_absorbed")["severity"], "note");
    job.undula(&["apply", "out/model.json", "points.csv", "--vertical-crs", "EVRF2019", "--out", "h.csv"]).exits(0);
    assert_eq!(verdict(&job.table("h.csv"), "A"), "doubtful untied_reference");
}

#[test]
fn check_marks_tie_a_grid_that_they_confirm_and_doubt_one_that_they_all_miss() {
    let job = hungary();
    for (height, reference, expected) in [
        (100.02, "unlabelled.tif", "ok"),
        (100.675, "unlabelled.tif", "doubtful untied_reference,suspect_mark"),
        (100.675, "national.tif", "doubtful suspect_mark"),
    ] {
        let rows: String = (0..5).map(|at| format!("M{at},47.{},19.{at},143.5,{height},check\n", 3 + at)).collect();
        job.write("marks.csv", format!("id,latitude,longitude,ellipsoidal_height,sea_level_height,role\n{rows}"));
        let keys =
            format!("control = 'marks.csv'\nreference = '{reference}'\ntrend = 'none'\nvertical-crs = 'EPSG:5787'");
        assert_eq!(of_run(&job, &keys), expected, "{reference}");
    }
}

#[test]
fn a_grid_of_height_offsets_is_no_geoid_unless_the_user_insists_or_names_a_local_datum() {
    let job = hungary();
    assert_eq!(of_run(&job, "reference = 'offsets.tif'"), "doubtful not_a_geoid");
    assert_eq!(of_run(&job, "reference = 'offsets.tif'\nno-plausibility-check = true"), "ok");
    assert_eq!(of_run(&job, "reference = 'offsets.tif'\ncrs = 'krassovsky'"), "ok");
    assert_eq!(of_run(&job, "reference = 'egm96'\ncrs = 'krassovsky'"), "doubtful frame_mismatch");
}
