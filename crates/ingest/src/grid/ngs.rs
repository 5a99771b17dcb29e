//! The US National Geodetic Survey's grids: GTX's header with a kind of number added, then rows from south to north.
//!
//! `.bin` comes in either byte order, `.b` is the same in Fortran records, and `.asc` is the same as text.

use std::path::Path;

use undula_geodesy::GridGeometry;

use super::binary::{Fields, Layout, damaged_header};
use super::content::{Content, Nodes};
use super::text;
use crate::Result;

const HEADER_BYTES: usize = 44;
/// The kind of number that geoid grids use: 4-byte floats.
const FLOATS: i32 = 1;

pub(super) fn binary_header(bytes: &[u8]) -> Option<(Fields<'_>, GridGeometry, Layout)> {
    // Fortran puts a record's length before and after it.
    let records = Layout { header: 4 + HEADER_BYTES + 4, before_row: 4, after_row: 4 };
    Fields::both(bytes).find_map(|fields| {
        let in_records = [0, 4 + HEADER_BYTES].iter().all(|&at| fields.i32(at) == Some(HEADER_BYTES as i32));
        let (start, layout) = if in_records { (4, records) } else { (0, Layout::after(HEADER_BYTES)) };
        (fields.i32(start + 40)? == FLOATS).then_some((fields, fields.corner_and_steps(start)?, layout))
    })
}

pub(super) fn parse_binary(file: &Path, bytes: &[u8]) -> Result<Content> {
    let (fields, geometry, layout) = binary_header(bytes).ok_or_else(|| damaged_header(file))?;
    Ok(Nodes::from_south(geometry, layout.read(file, fields, &geometry, f32::from_be_bytes)?).into())
}

/// The geometry on the first line, and that line's number.
pub(super) fn text_header(text: &str) -> Option<(GridGeometry, u64)> {
    let (line, numbers) = text::leading_numbers(text).next()?;
    let [south, west, latitude_step, longitude_step, rows, columns, kind] = numbers[..] else { return None };
    let count = |number: f64| (number.fract() == 0.0 && number >= 2.0).then_some(number as usize);
    let geometry =
        GridGeometry { south, west, latitude_step, longitude_step, rows: count(rows)?, columns: count(columns)? };
    (kind == f64::from(FLOATS) && geometry.nodes().is_ok()).then_some((geometry, line))
}

pub(super) fn parse_text(file: &Path, text: &str) -> Result<Content> {
    let (geometry, line) = text_header(text).ok_or_else(|| damaged_header(file))?;
    Ok(Nodes::from_south(geometry, text::nodes(file, text, line, &geometry, |node| node)?).into())
}
