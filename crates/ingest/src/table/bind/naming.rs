//! Which names the columns go by: the header's, or those of `--columns`.
//!
//! One command reads several lists, so a value of `--columns` that names no file must find its own:
//! `NAME=HEADER` applies wherever there is such a header, and a list of names to a file that needs it or that it fits.

use std::cmp::Reverse;

use super::{Binder, Slot};
use crate::Result;
use crate::table::cell::name::{Meaning, Name};
use crate::table::cell::vocabulary::Word;
use crate::table::cell::{angle, excerpt, quoted};
use crate::table::layout::AS_TOLD;
use crate::table::options::ColumnList;
use crate::table::rows::field::Reading;

/// The names that leave a column out.
const LEFT_OUT: [&str; 4] = ["", "-", "_", "skip"];

/// Runs `bind` under the right names.
pub(super) fn attempt<'t, T>(start: &Binder<'t>, bind: impl Fn(&mut Binder) -> Result<T>) -> Result<(Binder<'t>, T)> {
    let table = start.table;
    let (renames, lists): (Vec<_>, Vec<_>) = table.options.columns_for(&table.file).into_iter().partition(is_rename);
    let run = |mut binder: Binder<'t>| {
        for rename in &renames {
            binder.rename(rename)?;
        }
        in_fewest_words(binder, &bind)
    };
    let width = table.sample.width;
    // Of several, the one that fits; failing that, the longest that is not too long.
    let best = lists.iter().rev().max_by_key(|list| (list.names.len() <= width).then_some(list.names.len()));
    let by_header = || match (&table.sample.header, &table.sample.too_few_names) {
        (None, _) => Err(start.no_header()),
        (_, Some(fault)) => Err(fault.clone()),
        _ => run(start.clone()),
    };
    let Some(list) = best else { return by_header() };
    let in_order = run(start.named_in_order(list));
    if table.sample.header.is_none() || table.sample.too_few_names.is_some() || list.scoped {
        return in_order;
    }
    match by_header() {
        Ok((mut binder, bound)) if in_order.is_err() || list.names.len() != width || binder.geocentric.is_some() => {
            binder.layout.choose("columns", "by the header", "it suffices, and --columns does not fit this list");
            Ok((binder, bound))
        }
        _ => start.contradiction(list).map_or(in_order, Err),
    }
}

/// Binds by the basic vocabulary, unless the full one reads more columns, or as many with fewer doubts.
fn in_fewest_words<'t, T>(full: Binder<'t>, bind: impl Fn(&mut Binder) -> Result<T>) -> Result<(Binder<'t>, T)> {
    let run = |mut binder: Binder<'t>| bind(&mut binder).map(|bound| (binder, bound));
    if full.slots.iter().all(|slot| slot.told || slot.name.meaning == slot.name.basic_meaning) {
        return run(full);
    }
    let mut basic = full.clone();
    basic.slots.iter_mut().filter(|slot| !slot.told).for_each(|slot| slot.name.meaning = slot.name.basic_meaning);
    let merit = |binder: &Binder| {
        let read = binder.fields.iter().filter(|field| field.reading != Reading::Kept && !field.columns.is_empty());
        (read.count(), Reverse(binder.layout.warnings.len()))
    };
    match (run(basic), run(full)) {
        (Ok(basic), Ok(full)) if merit(&full.0) > merit(&basic.0) => Ok(full),
        (basic, full) => basic.or(full),
    }
}

fn is_rename(list: &ColumnList) -> bool {
    list.names.iter().any(|name| name.contains('='))
}

