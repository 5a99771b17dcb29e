//! `undula cache`.

use std::path::PathBuf;

use super::campaign::Campaign;
use crate::console::Console;
use crate::error::{Error, Result};
use crate::job::{Job, Outcome};
use crate::run::cache::Cache;
use crate::run::publish::{default_cache, is_output_folder};
use crate::settings::ByteSize;
use undula_export::words::count;

/// `undula cache`.
#[derive(Debug, clap::Args)]
pub struct CacheCommand {
    /// A campaign file, an output folder, or a cache's own folder
    path: PathBuf,
    /// Drop every entry
    #[arg(long, conflicts_with = "limit")]
    clear: bool,
    /// Drop the least recently used entries beyond this size, such as 500MB
    #[arg(long, value_name = "SIZE")]
    limit: Option<ByteSize>,
}

impl Job for CacheCommand {
    fn execute(&self, _: Console) -> Result<Outcome> {
        let folder = match &self.path {
            path if is_output_folder(path) => default_cache(path),
            path if path.is_dir() => path.clone(),
            path => Campaign::new(path).folders()?.1,
        };
        let cache = Cache::at(Some(folder.clone()));
        let has_files = || folder.read_dir().is_ok_and(|mut files| files.next().is_some());
        if folder == self.path && cache.size()?.0 == 0 && has_files() {
            return Err(
                Error::in_file(&folder, "this is no cache").with_help("give a campaign file or its output folder")
            );
        }
        if let Some(ByteSize(limit)) = self.limit.or(self.clear.then_some(ByteSize(0))) {
            cache.shrink_to(limit)?;
        }
        let (entries, bytes) = cache.size()?;
        let entries = count(entries, "entry", "entries");
        Ok(Outcome::new(&format!("{}: {entries}, {:.1} MB", folder.display(), bytes as f64 / 1e6), true))
    }
}
