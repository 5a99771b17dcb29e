//! Chunks of rows to columns of values, by a plan.
//!
//! A chunk of text goes to polars if it is `clean`, and is otherwise read with care, row by row. Both give the same
//! values, and both results pass the same checks.

mod careful;
mod clean;
mod doubts;
pub(super) mod field;
mod notes;
mod typed;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, RecordBatch, StringArray};
use undula_geodesy::doubt::Flags;

use super::Layout;
use super::cell::is_numeric;
use super::cell::name::Name;
use super::parquet::{self, ParquetRows};
use super::sample::Typical;
use super::text::{Dialect, TextRows, split};
use crate::{Error, Rejected, Result};
use field::{Field, Reading};
pub(super) use notes::Notes;

/// Distances from the Earth's centre that the allowed heights can have.
pub(super) const GEOCENTRIC_RADII: std::ops::RangeInclusive<f64> = 6_340e3..=6_480e3;

pub(super) enum Source {
    Text(Box<TextRows>),
    Parquet(Box<ParquetRows>),
}

impl Source {
    pub(super) fn next(&mut self) -> Result<Option<Chunk>> {
        Ok(match self {
            Self::Text(rows) => rows.next()?.map(|(text, first_line)| Chunk { body: Body::Text(text), first_line }),
            Self::Parquet(rows) => {
                rows.next()?.map(|(batch, first_line)| Chunk { body: Body::Typed(batch), first_line })
            }
        })
    }
}

/// Some rows of a list, read but not yet parsed.
#[derive(Debug)]
pub struct Chunk {
    body: Body,
    first_line: u64,
}

#[derive(Debug)]
enum Body {
    Text(String),
    Typed(RecordBatch),
}

/// Where the rows of a batch stood, so that a later stage can set one aside.
#[derive(Debug)]
pub struct RowOrigin {
    file: Arc<Path>,
    chunk: Chunk,
    pub(super) lines: Vec<u64>,
    line_starts: OnceLock<Vec<usize>>,
}

impl RowOrigin {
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
                text[starts[index]..starts[index + 1] - 1].to_owned()
            }
        }
    }
}

/// One field's values. An empty cell is NaN or null.
pub(super) enum Values {
    Numbers(Vec<f64>),
    Array(ArrayRef),
    Flags(Vec<Flags>),
}

impl Values {
    pub(super) fn texts(&self) -> Option<&StringArray> {
        match self {
            Self::Array(array) => array.as_string_opt(),
            Self::Numbers(_) | Self::Flags(_) => None,
        }
    }
}

/// A chunk's rows, the bad ones among them.
pub(super) struct Parsed {
    /// One for each field of the plan.
    pub(super) values: Vec<Values>,
    /// The first fault of each bad row, in order.
    pub(super) faults: Vec<(usize, Error)>,
    pub(super) origin: RowOrigin,
    /// Why the rest of the list cannot be read as its start was.
    pub(super) stop: Option<Error>,
}

impl Parsed {
    /// Takes the bad rows out.
    pub(super) fn set_aside(&mut self) -> Vec<Rejected> {
        if self.faults.is_empty() {
            return Vec::new();
        }
        let mut keep = vec![true; self.origin.lines.len()];
        self.faults.iter().for_each(|&(row, _)| keep[row] = false);
        let rejected = self.faults.drain(..).map(|(row, fault)| fault.reject(self.origin.text(row))).collect();
        retain(&mut self.origin.lines, &keep);
        for values in &mut self.values {
            match values {
                Values::Numbers(numbers) => retain(numbers, &keep),
                Values::Flags(flags) => retain(flags, &keep),
                Values::Array(array) => *array = filtered(array, &keep),
            }
        }
        rejected
    }
}

fn retain<T>(values: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    values.retain(|_| keep.next() == Some(&true));
}

fn filtered(array: &ArrayRef, keep: &[bool]) -> ArrayRef {
    // Arrow's kernels are built without optimisation, so the common case is done here.
    if let Some(texts) = array.as_string_opt::<i32>() {
        return Arc::new(
            texts.iter().zip(keep).filter_map(|(text, &keep)| keep.then_some(text)).collect::<StringArray>(),
        );
    }
    arrow::compute::filter(array, &BooleanArray::from(keep.to_vec())).expect("the mask is as long as the array")
}

/// What `careful`, `clean` and `typed` each make of a chunk.
struct Cells {
    lines: Vec<u64>,
    values: Vec<Values>,
    faults: Vec<(usize, Error)>,
}

