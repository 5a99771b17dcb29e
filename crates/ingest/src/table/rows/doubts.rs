//! Columns of text to flags.

use arrow::array::StringArray;
use undula_geodesy::doubt::Flags;

use super::notes::Note;
use super::{Cells, Plan, Values};
use crate::Error;
use crate::table::cell::doubts::Notation;
use crate::table::cell::{quoted, trim};
use crate::table::rows::field::Reading;

/// A column of doubts has few distinct cells, so this many are remembered rather than read again.
const REMEMBERED: usize = 32;

impl Plan {
    /// Turns the text of each field of doubts into its flags.
    pub(super) fn read_doubts(&self, Cells { lines, values, faults }: &mut Cells) {
        for (index, (field, values)) in self.fields.iter().zip(values).enumerate() {
            let (Reading::Doubts(notation), Some(cells)) = (field.reading, values.texts()) else { continue };
            let strange = |row: usize, cell: &str| {
                if notation != Notation::OwnFlags {
                    return self.notes.add(Note::NotUnderstood(index), lines[row], cell);
                }
                let cause = format!("{} holds a flag that this version of Undula does not know", quoted(cell));
                let fault = Error::new(&self.file, cause).at_line(lines[row]).in_column(&field.label);
                faults.push((row, fault.with_help("read the file with the version that wrote it")));
            };
            *values = Values::Flags(flags(cells, notation, strange));
        }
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
