use super::*;

pub(super) const GRAVSOFT: &str = "47 48 19 21 1 1\n\n44.000 46.000\n9999.000\n\n40.000 42.000\n41.000\n";

pub(super) const NGS: &str = "47.0 19.0 1.0 1.0 2 3 1\n40.0000 42.0000 41.0000 44.0000\n46.0000 NaN\n";

pub(super) const ISG_1: &str = "nrows: a note that looks like a key
begin_of_head ====
model name : Győr
units      : meters
reference  : GRS80
lat min    = 46.5000
lat max    = 48.5000
lon min    = 18.5000
lon max    = 21.5000
delta lat  = 1.0000
delta lon  = 1.0000
nrows      = 2
ncols      = 3
nodata     = -9999.0000
ISG format = 1.0
end_of_head ====
44.0000 46.0000 -9999.0000
40.0000 42.0000 41.0000
";

pub(super) const ISG_2: &str = "begin_of_head ====
data type      : quasi-geoid
data units     : meters
data format    : grid
data ordering  : N-to-S, W-to-E
height datum   : ---
tide system    : zero-tide
coord type     : geodetic
coord units    : dms
EPSG code      : 4937
lat min        = 47°00'00\"
lat max        = 48°00'00\"
lon min        = 19°00'00\"
lon max        = 21°00'00\"
delta lat      = 1°00'00\"
delta lon      = 1°00'00\"
nrows          = 2
ncols          = 3
nodata         = -9999.0000
ISG format     = 2.0
end_of_head ====
44.0000 46.0000 -9999.0000
40.0000 42.0000 41.0000
";

pub(super) const ISG_SPARSE: &str = "begin_of_head ====
data format    : sparse
data ordering  : lat, lon, N
nrows          = 5
ncols          = 3
end_of_head ====
48.0 20.0 46.0
47.0 19.0 40.0
47.0 21.0 41.0
48.0 19.0 44.0
47.0 20.0 42.0
";

pub(super) const ICGEM: &str = "modelname EIGEN-6C4
tide_system tide_free
functional geoid
unit meter
latlimit_north 48.0
latlimit_south 47.0
longlimit_west 19.0
longlimit_east 21.0
gridstep 0.10E+01
latitude_parallels 2
longitude_parallels 3
gapvalue 999.0000
end_of_head ====
19.0 48.0 44.0
20.0 48.0 46.0
21.0 48.0 999.0
19.0 47.0 40.0
20.0 47.0 42.0
21.0 47.0 41.0
";

const ALL: [(&str, GridFormat); 6] = [
    (GRAVSOFT, GridFormat::GravsoftText),
    (NGS, GridFormat::NgsText),
    (ISG_1, GridFormat::Isg),
    (ISG_2, GridFormat::Isg),
    (ISG_SPARSE, GridFormat::Isg),
    (ICGEM, GridFormat::Icgem),
];

#[test]
fn text_grids_read_alike_however_an_editor_saved_them() {
    for (text, format) in ALL {
        let utf_16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            Vec::from(text),
            format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").into(),
            format!("\n{text}\n\n\u{1a}").into(),
            text.trim_end().replace(' ', "\t").into(),
            text.replace('.', ",").replace("-9", "−9").into(),
            encoding_rs::WINDOWS_1250.encode(text).0.into(),
            utf_16,
        ] {
            assert_is_the_grid(bytes, format);
        }
    }
}

#[test]
fn headers_give_what_they_state_and_nothing_else() {
    let labels = parsed(ISG_2).info.labels;
    assert_eq!((labels.crs_code, labels.height_datum), (Some(4937), None));
    assert_eq!((labels.tide_system, labels.surface), (Some(TideSystem::ZeroTide), Some(Surface::Quasigeoid)));
    let labels = parsed(ICGEM).info.labels;
    assert_eq!((labels.tide_system, labels.surface), (Some(TideSystem::TideFree), Some(Surface::Geoid)));
    assert_eq!(parsed(ISG_1).info.labels.name.as_deref(), Some("Győr"));
    assert_eq!(parsed(GRAVSOFT).info.labels, GridLabels::default());
}

#[test]
fn a_gravsoft_label_may_follow_comments_and_span_lines() {
    let text = "# geoid\n47, 48, 19, 21\n1, 1\n44, 46, 9999.99, 40, 42, 41\n";
    assert_is_the_grid(text, GridFormat::GravsoftText);
}

#[test]
fn the_stated_edge_belongs_to_a_gravsoft_grid_whose_step_is_rounded_down() {
    let file = parsed(format!("47 49 19 20 0.033333 1\n{}", "43 43\n".repeat(61)));
    assert_eq!(at(&file, 49.0, 19.5), Ok(43.0));
    assert_eq!(at(&file, 49.00001, 19.5), Err(GridMiss::Outside));
}

#[test]
fn grids_on_a_projection_are_refused() {
    assert_refused("5200000 5201000 400000 402000 1000 1000\n1 34\n44 46 45\n40 42 41\n", "map projection");
    assert_refused(ISG_2.replace("geodetic", "projected"), "map projection");
}

