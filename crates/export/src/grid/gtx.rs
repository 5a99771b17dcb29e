//! NOAA's GTX: a big-endian header and nodes, south to north.

use std::io::{self, BufWriter, Write};

use undula_geodesy::Grid;

use super::{GridMetadata, geometry_to_write};

const NO_DATA: f32 = -88.8888;

/// Writes the undulations as GTX. The format has no room for sigmas, nor for any of the metadata.
pub fn write_gtx(out: impl Write, grid: &Grid, _metadata: &GridMetadata) -> io::Result<()> {
    let geometry = geometry_to_write(grid)?;
    let mut out = BufWriter::new(out);
    for degrees in [geometry.south, geometry.west, geometry.latitude_step, geometry.longitude_step] {
        out.write_all(&degrees.to_be_bytes())?;
    }
    for count in [geometry.rows, geometry.columns] {
        out.write_all(&(count as i32).to_be_bytes())?;
    }
    for &node in grid.node_undulations() {
        // South of India the geoid does pass through the no-data value. There it moves by 0.008 mm.
        let node = if node == NO_DATA { node.next_up() } else { node };
        out.write_all(&if node.is_nan() { NO_DATA } else { node }.to_be_bytes())?;
    }
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::tests::one_cell;

    #[test]
    fn only_a_missing_node_is_written_as_no_data() {
        let mut bytes = Vec::new();
        write_gtx(&mut bytes, &one_cell(19.0, [40.0, f32::NAN, NO_DATA, 46.0]), &GridMetadata::default()).unwrap();
        assert_eq!(bytes[..16], [47_f64.to_be_bytes(), 19_f64.to_be_bytes()].concat());
        let nodes: Vec<f32> = bytes[40..].as_chunks().0.iter().map(|&node| f32::from_be_bytes(node)).collect();
        assert_eq!(nodes, [40.0, -88.8888, -88.888_794, 46.0]);
    }
}
