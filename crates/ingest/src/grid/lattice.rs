//! Grids that list each node with its place.

use std::path::Path;

use undula_geodesy::{GridGeometry, LatLon};

use super::content::{Nodes, count_nodes};
use crate::{Error, Result};

/// How far a listed place may lie from its node, as a share of the step. ICGEM prints only four decimals.
const OFF_NODE: f64 = 0.1;

/// The most nodes of a grid for each one that is listed. It bounds what a small file can make us allocate.
const NODES_PER_LISTED: usize = 100;

/// One line of the list.
pub(super) struct Listed {
    pub(super) line: u64,
    pub(super) place: LatLon,
    pub(super) undulation: f32,
}

/// Puts each value at its node. Nodes that are not listed have no value.
pub(super) fn fill(
    file: &Path,
    geometry: GridGeometry,
    count: usize,
    listed: impl Iterator<Item = Result<Listed>>,
) -> Result<Nodes> {
    let nodes = count_nodes(file, &geometry)?;
    if nodes > count.saturating_mul(NODES_PER_LISTED) {
        let cause =
            format!("its points are scattered: a grid would pass the limit of {NODES_PER_LISTED} nodes for each");
        return Err(Error::new(file, cause).with_help(AS_MARKS));
    }
    let index = |offset: f64, step: f64, count: usize| {
        let nearest = (offset / step).round();
        ((offset / step - nearest).abs() <= OFF_NODE && (0.0..count as f64).contains(&nearest))
            .then_some(nearest as usize)
    };
    let (mut undulations, mut seen) = (vec![f32::NAN; nodes], vec![false; nodes]);
    for node in listed {
        let Listed { line, place: LatLon { latitude, longitude }, undulation } = node?;
        let row = index(latitude - geometry.south, geometry.latitude_step, geometry.rows);
        let column = [0.0, 360.0, -360.0]
            .into_iter()
            .find_map(|turn| index(longitude + turn - geometry.west, geometry.longitude_step, geometry.columns));
        let fault =
            |what: &str| Error::new(file, format!("latitude {latitude}, longitude {longitude} {what}")).at_line(line);
        let (row, column) = row.zip(column).ok_or_else(|| fault("is not a node of the grid").with_help(AS_MARKS))?;
        let at = row * geometry.columns + column;
        if std::mem::replace(&mut seen[at], true) {
            return Err(fault("is listed twice"));
        }
        undulations[at] = undulation;
    }
    Ok(Nodes::from_south(geometry, undulations))
}

/// The coarsest regular grid that could hold the listed places.
pub(super) fn geometry_of(file: &Path, listed: &[Listed]) -> Result<GridGeometry> {
    let latitudes = axis(listed.iter().map(|node| node.place.latitude).collect());
    // Across a seam, the longitudes lie closer together in the other range.
    let longitudes = [0.0, -180.0]
        .map(|from: f64| {
            axis(listed.iter().map(|node| (node.place.longitude - from).rem_euclid(360.0) + from).collect())
        })
        .into_iter()
        .flatten()
        .min_by_key(|&(first, _, nodes)| (nodes, first > 180.0));
    let ((south, latitude_step, rows), (west, longitude_step, columns)) =
        latitudes.zip(longitudes).ok_or_else(|| scattered(file))?;
    Ok(GridGeometry { south, west, latitude_step, longitude_step, rows, columns })
}

/// The first coordinate, the step and the number of nodes.
fn axis(mut coordinates: Vec<f64>) -> Option<(f64, f64, usize)> {
    coordinates.sort_by(f64::total_cmp);
    coordinates.dedup_by(|next, kept| *next - *kept < 1e-5);
    let gaps = || coordinates.windows(2).map(|pair| pair[1] - pair[0]);
    let least = gaps().reduce(f64::min)?;
    // Counting gap by gap keeps the rounding of the least one from adding up.
    let cells: f64 = gaps().map(|gap| (gap / least).round()).sum();
    let (first, last) = (coordinates[0], *coordinates.last()?);
    (cells < 1e6).then(|| (first, (last - first) / cells, cells as usize + 1))
}

const AS_MARKS: &str = "give scattered undulations as control marks, with columns id, latitude, longitude, undulation";

fn scattered(file: &Path) -> Error {
    Error::new(file, "its points are scattered, and fill no regular grid").with_help(AS_MARKS)
}
