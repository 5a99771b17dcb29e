//! From a row back to its lines.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::{Body, Chunk};
use crate::table::parquet;
use crate::{Error, Rejected};

/// Where the rows of a batch stood, so that a later stage can set one aside.
#[derive(Debug)]
pub struct RowOrigin {
    file: Arc<Path>,
    chunk: Chunk,
    pub(crate) lines: Vec<u64>,
    /// The first line and the last of each row that has several.
    spans: Vec<(u64, u64)>,
    line_starts: OnceLock<Vec<usize>>,
}

impl RowOrigin {
    pub(super) fn new(file: &Path, chunk: Chunk, lines: Vec<u64>, spans: Vec<(u64, u64)>) -> Self {
        Self { file: file.into(), chunk, lines, spans, line_starts: OnceLock::new() }
    }

    /// The line of a row of the batch. In Parquet it is the row in the file, counted from 1.
    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    /// The entry of `rejected.parquet` for a row of the batch.
    pub fn reject(&self, row: usize, reason: impl std::fmt::Display) -> Rejected {
        Error::new(&self.file, reason).at_line(self.line(row)).reject(self.text(row))
    }

    pub(super) fn text(&self, row: usize) -> String {
        let index = (self.line(row) - self.chunk.first_line) as usize;
        match &self.chunk.body {
            Body::Typed(batch) => parquet::cells(batch, index).join(","),
            Body::Text(text) => {
                let ends = || memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1);
                let starts = self.line_starts.get_or_init(|| std::iter::once(0).chain(ends()).collect());
                let span = self.spans.binary_search_by_key(&self.line(row), |&(first, _)| first);
                let further = span.map_or(0, |at| (self.spans[at].1 - self.spans[at].0) as usize);
                text[starts[index]..starts[index + further + 1] - 1].to_owned()
            }
        }
    }
}
