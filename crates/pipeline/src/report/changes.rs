//! What moved since the last run, and which inputs and settings changed.

use serde_json::Value;
use undula_export::report::{Block, Listing, Map, Section, Symbol};

use super::Outputs;
use super::rows::Rows;
use super::wording::{counted, facts, items, length, numbers, plain, texts};

const COLUMNS: [&str; 11] = [
    "id",
    "change",
    "latitude",
    "longitude",
    "old_height",
    "new_height",
    "shift",
    "sigma",
    "horizontal_shift",
    "old_status",
    "new_status",
];
const CHANGED: &str = "Points that changed";
const TITLE: &str = "Changes";

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(changes) = outputs.record.get("changes") else {
        let is_nightly = outputs.record["command"] == "run";
        let note = Block::Paragraph("This run was compared with no earlier one.".into());
        return is_nightly.then(|| Section::new(TITLE, vec![note])).into_iter().collect();
    };
    let points = outputs.sample("changes.parquet", &COLUMNS).map(|points| {
        let ranks = points.texts("change").map(|change| kind(change).0);
        points.ranked(ranks.zip(points.numbers("shift")), usize::MAX)
    });
    let map = points.as_ref().filter(|points| points.numbers("latitude").any(f64::is_finite)).map(map);
    let mut blocks = vec![Block::Beside(map.into_iter().chain([summary(changes)]).collect())];
    blocks.extend(points.as_ref().filter(|points| points.is_sample()).and_then(|_| largest(&changes["largest"])));
    blocks.extend(points.as_ref().map(listing));
    blocks.push(causes(changes));
    vec![Section::new(TITLE, blocks)]
}

/// A change's rank in the table, and its symbol.
fn kind(change: &str) -> (u8, Symbol) {
    match change {
        "moved" => (3, Symbol::Doubt),
        "gone" => (2, Symbol::Fault),
        "status" => (1, Symbol::SecondDoubt),
        _ => (0, Symbol::Plain),
    }
}

fn summary(changes: &Value) -> Block {
    let compared = plain(&changes["compared"]).map(|column| column.replace("sea_level", "sea-level").replace('_', " "));
    let count = |key: &str| counted(&changes[key]).filter(|_| compared.is_some());
    let moved = format!("Moved by more than {}", length(&changes["tolerance"]).unwrap_or("their sigma".into()));
    facts([
        ("Since run", plain(&changes["previous_run_id"])),
        ("Compared by", Some(compared.clone().unwrap_or("nothing: the runs share no table of heights".into()))),
        (&moved, count("moved")),
        ("Largest change of a height", length(&changes["largest_move"])),
        ("Added", count("added")),
        ("Gone", count("gone")),
        ("With a new status", count("status_changed")),
        ("Unchanged", count("unchanged")),
    ])
}

fn map(points: &Rows) -> Block {
    let names = [
        (Symbol::Doubt, "Moved"),
        (Symbol::Plain, "Added"),
        (Symbol::Fault, "Gone"),
        (Symbol::SecondDoubt, "New status"),
    ];
    let (ground, places) = points.places();
    let title = if points.is_sample() { "Where, in a sample" } else { "Where" };
    let symbols = points.texts("change").map(|change| kind(change).1);
    Block::Map(Map::new(title, ground, places.zip(symbols), &names).of_listing(CHANGED))
}

/// A sample may miss the largest moves, which `run.json` lists.
fn largest(moves: &Value) -> Option<Block> {
    items(moves).next()?;
    let listing = Listing::new("The largest moves")
        .text("Id", texts(moves, "id"))
        .number("Shift", "mm", 1, numbers(moves, "shift", 1e3))
        .number("Sigma", "mm", 1, numbers(moves, "sigma", 1e3));
    Some(Block::Listing(listing))
}

fn listing(points: &Rows) -> Block {
    let statuses = points.texts("old_status").zip(points.texts("new_status")).map(|statuses| match statuses {
        (only, "") | ("", only) => only.to_owned(),
        (old, new) if old == new => new.to_owned(),
        (old, new) => format!("{new}, was {old}"),
    });
    let note = if points.is_sample() { "A sample, with its largest moves first." } else { "The largest moves first." };
    let listing = (points.listing(CHANGED).noting(note))
        .text("Id", points.texts("id"))
        .text("Change", points.texts("change"))
        .number("Old height", "m", 3, points.numbers("old_height"))
        .number("New height", "m", 3, points.numbers("new_height"))
        .number("Shift", "mm", 1, points.millimetres("shift"))
        .number("Sigma", "mm", 1, points.millimetres("sigma"))
        .number("Horizontal shift", "mm", 1, points.millimetres("horizontal_shift"))
        .text("Status", statuses);
    Block::Listing(listing)
}

fn causes(changes: &Value) -> Block {
    let (inputs, settings) = (&changes["inputs"], &changes["settings"]);
    let or_unset = |key| texts(settings, key).map(|value| if value.is_empty() { "unset".into() } else { value });
    let listings = [
        items(inputs).next().map(|_| {
            Listing::new("Inputs that changed")
                .text("File", texts(inputs, "path"))
                .text("Change", texts(inputs, "change"))
        }),
        items(settings).next().map(|_| {
            let listing = Listing::new("Settings that changed").text("Setting", texts(settings, "key"));
            listing.text("Now", or_unset("new")).text("Before", or_unset("old"))
        }),
    ];
    let listings: Vec<Block> = listings.into_iter().flatten().map(Block::Listing).collect();
    if listings.is_empty() { Block::Paragraph("No input or setting changed.".into()) } else { Block::Beside(listings) }
}
