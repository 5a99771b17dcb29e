//! A published run as `report.html`.
//!
//! It reads only what the run wrote, so the report cannot say anything that the files do not. The `verdict` and the
//! `sections` turn the record and the tables into a `document`, which knows nothing of runs and lays itself out.

mod document;
mod outputs;
mod rows;
mod sections;
mod verdict;
mod wording;

use std::fs::{self, File};
use std::io;
use std::path::Path;

use undula_export::record::{self, Record};

use self::document::{Level, Remark};
use self::outputs::Outputs;

/// The report's name in a run's folder.
pub const FILE: &str = "report.html";

/// Writes the report of the run in `folder`, beside its other files.
///
/// A table that cannot be read costs the report a section, which it says at its top.
pub fn write(folder: &Path) -> io::Result<()> {
    let record: Record = serde_json::from_slice(&fs::read(folder.join(record::FILE))?)?;
    let outputs = Outputs::new(folder, &record);
    let mut report = verdict::report(&record);
    report.sections = sections::all(&outputs);
    for fault in outputs.faults() {
        report
            .findings
            .insert(0, Remark::new(Level::Problem, "Problem", format!("This report is incomplete: {fault}")));
        report.level = Level::Problem;
    }
    report.write(File::create(folder.join(FILE))?)
}
