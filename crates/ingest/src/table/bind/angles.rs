//! Columns of angles: in one cell or in several, decimal or packed.

use super::Binder;
use crate::Result;
use crate::table::Angles;
use crate::table::cell::angle::{self, Axis};
use crate::table::cell::name::Meaning;
use crate::table::cell::number::{self, Style};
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
        let field = Field { range, ..self.angle(name, columns, Some(axis)) };
        if self.slots[field.columns[0]].name.unit == Some(Unit::Sexagesimal) && self.taken_as_decimal(&field) {
            let error = self.error("the name promises degrees, minutes and seconds, and the cells are plain numbers");
            return Err(error
                .in_column(field.label)
                .with_help("give --angles packed for DD.MMSS, or --angles decimal"));
        }
        Ok(Some(field))
    }

    /// The columns of one angle in reading order: degrees, any minutes and seconds, and a hemisphere.
    fn parts(&mut self, named: &[usize], axis: Axis, name: &str) -> Result<Option<Vec<usize>>> {
        let same_name = |pair: &[usize]| pair[1] == pair[0] + 1 && self.label(pair[0]) == self.label(pair[1]);
        if let [first, second, ..] = *named
            && named.windows(2).all(same_name)
            && (self.is_whole(first) || self.is_hemisphere(first, axis) || self.is_hemisphere(second, axis))
        {
            return Ok(Some(named.to_vec()));
        }
        let is_degrees = |&column: &usize| self.place(column) == 0 && !self.is_hemisphere(column, axis);
        let Some(degrees) = self.choose(named.iter().copied().filter(is_degrees).collect(), name)? else {
            return Ok(None);
        };
        let free = |&column: &usize| self.slots.get(column).is_some_and(|slot| !slot.taken);
        let mut parts = vec![degrees];
        while let place @ (1 | 2) = parts.len()
            && self.is_whole(parts[place - 1])
        {
            // Named only by its unit, or standing under the same merged heading.
            let continues = |&next: &usize| match &self.slots[next].name {
                name if name.text.is_empty() => self.table.sample.header.is_some() && self.holds_numbers(next),
                name => name.key.is_empty() && self.place(next) == place,
            };
            let by_name = named.iter().copied().find(|&column| self.place(column) == place);
            let Some(part) = by_name.or(Some(degrees + place).filter(free).filter(continues)) else { break };
            parts.push(part);
        }
        let (before, after) =
            (degrees.min(parts[parts.len() - 1]).wrapping_sub(1), degrees.max(parts[parts.len() - 1]) + 1);
        let beside = [after, before].into_iter().filter(free).find(|&column| self.is_hemisphere(column, axis));
        let letter =
            beside.or_else(|| (0..self.slots.len()).filter(free).find(|&column| self.names_hemisphere(column, axis)));
        // O is east in German and Dutch, and west in French, Spanish and Portuguese.
        let is_o = |cell: &str| cell.eq_ignore_ascii_case("O");
        let has_o = |&column: &usize| {
            let cells = || self.table.sample.filled(column);
            cells().any(is_o) && cells().all(|cell| is_o(cell) || angle::hemisphere(cell).is_some())
        };
        if let Some(column) = Some(after).filter(|_| axis == Axis::Longitude).filter(free).filter(has_o) {
            let error = self.error("O beside a longitude is east in some languages, and west in others");
            return Err(error.in_column(self.label(column)).with_help("write E or W"));
        }
        let sixtieths =
            |cell: &str| cell.replace(',', ".").parse().is_ok_and(|value: f64| (0.0..60.0).contains(&value));
        let could_follow = parts.len() < 3 && self.is_whole(parts[parts.len() - 1]) && free(&after);
        if could_follow && self.slots[after].name.meaning.is_none() && self.table.sample.mostly(after, sixtieths) {
            let (stray, suffix) = (quoted(self.label(after)), ["min", "sec"][parts.len() - 1]);
            self.layout.warn(format!("{name} is in whole numbers; if {stray} continues it, name that {name}_{suffix}"));
        }
        Ok(Some(parts.into_iter().chain(letter).collect()))
    }

    /// 0 for degrees, 1 for minutes and 2 for seconds, by a column's unit. A length is none of them.
    fn place(&self, column: usize) -> usize {
        match self.slots[column].name.unit {
            Some(Unit::Minutes | Unit::Length("m" | "mm", _)) => 1,
            Some(Unit::Seconds) => 2,
            Some(Unit::Length(..) | Unit::Feet) => 3,
            _ => 0,
        }
    }

    fn is_whole(&self, column: usize) -> bool {
        let whole = |cell: &str| cell.chars().count() <= 6 && !cell.trim_end_matches(".0").contains(['.', ',']);
        self.table.sample.mostly(column, whole)
    }

    fn is_hemisphere(&self, column: usize, axis: Axis) -> bool {
        let letters = if axis == Axis::Latitude { ["N", "S"] } else { ["E", "W"] };
        self.table.sample.mostly(column, |cell| angle::hemisphere(cell).is_some_and(|own| letters.contains(&own)))
    }

    /// Away from its angle, a column of letters must say by its name that they are hemispheres, and not codes.
    fn names_hemisphere(&self, column: usize, axis: Axis) -> bool {
        let (stem, pairs) = match axis {
            Axis::Latitude => ("lat", ["ns", "sn", "northsouth"]),
            Axis::Longitude => ("lon", ["ew", "we", "eastwest"]),
        };
        let key = &*self.slots[column].name.key;
        let is_named =
            key.contains(stem) || key.contains("hemi") || pairs.contains(&key) || self.label(column).contains('/');
        is_named && self.is_hemisphere(column, axis)
    }

    /// Whether a field holds plain numbers that nobody has said to be decimal degrees.
    fn taken_as_decimal(&self, field: &Field) -> bool {
        self.table.options.angles.is_none()
            && field.plain_scale().is_some_and(|scale| scale.abs() == 1.0)
            && self.table.sample.mostly(field.columns[0], |cell| number::parse(cell, Style::LENIENT).is_ok())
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
        let values = || self.series(latitude).into_iter().chain(self.series(longitude));
        if self.taken_as_decimal(latitude) && self.taken_as_decimal(longitude) && angle::look_packed(values()) {
            self.layout.warn(
                "latitude and longitude are read as decimal degrees, but look packed as DD.MMSS, since their minutes \
                 and seconds stay under 60; give --angles packed, or --angles decimal",
            );
        }
    }
}
