//! Finds the GNSS files, and knows what each holds: from the cache where it can, so that it need not read them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_geodesy::gnss::{GpsTime, Occupation, Span, System};
use undula_ingest::gnss::{self, Content, Format};
use undula_ingest::{Rejected, source};

use crate::digest::{Digest, Key};
use crate::error::{IoContext, Result};
use crate::run::Context;
use crate::settings::file_name;

/// Enough of most observation files to hold their first epochs.
const HEAD_BYTES: usize = 48 << 10;

/// Files are ordered by their paths.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct InputFile {
    pub(super) path: PathBuf,
    pub(super) digest: Digest,
}

/// What planning needs to know of a file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Scan {
    /// Of its epochs or its orbits.
    pub(super) span: Option<Span>,
    pub(super) occupations: Vec<Occupation>,
    /// The usual step between its epochs, in seconds. Gaps do not lengthen it unless they are four steps in five.
    pub(super) step: f64,
    pub(super) has_glonass: bool,
    /// Their file's name is not kept, since the same content may come under another.
    faults: Vec<Rejected>,
}

/// The files of each kind, in the order of their paths.
#[derive(Debug, Default)]
pub(super) struct Inventory {
    pub(super) observations: Vec<InputFile>,
    pub(super) orbits: Vec<InputFile>,
    pub(super) antex: Vec<PathBuf>,
    /// Files in the folders that have nothing to do with GNSS.
    pub(super) ignored: Vec<String>,
    pub(super) rejected: Vec<Rejected>,
}

impl Inventory {
    pub(super) fn find(context: &Context, paths: &[PathBuf]) -> Result<Self> {
        let (mut files, mut folders) = (BTreeSet::new(), BTreeSet::new());
        paths.iter().try_for_each(|path| walk(path, &mut files, &mut folders))?;
        let files: Vec<PathBuf> = files.into_iter().collect();
        let identify = |path: &PathBuf| {
            let format = gnss::sniff(&source::head(path, 256)?);
            let is_data = format.is_some_and(|format| format != Format::Antex);
            let digest = is_data.then(|| context.input(path)).transpose();
            Ok((format, digest.map_err(|_| undula_ingest::Error::new(path, "it cannot be read to its end"))?))
        };
        let found: Vec<undula_ingest::Result<_>> = files.par_iter().map(identify).collect();

        let mut inventory = Self::default();
        for (path, found) in files.into_iter().zip(found) {
            match found {
                Ok((Some(Format::RinexNavigation | Format::Sp3), Some(digest))) => {
                    inventory.orbits.push(InputFile { path, digest })
                }
                Ok((_, Some(digest))) => inventory.observations.push(InputFile { path, digest }),
                Ok((Some(_), None)) => inventory.antex.push(path),
                _ if !paths.contains(&path) && !has_gnss_name(&path) => inventory.ignored.push(file_name(&path)),
                Ok(_) => {
                    let cause = "it is not a RINEX observation or navigation file, nor SP3 or ANTEX";
                    inventory.rejected.push(undula_ingest::Error::new(&path, cause).reject(""));
                }
                Err(error) => inventory.rejected.push(error.reject("")),
            }
        }
        Ok(inventory)
    }
}

/// Hidden files, and folders that hold Undula's own runs, are left alone.
fn walk(path: &Path, files: &mut BTreeSet<PathBuf>, folders: &mut BTreeSet<PathBuf>) -> Result<()> {
    if !fs::metadata(path).reading(path)?.is_dir() {
        files.insert(path.to_owned());
    } else if folders.insert(path.canonicalize().reading(path)?) {
        let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let entries: BTreeSet<PathBuf> = entries.reading(path)?;
        for entry in entries.into_iter().filter(|entry| !file_name(entry).starts_with('.')) {
            if entry.is_dir() && !crate::run::publish::is_output_folder(&entry) {
                walk(&entry, files, folders)?;
            } else if entry.is_file() || !entry.exists() {
                files.insert(entry);
            }
        }
    }
    Ok(())
}

/// A file's name without its endings.
pub(super) fn stem(path: &Path) -> String {
    let name = without_compression(&file_name(path)).to_owned();
    name.rsplit_once('.').map_or(name.clone(), |(stem, _)| stem.to_owned())
}

pub(super) fn without_compression(name: &str) -> &str {
    [".gz", ".GZ", ".Z", ".z"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

/// Whether a file that cannot be recognised was meant as GNSS data, and so must not be passed over in silence.
fn has_gnss_name(path: &Path) -> bool {
    let name = file_name(path).to_lowercase();
    match without_compression(&name).rsplit_once('.').map(|(_, ending)| ending.as_bytes()) {
        Some([b'0'..=b'9', b'0'..=b'9', b'o' | b'd' | b'n' | b'p' | b'l']) => true,
        Some(b"rnx" | b"crx") => !name.contains("_mm."),
        Some(b"obs" | b"nav" | b"sp3" | b"atx") => true,
        _ => false,
    }
}

impl InputFile {
    fn key(&self) -> Key {
        Key::new("gnss file").with(&self.digest)
    }

    pub(super) fn cached_scan(&self, context: &Context) -> Option<Scan> {
        context.cache.get(self.key())
    }

    /// Reads the file, and caches its scan. An unreadable file has no content, and a scan that says why.
    pub(super) fn scan(&self, context: &Context) -> (Scan, Option<Content>) {
        let file = match gnss::read_systems(&self.path, System::MODELLED) {
            Ok(file) => file,
            // The cause may be a passing fault of the disk, so it is not cached.
            Err(error) => return (Scan { faults: vec![error.reject("")], ..Scan::default() }, None),
        };
        let mut scan = Scan { faults: file.rejected, ..Scan::default() };
        match &file.content {
            Content::Observations(recording) => {
                scan.span = Span::covering(recording.times.iter().copied());
                scan.occupations = recording.occupations.clone();
                let mut steps: Vec<f64> = recording.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
                steps.sort_unstable_by(f64::total_cmp);
                scan.step = steps.get(steps.len() / 5).copied().unwrap_or(1.0);
                scan.has_glonass = recording.tracks.iter().any(|track| track.satellite.system == System::Glonass);
            }
            Content::Navigation { ephemerides, .. } => {
                scan.span = Span::covering(ephemerides.iter().map(|one| one.orbit_time))
            }
            Content::PreciseOrbits { samples, .. } => scan.span = Span::covering(samples.iter().map(|one| one.time)),
            _ => {}
        }
        context.cache.put(self.key(), &scan);
        (scan, Some(file.content))
    }

    /// The first epoch of an observation file, from its head alone.
    pub(super) fn first_epoch(&self) -> Option<GpsTime> {
        match gnss::parse(&self.path, &source::head(&self.path, HEAD_BYTES).ok()?).ok()?.content {
            Content::Observations(recording) => recording.times.first().copied(),
            _ => None,
        }
    }

    /// Its damaged records.
    pub(super) fn faults(&self, scan: &Scan) -> impl Iterator<Item = Rejected> {
        scan.faults.iter().map(|fault| Rejected { file: self.path.display().to_string(), ..fault.clone() })
    }

    /// Sets aside some of what it holds.
    pub(super) fn reject(&self, what: impl Into<String>, reason: impl std::fmt::Display) -> Rejected {
        undula_ingest::Error::new(&self.path, reason).reject(what)
    }
}
