//! Geoid grids in the agencies' formats, and the built-in EGM96.

mod egm96;
mod info;

use std::path::Path;

pub use egm96::egm96;
pub use info::{GridFormat, GridInfo, GridLabels, Surface, TideSystem};
use undula_geodesy::{Grid, GridGeometry};

use crate::{Error, Result};

/// A grid and what its file says of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridFile {
    /// The undulations, in metres.
    pub grid: Grid,
    /// What the file is, and any doubts about it.
    pub info: GridInfo,
}

/// The format of the grid that a file holds, judged from its first bytes. `None` for any other file.
pub fn format_of(path: &Path) -> Option<GridFormat> {
    read(path).ok().map(|file| file.info.format)
}

/// Reads a geoid grid.
pub fn read(path: &Path) -> Result<GridFile> {
    let bytes = std::fs::read(path).map_err(|cause| Error::new(path, cause))?;
    let (header, nodes) = bytes.split_first_chunk::<40>().ok_or_else(|| Error::new(path, "not a GTX grid"))?;
    let [south, west, latitude_step, longitude_step] =
        [0, 1, 2, 3].map(|at| f64::from_be_bytes(header.as_chunks().0[at]));
    let [rows, columns] = [8, 9].map(|at| u32::from_be_bytes(header.as_chunks().0[at]) as usize);
    let geometry = GridGeometry { south, west, latitude_step, longitude_step, rows, columns };
    let nodes = nodes.as_chunks().0.iter().map(|&node| f32::from_be_bytes(node));
    let nodes: Vec<f32> = nodes.map(|node| if node == -88.8888 { f32::NAN } else { node }).collect();
    let info = GridInfo {
        format: GridFormat::Gtx,
        labels: GridLabels::default(),
        geometry,
        subgrids: Vec::new(),
        missing_nodes: nodes.iter().filter(|node| node.is_nan()).count(),
        minimum: nodes.iter().copied().fold(f32::NAN, f32::min).into(),
        maximum: nodes.iter().copied().fold(f32::NAN, f32::max).into(),
        has_sigmas: false,
        warnings: Vec::new(),
    };
    Ok(GridFile { grid: Grid::new(geometry, nodes, None).map_err(|cause| Error::new(path, cause))?, info })
}
