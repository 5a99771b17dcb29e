//! How lists are read: options for all of them, and in a campaign for single files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::Serialize;
use undula_geodesy::Crs;
use undula_ingest::table::{ReadOptions, Table};

#[derive(Clone, Debug, Default, clap::Args, Serialize)]
pub(crate) struct Reading {
    #[command(flatten)]
    #[serde(flatten)]
    general: ReadOptions,
    /// A later one overrides an earlier.
    #[arg(skip)]
    #[serde(rename = "file")]
    pub(crate) sections: Vec<Section>,
}

/// A campaign's `[file."NAME"]`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Section {
    /// As it was written.
    pub(crate) name: String,
    pub(crate) options: ReadOptions,
    /// Canonical, so that it does not matter how a path to one of them is spelled.
    #[serde(skip)]
    pub(crate) files: BTreeSet<PathBuf>,
}

impl Section {
    pub(crate) fn covers(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.files.contains(&path))
    }
}

impl Reading {
    pub(crate) fn options(&self, path: &Path) -> ReadOptions {
        let own = self.sections.iter().filter(|section| section.covers(path));
        own.fold(self.general.clone(), |general, own| own.options.or(&general))
    }

    pub(crate) fn open(&self, path: &Path, crs: Option<&Crs>) -> undula_ingest::Result<Table> {
        Table::open(path, &self.options(path)).map(|table| table.with_crs(crs))
    }
}
