//! What moved between two runs, and which inputs or settings changed.

mod causes;
mod rows;

use std::fs::File;
use std::path::Path;

use serde::Serialize;
use serde_json::Value;
use undula_export::Format;
use undula_export::finding::{Code, Finding};
use undula_export::record::{Changes, FileChange, Move, PointChange, Record, SettingChange};
use undula_export::tables::{self, CHANGES, Declared, Values};
use undula_export::words::{grouped, metres, some_of, spelled};
use undula_geodesy::{Ellipsoid, wrap_longitude};

use self::rows::{COMPARABLE, Row, RunRows};
use crate::error::Result;
use crate::run::Run;
use crate::run::listing::Listing;
use crate::run::publish::read_record;
use crate::settings::positive;

/// The least that counts as a move, and the measure for a height that has no sigma.
const NOTICEABLE: f64 = 0.001;
const LISTED: usize = 10;

#[derive(Clone, Debug, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct ChangeSettings {
    /// A height has moved if it changed by more than this [default: its own sigma]
    #[arg(long, value_name = "METRES", value_parser = positive)]
    tolerance: Option<f64>,
}

/// Compares the run with the one that it will replace. An unreadable earlier run does not stop this one.
pub(crate) fn stage(run: &mut Run, settings: &ChangeSettings) -> Result<()> {
    let (previous, record) = (run.previous(), Record { inputs: run.inputs(), ..run.record.clone() });
    run.record.changes = run.stage("changes", |stage| {
        let Some(previous) = previous else { return stage.write_table(&table(&[])).map(|()| None) };
        let name = tables::Changes::FILE;
        let listing = listing(stage.create(name)?, &stage.folder().join(name), Format::Parquet)?;
        match compare(&previous, stage.folder(), &record, settings, Some(listing)) {
            Ok(changes) => {
                stage.say(summary(&changes));
                Ok(Some(changes))
            }
            Err(error) => {
                stage.report(Finding::new(
                    Code::NotCompared,
                    format!("this run cannot be compared with the last: {error}"),
                ));
                stage.write_table(&table(&[])).map(|()| None)
            }
        }
    })?;
    Ok(())
}

/// One row of `changes.parquet`. NaN stands for null.
pub(crate) struct Change {
    id: String,
    kind: PointChange,
    shift: f64,
    sigma: f64,
    old: Option<Row>,
    new: Option<Row>,
}

/// A file that takes every change. `path` names it in errors.
pub(crate) fn listing(file: File, path: &Path, format: Format) -> Result<Listing<Change>> {
    Listing::new(file, path, format, |changes| table(changes).into())
}

/// `record` is that of the `new` run.
pub(crate) fn compare(
    old: &Path,
    new: &Path,
    record: &Record,
    settings: &ChangeSettings,
    mut listing: Option<Listing<Change>>,
) -> Result<Changes> {
    let old_record = read_record(old)?;
    let compared = COMPARABLE.into_iter().find(|table| [old, new].iter().all(|run| run.join(table.file).exists()));
    let mut changes = Changes {
        previous_run_id: old_record.run_id.clone(),
        compared: compared.map(|table| table.height.to_owned()),
        tolerance: settings.tolerance,
        inputs: causes::inputs(&old_record.inputs, &record.inputs),
        settings: causes::settings(&old_record, record),
        ..Changes::default()
    };
    if let Some(compared) = compared {
        rows::pair_up(RunRows::open(old, compared)?, RunRows::open(new, compared)?, |id, old, new| {
            match (count(&mut changes, id, old, new), &mut listing) {
                (Some(change), Some(listing)) => listing.push(change),
                _ => Ok(()),
            }
        })?;
    }
    listing.map(Listing::finish).transpose()?;
    Ok(changes)
}

