//! The files inside a tar archive. It can only be read from its start, so they are handed out one after another.

use std::io::{self, Read};
use std::path::Path;

use super::limits;
use super::stream::{self, Origin, Stream};
use crate::{Error, Result};

/// Whether these first bytes of a file's decompressed content are those of a tar archive.
pub fn starts(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// Gives each plain file's path within the archive, and its bytes. Those before a fault have been given when it is met.
pub fn for_each(file: &Path, mut take: impl FnMut(String, Vec<u8>) -> Result<()>) -> Result<()> {
    let damaged = |fault: io::Error| match fault.kind() {
        io::ErrorKind::Other => {
            Error::new(file, "the tar archive is damaged or cut short").with_help("copy or download it again")
        }
        _ => stream::explain(file, &fault),
    };
    let mut archive = ::tar::Archive::new(Stream::open(file, &Origin::of(file)?)?);
    for (count, entry) in archive.entries().map_err(damaged)?.enumerate() {
        let mut entry = entry.map_err(damaged)?;
        if count == limits::ARCHIVE_MEMBERS {
            let cause = format!("it holds more than the limit of {count} files");
            return Err(Error::new(file, cause).with_help("unpack it first"));
        }
        if !entry.header().entry_type().is_file() {
            continue;
        }
        if entry.size() > limits::DECOMPRESSED_BYTES {
            return Err(limits::too_large_unpacked(file));
        }
        let mut bytes = Vec::new();
        if (entry.read_to_end(&mut bytes).map_err(damaged)? as u64) < entry.size() {
            return Err(damaged(io::ErrorKind::Other.into()));
        }
        take(super::decode(&entry.path_bytes()).0.into_owned(), bytes)?;
    }
    // A checksum of the compression comes after the last file.
    io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop).map_err(damaged)
}
