//! `undula apply`: one list through a stored model or a grid, into one file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use parquet::file::metadata::ParquetMetaDataReader;
use undula_export::Format;

use super::{Flow, Pairs};
use crate::error::{Error, IoContext, Result};
use crate::geoid::{Systems, VerticalCrs, stored};
use crate::publish::{WholeFile, id_for_now};
use crate::run::RejectedRows;
use crate::settings::{FrameSettings, Reading, table_file};
use crate::{Console, Job, Outcome};

/// `undula apply`.
#[derive(Debug, clap::Args)]
pub struct Apply {
    /// A model.json, a geoid grid, or egm96
    model: PathBuf,
    /// The points that need heights
    points: PathBuf,
    /// The .parquet or .csv file to write; unusable rows go to FILE.rejected.parquet
    #[arg(long, value_name = "FILE", value_parser = table_file)]
    out: (PathBuf, Format),
    /// The model's reference grid, if it is not beside the model
    #[arg(long, value_name = "GRID")]
    reference: Vec<PathBuf>,
    /// The height system that is wanted; a model known to give another gets a warning
    #[arg(long, value_name = "CRS")]
    vertical_crs: Option<VerticalCrs>,
    #[command(flatten)]
    frame: FrameSettings,
    #[command(flatten)]
    reading: Reading,
}

impl Job for Apply {
    fn execute(&self, console: Console) -> Result<Outcome> {
        let (out, format) = (&self.out.0, self.out.1);
        if fs::canonicalize(out).is_ok_and(|out| fs::canonicalize(&self.points).is_ok_and(|points| points == out)) {
            return Err(Error::in_file(out, "this is the list of points itself").with_help("give another --out"));
        }
        let loaded = stored::load(&self.model, &self.reference)?;
        let stated = Systems::stated(&self.frame, self.vertical_crs.as_ref());
        loaded.doubts(&self.model, &stated, "").iter().for_each(|doubt| console.warn(doubt));
        // Points for a fitted model are like its marks unless the user says otherwise. A grid's frame is not theirs.
        let fitted = loaded.grid.is_none().then_some(&loaded.systems);
        let systems = Systems {
            crs: stated.crs.or_else(|| fitted?.crs.clone()),
            epoch: stated.epoch.or_else(|| fitted?.epoch),
            vertical_crs: loaded.systems.vertical_crs.clone().or(stated.vertical_crs),
        };

        let aside = out.with_added_extension("rejected.parquet");
        let (heights, file) = WholeFile::create(out)?;
        let (set_aside, rejected_file) = WholeFile::create(&aside)?;
        let mut rejected = RejectedRows::new(rejected_file, &aside)?;
        let flow = Flow {
            model: &loaded.model,
            systems: &systems,
            stations: &[],
            lists: std::slice::from_ref(&self.points),
            pairs: &Pairs::default(),
            reading: &self.reading,
            run_id: &id_for_now(),
            console,
        };
        let done = flow.write(file, out, format, &mut rejected)?;
        let problem = rejected.problem(&aside.display().to_string());
        rejected.finish()?;
        if problem.is_some() {
            set_aside.publish()?;
        }
        heights.publish()?;
        if problem.is_none() && is_undulas(&aside) {
            fs::remove_file(&aside).writing(&aside)?;
        }
        let of_reader = done.layouts.iter().flat_map(|(_, layout)| layout.warnings.clone());
        of_reader.chain(done.tally.warnings()).chain(problem.clone()).for_each(|warning| console.warn(&warning));
        Ok(Outcome::new(&format!("{}\n\nWrote {}", done.tally.summary(&systems), out.display()), problem.is_none()))
    }
}

/// Whether an earlier `apply` wrote this file, which would now mislead.
fn is_undulas(path: &Path) -> bool {
    let metadata = File::open(path).ok().and_then(|file| ParquetMetaDataReader::new().parse_and_finish(&file).ok());
    metadata.is_some_and(|metadata| metadata.file_metadata().created_by().is_some_and(|by| by.starts_with("undula ")))
}
