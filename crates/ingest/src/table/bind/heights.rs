//! Which column is the ellipsoidal height and which the sea-level one.
//!
//! Soha (1992) writes H for the first and h for the second, and most authors since do the opposite. So neither the
//! letters nor words like `elevation` are trusted: the geoid decides, or the user.

use undula_geodesy::LatLon;

use super::geoid::{self, AGREEMENT, Expected};
use super::{Binder, Form, Horizontal, Quantity};
use crate::table::cell::name::Meaning;
use crate::table::cell::{excerpt, quoted};
use crate::table::layout::AS_TOLD;
use crate::table::options::spelling;
use crate::table::rows::field::{Field, Range};
use crate::table::sample::median;
use crate::table::{HeightKind, LengthUnit};
use crate::{Error, Result};

use HeightKind::{Ellipsoidal, SeaLevel};

/// The columns of the two kinds of height, as far as a list has them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Heights {
    pub(crate) ellipsoidal: Option<usize>,
    pub(crate) sea_level: Option<usize>,
}

impl Heights {
    fn of(&mut self, kind: HeightKind) -> &mut Option<usize> {
        if kind == Ellipsoidal { &mut self.ellipsoidal } else { &mut self.sea_level }
    }
}

impl HeightKind {
    pub(crate) fn column(self) -> &'static str {
        if self == Ellipsoidal { "ellipsoidal_height" } else { "sea_level_height" }
    }

    fn words(self) -> &'static str {
        if self == Ellipsoidal { "ellipsoidal" } else { "above sea level" }
    }
}

