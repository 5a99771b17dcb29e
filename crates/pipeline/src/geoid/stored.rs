//! Models and grids as files: `model.json`, and the grids that it names by hash.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use undula_geodesy::{Crs, Ellipsoid};
use undula_geoid::{Identity, Model, NamedGrid, StoredModel};
use undula_ingest::grid::{self, GridInfo};

use super::vertical::Systems;
use crate::digest::Digest;
use crate::error::{Error, IoContext, Result};
use crate::run::Stage;
use crate::settings::file_name;

pub(super) const FILE: &str = "model.json";
const FORMAT: &str = "undula-model";
/// Raised when a stored model would be misread by its old name. Every earlier version must still load.
const FORMAT_VERSION: u64 = 1;
pub(crate) const BUILT_IN: &str = "egm96";
const BUILT_IN_HASH: &str = "built-in";
/// NGA puts EGM96's error at 0.5 to 1 m, and national height systems stand off it by as much.
const BUILT_IN_SIGMA: f64 = 1.0;

#[derive(Serialize, Deserialize)]
struct ModelFile<M> {
    format: String,
    format_version: u64,
    undula_version: String,
    #[serde(flatten)]
    systems: Systems,
    model: M,
}

/// A model that is ready to apply, and where its parts came from.
pub(crate) struct Loaded {
    pub(crate) identity: Identity,
    pub(crate) model: Arc<Model>,
    pub(crate) systems: Systems,
    /// Where the file is a bare grid.
    pub(crate) grid: Option<NamedGrid>,
    pub(crate) info: Option<GridInfo>,
    /// The file of each grid that the model stands on.
    pub(crate) grid_files: Vec<(Identity, PathBuf)>,
}

pub(super) fn built_in() -> NamedGrid {
    let identity = Identity { name: BUILT_IN.into(), hash: BUILT_IN_HASH.into() };
    NamedGrid { identity, grid: Arc::new(grid::egm96().clone()) }
}

pub(crate) fn is_built_in(path: &Path) -> bool {
    path.as_os_str().eq_ignore_ascii_case(BUILT_IN)
}

pub(crate) fn is_model(path: &Path) -> bool {
    let head = undula_ingest::source::head(path, 256).unwrap_or_default();
    undula_ingest::source::decode(&head).0.trim_start().starts_with('{')
}

/// Loads `egm96`, a grid or a `model.json`. A model's grids are looked for among `spare`, then beside it.
pub(crate) fn load(path: &Path, spare: &[PathBuf]) -> Result<Loaded> {
    let bare = |grid: NamedGrid, sigma: Option<f64>, systems, info, grid_files| Loaded {
        identity: grid.identity.clone(),
        model: Arc::new(match sigma {
            Some(sigma) => Model::from_grid_with_sigma(grid.clone(), sigma),
            None => Model::from_grid(grid.clone()),
        }),
        systems,
        grid: Some(grid),
        info,
        grid_files,
    };
    if is_built_in(path) {
        return Ok(bare(built_in(), Some(BUILT_IN_SIGMA), Systems::egm96(), None, Vec::new()));
    }
    let identity = Identity { name: file_name(path), hash: hash_of(path)? };
    if !is_model(path) {
        let file = grid::read(path)?;
        let files = vec![(identity.clone(), path.to_owned())];
        let systems = Systems::of_grid(&file.info.labels);
        return Ok(bare(NamedGrid { identity, grid: Arc::new(file.grid) }, None, systems, Some(file.info), files));
    }
    // Following the links first keeps the model and its grid in one run, even if another is published meanwhile.
    let real = fs::canonicalize(path).reading(path)?;
    let ModelFile { systems, model, .. } =
        parse(path, &undula_ingest::source::decode(&undula_ingest::source::read(&real)?).0)?;
    let (mut grids, mut grid_files) = (Vec::new(), Vec::new());
    for identity in model.grids().into_iter().cloned() {
        if identity.hash == BUILT_IN_HASH {
            grids.push(built_in());
            continue;
        }
        let file = find(&identity, spare, &[&real, path]).ok_or_else(|| {
            Error::in_file(
                path,
                format_args!("its grid {} with hash {} is not beside it", identity.name, identity.hash),
            )
            .with_help(format_args!("keep {} beside the model, as in its run's folder", copy_name(&identity)))
        })?;
        grids.push(NamedGrid { identity: identity.clone(), grid: Arc::new(grid::read(&file)?.grid) });
        grid_files.push((identity, file));
    }
    let model = model.attach(&grids).map_err(|error| Error::in_file(path, error))?;
    Ok(Loaded { identity, model: Arc::new(model), systems, grid: None, info: None, grid_files })
}