/// Counts one point, and gives its change if it has one.
fn count(changes: &mut Changes, id: &str, old: Option<Row>, new: Option<Row>) -> Option<Change> {
    let shift = old.zip(new).map_or(f64::NAN, |(old, new)| new.height - old.height);
    let sigma = new.or(old)?.sigma;
    if !shift.is_nan() {
        changes.largest_move = Some(shift.abs().max(changes.largest_move.unwrap_or(0.0)));
    }
    changes.lost_heights += usize::from(shift.is_nan() && new.is_some() && old.is_some_and(|old| !old.height.is_nan()));
    let (kind, counter) = match (old, new) {
        (None, _) => (PointChange::Added, &mut changes.added),
        (_, None) => (PointChange::Gone, &mut changes.gone),
        _ if shift.abs() > changes.tolerance.unwrap_or(sigma.max(NOTICEABLE)) => {
            (PointChange::Moved, &mut changes.moved)
        }
        (Some(old), Some(new)) if old.status != new.status => (PointChange::Status, &mut changes.status_changed),
        _ => {
            changes.unchanged += 1;
            return None;
        }
    };
    *counter += 1;
    let rank = changes.largest.partition_point(|larger| larger.shift.abs() >= shift.abs());
    if kind == PointChange::Moved && rank < LISTED {
        let sigma = Some(sigma).filter(|sigma| !sigma.is_nan());
        changes.largest.insert(rank, Move { id: id.to_owned(), change: kind, shift, sigma });
        changes.largest.truncate(LISTED);
    }
    Some(Change { id: id.to_owned(), kind, shift, sigma, old, new })
}

pub(crate) fn summary(changes: &Changes) -> String {
    let [added, gone, moved, status, unchanged] =
        [changes.added, changes.gone, changes.moved, changes.status_changed, changes.unchanged].map(grouped);
    let measure = changes.tolerance.map_or("their sigma".to_owned(), metres);
    let mut lines = vec![format!("Changes since run {}", changes.previous_run_id)];
    lines.push(match changes.compared {
        None => "The two runs share no table of heights.".to_owned(),
        Some(_) => format!(
            "{added} added, {gone} gone, {moved} moved by more than {measure}, {status} with a new status, \
             {unchanged} unchanged"
        ),
    });
    for Move { id, shift, sigma, .. } in &changes.largest {
        let sigma = sigma.map(|sigma| format!(", sigma {}", metres(sigma))).unwrap_or_default();
        lines.push(format!("  {id:<14} {shift:+.4} m{sigma}"));
    }
    for kind in [FileChange::Changed, FileChange::Added, FileChange::Gone] {
        let paths: Vec<_> =
            changes.inputs.iter().filter(|input| input.change == kind).map(|input| &input.path).collect();
        lines.extend((!paths.is_empty()).then(|| format!("Inputs {}: {}", spelled(&kind), some_of(&paths))));
    }
    let shown = |value: &Value| if value.is_null() { "unset".to_owned() } else { value.to_string() };
    for SettingChange { key, old, new } in &changes.settings {
        lines.push(format!("Setting {key}: {}, was {}", shown(new), shown(old)));
    }
    if changes.inputs.is_empty() && changes.settings.is_empty() {
        lines.push("No input or setting changed.".to_owned());
    }
    lines.join("\n  ")
}

fn table(changes: &[Change]) -> Values<tables::Changes> {
    let latest = || changes.iter().map(|change| change.new.or(change.old));
    let horizontal = |change: &Change| {
        let (old, new) = (change.old?.place, change.new?.place);
        let (east, north) = Ellipsoid::GRS80.metres_per_degree(new.latitude);
        Some((east * wrap_longitude(new.longitude - old.longitude)).hypot(north * (new.latitude - old.latitude)))
    };
    let status = |row: Option<Row>| Some(row?.status?.name());
    Values::default()
        .text(CHANGES.id, changes.iter().map(|change| &change.id))
        .text(CHANGES.change, changes.iter().map(|change| change.kind.name()))
        .number(CHANGES.latitude, latest().map(|row| Some(row?.place.latitude)))
        .number(CHANGES.longitude, latest().map(|row| Some(row?.place.longitude)))
        .number(CHANGES.old_height, changes.iter().map(|change| Some(change.old?.height)))
        .number(CHANGES.new_height, changes.iter().map(|change| Some(change.new?.height)))
        .number(CHANGES.shift, changes.iter().map(|change| change.shift))
        .number(CHANGES.sigma, changes.iter().map(|change| change.sigma))
        .number(CHANGES.horizontal_shift, changes.iter().map(horizontal))
        .optional_text(CHANGES.old_status, changes.iter().map(|change| status(change.old)))
        .optional_text(CHANGES.new_status, changes.iter().map(|change| status(change.new)))
}
