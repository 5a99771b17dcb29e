//! What Undula writes, as PROJ, GDAL and Undula itself read it.

use std::fs::File;

use undula_export::grid::{GridMetadata, write_geotiff, write_gtx, write_isg};
use undula_ingest::grid::{Surface, TideSystem};
use undula_test_support::assert_near;

use super::*;

/// In Europe, in America with longitudes past 180, and across the antimeridian.
const WEST_EDGES: [f64; 3] = [16.0, 254.0, 177.0];

fn labelled() -> GridMetadata {
    let mut metadata = GridMetadata::default();
    (metadata.name, metadata.tide_system) = ("Győr & <district>".into(), Some("zero-tide".into()));
    (metadata.vertical_crs_code, metadata.quasigeoid) = (Some(5787), Some(true));
    metadata.with_crs(&"ETRS89".parse().unwrap())
}

pub(crate) fn in_each_format(grid: &Grid, metadata: &GridMetadata) -> Scratch {
    let scratch = Scratch::new();
    let create = |name| File::create(scratch.path(name)).unwrap();
    write_geotiff(create("geoid.tif"), grid, metadata).unwrap();
    write_gtx(create("geoid.gtx"), grid, metadata).unwrap();
    write_isg(create("geoid.isg"), grid, metadata).unwrap();
    scratch
}

#[test]
fn each_format_reads_back_with_its_gaps() {
    for grid in WEST_EDGES.map(regional_grid) {
        let scratch = in_each_format(&grid, &labelled());
        for (name, tolerance) in [("geoid.tif", 1e-9), ("geoid.gtx", 1e-9), ("geoid.isg", 0.6e-4)] {
            let file = read(scratch.path(name));
            assert!(largest_difference(&file.grid, &grid) < tolerance, "{name}");
            assert_eq!((file.info.missing_nodes, file.info.warnings.len()), (10_000, 0), "{name}");
        }
        assert_eq!(read(scratch.path("geoid.tif")).grid.node_sigmas(), grid.node_sigmas());
    }
}

#[test]
fn geotiff_and_isg_keep_their_labels() {
    let scratch = in_each_format(&regional_grid(16.0), &labelled());
    for (name, crs_code) in [("geoid.tif", 4258), ("geoid.isg", 4937)] {
        let labels = read(scratch.path(name)).info.labels;
        assert_eq!(labels.name.as_deref(), Some("Győr & <district>"));
        assert_eq!((labels.crs_code, labels.vertical_crs_code), (Some(crs_code), Some(5787)));
        assert_eq!((labels.tide_system, labels.surface), (Some(TideSystem::ZeroTide), Some(Surface::Quasigeoid)));
    }
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn proj_gives_the_grids_own_heights_with_or_without_a_crs() {
    for (west, metadata) in WEST_EDGES.into_iter().zip([labelled(), GridMetadata::default(), labelled()]) {
        let grid = regional_grid(west);
        let scratch = in_each_format(&grid, &metadata);
        for name in ["geoid.tif", "geoid.gtx"] {
            let difference = largest_difference_from_proj(&grid, scratch.path(name));
            assert!(difference < 1e-5, "{name} from {west}: {difference} m");
        }
    }
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn gdal_opens_each_format_without_a_warning_and_finds_the_nodes_in_place() {
    let grid = regional_grid(16.0);
    let node = grid.geometry().node(150, 270);
    for metadata in [labelled(), GridMetadata::default()] {
        let scratch = in_each_format(&grid, &metadata);
        for name in ["geoid.tif", "geoid.gtx", "geoid.isg"] {
            let info = scratch.program("gdalinfo", &["-json", name], "").exits(0);
            assert_eq!(info.stderr, "");
            let info: serde_json::Value = serde_json::from_str(&info.stdout).unwrap();
            assert_near(info["geoTransform"][0].as_f64().unwrap(), 16.0 - 0.5 / 40.0, 1e-9);
            assert_near(info["geoTransform"][3].as_f64().unwrap(), 50.0 - 0.5 / 60.0, 1e-9);

            let place = format!("{} {}\n", node.longitude, node.latitude);
            let values = scratch.program("gdallocationinfo", &["-valonly", "-geoloc", name], &place).exits(0).stdout;
            let values: Vec<f64> = values.lines().map(|value| value.parse().unwrap()).collect();
            assert_near(values[0], grid.undulation(node).unwrap().0, 0.6e-4);
            if name == "geoid.tif" {
                assert_near(values[1], 0.025, 1e-7);
                let crs = info["coordinateSystem"]["wkt"].as_str().unwrap();
                assert_eq!(crs.contains("ID[\"EPSG\",4937]"), metadata.crs_code.is_some(), "{crs}");
            }
        }
    }
}
