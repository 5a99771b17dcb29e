//! A published run's heights, row by row, and the pairing of two runs' rows by id.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::path::{Path, PathBuf};

use arrow::array::{Array, AsArray, Float64Array, RecordBatch, StringArray};
use arrow::datatypes::Float64Type;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use undula_export::tables::{Declared, HEIGHTS, Heights, STATIONS, Stations};
use undula_geodesy::LatLon;
use undula_geodesy::doubt::Status;

use crate::error::{Error, IoContext, Result};

/// The table that two runs are compared by.
#[derive(Clone, Copy)]
pub(super) struct Compared {
    pub(super) file: &'static str,
    pub(super) height: &'static str,
    /// The names of its other columns.
    id: &'static str,
    latitude: &'static str,
    longitude: &'static str,
    sigma: &'static str,
    status: Option<&'static str>,
}

/// In order of preference.
pub(super) const COMPARABLE: [Compared; 2] = [
    Compared {
        file: Heights::FILE,
        height: HEIGHTS.sea_level_height.name,
        id: HEIGHTS.id.name,
        latitude: HEIGHTS.latitude.name,
        longitude: HEIGHTS.longitude.name,
        sigma: HEIGHTS.sigma.name,
        status: Some(HEIGHTS.status.name),
    },
    Compared {
        file: Stations::FILE,
        height: STATIONS.ellipsoidal_height.name,
        id: STATIONS.id.name,
        latitude: STATIONS.latitude.name,
        longitude: STATIONS.longitude.name,
        sigma: STATIONS.sigma_up.name,
        status: None,
    },
];

/// One row without its id. NaN stands for null.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Row {
    pub(super) place: LatLon,
    pub(super) height: f64,
    pub(super) sigma: f64,
    pub(super) status: Option<Status>,
}

/// Rows in file order.
pub(super) trait Rows {
    fn peek(&self) -> Option<(&str, Row)>;
    fn advance(&mut self) -> Result<()>;
}

pub(super) struct RunRows {
    path: PathBuf,
    compared: Compared,
    batches: ParquetRecordBatchReader,
    batch: Option<Batch>,
    row: usize,
}

struct Batch {
    ids: StringArray,
    numbers: [Float64Array; 4],
    statuses: Option<StringArray>,
}

impl RunRows {
    pub(super) fn open(run: &Path, compared: Compared) -> Result<Self> {
        let path = run.join(compared.file);
        let damaged = |error| Error::in_file(&path, error);
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).reading(&path)?).map_err(damaged)?;
        let wanted = [compared.id, compared.latitude, compared.longitude, compared.height, compared.sigma];
        let roots = wanted.into_iter().chain(compared.status).filter_map(|name| builder.schema().index_of(name).ok());
        let mask = ProjectionMask::roots(builder.parquet_schema(), roots);
        let batches = builder.with_projection(mask).with_batch_size(1 << 14).build().map_err(damaged)?;
        let mut rows = Self { path, compared, batches, batch: None, row: 0 };
        rows.next_batch()?;
        Ok(rows)
    }

    fn next_batch(&mut self) -> Result<()> {
        let batch = self.batches.next().transpose().map_err(|error| Error::in_file(&self.path, error))?;
        let lacking = || Error::in_file(&self.path, "it lacks the columns of Undula's results");
        self.batch = batch.map(|batch| Batch::of(&batch, self.compared).ok_or_else(lacking)).transpose()?;
        self.row = 0;
        Ok(())
    }
}

impl Batch {
    fn of(batch: &RecordBatch, compared: Compared) -> Option<Self> {
        let text = |name| batch.column_by_name(name)?.as_string_opt().cloned();
        let number = |name| batch.column_by_name(name)?.as_primitive_opt::<Float64Type>().cloned();
        let numbers = [
            number(compared.latitude)?,
            number(compared.longitude)?,
            number(compared.height)?,
            number(compared.sigma)?,
        ];
        Some(Self { ids: text(compared.id)?, numbers, statuses: compared.status.and_then(text) })
    }
}

impl Rows for RunRows {
    fn peek(&self) -> Option<(&str, Row)> {
        let (batch, row) = (self.batch.as_ref()?, self.row);
        let number = |column: &Float64Array| if column.is_valid(row) { column.value(row) } else { f64::NAN };
        let [latitude, longitude, height, sigma] = batch.numbers.each_ref().map(number);
        let status = batch.statuses.as_ref().and_then(|statuses| Status::named(statuses.value(row)));
        let place = LatLon::new(latitude, longitude);
        Some((batch.ids.value(row), Row { place, height, sigma, status }))
    }

