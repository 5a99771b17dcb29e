//! Least squares, Chebyshev minimax, Bursa-Wolf and network adjustment.

pub mod network;
