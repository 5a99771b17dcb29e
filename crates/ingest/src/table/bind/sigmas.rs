//! The sigmas of heights.

use super::{Binder, Quantity};
use crate::Result;
use crate::table::HeightKind::{self, Ellipsoidal};
use crate::table::LengthUnit;
use crate::table::cell::name::Meaning;
use crate::table::cell::quoted;
use crate::table::rows::field::{Field, Range};

impl Binder<'_> {
    /// Adds the sigma of a height, if the list has it. `alone` says that it has no other height.
    pub(crate) fn sigma(&mut self, kind: HeightKind, height: Option<usize>, alone: bool) -> Result<Option<usize>> {
        let name = if kind == Ellipsoidal { "sigma_ellipsoidal" } else { "sigma_sea_level" };
        let letter = |column: usize| {
            self.slots[column].name.text.split(|c: char| !c.is_alphanumeric()).find(|word| matches!(*word, "h" | "H"))
        };
        let (lettered, spelled): (Vec<_>, Vec<_>) =
            self.measures(Meaning::Sigma(None), name).into_iter().partition(|&column| letter(column).is_some());
        // `sigma_h` often means horizontal, so it counts only beside a height of that very letter.
        let by_letter = lettered.into_iter().filter(|&column| letter(column) == height.and_then(letter));
        let vague: Vec<usize> = if alone && !spelled.is_empty() { spelled } else { by_letter.collect() };
        let column = match (self.choose(self.meaning(Meaning::Sigma(Some(kind))), name)?, &vague[..]) {
            (Some(named), _) => named,
            (None, &[only]) => only,
            _ => return Ok(None),
        };
        let field = self.measure(name, column, Quantity::Vertical(Range::Sigma))?;
        let height_in_metres =
            height.and_then(|height| self.stated_unit(height)).is_none_or(|unit| unit == LengthUnit::Metre.into());
        if !height_in_metres && self.stated_unit(column).is_none() && self.table.options.height_unit.is_none() {
            self.layout.warn(format!(
                "{} is read in metres though its height is not; add the unit to its name",
                quoted(&field.label)
            ));
        }
        Ok(Some(self.add(Field { required: false, ..field })))
    }
}
