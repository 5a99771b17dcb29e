//! What all stages and threads of a run share: the console, the cache, and the inputs' hashes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use undula_ingest::source::Stamp;

use super::cache::Cache;
use crate::console::Console;
use crate::digest::Digest;
use crate::error::{IoContext, Result};
use crate::settings::Keeping;

pub(crate) struct Context {
    pub(crate) console: Console,
    pub(crate) cache: Cache,
    inputs: Mutex<BTreeMap<PathBuf, (Digest, Stamp)>>,
}

impl Context {
    pub(crate) fn new(console: Console, keeping: &Keeping) -> Self {
        Self { console, cache: Cache::at(keeping.cache.clone()), inputs: Mutex::default() }
    }

    /// Hashes an input, once in a run, and so lists it in `run.json`.
    pub(crate) fn input(&self, path: &Path) -> Result<Digest> {
        if let Some(&(known, _)) = self.hashed().get(path) {
            return Ok(known);
        }
        let stamp = Stamp::of(path);
        let digest = Digest::of_file(path).reading(path)?;
        self.hashed().insert(path.to_owned(), (digest, stamp));
        Ok(digest)
    }

    /// [`Context::input`] for many files, in parallel. The first fault in their order is the error.
    pub(crate) fn inputs(&self, paths: &[PathBuf]) -> Result<Vec<Digest>> {
        paths.par_iter().map(|path| self.input(path)).collect::<Vec<_>>().into_iter().collect()
    }

    /// An error if an input that has now been read to its end is no longer the file that was hashed.
    pub(crate) fn unchanged(&self, path: &Path) -> Result<()> {
        Ok(self.hashed().get(path).map_or(Ok(()), |(_, stamp)| stamp.check())?)
    }

    pub(super) fn hashed(&self) -> MutexGuard<'_, BTreeMap<PathBuf, (Digest, Stamp)>> {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_that_grows_after_it_was_hashed_is_an_error() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let context = Context { console: Console::default(), cache: Cache::at(None), inputs: Mutex::default() };
        std::fs::write(&path, "id\n").unwrap();
        context.input(&path).unwrap();
        let before = context.unchanged(&path);
        std::fs::write(&path, "id\nA\n").unwrap();
        let after = context.unchanged(&path);
        assert!(before.is_ok() && after.unwrap_err().to_string().contains("changed while it was read"));
    }
}