/// How to get the wanted fields out of each row.
pub(super) struct Plan {
    pub(super) file: PathBuf,
    pub(super) fields: Vec<Field>,
    /// The first of three fields that are geocentric coordinates.
    pub(super) geocentric: Option<usize>,
    /// One for each column. None for a column of text.
    pub(super) typical: Vec<Option<Typical>>,
    /// None for Parquet.
    pub(super) dialect: Option<Dialect>,
    /// Whether the sample gives hope of clean chunks.
    pub(super) plain: bool,
    pub(super) notes: Notes,
}

impl Plan {
    pub(super) fn parse(&self, chunk: Chunk) -> Parsed {
        let first_line = chunk.first_line;
        let mut cells = match (&chunk.body, &self.dialect) {
            (Body::Text(text), Some(dialect)) => clean::parse(self, dialect, text, first_line)
                .unwrap_or_else(|| careful::parse(self, dialect, text, first_line)),
            (Body::Typed(batch), _) => typed::parse(self, batch, first_line),
            (Body::Text(_), None) => panic!("a chunk of one list was given to the parser of another"),
        };
        self.read_doubts(&mut cells);
        self.check(&mut cells);
        let Cells { lines, values, mut faults } = cells;
        faults.sort_by_key(|&(row, _)| row);
        faults.dedup_by_key(|&mut (row, _)| row);
        let origin = RowOrigin { file: self.file.as_path().into(), chunk, lines, line_starts: OnceLock::new() };
        let stop = faults.iter().find_map(|&(row, _)| self.second_header(&origin, row));
        Parsed { values, faults, origin, stop }
    }

    /// Where lists have been joined end to end, the later one's columns may have another order or other units.
    fn second_header(&self, origin: &RowOrigin, row: usize) -> Option<Error> {
        let (dialect, text) = (self.dialect.as_ref()?, origin.text(row));
        let cells = split::cells(&text, dialect.delimiter);
        let is_like = |a: &Name, b: &Name| a.key == b.key || a.meaning.is_some() && a.meaning == b.meaning;
        let shared_names = || {
            let own: Vec<_> =
                dialect.header.iter().take(64).map(|text| Name::new(text)).filter(Name::is_known).collect();
            cells
                .iter()
                .take(64)
                .map(|cell| Name::new(cell))
                .filter(|name| own.iter().any(|own| is_like(own, name)))
                .count()
        };
        let is_same =
            || cells.iter().map(|cell| cell.to_lowercase()).eq(dialect.header.iter().map(|name| name.to_lowercase()));
        let is_another = !cells.iter().any(|cell| is_numeric(cell)) && shared_names() >= 3 && !is_same();
        let error = || Error::new(&self.file, "this is a second header, and it differs from the first");
        is_another.then(|| error().at_line(origin.line(row)).with_help("split the file here"))
    }

    /// Finds the values that are missing or impossible, and brings longitudes into range.
    fn check(&self, Cells { lines, values, faults }: &mut Cells) {
        let mut known = vec![false; lines.len()];
        faults.iter().for_each(|&(row, _)| known[row] = true);
        let mut report = |row: usize, fault: &dyn Fn() -> Error| {
            if !std::mem::replace(&mut known[row], true) {
                faults.push((row, fault().at_line(lines[row])));
            }
        };
        for (field, values) in self.fields.iter().zip(values.iter_mut()) {
            match values {
                Values::Numbers(numbers) => {
                    for (row, &value) in numbers.iter().enumerate().filter(|&(_, &value)| !field.admits(value)) {
                        report(row, &|| field.refuse(&self.file, value));
                    }
                    field.normalise(numbers);
                }
                Values::Array(array) if field.required && array.null_count() > 0 && field.reading == Reading::Text => {
                    for row in (0..array.len()).filter(|&row| array.is_null(row)) {
                        report(row, &|| field.refuse(&self.file, f64::NAN));
                    }
                }
                Values::Array(_) | Values::Flags(_) => {}
            }
        }
        if let Some(first) = self.geocentric
            && let [Values::Numbers(x), Values::Numbers(y), Values::Numbers(z), ..] = &values[first..]
        {
            for row in 0..lines.len() {
                let radius = (x[row] * x[row] + y[row] * y[row] + z[row] * z[row]).sqrt();
                if !GEOCENTRIC_RADII.contains(&radius) && !radius.is_nan() {
                    let cause =
                        format!("x, y and z are {:.0} km from the Earth's centre, not near its surface", radius / 1e3);
                    report(row, &|| Error::new(&self.file, &cause));
                }
            }
        }
    }

    /// Adds what only the reading could show.
    pub(super) fn report(&self, source: &Source, layout: &mut Layout) {
        if let (Source::Text(rows), "text") = (source, &*layout.format) {
            rows.report(layout);
        }
        self.notes.report(&self.fields, layout);
    }
}
