//! A run's Parquet table, read for the report: some of its rows, in the order in which they matter.

use std::collections::BTreeSet;
use std::error::Error;
use std::fs::File;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{Float64Type, Int64Type};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder, RowSelector};
use undula_export::tables::{Boolean, Column, Declared, Integer, Number, Text};

use crate::document::{Ground, Listing};

/// A table with more rows than this is sampled.
const WHOLE: usize = 150_000;
/// A sample is the first rows of some row groups, evenly spread. Rows picked singly would cost reading them all.
const SAMPLED_GROUPS: usize = 16;
const SAMPLED_ROWS: usize = 32_000;

/// Files that could not be read. They cost the report a section, and must not cost the run its results.
#[derive(Clone, Default)]
pub(crate) struct Faults(Arc<Mutex<BTreeSet<String>>>);

impl Faults {
    pub(crate) fn noting<T>(&self, file: &str, outcome: Result<T, impl std::fmt::Display>) -> Option<T> {
        let note = |error| self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(format!("{file}: {error}"));
        outcome.map_err(note).ok()
    }

    pub(crate) fn all(&self) -> Vec<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}

/// A file whose columns are each read when they are first wanted.
struct Source {
    path: PathBuf,
    metadata: ArrowReaderMetadata,
    /// The row groups that are read, each with the number of rows taken from its start.
    groups: Vec<(usize, usize)>,
    columns: Vec<OnceLock<Option<ArrayRef>>>,
    faults: Faults,
}

impl Source {
    fn open(path: PathBuf, may_sample: bool, faults: Faults) -> Result<Self, Box<dyn Error>> {
        let metadata = ArrowReaderMetadata::load(&File::open(&path)?, Default::default())?;
        let sizes = metadata.metadata().row_groups().iter().map(|group| group.num_rows() as usize);
        let mut groups: Vec<_> = sizes.enumerate().collect();
        if may_sample && groups.iter().map(|group| group.1).sum::<usize>() > WHOLE {
            let count = groups.len().min(SAMPLED_GROUPS);
            let spread = (0..count).map(|index| groups[index * groups.len() / count]);
            groups = spread.map(|(group, size)| (group, size.min(SAMPLED_ROWS / count))).collect();
        }
        let columns = metadata.schema().fields().iter().map(|_| OnceLock::new()).collect();
        Ok(Self { path, metadata, groups, columns, faults })
    }

    fn rows(&self) -> usize {
        self.groups.iter().map(|group| group.1).sum()
    }

    fn read(&self, column: usize) -> Result<ArrayRef, Box<dyn Error>> {
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(File::open(&self.path)?, self.metadata.clone());
        let mask = ProjectionMask::roots(builder.parquet_schema(), [column]);
        let selectors = self.groups.iter().flat_map(|&(group, taken)| {
            let size = self.metadata.metadata().row_group(group).num_rows() as usize;
            [RowSelector::select(taken), RowSelector::skip(size - taken)]
        });
        let builder = builder.with_row_groups(self.groups.iter().map(|group| group.0).collect());
        let builder = builder.with_row_selection(selectors.collect()).with_projection(mask);
        let batch = builder.with_batch_size(self.rows()).build()?.next().transpose()?;
        Ok(batch.filter(|batch| batch.num_rows() == self.rows()).ok_or("it is cut short")?.column(0).clone())
    }
}

/// A column that the file lacks reads as if all its cells were null.
pub(crate) struct Rows<T> {
    source: Arc<Source>,
    /// The source's rows that are in view.
    order: Vec<usize>,
    /// Rows that the view would have if none had been left out for their number.
    total: usize,
    is_sample: bool,
    table: PhantomData<fn(T)>,
}

