//! The sigmas of heights, and the other columns that look like precisions.

use super::{Binder, Quantity};
use crate::Result;
use crate::table::HeightKind::{self, Ellipsoidal};
use crate::table::LengthUnit;
use crate::table::cell::name::Meaning;
use crate::table::cell::quoted;
use crate::table::cell::unit::Unit;
use crate::table::cell::vocabulary::Word;
use crate::table::rows::field::{Field, Range};

/// What a precision is of, by its name.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Height(HeightKind),
    Vertical,
    /// `sigma_h`, which is the height's to some and the horizontal one to others.
    Letter,
    /// The name gives no direction.
    Unstated,
    Spatial,
    Horizontal,
    /// The `sigma` of a table of heights, which is that of the result.
    Result,
    /// The name has a word that is not known.
    Other,
}

impl HeightKind {
    fn sigma_column(self) -> &'static str {
        if self == Ellipsoidal { "sigma_ellipsoidal" } else { "sigma_sea_level" }
    }
}

impl Binder<'_> {
    /// Adds the sigma of a height, if the list has it. `alone` says that it has no other height.
    pub(crate) fn sigma(&mut self, kind: HeightKind, height: Option<usize>, alone: bool) -> Result<Option<usize>> {
        let name = kind.sigma_column();
        let (lettered, spelled): (Vec<_>, Vec<_>) =
            self.measures(Meaning::Sigma(None), name).into_iter().partition(|&column| self.letter(column).is_some());
        // `sigma_h` is surely the height's only beside a height of that very letter.
        let own_letter = height.and_then(|height| self.letter(height));
        let by_letter = lettered.into_iter().filter(|&column| self.letter(column) == own_letter);
        let vague: Vec<usize> = if alone && !spelled.is_empty() { spelled } else { by_letter.collect() };
        let column = match (self.choose(self.meaning(Meaning::Sigma(Some(kind))), name)?, &vague[..]) {
            (Some(named), _) => named,
            (None, &[only]) => only,
            _ => return Ok(None),
        };
        let field = self.sigma_field(kind, column, height)?;
        Ok(Some(self.add(field)))
    }

    /// As [`Binder::sigma`], from a precision under any other name. Unless `of_gnss` says that the list's only measured
    /// height is that of GNSS, the name must say which height is meant.
    pub(crate) fn precision(
        &mut self,
        kind: HeightKind,
        height: Option<usize>,
        of_gnss: bool,
    ) -> Result<Option<usize>> {
        let all = self.precisions();
        let has_horizontal = all.iter().any(|&(_, subject)| subject == Subject::Horizontal);
        let ranks = [Subject::Height(kind), Subject::Vertical, Subject::Letter, Subject::Unstated, Subject::Spatial];
        let ranks = &ranks[..if !of_gnss {
            1
        } else if has_horizontal {
            3
        } else {
            5
        }];
        let Some(&best) = ranks.iter().find(|&&rank| all.iter().any(|&(_, subject)| subject == rank)) else {
            return Ok(None);
        };
        let mut columns: Vec<_> = all.iter().filter(|&&(_, subject)| subject == best).map(|pair| pair.0).collect();
        let first = columns[0];
        columns.retain(|&column| column == first || !self.table.sample.same(first, column));
        let Some(column) = self.choose(columns, kind.sigma_column())? else { return Ok(None) };

        let label = quoted(self.label(column));
        if self.stated_unit(column).is_none() && self.is_in_whole_numbers(column) {
            // u-blox's messages give it in millimetres.
            let is_ublox = self.slots[column].name.key == "vacc";
            self.slots[column].name.unit = is_ublox.then_some(Unit::Length("mm", 0.001));
            if is_ublox || self.table.options.height_unit.is_none() {
                let unit = if is_ublox { "millimetres" } else { "metres" };
                self.layout.warn(format!("{label} is in whole numbers, read as {unit}; add the unit to its name"));
            }
        }
        let is_plain = match best {
            Subject::Letter => has_horizontal,
            Subject::Unstated => self.slots[column].name.is("sigma"),
            other => other != Subject::Spatial,
        };
        if !is_plain {
            self.layout.warn(format!("{label} is taken to be the sigma of the height; --columns settles it"));
        }
        Ok(self.sigma_field(kind, column, height).ok().map(|field| self.consult(field)))
    }

    /// Names the precisions that are not used, except those which plainly say nothing more about a height.
    pub(crate) fn name_unused_precisions(&mut self, kinds: &[HeightKind]) {
        let used: Vec<_> =
            self.fields.iter().filter(|field| field.range == Range::Sigma).map(|f| f.columns[0]).collect();
        let has_vertical = used.iter().any(|&column| self.slots[column].name.says(Word::Up));
        let matters = |&(column, subject): &(usize, Subject)| match subject {
            _ if used.iter().any(|&used| self.table.sample.same(used, column)) => false,
            Subject::Horizontal | Subject::Spatial => used.is_empty(),
            Subject::Height(kind) => used.is_empty() || kinds.contains(&kind),
            Subject::Letter => !has_vertical,
            Subject::Result => kinds.contains(&HeightKind::SeaLevel),
            _ => true,
        };
        let unused = self.precisions().into_iter().filter(matters).map(|(column, _)| column);
        let unused: Vec<_> = unused.filter(|&column| self.holds_numbers(column)).collect();
        let names = kinds.iter().map(|kind| kind.sigma_column()).collect::<Vec<_>>().join(" or ");
        let is = if unused.len() == 1 { "is" } else { "are" };
        if !unused.is_empty() {
            let instead =
                used.first().map(|&used| format!(", and {} is", quoted(self.label(used)))).unwrap_or_default();
            let labels = self.listed(&unused, "and");
            self.layout.warn(format!("{labels} {is} not used{instead}: name the sigma of a height {names}"));
        }
    }

    fn sigma_field(&mut self, kind: HeightKind, column: usize, height: Option<usize>) -> Result<Field> {
        let field = self.measure(kind.sigma_column(), column, Quantity::Vertical(Range::Sigma))?;
        let height_in_metres =
            height.and_then(|height| self.stated_unit(height)).is_none_or(|unit| unit == LengthUnit::Metre.into());
        if !height_in_metres && self.stated_unit(column).is_none() && self.table.options.height_unit.is_none() {
            self.layout.warn(format!(
                "{} is read in metres though its height is not; add the unit to its name",
                quoted(&field.label)
            ));
        }
        Ok(Field { required: false, ..field })
    }

    /// The `h` or `H` that stands alone in a column's name.
    fn letter(&self, column: usize) -> Option<&str> {
        self.slots[column].name.text.split(|c: char| !c.is_alphanumeric()).find(|word| matches!(*word, "h" | "H"))
    }

    fn is_in_whole_numbers(&self, column: usize) -> bool {
        self.holds_numbers(column) && !self.table.sample.filled(column).any(|cell| cell.contains(['.', ',', 'e', 'E']))
    }

    /// The free columns that look like precisions. Those without a value so far count only if none has one.
    fn precisions(&self) -> Vec<(usize, Subject)> {
        let named = self.find(|_| true).into_iter().filter_map(|column| Some((column, self.subject(column)?)));
        let (filled, mut others): (Vec<_>, Vec<_>) = named.partition(|&(column, _)| self.holds_numbers(column));
        others.retain(|&(column, subject)| {
            matches!(subject, Subject::Height(_) | Subject::Vertical)
                && self.table.sample.filled(column).next().is_none()
        });
        if filled.is_empty() { others.into_iter().take(1).collect() } else { filled }
    }

    fn subject(&self, column: usize) -> Option<Subject> {
        use Word::*;
        let name = &self.slots[column].name;
        let any = |words: &[Word]| words.iter().any(|&word| name.says(word));
        let is_geocentric = self.geocentric.is_some();
        let vertical = any(&[Up, Height, Ellipsoidal, SeaLevel]) || any(&[Z]) && !is_geocentric;
        let horizontal = any(&[Horizontal, Latitude, Longitude, East, North]) || any(&[X, Y]) && !is_geocentric;
        let is_quality = any(&[Quality]) && (vertical || horizontal || any(&[Spatial]));
        let is_result = name.is("sigma") && self.slots.iter().any(|slot| slot.name.is("run_id"));
        let is_position = matches!(name.meaning, Some(meaning) if !matches!(meaning, Meaning::Sigma(_)));
        if !(any(&[Sigma, Precision, Error]) || is_quality) || is_position {
            return None;
        }
        // Whole numbers under a short or a vague name are more often classes or counts.
        let is_vague = is_quality || name.key.len() <= 3 || !vertical && !name.is("sigma");
        let is_class = is_vague && self.stated_unit(column).is_none() && self.is_in_whole_numbers(column);
        let is_height = |&other: &usize| matches!(self.slots[other].name.meaning, Some(Meaning::Height(_)));
        let letter = self.letter(column);
        let of_another_height =
            || self.find(|_| true).into_iter().filter(is_height).any(|other| self.letter(other) == letter);
        Some(match () {
            () if is_result => Subject::Result,
            () if horizontal => Subject::Horizontal,
            () if !name.is_understood || is_class || any(&[Error, Undulation, Antenna, Base, X, Y]) => Subject::Other,
            () if any(&[Spatial]) => Subject::Spatial,
            () if any(&[SeaLevel]) => Subject::Height(HeightKind::SeaLevel),
            () if any(&[Ellipsoidal]) || vertical && any(&[Frame]) => Subject::Height(HeightKind::Ellipsoidal),
            () if letter.is_some() && of_another_height() => Subject::Other,
            () if letter.is_some() || matches!(&*name.key, "sigmah" | "sdh" | "sh" | "stdh") => Subject::Letter,
            () if vertical => Subject::Vertical,
            () if any(&[Z]) => Subject::Other,
            () => Subject::Unstated,
        })
    }
}
