//! Simulated vector networks.
