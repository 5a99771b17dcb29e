//! The costly steps, each cached under all that it depends on and nothing else.
//!
//! A line is solved from its own files, with no position carried in from another line. So a changed file
//! touches only its own lines, and any machine may solve any line.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_baseline::occupation::Part;
use undula_baseline::{Baseline, Calibration, Site, Sky, code_position, cut, solve};
use undula_geodesy::gnss::{Recording, Span};
use undula_ingest::gnss::Content;

use super::antennas::Antennas;
use super::file_cache::FileCache;
use super::inventory::{InputFile, Scan};
use super::occupations::{Occupation, Positions};
use super::orbits::OrbitFiles;
use crate::digest::Key;
use crate::error::{Error, Result};
use crate::run::Context;

pub(super) struct Solver<'a> {
    pub(super) context: &'a Context,
    pub(super) orbits: OrbitFiles,
    pub(super) antennas: Antennas,
    pub(super) recordings: FileCache,
    /// The length that lines are cut to, in seconds.
    pub(super) session: Option<u32>,
}

/// How well an end's antenna was known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Calibrated {
    Fully,
    WithoutRadome,
    No,
}

/// All that came of one pair of occupations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pieces {
    pub(super) antennas: [Calibrated; 2],
    /// One for each session that their overlap was cut into.
    pub(super) pieces: Vec<(Span, Result<Baseline, undula_baseline::Error>)>,
    #[serde(skip)]
    pub(super) is_fresh: bool,
}

fn recording<'a>(content: &'a Content, file: &InputFile) -> Result<&'a Recording> {
    match content {
        Content::Observations(recording) => Ok(recording),
        _ => Err(Error::in_file(&file.path, "it changed while it was in use")),
    }
}

impl Solver<'_> {
    /// What an observation file holds, and where its codes put each occupation.
    pub(super) fn scan(&self, file: &InputFile) -> Result<(Scan, Positions)> {
        let (scan, content) = match file.cached_scan(self.context) {
            Some(scan) => (scan, None),
            None => file.scan(self.context),
        };
        let Some(span) = scan.span else { return Ok((scan, Positions::new())) };
        let content = content.map(|content| self.recordings.offer(file, content));
        let key = Key::new("code positions").with(&(file.digest, self.orbits.key(span)));
        if let Some(positions) = self.context.cache.get(key) {
            return Ok((scan, positions));
        }
        let (content, orbits) = (content.map_or_else(|| self.recordings.get(file), Ok)?, self.orbits.during(span)?);
        let recording = recording(&content, file)?;
        let positions =
            scan.occupations.iter().map(|one| (!one.moving).then(|| code_position(recording, one.span, &orbits)));
        let positions: Positions = positions.collect();
        self.context.cache.put(key, &positions);
        Ok((scan, positions))
    }

    /// The observations of one occupation's files, as far as `span` needs them.
    fn spliced(&self, parts: &[Part<InputFile>], span: Span) -> Result<Arc<Content>> {
        if let [only] = parts {
            return self.recordings.get(&only.file);
        }
        let mut whole = Recording::default();
        for part in parts {
            let content = self.recordings.get(&part.file)?;
            whole.append(recording(&content, &part.file)?, part.span.overlap(span).unwrap_or(part.span));
        }
        Ok(Arc::new(Content::Observations(whole)))
    }

    pub(super) fn line(&self, ends: [&Occupation; 2]) -> Result<Pieces> {
        // Free-running clocks may tag the first and last common epochs a little apart.
        let span = ends[0].span().overlap(ends[1].span()).unwrap_or(ends[0].span()).widened(0.05);
        let parts = ends.map(|end| end.parts_within(span));
        let own = [0, 1].map(|end| {
            let files: Vec<_> = parts[end].iter().map(|part| (part.file.digest, part.span, part.position)).collect();
            (files, &ends[end].antenna, ends[end].eccentricity)
        });
        let key =
            Key::new("line").with(&(own, self.orbits.key(span.widened(-0.1)), self.antennas.digest, self.session));
        if let Some(solved) = self.context.cache.get(key) {
            return Ok(solved);
        }

        let orbits = self.orbits.during(span.widened(-0.1))?;
        let sky = Sky { orbits: &orbits, antennas: self.antennas.satellites()? };
        let contents = [self.spliced(parts[0], span)?, self.spliced(parts[1], span)?];
        let calibrations = [self.antennas.calibration(&ends[0].antenna)?, self.antennas.calibration(&ends[1].antenna)?];
        let site = |end: usize| {
            let (Occupation { eccentricity, antenna, .. }, Part { file, position, .. }) = (ends[end], &parts[end][0]);
            let (recording, calibration) = (recording(&contents[end], file)?, &calibrations[end]);
            Ok::<_, Error>(Site { recording, position: *position, eccentricity: *eccentricity, antenna, calibration })
        };
        let (from, to) = (site(0)?, site(1)?);
        let pieces =
            cut(span, self.session).into_par_iter().map(|piece| (piece, solve(&from, &to, piece, sky))).collect();
        let antennas = calibrations.each_ref().map(|calibration| match calibration {
            Calibration::Exact(_) => Calibrated::Fully,
            Calibration::WithoutRadome(_) => Calibrated::WithoutRadome,
            _ => Calibrated::No,
        });
        let solved = Pieces { antennas, pieces, is_fresh: true };
        self.context.cache.put(key, &solved);
        Ok(solved)
    }
}
