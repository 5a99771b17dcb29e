//! Why a model cannot be fitted, loaded or gridded.

use crate::Identity;

/// Why the marks and the settings give no model. Each message ends in a line of help.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// Fewer marks than the model has unknowns.
    #[error("{model} needs at least {needed} mark{}, and {usable} can be used\nhelp: {help}", if *.needed == 1 { "" } else { "s" })]
    TooFewMarks {
        /// The layer that needs them.
        model: String,
        /// How many it needs.
        needed: usize,
        /// How many there are.
        usable: usize,
        /// What would work.
        help: String,
    },
    /// Enough marks, in a layout that leaves an unknown free.
    #[error("the {usable} marks cannot determine {model}: it needs at least {needed} that {layout}\nhelp: {help}")]
    Undetermined {
        /// The layer that needs them.
        model: String,
        /// How many it needs.
        needed: usize,
        /// How many there are.
        usable: usize,
        /// How they must lie.
        layout: &'static str,
        /// What would work.
        help: String,
    },
    /// One mark cannot be used as it stands.
    #[error("mark {id}: {cause}\nhelp: {help}")]
    BadMark {
        /// Its place among the marks given.
        index: usize,
        /// Its id.
        id: String,
        /// What is wrong.
        cause: String,
        /// How to mend it.
        help: String,
    },
    /// The marks or the grid match a known mistake, such as swapped columns or the wrong unit.
    #[error("{cause}\nhelp: {help}")]
    Implausible {
        /// What was found, and its likely cause.
        cause: String,
        /// How to mend it.
        help: String,
    },
    /// The settings contradict each other or the marks.
    #[error("{cause}\nhelp: {help}")]
    Settings {
        /// What is wrong.
        cause: String,
        /// How to mend it.
        help: String,
    },
}

impl FitError {
    pub(crate) fn no_marks(model: &str) -> Self {
        let help = "give marks whose role is not check or off, or use a reference alone with --trend none".to_owned();
        Self::TooFewMarks { model: model.to_owned(), needed: 1, usable: 0, help }
    }

    pub(crate) fn unusable_local_crs() -> Self {
        let help = "give a projected CRS such as EPSG:23700, and marks with GNSS positions";
        Self::settings("--local-crs needs a map projection, and marks that are not in a local plane", help)
    }

    pub(crate) fn settings(cause: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Settings { cause: cause.into(), help: help.into() }
    }
}

/// Why a stored model cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// Its numbers contradict each other.
    #[error("the model is damaged: {0}\nhelp: fit it again, or restore the file as it was written")]
    Damaged(String),
    /// A grid that it stands on was not supplied.
    #[error("the model needs the grid {} with hash {}\nhelp: put that grid beside the model", .0.name, .0.hash)]
    MissingGrid(Identity),
}
