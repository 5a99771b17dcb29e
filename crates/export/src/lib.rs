//! Results to files: Parquet, CSV, grids and the report.

pub mod grid;
pub mod report;
