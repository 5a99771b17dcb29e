//! Batch least squares on the normal points, with time-correlated errors whose sizes it estimates.

mod adjustment;
mod block;
mod noise;
mod parameters;

pub(crate) use adjustment::{Adjustment, Constraint, Estimate};
pub(crate) use noise::Conditions;
