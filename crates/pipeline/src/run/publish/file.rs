//! One file that appears whole, or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::{Error, IoContext, Result};

/// A file that is written under a hidden name beside its own, and vanishes unless it is published.
pub(crate) struct WholeFile {
    path: PathBuf,
    partial: PathBuf,
}

impl WholeFile {
    pub(crate) fn create(path: &Path) -> Result<(Self, File)> {
        if super::published_in(path).is_some() {
            return Err(Error::in_file(path, "this is an output of a published run").with_help("give another --out"));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let partial = path.with_file_name(format!(".{name}.{}.undula-partial", std::process::id()));
        fs::create_dir_all(path.parent().unwrap_or(path)).writing(path)?;
        let file = File::create(&partial).writing(path)?;
        Ok((Self { path: path.to_owned(), partial }, file))
    }

    pub(crate) fn publish(self) -> Result<()> {
        fs::rename(&self.partial, &self.path).writing(&self.path)
    }
}

impl Drop for WholeFile {
    fn drop(&mut self) {
        // After publishing there is nothing of this name.
        let _ = fs::remove_file(&self.partial);
    }
}
