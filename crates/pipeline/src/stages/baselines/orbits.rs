//! The orbits for a span of time, gathered from whichever files reach it.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use undula_export::finding::Code;
use undula_export::words::some_of;
use undula_geodesy::gnss::{Orbits, Span};
use undula_ingest::gnss::Content;

use super::file_cache::FileCache;
use super::input_file::{InputFile, Said};
use crate::digest::Key;
use crate::error::Result;
use crate::run::Context;

/// Gathered sets that are kept. Work goes in order of time, so the latest few are enough.
const KEPT: usize = 4;

pub(super) struct OrbitFiles {
    /// Each with the time that it can serve.
    files: Vec<(InputFile, Span)>,
    contents: FileCache,
    gathered: Mutex<Vec<(Key, Arc<Orbits>)>>,
}

impl OrbitFiles {
    /// Says what is damaged or left out.
    pub(super) fn scan(context: &Context, files: Vec<InputFile>, said: &mut Said) -> Self {
        let contents = FileCache::with_megabytes(4);
        let scan = |file: &InputFile| {
            let (scan, content) = file.scan(context);
            content.into_iter().for_each(|content| drop(contents.offer(file, content)));
            scan
        };
        let scans: Vec<_> = files.par_iter().map(scan).collect();
        for (file, scan) in files.iter().zip(&scans) {
            said.rejected.extend(file.faults(scan));
            let orbits: Vec<_> =
                scan.contradicted.iter().map(|(satellite, time)| format!("{satellite} at {time}")).collect();
            if !orbits.is_empty() {
                let text = format!(
                    "it has orbits that others contradict, of which only those that are borne out are used: {}",
                    some_of(&orbits)
                );
                said.findings.push(file.finding(Code::OrbitsLeftOut, &text));
            }
        }
        let reaches = scans.iter().map(|scan| scan.span.map(|span| span.widened(Orbits::BROADCAST_REACH + 600.0)));
        let files = files.into_iter().zip(reaches).filter_map(|(file, reach)| Some((file, reach?))).collect();
        Self { files, contents, gathered: Mutex::default() }
    }

    fn reaching(&self, span: Span) -> impl Iterator<Item = &InputFile> {
        // Whole hours, so that the lines of a session mostly share one set.
        let hours = Span { start: span.start.floor(3600), end: span.end.floor(3600) + 3599.0 };
        self.files.iter().filter(move |(_, reach)| reach.overlap(hours).is_some()).map(|(file, _)| file)
    }

    /// Stands for the content of all that [`Self::during`] gathers.
    pub(super) fn key(&self, span: Span) -> Key {
        Key::new("orbits").with(&self.reaching(span).map(|file| file.digest).collect::<Vec<_>>())
    }

    pub(super) fn during(&self, span: Span) -> Result<Arc<Orbits>> {
        let key = self.key(span);
        let mut gathered = self.gathered.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, orbits)) = gathered.iter().find(|(other, _)| *other == key) {
            return Ok(Arc::clone(orbits));
        }
        self.contents.keep_only(|digest| {
            self.files.iter().any(|(file, reach)| file.digest == digest && reach.end >= span.start)
        });
        let (mut broadcast, mut glonass, mut precise) = (Vec::new(), Vec::new(), Vec::new());
        for file in self.reaching(span) {
            let read = self.contents.get(file)?;
            glonass.extend_from_slice(&read.glonass);
            match &read.content {
                Content::Navigation { ephemerides, .. } => broadcast.extend_from_slice(ephemerides),
                Content::PreciseOrbits { samples, .. } => precise.extend_from_slice(samples),
                _ => {}
            }
        }
        let orbits = Arc::new(Orbits::new(broadcast, precise).with_glonass(glonass));
        gathered.insert(0, (key, Arc::clone(&orbits)));
        gathered.truncate(KEPT);
        Ok(orbits)
    }
}
