//! Keeps what has been read while lines still need it, within a fixed amount of memory.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use undula_ingest::gnss::{Content, GnssFile};

use super::input_file::InputFile;
use crate::digest::Digest;
use crate::error::Result;

/// Files' contents. One that does not fit is read again when it is needed.
pub(super) struct FileCache {
    room: usize,
    /// Each with its size.
    kept: Mutex<BTreeMap<Digest, (Arc<GnssFile>, usize)>>,
}

impl FileCache {
    pub(super) fn with_megabytes(megabytes: usize) -> Self {
        Self { room: megabytes << 20, kept: Mutex::default() }
    }

    pub(super) fn offer(&self, file: &InputFile, content: GnssFile) -> Arc<GnssFile> {
        let size = match &content.content {
            Content::Observations(recording) => recording.bytes(),
            Content::Navigation { ephemerides, .. } => {
                size_of_val(&ephemerides[..]) + size_of_val(&content.glonass[..])
            }
            Content::PreciseOrbits { samples, .. } => size_of_val(&samples[..]),
            _ => 0,
        };
        let (content, mut kept) = (Arc::new(content), self.kept());
        // Both ends of one line are in memory while it is solved anyway.
        if kept.len() < 2 || kept.values().map(|item| item.1).sum::<usize>() + size <= self.room {
            kept.insert(file.digest, (Arc::clone(&content), size));
        }
        content
    }

    pub(super) fn get(&self, file: &InputFile) -> Result<Arc<GnssFile>> {
        let found = self.kept().get(&file.digest).map(|item| Arc::clone(&item.0));
        found.map_or_else(|| Ok(self.offer(file, file.read()?)), Ok)
    }

    /// Drops all that `is_needed` does not claim.
    pub(super) fn keep_only(&self, is_needed: impl Fn(Digest) -> bool) {
        self.kept().retain(|&digest, _| is_needed(digest));
    }

    fn kept(&self) -> MutexGuard<'_, BTreeMap<Digest, (Arc<GnssFile>, usize)>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
