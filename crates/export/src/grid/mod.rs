//! A geoid grid in the formats that other software opens.
//!
//! The nodes are written as given, in metres. PROJ 9.1 rejects places exactly on a west edge, so a grid should reach
//! a cell beyond the area where it is needed.

mod geotiff;
mod gtx;
mod isg;

use std::io;

pub use geotiff::write_geotiff;
pub use gtx::write_gtx;
pub use isg::write_isg;
use undula_geodesy::{Crs, Ellipsoid, Grid, GridGeometry};

/// What a grid file says of itself, so far as its format has room. What is `None` is written as unknown.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GridMetadata {
    /// A name for the model.
    pub name: String,
    /// EPSG code of the geographic 2D CRS of the positions.
    pub crs_code: Option<u32>,
    /// EPSG code of the geographic 3D CRS of the ellipsoidal heights.
    pub crs_3d_code: Option<u32>,
    /// EPSG code of the vertical CRS that the grid leads to.
    pub vertical_crs_code: Option<u32>,
    /// The reference frame, in words.
    pub frame: Option<String>,
    /// The ellipsoid, for a frame that has no code. Unstated, it is GRS 80.
    pub ellipsoid: Option<Ellipsoid>,
    /// The height datum, in words.
    pub height_datum: Option<String>,
    /// `tide-free`, `zero-tide` or `mean-tide`.
    pub tide_system: Option<String>,
    /// Whether the grid gives normal heights, and not orthometric ones.
    pub quasigeoid: Option<bool>,
}

impl GridMetadata {
    /// Takes the codes, the frame and the ellipsoid from the CRS of the GNSS positions.
    #[must_use]
    pub fn with_crs(self, crs: &Crs) -> Self {
        let base = crs.base();
        Self {
            crs_code: base.and_then(|base| base.epsg).map(u32::from),
            crs_3d_code: base.and_then(|base| base.epsg_3d).map(u32::from),
            frame: base.map(|base| base.name.clone()),
            ellipsoid: Some(crs.ellipsoid()),
            ..self
        }
    }
}

/// The geometry to write. Its west edge is brought into -180 to 180, where every reader looks for it.
fn geometry_to_write(grid: &Grid) -> io::Result<GridGeometry> {
    if grid.subgrids().next().is_some() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "a grid with subgrids cannot be written"));
    }
    let geometry = *grid.geometry();
    Ok(GridGeometry { west: geometry.west - 360.0 * ((geometry.west + 180.0) / 360.0).floor(), ..geometry })
}

/// Text that can stand on one line of a header.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cell of one degree, between 47 and 48 N.
    pub(super) fn one_cell(west: f64, nodes: [f32; 4]) -> Grid {
        let geometry = GridGeometry { south: 47.0, west, latitude_step: 1.0, longitude_step: 1.0, rows: 2, columns: 2 };
        Grid::new(geometry, nodes.to_vec(), None).unwrap()
    }

    #[test]
    fn longitudes_past_180_are_written_as_west() {
        let west = |west| geometry_to_write(&one_cell(west, [0.0; 4])).unwrap().west;
        assert_eq!([254.0, 179.5, -180.0, -180.5].map(west), [-106.0, 179.5, -180.0, 179.5]);
    }

    #[test]
    fn subgrids_are_not_dropped_in_silence() {
        let grid = one_cell(19.0, [0.0; 4]).with_subgrid(one_cell(30.0, [0.0; 4]));
        assert!(write_gtx(Vec::new(), &grid, &GridMetadata::default()).is_err());
    }
}
