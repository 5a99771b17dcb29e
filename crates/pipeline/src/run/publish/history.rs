//! The runs that an output folder keeps, under ids that sort by time.

use std::fs;
use std::path::{Path, PathBuf};

use chrono::{NaiveDateTime, TimeDelta, Utc};

use super::{PRIVATE, RUNS, read_record, remove_private};
use crate::error::{IoContext, Result};

const ID_FORMAT: &str = "%Y%m%dT%H%M%S%.3fZ";

fn time_of(id: &str) -> Option<NaiveDateTime> {
    NaiveDateTime::parse_from_str(id, ID_FORMAT).ok()
}

pub(super) fn is_id(name: &str) -> bool {
    time_of(name).is_some()
}

/// The id of a run that has no history.
pub(crate) fn id_for_now() -> String {
    Utc::now().format(ID_FORMAT).to_string()
}

/// The time in UTC, but always after the newest run's, even if the clock was set back.
pub(super) fn next_id(out: &Path) -> String {
    let newest = runs(out).last().and_then(|run| time_of(run.file_name()?.to_str()?));
    let now = Utc::now().naive_utc();
    newest.map_or(now, |newest| now.max(newest + TimeDelta::milliseconds(1))).format(ID_FORMAT).to_string()
}

/// The oldest first.
pub(super) fn runs(out: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(out.join(RUNS)).into_iter().flatten().flatten();
    let mut runs: Vec<_> = entries.filter(|e| e.file_name().to_str().is_some_and(is_id)).map(|e| e.path()).collect();
    runs.sort();
    runs
}

/// Removes all but the `keep` newest runs before `current`. A run into which the user has put a file stays.
pub(super) fn prune(out: &Path, current: &str, keep: usize) -> Result<()> {
    let trash = out.join(PRIVATE).join("trash");
    remove_private(&trash).writing(&trash)?;
    let earlier = runs(out).into_iter().rev().filter(|run| !run.ends_with(current));
    for run in earlier.skip(keep).filter(|run| holds_only_outputs(run)) {
        // Renamed first, so that a query over the history never meets half a run.
        fs::rename(&run, &trash).and_then(|()| remove_private(&trash)).writing(&run)?;
    }
    Ok(())
}

/// The names of the files that a run wrote.
pub(super) fn outputs(run: &Path) -> Option<Vec<String>> {
    read_record(run).ok().map(|record| record.outputs)
}

fn holds_only_outputs(run: &Path) -> bool {
    let (Some(outputs), Ok(mut entries)) = (outputs(run), fs::read_dir(run)) else { return false };
    entries.all(|entry| entry.is_ok_and(|entry| outputs.iter().any(|name| entry.file_name() == name.as_str())))
}
