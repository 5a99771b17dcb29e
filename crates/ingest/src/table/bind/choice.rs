//! One column among several, and what is said where there is none or more than one.

use super::{Binder, Slot};
use crate::table::cell::name::Meaning;
use crate::table::cell::vocabulary::Word;
use crate::table::cell::{excerpt, quoted};
use crate::{Error, Result};

/// The most columns that a message lists.
const LISTED: usize = 30;
/// The Jaro-Winkler similarity from which a name may be a misspelling.
const ALIKE: f64 = 0.85;

impl Binder<'_> {
    /// The one of `columns` that is to be read as `name`: the user's choice, or the one so named, or the only one.
    pub(crate) fn choose(&mut self, mut columns: Vec<usize>, name: &str) -> Result<Option<usize>> {
        if columns.iter().any(|&column| self.slots[column].told) {
            columns.retain(|&column| self.slots[column].told);
        }
        let is_qualified = |slot: &Slot| {
            matches!(slot.name.meaning, Some(Meaning::Angle(_) | Meaning::Height(_)))
                && (slot.name.says(Word::Local) || slot.name.says(Word::Antenna))
        };
        let (exact, others): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&column| self.slots[column].name.is(name));
        match (&columns[..], &exact[..]) {
            ([] | [_], _) => Ok(columns.first().copied()),
            (_, &[only]) if !is_qualified(&self.slots[only]) => {
                self.name_rivals(only, &others, name);
                Ok(Some(only))
            }
            _ => Err(self.ambiguous(&columns, name, "")),
        }
    }

    /// Warns of the `rivals` that hold other values than the `chosen` column.
    pub(super) fn name_rivals(&mut self, chosen: usize, rivals: &[usize], name: &str) {
        let sample = &self.table.sample;
        let differs = |&rival: &usize| sample.filled(rival).next().is_some() && !sample.same(chosen, rival);
        let rivals: Vec<usize> = rivals.iter().copied().filter(differs).collect();
        if !rivals.is_empty() {
            let (chosen, rivals) = (quoted(self.label(chosen)), self.listed(&rivals, "or"));
            self.layout
                .warn(format!("{chosen} is read as {name}, and not {rivals}; --columns {name}=HEADER settles it"));
        }
    }

    /// The error for several columns that could each be `name`.
    pub(super) fn ambiguous(&self, columns: &[usize], name: &str, why: &str) -> Error {
        let labels: Vec<&str> = columns.iter().take(LISTED).map(|&column| self.label(column)).collect();
        let help = if (1..labels.len()).any(|at| labels[..at].contains(&labels[at])) {
            "rename one, or name all the columns in order with --columns".into()
        } else {
            format!("say which with {}", self.offers(columns, name))
        };
        let each = if columns.len() == 2 { "both" } else { "each of" };
        self.error(format!("{each} {} could be {name}{why}", self.listed(columns, "and"))).with_help(help)
    }

    /// The error for a column that the list lacks.
    pub(crate) fn missing(&self, what: &str, name: &str) -> Error {
        let labels: Vec<String> = self.slots.iter().take(LISTED).map(|slot| excerpt(&slot.label)).collect();
        let wanted = name.replace('_', "");
        let alike = self.find(|own| own.meaning.is_none() && strsim::jaro_winkler(&own.key, &wanted) >= ALIKE);
        let help = match alike[..] {
            [] => format!("name it with --columns {name}=HEADER, or name all the columns in order with --columns"),
            _ => format!("if it is {}, give {}", self.listed(&alike, "or"), self.offers(&alike, name)),
        };
        let unknown = if self.unknown_numbers().is_empty() { "" } else { "the header was not understood: " };
        self.error(format!("{unknown}there is no column for {what} among {}", labels.join(", "))).with_help(help)
    }

    /// The free columns of numbers whose names say nothing.
    pub(crate) fn unknown_numbers(&self) -> Vec<usize> {
        let is_precision =
            |column: usize| [Word::Sigma, Word::Precision].iter().any(|&word| self.slots[column].name.says(word));
        let unknown = self.find(|name| !name.is_known()).into_iter();
        unknown.filter(|&column| self.holds_numbers(column) && !is_precision(column)).collect()
    }

    /// The names of columns, in quotes. One that occurs twice gets its place too.
    pub(crate) fn listed(&self, columns: &[usize], conjunction: &str) -> String {
        let shown = |&column: &usize| match quoted(self.label(column)) {
            label if self.slots.iter().filter(|slot| slot.label == self.label(column)).count() == 1 => label,
            label => format!("{label} (column {})", column + 1),
        };
        let mut labels: Vec<String> = columns.iter().take(LISTED).map(shown).collect();
        let last = labels.pop().unwrap_or_default();
        if labels.is_empty() { last } else { format!("{} {conjunction} {last}", labels.join(", ")) }
    }

    fn offers(&self, columns: &[usize], name: &str) -> String {
        let offer = |&column: &usize| format!("--columns \"{name}={}\"", excerpt(self.label(column)));
        columns.iter().take(LISTED).map(offer).collect::<Vec<_>>().join(" or ")
    }
}
