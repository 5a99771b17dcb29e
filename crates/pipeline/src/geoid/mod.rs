//! The geoid stage: marks to a model, a datum and a grid.

mod grids;
mod marks;
mod results;
mod settings;
pub(crate) mod stored;
mod vertical;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;
use undula_geoid::{FitError, Mark, Model, Reference};

use self::marks::{Control, Marks};
pub(crate) use self::settings::GeoidSettings;
use self::stored::Loaded;
pub(crate) use self::vertical::{Systems, VerticalCrs};
use crate::adjust::Station;
use crate::datum;
use crate::digest::Key;
use crate::error::{Error, Result};
use crate::run::{Run, Stage};
use crate::settings::{FrameSettings, Reading};

pub(crate) struct Inputs<'a> {
    /// Without marks, the reference is the model.
    pub(crate) control: Option<&'a Path>,
    pub(crate) stations: &'a [Station],
    pub(crate) settings: &'a GeoidSettings,
    pub(crate) frame: &'a FrameSettings,
    pub(crate) reading: &'a Reading,
}

/// What the heights need of this stage.
pub(crate) struct Geoid {
    pub(crate) model: Arc<Model>,
    pub(crate) systems: Systems,
    pub(crate) marks: Vec<Mark>,
}

pub(crate) fn stage(run: &mut Run, inputs: &Inputs) -> Result<Geoid> {
    let Inputs { settings, frame, reading, .. } = *inputs;
    let previous = run.previous();
    let mut systems = Systems::stated(frame, settings.vertical_crs.as_ref());
    let reference = run.stage("reference", |stage| read_reference(stage, inputs, &systems, previous.as_deref()))?;

    let Some(path) = inputs.control else {
        let reference =
            reference.ok_or_else(|| Error::new("with no reference and no control marks there is no geoid"))?;
        systems.vertical_crs = systems.vertical_crs.or(reference.systems.vertical_crs.clone());
        run.stage("geoid", |stage| adopt(stage, &reference, &systems))?;
        return Ok(Geoid { model: reference.model, systems, marks: Vec::new() });
    };
    let control = Control { path, frame, local_crs: settings.local_crs.as_ref(), reading };
    let key = Key::new("geoid").with(&(run.context.input(path)?, path, reading.options(path))).with(&(
        settings,
        frame,
        reference.as_ref().map(|reference| &reference.identity),
    ));
    let marks = run.stage("control", |stage| control.read(stage, inputs.stations))?;
    // Of the stations, only those that became marks matter to the model.
    let joined: Vec<_> = marks
        .marks
        .iter()
        .filter(|_| !inputs.stations.is_empty())
        .map(|m| (&m.id, m.site, m.sigma_ellipsoidal))
        .collect();

    let mut fitted = None;
    run.cached_stage("geoid", key.with(&joined), |stage| {
        fitted = Some(fit(stage, path, &marks, reference.as_ref(), inputs, &systems)?);
        Ok(())
    })?;
    let model = match fitted {
        Some(model) => Arc::new(model),
        None => stored::load(&run.folder().join(stored::FILE), &[])?.model,
    };
    Ok(Geoid { model, systems, marks: marks.marks })
}

/// None for no reference, and for one that the fit may choose.
fn read_reference(
    stage: &mut Stage,
    inputs: &Inputs,
    systems: &Systems,
    previous: Option<&Path>,
) -> Result<Option<Loaded>> {
    let settings = inputs.settings;
    if inputs.control.is_none()
        && (settings.trend.is_some() || settings.correction.is_some() || settings.local_crs.is_some())
    {
        return Err(
            Error::new("a trend, a correction or a local CRS needs marks to be fitted to").with_help("set \"control\"")
        );
    }
    let default = inputs.control.is_none().then(|| PathBuf::from(stored::BUILT_IN));
    let Some(path) = settings.reference.clone().or(default).filter(|path| !is_none(path)) else { return Ok(None) };
    if !stored::is_built_in(&path) {
        stage.context.input(&path)?;
    }
    let reference = stored::load(&path, &[])?;
    if let Some(info) = &reference.info {
        stage.record_layout(&path, info);
    }
    let absorbed = if inputs.control.is_some() { "; the fit absorbs this only among the marks" } else { "" };
    let mut expected = systems.clone();
    if settings.reference_datum == undula_geoid::ReferenceDatum::Local {
        expected.crs = settings.local_crs.clone();
    }
    reference.doubts(&path, &expected, absorbed).into_iter().for_each(|doubt| stage.warn(doubt));
    stored::copy_grids(stage, &reference.grid_files, previous)?;
    Ok(Some(reference))
}

fn is_none(reference: &Path) -> bool {
    reference.as_os_str().eq_ignore_ascii_case("none")
}

/// Takes the reference as it is.
fn adopt(stage: &mut Stage, reference: &Loaded, systems: &Systems) -> Result<()> {
    let name = &reference.identity.name;
    if reference.grid.is_some() {
        stage.warn(format!("no control marks tie {name} to the local height system, or check it"));
    }
    stage.say(format!("Geoid model: {name}, as it is"));
    let record = json!({ "model": name, "systems": systems, "marks": 0, "rms": null, "max_abs": null, "cv_rms": null });
    stage.record("geoid", &record);
    stored::write(stage, &reference.model, systems)
}

fn fit(
    stage: &mut Stage,
    control: &Path,
    list: &Marks,
    reference: Option<&Loaded>,
    inputs: &Inputs,
    systems: &Systems,
) -> Result<Model> {
    let (given, marks) = (inputs.settings, &list.marks[..]);
    let mut settings = undula_geoid::Settings::default();
    settings.reference = match reference {
        Some(Loaded { grid: Some(grid), .. }) => Some(Reference::Grid(grid.clone())),
        Some(earlier) => Some(Reference::Model(earlier.identity.clone(), earlier.model.clone())),
        None => given.reference.as_ref().map(|_| Reference::None),
    };
    settings.reference_datum = given.reference_datum;
    (settings.trend, settings.norm, settings.regions_km) = (given.trend, given.norm, given.regions);
    settings.correction = given.correction;
    settings.built_in = Some(stored::built_in());
    settings.check_plausibility = !given.no_plausibility_check;
    (settings.ellipsoid, settings.local_crs) = (inputs.frame.ellipsoid(), given.local_crs.clone());

    let fit = undula_geoid::fit(marks, &settings).map_err(|error| match &error {
        FitError::BadMark { index, .. } => {
            undula_ingest::Error::new(control, &error).at_line(list.lines[*index]).into()
        }
        FitError::Settings { .. } => Error::new(error),
        _ => Error::in_file(control, error),
    })?;
    fit.warnings.iter().for_each(|warning| stage.warn(warning));
    if let Some(datum) = &fit.datum {
        let ids: Vec<_> = datum.marks.iter().map(|&index| &*marks[index].id).collect();
        let (fit, source, target) = (&datum.transformation, inputs.frame, given.local_crs.as_ref());
        datum::write(stage, &datum::Described { fit, ids: &ids, is_ratio: false, source, target })?;
    }
    stage.write_table("residuals.parquet", &results::residuals(marks, &fit, systems))?;
    stored::write(stage, &fit.model, systems)?;
    let (mut record, mut summary) = (results::record(marks, &fit, systems), results::summary(marks, &fit));
    if let Some(grid) = grids::write(stage, &fit.model, systems, &given.grid_format)? {
        summary += &format!("\n  {:<19}{}", "Grid", grid.summary);
        record["grid"] = grid.record;
    }
    stage.record("geoid", &record);
    stage.say(summary);
    Ok(fit.model)
}
