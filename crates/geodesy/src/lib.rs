//! Typed positions and heights, references, doubts, station ids, ellipsoids, projections, frames, grids and time.
//!
//! Lengths are metres and angles are decimal degrees, unless a name says otherwise. The three kinds
//! of height are three types, so the wrong sum does not compile.
//!
//! ```
//! use undula_geodesy::{EllipsoidalHeight, SeaLevelHeight, Undulation};
//!
//! assert_eq!(EllipsoidalHeight(100.0) - Undulation(42.5), SeaLevelHeight(57.5));
//! ```

mod covariance;
mod crs;
pub mod doubt;
mod ellipsoid;
pub mod gnss;
mod grid;
mod height;
mod helmert;
pub mod network;
mod position;
// The pipeline's own, and no part of the stable interface.
#[doc(hidden)]
pub mod reference;
pub mod station_id;

pub use covariance::Covariance;
pub use crs::{Crs, CrsError, GeographicBase};
pub use ellipsoid::{Ellipsoid, EllipsoidError};
pub use grid::{Grid, GridError, GridGeometry, GridMiss};
pub use height::{EllipsoidalHeight, SeaLevelHeight, Undulation};
pub use helmert::{Convention, Helmert, RotationForm};
pub use position::{Ecef, Enu, Geodetic, LatLon, LocalFrame, Projected, wrap_longitude};
