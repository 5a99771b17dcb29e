//! A run's files, as the sections read them.

use std::path::Path;
use std::sync::Arc;

use undula_export::record::Record;
use undula_export::tables::Declared;
use undula_geodesy::Grid;

use crate::rows::{Faults, Rows};

pub(crate) struct Outputs<'a> {
    folder: &'a Path,
    pub(crate) record: &'a Record,
    faults: Faults,
}

impl<'a> Outputs<'a> {
    pub(crate) fn new(folder: &'a Path, record: &'a Record) -> Self {
        Self { folder, record, faults: Faults::default() }
    }

    /// A table, unless it is absent or empty.
    pub(crate) fn table<T: Declared>(&self) -> Option<Rows<T>> {
        Rows::open(self.folder, false, &self.faults)
    }

    /// As [`Self::table`], but only a sample of one that may have millions of rows.
    pub(crate) fn sample<T: Declared>(&self) -> Option<Rows<T>> {
        Rows::open(self.folder, true, &self.faults)
    }

    pub(crate) fn grid(&self) -> Option<Arc<Grid>> {
        let path = Some(self.folder.join("geoid.tif")).filter(|path| path.exists())?;
        self.faults.noting("geoid.tif", undula_ingest::grid::read(&path)).map(|file| Arc::new(file.grid))
    }

    /// What could not be read.
    pub(crate) fn faults(&self) -> Vec<String> {
        self.faults.all()
    }
}
