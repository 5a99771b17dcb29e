//! `undula diff`: what moved between two runs.

use std::path::PathBuf;

use undula_export::Format;

use crate::console::Console;
use crate::error::{Error, Result};
use crate::job::{Job, Outcome};
use crate::run::publish::{WholeFile, read_record, resolve_run};
use crate::stages::changes::{self, ChangeSettings};

/// `undula diff`.
#[derive(Debug, clap::Args)]
pub struct Diff {
    /// An output folder, or one run's folder in it
    old_dir: PathBuf,
    /// The same for the later run
    new_dir: PathBuf,
    #[command(flatten)]
    settings: ChangeSettings,
    /// Also write every change to this .parquet or .csv file
    #[arg(long, value_name = "FILE", value_parser = crate::settings::table_file)]
    out: Option<(PathBuf, Format)>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Job for Diff {
    fn execute(&self, _: Console) -> Result<Outcome> {
        let (old, new) = (resolve_run(&self.old_dir), resolve_run(&self.new_dir));
        let record = read_record(&new)?;
        let compare = |listing| changes::compare(&old, &new, &record, &self.settings, listing);
        let changes = match &self.out {
            None => compare(None)?,
            Some((path, format)) => {
                let (whole, file) = WholeFile::create(path)?;
                let changes = compare(Some(changes::listing(file, path, *format)?))?;
                whole.publish()?;
                changes
            }
        };
        let text = match self.json {
            true => serde_json::to_string_pretty(&changes).map_err(Error::new)?,
            false => changes::summary(&changes),
        };
        Ok(Outcome::new(&text, true))
    }
}
