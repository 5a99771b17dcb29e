//! The seven parameters, and how the common points fit them.

use undula_export::report::{Block, Listing, Section};

use super::Outputs;
use super::wording::{counted, facts, length, plain, ratio};

const PARAMETERS: [(&str, &str); 7] = [
    ("tx", "m"),
    ("ty", "m"),
    ("tz", "m"),
    ("rx", "arc-seconds"),
    ("ry", "arc-seconds"),
    ("rz", "arc-seconds"),
    ("scale", "ppm"),
];

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(datum) = outputs.record.get("datum") else { return Vec::new() };
    let column =
        |prefix: &str| PARAMETERS.map(|(name, _)| datum[format!("{prefix}{name}")].as_f64().unwrap_or(f64::NAN));
    let parameters = Listing::new("Bursa-Wolf parameters")
        .text("Parameter", PARAMETERS.map(|(name, _)| name))
        .number("Value", "", 4, column(""))
        .number("Sigma", "", 4, column("sigma_"))
        .text("Unit", PARAMETERS.map(|(_, unit)| unit));
    let rms: Option<Vec<String>> = ["rms_east", "rms_north", "rms_up"].iter().map(|key| length(&datum[key])).collect();
    let about = facts([
        ("From", plain(&datum["source_crs"])),
        ("To", plain(&datum["target_crs"])),
        ("Rotation convention", plain(&datum["convention"])),
        ("Rotation matrix", plain(&datum["matrix"])),
        ("Common points", counted(&datum["points"])),
        ("Degrees of freedom", counted(&datum["degrees_of_freedom"])),
        (
            "Sigma of unit weight",
            if datum["sigma0_unit"] == "ratio" { ratio(&datum["sigma0"]) } else { length(&datum["sigma0"]) },
        ),
        ("RMS east, north, up", rms.map(|rms| rms.join(", "))),
        ("Local coordinates, cross-validated RMS", length(&outputs.record["geoid"]["cv_horizontal_rms"])),
    ]);
    let mut blocks = vec![Block::Beside(vec![Block::Listing(parameters), about])];
    blocks.extend(plain(&datum["proj"]).map(Block::Code));
    blocks.extend(residuals(outputs).map(Block::Listing));
    vec![Section::new("Datum", blocks)]
}

fn residuals(outputs: &Outputs) -> Option<Listing> {
    let components = ["residual_east", "residual_north", "residual_up"];
    let points = outputs.table("datum_residuals.parquet", &[&["id"], &components[..]].concat())?;
    let [east, north, up] = components.map(|name| points.numbers(name));
    let points =
        points.ranked(east.zip(north).zip(up).map(|((east, north), up)| (0, east.hypot(north).hypot(up))), usize::MAX);
    let listing = (points.listing("Common points").noting("The largest residuals first."))
        .text("Id", points.texts("id"))
        .number("Residual east", "mm", 1, points.millimetres("residual_east"))
        .number("Residual north", "mm", 1, points.millimetres("residual_north"))
        .number("Residual up", "mm", 1, points.millimetres("residual_up"));
    Some(listing)
}
