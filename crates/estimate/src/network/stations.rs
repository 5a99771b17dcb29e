//! The adjusted stations, with their covariances and flags.

use undula_geodesy::network::KnownStation;
use undula_geodesy::{Ecef, LocalFrame};

use super::block::Block;
use super::model::Kind;
use super::rejection::Search;
use super::solver::Fit;
use super::statistics::{Outcome, scale};
use super::{Datum, Flags, Role, Station, free};

impl Outcome<'_> {
    /// The covariance between two stations, from their cofactor.
    pub(super) fn covariance(&self, a: u32, b: u32, cofactor: Block) -> Block {
        let centroid = self.evaluation.centroid.as_ref();
        centroid.map_or(cofactor, |centroid| centroid.transform(a, b, cofactor)) * scale(self.evaluation.fit.variance)
    }

    pub(super) fn stations(&self, minimal: &Fit, approximate: &[KnownStation], flags: Vec<Flags>) -> Vec<Station> {
        let (model, corrections) = (self.model, &self.evaluation.fit.corrections);
        let positions: Vec<_> = model.start.iter().zip(corrections).map(|(&start, &by)| start + by).collect();
        let is_free = model.datum != Datum::Known;
        let shift = if is_free { free::shift(model, &positions, approximate).1 } else { Ecef::default() };
        let station = |(at, flags): (usize, Flags)| Station {
            id: model.ids[at].clone(),
            position: positions[at] + shift,
            covariance: self.covariance(at as u32, at as u32, self.evaluation.stations[at]).symmetric(),
            axes: model.axes[at],
            role: Role::New,
            vectors: 0,
            minimal_shift: model.axes[at].to_enu(minimal.corrections[at] - corrections[at]),
            flags: Flags { free_datum: is_free, ..flags },
        };
        let mut stations: Vec<_> = flags.into_iter().enumerate().map(station).collect();
        for (link, _) in model.links.iter().zip(self.used).filter(|&(_, &used)| used) {
            let station = &mut stations[link.to as usize];
            match link.kind {
                Kind::Vector(_) => [link.from, link.to].iter().for_each(|&end| stations[end as usize].vectors += 1),
                Kind::Weighted => station.role = station.role.max(Role::Weighted),
                Kind::Fixed if is_free => {}
                Kind::Fixed => {
                    (station.role, station.position) = (Role::Fixed, link.observed);
                    station.covariance = Default::default();
                }
            }
        }
        stations
    }

    /// Flags the suspect known stations that are held all the same, and each station that holding them moves by
    /// more than three of the sigmas that it would have without them, on any local axis.
    pub(super) fn flag_suspect_control(&self, search: &Search, flags: &mut [Flags]) {
        let released = &search.evaluation;
        let limit = 9.0 * scale(released.fit.variance);
        for (at, flags) in flags.iter_mut().enumerate() {
            let pull = self.evaluation.fit.corrections[at] - released.fit.corrections[at];
            let LocalFrame { east, north, up } = self.model.axes[at];
            let moved = |axis: Ecef| pull.dot(axis).powi(2) > limit * released.stations[at].along(axis);
            flags.suspect_control = pull.norm() > 1e-3 && [east, north, up].into_iter().any(moved);
        }
        for at in (self.model.vectors..self.used.len()).filter(|&at| !search.used[at]) {
            flags[self.model.links[at].to as usize].suspect_control = true;
        }
    }
}