impl Binder<'_> {
    /// Finds the heights of the `wanted` kinds. A kind that the list lacks is left out.
    pub(crate) fn heights(&mut self, horizontal: Option<&Horizontal>, wanted: &[HeightKind]) -> Result<Heights> {
        let mut heights = Heights::default();
        for kind in [Ellipsoidal, SeaLevel] {
            let named = self.choose(self.measures(Meaning::Height(Some(kind)), kind.column()), kind.column());
            *heights.of(kind) = if wanted.contains(&kind) { named? } else { named.unwrap_or(None) };
        }
        let geometric = horizontal.and_then(|horizontal| horizontal.heights.clone());
        let lacking = wanted
            .iter()
            .copied()
            .find(|&kind| heights.of(kind).is_none() && !(kind == Ellipsoidal && geometric.is_some()));
        let mut vague = self.meaning(Meaning::Height(None));
        if vague.is_empty() && self.meaning(Meaning::X).is_empty() {
            vague = self.meaning(Meaning::Z);
        }
        vague.retain(|&column| self.table.sample.rows.is_empty() || self.holds_numbers(column));
        vague.truncate(8);
        let (Some(lacking), [_, ..]) = (lacking, &vague[..]) else { return Ok(heights) };

        let expected = Expected::at(horizontal.into_iter().flat_map(|horizontal| horizontal.places.iter().copied()));
        let other = match (geometric, heights.ellipsoidal.or(heights.sea_level)) {
            (Some(geometric), _) => Some(geometric),
            (_, Some(named)) => Some(self.sampled_heights(named)?),
            _ => None,
        };
        match (other, &vague[..]) {
            (Some(other), _) => *heights.of(lacking) = Some(self.counterpart(lacking, &other, &vague, &expected)?),
            (None, &[lone]) => *heights.of(self.lone(lone, horizontal, wanted)?) = Some(lone),
            (None, _) => heights = self.pair(&vague, &expected)?,
        }
        Ok(heights)
    }

    /// Whether the names promise a sea-level height: one so named, or two heights of unknown kind.
    pub(crate) fn has_levelled_heights(&self) -> bool {
        !self.meaning(Meaning::Height(Some(SeaLevel))).is_empty() || self.meaning(Meaning::Height(None)).len() > 1
    }

    pub(crate) fn height(&mut self, kind: HeightKind, column: usize) -> Result<Field> {
        let in_feet = self.table.crs.as_ref().is_some_and(|crs| crs.is_projected() && crs.metres_per_unit() != 1.0);
        if in_feet && self.stated_unit(column).is_none() && self.table.options.height_unit.is_none() {
            let label = quoted(self.label(column));
            self.layout.warn(format!("{label} is read in metres though the CRS is not; --height-unit settles it"));
        }
        self.measure(kind.column(), column, Quantity::Vertical(Range::Height))
    }

    fn sampled_heights(&self, column: usize) -> Result<Vec<f64>> {
        Ok(self.series(&self.clone().measure("height", column, Quantity::Vertical(Range::Height))?))
    }

    /// The kind of the only height in a list.
    fn lone(&mut self, column: usize, horizontal: Option<&Horizontal>, wanted: &[HeightKind]) -> Result<HeightKind> {
        if let Some(told) = self.table.options.height_kind {
            self.layout.choose("height-kind", spelling(told), AS_TOLD);
            return Ok(told);
        }
        let name = &self.slots[column].name;
        let geodetic = horizontal.is_some_and(|horizontal| horizontal.form == Form::Geodetic);
        let all_capitals = self
            .slots
            .iter()
            .all(|slot| slot.name.text.split('(').next().is_none_or(|text| !text.contains(char::is_lowercase)));
        let (kind, reason) = match (name.key == "h", name.text.starts_with('h'), wanted) {
            (true, true, [Ellipsoidal]) => (Ellipsoidal, "as most authors use that letter"),
            (true, false, [Ellipsoidal]) if geodetic && all_capitals => {
                (Ellipsoidal, "as is usual beside latitude and longitude")
            }
            (true, false, _) if horizontal.is_none() => (SeaLevel, "as most authors use that letter"),
            _ => return Err(self.kind_unknown(column)),
        };
        let label = quoted(self.label(column));
        self.layout.choose("height-kind", spelling(kind), reason);
        self.layout.warn(format!("{label} is taken to be {}, {reason}; --height-kind settles it", kind.words()));
        Ok(kind)
    }

    fn kind_unknown(&self, column: usize) -> Error {
        self.error("nothing says whether this height is ellipsoidal or above sea level")
            .in_column(self.label(column))
            .with_help("give --height-kind ellipsoidal or --height-kind sea-level, or name the column ellipsoidal_height or sea_level_height")
    }

    /// The one of `vague` that is the height of `kind`, given the heights of the other kind.
    fn counterpart(&mut self, kind: HeightKind, other: &[f64], vague: &[usize], expected: &Expected) -> Result<usize> {
        let mut ranked = Vec::new();
        for &column in vague {
            let own = self.sampled_heights(column)?;
            let misfit = if kind == Ellipsoidal { expected.misfit(&own, other) } else { expected.misfit(other, &own) };
            let apart = median(own.iter().zip(other).map(|(own, other)| (own - other).abs()));
            ranked.push((misfit.unwrap_or(f64::INFINITY), apart.unwrap_or(f64::INFINITY), column));
        }
        // A copy of the other height fits well wherever the geoid is near the ellipsoid.
        ranked.sort_by(|a, b| (a.1 < 0.005).cmp(&(b.1 < 0.005)).then(a.0.total_cmp(&b.0)));
        let (misfit, apart, column) = ranked[0];
        let label = quoted(self.label(column));
        let choice = format!("{label} is {}", kind.words());
        if let Some(&(_, _, rival)) = ranked.get(1).filter(|rival| rival.1 >= 0.005 && !geoid::decides(misfit, rival.0))
        {
            return self.choose(vec![column, rival], kind.column()).map(|chosen| chosen.unwrap_or(column));
        }
        match self.table.options.height_kind {
            Some(told) if told == kind => self.layout.choose("heights", choice, AS_TOLD),
            _ if misfit < AGREEMENT && apart >= 0.005 => self.layout.choose("heights", choice, fits(misfit)),
            _ if apart < 1.0 => return Err(self.kind_unknown(column)),
            _ => {
                self.layout.warn(format!(
                    "{choice} only by elimination: the geoid does not confirm it; --height-kind settles it"
                ));
                self.layout.choose("heights", choice, "the other kind is given");
            }
        }
        Ok(column)
    }

    /// The two of `vague` whose difference is the geoid's undulation.
    fn pair(&mut self, vague: &[usize], expected: &Expected) -> Result<Heights> {
        let sampled = vague.iter().map(|&column| self.sampled_heights(column)).collect::<Result<Vec<_>>>()?;
        let orders = (0..vague.len()).flat_map(|a| (0..vague.len()).map(move |b| (a, b))).filter(|(a, b)| a != b);
        let mut ranked: Vec<_> =
            orders.filter_map(|(a, b)| Some((expected.misfit(&sampled[a], &sampled[b])?, a, b))).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let why = match ranked[..] {
            [(best, a, b), (second, ..), ..] if geoid::decides(best, second) => {
                let (ellipsoidal, sea_level) = (quoted(self.label(vague[a])), quoted(self.label(vague[b])));
                self.layout.choose(
                    "heights",
                    format!("{ellipsoidal} is ellipsoidal and {sea_level} is above sea level"),
                    fits(best),
                );
                return Ok(Heights { ellipsoidal: Some(vague[a]), sea_level: Some(vague[b]) });
            }
            [(best, ..), ..] if best < AGREEMENT => "the geoid fits more than one reading here".into(),
            [(best, ..), ..] => {
                for (_, a, b) in ranked {
                    self.refuse_feet([vague[a], vague[b]], [&sampled[a], &sampled[b]], expected)?;
                }
                format!("their difference is {best:.1} m or more from the geoid's undulation either way")
            }
            [] => "without a place on the Earth there is no geoid to ask".into(),
        };
        let (first, second) = (excerpt(self.label(vague[0])), excerpt(self.label(vague[1])));
        let cause = format!("either \"{first}\" or \"{second}\" may be the ellipsoidal height: {why}");
        Err(self.error(cause).with_help(format!(
            "give --columns \"ellipsoidal_height={first},sea_level_height={second}\", or the other way round"
        )))
    }

    /// Refuses unlabelled heights that miss the geoid as metres and meet it as feet.
    fn refuse_feet(&self, columns: [usize; 2], heights: [&[f64]; 2], expected: &Expected) -> Result<()> {
        let Some(misfit) = expected.misfit(heights[0], heights[1]).filter(|_| self.table.options.height_unit.is_none())
        else {
            return Ok(());
        };
        for feet in [[true, true], [false, true], [true, false]] {
            let scale = |side: usize| if feet[side] { LengthUnit::Foot.metres() } else { 1.0 };
            let [ellipsoidal, sea_level] =
                [0, 1].map(|side| heights[side].iter().map(|height| height * scale(side)).collect::<Vec<_>>());
            let unlabelled = (0..2).all(|side| !feet[side] || self.stated_unit(columns[side]).is_none());
            if unlabelled
                && expected
                    .misfit(&ellipsoidal, &sea_level)
                    .is_some_and(|as_feet| as_feet < AGREEMENT && misfit > 3.0 * as_feet + 2.0 * AGREEMENT)
            {
                let labels: Vec<_> =
                    (0..2).filter(|&side| feet[side]).map(|side| quoted(self.label(columns[side]))).collect();
                let cause = format!(
                    "the heights in {} look like feet: as metres they are {misfit:.0} m from the geoid",
                    labels.join(" and ")
                );
                return Err(self.error(cause).with_help(if labels.len() == 2 {
                    "give --height-unit us-ft or --height-unit ft; --height-unit m insists on metres"
                } else {
                    "add (us-ft) or (ft) to that column's name; --height-unit m insists on metres"
                }));
            }
        }
        Ok(())
    }

    /// Holds a control list's undulations against the geoid, and names what would explain a gross difference.
    pub(crate) fn cross_check(
        &mut self,
        horizontal: &Horizontal,
        ellipsoidal: Option<usize>,
        sea_level: usize,
    ) -> Result<()> {
        let upper = match (&horizontal.heights, ellipsoidal) {
            (Some(geometric), _) => geometric.clone(),
            (_, Some(column)) => self.sampled_heights(column)?,
            _ => return Ok(()),
        };
        let lower = self.sampled_heights(sea_level)?;
        let expected = Expected::at(horizontal.places.iter().copied());
        let Some(misfit) = expected.misfit(&upper, &lower).filter(|&misfit| misfit > AGREEMENT) else { return Ok(()) };
        self.refuse_feet([ellipsoidal.unwrap_or(sea_level), sea_level], [&upper, &lower], &expected)?;
        let explains =
            |other: Option<f64>| other.is_some_and(|other| other < AGREEMENT && geoid::decides(other, misfit));
        let mirrored =
            horizontal.places.iter().map(|place| place.map(|place| LatLon::new(place.longitude, place.latitude)));
        let cause = if explains(expected.misfit(&lower, &upper)) {
            "the ellipsoidal and the sea-level heights look swapped"
        } else if horizontal.form == Form::Geodetic && explains(Expected::at(mirrored).misfit(&upper, &lower)) {
            "latitude and longitude look swapped throughout"
        } else {
            return Ok(());
        };
        self.layout.warn(format!(
            "{cause}: as named, the marks are {misfit:.0} m from the built-in geoid, and swapped they fit it"
        ));
        Ok(())
    }

    /// Adds the sigma of a height, if the list has it. `alone` says that there is no other height that it could concern.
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

fn fits(misfit: f64) -> String {
    format!("so read, the rows are within {misfit:.1} m of the built-in geoid in the median")
}
