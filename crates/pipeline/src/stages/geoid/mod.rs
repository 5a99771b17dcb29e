//! The geoid stage: marks to a model, a datum and a grid.

mod grids;
mod marks;
mod results;
mod settings;
pub(crate) mod stored;
mod suitability;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use undula_export::finding::{Code, Finding};
use undula_export::record;
use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::reference::Reference;
use undula_geoid::{FitError, Mark, Model, ReferenceDatum, WarningKind};

pub(crate) use self::marks::ControlList;
use self::marks::Marks;
pub(crate) use self::settings::GeoidSettings;
use self::stored::Loaded;
pub(crate) use self::suitability::{Suitability, Use};
use super::adjust::Station;
use super::datum;
use super::reference::RunReference;
use crate::error::{Error, Result};
use crate::run::{Run, Stage};

/// The grid or the earlier model that a model stands on.
pub(crate) struct FirstLayer {
    path: PathBuf,
    loaded: Loaded,
}

pub(crate) struct Inputs<'a> {
    /// Without marks, the first layer is the model.
    pub(crate) control: Option<ControlList>,
    pub(crate) first_layer: Option<FirstLayer>,
    pub(crate) stations: &'a [Station],
    pub(crate) settings: &'a GeoidSettings,
    pub(crate) reference: &'a RunReference,
}

/// What the heights need of this stage.
pub(crate) struct Geoid {
    pub(crate) model: Arc<Model>,
    /// The reference that the model takes its positions in.
    pub(crate) is_for: Reference,
    pub(crate) marks: Vec<Mark>,
    /// Doubts about the network's datum. The marks share its error, so that drops out of the stations' heights.
    pub(crate) absorbed: Flags,
    /// The indices, rising, of the stations whose own mark failed its test.
    pub(crate) suspect_stations: Vec<usize>,
}

impl Geoid {
    /// A model that is taken as it is, with the `doubts` that hold for all its heights.
    pub(crate) fn adopted(loaded: &Loaded, doubts: Flags) -> Self {
        let (model, is_for) = (Arc::new(loaded.model.with_doubts(doubts)), loaded.reference.clone());
        Self { model, is_for, marks: Vec::new(), absorbed: Flags::NONE, suspect_stations: Vec::new() }
    }
}

impl FirstLayer {
    /// Checks the settings, and reads the reference. None for no reference, and for one that the fit may choose.
    pub(crate) fn read(run: &mut Run, settings: &GeoidSettings, has_control: bool) -> Result<Option<Self>> {
        if !has_control && (settings.trend.is_some() || settings.correction.is_some() || settings.local_crs.is_some()) {
            let error = Error::new("a trend, a correction or a local CRS needs marks to be fitted to");
            return Err(error.with_help("set \"control\""));
        }
        let (previous, default) = (run.previous(), (!has_control).then(|| PathBuf::from(stored::BUILT_IN)));
        let path = settings.reference.clone().or(default).filter(|path| !path.as_os_str().eq_ignore_ascii_case("none"));
        let layer =
            run.stage("reference", |stage| path.map(|path| Self::load(stage, path, previous.as_deref())).transpose())?;
        match (has_control, &layer) {
            (true, _) => fit_settings(settings, layer.as_ref()).check().map_err(Error::new)?,
            (false, None) => return Err(Error::new("with no reference and no control marks there is no geoid")),
            (false, Some(_)) => {}
        }
        Ok(layer)
    }

    fn load(stage: &mut Stage, path: PathBuf, previous_run: Option<&Path>) -> Result<Self> {
        if !stored::is_built_in(&path) {
            stage.context.input(&path)?;
        }
        let loaded = stored::load(&path, &[])?;
        loaded.info.iter().for_each(|info| stage.record_layout(&path, info));
        stored::copy_grids(stage, &loaded.grid_files, previous_run)?;
        Ok(Self { path, loaded })
    }

    /// What it gives a run that has no marks, and so no other height system.
    pub(crate) fn states(&self) -> Reference {
        let systems = [&self.loaded.of_run, &self.loaded.reference].map(|reference| reference.height_system.clone());
        Reference { height_system: systems.into_iter().flatten().next(), ..Reference::default() }
    }

    /// Reports how it suits the run, and gives the doubts that hold for every height.
    fn judge(&self, stage: &mut Stage, run: &RunReference, settings: &GeoidSettings, used: Use) -> Flags {
        let mut run = run.clone();
        if settings.reference_datum == ReferenceDatum::Local && used != Use::AsItIs {
            (run.reference.crs, run.reference.other_frame) = (settings.local_crs.clone(), None);
        }
        let check_plausibility = !settings.no_plausibility_check;
        let (findings, doubts) =
            Suitability { loaded: &self.loaded, path: &self.path, run: &run, check_plausibility }.judge(used);
        stage.report_all(findings);
        doubts
    }
}

