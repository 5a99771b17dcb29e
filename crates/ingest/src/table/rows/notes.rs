//! What the rows show that deserves a warning, gathered from all threads.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::field::Field;
use crate::table::Layout;
use crate::table::cell::quoted;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Note {
    /// A comment that would have been a good row.
    CommentedOut,
    /// A cell of this field, which its row can do without.
    NotUnderstood(usize),
}

struct Seen {
    count: u64,
    first_line: u64,
    first_cell: String,
}

#[derive(Default)]
pub(crate) struct Notes(Mutex<BTreeMap<Note, Seen>>);

impl Notes {
    pub(super) fn add(&self, note: Note, line: u64, cell: &str) {
        let mut notes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let seen = notes.entry(note).or_insert(Seen { count: 0, first_line: u64::MAX, first_cell: String::new() });
        seen.count += 1;
        if line < seen.first_line {
            (seen.first_line, seen.first_cell) = (line, quoted(cell));
        }
    }

    pub(super) fn report(&self, fields: &[Field], layout: &mut Layout) {
        for (note, Seen { count, first_line, first_cell }) in &*self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            let (lines, are) = match count {
                1 => (format!("line {first_line}"), "is"),
                _ => (format!("{count} lines from line {first_line} on"), "are"),
            };
            layout.warn(match *note {
                Note::CommentedOut => {
                    format!("{lines} {are} commented out; if the mark is part of the id, give --comment none")
                }
                Note::NotUnderstood(field) => {
                    let (label, name) = (quoted(&fields[field].label), &fields[field].name);
                    format!("{label} is read as {name}, but is not understood on {lines}, as in {first_cell}")
                }
            });
        }
    }
}
