//! The adjustment's Parquet files.

use std::io::{BufWriter, Write};

use rayon::prelude::*;
use undula_estimate::network::{Adjustment, Datum, Loop, Observation};
use undula_export::Table;
use undula_export::tables::{
    Declared, KNOWN_STATIONS, KnownStations, LOOPS, Loops, REJECTION_STEPS, REPEATS, RejectionSteps, Repeats, STATIONS,
    Stations, VECTOR_RESIDUALS, Values, VectorResiduals,
};
use undula_geodesy::doubt::Flag;
use undula_geodesy::network::{Solution, Vector};
use undula_geodesy::{EllipsoidalHeight, Enu, LatLon};

use super::Adjusted;
use crate::error::{IoContext, Result};
use crate::run::Stage;

/// A table's file, and what makes its values.
type Pending<'a> = (&'static str, Box<dyn Fn() -> Table + Sync + 'a>);

impl<'a> Adjusted<'a> {
    fn pending<T: Declared + 'a>(&'a self, values: fn(&Self) -> Values<T>) -> Pending<'a> {
        (T::FILE, Box::new(move || values(self).into()))
    }

    pub(super) fn write_tables(&'a self, stage: &mut Stage) -> Result<()> {
        let tables = [
            self.pending(Self::vector_residuals),
            self.pending(Self::known_stations),
            self.pending(Self::rejection_steps),
            self.pending(Self::stations),
            self.pending(Self::loops),
            self.pending(Self::repeats),
        ];
        let files = tables.iter().map(|(name, _)| stage.create(name)).collect::<Result<Vec<_>>>()?;
        let folder = stage.folder();
        let written = tables.par_iter().zip(files).map(|((name, table), file)| {
            let mut sink = BufWriter::with_capacity(1 << 16, file);
            table().write_parquet(&mut sink).and_then(|()| sink.flush()).writing(&folder.join(name))
        });
        written.collect::<Vec<_>>().into_iter().collect()
    }

    fn stations(&self) -> Values<Stations> {
        let c = STATIONS;
        let (stations, ellipsoid) = (&self.adjustment.stations, self.reference.ellipsoid());
        let nowhere = LatLon::new(f64::NAN, f64::NAN).at(EllipsoidalHeight(f64::NAN));
        let placed = self.adjustment.datum != Datum::Unplaced;
        let places: Vec<_> =
            stations.iter().map(|s| if placed { ellipsoid.to_geodetic(s.position) } else { nowhere }).collect();
        let ellipses: Vec<_> = stations.iter().map(|station| station.ellipse()).collect();
        Values::default()
            .text(c.id, stations.iter().map(|station| &*station.id))
            .number(c.x, stations.iter().map(|station| station.position.x))
            .number(c.y, stations.iter().map(|station| station.position.y))
            .number(c.z, stations.iter().map(|station| station.position.z))
            .number(c.latitude, places.iter().map(|place| place.latitude))
            .number(c.longitude, places.iter().map(|place| place.longitude))
            .number(c.ellipsoidal_height, places.iter().map(|place| place.height.0))
            .local([c.sigma_east, c.sigma_north, c.sigma_up], stations.iter().map(|station| station.sigmas()))
            .classes(c.role, stations.iter().map(|station| station.role.as_str()))
            .classes(c.flags, stations.iter().map(|s| s.doubts))
            .integer(c.vectors, stations.iter().map(|station| i64::from(station.vectors)))
            .number(c.ellipse_major, ellipses.iter().map(|ellipse| ellipse.semi_major))
            .number(c.ellipse_minor, ellipses.iter().map(|ellipse| ellipse.semi_minor))
            .number(c.ellipse_azimuth, ellipses.iter().map(|ellipse| ellipse.azimuth))
            .local(
                [c.minimal_east, c.minimal_north, c.minimal_up],
                stations.iter().map(|station| station.minimal_shift),
            )
            .numbers([c.cxx, c.cxy, c.cxz, c.cyy, c.cyz, c.czz], stations.iter().map(|station| station.covariance.0))
            .placed(self.reference, places.iter().map(|place| place.place()))
    }

    fn vector_residuals(&self) -> Values<VectorResiduals> {
        let c = VECTOR_RESIDUALS;
        let (stations, vectors) = (&self.adjustment.stations, || self.adjustment.vectors.iter());
        let flags = |v: &Vector| {
            v.flags | v.end_flags[0] | v.end_flags[1] | Flag::FloatSolution.when(v.solution == Solution::Float)
        };
        let inputs = || vectors().map(|vector| &self.observations.vectors.items()[vector.vector]);
        Values::default()
            .text(c.from, inputs().map(|input| &*input.from))
            .text(c.to, inputs().map(|input| &*input.to))
            .number(c.length, inputs().map(|input| input.delta.norm()))
            .local([c.residual_east, c.residual_north, c.residual_up], vectors().map(|vector| vector.residual))
            .local([c.normalised_east, c.normalised_north, c.normalised_up], vectors().map(|vector| vector.normalised))
            .number(c.statistic, vectors().map(|vector| vector.statistic))
            .boolean(c.rejected, vectors().map(|vector| vector.rejected))
            .number(c.redundancy, vectors().map(|v| (v.redundancy.east + v.redundancy.north + v.redundancy.up) / 3.0))
            .local([c.redundancy_east, c.redundancy_north, c.redundancy_up], vectors().map(|vector| vector.redundancy))
            .number(c.detectable_horizontal, vectors().map(|vector| vector.detectable_horizontal))
            .number(c.detectable_up, vectors().map(|vector| vector.detectable_up))
            .local(
                [c.sigma_east, c.sigma_north, c.sigma_up],
                vectors().map(|v| v.covariance.local_sigmas(&stations[v.ends[1]].axes)),
            )
            .boolean(c.duplicate, vectors().map(|vector| vector.duplicate_of.is_some()))
            .classes(c.solution, inputs().map(|input| input.solution.as_str()))
            .optional_text(c.session, inputs().map(|input| input.session.as_deref()))
            .classes(c.file, inputs().map(|input| &*input.origin.file))
            .integer(c.line, inputs().map(|input| input.origin.line.map(|line| line as i64)))
            .classes(c.flags, inputs().map(flags))
    }

    fn known_stations(&self) -> Values<KnownStations> {
        let c = KNOWN_STATIONS;
        let known = || self.adjustment.known.iter();
        let stations = || known().map(|known| &self.adjustment.stations[known.station]);
        let inputs = || known().map(|known| &self.observations.known.items()[known.known]);
        Values::default()
            .text(c.id, stations().map(|station| &*station.id))
            .text(c.role, stations().map(|station| station.role.as_str()))
            .local([c.misfit_east, c.misfit_north, c.misfit_up], known().map(|known| known.misfit))
            .number(c.statistic, known().map(|known| known.statistic))
            .boolean(c.suspect, known().map(|known| known.suspect))
            .local([c.minimal_east, c.minimal_north, c.minimal_up], stations().map(|station| station.minimal_shift))
            .text(c.file, inputs().map(|input| &*input.origin.file))
            .integer(c.line, inputs().map(|input| input.origin.line.map(|line| line as i64)))
    }

    fn rejection_steps(&self) -> Values<RejectionSteps> {
        let c = REJECTION_STEPS;
        let steps = || self.adjustment.steps.iter();
        let names: Vec<_> = steps().map(|step| self.name(step.observation)).collect();
        let actions = steps().map(|step| match (step.observation, step.restored) {
            (Observation::Vector(_), false) => "rejected",
            (Observation::Vector(_), true) => "restored",
            (Observation::Known(_), false) => "suspected",
            (Observation::Known(_), true) => "cleared",
        });
        Values::default()
            .integer(c.round, steps().map(|step| step.round as i64))
            .text(c.action, actions)
            .text(c.observation, names.iter().map(|(name, _)| name))
            .number(c.statistic, steps().map(|step| step.statistic))
            .number(c.misfit, steps().map(|step| step.misfit))
            .text(c.file, names.iter().map(|(_, origin)| &*origin.file))
            .integer(c.line, names.iter().map(|(_, origin)| origin.line.map(|line| line as i64)))
    }

    fn ids_of(&self, found: &Loop) -> impl Iterator<Item = &str> {
        found.stations.iter().map(|&station| &*self.adjustment.stations[station as usize].id)
    }

    fn has_rejected(&self, found: &Loop) -> bool {
        let Adjustment { steps, vectors, .. } = self.adjustment;
        !steps.is_empty() && found.vectors.iter().any(|&vector| vectors[vector as usize].rejected)
    }

    fn loops(&self) -> Values<Loops> {
        let c = LOOPS;
        let loops = || self.adjustment.loops.iter().filter(|found| found.vectors.len() > 2);
        let size = |Enu { east, north, up }| (east * east + north * north + up * up).sqrt();
        Values::default()
            .text(c.stations, loops().map(|found| self.ids_of(found).collect::<Vec<_>>().join(" > ")))
            .integer(c.sides, loops().map(|found| found.vectors.len() as i64))
            .number(c.length, loops().map(|found| found.length))
            .local([c.misclosure_east, c.misclosure_north, c.misclosure_up], loops().map(|found| found.misclosure))
            .number(c.ppm, loops().map(|found| 1e6 * size(found.misclosure) / found.length))
            .boolean(c.has_rejected, loops().map(|found| self.has_rejected(found)))
    }

    fn repeats(&self) -> Values<Repeats> {
        let c = REPEATS;
        let repeats = || self.adjustment.loops.iter().filter(|found| found.vectors.len() == 2);
        let input = |vector: u32| &self.observations.vectors.items()[self.adjustment.vectors[vector as usize].vector];
        let origins = |side: usize| repeats().map(move |found| &input(found.vectors[side]).origin);
        let lines = |side| origins(side).map(|origin| origin.line.map(|line| line as i64));
        Values::default()
            .text(c.from, repeats().map(|found| &*input(found.vectors[0]).from))
            .text(c.to, repeats().map(|found| &*input(found.vectors[0]).to))
            .number(c.length, repeats().map(|found| found.length / 2.0))
            .local([c.difference_east, c.difference_north, c.difference_up], repeats().map(|found| found.misclosure))
            .boolean(c.has_rejected, repeats().map(|found| self.has_rejected(found)))
            .text(c.file, origins(0).map(|origin| &*origin.file))
            .integer(c.line, lines(0))
            .text(c.first_file, origins(1).map(|origin| &*origin.file))
            .integer(c.first_line, lines(1))
    }
}
