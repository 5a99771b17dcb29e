//! Height differences between named pairs: Soha (1992), eq. 2 and 3.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use undula_export::tables::{DIFFERENCES, Differences, Values};
use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::station_id::StationIds;
use undula_geoid::{Difference, Point};
use undula_ingest::table::Pair;

use super::batch::Batch;
use super::prediction::combined;
use crate::error::Result;
use crate::run::{Run, Stage};
use crate::settings::Reading;
use crate::stages::adjust::Network;
use crate::stages::geoid::Geoid;
use undula_export::words::{count, metres};

/// One end of a pair, as the stream of points had it.
#[derive(Clone, Copy)]
pub(super) struct End {
    /// In the frame of the model.
    point: Point,
    /// Its ellipsoidal height in the run's frame, minus that in the model's.
    frame_shift: f64,
    flags: Flags,
    is_station: bool,
}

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
    /// In the run's frame, and with the doubts of both positions.
    model: Difference,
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

    /// Gives each id that no point bears exactly the station or the levelled mark that it names.
    fn resolve(&self, ends: &mut Ends, network: &Network, geoid: &Geoid, of_stations: impl Fn(usize) -> End) {
        let missing: Vec<_> = self.wanted.iter().filter(|&(_, &index)| ends.0[index].is_empty()).collect();
        if missing.is_empty() {
            return;
        }
        let marks: Vec<_> = geoid.marks.iter().filter(|mark| mark.site.height.is_some()).collect();
        let stations = StationIds::new(network.stations.iter().map(|station| &station.id));
        let mark_ids = StationIds::new(marks.iter().map(|mark| &mark.id));
        let of_mark = |at: usize| {
            let point = Point { site: marks[at].site, sigma_ellipsoidal: marks[at].sigma_ellipsoidal };
            End { point, frame_shift: 0.0, flags: marks[at].doubts.of_position(), is_station: false }
        };
        for (id, &index) in missing {
            let exact_mark = mark_ids.find(id).filter(|&at| marks[at].id == *id).map(of_mark);
            ends.0[index].extend(
                exact_mark.or_else(|| stations.find(id).map(&of_stations)).or_else(|| mark_ids.find(id).map(of_mark)),
            );
        }
    }

    pub(super) fn ends_in(&self, batch: &Batch) -> Vec<(usize, End)> {
        let end = |row| Some((*self.wanted.get(batch.ids.value(row))?, End::of(batch, row)));
        (0..if self.wanted.is_empty() { 0 } else { batch.points.len() }).filter_map(end).collect()
    }

    /// Writes `differences.parquet`. `of_stations` gives the end at a station of the network.
    pub(super) fn write(
        &self,
        stage: &mut Stage,
        mut ends: Ends,
        (network, geoid): (&Network, &Geoid),
        of_stations: impl Fn(usize) -> End,
    ) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        self.resolve(&mut ends, network, geoid, of_stations);
        let end = |id: &String| match ends.0[self.wanted[id]][..] {
            [only] => Ok(only),
            [] => Err(format!("no point, station or levelled mark has the id {id}")),
            _ => Err(format!("more than one point has the id {id}")),
        };
        let mut rows = Vec::new();
        for (index, pair) in self.pairs.iter().enumerate() {
            match end(&pair.from).and_then(|from| Ok((from, end(&pair.to)?))) {
                Ok((from, to)) => {
                    rows.push(difference(geoid, pair, from, to, network.pair_covariances.get(index).copied().flatten()))
                }
                Err(cause) => {
                    let error = undula_ingest::Error::new(path, cause).at_line(pair.line);
                    stage.reject([error.reject(format!("{},{}", pair.from, pair.to))]);
                }
            }
        }
        stage.say(summary(&rows));
        stage.write_table(&table(&rows))
    }
}

impl End {
    pub(super) fn of(batch: &Batch, row: usize) -> Self {
        let (flags, frame_shift) = (batch.flags.get(row).copied().unwrap_or_default(), batch.frame_shift(row));
        Self { point: batch.for_model()[row], frame_shift, flags, is_station: batch.is_network }
    }
}

fn difference<'a>(geoid: &Geoid, pair: &'a Pair, from: End, to: End, covariance: Option<f64>) -> Row<'a> {
    let mut points = [from.point, to.point];
    if let Some(((a, b), covariance)) = from.point.sigma_ellipsoidal.zip(to.point.sigma_ellipsoidal).zip(covariance) {
        // The model takes the two GNSS errors as independent, so one end carries that of the difference.
        points[0].sigma_ellipsoidal = Some((a * a + b * b - 2.0 * covariance).max(0.0).sqrt());
        points[1].sigma_ellipsoidal = Some(0.0);
    }
    let (mut model, shift) = (geoid.model.differences(&[points])[0], to.frame_shift - from.frame_shift);
    model.undulation = model.undulation.map(|undulation| undulation + shift);
    // An error of the network's datum cancels between two stations, and between two points that are none.
    let of_datum =
        if from.is_station && to.is_station { Flags::from(Flag::FreeDatum) | Flag::UnheldHeight } else { Flags::NONE };
    let absorbed = if from.is_station == to.is_station { geoid.absorbed } else { Flags::NONE };
    let of_model = combined(model.doubts, Flags::NONE, absorbed) - Flag::DatumAbsorbed;
    model.doubts = of_model | ((from.flags | to.flags) - (from.flags & to.flags & of_datum));
    let heights = from.point.site.height.zip(to.point.site.height);
    Row { pair, ellipsoidal: heights.map_or(f64::NAN, |(from, to)| to.0 - from.0 + shift), model }
}

fn table(rows: &[Row]) -> Values<Differences> {
    Values::default()
        .text(DIFFERENCES.from, rows.iter().map(|row| &row.pair.from))
        .text(DIFFERENCES.to, rows.iter().map(|row| &row.pair.to))
        .number(DIFFERENCES.distance, rows.iter().map(|row| row.model.distance))
        .number(DIFFERENCES.delta_ellipsoidal_height, rows.iter().map(|row| row.ellipsoidal))
        .number(DIFFERENCES.delta_undulation, rows.iter().map(|row| row.model.undulation))
        .number(
            DIFFERENCES.delta_sea_level_height,
            rows.iter().map(|row| Some(row.ellipsoidal - row.model.undulation?)),
        )
        .number(DIFFERENCES.sigma, rows.iter().map(|row| row.model.sigma))
        .text(DIFFERENCES.status, rows.iter().map(|row| row.model.doubts.status().name()))
        .text(DIFFERENCES.flags, rows.iter().map(|row| row.model.doubts.to_string()))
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
