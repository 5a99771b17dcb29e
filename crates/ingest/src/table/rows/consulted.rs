//! Columns that a row can do without: flags, the status of its solution, and a precision.

use arrow::array::StringArray;
use undula_geodesy::doubt::Flags;

use super::field::{Field, Reading};
use super::notes::Note;
use super::{Cells, Plan, Values};
use crate::Error;
use crate::table::cell::doubts::Notation;
use crate::table::cell::{quoted, trim};

/// A column of doubts has few distinct cells, so this many are remembered rather than read again.
const REMEMBERED: usize = 32;

impl Plan {
    /// Turns the text of each consulted field into its flags or its numbers.
    pub(super) fn read_consulted(&self, Cells { lines, values, faults, notes, .. }: &mut Cells) {
        for (index, (field, values)) in self.fields.iter().zip(values).enumerate().filter(|(_, pair)| pair.0.consulted)
        {
            let strange = |row: usize, cell: &str| {
                if field.reading != Reading::Doubts(Notation::OwnFlags) {
                    return notes.add(Note::NotUnderstood(index), lines[row], cell);
                }
                let cause = format!("{} holds a flag that this version of Undula does not know", quoted(cell));
                let fault = Error::new(&self.file, cause).at_line(lines[row]).in_column(&field.label);
                faults.push((row, fault.with_help("read the file with the version that wrote it")));
            };
            match (field.reading, values.texts()) {
                (Reading::Doubts(notation), Some(cells)) => *values = Values::Flags(flags(cells, notation, strange)),
                _ if field.is_numeric() => *values = Values::Numbers(self.precisions(field, values, strange)),
                _ => {}
            }
        }
    }

    /// Field software writes a zero for a point that was keyed in, so that is no value.
    fn precisions(&self, field: &Field, values: &Values, mut strange: impl FnMut(usize, &str)) -> Vec<f64> {
        let mut sound = |row: usize, value: Option<f64>, cell: &dyn Fn() -> String| match value {
            Some(value) if value == 0.0 || field.is_no_data(value) => f64::NAN,
            Some(value) if field.admits(value) => value,
            _ => {
                strange(row, &cell());
                f64::NAN
            }
        };
        if let Values::Numbers(numbers) = values {
            return numbers
                .iter()
                .enumerate()
                .map(|(row, &value)| sound(row, Some(value), &|| value.to_string()))
                .collect();
        }
        let cells = values.texts().into_iter().flatten().map(|cell| trim(cell.unwrap_or("")));
        cells
            .enumerate()
            .map(|(row, cell)| sound(row, field.number(&self.file, |_| cell).ok(), &|| cell.into()))
            .collect()
    }
}

fn flags(cells: &StringArray, notation: Notation, mut strange: impl FnMut(usize, &str)) -> Vec<Flags> {
    let mut remembered = vec![("", (Flags::NONE, true))];
    let read = |(row, cell): (usize, Option<_>)| {
        let cell = cell.unwrap_or("");
        let known = remembered.iter().find(|(seen, _)| *seen == cell).map(|&(_, reading)| reading);
        let (flags, understood) = known.unwrap_or_else(|| notation.read(trim(cell)));
        if known.is_none() && remembered.len() < REMEMBERED {
            remembered.push((cell, (flags, understood)));
        }
        if !understood {
            strange(row, cell);
        }
        flags
    };
    cells.iter().enumerate().map(read).collect()
}
