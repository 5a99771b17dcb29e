//! Quality limits: a run that passes one is still published, and exits with code 3.

use serde::Serialize;

use crate::error::Result;
use crate::run::Run;
use crate::settings::{positive, within};
use crate::words::{count, metres};

#[derive(Debug, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Limits {
    /// The largest acceptable cross-validated RMS of the geoid model
    #[arg(long, value_name = "METRES", value_parser = positive)]
    max_cv_rms: Option<f64>,
    /// The smallest acceptable share of baselines with fixed ambiguities, from 0 to 1
    #[arg(long, value_name = "SHARE", value_parser = within(0.0, 1.0))]
    min_fixed_share: Option<f64>,
    /// The largest acceptable change of any height since the last run
    #[arg(long, value_name = "METRES", value_parser = positive)]
    max_move: Option<f64>,
}

impl Limits {
    /// A limit that cannot be checked counts as passed, except that a first run has nothing to move from.
    pub(super) fn check(&self, run: &mut Run) -> Result<()> {
        let record = run.record();
        let figure = |section: &str, key: &str| record[section][key].as_f64();
        let mut passed = Vec::new();
        if let Some(limit) = self.max_cv_rms {
            match figure("geoid", "cv_rms") {
                Some(rms) if rms <= limit => {}
                Some(rms) => {
                    passed.push(format!("the cross-validated RMS is {}, above max-cv-rms = {limit}", metres(rms)))
                }
                None => passed.push("max-cv-rms cannot be checked: nothing cross-validates this model".to_owned()),
            }
        }
        if let Some(limit) = self.min_fixed_share {
            match figure("baselines", "fixed_share") {
                Some(share) if share >= limit => {}
                Some(share) => {
                    passed.push(format!("{share:.3} of the lines are fixed, below min-fixed-share = {limit}"))
                }
                None => passed.push("min-fixed-share cannot be checked: this run has no baselines".to_owned()),
            }
        }
        if let Some(limit) = self.max_move.filter(|_| run.previous().is_some()) {
            match (figure("changes", "largest_move"), figure("changes", "lost_heights").unwrap_or(0.0) as usize) {
                (Some(shift), _) if shift > limit => passed
                    .push(format!("a height moved by {} since the last run, above max-move = {limit}", metres(shift))),
                (Some(_), 0) => {}
                (None, 0) => passed.push("max-move cannot be checked: the two runs share no height".to_owned()),
                (_, lost) => passed
                    .push(format!("max-move cannot be checked: {} a height", count(lost, "point lost", "points lost"))),
            }
        }
        if passed.is_empty() {
            return Ok(());
        }
        run.stage("limits", |stage| {
            passed.iter().for_each(|limit| stage.problem(format!("quality limit passed: {limit}")));
            Ok(())
        })
    }
}
