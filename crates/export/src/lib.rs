//! Results to files: Parquet, CSV, grids and the report.
//!
//! Every writer takes an [`std::io::Write`]. Where the bytes go, and when they count as published, is the
//! caller's business.
//!
//! ```
//! use undula_export::{Table, Unit};
//!
//! let table = Table::new().text("id", ["0759"]).number("sea_level_height", Unit::Metre, [57.5]);
//! let mut parquet = Vec::new();
//! table.write_parquet(&mut parquet)?;
//! assert!(parquet.starts_with(b"PAR1"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod csv;
mod geoparquet;
pub mod grid;
pub mod network;
mod parquet;
// The pipeline's own, and no part of the stable interface.
#[doc(hidden)]
pub mod report;
mod table;
mod writer;

pub use table::{Table, Unit};
pub use writer::{Encoded, Encoder, Format, TableWriter};
