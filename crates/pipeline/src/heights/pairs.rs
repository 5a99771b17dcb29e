//! Height differences between named pairs: Soha (1992), eq. 2 and 3.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use undula_export::{Table, Unit};
use undula_geoid::{Difference, Point};
use undula_ingest::table::Pair;

use super::batch::Batch;
use super::verdict::{StationFlags, Verdict};
use crate::error::Result;
use crate::geoid::Geoid;
use crate::run::{Run, Stage};
use crate::settings::Reading;
use crate::words::{count, metres};

/// One end of a pair, as the stream of points had it.
pub(super) type End = (Point, StationFlags);

#[derive(Default)]
pub(crate) struct Pairs {
    path: Option<PathBuf>,
    pairs: Vec<Pair>,
    /// For each id that a pair names, its place in the list of ends.
    wanted: HashMap<String, usize>,
}

/// The ends met so far: for each wanted id, the first two points that bear it.
pub(super) struct Ends(Vec<Vec<End>>);

impl Ends {
    pub(super) fn add(&mut self, found: Vec<(usize, End)>) {
        for (index, end) in found {
            if self.0[index].len() < 2 {
                self.0[index].push(end);
            }
        }
    }
}

struct Row<'a> {
    pair: &'a Pair,
    ellipsoidal: f64,
    model: Difference,
    verdict: Verdict,
}

impl Pairs {
    pub(crate) fn read(run: &mut Run, path: Option<&Path>, reading: &Reading) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::default()) };
        run.stage("pairs", |stage| {
            stage.context.input(path)?;
            let list = reading.open(path, None)?.pairs()?;
            stage.was_read(path, &list.layout);
            let mut wanted = HashMap::new();
            for id in list.pairs.iter().flat_map(|pair| [&pair.from, &pair.to]) {
                let next = wanted.len();
                wanted.entry(id.clone()).or_insert(next);
            }
            Ok(Self { path: Some(path.to_owned()), pairs: list.pairs, wanted })
        })
    }

    pub(crate) fn ids(&self) -> Vec<(String, String)> {
        self.pairs.iter().map(|pair| (pair.from.clone(), pair.to.clone())).collect()
    }

    pub(super) fn no_ends(&self) -> Ends {
        Ends(vec![Vec::new(); self.wanted.len()])
    }

    pub(super) fn ends_in(&self, batch: &Batch) -> Vec<(usize, End)> {
        let end = |row| Some((*self.wanted.get(batch.ids.value(row))?, (batch.points[row], batch.flags_of(row))));
        (0..if self.wanted.is_empty() { 0 } else { batch.points.len() }).filter_map(end).collect()
    }

    /// Writes `differences.parquet`. `covariances` are the network's, pair by pair.
    pub(super) fn write(
        &self,
        stage: &mut Stage,
        mut ends: Ends,
        geoid: &Geoid,
        covariances: &[Option<f64>],
    ) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        for mark in geoid.marks.iter().filter(|mark| mark.site.height.is_some()) {
            if let Some(end) = self.wanted.get(&mark.id).map(|&index| &mut ends.0[index]).filter(|end| end.is_empty()) {
                end.push((
                    Point { site: mark.site, sigma_ellipsoidal: mark.sigma_ellipsoidal },
                    StationFlags::default(),
                ));
            }
        }
        let end = |id: &String| match ends.0[self.wanted[id]][..] {
            [only] => Ok(only),
            [] => Err(format!("no point, station or levelled mark has the id {id}")),
            _ => Err(format!("more than one point has the id {id}")),
        };
        let mut rows = Vec::new();
        for (index, pair) in self.pairs.iter().enumerate() {
            match end(&pair.from).and_then(|from| Ok((from, end(&pair.to)?))) {
                Ok((from, to)) => {
                    rows.push(difference(geoid, pair, from, to, covariances.get(index).copied().flatten()))
                }
                Err(cause) => {
                    let error = undula_ingest::Error::new(path, cause).at_line(pair.line);
                    stage.reject([error.reject(format!("{},{}", pair.from, pair.to))]);
                }
            }
        }
        stage.say(summary(&rows));
        stage.write_table("differences.parquet", &table(&rows))
    }
}

fn difference<'a>(
    geoid: &Geoid,
    pair: &'a Pair,
    (mut from, from_flags): End,
    (mut to, to_flags): End,
    covariance: Option<f64>,
) -> Row<'a> {
    if let Some(((a, b), covariance)) = from.sigma_ellipsoidal.zip(to.sigma_ellipsoidal).zip(covariance) {
        // The model takes the two GNSS errors as independent, so one end carries that of the difference.
        from.sigma_ellipsoidal = Some((a * a + b * b - 2.0 * covariance).max(0.0).sqrt());
        to.sigma_ellipsoidal = Some(0.0);
    }
    let model = geoid.model.differences(&[[from, to]])[0];
    let ellipsoidal = from.site.height.zip(to.site.height).map_or(f64::NAN, |(from, to)| to.0 - from.0);
    Row { pair, ellipsoidal, model, verdict: Verdict { model: model.flags, station: from_flags | to_flags } }
}

fn table(rows: &[Row]) -> Table {
    Table::new()
        .text("from", rows.iter().map(|row| &row.pair.from))
        .text("to", rows.iter().map(|row| &row.pair.to))
        .number("distance", Unit::Metre, rows.iter().map(|row| row.model.distance))
        .number("delta_ellipsoidal_height", Unit::Metre, rows.iter().map(|row| row.ellipsoidal))
        .optional_number("delta_undulation", Unit::Metre, rows.iter().map(|row| row.model.undulation))
        .optional_number(
            "delta_sea_level_height",
            Unit::Metre,
            rows.iter().map(|row| Some(row.ellipsoidal - row.model.undulation?)),
        )
        .optional_number("sigma", Unit::Metre, rows.iter().map(|row| row.model.sigma))
        .text("status", rows.iter().map(|row| row.verdict.status().name()))
        .text("flags", rows.iter().map(|row| row.verdict.flags_text()))
}

fn summary(rows: &[Row]) -> String {
    let mut text = format!("Height differences: {}", count(rows.len(), "pair", "pairs"));
    let costs = rows.iter().filter_map(|row| Some((row.model.undulation?.abs(), row)));
    if let Some((cost, Row { pair, model, .. })) = costs.max_by(|a, b| a.0.total_cmp(&b.0)) {
        let (cost, km) = (metres(cost), model.distance / 1e3);
        text +=
            &format!("\n  Taking the geoid as level would cost up to {cost}: {} to {}, {km:.1} km", pair.from, pair.to);
    }
    text
}
