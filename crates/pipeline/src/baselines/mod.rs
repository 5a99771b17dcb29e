//! The baseline stage: RINEX to vectors.

use std::path::{Path, PathBuf};

use serde::Serialize;
use undula_geodesy::network::Observations;

use crate::error::{Error, Result};
use crate::run::{Context, Run};
use crate::settings::{FrameSettings, Keeping, Reading, Shard};
use crate::{Console, Job, Outcome};

#[derive(Debug, clap::Args, Serialize)]
#[command(next_help_heading = "Baselines")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct BaselineSettings {}

/// `undula baselines`.
#[derive(Debug, clap::Args, Serialize)]
pub struct Baselines {
    /// RINEX and orbit files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    #[serde(skip)]
    paths: Vec<PathBuf>,
    /// Stations with known positions
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    fixed: Option<PathBuf>,
    /// The output folder
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    out: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    settings: BaselineSettings,
    #[command(flatten)]
    #[serde(flatten)]
    frame: FrameSettings,
    #[command(flatten)]
    #[serde(flatten)]
    reading: Reading,
    #[command(flatten)]
    #[serde(skip)]
    keeping: Keeping,
}

impl Job for Baselines {
    fn execute(&self, console: Console) -> Result<Outcome> {
        let mut run = Run::begin("baselines", self, &self.out, &self.keeping, console)?;
        let (settings, frame, reading) = (&self.settings, &self.frame, &self.reading);
        stage(&mut run, &Inputs { paths: &self.paths, fixed: self.fixed.as_deref(), settings, frame, reading })?;
        run.publish()
    }
}

pub(crate) struct Inputs<'a> {
    pub(crate) paths: &'a [PathBuf],
    pub(crate) fixed: Option<&'a Path>,
    pub(crate) settings: &'a BaselineSettings,
    pub(crate) frame: &'a FrameSettings,
    pub(crate) reading: &'a Reading,
}

pub(crate) fn stage(_: &mut Run, _: &Inputs) -> Result<Observations> {
    Err(Error::new("this build cannot solve baselines"))
}

/// Solves one share of the sessions into the cache, and publishes nothing.
pub(crate) fn fill_cache(_: &Context, _: &Inputs, _: Shard) -> Result<Outcome> {
    Err(Error::new("this build cannot solve baselines"))
}
