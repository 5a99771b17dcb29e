//! A geoid model as a regular grid in latitude and longitude.

use serde::{Deserialize, Serialize};

use crate::{LatLon, Undulation};

/// Where a grid's nodes stand. Rows run south to north, and columns west to east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GridGeometry {
    /// Latitude of the first row of nodes.
    pub south: f64,
    /// Longitude of the first column of nodes, in any range.
    pub west: f64,
    /// Degrees between rows.
    pub latitude_step: f64,
    /// Degrees between columns.
    pub longitude_step: f64,
    /// Nodes from south to north.
    pub rows: usize,
    /// Nodes from west to east.
    pub columns: usize,
}

impl GridGeometry {
    /// The place of one node.
    pub fn node(&self, row: usize, column: usize) -> LatLon {
        LatLon::new(self.south + row as f64 * self.latitude_step, self.west + column as f64 * self.longitude_step)
    }
}

/// Why a grid has no value at a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GridMiss {
    /// The place is beyond the outermost nodes.
    Outside,
    /// A node that the place needs has no value.
    NoData,
}

/// Numbers that make no grid.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct GridError(String);

/// Undulations at regular nodes, with their sigmas where known.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    geometry: GridGeometry,
    undulations: Vec<f32>,
    sigmas: Option<Vec<f32>>,
}

impl Grid {
    /// From metres in row order, the south row first. NaN is a node without a value.
    pub fn new(geometry: GridGeometry, undulations: Vec<f32>, sigmas: Option<Vec<f32>>) -> Result<Self, GridError> {
        let nodes = geometry.rows.checked_mul(geometry.columns);
        if geometry.rows < 2 || geometry.columns < 2 {
            return Err(GridError("a grid needs at least two rows and two columns".into()));
        }
        if nodes != Some(undulations.len()) || sigmas.as_ref().is_some_and(|s| s.len() != undulations.len()) {
            return Err(GridError("the number of values is not rows times columns".into()));
        }
        if !(geometry.latitude_step > 0.0 && geometry.longitude_step > 0.0) {
            return Err(GridError("the grid's steps are not positive".into()));
        }
        Ok(Self { geometry, undulations, sigmas })
    }

    /// Where the nodes stand.
    pub fn geometry(&self) -> &GridGeometry {
        &self.geometry
    }

    /// The bilinear undulation. The edges belong to the grid.
    #[inline]
    pub fn undulation(&self, place: LatLon) -> Result<Undulation, GridMiss> {
        self.interpolate(&self.undulations, place).map(Undulation)
    }

    /// The bilinear sigma, where the grid has one.
    #[inline]
    pub fn sigma(&self, place: LatLon) -> Option<f64> {
        self.interpolate(self.sigmas.as_ref()?, place).ok()
    }

    fn interpolate(&self, band: &[f32], place: LatLon) -> Result<f64, GridMiss> {
        let g = &self.geometry;
        let y = (place.latitude - g.south) / g.latitude_step;
        let x = (place.longitude - g.west).rem_euclid(360.0) / g.longitude_step;
        if !(y >= 0.0 && y <= (g.rows - 1) as f64 && x <= (g.columns - 1) as f64) {
            return Err(GridMiss::Outside);
        }
        let (row, column) = ((y as usize).min(g.rows - 2), (x as usize).min(g.columns - 2));
        let (north, east) = (y - row as f64, x - column as f64);
        let along = |row: usize| {
            let at = row * g.columns + column;
            f64::from(band[at]) * (1.0 - east) + f64::from(band[at + 1]) * east
        };
        let value = along(row) * (1.0 - north) + along(row + 1) * north;
        if value.is_nan() { Err(GridMiss::NoData) } else { Ok(value) }
    }
}
