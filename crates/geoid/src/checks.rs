//! What is refused before anything is fitted.

use crate::control::Control;
use crate::sample::median;
use crate::{Correction, FitError, Norm, Reference, ReferenceDatum, Trend, plausibility};

/// Refuses settings that contradict each other or the marks, and marks that match a known mistake.
/// Gives the warnings about what is merely odd.
pub(crate) fn check(Control { marks, settings, chart, .. }: &Control<'_>) -> Result<Vec<String>, FitError> {
    let refuse = |cause: &str, help: &str| Err(FitError::settings(cause, help));
    let reference = settings.reference.as_ref().filter(|reference| !matches!(reference, Reference::None));
    let no_trend = !settings.is_automatic() && settings.trend.is_none_or(|trend| trend == Trend::None);
    let (in_plane, on_local_datum) = (chart.curved().is_none(), settings.reference_datum == ReferenceDatum::Local);
    if no_trend && reference.is_none() && settings.correction.is_none_or(|layer| layer == Correction::None) {
        return refuse("the model has no reference, trend or correction", "name one, or leave the choice to the fit");
    }
    if no_trend && (settings.regions_km.is_some() || settings.norm == Some(Norm::Chebyshev)) {
        return refuse("--regions and --norm apply to the trend, and there is none", "add --trend");
    }
    if settings.regions_km.is_some_and(|km| !(1e-3..1e5).contains(&km)) {
        return refuse("the size of the regions is out of range", "give --regions in kilometres");
    }
    if reference
        .is_some_and(|reference| matches!(reference, Reference::Model(_, model) if model.is_in_plane()) != in_plane)
    {
        let help = "give latitudes and longitudes, or name the marks' projection with --crs";
        return refuse(
            "a local plane cannot be combined with latitudes and longitudes, so the reference does not apply",
            help,
        );
    }
    if settings.local_crs.as_ref().is_some_and(|crs| in_plane || !crs.is_projected()) {
        let help = "give a projected CRS such as EPSG:23700, and marks with GNSS positions";
        return refuse("--local-crs needs a map projection, and marks that are not in a local plane", help);
    }
    if on_local_datum && (reference.is_none() || settings.local_crs.is_none()) {
        let help = "give both, and three marks with local coordinates; without those, drop it and let \
                    --correction bursa-wolf take up the tilt between the datums";
        return refuse("--reference-datum local needs --reference and --local-crs", help);
    }
    let sigmas =
        marks.iter().filter_map(|mark| mark.sigma_ellipsoidal.into_iter().chain(mark.sigma_sea_level).reduce(f64::max));
    let large = median(sigmas).filter(|&sigma| sigma >= 1.0);
    let mut warnings = Vec::from_iter(large.map(|sigma| {
        format!("The marks' sigmas are about {sigma} m. If they are millimetres, write (mm) after the column's name.")
    }));
    let comparable = settings.check_plausibility && plausibility::is_geocentric(settings.ellipsoid);
    let Some(built_in) = settings.built_in.as_ref().filter(|_| comparable) else { return Ok(warnings) };
    warnings.extend(plausibility::check_marks(marks, built_in)?);
    if let Some(Reference::Grid(grid)) = reference.filter(|_| !on_local_datum) {
        plausibility::check_grid(marks, grid, built_in)?;
    }
    Ok(warnings)
}
