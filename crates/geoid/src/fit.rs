//! From marks and settings to a model, step by step.

use std::sync::Arc;

use crate::blunders::{Screening, outstanding, screen, strict_test};
use crate::choice::{self, Choice, Footing, may_show_height};
use crate::collocation::{CollocationFit, Form};
use crate::control::{Base, Control};
use crate::fitted::{ErrorModel, Fitted};
use crate::hull::Hull;
use crate::layer::polynomial::Polynomial;
use crate::local::LocalSystem;
use crate::reference::{Fineness, Source};
use crate::sample::{Sample, max_abs, picked, rms, thinned};
use crate::surface::Ground;
use crate::{
    Correction, DatumFit, Fit, FitError, Layers, Mark, MarkFit, Model, Norm, NormComparison, Point, Reference, Role,
    Settings, StoredModel, Trend, plausibility,
};

/// Beyond this many marks, a named model that does not follow single marks learns its errors from some of them.
const MOST_MARKS_TO_SCREEN: usize = 5000;
const MARKS_WHEN_THINNED: usize = 600;

/// Fits a model to marks.
///
/// The same marks and settings give the same model, whatever the number of threads.
pub fn fit(marks: &[Mark], settings: &Settings) -> Result<Fit, FitError> {
    let control = Control::new(marks, settings)?;
    let mut warnings = check(&control)?;
    let bases = bases(&control);
    let mut used = Used::reached(&control, &bases[0], &mut warnings)?;

    let screening = used.screen(&control, &bases[0])?;
    let mut outliers =
        screening.as_ref().map_or(Vec::new(), |(screened, screening)| marked(screened, &screening.blunders));
    if is_automatic(settings) && !outliers.is_empty() {
        let stays = |index: &usize| marks[*index].role.is_some() || outliers.binary_search(index).is_err();
        used = Used::new(&control, &bases[0], used.marks.into_iter().filter(stays).collect())?;
    }
    let hull = (!used.marks.is_empty()).then(|| Hull::around(used.samples.iter().map(|s| s.spot.xy).collect()));
    let in_a_line = hull.as_ref().is_some_and(Hull::is_thin);

    let bare = bases.get(1).map(|base| control.remainders(base, None, &used.marks));
    let similar = screening.as_ref().map(|(_, screening)| &screening.fit);
    let local = settings.local_crs.as_ref().map(|crs| crs.ellipsoid());
    let footings = bases.iter().zip([&used.samples].into_iter().chain(&bare)).zip([similar, None]);
    let footings: Vec<Footing<'_>> = footings
        .map(|((base, samples), similar)| Footing {
            name: base.source.as_ref().map(Source::name),
            ground: Ground { chart: &control.chart, fineness: base.fineness(), local, similar },
            samples,
        })
        .collect();
    let entries = match is_automatic(settings) {
        true => choice::automatic(&footings, settings, in_a_line),
        false => choice::named(&footings[0], settings),
    };
    let choice = choice::choose(&footings, entries, control.is_on_local_datum())?;
    let (footing, base) = (&footings[choice.footing], &bases[choice.footing]);
    if screening.as_ref().is_some_and(|(screened, _)| screened.len() < used.marks.len()) {
        outliers = marked(&used.marks, &outstanding(&choice.fit.left_out, footing.samples));
    }

    let fitted = Fitted {
        chart: control.chart,
        surface: choice.fit.surface.clone(),
        checked: choice.fit.left_out.iter().any(Option::is_some),
        hull,
        local: used.local.clone(),
        error_model: error_model(footing, &choice)?.map(Arc::new),
    };
    let model =
        Model { stored: Arc::new(StoredModel::new(base.source.clone(), Some(fitted))), grid: base.grid.clone() };
    let results = mark_results(&control, &model, &used.marks, footing, &choice, &outliers);
    warnings.extend(used.warnings.iter().cloned());
    warnings.extend(doubts(&control, &results, &choice.layers, in_a_line));

    let of_used = |residual: fn(&MarkFit) -> Option<f64>| results.iter().filter(|mark| mark.used).filter_map(residual);
    let cv_rms = rms(of_used(|mark| mark.cv_residual));
    Ok(Fit {
        rms: cv_rms.and(rms(of_used(|mark| mark.residual))),
        max_abs: cv_rms.and(max_abs(of_used(|mark| mark.residual))),
        check_rms: rms(results.iter().filter(|mark| mark.role == Role::Check).filter_map(|mark| mark.residual)),
        norms: both_norms(footing, &choice.layers, &used.marks, &results),
        minimax_bound: choice.fit.minimax_bound,
        candidates: choice.candidates,
        reason: choice.reason,
        datum: used.datum.clone(),
        marks: results,
        cv_rms,
        model,
        warnings,
    })
}

