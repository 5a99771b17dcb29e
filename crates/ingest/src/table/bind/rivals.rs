//! Other columns, and words in its own name, that put the chosen height in doubt.

use undula_geodesy::doubt::Flag;

use super::Binder;
use crate::Result;
use crate::table::HeightKind;
use crate::table::cell::name::{Meaning, Name};
use crate::table::cell::quoted;
use crate::table::cell::vocabulary::Word;
use crate::table::sample::median;

/// No pole or tripod is longer, in metres.
const TALLEST_SETUP: f64 = 10.0;
/// Heights that are rounded to centimetres agree within this, in metres.
const ROUNDING: f64 = 0.011;
/// The most columns that are compared with the height.
const MOST_RIVALS: usize = 16;

impl Binder<'_> {
    /// Stops if the list has the ground's height beside this one, and names what else could change it.
    pub(super) fn weigh_rivals(&mut self, kind: HeightKind, column: usize) -> Result<()> {
        if self.slots[column].told {
            return Ok(());
        }
        let heights = self.sampled_heights(column)?;
        let size = |values: &[f64]| median(values.iter().map(|value| value.abs())).unwrap_or(f64::NAN);
        let others = self.find(could_be_a_height).into_iter().filter(|&other| other != column).take(MOST_RIVALS);
        let others = others.filter(|&other| self.holds_numbers(other));
        let others = others.filter_map(|other| Some((other, self.sampled_heights(other).ok()?)));
        let (poles, rivals): (Vec<_>, Vec<_>) = others.partition(|(other, values)| {
            let name = &self.slots[*other].name;
            name.says(Word::Antenna) && said_kind(name).is_none() && size(values) < TALLEST_SETUP
        });
        let pole = poles.iter().find(|(_, lengths)| size(lengths) > ROUNDING);
        let mut is_reduced = false;
        for (rival, values) in rivals {
            let name = &self.slots[rival].name;
            let above: Vec<f64> = heights.iter().zip(values).map(|(own, other)| own - other).collect();
            let by_the_pole = |sign: f64| {
                let left =
                    |lengths: &[f64]| above.iter().zip(lengths).map(|(a, pole)| a - sign * pole).collect::<Vec<_>>();
                pole.is_some_and(|(_, lengths)| size(&left(lengths)) < ROUNDING)
            };
            let is_near = (ROUNDING..TALLEST_SETUP).contains(&size(&above));
            let is_lower = median(above.iter().copied()).is_some_and(|above| above > 0.0);
            let is_alike = is_near && said_kind(name) == Some(kind);
            match () {
                () if said_kind(name).is_some_and(|other| other != kind) => {}
                () if by_the_pole(-1.0) || is_near && !is_lower && name.says(Word::Antenna) => is_reduced = true,
                () if by_the_pole(1.0) || is_alike && is_lower && name.says(Word::Ground) => {
                    let why = format!(": the first is {:.2} m higher, as an antenna is above the ground", size(&above));
                    return Err(self.ambiguous(&[column, rival], kind.column(), &why));
                }
                () if is_alike => self.name_rivals(column, &[rival], kind.column()),
                () => {}
            }
        }
        let label = quoted(self.label(column));
        // This is the header of Emlid Flow, which has subtracted it.
        let is_emlid = self.slots.iter().any(|slot| slot.name.is("antenna height units"));
        if self.slots[column].name.says(Word::Antenna) {
            self.layout.warn(format!("{label} seems to be the antenna's height, so the results are not the ground's"));
        } else if let Some(&(pole, _)) = pole.filter(|_| kind == HeightKind::Ellipsoidal && !is_reduced && !is_emlid) {
            let pole = quoted(self.label(pole));
            self.layout.warn(format!("{pole} is not subtracted: {label} is taken to be the ground's height already"));
        }
        Ok(())
    }

    /// Flags every row if its height is said to be on a local ellipsoid, unless the geoid has shown that it is not.
    pub(crate) fn doubt_local(&mut self, column: usize, meets_geoid: bool) {
        if !self.slots[column].name.says(Word::Local) || meets_geoid {
            return;
        }
        self.flags_of_all |= Flag::AssumedFrame;
        let label = quoted(self.label(column));
        self.layout.warn(format!(
            "{label} seems to be on the ellipsoid of a local datum, which can be tens of metres from that of GNSS; \
             export global heights, or if the two are the same, name it ellipsoidal_height with --columns"
        ));
    }
}

fn could_be_a_height(name: &Name) -> bool {
    use Word::*;
    let is_placed = name.says(Ground) || name.says(Antenna);
    (name.says(Height) || is_placed && said_kind(name).is_some())
        && ![Sigma, Precision, Quality, Error, Undulation, Base].iter().any(|&word| name.says(word))
}

/// The kind of height that a name speaks of, whatever else it says.
fn said_kind(name: &Name) -> Option<HeightKind> {
    match (name.meaning, name.says(Word::Ellipsoidal), name.says(Word::SeaLevel)) {
        (Some(Meaning::Height(kind)), ..) => kind,
        (_, true, false) => Some(HeightKind::Ellipsoidal),
        (_, false, true) => Some(HeightKind::SeaLevel),
        _ => None,
    }
}
