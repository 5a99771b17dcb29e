//! One run: its stages, what they said, and its publishing.

mod context;
mod rejected;
mod stage;

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Instant;

use chrono::{SecondsFormat, Utc};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub(crate) use context::Context;
pub(crate) use rejected::RejectedRows;
use stage::Notes;
pub(crate) use stage::Stage;

use crate::digest::Key;
use crate::error::{IoContext, Result};
use crate::publish::{Draft, RECORD};
use crate::settings::Keeping;
use crate::{Console, Outcome, VERSION};

/// Raised when a key of `run.json` changes its meaning. Adding a key does not raise it.
const FORMAT_VERSION: u32 = 1;
pub(crate) const REJECTED: &str = "rejected.parquet";

pub(crate) struct Run {
    pub(crate) context: Context,
    rejected: RejectedRows,
    draft: Draft,
    keeping: Keeping,
    /// `run.json` so far, without what `said` holds.
    record: Value,
    said: Notes,
}

impl Run {
    /// Locks `out`. `settings` are recorded, and compared with those of the next run.
    pub(crate) fn begin(
        command: &str,
        settings: &impl Serialize,
        out: &Path,
        keeping: &Keeping,
        console: Console,
    ) -> Result<Self> {
        let draft = Draft::begin(out)?;
        let path = draft.folder().join(REJECTED);
        let rejected = RejectedRows::new(File::create(&path).writing(&path)?, &path)?;
        let record = json!({
            "format_version": FORMAT_VERSION,
            "undula_version": VERSION,
            "run_id": draft.id(),
            "command": command,
            "started": Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true),
            "settings": serde_json::to_value(settings).unwrap_or_default(),
            "stages": [],
        });
        console.event("run_started", json!({ "run_id": draft.id(), "command": command }));
        let context = Context::new(console, keeping.cache());
        Ok(Self { context, rejected, draft, keeping: keeping.clone(), record, said: Notes::default() })
    }

    pub(crate) fn id(&self) -> &str {
        self.draft.id()
    }

    /// The folder that holds the outputs so far.
    pub(crate) fn folder(&self) -> &Path {
        self.draft.folder()
    }

    /// The run that this one will replace.
    pub(crate) fn previous(&self) -> Option<PathBuf> {
        self.draft.previous()
    }

    /// Runs a stage.
    pub(crate) fn stage<T>(&mut self, name: &str, compute: impl FnOnce(&mut Stage) -> Result<T>) -> Result<T> {
        self.streaming_stage(name, |stage, _| compute(stage))
    }

    /// Runs a stage that may set aside more rows than memory should hold.
    pub(crate) fn streaming_stage<T>(
        &mut self,
        name: &str,
        compute: impl FnOnce(&mut Stage, &mut RejectedRows) -> Result<T>,
    ) -> Result<T> {
        let started = Instant::now();
        let (notes, value) = self.compute(compute)?;
        self.absorb(name, started, false, notes)?;
        Ok(value)
    }

    /// Runs a stage, or takes its value, files and words from the cache. `key` must cover the content and
    /// the names of its inputs, and its settings.
    pub(crate) fn cached_stage<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        key: Key,
        compute: impl FnOnce(&mut Stage) -> Result<T>,
    ) -> Result<T> {
        let started = Instant::now();
        let recalled = self.recall(key)?;
        let cached = recalled.is_some();
        let (notes, value) = match recalled {
            Some(entry) => entry,
            None => {
                let entry = self.compute(|stage, _| compute(stage))?;
                self.remember(key, &entry)?;
                entry
            }
        };
        self.absorb(name, started, cached, notes)?;
        Ok(value)
    }

    fn compute<T>(&mut self, compute: impl FnOnce(&mut Stage, &mut RejectedRows) -> Result<T>) -> Result<(Notes, T)> {
        let mut stage = Stage { context: &self.context, folder: self.draft.folder(), notes: Notes::default() };
        match compute(&mut stage, &mut self.rejected) {
            Ok(value) => Ok((stage.notes, value)),
            Err(error) => {
                // What was doubted or set aside on the way often explains the failure.
                let console = self.context.console;
                self.rejected.examples().for_each(|row| console.warn(&row));
                stage.notes.warnings.iter().chain(&stage.notes.problems).for_each(|text| console.warn(text));
                stage.notes.rejected.iter().take(20).for_each(|row| console.warn(&rejected::describe(row)));
                Err(error)
            }
        }
    }

    fn recall<T: DeserializeOwned>(&self, key: Key) -> Result<Option<(Notes, T)>> {
        let cache = &self.context.cache;
        let Some((notes, value)) = cache.get::<(Notes, T)>(key) else { return Ok(None) };
        for name in &notes.files {
            let Some(bytes) = cache.get_bytes(key.with(name)) else { return Ok(None) };
            fs::write(self.folder().join(name), bytes).writing(&self.folder().join(name))?;
        }
        Ok(Some((notes, value)))
    }

    fn remember<T: Serialize>(&self, key: Key, entry: &(Notes, T)) -> Result<()> {
        let cache = &self.context.cache;
        for name in entry.0.files.iter().filter(|_| cache.is_on()) {
            let path = self.folder().join(name);
            cache.put_bytes(key.with(name), &fs::read(&path).reading(&path)?);
        }
        cache.put(key, entry);
        Ok(())
    }

    fn absorb(&mut self, name: &str, started: Instant, cached: bool, notes: Notes) -> Result<()> {
        let console = self.context.console;
        notes.warnings.iter().chain(&notes.problems).for_each(|text| console.warn(text));
        let timing = json!({ "name": name, "seconds": started.elapsed().as_secs_f64(), "cached": cached });
        console.event("stage_done", timing.clone());
        if let Some(stages) = self.record["stages"].as_array_mut() {
            stages.push(timing);
        }
        for (section, text) in notes.sections {
            self.record[section] = serde_json::from_str(&text).unwrap_or_default();
        }
        for file in notes.files {
            if !self.said.files.contains(&file) {
                self.said.files.push(file);
            }
        }
        self.said.summary.extend(notes.summary);
        self.said.warnings.extend(notes.warnings);
        self.said.problems.extend(notes.problems);
        self.said.layouts.extend(notes.layouts);
        self.rejected.push(notes.rejected)
    }

    /// `run.json` as it stands.
    pub(crate) fn record(&self) -> Value {
        let layouts: HashMap<_, _> = self.said.layouts.iter().map(|(path, layout)| (path, layout)).collect();
        let mut record = self.record.clone();
        let hashed = self.context.hashed();
        let inputs = hashed.iter().map(|(path, digest)| {
            let path = path.display().to_string();
            let layout = layouts.get(&path).and_then(|text| serde_json::from_str::<Value>(text).ok());
            json!({ "path": path, "blake3": digest.to_string(), "layout": layout })
        });
        let problems: Vec<_> = self.said.problems.iter().cloned().chain(self.rejected.problem(REJECTED)).collect();
        let outputs = self.said.files.iter().map(String::as_str).chain([REJECTED, crate::report::FILE, RECORD]);
        record["exit_code"] = json!(if problems.is_empty() { 0 } else { 3 });
        record["warnings"] = self.said.warnings.iter().chain(&problems).cloned().collect();
        record["problems"] = json!(problems);
        record["rejected"] = json!(self.rejected.total());
        record["outputs"] = outputs.collect();
        record["inputs"] = inputs.collect();
        record
    }

    /// Writes `run.json` and the report, and makes this the current run.
    pub(crate) fn publish(mut self) -> Result<Outcome> {
        let console = self.context.console;
        if let Some(fault) = self.context.cache.fault() {
            console.warn(&fault);
            self.said.warnings.push(fault);
        }
        self.rejected.problem(REJECTED).iter().for_each(|problem| console.warn(problem));
        let record = self.record();
        let folder = self.folder().to_owned();
        self.rejected.finish()?;
        fs::write(folder.join(RECORD), format!("{record:#}\n")).writing(&folder.join(RECORD))?;
        crate::report::write(&folder)?;

        let names: Vec<String> = serde_json::from_value(record["outputs"].clone()).unwrap_or_default();
        let mut summary = self.said.summary;
        let (id, report) = (self.draft.id(), self.draft.out().join(crate::report::FILE));
        summary.push(format!("Published {} files as run {id}\n  Start with {}", names.len(), report.display()));
        let mut late = self.draft.publish(&names, self.keeping.keep)?;
        late.extend(self.context.cache.shrink_to(self.keeping.cache_limit.0).err().map(|error| error.to_string()));
        late.iter().for_each(|text| console.warn(text));
        console.event("run_published", json!({ "run_id": record["run_id"], "exit_code": record["exit_code"] }));
        Ok(Outcome::new(&summary.join("\n\n"), record["exit_code"] == 0))
    }
}
