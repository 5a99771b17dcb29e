//! Chunks of rows to columns of values, by a plan.
//!
//! A chunk of text goes to polars if it is `clean`, and is otherwise read with care, row by row. Both give the same
//! values, and both results pass the same checks.

mod careful;
mod clean;
mod consulted;
mod cut;
pub(super) mod field;
mod notes;
mod origin;
mod typed;

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, RecordBatch, StringArray};
use undula_geodesy::doubt::Flags;

use super::Layout;
use super::cell::is_numeric;
use super::cell::name::Name;
use super::parquet::ParquetRows;
use super::sample::Typical;
use super::text::{Dialect, Lines, TextRows, split};
use crate::source::Stamp;
use crate::{Error, Rejected, Result};
use cut::Cut;
use field::{Field, Reading};
pub(super) use notes::Notes;
use notes::{Note, Tally};
pub use origin::RowOrigin;

/// Distances from the Earth's centre that the allowed heights can have.
pub(super) const GEOCENTRIC_RADII: std::ops::RangeInclusive<f64> = 6_340e3..=6_480e3;

pub(super) enum Source {
    Text(Box<TextRows>),
    Parquet(Box<ParquetRows>),
}

impl Source {
    /// The next rows. The end is an error if the file is no longer as its `stamp` has it.
    pub(super) fn next(&mut self, stamp: Option<&Stamp>) -> Result<Option<Chunk>> {
        let chunk = match self {
            Self::Text(rows) => rows.next().map(|lines| {
                lines.map(|Lines { text, first_line, unended }| Chunk { body: Body::Text(text), first_line, unended })
            }),
            Self::Parquet(rows) => rows.next().map(|batch| {
                batch.map(|(batch, first_line)| Chunk { body: Body::Typed(batch), first_line, unended: None })
            }),
        };
        match (stamp, &chunk) {
            (Some(stamp), Ok(None) | Err(_)) => stamp.check().and(chunk),
            _ => chunk,
        }
    }
}

/// Some rows of a list, read but not yet parsed.
#[derive(Debug)]
pub struct Chunk {
    body: Body,
    first_line: u64,
    /// As [`Lines::unended`].
    unended: Option<String>,
}

#[derive(Debug)]
enum Body {
    Text(String),
    Typed(RecordBatch),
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
    /// The last row of the file, if it is bad because it looks cut short.
    pub(super) cut: Option<usize>,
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
#[derive(Default)]
struct Cells {
    lines: Vec<u64>,
    /// The first line and the last of each row that has several.
    spans: Vec<(u64, u64)>,
    notes: Tally,
    values: Vec<Values>,
    faults: Vec<(usize, Error)>,
}

/// How to get the wanted fields out of each row.
pub(super) struct Plan {
    pub(super) file: PathBuf,
    pub(super) fields: Vec<Field>,
    /// The first of three fields that are geocentric coordinates.
    pub(super) geocentric: Option<usize>,
    /// Doubts about every row.
    pub(super) flags_of_all: Flags,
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
        self.read_consulted(&mut cells);
        self.check(&mut cells);
        let cut = self.check_end(&chunk, &mut cells);
        let Cells { lines, spans, notes, values, mut faults } = cells;
        self.notes.add(notes);
        faults.sort_by_key(|&(row, _)| row);
        faults.dedup_by_key(|&mut (row, _)| row);
        let origin = RowOrigin::new(&self.file, chunk, lines, spans);
        let stop = faults.iter().find_map(|&(row, _)| self.second_header(&origin, row));
        Parsed { values, faults, origin, cut, stop }
    }

    /// Makes the last row of a file without a final line end a bad one if it looks cut short, and gives its index.
    fn check_end(&self, chunk: &Chunk, cells: &mut Cells) -> Option<usize> {
        let (Body::Text(text), Some(end)) = (&chunk.body, &chunk.unended) else { return None };
        let line = chunk.first_line + split::count(b'\n', text) as u64 - 1;
        if cells.lines.last() != Some(&line) {
            if end.ends_with("\0\n") {
                cells.notes.add(Note::PossiblyCut, line, "it ends in zero bytes");
            }
            return None;
        }
        let (row, (cut, sign)) = (cells.lines.len() - 1, cut::judge(self, self.dialect.as_ref()?, end)?);
        if cut == Cut::Possible && cells.faults.iter().all(|&(bad, _)| bad != row) {
            cells.notes.add(Note::PossiblyCut, line, &format!("no line end follows, and {sign}"));
        }
        (cut == Cut::Likely).then(|| {
            let fault = Error::new(&self.file, format!("the file looks cut short: no line end follows, and {sign}"));
            cells.faults.retain(|&(bad, _)| bad != row);
            cells.faults.push((row, fault.at_line(line).with_help("copy it again, or end the line if it is whole")));
            row
        })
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
    fn check(&self, Cells { lines, values, faults, .. }: &mut Cells) {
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
                    for (row, value) in numbers.iter_mut().enumerate().filter(|(_, value)| !field.admits(**value)) {
                        if !field.required && field.is_no_data(*value) {
                            *value = f64::NAN;
                        } else {
                            report(row, &|| field.refuse(&self.file, *value));
                        }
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
