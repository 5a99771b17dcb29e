//! A file as a stream of decompressed bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::GzDecoder;

use super::{archive::Member, limits, lzw::Lzw};
use crate::{Error, Result};

const GZIP: &[u8] = b"\x1F\x8B";
const UNIX_COMPRESS: &[u8] = b"\x1F\x9D";
const OTHER_PACKERS: [(&[u8], &str); 4] =
    [(b"\xFD7zXZ\0", "xz"), (b"\x28\xB5\x2F\xFD", "zstd"), (b"7z\xBC\xAF\x27\x1C", "7-Zip"), (b"Rar!\x1A\x07", "RAR")];

pub(super) const BUFFER_BYTES: usize = 1 << 15;

pub(super) type Bytes = Box<dyn Read + Send>;

/// Bytes that can be read from their start any number of times.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    File(PathBuf),
    Memory(Arc<[u8]>),
    Member(Arc<Member>),
}

impl Origin {
    /// A pipe can be read only once, so it is taken into memory.
    pub(crate) fn of(file: &Path) -> Result<Self> {
        let metadata = file.metadata().map_err(|fault| explain(file, &fault))?;
        if metadata.is_dir() {
            return Err(Error::new(file, "this is a folder, where a file is needed"));
        }
        if metadata.is_file() {
            return Ok(Self::File(file.to_owned()));
        }
        let mut bytes = Vec::new();
        let mut pipe = File::open(file).map_err(|fault| explain(file, &fault))?;
        // In steps, since a vector that doubles would reserve twice the limit for its last byte.
        for step in [1 << 20, limits::ALWAYS_UNPACKED_BYTES + 1 - (1 << 20)] {
            bytes.reserve_exact(step as usize);
            if (&mut pipe).take(step).read_to_end(&mut bytes).map_err(|fault| explain(file, &fault))? < step as usize {
                break;
            }
        }
        if bytes.len() as u64 > limits::ALWAYS_UNPACKED_BYTES {
            let cause = format!("a pipe may carry at most {} MiB", limits::ALWAYS_UNPACKED_BYTES >> 20);
            return Err(Error::new(file, cause).with_help("save the data to a file first"));
        }
        Ok(Self::Memory(bytes.into()))
    }

    /// The size as stored.
    #[cfg(feature = "tables")]
    pub(crate) fn size(&self) -> u64 {
        match self {
            Self::File(path) => path.metadata().map_or(0, |metadata| metadata.len()),
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Member(member) => member.packed,
        }
    }

    /// The bytes as stored, from `start` on.
    fn stored(&self, start: u64) -> io::Result<Bytes> {
        fn from(mut bytes: impl Read + Seek + Send + 'static, start: u64) -> io::Result<Bytes> {
            bytes.seek(SeekFrom::Start(start))?;
            Ok(Box::new(bytes))
        }
        match self {
            Self::File(path) => from(File::open(path)?, start),
            Self::Memory(bytes) => from(Cursor::new(Arc::clone(bytes)), start),
            Self::Member(member) => Ok(Box::new(member.archive.stored(member.start)?.take(member.packed))),
        }
    }
}

/// Decompressed bytes. Past the limit on expansion, reading fails.
pub(crate) struct Stream {
    bytes: Bytes,
    compression: Option<&'static str>,
    stored_read: Arc<AtomicU64>,
    unpacked: u64,
}

impl Stream {
    pub(crate) fn open(file: &Path, origin: &Origin) -> Result<Self> {
        let failed = |fault| explain(file, &fault);
        let stored = origin.stored(0).map_err(failed)?;
        let stored_read = Arc::new(AtomicU64::new(0));
        let mut bytes: Bytes = Box::new(Counted(stored, Arc::clone(&stored_read)));
        let mut compression = None;
        if let Origin::Member(member) = origin {
            (bytes, compression) = (member.unpack(file, bytes)?, Some("zip"));
        }
        // Two layers, because web servers compress a compressed file again.
        for _ in 0..2 {
            let mut magic = Vec::new();
            bytes.by_ref().take(8).read_to_end(&mut magic).map_err(failed)?;
            if let Some((_, name)) = OTHER_PACKERS.iter().find(|(mark, _)| magic.starts_with(mark)) {
                return Err(Error::new(file, format!("it is packed with {name}"))
                    .with_help("unpack it first; gzip, bzip2 and Unix compress (.Z) are read directly"));
            }
            let (gzip, lzw) = (magic.starts_with(GZIP), magic.starts_with(UNIX_COMPRESS));
            let bzip2 = matches!(magic[..], [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&']);
            bytes = Box::new(Cursor::new(magic).chain(bytes));
            if !gzip && !lzw && !bzip2 {
                break;
            }
            let packed = BufReader::with_capacity(BUFFER_BYTES, bytes);
            let name;
            (bytes, name) = match (gzip, bzip2) {
                (true, _) => (Box::new(Gzip(Some(GzDecoder::new(packed)))) as Bytes, "gzip"),
                (_, true) => (Box::new(MultiBzDecoder::new(packed)) as Bytes, "bzip2"),
                _ => (Box::new(Lzw::new(packed)) as Bytes, "Unix compress"),
            };
            compression.get_or_insert(name);
        }
        Ok(Self { bytes, compression, stored_read, unpacked: 0 })
    }

    pub(crate) fn compression(&self) -> Option<&'static str> {
        self.compression
    }

    /// Reads on while the expansion is near its limit, so that a bomb is refused before any of it is parsed.
    #[cfg(feature = "tables")]
    pub(crate) fn probe_expansion(&mut self, file: &Path) -> Result<()> {
        // A step must outweigh the compressed bytes that wait in the buffer.
        const STEP: u64 = 2 * BUFFER_BYTES as u64 * limits::EXPANSION;
        loop {
            let read = io::copy(&mut self.take(STEP), &mut io::sink()).map_err(|fault| explain(file, &fault))?;
            let ordinary = self.unpacked < self.stored_read() * limits::EXPANSION / 3;
            if read < STEP || ordinary || self.unpacked > limits::ALWAYS_UNPACKED_BYTES {
                return Ok(());
            }
        }
    }

    /// How much of the file, as stored, has been read.
    pub(crate) fn stored_read(&self) -> u64 {
        self.stored_read.load(Ordering::Relaxed)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.unpacked += count as u64;
        if self.unpacked > limits::ALWAYS_UNPACKED_BYTES.max(self.stored_read().saturating_mul(limits::EXPANSION)) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(count)
    }
}

/// Puts a failure to read into a user's words.
pub(crate) fn explain(file: &Path, fault: &io::Error) -> Error {
    match fault.kind() {
        io::ErrorKind::NotFound => Error::new(file, "there is no such file"),
        io::ErrorKind::FileTooLarge => limits::expands_too_much(file),
        io::ErrorKind::UnexpectedEof => {
            Error::new(file, "the compressed file is cut short").with_help("copy or download it again")
        }
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
            Error::new(file, format!("the compressed file is damaged ({fault})")).with_help("copy or download it again")
        }
        _ => Error::new(file, format!("cannot be read: {fault}")),
    }
}

struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// Any number of gzip members. Unlike flate2's own reader of those, it accepts the zeros that pad tape blocks.
struct Gzip(Option<GzDecoder<BufReader<Bytes>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
