//! What all stages and threads of a run share: the console, the cache, and the inputs' hashes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::cache::Cache;
use crate::console::Console;
use crate::digest::Digest;
use crate::error::{IoContext, Result};
use crate::settings::Keeping;

pub(crate) struct Context {
    pub(crate) console: Console,
    pub(crate) cache: Cache,
    inputs: Mutex<BTreeMap<PathBuf, Digest>>,
}

impl Context {
    pub(crate) fn new(console: Console, keeping: &Keeping) -> Self {
        Self { console, cache: Cache::at(keeping.cache.clone()), inputs: Mutex::default() }
    }

    /// Hashes an input, once in a run, and so lists it in `run.json`.
    pub(crate) fn input(&self, path: &Path) -> Result<Digest> {
        if let Some(&known) = self.hashed().get(path) {
            return Ok(known);
        }
        let digest = Digest::of_file(path).reading(path)?;
        self.hashed().insert(path.to_owned(), digest);
        Ok(digest)
    }

    /// [`Context::input`] for many files, in parallel. The first fault in their order is the error.
    pub(crate) fn inputs(&self, paths: &[PathBuf]) -> Result<Vec<Digest>> {
        paths.par_iter().map(|path| self.input(path)).collect::<Vec<_>>().into_iter().collect()
    }

    pub(super) fn hashed(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Digest>> {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
