//! A table that is written as its rows are found, so that many of them cost no memory.

use std::fs::File;
use std::path::{Path, PathBuf};

use undula_export::{Encoder, Format, Table, TableWriter};

use crate::error::{IoContext, Result};

const GROUP_ROWS: usize = 50_000;

pub(crate) struct Listing<Row> {
    path: PathBuf,
    writer: TableWriter<File>,
    encoder: Encoder,
    table: fn(&[Row]) -> Table,
    pending: Vec<Row>,
}

impl<Row> Listing<Row> {
    /// `path` names the file in errors.
    pub(crate) fn new(file: File, path: &Path, format: Format, table: fn(&[Row]) -> Table) -> Result<Self> {
        let (writer, encoder) = TableWriter::new(file, format, &table(&[])).writing(path)?;
        Ok(Self { path: path.to_owned(), writer, encoder, table, pending: Vec::new() })
    }

    pub(crate) fn push(&mut self, row: Row) -> Result<()> {
        self.pending.push(row);
        if self.pending.len() >= GROUP_ROWS { self.flush() } else { Ok(()) }
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.writer.finish().map(drop).writing(&self.path)
    }

    fn flush(&mut self) -> Result<()> {
        let table = (self.table)(&std::mem::take(&mut self.pending));
        self.encoder.encode(&table).and_then(|group| self.writer.append(group)).writing(&self.path)
    }
}
