//! The column that names each row.

use std::collections::BTreeSet;

use super::Binder;
use crate::Result;
use crate::table::cell::name::Meaning;
use crate::table::cell::{is_numeric, quoted};
use crate::table::rows::field::{Field, Reading};

impl Binder<'_> {
    /// Adds the id. Where rows need not be matched by it, the line number will do.
    pub(crate) fn id(&mut self, matched: bool) -> Result<usize> {
        let mut named = self.find(|name| matches!(name.meaning, Some(Meaning::Id(_))));
        let rank = |column: usize| match self.slots[column].name.meaning {
            Some(Meaning::Id(rank)) => rank,
            _ => usize::MAX,
        };
        named.sort_by_key(|&column| (!self.slots[column].told, rank(column)));
        let column = match named[..] {
            [only] => only,
            [best, ..] => {
                self.layout.choose(
                    "id",
                    quoted(self.label(best)),
                    "the likeliest name; --columns id=HEADER takes another",
                );
                best
            }
            [] if self.first_column_could_be_id() => {
                self.layout.choose("id", quoted(self.label(0)), "the first column, and no value in it repeats");
                0
            }
            [] if matched => return Err(self.missing("the id", "id")),
            [] => {
                self.layout.choose("id", "the line number", "no column holds ids");
                return Ok(self.add(Field { columns: Vec::new(), ..self.field("id", 0, Reading::LineNumber) }));
            }
        };
        let (field, slot) = (self.text("id", column), &self.slots[column]);
        // A column that only a further language makes the id passes through as well, unless it would be the id anyway.
        if slot.told
            || slot.name.basic_meaning.is_some()
            || column == 0 && self.first_column_has_labels()
            || self.needs_further_words()
        {
            return Ok(self.add(field));
        }
        self.fields.push(field);
        Ok(self.fields.len() - 1)
    }

    /// Whether a column that is read is known only to a further language.
    fn needs_further_words(&self) -> bool {
        self.slots.iter().any(|slot| slot.taken && slot.name.meaning != slot.name.basic_meaning)
    }

    fn first_column_could_be_id(&self) -> bool {
        let slot = &self.slots[0];
        !slot.taken && !slot.told && !slot.name.is_known() && self.first_column_has_labels()
    }

    fn first_column_has_labels(&self) -> bool {
        let label =
            |cell: &str| !cell.is_empty() && (cell.bytes().all(|byte| byte.is_ascii_digit()) || !is_numeric(cell));
        let mut seen = BTreeSet::new();
        self.table.sample.column(0).all(|cell| label(cell) && seen.insert(cell))
    }
}