#[test]
fn a_lost_or_added_value_is_refused_at_its_line() {
    let grid = |rows: &str| format!("47 50 19 21 1 1\n40 41 42\n{rows}40 41 42\n");
    assert_refused(grid("40 41 42 43\n40 41\n"), "line 3: a row ends within this line");
    assert_refused(grid("40 41\n40 41 42\n"), "line 4: a row ends within this line");
    assert_refused(grid("40 41 42\n"), "it has 9 values, but the header's 4 rows of 3 need 12");
    assert_refused(grid(&"40 41 42\n".repeat(3)), "line 6: it has more values");
    assert_refused(grid("40 4l 42\n"), "line 3: \"4l\" is not a number");
}

#[test]
fn values_may_fill_lines_regardless_of_rows() {
    // Two rows of three take three lines of two, so every second row ends with a line.
    let file = parsed("47 50 19 21 1 1\n40 41\n42 43\n44 45\n40 41\n42 43\n44 45\n");
    assert_eq!(at(&file, 47.0, 19.0), Ok(43.0));
}

#[test]
fn isg_follows_its_ordering_and_its_unit() {
    let header = ISG_2.split("44.0000").next().unwrap();
    let turned = header.replace("N-to-S, W-to-E", "S-to-N, E-to-W") + "41 42 40\n-9999 46 44\n";
    assert_is_the_grid(turned, GridFormat::Isg);
    let feet = header.replace("meters", "feet") + "144.3570 150.9186 -9999\n131.2336 137.7953 134.5144\n";
    assert_eq!(assert_is_the_grid(feet, GridFormat::Isg).labels.converted_from.as_deref(), Some("international feet"));
    assert_refused(ISG_2.replace("N-to-S, W-to-E", "by columns"), "line 5: data ordering cannot be");
}

fn isg(bounds: [f64; 4], step: f64, rows: usize, columns: usize) -> String {
    let [south, north, west, east] = bounds;
    format!(
        "begin_of_head\nlat min = {south}\nlat max = {north}\nlon min = {west}\nlon max = {east}\ndelta lat = {step}\n\
         delta lon = {step}\nnrows = {rows}\nncols = {columns}\nend_of_head\n{}",
        ("43 ".repeat(columns) + "\n").repeat(rows)
    )
}

#[test]
fn isg_bounds_are_told_for_nodes_or_edges_though_both_fit_the_rounded_step() {
    // With 601 rows at one minute, both readings give a step that prints as 0.0167.
    for bounds in [[40.0, 50.0, 15.0, 25.0], [39.9917, 50.0083, 14.9917, 25.0083]] {
        let info = parsed(isg(bounds, 0.0167, 601, 601)).info;
        assert!((info.geometry.south - 40.0).abs() < 1e-4 && (info.geometry.east() - 25.0).abs() < 1e-4, "{info}");
        assert_eq!(info.warnings, [""; 0]);
    }
}

#[test]
fn isg_bounds_that_fit_neither_reading_are_refused() {
    assert_refused(isg([47.0, 48.0, 19.0, 21.0], 0.25, 9, 5), "do not give 9 rows and 5 columns");
}

#[test]
fn grids_cross_the_antimeridian_with_an_east_bound_below_the_west_one() {
    let sparse = ISG_SPARSE.replace(" 19.0", " 179.0").replace(" 20.0", " 180.0").replace(" 21.0", " -179.0");
    assert_eq!(at(&parsed(sparse), 47.0, -179.5), Ok(41.5));
    assert_eq!(at(&parsed(GRAVSOFT.replace("19 21", "179 -179")), 47.0, -179.5), Ok(41.5));
    assert_eq!(at(&parsed(isg([47.0, 48.0, 179.0, -179.0], 1.0, 2, 3)), 47.0, -179.5), Ok(43.0));
}

#[test]
fn scattered_points_are_no_grid() {
    assert_refused(ISG_SPARSE.replace("48.0 20.0", "47.0001 20.0"), "scattered");
    assert_refused(ISG_SPARSE.replace("48.0 20.0", "48.0 20.4"), "not a node of the grid");
    assert_refused(ISG_SPARSE.replace("48.0 20.0", "48.0 19.0"), "line 10: latitude 48, longitude 19 is listed twice");
}

#[test]
fn icgem_takes_the_last_column_when_heights_are_listed() {
    let with_heights = ICGEM.replace(".0 48.0 ", ".0 48.0 250.0 ").replace(".0 47.0 ", ".0 47.0 130.0 ");
    assert_is_the_grid(with_heights, GridFormat::Icgem);
}

#[test]
fn icgem_grids_of_other_quantities_are_refused_even_in_metres() {
    assert_refused(ICGEM.replace("geoid", "gravity_anomaly").replace("meter", "mgal"), "holds gravity");
    assert_refused(ICGEM.replace("geoid", "water_column"), "not geoid undulations");
}

#[test]
fn text_headers_have_limits() {
    assert_refused("-90 90 0 360 0.001 0.001\n1 2 3\n", "pass the limit");
    assert_refused("-90 90 0 360 0.02 0.02\n1 2 3\n", "it has 3 values");
    assert_refused(ICGEM.replace("gapvalue", &"\n".repeat(10_000)), "no end_of_head within 10000 lines");
    assert_refused(format!("47 48 19 21 1 1\n{}", "1 ".repeat(1 << 20)), "line is longer than the limit");
}
