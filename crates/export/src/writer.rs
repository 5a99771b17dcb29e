//! Long tables, written batch by batch: any thread encodes, and one appends in order.

use std::io::{self, Write};

use crate::{Table, csv, parquet};

/// The file format of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One row group for each batch.
    Parquet,
    /// UTF-8, with commas and a header.
    Csv,
}

/// Turns batches into a [`TableWriter`]'s bytes. It may be shared between threads.
pub struct Encoder(Option<parquet::Encoder>);

/// A batch that is ready to be appended.
pub struct Encoded(Batch);

enum Batch {
    RowGroup(parquet::RowGroup),
    Lines(Vec<u8>),
}

/// A table file that is being written.
pub struct TableWriter<W: Write + Send>(Sink<W>);

enum Sink<W: Write + Send> {
    Parquet(Box<parquet::Writer<W>>),
    Csv(W),
}

impl Table {
    /// Writes the whole table as one Parquet file.
    pub fn write_parquet(&self, sink: impl Write + Send) -> io::Result<()> {
        let (mut writer, encoder) = TableWriter::new(sink, Format::Parquet, self)?;
        writer.append(encoder.encode(self)?)?;
        writer.finish().map(drop)
    }
}

impl Encoder {
    /// Encodes a batch that has the writer's columns.
    pub fn encode(&self, batch: &Table) -> io::Result<Encoded> {
        Ok(Encoded(match &self.0 {
            Some(encoder) => Batch::RowGroup(encoder.encode(batch).map_err(parquet::to_io)?),
            None => Batch::Lines(csv::rows(batch).map_err(io::Error::other)?),
        }))
    }
}

impl<W: Write + Send> TableWriter<W> {
    /// Starts a file with the columns of `like`, whose rows are not written.
    pub fn new(mut sink: W, format: Format, like: &Table) -> io::Result<(Self, Encoder)> {
        match format {
            Format::Parquet => {
                let (writer, encoder) = parquet::Writer::new(sink, like).map_err(parquet::to_io)?;
                Ok((Self(Sink::Parquet(Box::new(writer))), Encoder(Some(encoder))))
            }
            Format::Csv => {
                sink.write_all(&csv::header(like))?;
                Ok((Self(Sink::Csv(sink)), Encoder(None)))
            }
        }
    }

    /// Appends a batch from this writer's encoder.
    pub fn append(&mut self, batch: Encoded) -> io::Result<()> {
        match (&mut self.0, batch.0) {
            (Sink::Parquet(writer), Batch::RowGroup(group)) => writer.append(group).map_err(parquet::to_io),
            (Sink::Csv(sink), Batch::Lines(lines)) => sink.write_all(&lines),
            _ => Err(io::Error::other("the batch was encoded for another format")),
        }
    }

    /// Ends the file, and flushes and returns its sink.
    pub fn finish(self) -> io::Result<W> {
        let mut sink = match self.0 {
            Sink::Parquet(writer) => writer.finish().map_err(parquet::to_io)?,
            Sink::Csv(sink) => sink,
        };
        sink.flush()?;
        Ok(sink)
    }
}
