//! From a file's occupations to stays: each with its station, its antenna and a rough position.

use std::collections::BTreeMap;

use undula_baseline::{CodePosition, Visit};
use undula_geodesy::Enu;
use undula_geodesy::gnss::{AntennaType, Span};
use undula_ingest::Rejected;

use super::field_log::FieldLog;
use super::inventory::{InputFile, Scan};
use super::names::Names;
use crate::error::Result;

/// Each occupation's position from its codes. None for one on the move.
pub(super) type Positions = Vec<Option<Result<CodePosition, undula_baseline::Error>>>;

/// One receiver standing still on one station.
#[derive(Clone, Debug)]
pub(super) struct Stay {
    pub(super) file: InputFile,
    pub(super) station: String,
    pub(super) span: Span,
    /// Seconds with observations.
    pub(super) observed: f64,
    pub(super) antenna: AntennaType,
    pub(super) eccentricity: Enu,
    pub(super) position: CodePosition,
}

impl Stay {
    pub(super) fn visit(&self) -> Visit<'_> {
        Visit { station: &self.station, span: self.span, observed: self.observed, position: self.position.position }
    }

    pub(super) fn reject(&self, reason: impl std::fmt::Display) -> Rejected {
        self.file.reject(format!("{}, {}", self.station, self.span), reason)
    }
}

/// Names the stays, and notes all that is amiss with them.
pub(super) struct Register {
    names: Names,
    log: FieldLog,
    /// Each station's first stay.
    first: BTreeMap<String, Stay>,
    pub(super) warnings: Vec<String>,
    pub(super) rejected: Vec<Rejected>,
}

impl Register {
    pub(super) fn new<'a>(known: impl DoubleEndedIterator<Item = &'a str>, log: FieldLog) -> Self {
        let known: Vec<&str> = known.collect();
        let names = Names::new(known.into_iter().chain(log.ids()));
        Self { names, log, first: BTreeMap::new(), warnings: Vec::new(), rejected: Vec::new() }
    }

    pub(super) fn stays(&mut self, file: &InputFile, scan: &Scan, positions: Positions) -> Result<Vec<Stay>> {
        let faults = self.rejected.len();
        self.rejected.extend(file.faults(scan));
        let (moving, still): (Vec<_>, Vec<_>) = scan.occupations.iter().partition(|occupation| occupation.moving);
        match (moving.len(), still.len()) {
            (0, 0) if faults == self.rejected.len() => self.rejected.push(file.reject("", "it has no epochs")),
            (0, _) => {}
            (_, 0) => self.rejected.push(file.reject("", "all its epochs are marked as kinematic")),
            _ => self.warnings.push(format!("{}: the epochs marked as kinematic are not used", file.path.display())),
        }
        let is_only_marker = still.windows(2).all(|pair| pair[0].setup.marker == pair[1].setup.marker);

        let mut stays = Vec::new();
        for (occupation, position) in scan.occupations.iter().zip(positions) {
            let Some(position) = position else { continue };
            let setup = &occupation.setup;
            let (unlogged, doubt) = self.names.resolve(&setup.marker, &file.path, is_only_marker);
            let entry = self.log.find(&file.path, occupation, &unlogged)?;
            let logged = entry.and_then(|entry| self.names.known(entry.id.as_ref()?));
            self.warnings.extend(doubt.filter(|_| logged.is_none()));
            let station = logged.cloned().unwrap_or(unlogged);
            let position = match position {
                Ok(position) => position,
                Err(reason) => {
                    self.rejected.push(file.reject(format!("{station}, {}", occupation.span), reason));
                    continue;
                }
            };
            // The log's height takes the header's place. The two are never added.
            let up = entry.and_then(|entry| entry.height).unwrap_or(setup.eccentricity.up);
            let antenna = entry.and_then(|entry| entry.antenna.clone()).unwrap_or_else(|| setup.antenna.clone());
            let eccentricity = Enu { up, ..setup.eccentricity };
            let (span, observed) = (occupation.span, occupation.epochs.len() as f64 * scan.step);
            let stay = Stay { file: file.clone(), station, span, observed, antenna, eccentricity, position };
            match self.namesake(&stay) {
                Some(reason) => self.rejected.push(stay.reject(reason)),
                None => stays.push(stay),
            }
        }
        Ok(stays)
    }

    /// Says so if an earlier stay with the same id was somewhere else.
    fn namesake(&mut self, stay: &Stay) -> Option<String> {
        let first = self.first.entry(stay.station.clone()).or_insert_with(|| stay.clone());
        let apart = (first.position.position - stay.position.position).norm();
        (apart > 10.0 * first.position.sigma.hypot(stay.position.sigma)).then(|| {
            format!(
                "it is {apart:.0} m from where {} has the station {}; give each point its own id in a field log",
                first.file.path.display(),
                stay.station
            )
        })
    }

    /// Drops each stay that mostly repeats a longer one of its station, so that no measurement counts twice.
    pub(super) fn drop_repeats(&mut self, stays: Vec<Stay>) -> Vec<Stay> {
        let mut longest_first: Vec<usize> = (0..stays.len()).collect();
        longest_first.sort_by(|&a, &b| stays[b].span.seconds().total_cmp(&stays[a].span.seconds()));
        let (mut kept, mut is_repeat) = (BTreeMap::<&str, Vec<&Stay>>::new(), vec![false; stays.len()]);
        for index in longest_first {
            let (stay, same) = (&stays[index], kept.entry(&stays[index].station).or_default());
            let repeats = |other: &Stay| {
                other.span.overlap(stay.span).is_some_and(|both| both.seconds() > stay.span.seconds() / 2.0)
            };
            match same.iter().find(|other| repeats(other)) {
                Some(other) => {
                    let (own, other) = (stay.file.path.display(), other.file.path.display());
                    self.warnings.push(format!("{own} is not used: {other} has {} at the same time", stay.station));
                    is_repeat[index] = true;
                }
                None => same.push(stay),
            }
        }
        stays.into_iter().zip(is_repeat).filter_map(|(stay, is_repeat)| (!is_repeat).then_some(stay)).collect()
    }

    /// The warnings and all that was set aside.
    pub(super) fn finish(mut self) -> (Vec<String>, Vec<Rejected>) {
        self.warnings.extend(self.log.unused());
        (self.warnings, self.rejected)
    }
}