pub(crate) fn stage(run: &mut Run, inputs: Inputs) -> Result<Geoid> {
    let Inputs { control, first_layer, stations, settings, reference } = inputs;
    let Some(control) = control else {
        let layer = first_layer.expect("a run without marks is refused unless it has a reference");
        let (geoid, record) = run.stage("geoid", |stage| adopt(stage, &layer, settings, reference))?;
        run.record.geoid = Some(record);
        return Ok(geoid);
    };
    let layer = first_layer.as_ref();
    let key = control.key.with(&(settings, reference, layer.map(|layer| (&layer.path, &layer.loaded.identity))));
    let list = run.stage("control", |stage| control.join(stage, stations, reference))?;
    // Of the stations, only those that became marks matter to the model.
    let joined = list.marks.iter().filter(|_| !stations.is_empty());
    let joined: Vec<_> = joined.map(|mark| (&mark.id, mark.site, mark.sigma_ellipsoidal, mark.doubts)).collect();

    let mut fitted = None;
    let (record, datum, outliers) = run.cached_stage("geoid", key.with(&(joined, list.shared)), |stage| {
        let (model, results) = fit(stage, &list, layer, settings, reference)?;
        fitted = Some(model);
        Ok(results)
    })?;
    (run.record.geoid, run.record.datum) = (Some(record), datum);
    let model = match fitted {
        Some(model) => Arc::new(model),
        None => stored::load(&run.folder().join(stored::FILE), &[])?.model,
    };
    let mut suspect_stations: Vec<_> = outliers.into_iter().filter_map(|mark: usize| list.stations[mark]).collect();
    suspect_stations.sort_unstable();
    let absorbed = if settings.has_constant_term() { list.shared } else { Flags::NONE };
    Ok(Geoid { model, is_for: reference.reference.clone(), marks: list.marks, absorbed, suspect_stations })
}

fn adopt(
    stage: &mut Stage,
    layer: &FirstLayer,
    settings: &GeoidSettings,
    run: &RunReference,
) -> Result<(Geoid, record::Geoid)> {
    let (name, doubts) = (&layer.loaded.identity.name, layer.judge(stage, run, settings, Use::AsItIs));
    if !layer.loaded.model.has_marks() {
        let code = if doubts.contains(Flag::UntiedReference) {
            Flag::UntiedReference.into()
        } else {
            Code::UncheckedReference
        };
        let message = format!(
            "no control marks tie {name} to the local height system, or check it{}",
            if stored::is_built_in(&layer.path) { ": alone it is good to about a metre" } else { "" }
        );
        stage.report(Finding::new(code, message).in_file(layer.path.display()));
    }
    stage.say(format!("Geoid model: {name}, as it is"));
    let geoid = Geoid::adopted(&layer.loaded, doubts);
    stored::write(stage, &geoid.model, &geoid.is_for, run)?;
    Ok((geoid, record::Geoid { model: name.clone(), systems: run.reference.clone(), ..record::Geoid::default() }))
}

fn fit_settings(given: &GeoidSettings, layer: Option<&FirstLayer>) -> undula_geoid::Settings {
    use undula_geoid::Reference;

    let mut settings = undula_geoid::Settings::default();
    settings.reference = match layer.map(|layer| &layer.loaded) {
        Some(Loaded { grid: Some(grid), .. }) => Some(Reference::Grid(grid.clone())),
        Some(earlier) => Some(Reference::Model(earlier.identity.clone(), earlier.model.clone())),
        None => given.reference.as_ref().map(|_| Reference::None),
    };
    settings.reference_datum = given.reference_datum;
    (settings.trend, settings.norm, settings.regions_km) = (given.trend, given.norm, given.regions);
    (settings.correction, settings.local_crs) = (given.correction, given.local_crs.clone());
    settings.check_plausibility = !given.no_plausibility_check;
    settings
}

/// The sections of the record, and the indices of the marks that failed their test.
type Results = (record::Geoid, Option<record::Datum>, Vec<usize>);

fn fit(
    stage: &mut Stage,
    list: &Marks,
    layer: Option<&FirstLayer>,
    given: &GeoidSettings,
    run: &RunReference,
) -> Result<(Model, Results)> {
    let (marks, reference, mut settings) = (&list.marks[..], &run.reference, fit_settings(given, layer));
    (settings.ellipsoid, settings.built_in) = (reference.ellipsoid(), Some(stored::built_in()));
    let fit = undula_geoid::fit(marks, &settings);
    let uses_marks = fit.as_ref().map_or(true, |fit| fit.marks.iter().any(|mark| mark.used));
    let used = if uses_marks { Use::UnderMarks } else { Use::UnderNoMark };
    let doubts = layer.map_or(Flags::NONE, |layer| layer.judge(stage, run, given, used));
    let fit = fit.map_err(|error| match &error {
        FitError::BadMark { index, .. } => {
            undula_ingest::Error::new(&list.path, &error).at_line(list.lines[*index]).into()
        }
        FitError::Settings { .. } => Error::new(error),
        _ => Error::in_file(&list.path, error),
    })?;
    stage.report_all(fit.findings.iter().map(|warning| results::finding(warning, list)));
    let model = fit.model.with_doubts(doubts | list.shared | Flag::DoubtfulMarks.when(!list.shared.is_empty()));

    let datum = fit.datum.as_ref().map(|datum| {
        let ids: Vec<_> = datum.marks.iter().map(|&index| &*marks[index].id).collect();
        let (fit, target) = (&datum.transformation, given.local_crs.as_ref());
        datum::write(stage, &datum::Described { fit, ids: &ids, is_ratio: false, source: reference, target })
    });
    let datum = datum.transpose()?;
    stage.write_table(&results::residuals(list, &fit, reference))?;
    stored::write(stage, &model, reference, run)?;
    let grid = grids::write(stage, &model, reference, &given.grid_format)?;
    let has_doubts =
        !(doubts | list.shared).is_empty() || fit.findings.iter().any(|one| one.kind == WarningKind::DoubtedMarks);
    if grid.is_some() && has_doubts {
        stage.report(Finding::new(
            Code::Gridding,
            "geoid.tif cannot hold the model's doubts; hand on model.json instead",
        ));
    }
    let record = record::Geoid { grid, ..results::record(marks, &fit, reference) };
    stage.say(results::summary(&record, &fit));
    let outliers = (0..marks.len()).filter(|&index| fit.marks[index].outlier).collect();
    Ok((model, (record, datum, outliers)))
}
