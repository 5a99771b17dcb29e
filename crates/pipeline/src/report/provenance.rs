//! What went into the run: its inputs, its settings, and where the time went.

use undula_export::report::{Block, Listing, Section};

use super::Outputs;
use super::wording::{items, numbers, plain, texts};

/// Enough of a hash to tell two files apart by eye.
const HASH_DIGITS: usize = 16;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let (inputs, stages) = (&outputs.record["inputs"], &outputs.record["stages"]);
    let files = (Listing::new("Inputs").noting("run.json has the whole hashes, and says how each file was read."))
        .text("File", texts(inputs, "path"))
        .text("BLAKE3", texts(inputs, "blake3").map(|hash| hash.chars().take(HASH_DIGITS).collect::<String>()));

    let stated = outputs.record["settings"].as_object().into_iter().flatten().filter(|(_, value)| **value != false);
    let (keys, values): (Vec<_>, Vec<_>) = stated.filter_map(|(key, value)| Some((key, plain(value)?))).unzip();
    let settings = (!keys.is_empty()).then(|| Listing::new("Settings").text("Setting", keys).text("Value", values));
    let times = Listing::new("Stages")
        .text("Stage", texts(stages, "name"))
        .number("Time", "s", 2, numbers(stages, "seconds", 1.0))
        .text("Source", items(stages).map(|stage| if stage["cached"] == true { "cache" } else { "" }));
    let beside = settings.into_iter().chain([times]).map(Block::Listing).collect();
    vec![Section::new("Inputs and settings", vec![Block::Listing(files), Block::Beside(beside)])]
}
