//! Geoid models fitted to levelled marks: trends, corrections, validation and model choice.
//!
//! A model is `reference + trend + correction`. [`fit`] makes one from [`Mark`]s, and [`Model::predict`] gives each
//! point an undulation, a sigma and a status.
//!
//! ```
//! use undula_geodesy::{LatLon, Undulation};
//! use undula_geoid::{Mark, Settings, Status, Trend, fit};
//!
//! let marks = [("A", 47.0, 19.0, 43.0), ("B", 47.2, 19.0, 43.4), ("C", 47.0, 19.2, 42.8)]
//!     .map(|(id, latitude, longitude, metres)| Mark::new(id, LatLon::new(latitude, longitude), Undulation(metres)));
//! let mut settings = Settings::default();
//! settings.trend = Some(Trend::Plane);
//! let fit = fit(&marks, &settings)?;
//! assert_eq!(fit.cv_rms, None, "nothing checks a plane through three marks");
//!
//! let point = fit.model.predict(&[LatLon::new(47.05, 19.05).into()])[0];
//! assert!((point.undulation.unwrap().0 - 43.05).abs() < 1e-9);
//! assert_eq!(point.status, Status::Ok);
//! # Ok::<(), undula_geoid::FitError>(())
//! ```

mod blunders;
mod chart;
mod checks;
mod choice;
mod collocation;
mod control;
mod error;
mod fit;
mod fitted;
mod gridding;
mod hull;
mod layer;
mod local;
mod mark;
mod model;
mod neighbours;
mod outcome;
mod plausibility;
mod prediction;
mod reference;
mod review;
mod sample;
mod settings;
mod surface;
mod warning;

pub use error::{FitError, ModelError};
pub use fit::fit;
pub use gridding::Gridded;
pub use mark::{Mark, Place, Point, Role, Site};
pub use model::{Model, StoredModel};
pub use outcome::{Candidate, DatumFit, Fit, MarkFit, NormComparison};
pub use prediction::{Difference, Flag, Flags, Prediction, Status};
pub use settings::{
    Correction, Identity, Layers, NamedGrid, Norm, Reference, ReferenceDatum, Settings, Trend, UnknownName,
};
pub use warning::{Warning, WarningKind};
