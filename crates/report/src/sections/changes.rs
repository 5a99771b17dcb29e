//! What moved since the last run, and which inputs and settings changed.

use undula_export::record::{self, Command, Move, PointChange};
use undula_export::tables::{CHANGES, Changes};
use undula_export::words::spelled;

use crate::document::{Block, Listing, Map, Section, Symbol};
use crate::outputs::Outputs;
use crate::rows::Rows;
use crate::wording::{counted, facts, length, plain};

const CHANGED: &str = "Points that changed";
const TITLE: &str = "Changes";

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(changes) = &outputs.record.changes else {
        let is_nightly = outputs.record.command == Command::Run;
        let note = Block::Paragraph("This run was compared with no earlier one.".into());
        return is_nightly.then(|| Section::new(TITLE, vec![note])).into_iter().collect();
    };
    let points = outputs.sample::<Changes>().map(|points| {
        let ranks = points.texts(CHANGES.change).map(|change| kind(change).0);
        points.ranked(ranks.zip(points.numbers(CHANGES.shift)), usize::MAX)
    });
    let map = points.as_ref().filter(|points| points.numbers(CHANGES.latitude).any(f64::is_finite)).map(map);
    let mut blocks = vec![Block::Beside(map.into_iter().chain([summary(changes)]).collect())];
    blocks.extend(points.as_ref().filter(|points| points.is_sample()).and_then(|_| largest(&changes.largest)));
    blocks.extend(points.as_ref().map(listing));
    blocks.push(causes(changes));
    vec![Section::new(TITLE, blocks)]
}

/// A change's rank in the table, and its symbol.
fn kind(change: &str) -> (u8, Symbol) {
    let kind = PointChange::ALL.into_iter().find(|kind| kind.name() == change).unwrap_or(PointChange::Added);
    let symbol = match kind {
        PointChange::Moved => Symbol::Doubt,
        PointChange::Gone => Symbol::Fault,
        PointChange::Status => Symbol::SecondDoubt,
        PointChange::Added => Symbol::Plain,
    };
    (kind as u8, symbol)
}

fn summary(changes: &record::Changes) -> Block {
    let compared = changes.compared.as_ref().map(|column| column.replace("sea_level", "sea-level").replace('_', " "));
    let count = |count: usize| counted(count).filter(|_| compared.is_some());
    let moved = format!("Moved by more than {}", changes.tolerance.map_or("their sigma".into(), length));
    facts([
        ("Since run", Some(changes.previous_run_id.clone())),
        ("Compared by", Some(compared.clone().unwrap_or("nothing: the runs share no table of heights".into()))),
        (&moved, count(changes.moved)),
        ("Largest change of a height", changes.largest_move.map(length)),
        ("Added", count(changes.added)),
        ("Gone", count(changes.gone)),
        ("With a new status", count(changes.status_changed)),
        ("Unchanged", count(changes.unchanged)),
    ])
}

fn map(points: &Rows<Changes>) -> Block {
    let names = [
        (Symbol::Doubt, "Moved"),
        (Symbol::Plain, "Added"),
        (Symbol::Fault, "Gone"),
        (Symbol::SecondDoubt, "New status"),
    ];
    let (ground, places) = points.places([CHANGES.longitude, CHANGES.latitude], None);
    let title = if points.is_sample() { "Where, in a sample" } else { "Where" };
    let symbols = points.texts(CHANGES.change).map(|change| kind(change).1);
    Block::Map(Map::new(title, ground, places.zip(symbols), &names).of_listing(CHANGED))
}

/// A sample may miss the largest moves, which `run.json` lists.
fn largest(moves: &[Move]) -> Option<Block> {
    let listing = Listing::new("The largest moves")
        .text("Id", moves.iter().map(|one| &one.id))
        .number("Shift", "mm", 1, moves.iter().map(|one| one.shift * 1e3))
        .number("Sigma", "mm", 1, moves.iter().map(|one| one.sigma.unwrap_or(f64::NAN) * 1e3));
    (!moves.is_empty()).then_some(Block::Listing(listing))
}

fn listing(points: &Rows<Changes>) -> Block {
    let statuses =
        points.texts(CHANGES.old_status).zip(points.texts(CHANGES.new_status)).map(|statuses| match statuses {
            (only, "") | ("", only) => only.to_owned(),
            (old, new) if old == new => new.to_owned(),
            (old, new) => format!("{new}, was {old}"),
        });
    let note = if points.is_sample() { "A sample, with its largest moves first." } else { "The largest moves first." };
    let listing = (points.listing(CHANGED).noting(note))
        .text("Id", points.texts(CHANGES.id))
        .text("Change", points.texts(CHANGES.change))
        .number("Old height", "m", 3, points.numbers(CHANGES.old_height))
        .number("New height", "m", 3, points.numbers(CHANGES.new_height))
        .number("Shift", "mm", 1, points.millimetres(CHANGES.shift))
        .number("Sigma", "mm", 1, points.millimetres(CHANGES.sigma))
        .number("Horizontal shift", "mm", 1, points.millimetres(CHANGES.horizontal_shift))
        .text("Status", statuses);
    Block::Listing(listing)
}

fn causes(record::Changes { inputs, settings, .. }: &record::Changes) -> Block {
    let or_unset = |value| plain(value).unwrap_or("unset".into());
    let listings = [
        inputs.first().map(|_| {
            Listing::new("Inputs that changed")
                .text("File", inputs.iter().map(|input| &input.path))
                .text("Change", inputs.iter().map(|input| spelled(&input.change)))
        }),
        settings.first().map(|_| {
            Listing::new("Settings that changed")
                .text("Setting", settings.iter().map(|setting| &setting.key))
                .text("Now", settings.iter().map(|setting| or_unset(&setting.new)))
                .text("Before", settings.iter().map(|setting| or_unset(&setting.old)))
        }),
    ];
    let listings: Vec<Block> = listings.into_iter().flatten().map(Block::Listing).collect();
    if listings.is_empty() { Block::Paragraph("No input or setting changed.".into()) } else { Block::Beside(listings) }
}
