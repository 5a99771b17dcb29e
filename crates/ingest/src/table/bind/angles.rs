//! Columns of angles: in one cell or in several, decimal or packed.

use super::Binder;
use crate::Result;
use crate::table::Angles;
use crate::table::cell::angle::{self, Axis};
use crate::table::cell::name::Meaning;
use crate::table::cell::number::Style;
use crate::table::cell::quoted;
use crate::table::cell::unit::Unit;
use crate::table::rows::field::{Field, Range, Reading};

impl Binder<'_> {
    /// The latitude or the longitude, if the list has it.
    pub(super) fn coordinate(&mut self, axis: Axis) -> Result<Option<Field>> {
        let (name, letter, range) = match axis {
            Axis::Latitude => ("latitude", "b", Range::Latitude),
            Axis::Longitude => ("longitude", "l", Range::Longitude),
        };
        let mut named = self.meaning(Meaning::Angle(axis));
        // B and L, for Breite and Länge, count only as a pair.
        if named.is_empty() && ["b", "l"].iter().all(|letter| !self.find(|name| name.key == *letter).is_empty()) {
            named = self.find(|name| name.key == letter);
        }
        let Some(columns) = self.parts(&named, axis, name)? else { return Ok(None) };
        Ok(Some(Field { range, ..self.angle(name, columns, Some(axis)) }))
    }

    /// The columns of one angle in reading order: degrees, any minutes and seconds, and a hemisphere.
    fn parts(&mut self, named: &[usize], axis: Axis, name: &str) -> Result<Option<Vec<usize>>> {
        let sample = &self.table.sample;
        let slot = |column: usize| &self.slots[column].name;
        let whole = |column: usize| {
            sample.mostly(column, |cell| !cell.trim_end_matches(".0").contains(['.', ',']) && cell.chars().count() <= 6)
        };
        let letters = if axis == Axis::Latitude { ["N", "S"] } else { ["E", "W"] };
        let hemisphere = |column: usize| {
            sample.mostly(column, |cell| letters.iter().any(|letter| cell.eq_ignore_ascii_case(letter)))
        };

        let repeated = named.windows(2).all(|pair| pair[1] == pair[0] + 1 && slot(pair[0]).text == slot(pair[1]).text);
        if repeated && named.len() > 1 && (whole(named[0]) || hemisphere(named[1])) {
            return Ok(Some(named.to_vec()));
        }
        let place = |column: usize| match slot(column).unit {
            Some(Unit::Minutes | Unit::Length("m" | "mm", _)) => 1,
            Some(Unit::Seconds) => 2,
            Some(Unit::Length(..) | Unit::Feet) => 3,
            _ => 0,
        };
        let degrees = named.iter().copied().filter(|&column| place(column) == 0 && !hemisphere(column)).collect();
        let Some(degrees) = self.choose(degrees, name)? else { return Ok(None) };
        let free = |column: &usize| self.slots.get(*column).is_some_and(|slot| !slot.taken);
        let mut parts = vec![degrees];
        while parts.len() < 3 && whole(parts[parts.len() - 1]) {
            let by_name = named.iter().copied().find(|&column| place(column) == parts.len());
            let nameless = |&next: &usize| {
                slot(next).key.is_empty()
                    && (place(next) == parts.len() || slot(next).text.is_empty())
                    && sample.header.is_some()
                    && self.holds_numbers(next)
            };
            let Some(part) = by_name.or(Some(degrees + parts.len()).filter(free).filter(nameless)) else { break };
            parts.push(part);
        }
        let (first, last) = (parts.iter().min().unwrap_or(&degrees), parts.iter().max().unwrap_or(&degrees));
        let next = Some(last + 1).filter(free);
        let sixtieths =
            |&next: &usize| sample.mostly(next, |cell| cell.parse::<u8>().is_ok_and(|minutes| minutes < 60));
        let stray =
            next.filter(|next| parts.len() == 1 && whole(degrees) && slot(*next).meaning.is_none() && sixtieths(next));
        parts.extend([last + 1, first.wrapping_sub(1)].into_iter().filter(free).find(|&column| hemisphere(column)));
        if let Some(stray) = stray {
            let (own, stray) = (quoted(self.label(degrees)), quoted(self.label(stray)));
            self.layout.warn(format!(
                "{own} holds whole degrees; if {stray} holds its minutes, name it {name}_min with --columns"
            ));
        }
        Ok(Some(parts))
    }

    pub(crate) fn angle(&self, name: &str, columns: Vec<usize>, axis: Option<Axis>) -> Field {
        let (first, sample) = (&self.slots[columns[0]].name, &self.table.sample);
        let numbers = columns.iter().filter(|&&column| self.holds_numbers(column)).count();
        let packed =
            numbers <= 1 && (first.unit == Some(Unit::Packed) || self.table.options.angles == Some(Angles::Packed));
        let (unit, size) = match first.unit {
            _ if packed => ("DD.MMSS", 1.0),
            Some(Unit::Angle(symbol, degrees)) => (symbol, degrees),
            _ if numbers > 1 => ("degrees, in parts", 1.0),
            _ => ("degrees", 1.0),
        };
        // Under "Longitude (W)", a minus sign already says west.
        let reversed = first.reversed && !sample.mostly(columns[0], |cell| cell.starts_with(['-', '\u{2212}']));
        let (style, scale) = (Style { mark: self.mark, grouped: false }, if reversed { -size } else { size });
        let unit = Some(format!("{unit}{}", if reversed { ", negated" } else { "" }));
        let field = self.field(name, columns[0], Reading::Angle { style, scale, axis, packed });
        Field { unit, columns, ..field }
    }

    /// Warns where decimal degrees look like DD.MMSS, unless the user has said which they are.
    pub(super) fn doubt_decimal(&mut self, latitude: &Field, longitude: &Field) {
        let sample = &self.table.sample;
        let plain = |field: &Field| {
            field.plain_scale().is_some_and(|scale| scale.abs() == 1.0)
                && !sample.mostly(field.columns[0], |cell| cell.contains([' ', '°', ':', '\'']))
        };
        if self.table.options.angles.is_none()
            && plain(latitude)
            && plain(longitude)
            && angle::look_packed([self.series(latitude), self.series(longitude)].concat().into_iter())
        {
            self.layout.warn(
                "latitude and longitude are read as decimal degrees, but look packed as DD.MMSS, since their minutes \
                 and seconds stay under 60; give --angles packed, or --angles decimal",
            );
        }
    }
}
