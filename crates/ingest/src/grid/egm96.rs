//! The built-in EGM96 geoid.
//!
//! EGM96 is the work of NASA's Goddard Space Flight Center and the US National Imagery and Mapping Agency (now NGA),
//! and is in the public domain. `egm96.packed` holds their 15-minute grid to the nearest millimetre, and is made from
//! `egm96_15.gtx` of Debian's `proj-data` by `examples/pack_egm96.rs`.
//!
//! Each node is stored as the error of predicting it from three neighbours, `west + south - south_west`, with zero
//! beyond the edges. The errors are zigzag-coded and run in the grid's order, in blocks of eight: one byte that gives
//! the bits per error, then the errors, least significant bit first. That is about as small as deflate makes them,
//! and several times quicker to unpack, which counts because every run checks its marks against EGM96.

use std::sync::LazyLock;

use undula_geodesy::{Grid, GridGeometry};

const PACKED: &[u8] = include_bytes!("egm96.packed");
const BLOCK: usize = 8;
const GEOMETRY: GridGeometry =
    GridGeometry { south: -90.0, west: -180.0, latitude_step: 0.25, longitude_step: 0.25, rows: 721, columns: 1440 };

/// EGM96 undulations above the WGS 84 ellipsoid, tide-free, for the whole earth. Unpacked on first use.
pub fn egm96() -> &'static Grid {
    static GRID: LazyLock<Grid> =
        LazyLock::new(|| Grid::new(GEOMETRY, unpack(), None).expect("the built-in grid fills its geometry"));
    &GRID
}

fn unpack() -> Vec<f32> {
    let mut undulations = Vec::with_capacity(GEOMETRY.rows * GEOMETRY.columns);
    let mut millimetres = [0_i32; GEOMETRY.columns];
    let mut at = 0;
    for _ in 0..GEOMETRY.rows {
        // The sum of the errors along a row is each node's rise over its southern neighbour.
        let mut rise = 0;
        for block in millimetres.as_chunks_mut::<BLOCK>().0 {
            let bits = usize::from(PACKED[at]);
            for (index, node) in block.iter_mut().enumerate() {
                let first_bit = index * bits;
                let word = PACKED[at + 1 + first_bit / 8..].first_chunk().expect("the file ends in four spare bytes");
                let zigzag = (u32::from_le_bytes(*word) >> (first_bit % 8) & ((1 << bits) - 1)) as i32;
                rise += (zigzag >> 1) ^ -(zigzag & 1);
                *node += rise;
            }
            at += 1 + bits;
        }
        undulations.extend(millimetres.iter().map(|&node| node as f32 / 1000.0));
    }
    undulations
}

#[cfg(test)]
mod tests {
    use undula_geodesy::LatLon;

    use super::*;

    /// The values are `cct +proj=vgridshift +grids=egm96_15.gtx +multiplier=1`.
    #[test]
    fn the_built_in_grid_is_within_half_a_millimetre_of_proj() {
        for (latitude, longitude, expected) in [
            (-90.0, 0.00, -29.53385),
            (47.5, 19.05, 43.84268),
            (4.7, 78.80, -106.96376),
            (-16.8, 179.90, 52.45375),
            (39.7, -105.00, -16.85926),
            (89.9, 100.00, 13.55909),
        ] {
            let undulation = egm96().undulation(LatLon::new(latitude, longitude)).unwrap().0;
            assert!((undulation - expected).abs() < 0.000_51, "{undulation} at {latitude}, {longitude}");
        }
    }
}
