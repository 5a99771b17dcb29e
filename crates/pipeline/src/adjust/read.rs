//! All of the stage's files as one set of observations.

use std::path::Path;

use rayon::prelude::*;
use undula_geodesy::network::{KnownStation, Observations};
use undula_ingest::network::{self, Format, NetworkFile};

use super::{AdjustSettings, Inputs};
use crate::error::Result;
use crate::run::Stage;
use crate::settings::{FrameSettings, Reading};

/// A file of vectors that cannot be read is set aside, unless no other gives any.
pub(super) fn observations(
    stage: &mut Stage,
    inputs: Inputs,
    settings: &AdjustSettings,
    frame: &FrameSettings,
    reading: &Reading,
) -> Result<Observations> {
    let mut all = inputs.solved.observations;
    if let Some(path) = inputs.fixed {
        all.append(take(stage, path, network::read_known_stations(path, &reading.options(path), frame.crs.as_ref())?));
    }
    if let Some(path) = &settings.velocities {
        all.append(take(stage, path, network::read_velocities(path, &reading.options(path))?));
    }
    let files: Vec<_> =
        inputs.files.par_iter().map(|path| network::read_vectors(path, &reading.options(path))).collect();
    if let (Some(Err(first)), true) =
        (files.first(), files.iter().all(|file| file.is_err()) && all.vectors.items().is_empty())
    {
        return Err(first.clone().into());
    }
    let places = if files.iter().flatten().any(|file| file.needs_places) { places(&all, &files) } else { Vec::new() };
    let mut has_rtklib = false;
    for (path, file) in inputs.files.iter().zip(files) {
        let mut file =
            match file.and_then(|file| if file.needs_places { network::read_among(path, &places) } else { Ok(file) }) {
                Ok(file) => file,
                Err(error) => {
                    stage.problem(format!("a whole file was set aside: {error}"));
                    stage.reject([error.reject("")]);
                    continue;
                }
            };
        if file.format == Format::Sinex && inputs.fixed.is_some() && file.positions_to_vectors() {
            stage.warn(format!(
                "{}: its positions are used as vectors, since the fixed stations give the datum",
                file.file
            ));
        }
        has_rtklib |= file.format == Format::Rtklib;
        file.match_ids(all.known.items());
        all.append(take(stage, path, file));
    }
    if has_rtklib {
        stage.warn(
            "RTKLIB's sigmas take every epoch as independent, so they are too small: see --covariance-scale and \
             --centring. Its vectors lead between marks only if it was given the antenna heights",
        );
    }
    Ok(all)
}

fn places(so_far: &Observations, files: &[undula_ingest::Result<NetworkFile>]) -> Vec<KnownStation> {
    let sets = files.iter().flatten().map(|file| &file.observations).chain([so_far]);
    let stations = sets.flat_map(|set| set.approximate.iter().chain(set.known.items()));
    stations.filter(|station| station.position.norm() > 0.0).cloned().collect()
}

/// Passes on what the reader had to say.
fn take(stage: &mut Stage, path: &Path, file: NetworkFile) -> Observations {
    match &file.layout {
        Some(layout) => stage.record_layout(path, layout),
        None => stage.record_layout(path, &file.summary()),
    }
    file.warnings.into_iter().for_each(|warning| stage.warn(warning));
    stage.reject(file.rejected);
    file.observations
}
