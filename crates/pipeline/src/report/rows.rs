//! A run's Parquet table, read for the report: some of its rows, in the order in which they matter.

use std::fs::File;
use std::path::Path;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int64Type};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReaderBuilder, RowSelector};
use undula_export::report::{Ground, Listing};

use crate::error::{Error, IoContext, Result};

/// A table with more rows than this is sampled.
const WHOLE: usize = 150_000;
/// A sample is the first rows of some row groups, evenly spread. Rows picked singly would cost reading them all.
const SAMPLED_GROUPS: usize = 16;
const SAMPLED_ROWS: usize = 32_000;

type Builder = ParquetRecordBatchReaderBuilder<File>;

/// A column that the table lacks reads as if all its cells were null.
#[derive(Clone)]
pub(super) struct Rows {
    file: &'static str,
    batch: RecordBatch,
    /// The batch's rows that are in view.
    order: Vec<usize>,
    /// Rows that the view would have if none had been left out for their number.
    total: usize,
    is_sample: bool,
}

impl Rows {
    /// None if the table has no rows.
    pub(super) fn read(path: &Path, file: &'static str, columns: &[&str]) -> Result<Option<Self>> {
        Self::choose(path, file, columns, |builder, total| (builder, total))
    }

    /// As [`Self::read`], but only a sample of a long table.
    pub(super) fn sample(path: &Path, file: &'static str, columns: &[&str]) -> Result<Option<Self>> {
        Self::choose(path, file, columns, |builder, total| {
            if total <= WHOLE {
                return (builder, total);
            }
            let sizes: Vec<usize> =
                builder.metadata().row_groups().iter().map(|group| group.num_rows() as usize).collect();
            let count = sizes.len().min(SAMPLED_GROUPS);
            let groups: Vec<usize> = (0..count).map(|index| index * sizes.len() / count).collect();
            let selectors = groups.iter().flat_map(|&group| {
                let taken = sizes[group].min(SAMPLED_ROWS / count);
                [RowSelector::select(taken), RowSelector::skip(sizes[group] - taken)]
            });
            let selection = selectors.collect();
            (builder.with_row_groups(groups).with_row_selection(selection), SAMPLED_ROWS)
        })
    }

    /// `narrow` chooses rows, and says how many they are at most.
    fn choose(
        path: &Path,
        file: &'static str,
        columns: &[&str],
        narrow: impl FnOnce(Builder, usize) -> (Builder, usize),
    ) -> Result<Option<Self>> {
        let damaged = |error: &dyn std::error::Error| Error::in_file(Path::new(file), error);
        let builder = Builder::try_new(File::open(path).reading(path)?).map_err(|error| damaged(&error))?;
        let total = builder.metadata().file_metadata().num_rows() as usize;
        let roots = columns.iter().filter_map(|name| builder.schema().index_of(name).ok());
        let mask = ProjectionMask::roots(builder.parquet_schema(), roots);
        let (builder, most) = narrow(builder.with_projection(mask), total);
        let mut batches = builder.with_batch_size(most.max(1)).build().map_err(|error| damaged(&error))?;
        let batch = batches.next().transpose().map_err(|error| damaged(&error))?;
        Ok(batch.map(|batch| {
            let rows = batch.num_rows();
            Self { file, batch, order: (0..rows).collect(), total, is_sample: rows < total }
        }))
    }

    pub(super) fn is_sample(&self) -> bool {
        self.is_sample
    }

