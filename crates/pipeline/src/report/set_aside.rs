//! All that the run did not use, in one place: unusable input, and marks and vectors that failed their tests.

use undula_export::report::{Block, Listing, Section};

use super::wording::tally;
use super::{Outputs, geoid, network};
use crate::run::REJECTED;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let mut blocks: Vec<Block> =
        [input, marks, vectors].iter().filter_map(|list| list(outputs)).map(Block::Listing).collect();
    if blocks.is_empty() {
        blocks.push(Block::Paragraph("No row, file, mark or vector was set aside.".into()));
    }
    vec![Section::new("Set aside", blocks)]
}

fn input(outputs: &Outputs) -> Option<Listing> {
    let rows = outputs.sample(REJECTED, &["file", "line", "text", "reason"])?;
    let listing = (rows.listing("Unusable input").noting("A row without a line is a whole file."))
        .text("File", rows.texts("file"))
        .number("Line", "", 0, rows.numbers("line"))
        .text("Reason", rows.texts("reason"))
        .text("Text", rows.texts("text"));
    Some(listing)
}

fn marks(outputs: &Outputs) -> Option<Listing> {
    let marks = outputs.table(geoid::RESIDUALS, &geoid::COLUMNS)?;
    let marks =
        marks.only(marks.booleans("used").zip(marks.texts("role")).map(|(used, role)| !used && role != "check"))?;
    Some(geoid::mark_listing(&marks, "Marks left out").noting("As outliers, or by their stated role."))
}

fn vectors(outputs: &Outputs) -> Option<Listing> {
    if tally(&outputs.record["network"]["rejected_vectors"]) == 0 {
        return None;
    }
    let vectors = outputs.table(network::RESIDUALS, &network::RESIDUAL_COLUMNS)?;
    let vectors = vectors.only(vectors.booleans("rejected"))?;
    Some(network::vector_listing(&vectors, "Vectors rejected").noting("They disagree with the rest of the network."))
}
