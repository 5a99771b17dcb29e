//! Results kept under a hash of their inputs, settings and program.
//!
//! An entry is one file: the payload, then its hash. It is written under another name and
//! renamed, so any number of processes may share the folder. One that is damaged counts as absent.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::digest::{Digest, Key};
use crate::error::{IoContext, Result};

const ENTRY: &str = "undula-cache";
const PARTIAL: &str = "undula-partial";
/// A partial entry this old belongs to a process that died.
const ABANDONED: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub(crate) struct Cache {
    /// None where nothing is to be cached.
    folder: Option<PathBuf>,
    first_fault: OnceLock<String>,
}

struct Entry {
    path: PathBuf,
    bytes: u64,
    used: SystemTime,
}

impl Cache {
    pub(crate) fn at(folder: Option<PathBuf>) -> Self {
        Self { folder, first_fault: OnceLock::new() }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.folder.is_some()
    }

    /// The value's format is postcard, which cannot hold serde's flattened, tagged or skipped fields.
    pub(crate) fn get<T: DeserializeOwned>(&self, key: Key) -> Option<T> {
        postcard::from_bytes(&self.get_bytes(key)?).ok()
    }

    pub(crate) fn put<T: Serialize>(&self, key: Key, value: &T) {
        if self.is_on() {
            match postcard::to_stdvec(value) {
                Ok(payload) => self.put_bytes(key, &payload),
                Err(error) => drop(self.first_fault.set(error.to_string())),
            }
        }
    }

    pub(crate) fn get_bytes(&self, key: Key) -> Option<Vec<u8>> {
        let path = self.path(key)?;
        let mut bytes = fs::read(&path).ok()?;
        let (payload, hash) = bytes.split_last_chunk::<32>()?;
        if checksum(key, payload) != *hash {
            return None;
        }
        bytes.truncate(bytes.len() - 32);
        // The time of last use decides what a bounded cache drops. Failing to set it costs only time.
        let _ = File::options().append(true).open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    /// A cache that cannot be written does not stop a run: see [`Cache::fault`].
    pub(crate) fn put_bytes(&self, key: Key, payload: &[u8]) {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let Some(path) = self.path(key) else { return };
        let writer = format!("{}-{}", std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed));
        let partial = path.with_extension(format!("{writer}.{PARTIAL}"));
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&path))?;
            let mut file = File::create(&partial)?;
            file.write_all(payload)?;
            file.write_all(&checksum(key, payload))?;
            fs::rename(&partial, &path)
        };
        if let Err(error) = write() {
            let _ = fs::remove_file(&partial);
            let _ = self.first_fault.set(format!("{}: {error}", path.parent().unwrap_or(&path).display()));
        }
    }

    /// Why some result could not be stored, if any could not.
    pub(crate) fn fault(&self) -> Option<String> {
        self.first_fault.get().map(|cause| format!("the cache cannot be written: {cause}"))
    }

    /// How many entries there are, and their bytes.
    pub(crate) fn size(&self) -> Result<(usize, u64)> {
        let entries = self.entries(ENTRY)?;
        Ok((entries.len(), entries.iter().map(|entry| entry.bytes).sum()))
    }

    /// Drops the entries that were used longest ago until the rest fit. Other files are never touched.
    pub(crate) fn shrink_to(&self, limit_bytes: u64) -> Result<()> {
        let mut entries = self.entries(ENTRY)?;
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        let mut total = 0;
        let excess = entries.into_iter().filter(|entry| {
            total += entry.bytes.max(1);
            total > limit_bytes
        });
        let abandoned =
            self.entries(PARTIAL)?.into_iter().filter(|e| e.used.elapsed().is_ok_and(|age| age > ABANDONED));
        for entry in excess.chain(abandoned) {
            match fs::remove_file(&entry.path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                other => other.writing(&entry.path)?,
            }
        }
        Ok(())
    }

    fn entries(&self, extension: &str) -> Result<Vec<Entry>> {
        let Some(folder) = self.folder.as_deref().filter(|folder| folder.exists()) else { return Ok(Vec::new()) };
        let describe = |path: PathBuf| {
            let metadata = fs::metadata(&path).ok()?;
            Some(Entry { bytes: metadata.len(), used: metadata.modified().ok()?, path })
        };
        let paths = fs::read_dir(folder).reading(folder)?.flatten().map(|file| file.path());
        Ok(paths.filter(|path| path.extension().is_some_and(|e| e == extension)).filter_map(describe).collect())
    }

    fn path(&self, key: Key) -> Option<PathBuf> {
        Some(self.folder.as_deref()?.join(format!("{}.{ENTRY}", key.with(program()))))
    }
}

/// The key takes part, so that a sound entry under a wrong name counts as damaged too.
fn checksum(key: Key, payload: &[u8]) -> [u8; 32] {
    blake3::Hasher::new().update(key.to_string().as_bytes()).update(payload).finalize().into()
}

/// The executable's own hash tells apart two builds that bear one version number.
fn program() -> &'static (&'static str, Option<Digest>) {
    static PROGRAM: OnceLock<(&str, Option<Digest>)> = OnceLock::new();
    PROGRAM.get_or_init(|| {
        let running = Digest::of_executable(Path::new("/proc/self/exe"));
        (crate::VERSION, running.or_else(|_| Digest::of_executable(&std::env::current_exe()?)).ok())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damaged_or_cut_entry_counts_as_absent() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, key) = (Cache::at(Some(folder.path().to_owned())), Key::new("test"));
        cache.put(key, &vec![1.5, 2.5]);
        assert_eq!(cache.get(key), Some(vec![1.5, 2.5]));
        let path = cache.path(key).unwrap();
        let sound = fs::read(&path).unwrap();
        for at in 0..sound.len() {
            let mut flipped = sound.clone();
            flipped[at] ^= 1;
            for damaged in [&flipped[..], &sound[..at]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(cache.get::<Vec<f64>>(key), None);
            }
        }
    }

    #[test]
    fn shrinking_drops_the_least_recently_used_and_spares_other_files() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::at(Some(folder.path().to_owned()));
        fs::write(folder.path().join("notes.txt"), "mine").unwrap();
        let keys = [0, 1, 2].map(|n| Key::new("test").with(&n));
        for (age, key) in keys.into_iter().enumerate() {
            cache.put_bytes(key, &[0; 68]);
            let file = File::options().append(true).open(cache.path(key).unwrap()).unwrap();
            file.set_modified(SystemTime::now() - Duration::from_secs(100 * (age as u64 + 1))).unwrap();
        }
        cache.get_bytes(keys[2]).unwrap();
        cache.shrink_to(200).unwrap();
        assert_eq!(keys.map(|key| cache.get_bytes(key).is_some()), [true, false, true]);
        cache.shrink_to(0).unwrap();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
