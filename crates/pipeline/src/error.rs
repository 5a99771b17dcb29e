//! Why a command could not finish.

use std::fmt;
use std::io;
use std::path::Path;

/// The result of a command, or of one of its stages.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, as a message for a person: where, what, and how to mend it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }

    pub(crate) fn in_file(file: &Path, cause: impl fmt::Display) -> Self {
        undula_ingest::Error::new(file, cause).into()
    }

    pub(crate) fn with_help(self, help: impl fmt::Display) -> Self {
        Self(format!("{}\nhelp: {help}", self.0))
    }
}

impl From<undula_ingest::Error> for Error {
    fn from(error: undula_ingest::Error) -> Self {
        Self::new(error)
    }
}

/// Gives an operating system's error the path that it is about.
pub(crate) trait IoContext<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::in_file(path, format_args!("cannot be read: {error}")))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::in_file(path, format_args!("cannot be written: {error}")))
    }
}
