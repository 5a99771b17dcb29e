//! The International Service for the Geoid's text format, version 2.0.

use std::io::{self, BufWriter, Write};

use undula_geodesy::{Ellipsoid, Grid};

use super::{GridMetadata, geometry_to_write, one_line};

const NO_DATA: f32 = -9999.0;

/// Writes the undulations as ISG 2.0, to 0.1 mm. The format has no room for sigmas.
///
/// The bounds are the edges of the cells round the nodes, as in version 1. The creation date is left unknown, so
/// that the same model always gives the same file.
pub fn write_isg(out: impl Write, grid: &Grid, metadata: &GridMetadata) -> io::Result<()> {
    let geometry = geometry_to_write(grid)?;
    let mut out = BufWriter::new(out);
    let texts = [
        ("model name", Some(metadata.name.clone())),
        ("model year", None),
        ("model type", None),
        ("data type", metadata.quasigeoid.map(|quasi| if quasi { "quasi-geoid" } else { "geoid" }.into())),
        ("data units", Some("meters".into())),
        ("data format", Some("grid".into())),
        ("data ordering", Some("N-to-S, W-to-E".into())),
        ("ref ellipsoid", metadata.ellipsoid.map(ellipsoid_name)),
        ("ref frame", metadata.frame.clone()),
        (
            "height datum",
            metadata.vertical_crs_code.map(|code| format!("EPSG:{code}")).or(metadata.height_datum.clone()),
        ),
        ("tide system", metadata.tide_system.clone()),
        ("coord type", Some("geodetic".into())),
        ("coord units", Some("deg".into())),
        ("map projection", None),
        ("EPSG code", metadata.crs_3d_code.or(metadata.crs_code).map(|code| code.to_string())),
    ];
    let (half_row, half_column) = (geometry.latitude_step / 2.0, geometry.longitude_step / 2.0);
    let numbers = [
        ("lat min", degrees(geometry.south - half_row)),
        ("lat max", degrees(geometry.north() + half_row)),
        ("lon min", degrees(geometry.west - half_column)),
        ("lon max", degrees(geometry.east() + half_column)),
        ("delta lat", degrees(geometry.latitude_step)),
        ("delta lon", degrees(geometry.longitude_step)),
        ("nrows", geometry.rows.to_string()),
        ("ncols", geometry.columns.to_string()),
        ("nodata", format!("{NO_DATA:.4}")),
        ("creation date", "---".into()),
        ("ISG format", "2.0".into()),
    ];

    writeln!(out, "{:=<62}", "begin_of_head ")?;
    for (key, text) in texts {
        let text = text.map(|text| one_line(&text)).filter(|text| !text.is_empty());
        writeln!(out, "{key:<15}: {}", text.as_deref().unwrap_or("---"))?;
    }
    for (key, number) in numbers {
        writeln!(out, "{key:<15}= {number:>11}")?;
    }
    writeln!(out, "{:=<62}", "end_of_head ")?;
    for row in grid.node_undulations().rchunks(geometry.columns) {
        for (column, &node) in row.iter().enumerate() {
            let end = if column + 1 == row.len() { '\n' } else { ' ' };
            write!(out, "{:10.4}{end}", if node.is_nan() { NO_DATA } else { node })?;
        }
    }
    out.flush()
}

/// The format's six decimals, or more where those would move the nodes.
fn degrees(angle: f64) -> String {
    let long = format!("{angle:.14}");
    let short = format!("{angle:.6}");
    if (angle * 1e6 - (angle * 1e6).round()).abs() < 1e-6 { short } else { long }
}

fn ellipsoid_name(ellipsoid: Ellipsoid) -> String {
    match ellipsoid {
        known if known == Ellipsoid::GRS80 => "GRS80".into(),
        known if known == Ellipsoid::WGS84 => "WGS84".into(),
        other => format!("a {} m, 1/f {}", other.semi_major_axis(), other.inverse_flattening()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::tests::one_cell;

    #[test]
    fn rows_run_north_to_south_within_cell_edges_and_a_name_stays_on_its_line() {
        let metadata = GridMetadata { name: "two\nnrows = 9".into(), ..GridMetadata::default() };
        let mut bytes = Vec::new();
        write_isg(&mut bytes, &one_cell(19.0, [40.0, 42.0, 44.0, f32::NAN]), &metadata).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert!(text.contains("model name     : two nrows = 9\n"));
        assert!(text.contains("lat min        =   46.500000\nlat max        =   48.500000\n"));
        assert!(text.ends_with("=\n   44.0000 -9999.0000\n   40.0000    42.0000\n"));
    }
}
