//! The files inside a zip archive. Each is streamed like a file of its own, under the same limits on expansion.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::stream::{self, Bytes, Origin};
use super::{Salvaged, limits};
use crate::{Error, Result};

/// Whether these first bytes of a file are those of a zip archive, as a workbook's are too.
pub fn starts(magic: &[u8]) -> bool {
    magic.starts_with(b"PK\x03\x04")
}

/// One file in an archive.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its path within the archive.
    pub name: String,
    pub(super) archive: Origin,
    /// Where its packed bytes start, and how many they are.
    pub(super) start: u64,
    pub(super) packed: u64,
    checksum: u32,
    /// Whether it is deflated rather than stored, or why it cannot be unpacked.
    is_deflated: Result<bool, &'static str>,
}

/// The files of a zip archive, without its folders and what operating systems hide there.
pub fn members(file: &Path) -> Result<Vec<Member>> {
    members_of(file, &Origin::of(file)?)
}

pub(crate) fn members_of(file: &Path, origin: &Origin) -> Result<Vec<Member>> {
    let is_packed_again = stream::Stream::open(file, origin)?.compression().is_some();
    match origin {
        Origin::File(path) if !is_packed_again => {
            list(file, origin, BufReader::new(File::open(path).map_err(|fault| stream::explain(file, &fault))?))
        }
        Origin::Memory(bytes) if !is_packed_again => list(file, origin, Cursor::new(bytes)),
        _ => {
            let bytes: Arc<[u8]> = super::collect(file, origin)?.whole()?.into();
            list(file, &Origin::Memory(Arc::clone(&bytes)), Cursor::new(bytes))
        }
    }
}

fn list(file: &Path, origin: &Origin, bytes: impl Read + Seek) -> Result<Vec<Member>> {
    let damaged = |fault| {
        Error::new(file, format!("the zip archive or workbook is damaged or cut short ({fault})"))
            .with_help("copy or download it again")
    };
    let mut archive = ZipArchive::new(bytes).map_err(damaged)?;
    if archive.len() > limits::ARCHIVE_MEMBERS {
        let cause = format!("{} files in one archive pass the limit of {}", archive.len(), limits::ARCHIVE_MEMBERS);
        return Err(Error::new(file, cause).with_help("unpack it first"));
    }
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        let name = super::decode(entry.name_raw()).0.replace('\\', "/");
        let is_hidden = |part: &str| {
            matches!(part, "__MACOSX" | ".DS_Store" | "Thumbs.db" | "desktop.ini") || part.starts_with("._")
        };
        if !entry.is_file() || name.split('/').any(is_hidden) {
            continue;
        }
        let is_deflated = match entry.compression() {
            _ if entry.encrypted() => Err("has a password"),
            CompressionMethod::STORE => Ok(false),
            CompressionMethod::DEFLATE => Ok(true),
            _ => Err("is packed by another method than deflate"),
        };
        let (start, packed, checksum) =
            (entry.data_start().unwrap_or(u64::MAX), entry.compressed_size(), entry.crc32());
        members.push(Member { name, archive: origin.clone(), start, packed, checksum, is_deflated });
    }
    Ok(members)
}

impl Member {
    /// Its content, decompressed further if it is itself in gzip or `.Z`. `file` names it in messages.
    pub fn read(&self, file: &Path) -> Result<Salvaged> {
        super::collect(file, &self.origin())
    }

    pub(crate) fn origin(&self) -> Origin {
        Origin::Member(Arc::new(self.clone()))
    }

    /// Its content, from its packed bytes.
    pub(super) fn unpack(&self, file: &Path, packed: Bytes) -> Result<Bytes> {
        let refuse = |cause| Error::new(file, format!("{} in it {cause}", self.name)).with_help("unpack it first");
        let bytes: Bytes = match self.is_deflated.map_err(refuse)? {
            true => Box::new(DeflateDecoder::new(BufReader::with_capacity(stream::BUFFER_BYTES, packed))),
            false => packed,
        };
        Ok(Box::new(Checked(CrcReader::new(bytes), self.checksum)))
    }
}

/// Fails at the end if the bytes do not have this checksum.
struct Checked(CrcReader<Bytes>, u32);

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() && self.0.crc().sum() != self.1 => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "wrong checksum"))
            }
            count => Ok(count),
        }
    }
}
