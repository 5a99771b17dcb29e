//! A stream of bytes in any encoding, as blocks of whole UTF-8 lines that each end in `\n`.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::split::count;
use crate::source::stream::{self, Stream};
use crate::source::{Encoding, byte_lines, check_line_lengths, limits};
use crate::table::Layout;
use crate::table::cell::name::Name;
use crate::table::layout::AS_TOLD;
use crate::{Error, Result};

/// About how much a block holds: enough to outweigh the cost of a chunk, and little enough to stay in the cache.
pub(super) const BYTES: usize = 1 << 20;

pub(super) struct Blocks {
    file: PathBuf,
    stream: Stream,
    /// With its reason. Unknown for as long as the file is ASCII.
    encoding: Option<(Encoding, String)>,
    utf16: Option<encoding_rs::Decoder>,
    /// Read, and out of UTF-16, but not yet cut into lines.
    bytes: Vec<u8>,
    ended: bool,
    /// Whether the last block has been handed out, and its last line had no end in the file.
    pub(super) unended: bool,
    lines_read: u64,
    /// The first line of a UTF-8 file that is not UTF-8.
    foreign_line: Option<u64>,
}

impl Blocks {
    pub(super) fn open(file: &Path, mut stream: Stream, told: Option<Encoding>) -> Result<Self> {
        let mut bytes = Vec::new();
        stream.by_ref().take(4096).read_to_end(&mut bytes).map_err(|fault| stream::explain(file, &fault))?;
        if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
            return Err(Error::new(file, "the file is in UTF-32").with_help("save it as UTF-8"));
        }
        let mark = encoding_rs::Encoding::for_bom(&bytes).map(|(_, length)| length);
        let reason = if mark.is_some() { "its byte-order mark" } else { "every other byte is zero" };
        let encoding = Encoding::marked(&bytes).map(|found| (found, reason.into()));
        let encoding = encoding.or(told.map(|told| (told, AS_TOLD.into())));
        bytes.drain(..mark.unwrap_or(0));
        let wide = encoding.as_ref().map(|(encoding, _)| encoding.0).filter(|encoding| !encoding.is_ascii_compatible());
        let utf16 = wide.map(encoding_rs::Encoding::new_decoder_without_bom_handling);
        let file = file.to_owned();
        let mut blocks = Self {
            file,
            stream,
            encoding,
            utf16,
            bytes,
            ended: false,
            unended: false,
            lines_read: 0,
            foreign_line: None,
        };
        blocks.narrow(0);
        let controls = blocks.bytes.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25)).count();
        if controls > 4 && controls * 20 > blocks.bytes.len() {
            return Err(Error::new(&blocks.file, "this is not a list: it is neither text, Parquet nor a workbook"));
        }
        Ok(blocks)
    }

    pub(super) fn next(&mut self) -> Result<Option<String>> {
        let cut = loop {
            if self.ended {
                break self.bytes.len();
            }
            self.fill()?;
            if let Err(fault) = check_line_lengths(&self.file, &self.bytes) {
                let line = self.lines_read + fault.line().unwrap_or(1);
                return Err(fault.at_line(line));
            }
            // A CR among the last two bytes may be the start of a longer line end.
            let settled = &self.bytes[..self.bytes.len().saturating_sub(2)];
            let end = memchr::memrchr(b'\n', &self.bytes).or_else(|| memchr::memrchr(b'\r', settled));
            if let Some(end) = end.filter(|_| !self.ended) {
                break end + 1;
            }
        };
        if cut == 0 {
            return Ok(None);
        }
        let rest = self.bytes.split_off(cut);
        let mut block = std::mem::replace(&mut self.bytes, rest);
        // DOS ended a file with Ctrl-Z.
        self.unended = !matches!(block.last(), Some(b'\n' | b'\r' | b'\x1A'));
        if memchr::memchr(b'\r', &block).is_some() || !block.ends_with(b"\n") {
            let mut plain = Vec::with_capacity(block.len() + 1);
            for (_, line) in byte_lines(&block) {
                plain.extend_from_slice(line);
                plain.push(b'\n');
            }
            block = plain;
        }
        let text = self.decode(block);
        self.lines_read += count(b'\n', &text) as u64;
        Ok(Some(text))
    }

    fn fill(&mut self) -> Result<()> {
        let start = self.bytes.len();
        self.bytes.reserve_exact(BYTES);
        let read = self.stream.by_ref().take(BYTES as u64).read_to_end(&mut self.bytes);
        self.ended = read.map_err(|fault| stream::explain(&self.file, &fault))? < BYTES;
        self.narrow(start);
        Ok(())
    }

    /// Turns the bytes from `start` on out of UTF-16, if that is what they are.
    fn narrow(&mut self, start: usize) {
        if let Some(decoder) = &mut self.utf16 {
            let wide = self.bytes.split_off(start);
            let room = decoder.max_utf8_buffer_length(wide.len()).unwrap_or(limits::LINE_BYTES);
            self.bytes.resize(start + room, 0);
            let (_, _, written, _) = decoder.decode_to_utf8(&wide, &mut self.bytes[start..], self.ended);
            self.bytes.truncate(start + written);
        }
    }

    fn decode(&mut self, block: Vec<u8>) -> String {
        let line_of = |at: usize| self.lines_read + 1 + memchr::memchr_iter(b'\n', &block[..at]).count() as u64;
        if self.encoding.is_none() && !block.is_ascii() {
            let line = line_of(encoding_rs::Encoding::ascii_valid_up_to(&block));
            self.encoding = Some((guess_encoding(&block), format!("the accented letters from line {line} on")));
        }
        let named = self.encoding.as_ref().filter(|_| self.utf16.is_none());
        let encoding = named.map_or(Encoding::UTF_8, |&(encoding, _)| encoding);
        if encoding != Encoding::UTF_8 {
            return encoding.decode(&block).into_owned();
        }
        String::from_utf8(block).unwrap_or_else(|fault| {
            let sound = &fault.as_bytes()[..fault.utf8_error().valid_up_to()];
            self.foreign_line.get_or_insert(self.lines_read + 1 + memchr::memchr_iter(b'\n', sound).count() as u64);
            encoding.decode(fault.as_bytes()).into_owned()
        })
    }

    pub(super) fn lines_read(&self) -> u64 {
        self.lines_read
    }

    pub(super) fn stored_read(&self) -> u64 {
        self.stream.stored_read()
    }

    pub(super) fn report(&self, layout: &mut Layout) {
        match &self.encoding {
            Some((encoding, reason)) => layout.choose("encoding", encoding, reason),
            None => layout.choose("encoding", Encoding::UTF_8, "only ASCII was seen"),
        }
        if let Some(line) = self.foreign_line {
            layout.warn(format!("line {line} is not UTF-8 like the rest, and was read in a Windows code page"));
        }
    }
}

/// A few letters may fit either code page. Then the one in which more of the header is understood is right.
fn guess_encoding(block: &[u8]) -> Encoding {
    let by_letters = Encoding::guess(block);
    let understood = |page: &Encoding| {
        let start = page.decode(&block[..block.len().min(4096)]);
        let cells = start.split([',', ';', '\t', '|', '\n', ' ']).filter(|cell| !cell.is_ascii() && cell.len() > 4);
        let is_word =
            |cell: &&str| cell.trim_matches(['"', '.', '(', ')']).chars().all(|c| c.is_alphabetic() || c == '\'');
        cells.filter(is_word).filter(|cell| Name::new(cell).is_understood).count()
    };
    let pages = [Encoding(encoding_rs::WINDOWS_1250), Encoding(encoding_rs::WINDOWS_1252), by_letters];
    pages.into_iter().max_by_key(understood).filter(|_| by_letters != Encoding::UTF_8).unwrap_or(by_letters)
}
