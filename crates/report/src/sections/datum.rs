//! The seven parameters, and how the common points fit them.

use undula_export::record::Sigma0Unit;
use undula_export::tables::DATUM_RESIDUALS;
use undula_export::words::spelled;

use crate::document::{Block, Listing, Section};
use crate::outputs::Outputs;
use crate::wording::{counted, facts, length, ratio};

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(datum) = &outputs.record.datum else { return Vec::new() };
    let parameters = datum.parameters();
    let parameters = Listing::new("Bursa-Wolf parameters")
        .text("Parameter", parameters.map(|(name, ..)| name))
        .number("Value", "", 4, parameters.map(|(_, value, ..)| value))
        .number("Sigma", "", 4, parameters.map(|(.., sigma, _)| sigma))
        .text("Unit", parameters.map(|(.., unit)| unit));
    let sigma0 = if datum.sigma0_unit == Sigma0Unit::Ratio { ratio } else { length }(datum.sigma0);
    let local = outputs.record.geoid.as_ref().and_then(|geoid| geoid.cv_horizontal_rms);
    let about = facts([
        ("From", datum.source_crs.as_ref().map(ToString::to_string)),
        ("To", datum.target_crs.as_ref().map(ToString::to_string)),
        ("Rotation convention", Some(spelled(&datum.convention))),
        ("Rotation matrix", Some(spelled(&datum.matrix))),
        ("Common points", counted(datum.points)),
        ("Degrees of freedom", counted(datum.degrees_of_freedom)),
        ("Sigma of unit weight", Some(sigma0)),
        ("RMS east, north, up", Some([datum.rms_east, datum.rms_north, datum.rms_up].map(length).join(", "))),
        ("Local coordinates, cross-validated RMS", local.map(length)),
    ]);
    let mut blocks = vec![Block::Beside(vec![Block::Listing(parameters), about]), Block::Code(datum.proj.clone())];
    blocks.extend(residuals(outputs).map(Block::Listing));
    vec![Section::new("Datum", blocks)]
}

fn residuals(outputs: &Outputs) -> Option<Listing> {
    let components = [DATUM_RESIDUALS.residual_east, DATUM_RESIDUALS.residual_north, DATUM_RESIDUALS.residual_up];
    let points = outputs.table()?;
    let [east, north, up] = components.map(|name| points.numbers(name));
    let points =
        points.ranked(east.zip(north).zip(up).map(|((east, north), up)| (0, east.hypot(north).hypot(up))), usize::MAX);
    let listing = (points.listing("Common points").noting("The largest residuals first."))
        .text("Id", points.texts(DATUM_RESIDUALS.id))
        .number("Residual east", "mm", 1, points.millimetres(DATUM_RESIDUALS.residual_east))
        .number("Residual north", "mm", 1, points.millimetres(DATUM_RESIDUALS.residual_north))
        .number("Residual up", "mm", 1, points.millimetres(DATUM_RESIDUALS.residual_up));
    Some(listing)
}
