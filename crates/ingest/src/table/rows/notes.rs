//! What the lines show besides their values, gathered from all threads: each that is no row, and each doubt.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::field::Field;
use crate::table::Layout;
use crate::table::cell::quoted;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Note {
    /// A line that is no row, and what it is instead.
    NoRow(&'static str),
    /// A comment that would have been a good row.
    CommentedOut,
    /// A cell of this field, which its row can do without.
    NotUnderstood(usize),
    /// The last row may be cut short, for the reason that is noted.
    PossiblyCut,
}

struct Seen {
    count: u64,
    first_line: u64,
    first_text: String,
}

/// The notes of some lines.
#[derive(Default)]
pub(super) struct Tally(BTreeMap<Note, Seen>);

impl Tally {
    /// Lines must come in their order.
    pub(super) fn add(&mut self, note: Note, line: u64, text: &str) {
        self.0.entry(note).or_insert_with(|| Seen { count: 0, first_line: line, first_text: text.into() }).count += 1;
    }
}

/// The notes of a whole list.
#[derive(Default)]
pub(crate) struct Notes(Mutex<Tally>);

impl Notes {
    pub(super) fn add(&self, more: Tally) {
        let Tally(all) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for (note, more) in more.0 {
            let joined = match all.remove(&note) {
                Some(seen) if seen.first_line < more.first_line => Seen { count: seen.count + more.count, ..seen },
                seen => Seen { count: more.count + seen.map_or(0, |seen| seen.count), ..more },
            };
            all.insert(note, joined);
        }
    }

    pub(super) fn report(&self, fields: &[Field], layout: &mut Layout) {
        let (Tally(all), mut no_rows) = (&*self.0.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        for (note, Seen { count, first_line, first_text }) in all {
            let (lines, are) = match count {
                1 => (format!("line {first_line}"), "is"),
                _ => (format!("{count} lines from line {first_line} on"), "are"),
            };
            match *note {
                Note::NoRow(what) => no_rows.push((*count, format!("{what}: {lines}"))),
                Note::CommentedOut => {
                    layout.warn(format!(
                        "{lines} {are} commented out; if the mark is part of the id, give --comment none"
                    ));
                }
                Note::NotUnderstood(field) => {
                    let (label, name, cell) = (quoted(&fields[field].label), &fields[field].name, quoted(first_text));
                    layout.warn(format!("{label} is read as {name}, but is not understood on {lines}, as in {cell}"));
                }
                Note::PossiblyCut => layout.warn(format!("the file may be cut short on {lines}: {first_text}")),
            }
        }
        if !no_rows.is_empty() {
            let (counts, kinds): (Vec<u64>, Vec<String>) = no_rows.into_iter().unzip();
            layout.choose("other-lines", counts.iter().sum::<u64>(), kinds.join("; "));
        }
    }
}
