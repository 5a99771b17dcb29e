//! The adjusted network: its map, its statistics, and the stations and vectors that fit worst.

use std::collections::HashMap;

use serde_json::Value;
use undula_export::report::{Block, Chart, Listing, Map, Section, Stroke, Symbol};

use super::Outputs;
use super::rows::Rows;
use super::wording::{counted, facts, items, plain, ratio};

pub(super) const RESIDUALS: &str = "vector_residuals.parquet";
pub(super) const RESIDUAL_COLUMNS: [&str; 12] = [
    "from",
    "to",
    "length",
    "residual_east",
    "residual_north",
    "residual_up",
    "normalised_east",
    "normalised_north",
    "normalised_up",
    "redundancy",
    "rejected",
    "solution",
];
const STATION_COLUMNS: [&str; 10] = [
    "id",
    "latitude",
    "longitude",
    "ellipsoidal_height",
    "sigma_east",
    "sigma_north",
    "sigma_up",
    "role",
    "vectors",
    "flags",
];
const NORMALISED: [&str; 3] = ["normalised_east", "normalised_north", "normalised_up"];

const STATIONS: &str = "Stations";
/// Nobody looks further down a list of residuals.
const LISTED_VECTORS: usize = 15_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let (stations, vectors) = rayon::join(
        || outputs.table(crate::adjust::STATIONS, &STATION_COLUMNS),
        || outputs.table(RESIDUALS, &RESIDUAL_COLUMNS),
    );
    let (Some(stations), Some(vectors)) = (stations, vectors) else { return Vec::new() };
    let is_flagged = stations.texts("flags").map(|flags| u8::from(!flags.is_empty()));
    let stations = stations.ranked(is_flagged.zip(stations.numbers("sigma_up")), usize::MAX);
    let worst = vectors.booleans("rejected").map(u8::from).zip(largest_normalised(&vectors));
    let worst = vectors.ranked(worst, LISTED_VECTORS);

    let used =
        |name| vectors.numbers(name).zip(vectors.booleans("rejected")).filter(|(_, out)| !out).map(|(value, _)| value);
    let normalised = NORMALISED.into_iter().flat_map(used);
    let spread =
        Chart::histogram("Normalised residuals", "Residual over its sigma", "Components of used vectors", normalised);
    let mut blocks = vec![
        map(&stations, &vectors),
        Block::Beside(vec![statistics(&outputs.record["network"]), Block::Chart(spread)]),
        Block::Listing(station_listing(&stations)),
        Block::Listing(
            vector_listing(&worst, "Vector residuals")
                .marking(worst.booleans("rejected"))
                .text("Use", worst.booleans("rejected").map(|rejected| if rejected { "rejected" } else { "" }))
                .noting("Rejected vectors first, then by the largest normalised residual."),
        ),
    ];
    blocks.extend(known_stations(outputs).map(Block::Listing));
    vec![Section::new("Network", blocks)]
}

/// Of each vector's three components, without its sign.
fn largest_normalised(vectors: &Rows) -> impl Iterator<Item = f64> {
    let [east, north, up] = NORMALISED.map(|name| vectors.numbers(name));
    east.zip(north).zip(up).map(|((east, north), up)| east.abs().max(north.abs()).max(up.abs()))
}

fn map(stations: &Rows, vectors: &Rows) -> Block {
    if !stations.numbers("latitude").any(f64::is_finite) {
        return Block::Paragraph("Nothing places this free network on the earth, so it has no map.".into());
    }
    let symbols = stations.texts("role").zip(stations.texts("flags")).map(|station| match station {
        ("fixed", "") => Symbol::Control,
        ("weighted", "") => Symbol::Other,
        // In a free network every station has this flag, so it tells none apart.
        (_, "" | "free_datum") => Symbol::Plain,
        ("fixed" | "weighted", _) => Symbol::SecondDoubt,
        _ => Symbol::Doubt,
    });
    let names = [
        (Symbol::Control, "Fixed station"),
        (Symbol::Other, "Weighted station"),
        (Symbol::Plain, "New station"),
        (Symbol::Doubt, "New, flagged"),
        (Symbol::SecondDoubt, "Known, flagged"),
    ];
    let row_of: HashMap<&str, usize> = stations.texts("id").zip(0..).collect();
    let strokes = vectors.booleans("rejected").zip(vectors.texts("solution")).map(|vector| match vector {
        (true, _) => Stroke::Fault,
        (_, "float") => Stroke::Doubt,
        _ => Stroke::Plain,
    });
    let ends = vectors.texts("from").zip(vectors.texts("to"));
    let lines =
        strokes.zip(ends).filter_map(|(stroke, (from, to))| Some((stroke, [*row_of.get(from)?, *row_of.get(to)?])));
    let (ground, places) = stations.places();
    let map = Map::new("Network map", ground, places.zip(symbols), &names).of_listing(STATIONS);
    Block::Map(
        map.with_lines(lines, &[(Stroke::Plain, "Vector"), (Stroke::Doubt, "Float"), (Stroke::Fault, "Rejected")]),
    )
}

