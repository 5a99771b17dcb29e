//! All that the run did not use, in one place: unusable input, and marks and vectors that failed their tests.

use undula_export::tables::{REJECTED, RESIDUALS, VECTOR_RESIDUALS};

use super::{geoid, network};
use crate::document::{Block, Listing, Section};
use crate::outputs::Outputs;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let mut blocks: Vec<Block> =
        [input, marks, vectors].iter().filter_map(|list| list(outputs)).map(Block::Listing).collect();
    if blocks.is_empty() {
        blocks.push(Block::Paragraph("No row, file, mark or vector was set aside.".into()));
    }
    vec![Section::new("Set aside", blocks)]
}

fn input(outputs: &Outputs) -> Option<Listing> {
    let rows = outputs.sample()?;
    let listing = (rows.listing("Unusable input").noting("A row without a line is a whole file."))
        .text("File", rows.texts(REJECTED.file))
        .number("Line", "", 0, rows.integers(REJECTED.line))
        .text("Reason", rows.texts(REJECTED.reason))
        .text("Text", rows.texts(REJECTED.text));
    Some(listing)
}

fn marks(outputs: &Outputs) -> Option<Listing> {
    let marks = outputs.table()?;
    let marks = marks.only(
        marks.booleans(RESIDUALS.used).zip(marks.texts(RESIDUALS.role)).map(|(used, role)| !used && role != "check"),
    )?;
    Some(geoid::mark_listing(&marks, "Marks left out").noting("As outliers, or by their stated role."))
}

fn vectors(outputs: &Outputs) -> Option<Listing> {
    let vectors = outputs.table()?;
    let vectors = vectors.only(vectors.booleans(VECTOR_RESIDUALS.rejected))?;
    Some(network::vector_listing(&vectors, "Vectors rejected").noting("They disagree with the rest of the network."))
}
