//! Where a GNSS file's bytes are: on the disk, or in a zip or tar archive.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use undula_ingest::source::{self, Salvaged, archive, tar};
use undula_ingest::{Error, Result};

#[derive(Clone, Debug)]
pub(super) enum Source {
    Disk,
    Zip(Arc<archive::Member>),
    /// A tar archive can only be read from its start, so its files wait in a temporary file that has no name.
    Spooled {
        spool: Arc<Mutex<File>>,
        start: u64,
        length: usize,
    },
}

impl Source {
    /// Its content, decompressed.
    pub(super) fn read(&self, path: &Path) -> Result<Salvaged> {
        match self {
            Self::Disk => source::salvage(path),
            Self::Zip(member) => member.read(path),
            Self::Spooled { spool, start, length } => {
                let (mut spool, mut bytes) = (spool.lock().unwrap_or_else(PoisonError::into_inner), vec![0; *length]);
                let read = spool.seek(SeekFrom::Start(*start)).and_then(|_| spool.read_exact(&mut bytes));
                drop(spool);
                read.map_err(|fault| no_room(path, &fault)).and_then(|()| source::unpack(path, &bytes))
            }
        }
    }

    /// Up to `count` bytes from the start of that.
    pub(super) fn head(&self, path: &Path, count: usize) -> Result<Vec<u8>> {
        match self {
            Self::Disk => source::head(path, count),
            _ => self.read(path).map(|Salvaged { bytes, .. }| bytes[..count.min(bytes.len())].to_vec()),
        }
    }
}

fn no_room(path: &Path, fault: &io::Error) -> Error {
    Error::new(path, format!("it cannot be unpacked into the temporary folder: {fault}"))
}

/// The files in an archive, each under the archive's path and its own.
#[derive(Default)]
pub(super) struct Unpacked {
    pub(super) files: Vec<(PathBuf, Source)>,
    /// Why there are no more.
    pub(super) fault: Option<Error>,
}

impl Unpacked {
    /// None unless `head`, the start of the file's content, is an archive's.
    pub(super) fn of(path: &Path, head: &[u8]) -> Option<Self> {
        let mut unpacked = Self::default();
        unpacked.fault = match (archive::starts(head), tar::starts(head)) {
            (true, _) => unpacked.list_zip(path).err(),
            (_, true) => unpacked.spool_tar(path).err(),
            _ => return None,
        };
        unpacked.files.sort_by(|a, b| a.0.cmp(&b.0));
        Some(unpacked)
    }

    /// The path only names it: nothing is ever written there. Hidden files are left alone, as in a folder.
    fn add(&mut self, archive: &Path, name: &str, source: Source) {
        let parts = || name.split('/').filter(|part| !matches!(*part, "" | "." | ".."));
        if !parts().any(|part| part.starts_with('.')) {
            self.files.push((parts().fold(archive.to_owned(), |path, part| path.join(part)), source));
        }
    }

    fn list_zip(&mut self, path: &Path) -> Result<()> {
        for member in archive::members(path)? {
            self.add(path, &member.name.clone(), Source::Zip(member.into()));
        }
        Ok(())
    }

    fn spool_tar(&mut self, path: &Path) -> Result<()> {
        let spool = Arc::new(Mutex::new(tempfile::tempfile().map_err(|fault| no_room(path, &fault))?));
        let mut start = 0;
        tar::for_each(path, |name, bytes| {
            let written = spool.lock().unwrap_or_else(PoisonError::into_inner).write_all(&bytes);
            written.map_err(|fault| no_room(path, &fault))?;
            self.add(path, &name, Source::Spooled { spool: Arc::clone(&spool), start, length: bytes.len() });
            start += bytes.len() as u64;
            Ok(())
        })
    }
}