    /// NaN for a null.
    pub(super) fn numbers(&self, name: &str) -> impl Iterator<Item = f64> + Clone + use<'_> {
        let column = self.batch.column_by_name(name);
        let floats = column.and_then(|column| column.as_primitive_opt::<Float64Type>());
        let integers = column.and_then(|column| column.as_primitive_opt::<Int64Type>());
        self.order.iter().map(move |&row| match (floats, integers) {
            (Some(floats), _) if floats.is_valid(row) => floats.value(row),
            (_, Some(integers)) if integers.is_valid(row) => integers.value(row) as f64,
            _ => f64::NAN,
        })
    }

    /// A column of metres.
    pub(super) fn millimetres(&self, name: &str) -> impl Iterator<Item = f64> + Clone + use<'_> {
        self.numbers(name).map(|metres| metres * 1e3)
    }

    /// A column of metres.
    pub(super) fn kilometres(&self, name: &str) -> impl Iterator<Item = f64> + Clone + use<'_> {
        self.numbers(name).map(|metres| metres / 1e3)
    }

    /// Empty for a null.
    pub(super) fn texts(&self, name: &str) -> impl Iterator<Item = &str> + Clone + use<'_> {
        let texts = self.batch.column_by_name(name).and_then(|column| column.as_string_opt::<i32>());
        self.order
            .iter()
            .map(move |&row| texts.filter(|texts| texts.is_valid(row)).map_or("", |texts| texts.value(row)))
    }

    pub(super) fn booleans(&self, name: &str) -> impl Iterator<Item = bool> + Clone + use<'_> {
        let values = self.batch.column_by_name(name).and_then(|column| column.as_boolean_opt());
        self.order.iter().map(move |&row| values.is_some_and(|values| values.is_valid(row) && values.value(row)))
    }

    /// Where the rows are: on the earth if any has a latitude, and else in the plane of their eastings and northings.
    pub(super) fn places(&self) -> (Ground, impl Iterator<Item = [f64; 2]>) {
        let on_earth = self.numbers("latitude").any(f64::is_finite);
        let (ground, east, north) =
            if on_earth { (Ground::Earth, "longitude", "latitude") } else { (Ground::Plane, "easting", "northing") };
        (ground, self.numbers(east).zip(self.numbers(north)).map(<[f64; 2]>::from))
    }

    /// At most `most` rows: those of the highest rank, and among equals those of the largest size, or else the first.
    pub(super) fn ranked(&self, keys: impl Iterator<Item = (u8, f64)>, most: usize) -> Self {
        // The bits of a positive float sort as its value does.
        let bits = |size: f64| if size.is_nan() { 0 } else { size.abs().to_bits() };
        let mut keyed: Vec<_> = keys.zip(&self.order).map(|((rank, size), &row)| (!rank, !bits(size), row)).collect();
        if keyed.len() > most {
            keyed.select_nth_unstable(most);
            keyed.truncate(most);
        }
        keyed.sort_unstable();
        Self { order: keyed.into_iter().map(|(_, _, row)| row).collect(), batch: self.batch.clone(), ..*self }
    }

    /// The `first` rows, and `others` that are evenly spread through the rest.
    pub(super) fn thinned(&self, first: usize, others: usize) -> Self {
        let (head, rest) = self.order.split_at(first.min(self.order.len()));
        let count = others.min(rest.len());
        let order = head.iter().copied().chain((0..count).map(|index| rest[index * rest.len() / count])).collect();
        Self { order, batch: self.batch.clone(), ..*self }
    }

    /// The rows that are wanted, if there are any.
    pub(super) fn only(&self, wanted: impl Iterator<Item = bool>) -> Option<Self> {
        let order: Vec<usize> = wanted.zip(&self.order).filter(|(wanted, _)| *wanted).map(|(_, &row)| row).collect();
        (!order.is_empty()).then(|| Self { total: order.len(), order, batch: self.batch.clone(), ..*self })
    }

    /// A listing that will have these rows.
    pub(super) fn listing(&self, title: &str) -> Listing {
        Listing::new(title).from_file(self.file, self.total)
    }
}

#[cfg(test)]
mod tests {
    use undula_export::{Format, Table, TableWriter, Unit};

    use super::*;

    fn numbered(groups: usize, rows: usize) -> tempfile::NamedTempFile {
        let group =
            |group: usize| Table::new().number("row", Unit::Metre, (0..rows).map(|row| (group * rows + row) as f64));
        let file = tempfile::NamedTempFile::new().unwrap();
        let (mut writer, encoder) = TableWriter::new(file.reopen().unwrap(), Format::Parquet, &group(0)).unwrap();
        (0..groups).for_each(|index| writer.append(encoder.encode(&group(index)).unwrap()).unwrap());
        writer.finish().unwrap();
        file
    }

    #[test]
    fn a_long_table_is_sampled_from_end_to_end_and_a_short_one_is_read_whole() {
        let sample = |file: tempfile::NamedTempFile| Rows::sample(file.path(), "t", &["row"]).unwrap().unwrap();
        let long = sample(numbered(40, 10_000));
        assert!(long.is_sample() && long.total == 400_000);
        assert_eq!(long.numbers("row").count(), SAMPLED_ROWS);
        assert!(long.numbers("row").last().unwrap() > 360_000.0);
        let short = sample(numbered(3, 10));
        assert!(!short.is_sample() && short.numbers("row").eq((0..30).map(f64::from)));
    }

    #[test]
    fn rank_comes_before_size_and_an_absent_column_is_null() {
        let rows = Rows::read(numbered(1, 5).path(), "t", &["row", "absent"]).unwrap().unwrap();
        let keys = [(0, f64::NAN), (0, -7.0), (1, 0.5), (0, 2.0), (0, 2.0)];
        assert!(rows.ranked(keys.into_iter(), 4).numbers("row").eq([2.0, 1.0, 3.0, 4.0]));
        assert!(rows.numbers("absent").all(f64::is_nan) && rows.texts("absent").all(str::is_empty));
    }
}
