//! Makes `src/grid/egm96.packed`, whose layout `src/grid/egm96.rs` describes.
//!
//! ```text
//! cargo run --release -p undula-ingest --no-default-features --example pack_egm96 -- \
//!     /usr/share/proj/egm96_15.gtx crates/ingest/src/grid/egm96.packed
//! ```

use std::error::Error;
use std::path::PathBuf;

use undula_ingest::grid;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [source, target] = &paths[..] else { return Err("usage: pack_egm96 egm96_15.gtx egm96.packed".into()) };
    let source = grid::read(source)?.grid;
    let (rows, columns) = (source.geometry().rows, source.geometry().columns);
    if (rows, columns, source.geometry().west) != (721, 1440, -180.0) {
        return Err("this is not the 15-minute grid that starts at 180 W".into());
    }
    let millimetres = |row: Option<usize>, column: Option<usize>| match (row, column) {
        (Some(row), Some(column)) => {
            (f64::from(source.node_undulations()[row * columns + column]) * 1e3).round() as i32
        }
        _ => 0,
    };
    let zigzags: Vec<u32> = (0..rows * columns)
        .map(|node| {
            let (row, column) = (node / columns, node % columns);
            let rise = |column| millimetres(Some(row), column) - millimetres(row.checked_sub(1), column);
            let error = rise(Some(column)) - rise(column.checked_sub(1));
            ((error << 1) ^ (error >> 31)) as u32
        })
        .collect();

    let mut packed = Vec::new();
    for block in zigzags.chunks(8) {
        let bits = block.iter().map(|zigzag| 32 - zigzag.leading_zeros() as usize).max().unwrap_or(0);
        let bit = |at: usize| (block[at / bits] >> (at % bits) & 1) as u8;
        packed.push(bits as u8);
        packed.extend((0..bits).map(|byte| (0..8).map(|at| bit(8 * byte + at) << at).sum::<u8>()));
    }
    packed.extend([0; 4]);
    Ok(std::fs::write(target, packed)?)
}
