//! What is said about input that cannot be used.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The result of reading a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Input that cannot be read: where, what, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Fault>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Fault {
    file: String,
    line: Option<u64>,
    column: Option<String>,
    cause: String,
    help: Option<String>,
}

impl Error {
    /// A fault of a whole file.
    pub fn new(file: &Path, cause: impl fmt::Display) -> Self {
        let file = file.display().to_string();
        Self(Box::new(Fault { file, line: None, column: None, cause: cause.to_string(), help: None }))
    }

    /// Names the line, counted from 1.
    #[must_use]
    pub fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Names the column, as the file spells it.
    #[must_use]
    pub fn in_column(mut self, column: impl Into<String>) -> Self {
        self.0.column = Some(column.into());
        self
    }

    /// Says how to mend it.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The line at fault, if it is one line.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// Sets the row or file aside, rather than stopping for it. `text` is what stood there.
    pub fn reject(self, text: impl Into<String>) -> Rejected {
        let Fault { file, line, column, cause, help } = *self.0;
        let column = column.map(|name| format!("column \"{name}\": ")).unwrap_or_default();
        let help = help.map(|help| format!("; {help}")).unwrap_or_default();
        Rejected { file, line, text: text.into(), reason: format!("{column}{cause}{help}") }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Fault { file, line, column, cause, help } = &*self.0;
        write!(f, "{file}")?;
        if let Some(line) = line {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = column {
            write!(f, ", column \"{column}\"")?;
        }
        write!(f, ": {cause}")?;
        help.iter().try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Error {}

/// A row or a file that was set aside: one row of `rejected.parquet`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rejected {
    /// The file, as the user named it.
    pub file: String,
    /// Counted from 1, or none for a whole file.
    pub line: Option<u64>,
    /// What stood there.
    pub text: String,
    /// Why it is unusable.
    pub reason: String,
}
