//! Parquet output: row groups are encoded on any thread, and appended by one.

mod labels;

use std::io::{self, Write};
use std::sync::Arc;

use arrow::datatypes::{DataType, SchemaRef};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnPath, SchemaDescriptor};

use crate::Table;
use crate::table::Cells;

/// Keeps a full disk recognisable as one.
pub(crate) fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |io| *io),
        other => io::Error::other(other),
    }
}

pub(crate) struct Writer<W: Write + Send>(SerializedFileWriter<W>);

pub(crate) struct Encoder {
    schema: SchemaRef,
    leaves: SchemaDescriptor,
    factory: ArrowRowGroupWriterFactory,
}

pub(crate) struct RowGroup(Vec<Chunk>);

enum Chunk {
    Arrow(ArrowColumnChunk),
    Raw(Bytes, ColumnCloseResult),
}

impl<W: Write + Send> Writer<W> {
    pub(crate) fn new(sink: W, like: &Table) -> Result<(Self, Encoder)> {
        let schema = Arc::new(like.schema());
        let writer = ArrowWriter::try_new(sink, schema.clone(), Some(properties(&schema)))?;
        let (file, factory) = writer.into_serialized_writer()?;
        let leaves = file.schema_descr().clone();
        Ok((Self(file), Encoder { schema, leaves, factory }))
    }

    pub(crate) fn append(&mut self, RowGroup(chunks): RowGroup) -> Result<()> {
        if chunks.is_empty() {
            return Ok(());
        }
        let mut group = self.0.next_row_group()?;
        for chunk in chunks {
            match chunk {
                Chunk::Arrow(chunk) => chunk.append_to_row_group(&mut group)?,
                Chunk::Raw(bytes, closed) => group.append_column(&bytes, closed)?,
            }
        }
        group.close().map(drop)
    }

    pub(crate) fn finish(self) -> Result<W> {
        self.0.into_inner()
    }
}

/// Measured numbers do not compress, so only text is compressed.
fn properties(schema: &SchemaRef) -> WriterProperties {
    let mut keys: Vec<_> =
        schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone())).collect();
    keys.sort_by(|a, b| a.key.cmp(&b.key));
    let mut properties = WriterProperties::builder()
        .set_created_by(concat!("undula version ", env!("CARGO_PKG_VERSION")).to_owned())
        .set_key_value_metadata(Some(keys))
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);
    for field in schema.fields().iter().filter(|field| field.data_type() == &DataType::Utf8) {
        properties = properties.set_column_compression(ColumnPath::from(field.name().as_str()), Compression::SNAPPY);
    }
    properties.build()
}

impl Encoder {
    pub(crate) fn encode(&self, batch: &Table) -> Result<RowGroup> {
        if !self.schema.fields().iter().map(Arc::as_ref).eq(&batch.fields) {
            return Err(ParquetError::General("a batch has other columns than its file".into()));
        }
        let mut chunks = Vec::new();
        if batch.rows() == 0 {
            return Ok(RowGroup(chunks));
        }
        let mut writers = self.factory.create_column_writers(0)?.into_iter();
        let mut next_writer = || writers.next().ok_or_else(|| ParquetError::General("a column has no writer".into()));
        for (field, cells) in batch.fields.iter().zip(&batch.columns) {
            match cells {
                Cells::Labels { names, codes } => {
                    next_writer()?;
                    let (bytes, closed) = labels::chunk(self.leaves.column(chunks.len()), names, codes)?;
                    chunks.push(Chunk::Raw(bytes, closed));
                }
                Cells::Array(array) => {
                    for leaf in compute_leaves(field, array)? {
                        let mut writer = next_writer()?;
                        writer.write(&leaf)?;
                        chunks.push(Chunk::Arrow(writer.close()?));
                    }
                }
            }
        }
        Ok(RowGroup(chunks))
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::{Array, AsArray};
    use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

    use super::*;
    use crate::Unit;

    #[test]
    fn labels_nulls_and_units_come_back_as_written() {
        for distinct in [1, 2, 300] {
            let names: Vec<String> = (0..distinct).map(|code| "x".repeat(code)).collect();
            let codes: Vec<u16> = (0..1000).map(|row| if row < 400 { 0 } else { row % distinct as u16 }).collect();
            let heights = (0..1000).map(|row| if row == 7 { f64::NAN } else { f64::from(row) });
            let table = Table::new().labels("flags", names.clone(), codes.clone()).number("h", Unit::Metre, heights);
            let mut file = Vec::new();
            table.write_parquet(&mut file).unwrap();

            let reader = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(file)).unwrap();
            assert_eq!(reader.schema().metadata()["undula:units"], r#"{"h":"m"}"#);
            let batch = reader.build().unwrap().next().unwrap().unwrap();
            let read: Vec<_> = batch.column(0).as_string::<i32>().iter().flatten().collect();
            assert_eq!(read, codes.iter().map(|&code| names[usize::from(code)].as_str()).collect::<Vec<_>>());
            assert!(batch.column(1).is_null(7) && batch.column(1).null_count() == 1);
        }
    }
}