fn is_automatic(settings: &Settings) -> bool {
    settings.trend.is_none() && settings.correction.is_none()
}

fn marked(indices: &[usize], marks: &[bool]) -> Vec<usize> {
    indices.iter().zip(marks).filter(|(_, marked)| **marked).map(|(&index, _)| index).collect()
}

/// Refuses settings that contradict each other or the marks, and marks that match a known mistake.
fn check(Control { marks, settings, chart, .. }: &Control<'_>) -> Result<Vec<String>, FitError> {
    let refuse = |cause: &str, help: &str| Err(FitError::settings(cause, help));
    let reference = settings.reference.as_ref().filter(|reference| !matches!(reference, Reference::None));
    let no_trend = !is_automatic(settings) && settings.trend.is_none_or(|trend| trend == Trend::None);
    let (in_plane, on_local_datum) =
        (chart.curved().is_none(), settings.reference_datum == crate::ReferenceDatum::Local);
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
    let comparable = settings.check_plausibility && plausibility::is_geocentric(settings.ellipsoid);
    let Some(built_in) = settings.built_in.as_ref().filter(|_| comparable) else { return Ok(Vec::new()) };
    let warning = plausibility::check_marks(marks, built_in)?;
    if let Some(Reference::Grid(grid)) = reference.filter(|_| !on_local_datum) {
        plausibility::check_grid(marks, grid, built_in)?;
    }
    Ok(warning.into_iter().collect())
}

/// The references to try: the named or the built-in one, and for the automatic fit none as well.
fn bases(control: &Control<'_>) -> Vec<Base> {
    let settings = control.settings;
    let may_take_built_in = is_automatic(settings) && control.chart.curved().is_some_and(plausibility::is_geocentric);
    let built_in = settings.built_in.clone().filter(|_| may_take_built_in).map(Reference::Grid);
    let first = Base::new(&settings.reference.clone().or(built_in).unwrap_or(Reference::None));
    let second = (is_automatic(settings) && first.source.is_some()).then(|| Base::new(&Reference::None));
    [first].into_iter().chain(second).collect()
}

/// The marks that a model is fitted to.
struct Used {
    /// Their indices among those given, rising.
    marks: Vec<usize>,
    /// What the first reference leaves of them.
    samples: Vec<Sample>,
    local: Option<Arc<LocalSystem>>,
    datum: Option<DatumFit>,
    warnings: Vec<String>,
}

impl Used {
    /// Those of `marks` that the reference reaches.
    fn new(control: &Control<'_>, base: &Base, mut marks: Vec<usize>) -> Result<Self, FitError> {
        let mut warnings = Vec::new();
        let (local, datum) = control.local_system(base, &marks, &mut warnings)?;
        let mut samples = control.remainders(base, local.as_deref(), &marks);
        let mut reached = samples.iter().map(|sample| sample.value.is_finite());
        marks.retain(|_| reached.next() == Some(true));
        samples.retain(|sample| sample.value.is_finite());
        let named = base.source.as_ref().filter(|_| control.settings.reference.is_some());
        let remainders = samples.iter().map(|sample| sample.value);
        warnings.extend(named.and_then(|source| plausibility::check_remainder(source.name(), remainders)));
        Ok(Self { marks, samples, local, datum, warnings })
    }

