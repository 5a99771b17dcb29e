//! What is refused before anything is fitted.

use crate::control::Control;
use crate::sample::median;
use crate::{FitError, Reference, ReferenceDatum, Warning, WarningKind, plausibility};

/// Refuses settings that contradict each other or the marks, and marks that match a known mistake.
/// Gives the warnings about what is merely odd.
pub(crate) fn check(Control { marks, settings, chart, .. }: &Control<'_>) -> Result<Vec<Warning>, FitError> {
    settings.check()?;
    let refuse = |cause: &str, help: &str| Err(FitError::settings(cause, help));
    let (reference, in_plane) = (settings.named_reference(), chart.curved().is_none());
    let on_local_datum = settings.reference_datum == ReferenceDatum::Local;
    if reference
        .is_some_and(|reference| matches!(reference, Reference::Model(_, model) if model.is_in_plane()) != in_plane)
    {
        let help = "give latitudes and longitudes, or name the marks' projection with --crs";
        return refuse(
            "a local plane cannot be combined with latitudes and longitudes, so the reference does not apply",
            help,
        );
    }
    if in_plane && settings.local_crs.is_some() {
        return Err(FitError::unusable_local_crs());
    }
    let sigmas =
        marks.iter().filter_map(|mark| mark.sigma_ellipsoidal.into_iter().chain(mark.sigma_sea_level).reduce(f64::max));
    let large = median(sigmas).filter(|&sigma| sigma >= 1.0);
    let mut warnings = Vec::from_iter(large.map(|sigma| {
        let cure = "If they are millimetres, write (mm) after the column's name.";
        Warning::new(WarningKind::LargeSigmas, format!("The marks' sigmas are about {sigma} m. {cure}"))
    }));
    let comparable = settings.check_plausibility && plausibility::is_geocentric(settings.ellipsoid);
    let Some(built_in) = settings.built_in.as_ref().filter(|_| comparable) else { return Ok(warnings) };
    warnings.extend(plausibility::check_marks(marks, built_in)?);
    if let Some(Reference::Grid(grid)) = reference.filter(|_| !on_local_datum) {
        plausibility::check_grid(marks, grid, built_in)?;
    }
    Ok(warnings)
}
