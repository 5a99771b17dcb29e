//! Results to files: Parquet, CSV and grids.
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
mod table;
mod writer;

// These serve the pipeline and the report. The files that they describe are stable; the types are not.
#[doc(hidden)]
pub mod finding;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod tables;
#[doc(hidden)]
pub mod words;

pub use table::{Table, Unit};
pub use writer::{Encoded, Encoder, Format, TableWriter};
