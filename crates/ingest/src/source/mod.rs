//! The bytes and the text of a file: decompression, encodings and limits.
//!
//! Every reader starts here, so gzip, bzip2, Unix `.Z`, byte-order marks, code pages and line ends are dealt with once.
//!
//! ```
//! use undula_ingest::source;
//!
//! let text = source::text("marks.txt".as_ref(), b"Gy\xF5r\rP\xE9cs\r\n")?;
//! assert_eq!(source::lines(&text).collect::<Vec<_>>(), [(1, "Győr"), (2, "Pécs")]);
//! # Ok::<(), undula_ingest::Error>(())
//! ```

pub mod archive;
mod code_page;
mod encoding;
pub mod limits;
mod lines;
mod lzw;
mod stamp;
pub(crate) mod stream;
pub mod tar;

use std::io::{self, Read};
use std::path::Path;

pub use encoding::{Encoding, decode};
pub use lines::{ByteLines, byte_lines, check_line_lengths, lines};
pub use stamp::Stamp;

use crate::{Error, Result};
use stream::{Origin, Stream};

/// What could be read of a file.
#[derive(Clone, Debug)]
pub struct Salvaged {
    /// Everything up to the fault. The last line may be cut short.
    pub bytes: Vec<u8>,
    /// Set if a gzip stream ends early. A `.Z` stream has no end mark, so only its content can show a cut.
    pub fault: Option<Error>,
}

impl Salvaged {
    /// The bytes, if nothing is missing.
    pub fn whole(self) -> Result<Vec<u8>> {
        self.fault.map_or(Ok(self.bytes), Err)
    }
}

/// A file's content, decompressed if need be.
pub fn read(file: &Path) -> Result<Vec<u8>> {
    salvage(file)?.whole()
}

/// As [`read`], but a compressed file that was cut short gives its sound part together with the fault.
///
/// Damage within the stream is still an error, since nothing tells where the wrong bytes begin.
pub fn salvage(file: &Path) -> Result<Salvaged> {
    collect(file, &Origin::of(file)?)
}

/// As [`salvage`], for a file that is already in memory. `file` only names it in messages.
pub fn unpack(file: &Path, bytes: &[u8]) -> Result<Salvaged> {
    collect(file, &Origin::Memory(bytes.into()))
}

/// Up to `count` bytes from the start of a file's decompressed content, for telling its format.
pub fn head(file: &Path, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match Stream::open(file, &Origin::of(file)?)?.take(count as u64).read_to_end(&mut bytes) {
        Err(fault) if bytes.is_empty() => Err(stream::explain(file, &fault)),
        _ => Ok(bytes),
    }
}

/// A text file's content, decompressed and decoded, with no line over the limit.
pub fn read_text(file: &Path) -> Result<String> {
    Ok(text(file, &read(file)?)?.into_owned())
}

/// Decodes as [`decode`] does, and refuses a line over the limit.
pub fn text<'a>(file: &Path, bytes: &'a [u8]) -> Result<std::borrow::Cow<'a, str>> {
    check_line_lengths(file, bytes)?;
    Ok(decode(bytes).0)
}

pub(crate) fn collect(file: &Path, origin: &Origin) -> Result<Salvaged> {
    let mut stream = Stream::open(file, origin)?;
    let mut bytes = Vec::new();
    let outcome = if stream.compression().is_none() {
        stream.read_to_end(&mut bytes)
    } else {
        match stream.by_ref().take(limits::ALWAYS_UNPACKED_BYTES).read_to_end(&mut bytes) {
            Ok(count) if count as u64 == limits::ALWAYS_UNPACKED_BYTES => {
                // Measure the rest before keeping any of it, so that a refusal costs little memory.
                bytes = Vec::new();
                let mut rest = stream.take(limits::DECOMPRESSED_BYTES - limits::ALWAYS_UNPACKED_BYTES + 1);
                match io::copy(&mut rest, &mut io::sink()) {
                    Ok(_) if rest.limit() == 0 => return Err(limits::too_large_unpacked(file)),
                    Err(fault) if fault.kind() != io::ErrorKind::UnexpectedEof => Err(fault),
                    _ => Stream::open(file, origin)?.read_to_end(&mut bytes),
                }
            }
            outcome => outcome,
        }
    };
    match outcome {
        Ok(_) => Ok(Salvaged { bytes, fault: None }),
        Err(fault) if fault.kind() == io::ErrorKind::UnexpectedEof => {
            Ok(Salvaged { bytes, fault: Some(stream::explain(file, &fault)) })
        }
        Err(fault) => Err(stream::explain(file, &fault)),
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::io::Write;

    use super::*;

    pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    fn numbered_lines() -> Vec<u8> {
        (0..20_000).flat_map(|n| format!("{n}\n").into_bytes()).collect()
    }

    fn unpacked(bytes: &[u8]) -> Result<Salvaged> {
        unpack(Path::new("f"), bytes)
    }

    #[test]
    fn gzip_is_read_in_several_members_with_padding_and_twice_over() {
        let joined = [gzip(b"one\n"), gzip(b"two\n"), vec![0; 700]].concat();
        assert_eq!(unpacked(&joined).unwrap().whole().unwrap(), b"one\ntwo\n");
        assert_eq!(unpacked(&gzip(&joined)).unwrap().whole().unwrap(), b"one\ntwo\n");
    }

    #[test]
    fn a_cut_gzip_gives_its_sound_part_and_the_fault() {
        let (plain, packed) = (numbered_lines(), gzip(&numbered_lines()));
        let part = unpacked(&packed[..packed.len() / 2]).unwrap();
        assert!(part.bytes.len() > plain.len() / 3 && plain.starts_with(&part.bytes));
        assert!(part.whole().unwrap_err().to_string().contains("cut short"));
    }

    #[test]
    fn a_wrong_checksum_gives_nothing() {
        let mut packed = gzip(&numbered_lines());
        let checksum = packed.len() - 6;
        packed[checksum] ^= 1;
        assert!(unpacked(&packed).unwrap_err().to_string().contains("damaged"));
    }

    #[test]
    fn a_gzip_bomb_is_refused() {
        let bomb = gzip(&vec![b'0'; 1 << 20]).repeat(4096);
        assert!(unpacked(&bomb).unwrap_err().to_string().contains("times its size"));
    }

    #[test]
    fn gigabytes_are_refused_though_they_expand_moderately() {
        // With this much noise, the blanks pack to about a fiftieth.
        let noise =
            |n: u32| if n % 4096 < 64 { (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 24) as u8 } else { b' ' };
        let large = gzip(&(0..1 << 20).map(noise).collect::<Vec<_>>()).repeat(2049);
        assert!(unpacked(&large).unwrap_err().to_string().contains("limit of 2 GiB"));
    }

    #[test]
    #[cfg(unix)]
    fn an_endless_pipe_is_refused() {
        assert!(read(Path::new("/dev/zero")).unwrap_err().to_string().contains("at most 128 MiB"));
    }

    #[test]
    fn other_compressions_are_named() {
        assert!(unpacked(b"\xFD7zXZ\0 and more").unwrap_err().to_string().contains("xz"));
    }
}
