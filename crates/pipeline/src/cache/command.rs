//! `undula cache`.

use std::path::PathBuf;

use super::Cache;
use crate::error::{Error, Result};
use crate::publish::default_cache;
use crate::settings::ByteSize;
use crate::words::count;
use crate::{Console, Job, Outcome, campaign};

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
        let folder = if self.path.is_dir() {
            Some(default_cache(&self.path)).filter(|inside| inside.exists()).unwrap_or_else(|| self.path.clone())
        } else {
            campaign::cache_of(&self.path)?.ok_or_else(|| Error::in_file(&self.path, "it has no cache"))?
        };
        let cache = Cache::at(Some(folder.clone()));
        if let Some(ByteSize(limit)) = self.limit.or(self.clear.then_some(ByteSize(0))) {
            cache.shrink_to(limit)?;
        }
        let (entries, bytes) = cache.size()?;
        let entries = count(entries, "entry", "entries");
        Ok(Outcome::new(&format!("{}: {entries}, {:.1} MB", folder.display(), bytes as f64 / 1e6), true))
    }
}
