//! The model as `geoid.tif`, and as the other grids that were asked for.

use serde_json::{Value, json};
use undula_export::grid::{GridMetadata, write_geotiff, write_gtx, write_isg};
use undula_geoid::Model;

use super::settings::GridFormat;
use super::vertical::{Heights, Systems};
use crate::error::Result;
use crate::run::Stage;
use crate::words::grouped;

/// What gridding cost, for the summary and for `run.json`.
pub(super) struct Written {
    pub(super) summary: String,
    pub(super) record: Value,
}

/// None where no grid is wanted, or the model is in a local plane.
pub(super) fn write(
    stage: &mut Stage,
    model: &Model,
    systems: &Systems,
    formats: &[GridFormat],
) -> Result<Option<Written>> {
    let Some(gridded) = (!formats.contains(&GridFormat::None)).then(|| model.to_grid()).flatten() else {
        return Ok(None);
    };
    let (grid, metadata) = (&gridded.grid, metadata(systems));
    stage.write("geoid.tif", |sink| write_geotiff(sink, grid, &metadata))?;
    if formats.contains(&GridFormat::Gtx) {
        stage.write("geoid.gtx", |sink| write_gtx(sink, grid, &metadata))?;
    }
    if formats.contains(&GridFormat::Isg) {
        stage.write("geoid.isg", |sink| write_isg(sink, grid, &metadata))?;
    }
    gridded.warnings.iter().for_each(|warning| stage.warn(warning));

    let geometry = grid.geometry();
    let (rows, columns, cost) = (grouped(geometry.rows), grouped(geometry.columns), gridded.gridding_rms * 1e3);
    let mut summary = format!("{rows} by {columns} nodes; gridding costs {cost:.1} mm RMS");
    if let Some(rms) = gridded.height_term_rms {
        summary += &format!(", and leaving out the height {:.1} mm", rms * 1e3);
    }
    let record = json!({
        "geometry": geometry,
        "gridding_rms": gridded.gridding_rms,
        "gridding_max_abs": gridded.gridding_max_abs,
        "height_term_rms": gridded.height_term_rms,
    });
    Ok(Some(Written { summary, record }))
}

fn metadata(systems: &Systems) -> GridMetadata {
    let vertical = systems.vertical_crs.as_ref();
    let mut metadata = GridMetadata::default();
    metadata.name = "Geoid model fitted by Undula".into();
    metadata.vertical_crs_code = vertical.and_then(|crs| crs.epsg);
    metadata.height_datum = vertical.map(|crs| crs.name.clone());
    metadata.tide_system = vertical.and_then(|crs| crs.tide_system).map(|system| system.to_string());
    metadata.quasigeoid = vertical.and_then(|crs| crs.heights).map(|heights| heights == Heights::Normal);
    match &systems.crs {
        Some(crs) => metadata.with_crs(crs),
        None => metadata,
    }
}
