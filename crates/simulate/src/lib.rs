//! Simulated campaigns with known truth.

pub mod network;
pub mod rinex;
