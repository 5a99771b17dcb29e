//! What the summary and `run.json` say of the heights.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Serialize;
use undula_geoid::{Prediction, Status};

use super::batch::Batch;
use super::verdict::Verdict;
use crate::geoid::Systems;
use crate::words::{count, grouped, metres};

/// Heights that the summary prints.
const SHOWN: usize = 5;

#[derive(Default, Serialize)]
pub(super) struct Tally {
    points: usize,
    status: BTreeMap<Status, usize>,
    flags: BTreeMap<&'static str, usize>,
    sigma_min: Option<f64>,
    sigma_max: Option<f64>,
    /// The first point that would lie among the marks with its latitude and longitude exchanged.
    #[serde(skip)]
    pub(super) swapped: Option<String>,
    #[serde(skip)]
    first: Vec<String>,
}

impl Tally {
    pub(super) fn of(batch: &Batch, predictions: &[Prediction], verdicts: &[Verdict], codes: &[u16]) -> Self {
        let sigmas = || predictions.iter().filter_map(|prediction| prediction.sigma);
        let (sigma_min, sigma_max) = (sigmas().reduce(f64::min), sigmas().reduce(f64::max));
        let mut tally = Self { points: codes.len(), sigma_min, sigma_max, ..Self::default() };
        for (code, verdict) in (0..).zip(verdicts) {
            let rows = codes.iter().filter(|&&own| own == code).count();
            *tally.status.entry(verdict.status()).or_default() += rows;
            verdict.flags().for_each(|flag| *tally.flags.entry(flag).or_default() += rows);
        }
        for (row, (point, prediction)) in batch.points.iter().zip(predictions).enumerate().take(SHOWN) {
            let height = point.site.height.zip(prediction.undulation).map(|(height, undulation)| height - undulation);
            let height = height.map_or("no height".to_owned(), |height| format!("{:.3} m", height.0));
            let sigma = prediction.sigma.map(|sigma| format!("± {sigma:.3}")).unwrap_or_default();
            let status = verdicts[usize::from(codes[row])].status();
            tally.first.push(format!("{:<14}{height:>11} {sigma:<8} {status}", batch.ids.value(row)));
        }
        tally
    }

    pub(super) fn add(&mut self, later: Self) {
        self.points += later.points;
        later.status.into_iter().for_each(|(status, rows)| *self.status.entry(status).or_default() += rows);
        later.flags.into_iter().for_each(|(flag, rows)| *self.flags.entry(flag).or_default() += rows);
        self.sigma_min = self.sigma_min.into_iter().chain(later.sigma_min).reduce(f64::min);
        self.sigma_max = self.sigma_max.into_iter().chain(later.sigma_max).reduce(f64::max);
        self.swapped = self.swapped.take().or(later.swapped);
        self.first.extend(later.first);
        self.first.truncate(SHOWN);
    }

    /// A sentence for each status that is not `ok`.
    pub(super) fn warnings(&self) -> Vec<String> {
        let sentence = |(status, &rows): (&Status, &usize)| {
            let what = match status {
                Status::Ok => return None,
                Status::NoModel => "without a height",
                Status::Extrapolated => "extrapolated beyond the marks",
                _ => "doubtful",
            };
            Some(format!(
                "{} of {} {what}; the flags column says why",
                grouped(rows),
                count(self.points, "point", "points")
            ))
        };
        let swapped = self
            .swapped
            .iter()
            .map(|id| format!("latitude and longitude look swapped at point {id}, and perhaps at others"));
        self.status.iter().filter_map(sentence).chain(swapped).collect()
    }

    pub(super) fn summary(&self, systems: &Systems) -> String {
        fn listed<K: std::fmt::Display>(counts: &BTreeMap<K, usize>) -> String {
            counts.iter().map(|(name, &rows)| format!("{} {name}", grouped(rows))).collect::<Vec<_>>().join(", ")
        }
        let system = systems.describe_heights();
        let mut text = format!(
            "Heights: {}, from {} to {system}",
            count(self.points, "point", "points"),
            systems.frame().describe()
        );
        let sigmas = self.sigma_min.zip(self.sigma_max).map(|(least, most)| format!("{least:.4} to {}", metres(most)));
        let unknown =
            self.status.keys().any(|status| *status != Status::NoModel).then(|| "unknown: the grid states none".into());
        for (label, value) in [
            ("Status", listed(&self.status)),
            ("Flags", listed(&self.flags)),
            ("Sigma", sigmas.or(unknown).unwrap_or_default()),
        ] {
            if !value.is_empty() {
                let _ = write!(text, "\n  {label:<19}{value}");
            }
        }
        self.first.iter().for_each(|line| text += &format!("\n    {line}"));
        if self.points > SHOWN {
            text += "\n    ...";
        }
        text
    }
}
