//! The first rows of a list, from which every guess is made.

use std::collections::BTreeMap;
use std::path::Path;

use super::cell::number::{self, Style};
use super::cell::{is_missing, is_numeric};
use crate::Error;
use crate::source::limits;

/// The most rows in a sample.
pub(super) const ROWS: usize = 1_000;
/// The most cells in a sample.
pub(super) const CELLS: usize = 100_000;

pub(super) struct Sample {
    pub(super) header: Option<Vec<String>>,
    /// The lines above the header.
    pub(super) titles: Vec<String>,
    /// The number of columns.
    pub(super) width: usize,
    /// Set if the rows have numbers beyond the header's names, so that the names may not be above their columns.
    pub(super) too_few_names: Option<Error>,
    /// Where the rows begin.
    pub(super) first_line: u64,
    /// Each with its line. A row may have more or fewer cells than the table has columns.
    pub(super) rows: Vec<(u64, Vec<String>)>,
}

impl Sample {
    /// One cell for each row.
    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |(_, cells)| cells.get(index).map_or("", |cell| &**cell))
    }

    /// The cells that hold something.
    pub(super) fn filled(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.column(index).filter(|cell| !is_missing(cell))
    }

    /// Whether most filled cells pass the test.
    pub(super) fn mostly(&self, index: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.filled(index).filter(|cell| test(cell)).count() > self.filled(index).count()
    }

    /// Whether two columns have the same cells.
    pub(super) fn same(&self, one: usize, other: usize) -> bool {
        self.column(one).eq(self.column(other))
    }

    /// What a column's numbers are like, if it holds numbers.
    pub(super) fn typical(&self, index: usize) -> Option<Typical> {
        let cells = self.filled(index).take(50);
        let numeric = 2 * cells.clone().filter(|cell| is_numeric(cell)).count() > cells.clone().count();
        let mark = number::Evidence::of(cells.clone()).mark().unwrap_or(Style::LENIENT.mark);
        let values = cells.filter_map(|cell| number::parse(cell, Style { mark, grouped: true }).ok());
        let middle = median(values.clone()).unwrap_or(f64::NAN);
        let spread = median(values.map(|value| (value - middle).abs())).unwrap_or(f64::NAN);
        numeric.then_some(Typical { middle, spread })
    }
}

/// The median of a column's numbers, and their median distance from it. Both are NaN for angles in parts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Typical {
    pub(super) middle: f64,
    spread: f64,
}

impl Typical {
    /// Whether a value is about as large as the column's, which a few rows show only roughly.
    pub(super) fn could_hold(self, value: f64) -> bool {
        self.middle.is_nan() || (value - self.middle).abs() <= (5.0 * self.spread).max(self.middle.abs() / 2.0)
    }

    /// Whether a value is unusual in this column, and nearer to the numbers of the `other`.
    pub(super) fn yields(self, value: f64, other: Self) -> bool {
        let distance = (value - self.middle).abs();
        distance > 5.0 * self.spread && (value - other.middle).abs() < distance / 2.0
    }
}

/// The commonest value, and of several the largest.
pub(super) fn mode(values: impl Iterator<Item = usize>) -> usize {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(value, _)| value)
}

/// The median of the values that are not NaN.
pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

pub(super) fn too_many_columns(file: &Path, count: usize) -> Error {
    Error::new(file, format!("{count} columns pass the limit of {}", limits::COLUMNS))
}
