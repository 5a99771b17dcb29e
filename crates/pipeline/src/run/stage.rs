//! What a stage leaves behind besides its value: files, findings, and words for people.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use undula_export::finding::{Code, Finding};
use undula_export::tables::{Declared, Values};
use undula_ingest::Rejected;
use undula_ingest::table::Layout;

use super::context::Context;
use crate::error::{IoContext, Result};

/// A running stage's way to the run.
pub(crate) struct Stage<'a> {
    pub(crate) context: &'a Context,
    pub(super) folder: &'a Path,
    pub(super) notes: Notes,
}

/// All that a stage said. It is cached with the stage's value, so that a cached run says the same.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Notes {
    pub(super) files: Vec<String>,
    pub(super) summary: Vec<String>,
    pub(super) findings: Vec<Finding>,
    pub(super) rejected: Vec<Rejected>,
    /// Inputs' paths, and JSON texts that say how each was read.
    pub(super) layouts: Vec<(String, String)>,
}

impl Stage<'_> {
    /// Adds a paragraph to the summary on standard output: a heading, then lines indented by two blanks.
    pub(crate) fn say(&mut self, paragraph: impl Into<String>) {
        self.notes.summary.push(paragraph.into());
    }

    /// A problem, a doubt or a note, for standard error, `run.json` and the report.
    pub(crate) fn report(&mut self, finding: Finding) {
        self.notes.findings.push(finding);
    }

    /// [`Stage::report`] for any number.
    pub(crate) fn report_all(&mut self, findings: impl IntoIterator<Item = Finding>) {
        self.notes.findings.extend(findings);
    }

    /// Unusable input, for `rejected.parquet`. Any makes the exit code 3.
    pub(crate) fn reject(&mut self, rejected: impl IntoIterator<Item = Rejected>) {
        self.notes.rejected.extend(rejected);
    }

    /// Notes in `run.json` how an input was read. The input must have gone through [`Context::input`].
    pub(crate) fn record_layout(&mut self, input: &Path, layout: &impl Serialize) {
        self.notes.layouts.push((input.display().to_string(), json(layout)));
    }

    /// [`Stage::record_layout`] for a list, whose reader's doubts become findings.
    pub(crate) fn was_read(&mut self, input: &Path, layout: &Layout) {
        self.report_all(reader_doubts(&layout.file, &layout.warnings));
        self.record_layout(input, layout);
    }

    /// Lists a file among the run's outputs, and says where to put it.
    pub(crate) fn claim(&mut self, name: &str) -> PathBuf {
        self.notes.files.push(name.to_owned());
        self.folder.join(name)
    }

    /// Starts one of the run's outputs, in place of any of that name.
    pub(crate) fn create(&mut self, name: &str) -> Result<File> {
        let path = self.claim(name);
        File::create(&path).writing(&path)
    }

    /// Writes one of the run's outputs.
    pub(crate) fn write(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let mut sink = BufWriter::with_capacity(1 << 16, self.create(name)?);
        write(&mut sink).and_then(|()| sink.flush()).writing(&self.folder.join(name))
    }

    pub(crate) fn write_table<T: Declared>(&mut self, values: &Values<T>) -> Result<()> {
        self.write(T::FILE, |sink| values.table().write_parquet(sink))
    }

    pub(crate) fn write_json(&mut self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write(name, |sink| {
            serde_json::to_writer_pretty(&mut *sink, value).map_err(io::Error::from).and_then(|()| writeln!(sink))
        })
    }

    /// The folder that holds the run's outputs so far.
    pub(crate) fn folder(&self) -> &Path {
        self.folder
    }
}

/// The warnings of a file's reader. Each is placed at the first line that it names.
pub(crate) fn reader_doubts<'a>(file: &'a str, warnings: &'a [String]) -> impl Iterator<Item = Finding> {
    warnings.iter().map(move |warning| {
        let line = warning.split(" line ").nth(1).and_then(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
        Finding::new(Code::InputDoubt, warning).in_file(file).at_line(line.and_then(|digits| digits.parse().ok()))
    })
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|error| serde_json::Value::from(error.to_string()).to_string())
}