impl Binder<'_> {
    fn call(&mut self, column: usize, text: &str) {
        let slot = &mut self.slots[column];
        let mut name = Name::new(text);
        name.unit = name.unit.or(slot.name.unit);
        if name.sigmas == 1.0 && name.says(Word::Sigma) {
            name.sigmas = slot.name.sigmas;
        }
        let label = if slot.name.text.is_empty() && !text.is_empty() { text.to_owned() } else { slot.label.clone() };
        *slot = Slot { label, name, told: true, taken: LEFT_OUT.contains(&text) };
    }

    /// Names the column that a header stands for. Several may be the parts of one angle, copies, or all left out.
    fn call_one(&mut self, columns: &[usize], text: &str) -> Result<()> {
        let is_angle = matches!(Name::new(text).meaning, Some(Meaning::Angle(_)));
        let in_a_row =
            columns.windows(2).all(|pair| pair[1] == pair[0] + 1 && self.label(pair[0]) == self.label(pair[1]));
        if is_angle && in_a_row || LEFT_OUT.contains(&text) {
            columns.iter().for_each(|&column| self.call(column, text));
        } else if columns.iter().all(|&column| self.table.sample.same(columns[0], column)) {
            self.call(columns[0], text);
        } else {
            return Err(self.ambiguous(columns, text, ""));
        }
        Ok(())
    }

    fn named_in_order(&self, list: &ColumnList) -> Self {
        let mut binder = self.clone();
        let spread = self.table.sample.rows.first().and_then(|(_, row)| angle::spread(&list.names, row));
        for (column, name) in spread.as_ref().unwrap_or(&list.names).iter().enumerate().take(self.slots.len()) {
            binder.call(column, name);
        }
        binder.layout.choose("columns", list.names.join(","), AS_TOLD);
        binder
    }

    fn rename(&mut self, list: &ColumnList) -> Result<()> {
        for entry in &list.names {
            let Some((left, right)) = entry.split_once('=').map(|(left, right)| (left.trim(), right.trim())) else {
                let cause = format!("--columns mixes NAME=HEADER with the plain name {}", quoted(entry));
                return Err(self.error(cause).with_help("give the two kinds in separate --columns"));
            };
            let all = |test: &dyn Fn(&Slot) -> bool| {
                let found: Vec<usize> = (0..self.slots.len()).filter(|&column| test(&self.slots[column])).collect();
                Some(found).filter(|found| !found.is_empty())
            };
            let exact = |header: &str| all(&|slot| slot.label == header);
            let loose = |header: &str| all(&|slot| !slot.name.key.is_empty() && slot.name.is(header));
            // `HEADER=NAME` is taken too, where it can only mean that.
            let definite =
                |name: &str| Name::new(name).is_known() && Name::new(name).meaning != Some(Meaning::Height(None));
            let reversed = || exact(left).filter(|_| definite(right) && !definite(left)).map(|column| (column, right));
            match exact(right).or_else(|| loose(right)).map(|column| (column, left)).or_else(reversed) {
                Some((columns, name)) => self.call_one(&columns, name)?,
                None if list.scoped => {
                    return Err(self.error(format!("--columns names {}, which is not in the header", quoted(right))));
                }
                None => {}
            }
        }
        Ok(())
    }

    /// The error for a list of names that gives a column another meaning than its header plainly has.
    fn contradiction(&self, list: &ColumnList) -> Option<crate::Error> {
        use Meaning::{Angle, Easting, Height, Northing};
        let plain = |meaning: Option<Meaning>| {
            meaning.filter(|meaning| matches!(meaning, Angle(_) | Easting | Northing | Height(Some(_))))
        };
        let differs = |(slot, name): &(&Slot, &&str)| {
            plain(slot.name.meaning).zip(plain(Name::new(name).meaning)).is_some_and(|(header, told)| header != told)
        };
        let (slot, name) = self.slots.iter().zip(&list.names).find(differs)?;
        let file = self.table.file.file_name().unwrap_or_default().to_string_lossy();
        let help = format!(
            "to overrule the header give --columns \"{file}:{}\"; if another list is meant, name that",
            list.names.join(",")
        );
        Some(
            self.error(format!("--columns calls {name} what the header calls {}", quoted(&slot.label))).with_help(help),
        )
    }

    fn no_header(&self) -> crate::Error {
        let sample = &self.table.sample;
        let first = sample.rows.first().map(|(_, cells)| excerpt(&cells.join(" | "))).unwrap_or_default();
        self.error(format!("the list has no header, so its columns have no names: {first}"))
            .at_line(sample.first_line)
            .with_help(
                "name them in order with --columns, as in --columns id,latitude,longitude,ellipsoidal_height \
                 or --columns id,easting,northing,ellipsoidal_height; - skips a column",
            )
    }
}