    /// All whose role allows it, and that the reference reaches.
    fn reached(control: &Control<'_>, base: &Base, warnings: &mut Vec<String>) -> Result<Self, FitError> {
        let offered =
            || (0..control.marks.len()).filter(|&at| control.marks[at].role.is_none_or(|role| role == Role::Fit));
        let used = Self::new(control, base, offered().collect())?;
        if let Some(source) = base.source.as_ref().filter(|_| used.marks.len() < offered().count()) {
            let missed: Vec<usize> = offered().filter(|index| used.marks.binary_search(index).is_err()).collect();
            let (name, ids) = (source.name(), control.listed(&missed));
            if used.marks.is_empty() {
                let help = "use a reference that covers them, and check that latitude and longitude are not swapped";
                return Err(FitError::settings(
                    format!("all the marks are outside {name}, or where it has no data"),
                    help,
                ));
            }
            warnings.push(format!("These marks are outside {name}, or where it has no data, and are left out: {ids}."));
        }
        if used.marks.is_empty() && is_automatic(control.settings) {
            return Err(FitError::no_marks("a fitted model"));
        }
        Ok(used)
    }

    /// The search for blunders, after the marks that it took in. None without marks.
    fn screen(&self, control: &Control<'_>, base: &Base) -> Result<Option<(Vec<usize>, Screening)>, FitError> {
        let (settings, count) = (control.settings, self.marks.len());
        let is_smooth =
            settings.correction.is_none_or(|layer| matches!(layer, Correction::None | Correction::BursaWolf));
        let thin_out = !is_automatic(settings) && is_smooth && count > MOST_MARKS_TO_SCREEN;
        let some: Vec<usize> = thinned(count, if thin_out { MARKS_WHEN_THINNED } else { count }).collect();
        let samples = picked(&self.samples, &some);
        let screening = || {
            Ok((picked(&self.marks, &some), screen(&control.chart, &samples, safe_form(&samples, base.fineness()))?))
        };
        (count > 0).then(screening).transpose()
    }
}

/// The collocation that judges marks and other models. It takes only what the samples determine well.
fn safe_form(samples: &[Sample], fineness: Fineness) -> Form {
    let enough = samples.len() >= if fineness == Fineness::Fine { 30 } else { 6 };
    let sloping = enough && !Hull::around(samples.iter().map(|sample| sample.spot.xy).collect()).is_thin();
    Form {
        trend: if sloping { Trend::Plane } else { Trend::Constant },
        height_term: may_show_height(samples),
        fineness,
    }
}

/// What gives the chosen surface its sigmas, unless it has its own, or there are no marks.
fn error_model(Footing { ground, samples, .. }: &Footing<'_>, choice: &Choice) -> Result<Option<ErrorModel>, FitError> {
    let from = |best: &CollocationFit| Some(ErrorModel::new(ground.chart, &choice.fit.surface, &best.model));
    Ok(match ground.similar {
        _ if samples.is_empty() || choice.fit.surface.sole_collocation().is_some() => None,
        Some(screened) => from(screened),
        None => from(&CollocationFit::new(ground.chart, samples, safe_form(samples, ground.fineness), None)?),
    })
}

fn mark_results(
    Control { marks, chart, .. }: &Control<'_>,
    model: &Model,
    used: &[usize],
    footing: &Footing<'_>,
    Choice { fit, .. }: &Choice,
    outliers: &[usize],
) -> Vec<MarkFit> {
    let unused = |mark: &Mark| MarkFit {
        role: mark.role.filter(|&role| role == Role::Check).unwrap_or(Role::Off),
        used: false,
        residual: None,
        cv_residual: None,
        outlier: false,
    };
    let mut results: Vec<MarkFit> = marks.iter().map(unused).collect();
    for ((&index, residual), &cv_residual) in
        used.iter().zip(fit.surface.residuals(chart, footing.samples)).zip(&fit.left_out)
    {
        results[index] = MarkFit { role: Role::Fit, used: true, residual: Some(residual), cv_residual, outlier: false };
    }
    let others: Vec<usize> = (0..marks.len()).filter(|&index| !results[index].used).collect();
    let as_point = |mark: &Mark| {
        let sigma_ellipsoidal = mark.sigma_ellipsoidal.map(|sigma| sigma.hypot(mark.sigma_sea_level.unwrap_or(0.0)));
        Point { site: mark.site, sigma_ellipsoidal }
    };
    let predictions = model.predict(&others.iter().map(|&index| as_point(&marks[index])).collect::<Vec<_>>());
    let fails = strict_test(others.len(), used.len() + 2);
    for (index, prediction) in others.into_iter().zip(predictions) {
        let residual = prediction.undulation.map(|undulation| marks[index].undulation.0 - undulation.0);
        let failed = residual.zip(prediction.sigma).is_some_and(|(residual, sigma)| fails(residual, sigma));
        let outlier = failed && results[index].role == Role::Check;
        results[index] = MarkFit { residual, cv_residual: residual, outlier, ..results[index] };
    }
    outliers.iter().for_each(|&index| results[index].outlier = true);
    results
}

