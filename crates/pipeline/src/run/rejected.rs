//! `rejected.parquet`: each row or file that was set aside.

use std::fs::File;
use std::path::Path;

use undula_export::finding::{Code, Finding};
use undula_export::tables::{REJECTED, Values};
use undula_export::{Format, Table};
use undula_ingest::Rejected;

use super::listing::Listing;
use crate::error::Result;
use undula_export::words::count;

const EXAMPLES: usize = 3;

pub(crate) struct RejectedRows {
    listing: Listing<Rejected>,
    total: usize,
    /// The first with each of the first few reasons.
    examples: Vec<Rejected>,
}

impl RejectedRows {
    pub(crate) fn new(file: File, path: &Path) -> Result<Self> {
        Ok(Self { listing: Listing::new(file, path, Format::Parquet, table)?, total: 0, examples: Vec::new() })
    }

    pub(crate) fn push(&mut self, rows: Vec<Rejected>) -> Result<()> {
        self.total += rows.len();
        let kind = |row: &Rejected| row.reason.chars().filter(|c| c.is_alphabetic()).take(12).collect::<String>();
        for row in rows.iter().take(100) {
            if self.examples.len() < EXAMPLES && self.examples.iter().all(|known| kind(known) != kind(row)) {
                self.examples.push(row.clone());
            }
        }
        rows.into_iter().try_for_each(|row| self.listing.push(row))
    }

    pub(crate) fn total(&self) -> usize {
        self.total
    }

    pub(super) fn examples(&self) -> impl Iterator<Item = String> {
        self.examples.iter().map(describe)
    }

    /// The finding on what was set aside, if anything was. `name` is the file that lists it.
    pub(crate) fn problem(&self, name: &str) -> Option<Finding> {
        let first = self.examples().reduce(|first, next| format!("{first}. Another is {next}"))?;
        let rows = count(self.total, "unusable row or file", "unusable rows or files");
        let finding = Finding::new(Code::UnusableInput, format!("{rows} set aside in {name}; the first is {first}"));
        Some(finding.in_file(&self.examples[0].file).at_line(self.examples[0].line))
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.listing.finish()
    }
}

pub(super) fn describe(Rejected { file, line, reason, .. }: &Rejected) -> String {
    let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
    format!("{file}{line}: {reason}")
}

fn table(rows: &[Rejected]) -> Table {
    Values::default()
        .text(REJECTED.file, rows.iter().map(|row| &row.file))
        .integer(REJECTED.line, rows.iter().map(|row| row.line.map(|line| line as i64)))
        .text(REJECTED.text, rows.iter().map(|row| &row.text))
        .text(REJECTED.reason, rows.iter().map(|row| &row.reason))
        .into()
}
