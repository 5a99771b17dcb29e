//! From marks and settings to a model, step by step.

use std::borrow::Cow;
use std::sync::Arc;

use undula_geodesy::doubt::Flag;

use crate::blunders::{Screening, outstanding, screen};
use crate::checks::check;
use crate::choice::{self, Choice, ReducedMarks, may_show_height};
use crate::collocation::{CollocationFit, Form};
use crate::control::{Base, Control};
use crate::fitted::{ErrorModel, Fitted};
use crate::grid::GridResolution;
use crate::hull::Hull;
use crate::local::LocalSystem;
use crate::propagation::Evidence;
use crate::review::{both_norms, findings, mark_results};
use crate::sample::{Sample, max_abs, picked, rms, thinned};
use crate::stored::Source;
use crate::surface::FitContext;
use crate::{
    Correction, DatumFit, Fit, FitError, Mark, MarkFit, Model, Reference, Role, Settings, StoredModel, Trend, Warning,
    WarningKind, plausibility,
};

/// Beyond this many marks, a named model that does not follow single marks learns its errors from some of them.
const MOST_MARKS_TO_SCREEN: usize = 5000;
const MARKS_WHEN_THINNED: usize = 400;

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
    if settings.is_automatic() && !outliers.is_empty() {
        let stays = |index: &usize| marks[*index].role.is_some() || outliers.binary_search(index).is_err();
        used = Used::new(&control, &bases[0], used.marks.into_iter().filter(stays).collect())?;
    }
    let hull = (!used.marks.is_empty()).then(|| Hull::around(used.samples.iter().map(|s| s.spot.xy).collect()));
    let in_a_line = hull.as_ref().is_some_and(Hull::is_thin);

    let bare = bases.get(1).map(|base| control.remainders(base, None, &used.marks));
    let similar = screening.as_ref().map(|(_, screening)| &screening.fit);
    let local = settings.local_crs.as_ref().map(|crs| crs.ellipsoid());
    let reductions = bases.iter().zip([&used.samples].into_iter().chain(&bare)).zip([similar, None]);
    let reductions: Vec<ReducedMarks<'_>> = reductions
        .map(|((base, samples), similar)| ReducedMarks {
            name: base.source.as_ref().map(Source::name),
            context: FitContext { chart: &control.chart, resolution: base.resolution(), local, similar },
            samples,
        })
        .collect();
    let entries = match settings.is_automatic() {
        true => choice::automatic(&reductions, settings, in_a_line),
        false => choice::named(&reductions[0], settings),
    };
    let choice = choice::choose(&reductions, entries, control.is_on_local_datum())?;
    let (reduced, base) = (&reductions[choice.reduced], &bases[choice.reduced]);
    if screening.as_ref().is_some_and(|(screened, _)| screened.len() < used.marks.len()) {
        outliers = marked(&used.marks, &outstanding(&choice.fit.left_out, reduced.samples));
    }

    let fitted = Fitted {
        chart: control.chart,
        surface: choice.fit.surface.clone(),
        checked: choice.fit.left_out.iter().any(Option::is_some),
        hull,
        local: used.local.clone(),
        error_model: error_model(reduced, &choice)?.map(Arc::new),
        doubts: None,
    };
    let model =
        Model { stored: Arc::new(StoredModel::new(base.source.clone(), Some(fitted))), grid: base.grid.clone() };
    let results = mark_results(&control, &model, &used.marks, reduced, &choice, &outliers);
    warnings.extend(used.warnings.iter().cloned());
    warnings.extend(findings(&control, &results, &choice.layers, in_a_line));

    let from_screening = reduced.context.similar.is_some() && choice.fit.surface.sole_collocation().is_none();
    let screened = screening.as_ref().filter(|_| from_screening).map(|(marks, screening)| screening.passed(marks));
    let evidence =
        Evidence { control: &control, results: &results, in_collocation: screened.as_ref().unwrap_or(&used.marks) };
    let implausible = warnings.iter().any(|warning| warning.kind == WarningKind::ImplausibleMarks);
    let model = evidence.attach_to(model).with_doubts(Flag::NotAGeoid.when(implausible && !used.marks.is_empty()));
    warnings.extend(evidence.unchecked_doubts(&model));

    let of_used = |residual: fn(&MarkFit) -> Option<f64>| results.iter().filter(|mark| mark.used).filter_map(residual);
    let cv_rms = rms(of_used(|mark| mark.cv_residual));
    Ok(Fit {
        rms: cv_rms.and(rms(of_used(|mark| mark.residual))),
        max_abs: cv_rms.and(max_abs(of_used(|mark| mark.residual))),
        check_rms: rms(results.iter().filter(|mark| mark.role == Role::Check).filter_map(|mark| mark.residual)),
        norms: both_norms(reduced, &choice, &results),
        minimax_bound: choice.fit.minimax_bound,
        candidates: choice.candidates,
        reason: choice.reason,
        datum: used.datum.clone(),
        marks: results,
        cv_rms,
        model,
        warnings: warnings.iter().map(|warning| warning.message.clone()).collect(),
        findings: warnings,
    })
}

fn marked(indices: &[usize], marks: &[bool]) -> Vec<usize> {
    indices.iter().zip(marks).filter(|(_, marked)| **marked).map(|(&index, _)| index).collect()
}

