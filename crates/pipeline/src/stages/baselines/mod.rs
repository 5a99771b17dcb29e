//! The baseline stage: RINEX to vectors.
//!
//! The `inventory` finds the files. The `sweep` goes through them in order of time: it registers their
//! `occupations`, plans each session, and has the `solver` solve its lines or find them in the cache.

mod antennas;
mod field_log;
mod file_cache;
mod frames;
mod inventory;
mod occupations;
mod orbits;
mod results;
mod settings;
mod setups;
mod solver;
mod sweep;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use serde_json::json;
use undula_export::finding::{Code, Finding};
use undula_geodesy::Ecef;
use undula_geodesy::network::{KnownStation, Observations};
use undula_geodesy::reference::Reference;
use undula_ingest::table::Layout;

use self::antennas::Antennas;
use self::field_log::FieldLog;
use self::file_cache::FileCache;
use self::frames::Frames;
use self::inventory::{InputFile, Inventory};
use self::occupations::Register;
use self::orbits::OrbitFiles;
pub(crate) use self::settings::BaselineSettings;
use self::solver::Solver;
use self::sweep::{Harvest, Sweep};
use crate::error::{Error, Result};
use crate::job::Outcome;
use crate::run::{Context, Run};
use crate::settings::{Reading, Shard};
use undula_export::words::{count, grouped, some_of};

/// The most memory that observations are kept in. A day of GPS at 30 s takes 1 MB, and of four systems 8 MB.
const RECORDINGS_MB: usize = 256;

pub(crate) struct Inputs<'a> {
    pub(crate) paths: &'a [PathBuf],
    pub(crate) known: &'a [KnownStation],
    /// The ids of the control marks, which name stations as the known ones' do.
    pub(crate) marks: &'a [&'a str],
    pub(crate) settings: &'a BaselineSettings,
    pub(crate) reference: &'a Reference,
    pub(crate) reading: &'a Reading,
}

/// What the adjustment needs of this stage.
#[derive(Default, Serialize)]
pub(crate) struct Solved {
    pub(crate) observations: Observations,
    /// Where the receivers themselves were, if that contradicts a known position.
    pub(crate) receivers: BTreeMap<String, Ecef>,
}

/// Solves every session, and hands the vectors on.
pub(crate) fn stage(run: &mut Run, inputs: &Inputs) -> Result<Solved> {
    let (solved, record) = run.stage("baselines", |stage| {
        let mut work = Work::prepare(stage.context, inputs)?;
        let harvest = work.sweep(None)?;
        let Work { solver, register, log_layout, ignored, .. } = work;

        inputs.settings.field_log.iter().zip(&log_layout).for_each(|(path, layout)| stage.was_read(path, layout));
        if !ignored.is_empty() {
            stage.report(Finding::new(
                Code::FilesPassedOver,
                format!("not GNSS data, and passed over: {}", some_of(&ignored)),
            ));
        }
        // Threads and batches must not show in the order of what is said.
        let (mut findings, mut rejected) = register.finish();
        findings.sort_by(|a, b| a.message.cmp(&b.message));
        findings.dedup();
        stage.report_all(findings);
        rejected.sort_by(|a, b| (&a.file, a.line, &a.text).cmp(&(&b.file, b.line, &b.text)));
        stage.reject(rejected);
        results::publish(stage, &harvest, inputs.known, &Frames::of(inputs.reference), solver.antennas.path())
    })?;
    run.record.baselines = Some(record);
    Ok(solved)
}

/// Solves one share of the lines into the cache, and publishes nothing.
pub(crate) fn fill_cache(context: &Context, inputs: &Inputs, shard: Shard) -> Result<Outcome> {
    let Harvest { solved, cached, .. } = Work::prepare(context, inputs)?.sweep(Some(shard))?;
    if let Some(fault) = context.cache.fault() {
        return Err(Error::new(fault).with_help("a shard's only output is the cache"));
    }
    context.console.event("shard_done", json!({ "lines_solved": solved, "lines_cached": cached }));
    let (number, solved, cached) = (shard.index + 1, count(solved, "line", "lines"), grouped(cached));
    Ok(Outcome::new(
        &format!("Shard {number} of {}: {solved} solved, {cached} already in the cache.", shard.count),
        true,
    ))
}

/// All that is found and read before the first observation is.
struct Work<'a> {
    files: Vec<InputFile>,
    ignored: Vec<String>,
    log_layout: Option<Layout>,
    solver: Solver<'a>,
    register: Register,
}

impl<'a> Work<'a> {
    fn prepare(context: &'a Context, inputs: &Inputs) -> Result<Self> {
        let Inputs { paths, known, marks, settings, reading, .. } = *inputs;
        let Inventory { observations: files, orbits, antex, ignored, mut rejected } = Inventory::find(context, paths)?;
        if files.is_empty() {
            let places: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
            let cause =
                rejected.first().map(|first| format!(" ({}: {})", first.file, first.reason)).unwrap_or_default();
            let error = Error::new(format!("there is no RINEX observation file in {}{cause}", some_of(&places)));
            return Err(error.with_help("`undula inspect FILE` says what a file is"));
        }
        let antennas = Antennas::choose(context, settings.antex.as_deref(), &antex)?;

        let log =
            settings.field_log.as_deref().map(|path| context.input(path).and_then(|_| FieldLog::read(path, reading)));
        let (log, log_layout) = log.transpose()?.unzip();
        let mut register = Register::new(
            known.iter().map(|station| &*station.id).chain(marks.iter().copied()),
            log.unwrap_or_default(),
        );

        let (orbits, mut damaged) = OrbitFiles::scan(context, orbits);
        register.rejected.append(&mut rejected);
        register.rejected.append(&mut damaged);
        let (recordings, session) = (FileCache::with_megabytes(RECORDINGS_MB), settings.session.map(|length| length.0));
        Ok(Self {
            files,
            ignored,
            log_layout,
            solver: Solver { context, orbits, antennas, recordings, session },
            register,
        })
    }

    fn sweep(&mut self, shard: Option<Shard>) -> Result<Harvest> {
        let Self { solver, register, files, .. } = self;
        Sweep { solver, register, shard, harvest: Harvest::default(), planned: 0 }.run(files)
    }
}