impl<T: Declared> Rows<T> {
    /// None if the table is absent, unreadable or empty.
    pub(crate) fn open(folder: &Path, may_sample: bool, faults: &Faults) -> Option<Self> {
        let path = Some(folder.join(T::FILE)).filter(|path| path.exists())?;
        let source = Arc::new(faults.noting(T::FILE, Source::open(path, may_sample, faults.clone()))?);
        let (rows, total) = (source.rows(), source.metadata.metadata().file_metadata().num_rows() as usize);
        (rows > 0).then(|| Self {
            source,
            order: (0..rows).collect(),
            total,
            is_sample: rows < total,
            table: PhantomData,
        })
    }

    pub(crate) fn is_sample(&self) -> bool {
        self.is_sample
    }

    fn cells(&self, name: &str) -> Option<&ArrayRef> {
        let source = &*self.source;
        let column = source.metadata.schema().index_of(name).ok()?;
        source.columns[column].get_or_init(|| source.faults.noting(T::FILE, source.read(column))).as_ref()
    }

    /// NaN for a null.
    pub(crate) fn numbers(&self, column: Column<T, Number>) -> impl Iterator<Item = f64> + Clone {
        let cells = self.cells(column.name).and_then(|cells| cells.as_primitive_opt::<Float64Type>());
        self.order
            .iter()
            .map(move |&row| cells.filter(|cells| cells.is_valid(row)).map_or(f64::NAN, |cells| cells.value(row)))
    }

    /// NaN for a null.
    pub(crate) fn integers(&self, column: Column<T, Integer>) -> impl Iterator<Item = f64> + Clone {
        let cells = self.cells(column.name).and_then(|cells| cells.as_primitive_opt::<Int64Type>());
        let cell = move |row| cells.filter(|cells| cells.is_valid(row)).map(|cells| cells.value(row) as f64);
        self.order.iter().map(move |&row| cell(row).unwrap_or(f64::NAN))
    }

    /// A column of metres.
    pub(crate) fn millimetres(&self, column: Column<T, Number>) -> impl Iterator<Item = f64> + Clone {
        self.numbers(column).map(|metres| metres * 1e3)
    }

    /// A column of metres.
    pub(crate) fn kilometres(&self, column: Column<T, Number>) -> impl Iterator<Item = f64> + Clone {
        self.numbers(column).map(|metres| metres / 1e3)
    }

    /// Empty for a null.
    pub(crate) fn texts(&self, column: Column<T, Text>) -> impl Iterator<Item = &str> + Clone {
        let texts = self.cells(column.name).and_then(|cells| cells.as_string_opt::<i32>());
        self.order
            .iter()
            .map(move |&row| texts.filter(|texts| texts.is_valid(row)).map_or("", |texts| texts.value(row)))
    }

    /// A column of flags, with room to break a line between them.
    pub(crate) fn flags(&self, column: Column<T, Text>) -> impl Iterator<Item = String> {
        self.texts(column).map(|flags| flags.replace(',', ", "))
    }

    pub(crate) fn booleans(&self, column: Column<T, Boolean>) -> impl Iterator<Item = bool> + Clone {
        let values = self.cells(column.name).and_then(|cells| cells.as_boolean_opt());
        self.order.iter().map(move |&row| values.is_some_and(|values| values.is_valid(row) && values.value(row)))
    }

    /// Where the rows are: by longitude and latitude if any has them, and else by easting and northing.
    pub(crate) fn places(
        &self,
        on_earth: [Column<T, Number>; 2],
        in_plane: Option<[Column<T, Number>; 2]>,
    ) -> (Ground, impl Iterator<Item = [f64; 2]>)
    where
        T: Copy,
    {
        let in_plane = in_plane.filter(|_| !self.numbers(on_earth[1]).any(f64::is_finite));
        let (ground, [east, north]) = in_plane.map_or((Ground::Earth, on_earth), |map| (Ground::Plane, map));
        (ground, self.numbers(east).zip(self.numbers(north)).map(<[f64; 2]>::from))
    }

