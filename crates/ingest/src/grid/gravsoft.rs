//! GRAVSOFT grids: a label of south, north, west, east and the two steps, then rows from north to south.
//!
//! The binary form is written in records of 64 bytes. The first holds the code 777, the label, and a flag for UTM.

use std::path::Path;

use undula_geodesy::GridGeometry;

use super::binary::{Fields, Layout, damaged_header};
use super::content::{Content, Nodes, not_geographic};
use super::text;
use crate::{Error, Result};

const CODE: i32 = 777;
const RECORD_BYTES: usize = 64;
const UTM_FLAG: usize = 52;

/// The most that nodes may drift from their bounds, in degrees (22 m), for a step to be taken as printed.
const HARMLESS_DRIFT: f64 = 2e-4;

/// One direction of a label.
struct Axis {
    first: f64,
    last: f64,
    step: f64,
    nodes: usize,
}

impl Axis {
    /// None unless a whole number of steps leads from `first` to `last`, but for the rounding of the step.
    fn new(first: f64, last: f64, printed_step: f64) -> Option<Self> {
        let extent = last - first;
        if !(printed_step > 0.0 && extent > 0.0) {
            return None;
        }
        // Over a continent, even a step of six decimals miscounts the cells. It stands for whole arc-seconds.
        let in_seconds = (printed_step * 3600.0).round() / 3600.0;
        let is_rounded = (4..=8).map(|decimals| 10_f64.powi(decimals)).any(|scale| {
            [f64::round, f64::floor].iter().any(|cut| (cut(in_seconds * scale) - printed_step * scale).abs() < 1e-6)
        });
        let whole = |step: f64, slack: f64| Some((extent / step).round()).filter(|n| (extent / step - n).abs() < slack);
        let slack = (0.005 * extent / printed_step).min(0.3);
        let cells = whole(in_seconds, 0.02).filter(|_| is_rounded).or_else(|| whole(printed_step, slack))?;
        if !(1.0..1e9).contains(&cells) {
            return None;
        }
        // PROJ's copies of national grids keep a step such as 0.013333, and a millimetre is not worth disagreeing
        // with them. A coarser rounding would move the nodes, so there the step comes from the bounds.
        let rounding = (extent / cells - printed_step).abs();
        let step = if rounding < 5e-7 && rounding * cells < HARMLESS_DRIFT { printed_step } else { extent / cells };
        Some(Self { first, last, step, nodes: cells as usize + 1 })
    }

    fn shortfall(&self) -> f64 {
        self.last - (self.first + (self.nodes - 1) as f64 * self.step)
    }
}

pub(super) struct Label {
    latitude: Axis,
    longitude: Axis,
}

impl Label {
    fn new([south, north, west, east, latitude_step, longitude_step]: [f64; 6]) -> Option<Self> {
        let east = if east < west && west <= 360.0 && east >= -180.0 { east + 360.0 } else { east };
        Some(Self {
            latitude: Axis::new(south, north, latitude_step)?,
            longitude: Axis::new(west, east, longitude_step)?,
        })
    }

    fn geometry(&self, file: &Path) -> Result<GridGeometry> {
        let Self { latitude, longitude } = self;
        if latitude.last.abs() > 1000.0 || longitude.last.abs() > 1000.0 {
            return Err(not_geographic(file));
        }
        Ok(GridGeometry {
            south: latitude.first,
            west: longitude.first,
            latitude_step: latitude.step,
            longitude_step: longitude.step,
            rows: latitude.nodes,
            columns: longitude.nodes,
        })
    }

    fn content(&self, geometry: GridGeometry, undulations: Vec<f32>) -> Content {
        let margin = self.latitude.shortfall().max(self.longitude.shortfall());
        Content { margin, ..Nodes::from_north(geometry, undulations).into() }
    }
}

/// GRAVSOFT takes 9999 and all above it for no value.
fn known(node: f64) -> f64 {
    if node >= 9999.0 { f64::NAN } else { node }
}

/// The label, which may run over several lines, and the number of its last line.
pub(super) fn text_label(text: &str) -> Option<(Label, u64)> {
    let (mut lines, mut numbers) = (text::leading_numbers(text), Vec::new());
    let line = lines.find_map(|(line, more)| {
        numbers.extend(more);
        (numbers.len() >= 6).then_some(line)
    })?;
    let numbers: [f64; 6] = numbers.try_into().ok()?;
    // A list of points that ends in two sigmas starts like a label. Its next line is alike, and no row of a geoid.
    let is_list = lines.next().is_some_and(|(_, next)| {
        next.len() == 6 && next[4..].iter().all(|sigma| (0.0..1.0).contains(sigma)) && next[3] > 10.0
    });
    Some((Label::new(numbers).filter(|_| !is_list)?, line))
}

pub(super) fn parse_text(file: &Path, text: &str) -> Result<Content> {
    let (label, line) = text_label(text).ok_or_else(|| damaged_header(file))?;
    let geometry = label.geometry(file)?;
    Ok(label.content(geometry, text::nodes(file, text, line, &geometry, known)?))
}

pub(super) fn binary_header(bytes: &[u8]) -> Option<Fields<'_>> {
    Fields::both(bytes).find(|fields| fields.i32(0) == Some(CODE))
}

pub(super) fn parse_binary(file: &Path, bytes: &[u8]) -> Result<Content> {
    let fields = binary_header(bytes).filter(|_| bytes.len() >= RECORD_BYTES).ok_or_else(|| damaged_header(file))?;
    let numbers = std::array::from_fn(|index| fields.f64(4 + 8 * index).unwrap_or(f64::NAN));
    let label = Label::new(numbers).ok_or_else(|| {
        Error::new(file, format!("its label {numbers:?} is not south, north, west, east and two steps that fit them"))
    })?;
    if fields.i32(UTM_FLAG) == Some(1) {
        return Err(not_geographic(file));
    }
    let geometry = label.geometry(file)?;
    let (packed, row_bytes) = (Layout::after(RECORD_BYTES), 4 * geometry.columns);
    let padded = Layout { after_row: row_bytes.next_multiple_of(RECORD_BYTES) - row_bytes, ..packed };
    let layout = if packed.file_bytes(&geometry, 4) == bytes.len() as u128 { packed } else { padded };
    let undulations = layout.read(file, fields, &geometry, |node| known(f32::from_be_bytes(node).into()) as f32)?;
    Ok(label.content(geometry, undulations))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn axis(first: f64, last: f64, step: f64) -> Option<(usize, f64)> {
        Axis::new(first, last, step).map(|axis| (axis.nodes, axis.step))
    }

    #[test]
    fn a_coarsely_rounded_step_comes_from_the_bounds() {
        for printed in [0.0167, 0.0166, 0.01667, 0.016667, 0.016666] {
            assert_eq!(axis(-57.0, -20.0, printed), Some((2221, 1.0 / 60.0)), "printed as {printed}");
        }
        assert_eq!(axis(0.0, 360.0, 0.008333), Some((43_201, 1.0 / 120.0)));
    }

    #[test]
    fn a_step_that_is_no_whole_arc_second_stands() {
        assert_eq!(axis(45.56, 48.89, 0.018), Some((186, 0.018)));
    }

    #[test]
    fn bounds_that_no_whole_number_of_steps_joins_are_no_label() {
        assert_eq!(axis(47.0, 48.0, 0.4), None);
        assert_eq!(axis(48.0, 47.0, 0.5), None);
        assert_eq!(axis(47.0, 48.0, 1e-300), None);
    }
}