    fn advance(&mut self) -> Result<()> {
        self.row += 1;
        if self.batch.as_ref().is_some_and(|batch| self.row >= batch.ids.len()) { self.next_batch() } else { Ok(()) }
    }
}

/// Rows that wait for their twin in the other run.
#[derive(Default)]
struct Waiting {
    rows: HashMap<String, VecDeque<(usize, Row)>>,
    arrivals: usize,
}

impl Waiting {
    fn push(&mut self, id: &str, row: Row) {
        self.rows.entry(id.to_owned()).or_default().push_back((self.arrivals, row));
        self.arrivals += 1;
    }

    fn pop(&mut self, id: &str) -> Option<Row> {
        let queue = self.rows.get_mut(id)?;
        let (_, row) = queue.pop_front()?;
        if queue.is_empty() {
            self.rows.remove(id);
        }
        Some(row)
    }

    fn in_order(&self) -> impl Iterator<Item = (&str, Row)> {
        let mut all: Vec<_> = self.rows.iter().flat_map(|(id, rows)| rows.iter().map(move |row| (id, row))).collect();
        all.sort_by_key(|(_, (arrival, _))| *arrival);
        all.into_iter().map(|(id, (_, row))| (id.as_str(), *row))
    }
}

/// Visits every id with its old and its new row. The n-th row of a repeated id pairs with the n-th.
///
/// Both runs are walked side by side, so only rows that are out of step are held in memory.
pub(super) fn pair_up(
    mut old: impl Rows,
    mut new: impl Rows,
    mut visit: impl FnMut(&str, Option<Row>, Option<Row>) -> Result<()>,
) -> Result<()> {
    let (mut old_waiting, mut new_waiting) = (Waiting::default(), Waiting::default());
    loop {
        let (was, is) = (old.peek(), new.peek());
        if let Some((id, row)) = was
            && let Some(twin) = new_waiting.pop(id)
        {
            visit(id, Some(row), Some(twin))?;
            old.advance()?;
        } else if let Some((id, row)) = is
            && let Some(twin) = old_waiting.pop(id)
        {
            visit(id, Some(twin), Some(row))?;
            new.advance()?;
        } else {
            match (was, is) {
                (None, None) => break,
                (Some((id, was)), Some((same, is))) if id == same => visit(id, Some(was), Some(is))?,
                _ => {
                    was.into_iter().for_each(|(id, row)| old_waiting.push(id, row));
                    is.into_iter().for_each(|(id, row)| new_waiting.push(id, row));
                }
            }
            old.advance()?;
            new.advance()?;
        }
    }
    old_waiting.in_order().try_for_each(|(id, row)| visit(id, Some(row), None))?;
    new_waiting.in_order().try_for_each(|(id, row)| visit(id, None, Some(row)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each letter is an id, and each row's height says how often that id came before.
    struct Letters<'a>(&'a str, usize);

    impl Rows for Letters<'_> {
        fn peek(&self) -> Option<(&str, Row)> {
            let id = self.0.get(self.1..=self.1)?;
            let height = self.0[..self.1].matches(id).count() as f64;
            Some((id, Row { place: LatLon::new(0.0, 0.0), height, sigma: 0.0, status: None }))
        }

        fn advance(&mut self) -> Result<()> {
            self.1 += 1;
            Ok(())
        }
    }

    #[test]
    fn every_pair_of_short_lists_is_matched_occurrence_by_occurrence() {
        let word = |code: usize| (0..4).map(|i| ["", "a", "b", "c"][code >> (2 * i) & 3]).collect::<String>();
        for (old, new) in (0..256).flat_map(|a| (0..256).map(move |b| (word(a), word(b)))) {
            let mut seen = Vec::new();
            let visit = |id: &str, was: Option<Row>, is: Option<Row>| {
                assert!(was.is_none() || is.is_none() || was == is, "{old} {new}");
                seen.push((id.to_owned(), was.is_some(), is.is_some()));
                Ok(())
            };
            pair_up(Letters(&old, 0), Letters(&new, 0), visit).unwrap();
            for id in ["a", "b", "c"] {
                let (was, is) = (old.matches(id).count(), new.matches(id).count());
                let count = |a, b| seen.iter().filter(|row| **row == (id.to_owned(), a, b)).count();
                let expected = (was.min(is), was.saturating_sub(is), is.saturating_sub(was));
                assert_eq!((count(true, true), count(true, false), count(false, true)), expected, "{old} {new}");
            }
        }
    }
}
