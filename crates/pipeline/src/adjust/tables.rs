//! The adjustment's Parquet files.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::{BufWriter, Write};

use rayon::prelude::*;
use undula_estimate::network::{Adjustment, Datum, Loop, Observation};
use undula_export::{Table, Unit};
use undula_geodesy::{Crs, EllipsoidalHeight, Enu, LatLon};

use super::Adjusted;
use crate::error::{IoContext, Result};
use crate::run::Stage;

const UNKNOWN: Enu = Enu { east: f64::NAN, north: f64::NAN, up: f64::NAN };

/// Columns that all of these tables have a use for.
trait Columns {
    /// `prefix_east`, `prefix_north` and `prefix_up`.
    fn local(self, prefix: &str, unit: Unit, values: impl Iterator<Item = Enu>) -> Self;

    /// Text that few distinct values give.
    fn classes<T: Copy + Eq + Hash>(
        self,
        name: &str,
        values: impl Iterator<Item = T>,
        text: impl Fn(T) -> String,
    ) -> Self;
}

impl Columns for Table {
    fn local(self, prefix: &str, unit: Unit, values: impl Iterator<Item = Enu>) -> Self {
        let (east, north, up): (Vec<_>, Vec<_>, Vec<_>) =
            values.map(|value| (value.east, value.north, value.up)).collect();
        let axes = [("east", east), ("north", north), ("up", up)].into_iter();
        axes.fold(self, |table, (axis, values)| table.number(&format!("{prefix}_{axis}"), unit, values))
    }

    fn classes<T: Copy + Eq + Hash>(
        self,
        name: &str,
        values: impl Iterator<Item = T>,
        text: impl Fn(T) -> String,
    ) -> Self {
        let (mut names, mut known, mut codes) = (Vec::new(), HashMap::new(), Vec::new());
        for run in values.collect::<Vec<_>>().chunk_by(|a, b| a == b) {
            let code = *known.entry(run[0]).or_insert_with(|| {
                names.push(text(run[0]));
                names.len() - 1
            });
            codes.resize(codes.len() + run.len(), code);
        }
        if names.len() > usize::from(u16::MAX) {
            return self.text(name, codes.iter().map(|&code| &names[code]));
        }
        self.labels(name, names, codes.into_iter().map(|code| code as u16).collect())
    }
}

