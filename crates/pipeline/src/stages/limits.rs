//! Quality limits: a run that exceeds one is still published, and exits with code 3.

use serde::Serialize;
use undula_export::finding::{Code, Finding};
use undula_export::record::Record;

use crate::error::Result;
use crate::run::Run;
use crate::settings::{positive, within};
use undula_export::words::{count, metres};

#[derive(Debug, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Limits {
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

pub(crate) fn stage(run: &mut Run, limits: &Limits) -> Result<()> {
    let exceeded = limits.exceeded(&run.record, run.previous().is_some());
    if exceeded.is_empty() {
        return Ok(());
    }
    run.stage("limits", |stage| {
        let finding = |cause| Finding::new(Code::LimitExceeded, format!("quality limit exceeded: {cause}"));
        stage.report_all(exceeded.iter().map(finding));
        Ok(())
    })
}

impl Limits {
    /// A limit that cannot be checked counts as exceeded, except that a first run has nothing to move from.
    fn exceeded(&self, record: &Record, has_previous: bool) -> Vec<String> {
        let cv_rms = |limit: f64| match record.geoid.as_ref().and_then(|geoid| geoid.cv_rms) {
            Some(rms) if rms <= limit => None,
            Some(rms) => Some(format!("the cross-validated RMS is {}, above max-cv-rms = {limit}", metres(rms))),
            None => Some("max-cv-rms cannot be checked: nothing cross-validates this model".to_owned()),
        };
        let fixed_share = |limit: f64| match record.baselines.as_ref().map(|baselines| baselines.fixed_share) {
            Some(share) if share >= limit => None,
            Some(share) => Some(format!("{share:.3} of the lines are fixed, below min-fixed-share = {limit}")),
            None => Some("min-fixed-share cannot be checked: this run has no baselines".to_owned()),
        };
        let changes = record.changes.as_ref().map_or((None, 0), |changes| (changes.largest_move, changes.lost_heights));
        let moved = |limit: f64| match changes {
            (Some(shift), _) if shift > limit => {
                Some(format!("a height moved by {} since the last run, above max-move = {limit}", metres(shift)))
            }
            (Some(_), 0) => None,
            (None, 0) => Some("max-move cannot be checked: the two runs share no height".to_owned()),
            (_, lost) => {
                Some(format!("max-move cannot be checked: {} a height", count(lost, "point lost", "points lost")))
            }
        };
        let max_move = self.max_move.filter(|_| has_previous);
        let causes =
            [self.max_cv_rms.and_then(cv_rms), self.min_fixed_share.and_then(fixed_share), max_move.and_then(moved)];
        causes.into_iter().flatten().collect()
    }
}
