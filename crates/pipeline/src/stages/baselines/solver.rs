//! The costly steps, each cached under all that it depends on and nothing else.
//!
//! A line is solved from its own files, with no position carried in from another line. So a changed file
//! touches only its own lines, and any machine may solve any line.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_baseline::occupation::Part;
use undula_baseline::{Baseline, Priors, Site, Sky, code_position, cut, loading_at, solve_with};
use undula_geodesy::gnss::{OceanLoading, Recording, Span};
use undula_ingest::gnss::{Content, GnssFile};

use super::antennas::{Antennas, Calibrated};
use super::file_cache::FileCache;
use super::input_file::{InputFile, Scan};
use super::occupations::{Occupation, Positions};
use super::orbits::OrbitFiles;
use crate::digest::Key;
use crate::error::{Error, Result};
use crate::run::Context;

pub(super) struct Solver<'a> {
    pub(super) context: &'a Context,
    pub(super) orbits: OrbitFiles,
    pub(super) antennas: Antennas,
    /// The sites of all BLQ files.
    pub(super) loading: Vec<OceanLoading>,
    pub(super) recordings: FileCache,
    /// The length that lines are cut to, in seconds.
    pub(super) session: Option<u32>,
}

/// All that came of one pair of occupations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pieces {
    pub(super) antennas: [Calibrated; 2],
    pub(super) has_loading: bool,
    /// One for each span that was asked for.
    pub(super) pieces: Vec<(Span, Result<Baseline, undula_baseline::Error>)>,
    #[serde(skip)]
    pub(super) is_fresh: bool,
}

fn recording<'a>(read: &'a GnssFile, file: &InputFile) -> Result<&'a Recording> {
    match &read.content {
        Content::Observations(recording) => Ok(recording),
        _ => Err(Error::in_file(&file.path, "it changed while it was in use")),
    }
}

/// The observations of one end of a line.
enum Observed {
    OneFile(Arc<GnssFile>),
    Spliced(Recording),
}

/// The time that two occupations share. Free-running clocks may tag its first and last epochs a little apart.
fn overlap([from, to]: [&Occupation; 2]) -> Span {
    from.span().overlap(to.span()).unwrap_or(from.span()).widened(0.05)
}

impl Solver<'_> {
    /// What an observation file holds, and where its codes put each occupation.
    pub(super) fn scan(&self, file: &InputFile) -> Result<(Scan, Positions)> {
        let (scan, content) = file.scan(self.context);
        let Some(span) = scan.span else { return Ok((scan, Positions::new())) };
        let content = content.map(|content| self.recordings.offer(file, content));
        let key = Key::new("code positions").with(&(file.digest, self.orbits.key(span)));
        if let Some(positions) = self.context.cache.get(key) {
            return Ok((scan, positions));
        }
        let (content, orbits) = (content.map_or_else(|| self.recordings.get(file), Ok)?, self.orbits.during(span)?);
        let recording = recording(&content, file)?;
        let positions =
            scan.occupations.iter().map(|(one, _)| (!one.moving).then(|| code_position(recording, one.span, &orbits)));
        let positions: Positions = positions.collect();
        self.context.cache.put(key, &positions);
        Ok((scan, positions))
    }

    /// The observations of one occupation's files, as far as `span` needs them.
    fn observed(&self, parts: &[Part<InputFile>], span: Span) -> Result<Observed> {
        if let [only] = parts {
            return self.recordings.get(&only.file).map(Observed::OneFile);
        }
        let mut whole = Recording::default();
        for part in parts {
            let content = self.recordings.get(&part.file)?;
            whole.append(recording(&content, &part.file)?, part.span.overlap(span).unwrap_or(part.span));
        }
        Ok(Observed::Spliced(whole))
    }

    /// Each session of a line, solved by itself.
    pub(super) fn line(&self, ends: [&Occupation; 2]) -> Result<Pieces> {
        self.pieces(ends, cut(overlap(ends), self.session).into_iter().map(|span| (span, Priors::default())).collect())
    }

    /// Solves these spans of a line, each with what is known of its receivers.
    pub(super) fn pieces(&self, ends: [&Occupation; 2], wanted: Vec<(Span, Priors)>) -> Result<Pieces> {
        let span = overlap(ends);
        let parts = ends.map(|end| end.parts_within(span));
        let [from, to] =
            [0, 1].map(|end| loading_at(&self.loading, &ends[end].station, parts[end][0].position.position));
        let loading = from.zip(to).map(|(from, to)| [from.clone(), to.clone()]);
        let own = [0, 1].map(|end| {
            let files: Vec<_> = parts[end].iter().map(|part| (part.file.digest, part.span, part.position)).collect();
            let (equipment, loading) = (&ends[end].equipment, loading.as_ref().map(|both| both[end].rows));
            (files, &equipment.antenna, &equipment.serial, equipment.eccentricity, loading)
        });
        let asked: Vec<_> = wanted.iter().map(|(span, priors)| (span, &priors.offsets, priors.clean_lines)).collect();
        let key = Key::new("line").with(&(own, self.orbits.key(span.widened(-0.1)), self.antennas.key(), asked));
        if let Some(solved) = self.context.cache.get(key) {
            return Ok(solved);
        }

        let orbits = self.orbits.during(span.widened(-0.1))?;
        let sky = Sky { orbits: &orbits, antennas: self.antennas.satellites()? };
        let observed = [self.observed(parts[0], span)?, self.observed(parts[1], span)?];
        let calibrations =
            [self.antennas.calibration(&ends[0].equipment)?, self.antennas.calibration(&ends[1].equipment)?];
        let site = |end: usize| {
            let (equipment, Part { file, position, .. }) = (&ends[end].equipment, &parts[end][0]);
            let recording = match &observed[end] {
                Observed::OneFile(read) => recording(read, file)?,
                Observed::Spliced(recording) => recording,
            };
            let (eccentricity, antenna, calibration) =
                (equipment.eccentricity, &equipment.antenna, &calibrations[end].0);
            Ok::<_, Error>(Site { recording, position: *position, eccentricity, antenna, calibration })
        };
        let (from, to) = (site(0)?, site(1)?);
        let solve = |(span, mut priors): (Span, Priors)| {
            priors.loading.clone_from(&loading);
            (span, solve_with(&from, &to, span, sky, &priors))
        };
        let (pieces, antennas) =
            (wanted.into_par_iter().map(solve).collect(), calibrations.each_ref().map(|one| one.1));
        let solved = Pieces { antennas, has_loading: loading.is_some(), pieces, is_fresh: true };
        self.context.cache.put(key, &solved);
        Ok(solved)
    }
}
