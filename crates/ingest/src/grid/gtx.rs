//! NOAA's GTX: a 40-byte header, then floats from south to north. It is big-endian, though some programs forget that.

use std::path::Path;

use undula_geodesy::GridGeometry;

use super::binary::{Fields, Layout, damaged_header};
use super::content::{Content, Nodes};
use crate::Result;

const NO_DATA: f32 = -88.8888;

pub(super) fn header(bytes: &[u8]) -> Option<(Fields<'_>, GridGeometry)> {
    Fields::both(bytes).find_map(|fields| Some((fields, fields.corner_and_steps(0)?)))
}

pub(super) fn parse(file: &Path, bytes: &[u8]) -> Result<Content> {
    let (fields, geometry) = header(bytes).ok_or_else(|| damaged_header(file))?;
    let layout = Layout::after(40);
    let known = |node: f32| if node == NO_DATA { f32::NAN } else { node };
    // Only its length tells an early file of doubles from one of floats.
    let undulations = if layout.file_bytes(&geometry, 8) == bytes.len() as u128 {
        layout.read(file, fields, &geometry, |node| known(f64::from_be_bytes(node) as f32))
    } else {
        layout.read(file, fields, &geometry, |node| known(f32::from_be_bytes(node)))
    };
    Ok(Nodes::from_south(geometry, undulations?).into())
}
