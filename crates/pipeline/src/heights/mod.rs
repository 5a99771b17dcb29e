//! The heights stage: stations and points stream through the model, a batch for each thread.

mod apply;
mod batch;
mod columns;
mod pairs;
mod stream;
mod tally;
mod verdict;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use undula_export::{Encoded, Encoder, Format, TableWriter};
use undula_geoid::Model;
use undula_ingest::Rejected;
use undula_ingest::table::{Form, Layout, PointChunks, PointParser};

pub use self::apply::Apply;
use self::batch::Batch;
use self::columns::Columns;
pub(crate) use self::pairs::Pairs;
use self::pairs::{End, Ends};
use self::tally::Tally;
use self::verdict::Verdict;
use crate::Console;
use crate::adjust::{Network, Station};
use crate::error::{Error, IoContext, Result};
use crate::geoid::{Geoid, Systems};
use crate::locate::Locator;
use crate::run::{RejectedRows, Run};
use crate::settings::Reading;

pub(crate) const FILE: &str = "heights.parquet";
const STATIONS_PER_BATCH: usize = 1 << 15;

pub(crate) struct Inputs<'a> {
    pub(crate) geoid: &'a Geoid,
    pub(crate) network: &'a Network,
    pub(crate) points: &'a [PathBuf],
    pub(crate) pairs: &'a Pairs,
    pub(crate) reading: &'a Reading,
}

/// This stage is never cached: every row bears the run's id, and streaming is no slower than copying.
pub(crate) fn stage(run: &mut Run, &Inputs { geoid, network, points, pairs, reading }: &Inputs) -> Result<()> {
    let run_id = run.id().to_owned();
    run.streaming_stage("heights", |stage, rejected| {
        stage.context.inputs(points)?;
        let (model, systems, console) = (&*geoid.model, &geoid.systems, stage.context.console);
        let flow = Flow {
            model,
            systems,
            stations: &network.stations,
            lists: points,
            pairs,
            reading,
            run_id: &run_id,
            console,
        };
        let done = flow.write(stage.create(FILE)?, &stage.folder().join(FILE), Format::Parquet, rejected)?;
        done.layouts.iter().for_each(|(path, layout)| stage.was_read(path, layout));
        done.tally.warnings().into_iter().for_each(|warning| stage.warn(warning));
        if !points.is_empty() || !network.stations.is_empty() {
            stage.say(done.tally.summary(systems));
        }
        stage.record("heights", &done.tally);
        pairs.write(stage, done.ends, geoid, &network.pair_covariances)
    })
}

/// The stations, then the points of each list, on their way into one table.
struct Flow<'a> {
    model: &'a Model,
    systems: &'a Systems,
    stations: &'a [Station],
    lists: &'a [PathBuf],
    pairs: &'a Pairs,
    reading: &'a Reading,
    run_id: &'a str,
    console: Console,
}

struct Done {
    tally: Tally,
    ends: Ends,
    /// Of each list that was read.
    layouts: Vec<(PathBuf, Layout)>,
}

/// A batch that waits for its turn to be written.
struct Computed {
    rows: Encoded,
    tally: Tally,
    ends: Vec<(usize, End)>,
    rejected: Vec<Rejected>,
}

impl Flow<'_> {
    fn write(&self, file: File, path: &Path, format: Format, rejected: &mut RejectedRows) -> Result<Done> {
        // The columns of all lists must be known first. Only one stays open, since there may be thousands.
        let mut columns = Columns::new(self.systems, self.model.local_crs(), self.run_id);
        let (mut first, mut lists, mut faults) = (None, Vec::new(), Vec::new());
        for list in self.lists {
            match self.open(list) {
                Ok(opened) => {
                    columns.admit(&opened.1);
                    first.get_or_insert(opened);
                    lists.push(list);
                }
                Err(fault) => faults.push(fault),
            }
        }
        // A list that cannot be read is set aside, unless no other can be.
        if lists.is_empty() && !faults.is_empty() {
            return Err(faults.swap_remove(0).into());
        }
        rejected.push(faults.into_iter().map(|fault| fault.reject("")).collect())?;
        let no_rows = columns.table(&Batch::of_stations(&[]), &[], &[], Vec::new())?;
        let (mut writer, encoder) = TableWriter::new(file, format, &no_rows).writing(path)?;
        let (mut tally, mut ends, mut layouts) = (Tally::default(), self.pairs.no_ends(), Vec::new());
        let compute = |batch| self.compute(batch, &columns, &encoder);
        let mut finish = |computed: Computed| {
            tally.add(computed.tally);
            ends.add(computed.ends);
            rejected.push(computed.rejected)?;
            writer.append(computed.rows).writing(path)
        };

        let stations = self.stations.chunks(STATIONS_PER_BATCH).map(Ok);
        stream::in_order(stations, |stations| compute(Batch::of_stations(stations)), &mut finish)?;
        let frame = self.systems.frame();
        for list in lists {
            let (mut chunks, parser) = first.take().map_or_else(|| self.open(list), Ok)?;
            let bar = self.console.bar("heights", chunks.progress().1);
            let source = std::iter::from_fn(|| {
                bar.set_position(chunks.progress().0);
                chunks.next_chunk().map_err(Error::from).transpose()
            });
            let is_empty = AtomicBool::new(true);
            let work = |chunk| {
                let batch = Batch::of_list(parser.parse(chunk)?, &parser, Locator::new(&frame))?;
                is_empty.fetch_and(batch.points.is_empty(), Ordering::Relaxed);
                compute(batch)
            };
            stream::in_order(source, work, &mut finish)?;
            let mut layout = chunks.layout().clone();
            layout.warnings.extend(is_empty.into_inner().then(|| format!("{}: it has no points", list.display())));
            layouts.push((list.clone(), layout));
        }
        writer.finish().writing(path)?;
        Ok(Done { tally, ends, layouts })
    }

    fn open(&self, list: &Path) -> undula_ingest::Result<(PointChunks, PointParser)> {
        let (chunks, parser) = self.reading.open(list, self.systems.crs.as_ref())?.points()?;
        let refuse = |cause, help| Err(undula_ingest::Error::new(list, cause).with_help(help));
        let in_plane = parser.form() == Form::Projected && Locator::new(&self.systems.frame()).is_plane();
        match (in_plane, self.model.is_in_plane()) {
            (true, false) => refuse(
                "it has eastings and northings, and the model needs places on the Earth",
                "name their projection with --crs, such as --crs EPSG:32633",
            ),
            (false, true) => refuse(
                "the model was fitted in a local plane, and these points are not in one",
                "give their eastings and northings in the marks' plane, without --crs",
            ),
            _ => Ok((chunks, parser)),
        }
    }

    fn compute(&self, batch: Batch, columns: &Columns, encoder: &Encoder) -> Result<Computed> {
        let predictions = self.model.predict(&batch.points);
        let verdicts =
            predictions.iter().enumerate().map(|(row, p)| Verdict { model: p.flags, station: batch.flags_of(row) });
        let (verdicts, codes) = verdict::distinct(verdicts);
        let mut tally = Tally::of(&batch, &predictions, &verdicts, &codes);
        tally.swapped = batch.first_swapped(self.model, &predictions);
        let rows = encoder.encode(&columns.table(&batch, &predictions, &verdicts, codes)?).map_err(Error::new)?;
        Ok(Computed { rows, tally, ends: self.pairs.ends_in(&batch), rejected: batch.rejected })
    }
}
