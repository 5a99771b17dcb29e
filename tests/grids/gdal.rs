//! One grid in the forms that GDAL gives it.

use undula_export::grid::GridMetadata;

use super::written::in_each_format;
use super::*;

/// Options that pack metres as integers of 0.1 mm from 30 m, and of 1 mm for 16 bits.
const INT_32: &str = "-b 1 -ot Int32 -scale 30 31 0 10000 -a_scale 0.0001 -a_offset 30 -a_nodata -2147483648";
const INT_16: &str = "-b 1 -ot UInt16 -scale 30 31 0 1000 -a_scale 0.001 -a_offset 30 -a_nodata 0";

/// The grid with -32768 in its gap, in `source.tif`.
fn source(grid: &Grid) -> Scratch {
    let nodes = grid.node_undulations().iter().map(|&node| if node.is_nan() { -32768.0 } else { node }).collect();
    let filled = Grid::new(*grid.geometry(), nodes, grid.node_sigmas().map(Vec::from)).unwrap();
    let scratch = in_each_format(&filled, &GridMetadata::default().with_crs(&"ETRS89".parse().unwrap()));
    scratch.program("gdal_translate", &["-a_nodata", "-32768", "geoid.tif", "source.tif"], "").exits(0);
    scratch
}

fn translated(scratch: &Scratch, options: &str) -> undula_ingest::Result<GridFile> {
    // GDAL writes a GTX only under its usual name.
    let name = if options.contains("GTX") { "variant.gtx" } else { "variant.tif" };
    let arguments: Vec<&str> = options.split_whitespace().chain(["source.tif", name]).collect();
    scratch.program("gdal_translate", &arguments, "").exits(0);
    grid::read(&scratch.path(name))
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn every_way_of_storing_a_geotiff_reads_alike() {
    let grid = regional_grid(16.0);
    let scratch = source(&grid);
    for options in [
        "-co INTERLEAVE=PIXEL",
        "-co INTERLEAVE=BAND -co COMPRESS=PACKBITS -co BLOCKYSIZE=7",
        "-co INTERLEAVE=PIXEL -co COMPRESS=LZW -co PREDICTOR=3 -co TILED=YES",
        "-co INTERLEAVE=BAND -co COMPRESS=LZW -co PREDICTOR=2 -co BLOCKYSIZE=300",
        "-co INTERLEAVE=BAND -co COMPRESS=DEFLATE -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=48 -co SPARSE_OK=YES",
        "-co INTERLEAVE=PIXEL -co COMPRESS=DEFLATE -co PREDICTOR=3 -co BIGTIFF=YES -ot Float64",
        "-co ENDIANNESS=BIG -co COMPRESS=DEFLATE -co PREDICTOR=2 -co TILED=YES",
        "-mo AREA_OR_POINT=Area",
        "-of COG -co BLOCKSIZE=128",
    ] {
        let file = translated(&scratch, options).unwrap();
        assert!(largest_difference(&file.grid, &grid) < 1e-9, "{options}");
        assert_eq!((file.info.missing_nodes, file.info.subgrids.len()), (10_000, 0), "{options}");
        assert_eq!(file.grid.node_sigmas(), grid.node_sigmas(), "{options}");
        assert_eq!(file.info.warnings, [""; 0], "{options}");
    }
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn scaled_integers_and_gtx_from_gdal_read_alike() {
    let grid = regional_grid(16.0);
    let scratch = source(&grid);
    for (options, tolerance) in [
        (format!("{INT_32} -co COMPRESS=DEFLATE -co PREDICTOR=2 -co TILED=YES"), 0.6e-4),
        (format!("{INT_16} -co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG"), 0.6e-3),
        ("-of GTX -b 1".into(), 1e-9),
    ] {
        let file = translated(&scratch, &options).unwrap();
        assert!(largest_difference(&file.grid, &grid) < tolerance, "{options}");
        assert_eq!(file.info.missing_nodes, 10_000, "{options}");
    }
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn forms_that_are_not_read_are_refused_with_a_way_to_convert_them() {
    let scratch = source(&regional_grid(16.0));
    for (options, help) in [
        ("-co COMPRESS=ZSTD", "gdal_translate"),
        ("-co PROFILE=BASELINE", "gdal_translate"),
        ("-a_srs EPSG:23700", "gdalwarp"),
        ("-of AAIGrid -b 1", "gdal_translate"),
        ("-of GSBG -b 1", "gdal_translate"),
    ] {
        let refusal = translated(&scratch, options).unwrap_err().to_string();
        assert!(refusal.contains(help), "{options}: {refusal}");
    }
}
