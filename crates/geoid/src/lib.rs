//! Geoid models fitted to levelled marks: trends, corrections, validation and model choice.
#![allow(dead_code)]

mod chart;
mod error;
mod first;
mod hull;
mod layer;
mod mark;
mod neighbours;
mod outcome;
mod prediction;
mod sample;
mod settings;

pub use error::{FitError, ModelError};
pub use first::*;
pub use mark::{Mark, Place, Point, Role, Site};
pub use outcome::{Candidate, DatumFit, Fit, MarkFit, NormComparison};
pub use prediction::{Difference, Flag, Flags, Prediction, Status};
pub use settings::{
    Correction, Identity, Layers, NamedGrid, Norm, Reference, ReferenceDatum, Settings, Trend, UnknownName,
};