fn hash_of(path: &Path) -> Result<String> {
    Ok(format!("blake3:{}", Digest::of_file(path).reading(path)?))
}

fn parse(path: &Path, text: &str) -> Result<ModelFile<StoredModel>> {
    #[derive(Deserialize)]
    struct Heading {
        format: Option<String>,
        format_version: Option<u64>,
    }
    let damaged = |error: serde_json::Error| Error::in_file(path, format_args!("this is no sound model: {error}"));
    match serde_json::from_str(text).map_err(damaged)? {
        Heading { format, .. } if format.as_deref() != Some(FORMAT) => {
            Err(Error::in_file(path, "this is JSON, but no model").with_help("give the model.json of a run, or a grid"))
        }
        Heading { format_version: Some(version), .. } if version > FORMAT_VERSION => Err(Error::in_file(
            path,
            format_args!("its format is version {version}, and this Undula reads up to {FORMAT_VERSION}"),
        )
        .with_help("install a newer Undula")),
        _ => serde_json::from_str(text).map_err(damaged),
    }
}

fn find(identity: &Identity, spare: &[PathBuf], models: &[&Path]) -> Option<PathBuf> {
    let names = [copy_name(identity), file_name(Path::new(&identity.name))];
    let beside = models.iter().flat_map(|model| names.iter().map(|name| model.with_file_name(name)));
    spare.iter().cloned().chain(beside).find(|file| hash_of(file).is_ok_and(|hash| hash == identity.hash))
}

/// The name of a grid's copy in a run's folder.
fn copy_name(identity: &Identity) -> String {
    let plain = |text: &str| text.chars().filter(char::is_ascii_alphanumeric).take(12).collect::<String>();
    let ending = identity.name.rsplit_once('.').map_or("grid", |(_, ending)| ending);
    format!("reference-{}.{}", plain(identity.hash.trim_start_matches("blake3:")), plain(ending))
}

pub(super) fn write(stage: &mut Stage, model: &Model, systems: &Systems) -> Result<()> {
    let (format, undula_version) = (FORMAT.to_owned(), crate::VERSION.to_owned());
    let file = ModelFile {
        format,
        format_version: FORMAT_VERSION,
        undula_version,
        systems: systems.clone(),
        model: model.stored(),
    };
    stage.write_json(FILE, &file)
}

/// Puts the model's grids beside it, so that the folder applies wherever it is moved.
pub(super) fn copy_grids(
    stage: &mut Stage,
    grid_files: &[(Identity, PathBuf)],
    previous_run: Option<&Path>,
) -> Result<()> {
    for (identity, original) in grid_files {
        let name = copy_name(identity);
        let copy = stage.claim(&name);
        // Runs share one copy. The user's own file is never linked, since it may be edited in place.
        let earlier = previous_run
            .map(|run| run.join(&name))
            .filter(|file| hash_of(file).is_ok_and(|hash| hash == identity.hash));
        if earlier.is_none_or(|earlier| fs::hard_link(earlier, &copy).is_err()) {
            let mut original = fs::File::open(original).reading(original)?;
            fs::File::create(&copy).and_then(|mut copy| std::io::copy(&mut original, &mut copy)).writing(&copy)?;
        }
    }
    Ok(())
}

impl Loaded {
    /// What its reader doubted, and how it is known not to suit `ours`. `consequence` ends each mismatch.
    pub(crate) fn doubts(&self, path: &Path, ours: &Systems, consequence: &str) -> Vec<String> {
        let name = path.display();
        let of_reader = self.info.iter().flat_map(|info| &info.warnings).map(|warning| format!("{name}: {warning}"));
        let mut mismatches = ours.mismatches(&self.systems);
        let is_local =
            |crs: &&Crs| (crs.ellipsoid().semi_major_axis() - Ellipsoid::GRS80.semi_major_axis()).abs() > 2.0;
        let local = ours.crs.as_ref().filter(is_local).filter(|_| self.identity.hash == BUILT_IN_HASH);
        mismatches.extend(local.map(|crs| format!("stands on WGS 84, not on the ellipsoid of {crs}")));
        of_reader.chain(mismatches.iter().map(|mismatch| format!("{name} {mismatch}{consequence}"))).collect()
    }
}
