//! The network stage: vectors to stations.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use undula_geodesy::Geodetic;
use undula_geodesy::network::Observations;

use crate::error::{Error, Result};
use crate::run::Run;
use crate::settings::{FrameSettings, Keeping, Reading};
use crate::{Console, Job, Outcome};

#[derive(Debug, clap::Args, Serialize)]
#[command(next_help_heading = "Adjustment")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct AdjustSettings {}

/// `undula adjust`.
#[derive(Debug, clap::Args, Serialize)]
pub struct Adjust {
    /// Files of vectors
    #[arg(required = true)]
    #[serde(skip)]
    vectors: Vec<PathBuf>,
    /// Fixed or weighted stations
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    fixed: Option<PathBuf>,
    /// The output folder
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    out: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    settings: AdjustSettings,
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

impl Job for Adjust {
    fn execute(&self, console: Console) -> Result<Outcome> {
        let mut run = Run::begin("adjust", self, &self.out, &self.keeping, console)?;
        let inputs = Inputs { files: &self.vectors, fixed: self.fixed.as_deref(), solved: None, pairs: &[] };
        stage(&mut run, inputs, &self.settings, &self.frame, &self.reading)?;
        run.publish()
    }
}

pub(crate) struct Inputs<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) fixed: Option<&'a std::path::Path>,
    /// From the baseline stage.
    pub(crate) solved: Option<Observations>,
    /// Ids whose height difference is wanted. They need not be stations.
    pub(crate) pairs: &'a [(String, String)],
}

/// What the later stages need of the adjusted network.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Network {
    pub(crate) stations: Vec<Station>,
    /// For each of the pairs asked for, if both ends are stations: the covariance of their heights, in m².
    pub(crate) pair_covariances: Vec<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Station {
    pub(crate) id: String,
    pub(crate) position: Geodetic,
    pub(crate) sigma_up: f64,
    pub(crate) float_solution: bool,
    pub(crate) unchecked: bool,
    /// Its part of the network hangs on no known station, so its height may be metres off.
    pub(crate) free_datum: bool,
}

pub(crate) fn stage(_: &mut Run, _: Inputs, _: &AdjustSettings, _: &FrameSettings, _: &Reading) -> Result<Network> {
    Err(Error::new("this build cannot adjust vectors"))
}
