//! What moved between two runs, and which inputs or settings changed.

mod causes;
mod rows;

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;
use undula_export::{Format, Table, Unit};
use undula_geodesy::{Ellipsoid, wrap_longitude};

use self::causes::{InputChange, SettingChange};
use self::rows::{COMPARABLE, Row, RunRows};
use crate::error::{Error, IoContext, Result};
use crate::listing::Listing;
use crate::publish::{RECORD, WholeFile, resolve_run};
use crate::run::Run;
use crate::settings::positive;
use crate::words::{grouped, metres, some_of};
use crate::{Console, Job, Outcome};

const FILE: &str = "changes.parquet";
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

/// `undula diff`.
#[derive(Debug, clap::Args)]
pub struct Diff {
    /// An output folder, or one run's folder in it
    old_dir: PathBuf,
    /// The same for the later run
    new_dir: PathBuf,
    #[command(flatten)]
    settings: ChangeSettings,
    /// Also write every change to this .parquet or .csv file
    #[arg(long, value_name = "FILE", value_parser = crate::settings::table_file)]
    out: Option<(PathBuf, Format)>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Job for Diff {
    fn execute(&self, _: Console) -> Result<Outcome> {
        let (old, new) = (resolve_run(&self.old_dir), resolve_run(&self.new_dir));
        let record = read_record(&new)?;
        let changes = match &self.out {
            None => compare(&old, &new, &record, &self.settings, None)?,
            Some((path, format)) => {
                let (whole, file) = WholeFile::create(path)?;
                let changes =
                    compare(&old, &new, &record, &self.settings, Some(Listing::new(file, path, *format, table)?))?;
                whole.publish()?;
                changes
            }
        };
        let text =
            if self.json { serde_json::to_string_pretty(&changes).map_err(Error::new)? } else { changes.to_string() };
        Ok(Outcome::new(&text, true))
    }
}

/// Compares the run with the one that it will replace. An unreadable earlier run does not stop this one.
pub(crate) fn stage(run: &mut Run, settings: &ChangeSettings) -> Result<()> {
    let (previous, record) = (run.previous(), run.record());
    run.stage("changes", |stage| {
        let Some(previous) = previous else { return stage.write_table(FILE, &table(&[])) };
        let listing = Listing::new(stage.create(FILE)?, &stage.folder().join(FILE), Format::Parquet, table)?;
        match compare(&previous, stage.folder(), &record, settings, Some(listing)) {
            Ok(changes) => {
                stage.say(changes.to_string());
                stage.record("changes", &changes);
            }
            Err(error) => {
                stage.write_table(FILE, &table(&[]))?;
                stage.problem(format!("this run cannot be compared with the last: {error}"));
            }
        }
        Ok(())
    })
}

#[derive(Default, Serialize)]
struct Changes {
    previous_run_id: Value,
    /// The column that was compared, if the runs share a table of heights.
    compared: Option<&'static str>,
    tolerance: Option<f64>,
    unchanged: usize,
    added: usize,
    gone: usize,
    moved: usize,
    status_changed: usize,
    /// Points that are still there, and no longer have a height.
    lost_heights: usize,
    /// Over all heights that both runs have, moved or not.
    largest_move: Option<f64>,
    largest: Vec<Change>,
    inputs: Vec<InputChange>,
    settings: Vec<SettingChange>,
}

#[derive(Clone, Serialize)]
struct Change {
    id: String,
    change: &'static str,
    shift: f64,
    sigma: f64,
    #[serde(skip)]
    old: Option<Row>,
    #[serde(skip)]
    new: Option<Row>,
}

fn read_record(run: &Path) -> Result<Value> {
    let path = run.join(RECORD);
    let bytes =
        std::fs::read(&path).reading(&path).map_err(|error| error.with_help("give a folder that Undula wrote"))?;
    serde_json::from_slice(&bytes).map_err(|error| Error::in_file(&path, error))
}

fn compare(
    old: &Path,
    new: &Path,
    record: &Value,
    settings: &ChangeSettings,
    mut listing: Option<Listing<Change>>,
) -> Result<Changes> {
    let old_record = read_record(old)?;
    let compared = COMPARABLE.into_iter().find(|table| [old, new].iter().all(|run| run.join(table.file).exists()));
    let mut changes = Changes {
        previous_run_id: old_record["run_id"].clone(),
        compared: compared.map(|table| table.height),
        tolerance: settings.tolerance,
        inputs: causes::inputs(&old_record, record),
        settings: causes::settings(&old_record, record),
        ..Changes::default()
    };
    if let Some(compared) = compared {
        rows::pair_up(RunRows::open(old, compared)?, RunRows::open(new, compared)?, |id, old, new| {
            match (changes.count(id, old, new), &mut listing) {
                (Some(change), Some(listing)) => listing.push(change),
                _ => Ok(()),
            }
        })?;
    }
    listing.map(Listing::finish).transpose()?;
    Ok(changes)
}

impl Changes {
    fn count(&mut self, id: &str, old: Option<Row>, new: Option<Row>) -> Option<Change> {
        let shift = old.zip(new).map_or(f64::NAN, |(old, new)| new.height - old.height);
        let sigma = new.or(old)?.sigma;
        if !shift.is_nan() {
            self.largest_move = Some(shift.abs().max(self.largest_move.unwrap_or(0.0)));
        }
        self.lost_heights +=
            usize::from(shift.is_nan() && new.is_some() && old.is_some_and(|old| !old.height.is_nan()));
        let (change, counter) = match (old, new) {
            (None, _) => ("added", &mut self.added),
            (_, None) => ("gone", &mut self.gone),
            _ if shift.abs() > self.tolerance.unwrap_or(sigma.max(NOTICEABLE)) => ("moved", &mut self.moved),
            (Some(old), Some(new)) if old.status != new.status => ("status", &mut self.status_changed),
            _ => {
                self.unchanged += 1;
                return None;
            }
        };
        *counter += 1;
        let change = Change { id: id.to_owned(), change, shift, sigma, old, new };
        let rank = self.largest.partition_point(|larger| larger.shift.abs() >= shift.abs());
        if change.change == "moved" && rank < LISTED {
            self.largest.insert(rank, change.clone());
            self.largest.truncate(LISTED);
        }
        Some(change)
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Changes since run {}", self.previous_run_id.as_str().unwrap_or_default())?;
        let [added, gone, moved, status, unchanged] =
            [self.added, self.gone, self.moved, self.status_changed, self.unchanged].map(grouped);
        let measure = self.tolerance.map_or("their sigma".to_owned(), metres);
        match self.compared {
            None => write!(f, "\n  The two runs share no table of heights.")?,
            Some(_) => write!(
                f,
                "\n  {added} added, {gone} gone, {moved} moved by more than {measure}, {status} with a new status, \
                 {unchanged} unchanged"
            )?,
        }
        for Change { id, shift, sigma, .. } in &self.largest {
            let sigma = if sigma.is_nan() { String::new() } else { format!(", sigma {}", metres(*sigma)) };
            write!(f, "\n    {id:<14} {shift:+.4} m{sigma}")?;
        }
        for kind in ["changed", "added", "gone"] {
            let paths: Vec<_> =
                self.inputs.iter().filter(|input| input.change == kind).map(|input| &input.path).collect();
            if !paths.is_empty() {
                write!(f, "\n  Inputs {kind}: {}", some_of(&paths))?;
            }
        }
        let shown = |value: &Value| if value.is_null() { "unset".to_owned() } else { value.to_string() };
        for SettingChange { key, old, new } in &self.settings {
            write!(f, "\n  Setting {key}: {}, was {}", shown(new), shown(old))?;
        }
        if self.inputs.is_empty() && self.settings.is_empty() {
            write!(f, "\n  No input or setting changed.")?;
        }
        Ok(())
    }
}

fn table(changes: &[Change]) -> Table {
    let latest = || changes.iter().map(|change| change.new.or(change.old));
    let horizontal = |change: &Change| {
        let (old, new) = (change.old?.place, change.new?.place);
        let (east, north) = Ellipsoid::GRS80.metres_per_degree(new.latitude);
        Some((east * wrap_longitude(new.longitude - old.longitude)).hypot(north * (new.latitude - old.latitude)))
    };
    let status = |row: Option<Row>| Some(row?.status).filter(|status| !status.is_empty());
    Table::new()
        .text("id", changes.iter().map(|change| &change.id))
        .text("change", changes.iter().map(|change| change.change))
        .optional_number("latitude", Unit::Degree, latest().map(|row| Some(row?.place.latitude)))
        .optional_number("longitude", Unit::Degree, latest().map(|row| Some(row?.place.longitude)))
        .optional_number("old_height", Unit::Metre, changes.iter().map(|change| Some(change.old?.height)))
        .optional_number("new_height", Unit::Metre, changes.iter().map(|change| Some(change.new?.height)))
        .number("shift", Unit::Metre, changes.iter().map(|change| change.shift))
        .number("sigma", Unit::Metre, changes.iter().map(|change| change.sigma))
        .optional_number("horizontal_shift", Unit::Metre, changes.iter().map(horizontal))
        .optional_text("old_status", changes.iter().map(|change| status(change.old)))
        .optional_text("new_status", changes.iter().map(|change| status(change.new)))
}
