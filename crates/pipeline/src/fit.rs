//! `undula fit`: the geoid and heights stages, from lists.

use std::path::PathBuf;

use serde::Serialize;

use crate::adjust::Network;
use crate::geoid::{self, GeoidSettings};
use crate::heights::{self, Pairs};
use crate::run::Run;
use crate::settings::{FrameSettings, Keeping, Reading};
use crate::{Console, Job, Outcome, Result};

/// `undula fit`.
#[derive(Debug, clap::Args, Serialize)]
pub struct Fit {
    /// Marks with known sea-level heights
    #[serde(skip)]
    control: PathBuf,
    /// Points that need heights; may be repeated
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    points: Vec<PathBuf>,
    /// Pairs of ids whose height differences are wanted
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pairs: Option<PathBuf>,
    /// The output folder
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    out: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    settings: GeoidSettings,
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

impl Job for Fit {
    fn execute(&self, console: Console) -> Result<Outcome> {
        let Self { control, points, settings, frame, reading, .. } = self;
        let mut run = Run::begin("fit", self, &self.out, &self.keeping, console)?;
        let pairs = &Pairs::read(&mut run, self.pairs.as_deref(), reading)?;
        let geoid = &geoid::stage(
            &mut run,
            &geoid::Inputs { control: Some(control), stations: &[], settings, frame, reading },
        )?;
        heights::stage(&mut run, &heights::Inputs { geoid, network: &Network::default(), points, pairs, reading })?;
        run.publish()
    }
}
