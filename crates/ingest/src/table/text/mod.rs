//! Lists saved as text: their encoding, delimiter and header, and their division into chunks of whole rows.

mod blanks;
mod blocks;
mod dialect;
mod header;
mod quotes;
pub(super) mod split;

use std::path::Path;

pub(super) use dialect::Dialect;

use super::sample::Sample;
use super::{Layout, ReadOptions};
use crate::source::stream::Stream;
use crate::{Error, Result};
use blocks::Blocks;
use quotes::RowShape;

/// About how much of a file's end is kept, to judge its last row by: some hundreds of rows.
const END_BYTES: usize = 1 << 15;

/// Some whole rows.
pub(super) struct Lines {
    /// Each line ends with `\n`.
    pub(super) text: String,
    pub(super) first_line: u64,
    /// If the file ends here without a line end, its last lines, whichever chunks they are in.
    pub(super) unended: Option<String>,
}

/// The rows of a text file, in chunks.
pub(super) struct TextRows {
    blocks: Blocks,
    dialect: Dialect,
    /// Whole lines, read but not handed out.
    pending: String,
    next_line: u64,
    /// The last lines that were handed out.
    end: String,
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
        let mut first_look = layout.clone();
        let mut sample = header::find(file, &pending, first_line, &mut dialect, options, &mut first_look)?;
        dialect.shape = Some(RowShape::of(&sample));
        if pending.contains('"') {
            // Now that the look of a row is known, stray quotes can be told.
            sample = header::find(file, &pending, first_line, &mut dialect, options, layout)?;
            dialect.shape = Some(RowShape::of(&sample));
            first_look.choices.retain(|choice| choice.setting == "delimiter");
            first_look.choices.into_iter().for_each(|found| layout.choose(&found.setting, found.value, found.reason));
        } else {
            *layout = first_look;
        }
        let start: usize =
            pending.split_inclusive('\n').take((sample.first_line - first_line) as usize).map(str::len).sum();
        pending.drain(..start);
        Ok((Self { blocks, dialect, pending, next_line: sample.first_line, end: String::new() }, sample))
    }

    pub(super) fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    pub(super) fn next(&mut self) -> Result<Option<Lines>> {
        let cut = loop {
            let cut = split::safe_cut(&self.pending, &self.dialect);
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
        let text = std::mem::replace(&mut self.pending, rest);
        let earlier = if text.len() < END_BYTES { &*self.end } else { "" };
        self.end = [earlier, last_lines(&text)].concat();
        let unended = (self.blocks.unended && self.pending.is_empty()).then(|| self.end.clone());
        Ok(Some(Lines { text, first_line, unended }))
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

/// The whole lines that the last [`END_BYTES`] are in.
fn last_lines(text: &str) -> &str {
    let before = &text.as_bytes()[..text.len().saturating_sub(END_BYTES)];
    &text[memchr::memrchr(b'\n', before).map_or(0, |end| end + 1)..]
}
