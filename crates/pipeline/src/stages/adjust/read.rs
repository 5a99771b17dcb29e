//! The network's files: read before any long work, and later joined into one set of observations.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use undula_estimate::network::Target;
use undula_export::finding::{Code, Finding};
use undula_geodesy::network::{KnownStation, Observations};
use undula_geodesy::reference::Reference;
use undula_ingest::network::{self, Format, NetworkFile};

use crate::digest::Key;
use crate::error::Result;
use crate::run::{Context, Stage, reader_doubts};
use crate::settings::{FrameSettings, Reading};
use crate::stages::join;

pub(crate) struct NetworkFiles {
    fixed: Option<(PathBuf, NetworkFile)>,
    velocities: Option<(PathBuf, NetworkFile)>,
    /// One that cannot be read is set aside, unless nothing else gives any vector.
    vectors: Vec<(PathBuf, undula_ingest::Result<NetworkFile>)>,
    /// Stands for all their names, contents and reading options.
    pub(super) key: Key,
}

impl NetworkFiles {
    pub(crate) fn read(
        context: &Context,
        vectors: &[PathBuf],
        fixed: Option<&Path>,
        velocities: Option<&Path>,
        frame: &FrameSettings,
        reading: &Reading,
    ) -> Result<Self> {
        let mut key = Key::new("adjust").with(&(frame, fixed.is_some(), velocities.is_some()));
        let paths: Vec<_> =
            vectors.iter().cloned().chain(fixed.into_iter().chain(velocities).map(Path::to_owned)).collect();
        for (path, digest) in paths.iter().zip(context.inputs(&paths)?) {
            key = key.with(&(path.display().to_string(), digest, reading.options(path)));
        }
        let named = |path: &Path, file: undula_ingest::Result<_>| file.map(|file| (path.to_owned(), file));
        let fixed = fixed
            .map(|path| named(path, network::read_known_stations(path, &reading.options(path), frame.crs.as_ref())));
        let velocities = velocities.map(|path| named(path, network::read_velocities(path, &reading.options(path))));
        let (fixed, velocities) = (fixed.transpose()?, velocities.transpose()?);
        let vectors =
            vectors.par_iter().map(|path| (path.clone(), network::read_vectors(path, &reading.options(path))));
        let vectors = vectors.collect();
        paths.iter().try_for_each(|path| context.unchanged(path))?;
        Ok(Self { fixed, velocities, vectors, key })
    }

    pub(super) fn has_fixed(&self) -> bool {
        self.fixed.is_some()
    }

    /// The stations of the file of fixed ones.
    pub(crate) fn fixed(&self) -> &[KnownStation] {
        self.fixed.as_ref().map_or(&[], |(_, file)| file.observations.known.items())
    }

    fn readable(&self) -> impl Iterator<Item = &NetworkFile> {
        self.vectors.iter().filter_map(|(_, file)| file.as_ref().ok())
    }

    /// The first fault, if there are files of vectors and none can be read.
    fn any_readable(&self) -> Result<()> {
        match self.vectors.first() {
            Some((_, Err(first))) if self.readable().next().is_none() => Err(first.clone().into()),
            _ => Ok(()),
        }
    }

    /// The frame and the epoch of the positions that will hold the network.
    pub(crate) fn states(&self) -> Reference {
        let mut positions = Observations::default();
        for file in self.fixed.iter().chain(&self.velocities).map(|(_, file)| file) {
            positions.known.append(file.observations.known.clone());
            positions.approximate.extend_from_slice(&file.observations.approximate);
        }
        for file in self.readable() {
            let lone = file
                .observations
                .known
                .groups()
                .filter(|group| !self.becomes_vectors(file) || group.members.len() == 1);
            lone.flat_map(|group| group.members).for_each(|station| positions.known.push(station.clone()));
            let stated = file.observations.approximate.iter().filter(|one| one.frame.is_some() || one.epoch.is_some());
            positions.approximate.extend(stated.cloned());
        }
        let (frame, epoch) = Target::default().resolve(&positions);
        Reference::in_frame(frame, epoch)
    }

