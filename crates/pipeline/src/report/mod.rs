//! Gathers `report.html` from a finished run folder.
//!
//! It reads only what the run wrote, so the report cannot say anything that the files do not. A section whose files
//! are absent is left out.

mod baselines;
mod changes;
mod datum;
mod geoid;
mod heights;
mod network;
mod provenance;
mod rows;
mod set_aside;
mod verdict;
mod wording;

use std::fs::{self, File};
use std::path::Path;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use serde_json::Value;
use undula_export::report::{Level, Section};
use undula_geodesy::Grid;

use self::rows::Rows;
use crate::error::{Error, IoContext, Result};
use crate::publish::RECORD;

pub(crate) const FILE: &str = "report.html";

/// In the report's order.
const SECTIONS: [fn(&Outputs) -> Vec<Section>; 8] = [
    network::sections,
    geoid::sections,
    heights::sections,
    datum::sections,
    baselines::sections,
    set_aside::sections,
    changes::sections,
    provenance::sections,
];

pub(crate) fn write(folder: &Path) -> Result<()> {
    let path = folder.join(RECORD);
    let record =
        serde_json::from_slice(&fs::read(&path).reading(&path)?).map_err(|error| Error::in_file(&path, error))?;
    let outputs = Outputs { folder, record, faults: Mutex::default() };
    let mut report = verdict::report(&outputs.record);
    report.sections = SECTIONS.par_iter().flat_map_iter(|sections| sections(&outputs)).collect();

    let mut faults = outputs.faults.into_inner().unwrap_or_default();
    faults.sort();
    faults.dedup();
    for fault in faults {
        report.findings.insert(0, (Level::Problem, format!("This report is incomplete: {fault}")));
        report.level = Level::Problem;
    }
    let path = folder.join(FILE);
    File::create(&path).and_then(|file| report.write(file)).writing(&path)
}

/// A run's files.
struct Outputs<'a> {
    folder: &'a Path,
    /// `run.json`.
    record: Value,
    /// Files that could not be read. They cost the report a section, and must not cost the run its results.
    faults: Mutex<Vec<String>>,
}

impl Outputs<'_> {
    fn read<T>(&self, name: &str, read: impl FnOnce(&Path) -> Result<T>) -> Option<T> {
        let path = self.folder.join(name);
        let outcome = path.exists().then(|| read(&path))?;
        outcome
            .inspect_err(|error| self.faults.lock().into_iter().for_each(|mut faults| faults.push(error.to_string())))
            .ok()
    }

    /// Some columns of a table, unless it is absent or empty.
    fn table(&self, name: &'static str, columns: &[&str]) -> Option<Rows> {
        self.read(name, |path| Rows::read(path, name, columns)).flatten()
    }

    /// As [`Self::table`], for one that may have millions of rows.
    fn sample(&self, name: &'static str, columns: &[&str]) -> Option<Rows> {
        self.read(name, |path| Rows::sample(path, name, columns)).flatten()
    }

    fn grid(&self) -> Option<Arc<Grid>> {
        self.read("geoid.tif", |path| Ok(Arc::new(undula_ingest::grid::read(path)?.grid)))
    }
}
