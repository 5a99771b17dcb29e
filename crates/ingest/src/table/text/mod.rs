//! Lists saved as text: their encoding, delimiter and header, and their division into chunks of whole rows.

mod blanks;
mod blocks;
mod dialect;
mod header;
pub(super) mod split;

use std::path::Path;

pub(super) use dialect::Dialect;

use super::sample::Sample;
use super::{Layout, ReadOptions};
use crate::source::stream::Stream;
use crate::{Error, Result};
use blocks::Blocks;

/// The rows of a text file, in chunks.
pub(super) struct TextRows {
    blocks: Blocks,
    dialect: Dialect,
    /// Whole lines, read but not handed out.
    pending: String,
    next_line: u64,
}

impl TextRows {
    /// Reads the start of the file, and settles how it is written.
    pub(super) fn open(
        file: &Path,
        stream: Stream,
        options: &ReadOptions,
        layout: &mut Layout,
    ) -> Result<(Self, Sample)> {
        let mut blocks = Blocks::open(file, stream, options.encoding)?;
        let (mut pending, mut first_line) = (String::new(), 1);
        let skip = options.skip_lines.unwrap_or(0);
        while pending.len() < blocks::BYTES / 2
            && let Some(block) = blocks.next()?
        {
            let mut rest = &block[..];
            while first_line <= skip
                && let Some((_, after)) = rest.split_once('\n')
            {
                (rest, first_line) = (after, first_line + 1);
            }
            pending.push_str(rest);
        }
        if pending.trim().is_empty() {
            return Err(Error::new(
                file,
                if skip > 0 { "nothing is left after --skip-lines" } else { "the file is empty" },
            ));
        }
        blocks.report(layout);
        let mut dialect = Dialect::guess(&pending, options, layout);
        let sample = header::find(file, &pending, first_line, &mut dialect, options, layout)?;
        let start: usize =
            pending.split_inclusive('\n').take((sample.first_line - first_line) as usize).map(str::len).sum();
        pending.drain(..start);
        Ok((Self { blocks, dialect, pending, next_line: sample.first_line }, sample))
    }

    pub(super) fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    /// Some whole rows, each ended by `\n`, and the number of their first line.
    pub(super) fn next(&mut self) -> Result<Option<(String, u64)>> {
        let cut = loop {
            let cut = split::safe_cut(&self.pending, self.dialect.delimiter);
            if cut >= blocks::BYTES / 4 {
                break cut;
            }
            match self.blocks.next()? {
                Some(block) if self.pending.is_empty() => self.pending = block,
                Some(block) => self.pending.push_str(&block),
                None if self.pending.is_empty() => return Ok(None),
                None => break self.pending.len(),
            }
        };
        let rest = self.pending.split_off(cut);
        let first_line = self.next_line;
        self.next_line = self.blocks.lines_read() + 1 - split::count(b'\n', &rest) as u64;
        Ok(Some((std::mem::replace(&mut self.pending, rest), first_line)))
    }

    /// Bytes read of the file as stored.
    pub(super) fn stored_read(&self) -> u64 {
        self.blocks.stored_read()
    }

    /// Records the encoding, which the last line may yet decide.
    pub(super) fn report(&self, layout: &mut Layout) {
        self.blocks.report(layout);
    }
}
