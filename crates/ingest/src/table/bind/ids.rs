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
        Ok(self.add(self.text("id", column)))
    }

    fn first_column_could_be_id(&self) -> bool {
        let (slot, mut seen) = (&self.slots[0], BTreeSet::new());
        let label =
            |cell: &str| !cell.is_empty() && (cell.bytes().all(|byte| byte.is_ascii_digit()) || !is_numeric(cell));
        !slot.taken
            && !slot.told
            && !slot.name.is_known()
            && self.table.sample.column(0).all(|cell| label(cell) && seen.insert(cell))
    }
}
