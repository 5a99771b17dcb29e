//! The model as `geoid.tif`, and as the other grids that were asked for.

use undula_export::finding::{Code, Finding};
use undula_export::grid::{GridMetadata, write_geotiff, write_gtx, write_isg};
use undula_export::record::Gridding;
use undula_geodesy::reference::{HeightKind, Reference};
use undula_geoid::Model;

use super::settings::GridFormat;
use crate::error::Result;
use crate::run::Stage;

/// None where no grid is wanted, or the model is in a local plane.
pub(super) fn write(
    stage: &mut Stage,
    model: &Model,
    reference: &Reference,
    formats: &[GridFormat],
) -> Result<Option<Gridding>> {
    let Some(gridded) = (!formats.contains(&GridFormat::None)).then(|| model.to_grid()).flatten() else {
        return Ok(None);
    };
    let (grid, metadata) = (&gridded.grid, metadata(reference));
    stage.write("geoid.tif", |sink| write_geotiff(sink, grid, &metadata))?;
    if formats.contains(&GridFormat::Gtx) {
        stage.write("geoid.gtx", |sink| write_gtx(sink, grid, &metadata))?;
    }
    if formats.contains(&GridFormat::Isg) {
        stage.write("geoid.isg", |sink| write_isg(sink, grid, &metadata))?;
    }
    stage.report_all(gridded.warnings.iter().map(|warning| Finding::new(Code::Gridding, warning)));
    Ok(Some(Gridding {
        geometry: *grid.geometry(),
        gridding_rms: gridded.gridding_rms,
        gridding_max_abs: gridded.gridding_max_abs,
        height_term_rms: gridded.height_term_rms,
    }))
}

fn metadata(reference: &Reference) -> GridMetadata {
    let vertical = reference.height_system.as_ref();
    let mut metadata = GridMetadata::default();
    metadata.name = "Geoid model fitted by Undula".into();
    metadata.vertical_crs_code = vertical.and_then(|crs| crs.epsg);
    metadata.height_datum = vertical.map(|crs| crs.name.clone());
    metadata.tide_system = vertical.and_then(|crs| crs.tide_system).map(|system| system.to_string());
    metadata.quasigeoid = vertical.and_then(|crs| crs.heights).map(|heights| heights == HeightKind::Normal);
    match &reference.crs {
        Some(crs) => metadata.with_crs(crs),
        None => metadata,
    }
}
