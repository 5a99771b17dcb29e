//! Lists saved as Parquet. Where a message gives a line, it is the row, counted from 1.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{Array, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::ChunkReader;
use undula_geodesy::network::Epoch;

use super::cell::name::{Meaning, Name};
use super::sample::{self, Sample};
use super::{Layout, guarded};
use crate::source::limits;
use crate::source::stream::{self, Origin};
use crate::{Error, Result, source};

/// Cells in a chunk.
const CHUNK_CELLS: usize = 1 << 17;

pub(super) fn starts(magic: &[u8]) -> bool {
    magic.starts_with(b"PAR1")
}

pub(super) struct ParquetRows {
    file: PathBuf,
    reader: ParquetRecordBatchReader,
    pub(super) schema: SchemaRef,
    /// The batch that the sample was taken from.
    first: Option<RecordBatch>,
    pub(super) rows_read: u64,
    pub(super) rows: u64,
    /// Whether Undula wrote it.
    pub(super) is_own: bool,
}

impl ParquetRows {
    pub(super) fn open(file: &Path, origin: &Origin, is_packed: bool, layout: &mut Layout) -> Result<(Self, Sample)> {
        let mut rows = guarded(file, "Parquet file", || match origin {
            Origin::File(path) if !is_packed => {
                Self::new(file, File::open(path).map_err(|fault| stream::explain(file, &fault))?, layout)
            }
            _ => Self::new(file, bytes::Bytes::from(source::collect(file, origin)?.whole()?), layout),
        })?;
        rows.first = rows.read()?;
        for field in rows.schema.fields().iter().filter(|field| *field.data_type() == DataType::Float32) {
            use Meaning::{Angle, Easting, Northing, X, Y};
            if matches!(Name::new(field.name()).meaning, Some(Angle(_) | Easting | Northing | X | Y)) {
                layout.warn(format!("\"{}\" is stored in 32 bits, which can move a position by a metre", field.name()));
            }
        }
        let header: Vec<String> = rows.schema.fields().iter().map(|field| field.name().clone()).collect();
        let sampled = |batch: &RecordBatch| -> Vec<_> {
            (0..batch.num_rows().min(sample::ROWS)).map(|row| (row as u64 + 1, cells(batch, row))).collect()
        };
        let sampled = rows.first.as_ref().map(sampled).unwrap_or_default();
        Ok((
            rows,
            Sample {
                width: header.len(),
                header: Some(header),
                titles: Vec::new(),
                too_few_names: None,
                first_line: 1,
                rows: sampled,
            },
        ))
    }

    fn new(file: &Path, bytes: impl ChunkReader + 'static, layout: &mut Layout) -> Result<Self> {
        // Without the writer's Arrow schema, all text comes as `Utf8`, whichever library wrote it.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(bytes, options);
        let builder = builder.map_err(|fault| damaged(file, fault))?;
        let schema = Arc::new(Schema::new(builder.schema().fields().iter().map(with_numeric_zone).collect::<Fields>()));
        if schema.fields().len() > limits::COLUMNS {
            return Err(sample::too_many_columns(file, schema.fields().len()));
        }
        let rows = builder.metadata().file_metadata().num_rows().max(0) as u64;
        let keys = builder.metadata().file_metadata().key_value_metadata().map_or(&[][..], Vec::as_slice);
        let stated = |key: &str| keys.iter().find(|pair| pair.key == key)?.value.as_deref();
        let is_own = stated("undula:schema_version").is_some();
        if is_own {
            read_reference(stated, layout);
        }
        let batch_rows = CHUNK_CELLS / schema.fields().len().max(4);
        let reader = builder.with_batch_size(batch_rows).build().map_err(|fault| damaged(file, fault))?;
        Ok(Self { file: file.to_owned(), reader, schema, first: None, rows_read: 0, rows, is_own })
    }

    fn read(&mut self) -> Result<Option<RecordBatch>> {
        let mut read = || -> Result<_, ArrowError> {
            let Some(batch) = self.reader.next().transpose()? else { return Ok(None) };
            let columns =
                batch.columns().iter().zip(self.schema.fields()).map(|(array, field)| cast(array, field.data_type()));
            RecordBatch::try_new(Arc::clone(&self.schema), columns.collect::<Result<_, _>>()?).map(Some)
        };
        guarded(&self.file, "Parquet file", || read().map_err(|fault| damaged(&self.file, fault)))
    }

    /// Some rows, and the number of the first.
    pub(super) fn next(&mut self) -> Result<Option<(RecordBatch, u64)>> {
        let Some(batch) = self.first.take().map_or_else(|| self.read(), |first| Ok(Some(first)))? else {
            return Ok(None);
        };
        let first = self.rows_read + 1;
        self.rows_read += batch.num_rows() as u64;
        Ok(Some((batch, first)))
    }
}

/// The frame, epoch and height system in the metadata. The first release stated them only as GeoParquet does.
fn read_reference<'a>(stated: impl Fn(&str) -> Option<&'a str>, layout: &mut Layout) {
    let geo: serde_json::Value = stated("geo").and_then(|geo| serde_json::from_str(geo).ok()).unwrap_or_default();
    let geometry = &geo["columns"]["geometry"];
    let known =
        |name: Option<&str>| name.map(str::trim).filter(|name| !matches!(*name, "" | "unknown")).map(String::from);
    layout.frame = known(stated("undula:frame").or(geometry["crs"]["name"].as_str()));
    layout.height_system = known(stated("undula:height_system"));
    let epoch =
        stated("undula:epoch").map_or(geometry["epoch"].as_f64(), |epoch| epoch.parse().ok().map(|Epoch(year)| year));
    layout.epoch = epoch;
    let (frame, system) = (layout.frame.clone(), layout.height_system.clone());
    for (setting, value) in [("frame", frame), ("epoch", epoch.map(|year| year.to_string())), ("height-system", system)]
    {
        value.into_iter().for_each(|value| layout.choose(setting, value, "its metadata"));
    }
}

/// Parquet keeps instants in UTC. Arrow cannot print a zone of that name without a database of zones, but can `+00:00`.
fn with_numeric_zone(field: &FieldRef) -> Field {
    match field.data_type() {
        DataType::Timestamp(unit, Some(_)) => {
            Field::clone(field).with_data_type(DataType::Timestamp(*unit, Some("+00:00".into())))
        }
        _ => Field::clone(field),
    }
}

/// One row as text.
pub(super) fn cells(batch: &RecordBatch, row: usize) -> Vec<String> {
    let cell = |array: &dyn Array| {
        ArrayFormatter::try_new(array, &FormatOptions::new()).and_then(|format| format.value(row).try_to_string())
    };
    batch.columns().iter().map(|array| cell(array).unwrap_or_default()).collect()
}

fn damaged(file: &Path, fault: impl Display) -> Error {
    Error::new(file, format!("the Parquet file cannot be read ({fault})"))
        .with_help("if it was cut short, copy it again")
}
