//! The comparison with a global geoid, which shows swapped columns, a reversed sign and wrong units.

use undula_geodesy::{Ellipsoid, Grid, LatLon};

use crate::sample::{median, thinned};
use crate::{FitError, Mark, NamedGrid, Place, Role, Warning, WarningKind};

/// Metres. A global geoid, a national height system and a national frame together stay within this, mostly.
const AGREEMENT: f64 = 2.5;
/// Metres. They do not differ by this much anywhere.
const DISAGREEMENT: f64 = 5.0;
const FOOT: f64 = 0.3048;
const SKIP: &str = "if the values are right, give --no-plausibility-check";

/// An undulation beside what it should be near.
struct Probe {
    place: LatLon,
    /// NaN if unknown.
    height: f64,
    found: f64,
    expected: f64,
}

/// A mistake, and the undulation with it undone.
type Mistake = (&'static str, fn(&Probe) -> f64);

const IN_MARKS: [Mistake; 6] = [
    ("the ellipsoidal and sea-level heights look swapped, or the undulations' sign reversed", |p| -p.found),
    ("the heights look like feet, not metres", |p| p.found * FOOT),
    ("the sea-level heights look like feet, not metres", |p| p.height - (p.height - p.found) * FOOT),
    ("the ellipsoidal heights look like feet, not metres", |p| p.height * FOOT - (p.height - p.found)),
    ("the heights look like centimetres, not metres", |p| p.found / 100.0),
    ("the heights look like millimetres, not metres", |p| p.found / 1000.0),
];

const IN_GRIDS: [Mistake; 4] = [
    ("its sign looks reversed", |p| -p.found),
    ("it looks like feet, not metres", |p| p.found * FOOT),
    ("it looks like centimetres, not metres", |p| p.found / 100.0),
    ("it looks like millimetres, not metres", |p| p.found / 1000.0),
];

/// The median distance from the expected values, after `undo`.
fn gap(probes: &[Probe], undo: impl Fn(&Probe) -> f64) -> f64 {
    median(probes.iter().map(|probe| (undo(probe) - probe.expected).abs()).filter(|gap| gap.is_finite()))
        .unwrap_or(f64::NAN)
}

/// The mistake whose undoing brings clear agreement, if there is one.
fn likely(probes: &[Probe], mistakes: &[Mistake]) -> Option<&'static str> {
    // Where the geoid is near zero, anything divided by a thousand agrees with it.
    let (as_given, of_zero) = (gap(probes, |probe| probe.found), gap(probes, |_| 0.0));
    let undone = mistakes.iter().map(|&(name, undo)| (name, gap(probes, undo)));
    let clear = undone.filter(|&(_, gap)| gap < AGREEMENT && 4.0 * gap < as_given && 2.0 * gap < of_zero);
    clear.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(name, _)| name).filter(|_| as_given > AGREEMENT)
}

/// Whether undulations on this ellipsoid can be compared with a global geoid's.
pub(crate) fn is_geocentric(ellipsoid: Ellipsoid) -> bool {
    (ellipsoid.semi_major_axis() - Ellipsoid::GRS80.semi_major_axis()).abs() < 1.5
}

/// Some of the marks, with what `found` gives for each beside the global geoid.
fn probes(marks: &[Mark], global: &Grid, found: impl Fn(&Mark, LatLon) -> Option<f64>) -> Vec<Probe> {
    let probe = |mark: &Mark| {
        let Place::Geodetic(place) = mark.site.place else { return None };
        let height = mark.site.height.map_or(f64::NAN, |height| height.0);
        Some(Probe { place, height, found: found(mark, place)?, expected: global.undulation(place).ok()?.0 })
    };
    thinned(marks.len(), 500)
        .map(|index| &marks[index])
        .filter(|mark| mark.role != Some(Role::Off))
        .filter_map(probe)
        .collect()
}

/// Gives a warning if the marks differ from the global geoid, and an error if that has a known cause.
pub(crate) fn check_marks(marks: &[Mark], built_in: &NamedGrid) -> Result<Option<Warning>, FitError> {
    let probes = probes(marks, &built_in.grid, |mark, _| Some(mark.undulation.0));
    let apart = gap(&probes, |probe| probe.found);
    let finding = format!("marks' undulations are {apart:.1} m from those of {}", built_in.identity.name);
    if let Some(mistake) = likely(&probes, &IN_MARKS) {
        let help = format!("mend the control file, or name its columns and units; {SKIP}");
        return Err(FitError::Implausible { cause: format!("the {finding}: {mistake}"), help });
    }
    // A geoid elsewhere can agree by chance, so these are only guesses.
    let agrees_at = |moved: fn(LatLon) -> LatLon| {
        let there = |probe: &Probe| built_in.grid.undulation(moved(probe.place)).map_or(f64::NAN, |there| there.0);
        gap(&probes, |probe| probe.found - there(probe) + probe.expected) < AGREEMENT
    };
    let guess = if probes.iter().all(|probe| probe.found.abs() < AGREEMENT) {
        "Both height columns may hold the same kind of height."
    } else if agrees_at(|place| LatLon::new(place.longitude, place.latitude)) {
        "Latitude and longitude may be swapped."
    } else if agrees_at(|place| LatLon::new(place.latitude, -place.longitude)) {
        "The longitudes may have the wrong sign."
    } else if agrees_at(|place| LatLon::new(-place.latitude, place.longitude)) {
        "The latitudes may have the wrong sign."
    } else {
        "Check the positions, the unit, and that the ellipsoidal heights stand on the GNSS ellipsoid."
    };
    let message = format!("The {finding}, which is implausible. {guess}");
    Ok((apart > DISAGREEMENT).then(|| Warning::new(WarningKind::ImplausibleMarks, message)))
}

/// An error if, at the marks, the grid differs from the global geoid by a known mistake that the marks do not share.
pub(crate) fn check_grid(marks: &[Mark], grid: &NamedGrid, built_in: &NamedGrid) -> Result<(), FitError> {
    let mut probes = probes(marks, &built_in.grid, |_, place| Some(grid.grid.undulation(place).ok()?.0));
    let Some(mistake) = likely(&probes, &IN_GRIDS) else { return Ok(()) };
    let apart = gap(&probes, |probe| probe.found);
    probes = self::probes(marks, &grid.grid, |mark, _| Some(mark.undulation.0));
    if gap(&probes, |probe| probe.found) < AGREEMENT {
        return Ok(());
    }
    Err(FitError::Implausible {
        cause: format!(
            "{} is {apart:.1} m from {} at the marks: {mistake}",
            grid.identity.name, built_in.identity.name
        ),
        help: format!("convert the grid to undulations in metres; {SKIP}"),
    })
}

/// A warning if the reference leaves more of the marks' undulations than any geoid model should.
pub(crate) fn check_remainder(name: &str, remainders: impl Iterator<Item = f64>) -> Option<Warning> {
    let apart = median(remainders.map(f64::abs)).filter(|&apart| apart > DISAGREEMENT)?;
    let message = format!(
        "The marks' undulations are {apart:.1} m from those of {name}. If it stands on a local ellipsoid, give \
         --reference-datum local."
    );
    Some(Warning::new(WarningKind::ReferenceMisfit, message))
}