    /// At most `most` rows: those of the highest rank, and among equals those of the largest size, or else the first.
    pub(crate) fn ranked(&self, keys: impl Iterator<Item = (u8, f64)>, most: usize) -> Self {
        // The bits of a positive float sort as its value does.
        let bits = |size: f64| if size.is_nan() { 0 } else { size.abs().to_bits() };
        let mut keyed: Vec<_> = keys.zip(&self.order).map(|((rank, size), &row)| (!rank, !bits(size), row)).collect();
        if keyed.len() > most {
            keyed.select_nth_unstable(most);
            keyed.truncate(most);
        }
        keyed.sort_unstable();
        Self { order: keyed.into_iter().map(|(_, _, row)| row).collect(), source: self.source.clone(), ..*self }
    }

    /// The `first` rows, and `others` that are evenly spread through the rest.
    pub(crate) fn thinned(&self, first: usize, others: usize) -> Self {
        let (head, rest) = self.order.split_at(first.min(self.order.len()));
        let count = others.min(rest.len());
        let order = head.iter().copied().chain((0..count).map(|index| rest[index * rest.len() / count])).collect();
        Self { order, source: self.source.clone(), ..*self }
    }

    /// The rows that are wanted, if there are any.
    pub(crate) fn only(&self, wanted: impl Iterator<Item = bool>) -> Option<Self> {
        let order: Vec<usize> = wanted.zip(&self.order).filter(|(wanted, _)| *wanted).map(|(_, &row)| row).collect();
        (!order.is_empty()).then(|| Self { total: order.len(), order, source: self.source.clone(), ..*self })
    }

    /// A listing that will have these rows.
    pub(crate) fn listing(&self, title: &str) -> Listing {
        Listing::new(title).out_of(T::FILE, self.total)
    }
}

#[cfg(test)]
mod tests {
    use undula_export::tables::{HEIGHTS, Heights, Values};
    use undula_export::{Format, TableWriter};

    use super::*;

    /// Each row's sigma is its number.
    fn numbered(groups: usize, rows: usize) -> tempfile::TempDir {
        let group =
            |group: usize| Values::default().number(HEIGHTS.sigma, (0..rows).map(|row| (group * rows + row) as f64));
        let folder = tempfile::tempdir().unwrap();
        let file = File::create(folder.path().join(Heights::FILE)).unwrap();
        let (mut writer, encoder) = TableWriter::new(file, Format::Parquet, group(0).table()).unwrap();
        (0..groups).for_each(|index| writer.append(encoder.encode(group(index).table()).unwrap()).unwrap());
        writer.finish().unwrap();
        folder
    }

    fn sample(folder: &tempfile::TempDir) -> Rows<Heights> {
        Rows::open(folder.path(), true, &Faults::default()).unwrap()
    }

    #[test]
    fn a_long_table_is_sampled_from_end_to_end_and_a_short_one_is_read_whole() {
        let (long, short) = (numbered(40, 10_000), numbered(3, 10));
        let (long, short) = (sample(&long), sample(&short));
        assert!(long.is_sample() && long.total == 400_000);
        assert_eq!(long.numbers(HEIGHTS.sigma).count(), SAMPLED_ROWS);
        assert!(long.numbers(HEIGHTS.sigma).last().unwrap() > 360_000.0);
        assert!(!short.is_sample() && short.numbers(HEIGHTS.sigma).eq((0..30).map(f64::from)));
    }

    #[test]
    fn rank_comes_before_size_and_an_absent_column_is_null() {
        let folder = numbered(1, 5);
        let rows = sample(&folder);
        let keys = [(0, f64::NAN), (0, -7.0), (1, 0.5), (0, 2.0), (0, 2.0)];
        assert!(rows.ranked(keys.into_iter(), 4).numbers(HEIGHTS.sigma).eq([2.0, 1.0, 3.0, 4.0]));
        assert!(rows.numbers(HEIGHTS.easting).all(f64::is_nan) && rows.texts(HEIGHTS.id).all(str::is_empty));
    }
}
