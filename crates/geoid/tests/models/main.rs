//! The crate through its public interface, on simulated marks with a known geoid.

mod bad_input;
mod findings;
mod layers;
mod sigmas;
mod simulated;
mod storage;