/// The references to try: the named or the built-in one, and for the automatic fit none as well.
fn bases(control: &Control<'_>) -> Vec<Base> {
    let settings = control.settings;
    let may_take_built_in = settings.is_automatic() && control.chart.curved().is_some_and(plausibility::is_geocentric);
    let built_in = settings.built_in.clone().filter(|_| may_take_built_in).map(Reference::Grid);
    let first = Base::new(&settings.reference.clone().or(built_in).unwrap_or(Reference::None));
    let second = (settings.is_automatic() && first.source.is_some()).then(|| Base::new(&Reference::None));
    [first].into_iter().chain(second).collect()
}

/// The marks that a model is fitted to.
struct Used<'a> {
    /// Their indices among those given, rising.
    marks: Vec<usize>,
    /// What the first reference leaves of them.
    samples: Cow<'a, [Sample]>,
    local: Option<Arc<LocalSystem>>,
    datum: Option<DatumFit>,
    warnings: Vec<Warning>,
}

impl<'a> Used<'a> {
    /// Those of `marks` that the reference reaches.
    fn new(control: &'a Control<'_>, base: &Base, mut marks: Vec<usize>) -> Result<Self, FitError> {
        let mut warnings = Vec::new();
        let (local, datum) = control.local_system(base, &marks, &mut warnings)?;
        let mut samples = control.remainders(base, local.as_deref(), &marks);
        if let Cow::Owned(samples) = &mut samples {
            let mut reached = samples.iter().map(|sample| sample.value.is_finite());
            marks.retain(|_| reached.next() == Some(true));
            samples.retain(|sample| sample.value.is_finite());
        }
        let named = base.source.as_ref().filter(|_| control.settings.reference.is_some());
        let remainders = samples.iter().map(|sample| sample.value);
        warnings.extend(named.and_then(|source| plausibility::check_remainder(source.name(), remainders)));
        Ok(Self { marks, samples, local, datum, warnings })
    }

    /// All whose role allows it, and that the reference reaches.
    fn reached(control: &'a Control<'_>, base: &Base, warnings: &mut Vec<Warning>) -> Result<Self, FitError> {
        let offered =
            || (0..control.marks.len()).filter(|&at| control.marks[at].role.is_none_or(|role| role == Role::Fit));
        let used = Self::new(control, base, offered().collect())?;
        if let Some(source) = base.source.as_ref().filter(|_| used.marks.len() < offered().count()) {
            let missed: Vec<usize> = offered().filter(|index| used.marks.binary_search(index).is_err()).collect();
            let name = source.name();
            if used.marks.is_empty() {
                let help = "use a reference that covers them, and check that latitude and longitude are not swapped";
                return Err(FitError::settings(
                    format!("all the marks are outside {name}, or where it has no data"),
                    help,
                ));
            }
            let lead = format!("These marks are outside {name}, or where it has no data, and are left out");
            warnings.extend(control.listing(WarningKind::MarksOutsideReference, &lead, missed));
        }
        if used.marks.is_empty() && control.settings.is_automatic() {
            return Err(FitError::no_marks("a fitted model"));
        }
        Ok(used)
    }

    /// The search for blunders, after the marks that it took in. None without marks.
    fn screen(&self, control: &Control<'_>, base: &Base) -> Result<Option<(Vec<usize>, Screening)>, FitError> {
        let (settings, count) = (control.settings, self.marks.len());
        let is_smooth =
            settings.correction.is_none_or(|layer| matches!(layer, Correction::None | Correction::BursaWolf));
        let thin_out = !settings.is_automatic() && is_smooth && count > MOST_MARKS_TO_SCREEN;
        let some: Vec<usize> = thinned(count, if thin_out { MARKS_WHEN_THINNED } else { count }).collect();
        let samples = picked(&self.samples, &some);
        let screening = || {
            Ok((picked(&self.marks, &some), screen(&control.chart, &samples, safe_form(&samples, base.resolution()))?))
        };
        (count > 0).then(screening).transpose()
    }
}

/// The collocation that judges marks and other models. It takes only what the samples determine well.
fn safe_form(samples: &[Sample], resolution: GridResolution) -> Form {
    let enough = samples.len() >= if resolution == GridResolution::Fine { 30 } else { 6 };
    let sloping = enough && !Hull::around(samples.iter().map(|sample| sample.spot.xy).collect()).is_thin();
    Form {
        trend: if sloping { Trend::Plane } else { Trend::Constant },
        height_term: may_show_height(samples),
        resolution,
    }
}

/// What gives the chosen surface its sigmas, unless it has its own, or there are no marks.
fn error_model(
    ReducedMarks { context, samples, .. }: &ReducedMarks<'_>,
    choice: &Choice,
) -> Result<Option<ErrorModel>, FitError> {
    let from = |best: &CollocationFit| Some(ErrorModel::new(context.chart, &choice.fit.surface, &best.model));
    Ok(match context.similar {
        _ if samples.is_empty() || choice.fit.surface.sole_collocation().is_some() => None,
        Some(screened) => from(screened),
        None => from(&CollocationFit::new(context.chart, samples, safe_form(samples, context.resolution), None)?),
    })
}
