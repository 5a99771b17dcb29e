//! Gathers `report.html` from a finished run folder.

use std::path::Path;

use crate::error::{IoContext, Result};

pub(crate) const FILE: &str = "report.html";

pub(crate) fn write(folder: &Path) -> Result<()> {
    let path = folder.join(FILE);
    std::fs::write(&path, "<!doctype html><title>Undula</title><a href=run.json>run.json</a>\n").writing(&path)
}