    /// Whether the file's positions give only their shape, since the fixed stations give the datum.
    fn becomes_vectors(&self, file: &NetworkFile) -> bool {
        file.format == Format::Sinex && self.has_fixed()
    }

    /// Adds their observations to `all`, and passes on what their readers had to say.
    pub(super) fn join(mut self, stage: &mut Stage, mut all: Observations) -> Result<Observations> {
        if all.vectors.items().is_empty() {
            self.any_readable()?;
        }
        let places = if self.readable().any(|file| file.needs_places) { self.places(&all) } else { Vec::new() };
        let has_rtklib = self.readable().any(|file| file.format == Format::Rtklib);
        let vectors = std::mem::take(&mut self.vectors);
        for (path, file) in self.fixed.clone().into_iter().chain(self.velocities.take()) {
            all.append(take(stage, &path, file));
        }
        for (path, file) in vectors {
            let file =
                file.and_then(|file| if file.needs_places { network::read_among(&path, &places) } else { Ok(file) });
            let mut file = match file {
                Ok(file) => file,
                Err(error) => {
                    let finding = Finding::new(Code::UnusableInput, format!("a whole file was set aside: {error}"));
                    stage.report(finding.in_file(path.display()).at_line(error.line()));
                    stage.reject([error.reject("")]);
                    continue;
                }
            };
            if self.becomes_vectors(&file) && file.positions_to_vectors() {
                let message = format!(
                    "{}: its positions are used as vectors, since the fixed stations give the datum",
                    file.file
                );
                stage.report(Finding::new(Code::PositionsAsVectors, message).in_file(&file.file));
            }
            file.match_ids(all.known.items());
            all.append(take(stage, &path, file));
        }
        respell_known(&mut all)?;
        if has_rtklib {
            stage.report(Finding::new(
                Code::RtklibSigmas,
                "RTKLIB's sigmas take every epoch as independent, so they are too small: see --covariance-scale and \
                 --centring. Its vectors lead between marks only if it was given the antenna heights",
            ));
        }
        Ok(all)
    }

    /// Every position that is known, however roughly.
    fn places(&self, solved: &Observations) -> Vec<KnownStation> {
        let others = [solved].into_iter().chain(self.fixed.iter().map(|(_, file)| &file.observations));
        let sets = self.readable().map(|file| &file.observations).chain(others);
        let stations = sets.flat_map(|set| set.approximate.iter().chain(set.known.items()));
        stations.filter(|station| station.position.norm() > 0.0).cloned().collect()
    }
}

/// Gives each station with a known position or velocity the spelling that the vectors have for it.
fn respell_known(all: &mut Observations) -> Result<()> {
    let Observations { vectors, known, approximate, .. } = all;
    let mut stations: Vec<_> = known.items_mut().iter_mut().chain(approximate).collect();
    let mut given: HashSet<Arc<str>> = stations.iter().map(|station| station.id.clone()).collect();
    let ends = || vectors.items().iter().flat_map(|vector| [&vector.from, &vector.to]);
    let others: Vec<&str> = ends().filter(|id| !given.contains(*id)).map(|id| &**id).collect();
    ends().for_each(|id| _ = given.remove(id));
    if given.is_empty() {
        return Ok(());
    }
    let unobserved: Vec<&str> = given.iter().map(|id| &**id).collect();
    let others: Vec<&str> = others.into_iter().collect::<HashSet<_>>().into_iter().collect();
    let twins = unobserved.iter().zip(join::by_id(&unobserved, &others)?);
    let spellings: HashMap<&str, &str> = twins.filter_map(|(&id, twin)| Some((id, others[twin?]))).collect();
    for station in &mut stations {
        spellings.get(&*station.id).into_iter().for_each(|&id| station.id = id.into());
    }
    Ok(())
}

/// Passes on what the reader had to say.
fn take(stage: &mut Stage, path: &Path, file: NetworkFile) -> Observations {
    match &file.layout {
        Some(layout) => stage.record_layout(path, layout),
        None => stage.record_layout(path, &file.summary()),
    }
    stage.report_all(reader_doubts(&file.file, &file.warnings));
    stage.reject(file.rejected);
    file.observations
}
