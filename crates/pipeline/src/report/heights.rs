//! The heights themselves, and the differences between named pairs.

use serde_json::Value;
use undula_export::report::{Block, Chart, Listing, Map, Section, Symbol};

use super::Outputs;
use super::rows::Rows;
use super::wording::{counted, facts};

const COLUMNS: [&str; 11] = [
    "id",
    "latitude",
    "longitude",
    "easting",
    "northing",
    "ellipsoidal_height",
    "undulation",
    "sea_level_height",
    "sigma",
    "status",
    "flags",
];
const HEIGHTS: &str = "Heights";

/// Each status and how it is drawn, from the best to the worst.
const STATUSES: [(Symbol, &str); 4] = [
    (Symbol::Plain, "ok"),
    (Symbol::SecondDoubt, "extrapolated"),
    (Symbol::Doubt, "doubtful"),
    (Symbol::Fault, "no_model"),
];

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let mut blocks = Vec::new();
    if let Some(points) = outputs.sample(crate::heights::FILE, &COLUMNS) {
        blocks = heights(&outputs.record["heights"], &points);
    }
    blocks.extend(differences(outputs).map(Block::Listing));
    (!blocks.is_empty()).then(|| Section::new("Heights", blocks)).into_iter().collect()
}

fn rank(status: &str) -> usize {
    STATUSES.iter().position(|(_, known)| *known == status).unwrap_or(STATUSES.len() - 1)
}

fn heights(tally: &Value, points: &Rows) -> Vec<Block> {
    let points = points.ranked(points.texts("status").map(|status| (rank(status) as u8, 0.0)), usize::MAX);
    let of_sample = if points.is_sample() { " in a sample" } else { "" };
    let (ground, places) = points.places();
    let symbols = points.texts("status").map(|status| STATUSES[rank(status)].0);
    let map = Map::new(format!("Status of each point{of_sample}"), ground, places.zip(symbols), &STATUSES);
    let sigmas = Chart::histogram(&format!("Sigmas{of_sample}"), "Sigma, mm", "Points", points.millimetres("sigma"));

    let counts = |key: &str, label: &str| {
        let counts = tally[key].as_object().into_iter().flatten();
        counts.map(|(name, count)| (format!("{label} {name}"), counted(count))).collect::<Vec<_>>()
    };
    let counts = [counts("status", "Status"), counts("flags", "Flag")].concat();
    let counts = facts(counts.iter().map(|(name, count)| (name.as_str(), count.clone())));
    let listing =
        (points.listing(HEIGHTS).noting(format!("The worst status first{of_sample}, then in the input's order.")))
            .text("Id", points.texts("id"))
            .number("Ellipsoidal height", "m", 3, points.numbers("ellipsoidal_height"))
            .number("Undulation", "m", 3, points.numbers("undulation"))
            .number("Sea-level height", "m", 3, points.numbers("sea_level_height"))
            .number("Sigma", "mm", 1, points.millimetres("sigma"))
            .text("Status", points.texts("status"))
            .text("Flags", points.texts("flags").map(|flags| flags.replace(',', ", ")))
            .marking(points.texts("status").map(|status| rank(status) > 0));
    let sample = "The map, the chart and the table show a sample, taken in stretches spread through heights.parquet. \
                  The counts by status and flag are of all the points.";
    let blocks = [
        points.is_sample().then(|| Block::Paragraph(sample.into())),
        Some(Block::Beside(vec![
            Block::Map(map.of_listing(HEIGHTS)),
            Block::Stack(vec![Block::Chart(sigmas), counts]),
        ])),
        Some(Block::Listing(listing)),
    ];
    blocks.into_iter().flatten().collect()
}

fn differences(outputs: &Outputs) -> Option<Listing> {
    let columns = [
        "from",
        "to",
        "distance",
        "delta_ellipsoidal_height",
        "delta_undulation",
        "delta_sea_level_height",
        "sigma",
        "status",
    ];
    let pairs = outputs.sample("differences.parquet", &columns)?;
    let listing = (pairs.listing("Height differences").noting("The second point's height minus the first's."))
        .text("From", pairs.texts("from"))
        .text("To", pairs.texts("to"))
        .number("Distance", "km", 3, pairs.kilometres("distance"))
        .number("Ellipsoidal", "m", 3, pairs.numbers("delta_ellipsoidal_height"))
        .number("Undulation", "m", 3, pairs.numbers("delta_undulation"))
        .number("Sea-level", "m", 3, pairs.numbers("delta_sea_level_height"))
        .number("Sigma", "mm", 1, pairs.millimetres("sigma"))
        .text("Status", pairs.texts("status"));
    Some(listing.marking(pairs.texts("status").map(|status| rank(status) > 0)))
}