/// The residuals of a model that ends in one polynomial, beside those of the same polynomial by the other norm.
fn both_norms(footing: &Footing<'_>, layers: &Layers, used: &[usize], results: &[MarkFit]) -> Option<NormComparison> {
    if layers.trend == Trend::None || layers.correction != Correction::None || layers.regions_km.is_some() {
        return None;
    }
    let (chart, is_even) = (footing.ground.chart, layers.norm == Norm::Chebyshev);
    let norm = if is_even { Norm::LeastSquares } else { Norm::Chebyshev };
    let polynomial = Polynomial::fit(chart, footing.samples, layers.trend, norm).ok()?.polynomial;
    let own: Vec<Option<f64>> = results.iter().map(|mark| mark.residual.filter(|_| mark.used)).collect();
    let mut other = vec![None; results.len()];
    for (&index, sample) in used.iter().zip(footing.samples) {
        other[index] = Some(sample.value - polynomial.value(chart, &sample.spot));
    }
    let (least_squares, chebyshev) = if is_even { (other, own) } else { (own, other) };
    Some(NormComparison { least_squares, chebyshev })
}

/// What the user should know of the marks and the model, each as a sentence.
fn doubts(control: &Control<'_>, results: &[MarkFit], layers: &Layers, in_a_line: bool) -> Vec<String> {
    let those =
        |test: fn(&MarkFit) -> bool| -> Vec<usize> { (0..results.len()).filter(|&at| test(&results[at])).collect() };
    let listing =
        |lead: &str, marks: &[usize]| (!marks.is_empty()).then(|| format!("{lead}: {}.", control.listed(marks)));
    let (used, unchecked) =
        (results.iter().filter(|mark| mark.used).count(), those(|m| m.used && m.cv_residual.is_none()));
    let kept = those(|mark| mark.outlier && mark.used);
    let worst = (0..results.len()).filter(|&at| results[at].outlier && results[at].used).take(1).collect::<Vec<_>>();
    let doubts = [
        listing(
            "These marks disagree with the others, and are left out as blunders",
            &those(|m| m.outlier && m.role == Role::Off),
        ),
        listing("These marks look like blunders but are used; the role off would leave them out", &kept),
        listing("These check marks disagree with the model", &those(|mark| mark.outlier && mark.role == Role::Check)),
        (layers.norm == Norm::Chebyshev).then(|| {
            let lead =
                "A Chebyshev fit follows its worst mark: one blunder moves the whole surface by about half its size";
            listing(&format!("{lead}, and one is suspected"), &worst).unwrap_or(format!("{lead}."))
        }),
        match unchecked.len() == used && used > 0 {
            true => Some(format!(
                "Nothing checks the model: it has no redundancy, and would fit its {used} marks even if one were wrong. \
                 Its sigmas rest on what is usual for a geoid, not on these marks."
            )),
            false => listing("Nothing checks these marks, since the model cannot do without them", &unchecked),
        },
        (in_a_line && used > 2).then(|| {
            "The marks lie nearly in a line, and say little of the slope across it. Points to its side are flagged."
                .to_owned()
        }),
    ];
    doubts.into_iter().flatten().collect()
}
