//! What went into the run: its inputs, its settings, and where the time went.

use crate::document::{Block, Listing, Section};
use crate::outputs::Outputs;
use crate::wording::plain;

/// Enough of a hash to tell two files apart by eye.
const HASH_DIGITS: usize = 16;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let (inputs, stages) = (|| outputs.record.inputs.iter(), || outputs.record.stages.iter());
    let files = (Listing::new("Inputs").noting("run.json has the whole hashes, and says how each file was read."))
        .text("File", inputs().map(|input| &input.path))
        .text("BLAKE3", inputs().map(|input| input.blake3.chars().take(HASH_DIGITS).collect::<String>()));

    let stated = outputs.record.settings.iter().filter(|(_, value)| **value != false);
    let (keys, values): (Vec<_>, Vec<_>) = stated.filter_map(|(key, value)| Some((key, plain(value)?))).unzip();
    let settings = (!keys.is_empty()).then(|| Listing::new("Settings").text("Setting", keys).text("Value", values));
    let times = Listing::new("Stages")
        .text("Stage", stages().map(|stage| &stage.name))
        .number("Time", "s", 2, stages().map(|stage| stage.seconds))
        .text("Source", stages().map(|stage| if stage.cached { "cache" } else { "" }));
    let beside = settings.into_iter().chain([times]).map(Block::Listing).collect();
    vec![Section::new("Inputs and settings", vec![Block::Listing(files), Block::Beside(beside)])]
}
