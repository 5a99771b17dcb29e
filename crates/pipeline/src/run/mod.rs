//! One run: the cache, the lock and publishing. It keeps what stages say, and knows none of them.

pub(crate) mod cache;
mod context;
pub(crate) mod listing;
pub(crate) mod publish;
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
use undula_export::finding::{Code, Finding, Reach, Severity, Verdict, by_harm};
use undula_export::record::{self, Command, Input, Record, Timing};
use undula_export::tables::{Declared, Rejected};

pub(crate) use self::context::Context;
use self::publish::Draft;
pub(crate) use self::rejected::RejectedRows;
use self::stage::Notes;
pub(crate) use self::stage::{Stage, reader_doubts};
use crate::VERSION;
use crate::console::Console;
use crate::digest::Key;
use crate::error::{IoContext, Result};
use crate::job::Outcome;
use crate::settings::Keeping;

pub(crate) struct Run {
    pub(crate) context: Context,
    /// `run.json` so far. Each stage sets its own section.
    pub(crate) record: Record,
    rejected: RejectedRows,
    draft: Draft,
    keeping: Keeping,
    said: Notes,
    findings: Findings,
}

/// The findings so far. They are told together, the most harmful first: at the end, or when the run fails.
struct Findings {
    console: Console,
    untold: Vec<Finding>,
}

impl Drop for Findings {
    fn drop(&mut self) {
        self.console.findings(&by_harm(&self.untold, None));
    }
}

impl Run {
    /// Locks `out`. `settings` are recorded, and compared with those of the next run.
    pub(crate) fn begin(
        command: Command,
        settings: &impl Serialize,
        out: &Path,
        keeping: &Keeping,
        console: Console,
    ) -> Result<Self> {
        let draft = Draft::begin(out)?;
        let path = draft.folder().join(Rejected::FILE);
        let rejected = RejectedRows::new(File::create(&path).writing(&path)?, &path)?;
        let record = Record {
            format_version: record::FORMAT_VERSION,
            undula_version: VERSION.to_owned(),
            run_id: draft.id().to_owned(),
            command,
            started: Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true),
            settings: serde_json::to_value(settings).and_then(serde_json::from_value).unwrap_or_default(),
            ..Record::default()
        };
        console.event("run_started", json!({ "run_id": draft.id(), "command": command }));
        let (context, findings) = (Context::new(console, keeping), Findings { console, untold: Vec::new() });
        Ok(Self { context, record, rejected, draft, keeping: keeping.clone(), said: Notes::default(), findings })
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
                self.findings.untold.append(&mut stage.notes.findings);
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
        let timing = Timing { name: name.to_owned(), seconds: started.elapsed().as_secs_f64(), cached };
        self.context.console.event("stage_done", json!(timing));
        self.record.stages.push(timing);
        for file in notes.files {
            if !self.said.files.contains(&file) {
                self.said.files.push(file);
            }
        }
        self.said.summary.extend(notes.summary);
        self.findings.untold.extend(notes.findings);
        self.said.layouts.extend(notes.layouts);
        self.rejected.push(notes.rejected)
    }

    /// Every file that has been read so far.
    pub(crate) fn inputs(&self) -> Vec<Input> {
        let layouts: HashMap<_, _> = self.said.layouts.iter().map(|(path, layout)| (path, layout)).collect();
        let hashed = self.context.hashed();
        let inputs = hashed.iter().map(|(path, (digest, _))| {
            let path = path.display().to_string();
            let layout = layouts.get(&path).and_then(|text| serde_json::from_str::<Value>(text).ok());
            Input { path, blake3: digest.to_string(), layout }
        });
        inputs.collect()
    }

    /// Completes the record, and tells the findings.
    fn conclude(&mut self) {
        let mut findings = std::mem::take(&mut self.findings.untold);
        findings.extend(self.context.cache.fault().map(|fault| Finding::new(Code::Housekeeping, fault)));
        findings.extend(self.rejected.problem(Rejected::FILE));
        let (problems, others) = findings.iter().partition(|finding| finding.code.severity() == Severity::Problem);
        let messages = |findings: Vec<&Finding>| findings.iter().map(|one| one.message.clone()).collect::<Vec<_>>();
        self.record.inputs = self.inputs();
        let record = &mut self.record;
        record.problems = messages(problems);
        record.warnings = [messages(others), record.problems.clone()].concat();
        record.exit_code = if record.problems.is_empty() { 0 } else { 3 };
        let reach = record.heights.as_ref().map(|heights| Reach { heights: heights.points, flags: &heights.flags });
        record.findings = by_harm(&findings, reach);
        record.verdict = Verdict::of(&record.findings);
        record.rejected = self.rejected.total();
        let last = [Rejected::FILE, undula_report::FILE, record::FILE].map(str::to_owned);
        record.outputs = self.said.files.iter().cloned().chain(last).collect();
        self.context.console.findings(&record.findings);
    }

    /// Writes `run.json` and the report, and makes this the current run.
    pub(crate) fn publish(mut self) -> Result<Outcome> {
        self.conclude();
        let (console, folder, record) = (self.context.console, self.draft.folder().to_owned(), &self.record);
        self.rejected.finish()?;
        let path = folder.join(record::FILE);
        fs::write(&path, format!("{:#}\n", json!(record))).writing(&path)?;
        undula_report::write(&folder).writing(&folder.join(undula_report::FILE))?;

        let Record { run_id, verdict, exit_code, outputs, .. } = record;
        let (mut summary, report) = (self.said.summary, self.draft.out().join(undula_report::FILE));
        summary.push(format!(
            "Published {} files as run {run_id}\n  Verdict: {verdict}\n  Start with {}",
            outputs.len(),
            report.display()
        ));
        let mut late = self.draft.publish(outputs, self.keeping.keep)?;
        late.extend(self.context.cache.shrink_to(self.keeping.cache_limit.0).err().map(|error| error.to_string()));
        late.iter().for_each(|text| console.warn(text));
        console.event("run_published", json!({ "run_id": run_id, "exit_code": exit_code, "verdict": verdict }));
        Ok(Outcome::new(&summary.join("\n\n"), *exit_code == 0))
    }
}
