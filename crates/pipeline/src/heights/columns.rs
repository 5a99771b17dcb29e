//! The columns of `heights.parquet`: Undula's own, then those that the lists pass through.

use std::sync::Arc;

use arrow::array::{ArrayRef, new_null_array};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use undula_export::{Table, Unit};
use undula_geodesy::{Crs, Projected};
use undula_geoid::Prediction;
use undula_ingest::table::{Form, PointParser};

use super::batch::Batch;
use super::verdict::Verdict;
use crate::error::{Error, Result};
use crate::geoid::Systems;
use crate::locate::lat_lon;

/// A passed-through column may not bear one of these names, in any letter case: DuckDB tells none apart.
const OWN: [&str; 13] = [
    "id",
    "latitude",
    "longitude",
    "ellipsoidal_height",
    "undulation",
    "sea_level_height",
    "sigma",
    "status",
    "flags",
    "run_id",
    "easting",
    "northing",
    "geometry",
];

pub(super) struct Columns<'a> {
    systems: &'a Systems,
    local_crs: Option<&'a Crs>,
    run_id: &'a str,
    /// Whether some list gives eastings and northings.
    map_given: bool,
    passed: Vec<Passed>,
}

struct Passed {
    input: String,
    output: String,
    kind: DataType,
}

impl<'a> Columns<'a> {
    pub(super) fn new(systems: &'a Systems, local_crs: Option<&'a Crs>, run_id: &'a str) -> Self {
        Self {
            systems,
            local_crs: local_crs.filter(|crs| crs.is_projected()),
            run_id,
            map_given: false,
            passed: Vec::new(),
        }
    }

    /// Makes room for a list's columns. One whose type differs between lists becomes text.
    pub(super) fn admit(&mut self, list: &PointParser) {
        self.map_given |= list.form() == Form::Projected;
        for field in list.extra_fields() {
            if let Some(known) = self.passed.iter_mut().find(|known| known.input == *field.name()) {
                if known.kind != *field.data_type() {
                    known.kind = DataType::Utf8;
                }
                continue;
            }
            let mut output = field.name().clone();
            while self.is_taken(&output) {
                output.insert_str(0, "input_");
            }
            self.passed.push(Passed { input: field.name().clone(), output, kind: field.data_type().clone() });
        }
    }

    fn is_taken(&self, name: &str) -> bool {
        let of_map =
            ["input_easting", "input_northing"].into_iter().filter(|_| self.map_given && self.local_crs.is_some());
        let mut names = OWN.into_iter().chain(of_map).chain(self.passed.iter().map(|passed| &*passed.output));
        names.any(|taken| taken.to_lowercase() == name.to_lowercase())
    }

    /// `codes` index `verdicts`, row by row.
    pub(super) fn table(
        &self,
        batch: &Batch,
        predictions: &[Prediction],
        verdicts: &[Verdict],
        codes: Vec<u16>,
    ) -> Result<Table> {
        let rows = batch.points.len();
        let places = || batch.points.iter().map(|point| lat_lon(&point.site));
        let sea_level =
            batch.points.iter().zip(predictions).map(|(point, model)| Some((point.site.height? - model.undulation?).0));
        let mut table = Table::new()
            .array("id", Arc::new(batch.ids.clone()))
            .number("latitude", Unit::Degree, places().map(|place| place.latitude))
            .number("longitude", Unit::Degree, places().map(|place| place.longitude))
            .optional_number(
                "ellipsoidal_height",
                Unit::Metre,
                batch.points.iter().map(|point| Some(point.site.height?.0)),
            )
            .optional_number("undulation", Unit::Metre, predictions.iter().map(|model| Some(model.undulation?.0)))
            .optional_number("sea_level_height", Unit::Metre, sea_level)
            .optional_number("sigma", Unit::Metre, predictions.iter().map(|model| model.sigma))
            .labels("status", verdicts.iter().map(|verdict| verdict.status().to_string()).collect(), codes.clone())
            .labels("flags", verdicts.iter().map(|verdict| verdict.flags_text()).collect(), codes)
            .labels("run_id", vec![self.run_id.to_owned()], vec![0; rows]);
        if let Some(crs) = self.local_crs {
            table = with_map(table, "", Unit::of_map(crs), predictions.iter().map(|model| model.local));
        }
        if self.map_given {
            let prefix = if self.local_crs.is_some() { "input_" } else { "" };
            let unit = self.systems.crs.as_ref().map_or(Unit::Metre, Unit::of_map);
            table = with_map(table, prefix, unit, (0..rows).map(|row| batch.map.get(row).copied()));
        }
        for passed in &self.passed {
            table = table.array(&passed.output, passed.cells(batch)?);
        }
        Ok(table.geometry(self.systems.crs.as_ref(), self.systems.epoch.map(|epoch| epoch.0), places()))
    }
}

impl Passed {
    fn cells(&self, batch: &Batch) -> Result<ArrayRef> {
        match batch.extra.iter().find(|(field, _)| *field.name() == self.input) {
            Some((_, array)) => cast(array, &self.kind).map_err(|error| {
                Error::new(format_args!(
                    "the column \"{}\" has types in two lists that cannot be joined: {error}",
                    self.input
                ))
            }),
            None => Ok(new_null_array(&self.kind, batch.points.len())),
        }
    }
}

fn with_map(table: Table, prefix: &str, unit: Unit, map: impl Iterator<Item = Option<Projected>> + Clone) -> Table {
    table.optional_number(&format!("{prefix}easting"), unit, map.clone().map(|map| Some(map?.easting))).optional_number(
        &format!("{prefix}northing"),
        unit,
        map.map(|map| Some(map?.northing)),
    )
}
