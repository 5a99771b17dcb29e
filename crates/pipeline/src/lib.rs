//! The campaign file, the stages, the cache and publishing.
//!
//! Each command of `undula` is a [`Job`]. [`Campaign`] is the whole pipeline: its `execute` reads top to bottom
//! as the stages. The other jobs are made by clap, from the same words as on the command line.
//!
//! ```
//! use undula_pipeline::{Campaign, Console, Job};
//!
//! let folder = tempfile::tempdir()?;
//! let points = "id,latitude,longitude,ellipsoidal_height\nGellért,47.4868,19.0466,279.0\n";
//! std::fs::write(folder.path().join("points.csv"), points)?;
//! std::fs::write(folder.path().join("campaign.toml"), "points = 'points.csv'\nreference = 'egm96'")?;
//!
//! let outcome = Campaign::new(folder.path().join("campaign.toml")).execute(Console::Silent)?;
//! assert!(outcome.is_clean() && folder.path().join("out/heights.parquet").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The stages, in order.
mod baselines;

mod adjust;

mod geoid;

mod heights;

mod changes;

mod report;

// The commands that are not one stage's own.
mod campaign;
mod datum;
mod fit;
mod inspect;
mod simulate;

// What they share.
mod cache;
mod console;
mod digest;
mod error;
mod job;
mod join;
mod listing;
mod locate;
mod publish;
mod run;
mod settings;
mod words;

pub use adjust::Adjust;
pub use baselines::Baselines;
pub use cache::CacheCommand;
pub use campaign::Campaign;
pub use changes::Diff;
pub use console::Console;
pub use datum::Datum;
pub use error::{Error, Result};
pub use fit::Fit;
pub use heights::Apply;
pub use inspect::Inspect;
pub use job::{Job, Outcome};
pub use simulate::{Init, Simulate};

const VERSION: &str = env!("CARGO_PKG_VERSION");