fn statistics(network: &Value) -> Block {
    let bounds: Vec<String> = items(&network["variance_factor_bounds"]).filter_map(ratio).collect();
    let pair = |first: Option<String>, second: Option<String>| Some(format!("{}, {}", first?, second?));
    facts([
        ("Datum", plain(&network["datum"])),
        ("Stations", counted(&network["stations"])),
        ("Stations that nothing checks", counted(&network["unchecked_stations"])),
        ("Suspect known stations", counted(&network["suspect_stations"])),
        ("Vectors", counted(&network["vectors"])),
        ("Vectors rejected", counted(&network["rejected_vectors"])),
        ("Degrees of freedom", counted(&network["degrees_of_freedom"])),
        ("Variance factor", ratio(&network["variance_factor"])),
        ("Expected if the covariances hold", (!bounds.is_empty()).then(|| bounds.join(" to "))),
        (
            "Horizontal, vertical",
            pair(ratio(&network["horizontal_variance_factor"]), ratio(&network["vertical_variance_factor"])),
        ),
        ("Minimally constrained", ratio(&network["minimally_constrained"]["variance_factor"])),
        ("Sigmas", plain(&network["sigmas"])),
    ])
}

fn station_listing(stations: &Rows) -> Listing {
    (stations.listing(STATIONS).noting("Flagged stations first, then by sigma up."))
        .text("Id", stations.texts("id"))
        .text("Role", stations.texts("role"))
        .number("Latitude", "°", 8, stations.numbers("latitude"))
        .number("Longitude", "°", 8, stations.numbers("longitude"))
        .number("Ellipsoidal height", "m", 3, stations.numbers("ellipsoidal_height"))
        .number("Sigma east", "mm", 1, stations.millimetres("sigma_east"))
        .number("Sigma north", "mm", 1, stations.millimetres("sigma_north"))
        .number("Sigma up", "mm", 1, stations.millimetres("sigma_up"))
        .number("Vectors", "", 0, stations.numbers("vectors"))
        .text("Flags", stations.texts("flags").map(|flags| flags.replace(',', ", ")))
        .marking(stations.texts("flags").map(|flags| !matches!(flags, "" | "free_datum")))
}

pub(super) fn vector_listing(vectors: &Rows, title: &str) -> Listing {
    (vectors.listing(title))
        .text("From", vectors.texts("from"))
        .text("To", vectors.texts("to"))
        .number("Length", "km", 3, vectors.kilometres("length"))
        .number("Residual east", "mm", 1, vectors.millimetres("residual_east"))
        .number("Residual north", "mm", 1, vectors.millimetres("residual_north"))
        .number("Residual up", "mm", 1, vectors.millimetres("residual_up"))
        .number("Largest normalised", "", 2, largest_normalised(vectors))
        .number("Redundancy", "", 2, vectors.numbers("redundancy"))
}

fn known_stations(outputs: &Outputs) -> Option<Listing> {
    let columns = ["id", "role", "misfit_east", "misfit_north", "misfit_up", "statistic", "suspect"];
    let known = outputs.table("known_stations.parquet", &columns)?;
    known.numbers("misfit_up").find(|misfit| misfit.is_finite())?;
    let known = known.ranked(known.booleans("suspect").map(u8::from).zip(known.numbers("statistic")), usize::MAX);
    let listing = (known.listing("Known stations").noting("How well each agrees with the vectors and the others."))
        .text("Id", known.texts("id"))
        .text("Role", known.texts("role"))
        .number("Misfit east", "mm", 1, known.millimetres("misfit_east"))
        .number("Misfit north", "mm", 1, known.millimetres("misfit_north"))
        .number("Misfit up", "mm", 1, known.millimetres("misfit_up"))
        .number("Test statistic", "", 2, known.numbers("statistic"))
        .text("Verdict", known.booleans("suspect").map(|suspect| if suspect { "suspect" } else { "" }));
    Some(listing.marking(known.booleans("suspect")))
}
