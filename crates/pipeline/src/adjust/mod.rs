//! The network stage: vectors to stations.

mod findings;
mod read;
mod settings;
mod summary;
mod tables;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use undula_estimate::network::{Adjustment, Alignment, Datum, Flags, Joined, adjust, align, join_pieces};
use undula_geodesy::network::Observations;
use undula_geodesy::{Ecef, Geodetic};

pub(crate) use self::settings::AdjustSettings;
use crate::baselines::Solved;
use crate::digest::Key;
use crate::error::{Error, Result};
use crate::run::Run;
use crate::settings::{FrameSettings, Keeping, Reading};
use crate::{Console, Job, Outcome};

pub(crate) const STATIONS: &str = "stations.parquet";

/// A station that is adjusted to further than this from its receiver, in metres, hangs on a wrong known position.
const FROM_RECEIVER: f64 = 10.0;

/// `undula adjust`.
#[derive(Debug, clap::Args, Serialize)]
pub struct Adjust {
    /// Vectors: lists, DynaML, Trimble data exchange, RTKLIB .pos or SINEX
    #[arg(required = true)]
    #[serde(skip)]
    vectors: Vec<PathBuf>,
    /// Fixed or weighted stations: a list, SINEX or DynaML [default: those among the vectors, or a free network]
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
        let inputs =
            Inputs { files: &self.vectors, fixed: self.fixed.as_deref(), solved: Solved::default(), pairs: &[] };
        adjust_and_write(&mut run, inputs, &self.settings, &self.frame, &self.reading)?;
        run.publish()
    }
}

pub(crate) struct Inputs<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) fixed: Option<&'a Path>,
    /// From the baseline stage.
    pub(crate) solved: Solved,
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
    pub(crate) flags: Flags,
}

/// An adjustment beside what it was made from.
struct Adjusted<'a> {
    observations: &'a Observations,
    alignment: &'a Alignment,
    joined: &'a [Joined],
    adjustment: &'a Adjustment,
    settings: &'a AdjustSettings,
    frame: &'a FrameSettings,
}

/// The stage in a campaign, whose stations go on to get heights.
pub(crate) fn stage(
    run: &mut Run,
    inputs: Inputs,
    settings: &AdjustSettings,
    frame: &FrameSettings,
    reading: &Reading,
) -> Result<Network> {
    adjust_and_write(run, inputs, settings, frame, reading)?.ok_or_else(|| {
        Error::new("vectors alone give no heights: nothing says where on the Earth their stations are")
            .with_help("name at least one station's position in the campaign's \"fixed\" file")
    })
}

/// None for a network with no place on the Earth.
fn adjust_and_write(
    run: &mut Run,
    mut inputs: Inputs,
    settings: &AdjustSettings,
    frame: &FrameSettings,
    reading: &Reading,
) -> Result<Option<Network>> {
    let lists = [inputs.fixed, settings.velocities.as_deref()];
    let mut key = Key::new("adjust").with(&(settings, frame, &inputs.solved, inputs.pairs));
    key = key.with(&lists.map(|path| path.is_some()));
    let paths: Vec<_> = inputs.files.iter().cloned().chain(lists.into_iter().flatten().map(Path::to_owned)).collect();
    for (path, digest) in paths.iter().zip(run.context.inputs(&paths)?) {
        key = key.with(&(path.display().to_string(), digest, reading.options(path)));
    }
    run.cached_stage("adjust", key, |stage| {
        let mut options = settings.options(frame);
        (options.pairs, options.keep_unobserved) = (inputs.pairs.to_vec(), inputs.fixed.is_none());
        let receivers = std::mem::take(&mut inputs.solved.receivers);
        let mut observations = read::observations(stage, inputs, settings, frame, reading)?;
        let alignment = align(&mut observations, &settings.target(frame)).map_err(Error::new)?;
        let joined = &join_pieces(&mut observations);
        let mut adjustment = adjust(&observations, &options).map_err(Error::new)?;
        for station in &mut adjustment.stations {
            let own = receivers.get(&*station.id);
            station.flags.suspect_control |= own.is_some_and(|&own| (own - station.position).norm() > FROM_RECEIVER);
        }
        let adjusted = Adjusted {
            observations: &observations,
            alignment: &alignment,
            joined,
            adjustment: &adjustment,
            settings,
            frame,
        };
        adjusted.report_findings(stage);
        adjusted.summarise(stage);
        adjusted.write_tables(stage)?;
        Ok((adjustment.datum != Datum::Unplaced).then(|| adjusted.network(&options.pairs)))
    })
}

impl Adjusted<'_> {
    fn network(&self, pairs: &[(String, String)]) -> Network {
        let (adjustment, ellipsoid) = (self.adjustment, self.frame.ellipsoid());
        let stations = adjustment.stations.iter().map(|station| Station {
            id: station.id.to_string(),
            position: ellipsoid.to_geodetic(station.position),
            sigma_up: station.sigmas().up,
            flags: station.flags,
        });
        let wanted = adjustment.stations.iter().filter(|_| !pairs.is_empty());
        let up: HashMap<&str, Ecef> = wanted.map(|station| (&*station.id, station.axes.up)).collect();
        let pair_covariances = pairs.iter().zip(&adjustment.pairs).map(|((a, b), covariance)| {
            covariance.map(|rows| up[a.as_str()].dot(rows.map(|row| Ecef::from(row).dot(up[b.as_str()])).into()))
        });
        Network { stations: stations.collect(), pair_covariances: pair_covariances.collect() }
    }
}