impl Adjusted<'_> {
    pub(super) fn write_tables(&self, stage: &mut Stage) -> Result<()> {
        let tables: [(&str, &(dyn Fn() -> Table + Sync)); 6] = [
            ("vector_residuals.parquet", &|| self.vector_residuals()),
            ("known_stations.parquet", &|| self.known_stations()),
            ("rejection_steps.parquet", &|| self.rejection_steps()),
            (super::STATIONS, &|| self.stations()),
            ("loops.parquet", &|| self.loops()),
            ("repeats.parquet", &|| self.repeats()),
        ];
        let files = tables.iter().map(|(name, _)| stage.create(name)).collect::<Result<Vec<_>>>()?;
        let folder = stage.folder();
        let written = tables.par_iter().zip(files).map(|((name, table), file)| {
            let mut sink = BufWriter::with_capacity(1 << 16, file);
            table().write_parquet(&mut sink).and_then(|()| sink.flush()).writing(&folder.join(name))
        });
        written.collect::<Vec<_>>().into_iter().collect()
    }

    fn stations(&self) -> Table {
        let (stations, ellipsoid) = (&self.adjustment.stations, self.frame.ellipsoid());
        let nowhere = LatLon::new(f64::NAN, f64::NAN).at(EllipsoidalHeight(f64::NAN));
        let placed = self.adjustment.datum != Datum::Unplaced;
        let places: Vec<_> =
            stations.iter().map(|s| if placed { ellipsoid.to_geodetic(s.position) } else { nowhere }).collect();
        let ellipses: Vec<_> = stations.iter().map(|station| station.ellipse()).collect();
        let stated = self.alignment.frame.as_ref().and_then(|frame| frame.name().parse::<Crs>().ok());
        let crs = self.frame.crs.as_ref().or(stated.as_ref());
        let mut table = Table::new()
            .text("id", stations.iter().map(|station| &*station.id))
            .number("x", Unit::Metre, stations.iter().map(|station| station.position.x))
            .number("y", Unit::Metre, stations.iter().map(|station| station.position.y))
            .number("z", Unit::Metre, stations.iter().map(|station| station.position.z))
            .number("latitude", Unit::Degree, places.iter().map(|place| place.latitude))
            .number("longitude", Unit::Degree, places.iter().map(|place| place.longitude))
            .number("ellipsoidal_height", Unit::Metre, places.iter().map(|place| place.height.0))
            .local("sigma", Unit::Metre, stations.iter().map(|station| station.sigmas()))
            .classes("role", stations.iter().map(|station| station.role.as_str()), str::to_owned)
            .classes("flags", stations.iter().map(|s| s.flags), |flags| flags.names().collect::<Vec<_>>().join(","))
            .integer("vectors", stations.iter().map(|station| i64::from(station.vectors)))
            .number("ellipse_major", Unit::Metre, ellipses.iter().map(|ellipse| ellipse.semi_major))
            .number("ellipse_minor", Unit::Metre, ellipses.iter().map(|ellipse| ellipse.semi_minor))
            .number("ellipse_azimuth", Unit::Degree, ellipses.iter().map(|ellipse| ellipse.azimuth))
            .local("minimal", Unit::Metre, stations.iter().map(|station| station.minimal_shift));
        for (term, name) in ["cxx", "cxy", "cxz", "cyy", "cyz", "czz"].into_iter().enumerate() {
            table = table.number(name, Unit::SquareMetre, stations.iter().map(|station| station.covariance.0[term]));
        }
        table.geometry(crs, self.alignment.epoch.map(|epoch| epoch.0), places.iter().map(|place| place.place()))
    }

    fn vector_residuals(&self) -> Table {
        let (stations, vectors) = (&self.adjustment.stations, || self.adjustment.vectors.iter());
        let inputs = || vectors().map(|vector| &self.observations.vectors.items()[vector.vector]);
        Table::new()
            .text("from", inputs().map(|input| &*input.from))
            .text("to", inputs().map(|input| &*input.to))
            .number("length", Unit::Metre, inputs().map(|input| input.delta.norm()))
            .local("residual", Unit::Metre, vectors().map(|vector| vector.residual))
            .local("normalised", Unit::One, vectors().map(|vector| vector.normalised))
            .number("statistic", Unit::One, vectors().map(|vector| vector.statistic))
            .boolean("rejected", vectors().map(|vector| vector.rejected))
            .number(
                "redundancy",
                Unit::One,
                vectors().map(|v| (v.redundancy.east + v.redundancy.north + v.redundancy.up) / 3.0),
            )
            .local("redundancy", Unit::One, vectors().map(|vector| vector.redundancy))
            .number("detectable_horizontal", Unit::Metre, vectors().map(|vector| vector.detectable_horizontal))
            .number("detectable_up", Unit::Metre, vectors().map(|vector| vector.detectable_up))
            .local("sigma", Unit::Metre, vectors().map(|v| v.covariance.local_sigmas(&stations[v.ends[1]].axes)))
            .boolean("duplicate", vectors().map(|vector| vector.duplicate_of.is_some()))
            .classes("solution", inputs().map(|input| input.solution.as_str()), str::to_owned)
            .optional_text("session", inputs().map(|input| input.session.as_deref()))
            .classes("file", inputs().map(|input| &*input.origin.file), str::to_owned)
            .integer("line", inputs().map(|input| input.origin.line.map(|line| line as i64)))
    }

    fn known_stations(&self) -> Table {
        let known = || self.adjustment.known.iter();
        let stations = || known().map(|known| &self.adjustment.stations[known.station]);
        let inputs = || known().map(|known| &self.observations.known.items()[known.known]);
        Table::new()
            .text("id", stations().map(|station| &*station.id))
            .text("role", stations().map(|station| station.role.as_str()))
            .local("misfit", Unit::Metre, known().map(|known| known.misfit.unwrap_or(UNKNOWN)))
            .number("statistic", Unit::One, known().map(|known| known.statistic))
            .boolean("suspect", known().map(|known| known.suspect))
            .local("minimal", Unit::Metre, stations().map(|station| station.minimal_shift))
            .text("file", inputs().map(|input| &*input.origin.file))
            .integer("line", inputs().map(|input| input.origin.line.map(|line| line as i64)))
    }

    fn rejection_steps(&self) -> Table {
        let steps = || self.adjustment.steps.iter();
        let names: Vec<_> = steps().map(|step| self.name(step.observation)).collect();
        let actions = steps().map(|step| match (step.observation, step.restored) {
            (Observation::Vector(_), false) => "rejected",
            (Observation::Vector(_), true) => "restored",
            (Observation::Known(_), false) => "suspected",
            (Observation::Known(_), true) => "cleared",
        });
        Table::new()
            .integer("round", steps().map(|step| step.round as i64))
            .text("action", actions)
            .text("observation", names.iter().map(|(name, _)| name))
            .number("statistic", Unit::One, steps().map(|step| step.statistic))
            .number("misfit", Unit::Metre, steps().map(|step| step.misfit))
            .text("file", names.iter().map(|(_, origin)| &*origin.file))
            .integer("line", names.iter().map(|(_, origin)| origin.line.map(|line| line as i64)))
    }

    fn ids_of<'a>(&'a self, found: &'a Loop) -> impl Iterator<Item = &'a str> {
        found.stations.iter().map(|&station| &*self.adjustment.stations[station as usize].id)
    }

    fn has_rejected(&self, found: &Loop) -> bool {
        let Adjustment { steps, vectors, .. } = self.adjustment;
        !steps.is_empty() && found.vectors.iter().any(|&vector| vectors[vector as usize].rejected)
    }

    fn loops(&self) -> Table {
        let loops = || self.adjustment.loops.iter().filter(|found| found.vectors.len() > 2);
        let size = |Enu { east, north, up }| (east * east + north * north + up * up).sqrt();
        Table::new()
            .text("stations", loops().map(|found| self.ids_of(found).collect::<Vec<_>>().join(" > ")))
            .integer("sides", loops().map(|found| found.vectors.len() as i64))
            .number("length", Unit::Metre, loops().map(|found| found.length))
            .local("misclosure", Unit::Metre, loops().map(|found| found.misclosure))
            .number("ppm", Unit::One, loops().map(|found| 1e6 * size(found.misclosure) / found.length))
            .boolean("has_rejected", loops().map(|found| self.has_rejected(found)))
    }

    fn repeats(&self) -> Table {
        let repeats = || self.adjustment.loops.iter().filter(|found| found.vectors.len() == 2);
        let input = |vector: u32| &self.observations.vectors.items()[self.adjustment.vectors[vector as usize].vector];
        let mut table = Table::new()
            .text("from", repeats().map(|found| &*input(found.vectors[0]).from))
            .text("to", repeats().map(|found| &*input(found.vectors[0]).to))
            .number("length", Unit::Metre, repeats().map(|found| found.length / 2.0))
            .local("difference", Unit::Metre, repeats().map(|found| found.misclosure))
            .boolean("has_rejected", repeats().map(|found| self.has_rejected(found)));
        for (side, prefix) in ["", "first_"].into_iter().enumerate() {
            let origins = || repeats().map(|found| &input(found.vectors[side]).origin);
            table = table
                .text(&format!("{prefix}file"), origins().map(|origin| &*origin.file))
                .integer(&format!("{prefix}line"), origins().map(|origin| origin.line.map(|line| line as i64)));
        }
        table
    }
}
