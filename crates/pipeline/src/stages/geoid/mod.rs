//! The geoid stage: marks to a model, a datum and a grid.

mod first_layer;
mod fitting;
mod grids;
mod marks;
mod results;
mod settings;
pub(crate) mod stored;
mod suitability;

use std::borrow::Cow;
use std::sync::Arc;

use undula_export::finding::{Code, Finding};
use undula_export::record;
use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::reference::Reference;
use undula_geoid::{Mark, Model};

pub(crate) use self::first_layer::FirstLayer;
use self::fitting::Fitting;
pub(crate) use self::marks::ControlList;
pub(crate) use self::settings::GeoidSettings;
use self::stored::Loaded;
pub(crate) use self::suitability::{Suitability, Use};
use super::adjust::Station;
use super::reference::RunReference;
use crate::error::Result;
use crate::run::{Run, Stage};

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
    /// The indices, rising, of the stations whose own mark failed its test, or contradicts their ellipsoidal height.
    pub(crate) suspect_stations: Vec<usize>,
}

impl Geoid {
    /// A model that is taken as it is, with the `doubts` that hold for all its heights.
    pub(crate) fn adopted(loaded: &Loaded, doubts: Flags) -> Self {
        let (model, is_for) = (Arc::new(loaded.model.with_doubts(doubts)), loaded.reference.clone());
        Self { model, is_for, marks: Vec::new(), absorbed: Flags::NONE, suspect_stations: Vec::new() }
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

    let (fitting, mut model) = (Fitting { list: &list, layer, settings, run: reference }, None);
    let fitted = run.cached_stage("geoid", key.with(&(joined, list.shared)), |stage| {
        let (fresh, fitted) = fitting.fit(stage)?;
        model = Some(Arc::new(fresh));
        Ok(fitted)
    })?;
    (run.record.geoid, run.record.datum) = (Some(fitted.record), fitted.datum);
    let model = match model {
        Some(model) => model,
        None => stored::load(&run.folder().join(stored::FILE), &[])?.model,
    };
    let failed = fitted.outliers.into_iter().filter_map(|mark| list.stations[mark]);
    let mut suspect_stations: Vec<_> = failed.chain(list.contradicted.iter().copied()).collect();
    suspect_stations.sort_unstable();
    let absorbed = if settings.has_constant_term() { list.shared } else { Flags::NONE };
    let marks = match fitting.marks() {
        Cow::Owned(moved) => moved,
        Cow::Borrowed(_) => list.marks,
    };
    Ok(Geoid { model, is_for: fitted.is_for, marks, absorbed, suspect_stations })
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
