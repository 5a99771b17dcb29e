//! Content hashes: of files, and of all that a result depends on.

use std::fmt;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The BLAKE3 hash of a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Digest([u8; 32]);

impl Digest {
    pub(crate) fn of_file(path: &Path) -> io::Result<Self> {
        Ok(Self(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into()))
    }

    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }

    /// Of a program. Where the linker has put a hash of the whole near its start, the start is enough.
    pub(crate) fn of_executable(path: &Path) -> io::Result<Self> {
        /// The type and the owner of an ELF note that holds a build id.
        const BUILD_ID: &[u8] = b"\x03\0\0\0GNU\0";
        let mut start = Vec::new();
        File::open(path)?.take(4096).read_to_end(&mut start)?;
        let has_id =
            start.starts_with(b"\x7FELF") && start.windows(BUILD_ID.len()).take(4000).any(|bytes| bytes == BUILD_ID);
        if has_id { Ok(Self(blake3::hash(&start).into())) } else { Self::of_file(path) }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}

/// The name of a result in the cache: a hash of everything that it depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub(crate) struct Key(Digest);

impl Key {
    /// `kind` keeps different sorts of result apart. The cache adds the program's version.
    pub(crate) fn new(kind: &str) -> Self {
        Self(Digest(blake3::hash(kind.as_bytes()).into()))
    }

    /// Adds settings, a file's [`Digest`], another key, or any other value.
    pub(crate) fn with(self, value: &(impl Serialize + ?Sized)) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(&self.0.0);
        let mut sink = BufWriter::new(&mut hasher);
        serde_json::to_writer(&mut sink, value).expect("the parts of a key can be written as JSON");
        sink.flush().expect("a hasher takes all that it is given");
        drop(sink);
        Self(Digest(hasher.finalize().into()))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
