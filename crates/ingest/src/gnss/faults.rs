//! The damaged records of one file.

use std::path::Path;

use crate::{Error, Rejected};

/// Records listed one by one. The rest are counted.
const LISTED: usize = 100;

/// Why one record is unusable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault<'a> {
    pub(super) line: u64,
    pub(super) text: &'a [u8],
    pub(super) cause: &'static str,
}

impl<'a> Fault<'a> {
    pub(super) fn new((line, text): (u64, &'a [u8]), cause: &'static str) -> Self {
        Self { line, text, cause }
    }
}

pub(super) struct Faults<'a> {
    pub(super) file: &'a Path,
    listed: Vec<Rejected>,
    unlisted: usize,
}

impl<'a> Faults<'a> {
    pub(super) fn new(file: &'a Path) -> Self {
        Self { file, listed: Vec::new(), unlisted: 0 }
    }

    /// Notes a record that is left out.
    pub(super) fn add(&mut self, fault: Fault) {
        if self.listed.len() < LISTED {
            let text = String::from_utf8_lossy(&fault.text[..fault.text.len().min(120)]);
            self.listed.push(self.error(fault).reject(text.trim_end()));
        } else {
            self.unlisted += 1;
        }
    }

    /// A fault that makes the whole file unusable.
    pub(super) fn error(&self, fault: Fault) -> Error {
        Error::new(self.file, fault.cause).at_line(fault.line)
    }

    pub(super) fn finish(mut self) -> Vec<Rejected> {
        if self.unlisted > 0 {
            let cause = format!("{} more damaged records are left out", self.unlisted);
            self.listed.push(Error::new(self.file, cause).reject(""));
        }
        self.listed
    }
}
