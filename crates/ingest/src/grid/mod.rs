//! Geoid grids.
