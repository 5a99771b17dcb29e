//! The tables of a network adjustment.
