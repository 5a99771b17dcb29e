//! What the built-in geoid says about two columns of heights.

use undula_geodesy::{LatLon, wrap_longitude};

use super::{Binder, Form, Horizontal};
use crate::Result;
use crate::grid::egm96;
use crate::table::LengthUnit;
use crate::table::cell::quoted;
use crate::table::sample::median;

/// How far real undulations are from EGM96 in the median, at most. It allows for the model's errors in mountains,
/// the offsets of height systems, and NAD83's 2 m.
pub(super) const AGREEMENT: f64 = 3.0;

/// EGM96 at each sampled row, or NaN.
pub(super) struct Expected(Vec<f64>);

impl Expected {
    pub(super) fn at(places: impl Iterator<Item = Option<LatLon>>) -> Self {
        let undulation =
            |place: LatLon| egm96().undulation(LatLon::new(place.latitude, wrap_longitude(place.longitude))).ok();
        Self(places.map(|place| place.and_then(undulation).map_or(f64::NAN, |undulation| undulation.0)).collect())
    }

    /// The median distance from the geoid of the undulations that these heights give. None if nothing can be compared.
    pub(super) fn misfit(&self, ellipsoidal: &[f64], sea_level: &[f64]) -> Option<f64> {
        median(
            self.0
                .iter()
                .zip(ellipsoidal)
                .zip(sea_level)
                .map(|((geoid, ellipsoidal), sea_level)| (ellipsoidal - sea_level - geoid).abs()),
        )
    }
}

/// Whether one reading fits the geoid and the other clearly does not.
pub(super) fn decides(better: f64, worse: f64) -> bool {
    better < 3.0 * AGREEMENT && worse > 3.0 * better + 1.5
}

impl Binder<'_> {
    /// Refuses unlabelled heights that miss the geoid as metres and meet it as feet.
    pub(super) fn refuse_feet(&self, columns: [usize; 2], heights: [&[f64]; 2], expected: &Expected) -> Result<()> {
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
    /// True if they agree with it.
    pub(crate) fn cross_check(
        &mut self,
        horizontal: &Horizontal,
        ellipsoidal: Option<usize>,
        sea_level: usize,
    ) -> Result<bool> {
        let upper = match (&horizontal.heights, ellipsoidal) {
            (Some(geometric), _) => geometric.clone(),
            (_, Some(column)) => self.sampled_heights(column)?,
            _ => return Ok(false),
        };
        let lower = self.sampled_heights(sea_level)?;
        let expected = Expected::at(horizontal.places.iter().copied());
        let misfit = expected.misfit(&upper, &lower);
        let Some(misfit) = misfit.filter(|&misfit| misfit > AGREEMENT) else { return Ok(misfit.is_some()) };
        self.refuse_feet([ellipsoidal.unwrap_or(sea_level), sea_level], [&upper, &lower], &expected)?;
        let explains = |other: Option<f64>| other.is_some_and(|other| other < AGREEMENT && decides(other, misfit));
        let mirrored =
            horizontal.places.iter().map(|place| place.map(|place| LatLon::new(place.longitude, place.latitude)));
        let cause = if explains(expected.misfit(&lower, &upper)) {
            "the ellipsoidal and the sea-level heights look swapped"
        } else if horizontal.form == Form::Geodetic && explains(Expected::at(mirrored).misfit(&upper, &lower)) {
            "latitude and longitude look swapped throughout"
        } else {
            return Ok(false);
        };
        self.layout.warn(format!(
            "{cause}: as named, the marks are {misfit:.0} m from the built-in geoid, and swapped they fit it"
        ));
        Ok(false)
    }
}
