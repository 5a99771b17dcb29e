//! Tells that a file has changed since it was first looked at.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::{Error, Result};

/// A file's length and its time of writing. A pipe has neither, and never counts as changed.
#[derive(Clone, Debug)]
pub struct Stamp {
    file: PathBuf,
    state: Option<(u64, Option<SystemTime>)>,
}

impl Stamp {
    /// The file as it is now.
    pub fn of(file: &Path) -> Self {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file());
        Self { file: file.to_owned(), state: metadata.map(|metadata| (metadata.len(), metadata.modified().ok())) }
    }

    /// An error if the file has been written or replaced since. One that is gone was read whole while it was open.
    pub fn check(&self) -> Result<()> {
        if self.state.zip(Self::of(&self.file).state).is_none_or(|(then, now)| then == now) {
            return Ok(());
        }
        Err(Error::new(&self.file, "it changed while it was read, so it may not be whole")
            .with_help("run again once it has been written or copied"))
    }
}
