//! From a file's occupations to stays: each with its station, its antenna and a rough position.

use std::collections::BTreeMap;

use undula_baseline::{CodePosition, Visit};
use undula_geodesy::Enu;
use undula_geodesy::gnss::{AntennaType, GpsTime, Span};
use undula_ingest::Rejected;

use super::field_log::{FieldLog, TALLEST};
use super::inventory::{InputFile, Scan};
use super::names::Names;
use crate::error::Result;

/// Each occupation's position from its codes. None for one on the move.
pub(super) type Positions = Vec<Option<Result<CodePosition, undula_baseline::Error>>>;

/// An antenna is taken not to have been touched during a gap shorter than this, in seconds.
const SAME_SETUP: f64 = 600.0;

/// One file's share of a stay.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) file: InputFile,
    pub(super) span: Span,
    pub(super) position: CodePosition,
}

/// One receiver standing still on one station, through one file or several that follow each other within a day.
#[derive(Clone, Debug)]
pub(super) struct Stay {
    /// In order of time, and never empty.
    pub(super) parts: Vec<Part>,
    pub(super) station: String,
    pub(super) span: Span,
    /// When the antenna was set up, which may be many stays ago.
    pub(super) set_up: GpsTime,
    /// The usual step between its epochs, in seconds.
    step: f64,
    /// Seconds with observations.
    pub(super) observed: f64,
    pub(super) antenna: AntennaType,
    pub(super) eccentricity: Enu,
}

impl Stay {
    /// The first one, which stands for the stay in messages.
    pub(super) fn file(&self) -> &InputFile {
        &self.parts[0].file
    }

    fn position(&self) -> CodePosition {
        self.parts[0].position
    }

    /// The latest that a stay can start, and overlap this one or continue it.
    pub(super) fn reach(&self) -> GpsTime {
        let midnight = (self.span.start + 1.0).floor(86_400) + 86_399.0;
        (self.span.end + (1.5 * self.step + 1.0)).min(midnight).max(self.span.end + -1.0)
    }

    /// Whether `later` is the same antenna at the same height, and starts within `gap` seconds of this one's end.
    fn is_followed_by(&self, later: &Self, gap: f64) -> bool {
        (&self.station, &self.antenna, self.eccentricity) == (&later.station, &later.antenna, later.eccentricity)
            && (-0.5..=gap).contains(&(later.span.start - self.span.end))
    }

    /// Joins the one of `open` that it continues, or else becomes one of them.
    pub(super) fn enter(mut self, open: &mut Vec<Self>) {
        let continued = open.iter_mut().filter(|one| one.is_followed_by(&self, one.reach() - one.span.end));
        match continued.min_by(|a, b| (a.span.start, &a.file().path).cmp(&(b.span.start, &b.file().path))) {
            Some(earlier) => {
                (earlier.span.end, earlier.observed) = (self.span.end, earlier.observed + self.observed);
                earlier.parts.append(&mut self.parts);
            }
            None => open.push(self),
        }
    }

    pub(super) fn visit(&self) -> Visit<'_> {
        Visit { station: &self.station, span: self.span, observed: self.observed, position: self.position().position }
    }

    pub(super) fn reject(&self, reason: impl std::fmt::Display) -> Rejected {
        self.file().reject(format!("{}, {}", self.station, self.span), reason)
    }
}

/// Names the stays, and notes all that is amiss with them.
pub(super) struct Register {
    names: Names,
    log: FieldLog,
    /// Each station's first stay, and the one that has ended last.
    first: BTreeMap<String, Stay>,
    last: BTreeMap<String, Stay>,
    pub(super) warnings: Vec<String>,
    pub(super) rejected: Vec<Rejected>,
}

impl Register {
    pub(super) fn new<'a>(known: impl DoubleEndedIterator<Item = &'a str>, log: FieldLog) -> Self {
        let known: Vec<&str> = known.collect();
        let names = Names::new(known.into_iter().chain(log.ids()));
        Self { names, log, first: BTreeMap::new(), last: BTreeMap::new(), warnings: Vec::new(), rejected: Vec::new() }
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
            let (parts, step) = (vec![Part { file: file.clone(), span, position }], scan.step);
            let mut stay = Stay { parts, station, span, set_up: span.start, step, observed, antenna, eccentricity };
            let too_tall = || format!("{up} m is no antenna's height; a field log can give the right one");
            if let Some(reason) = (up.abs() > TALLEST).then(too_tall).or_else(|| self.namesake(&stay)) {
                self.rejected.push(stay.reject(reason));
                continue;
            }
            let last = self.last.entry(stay.station.clone()).or_insert_with(|| stay.clone());
            if last.is_followed_by(&stay, SAME_SETUP) {
                stay.set_up = last.set_up;
            }
            if stay.span.end > last.span.end {
                *last = stay.clone();
            }
            stays.push(stay);
        }
        Ok(stays)
    }

    /// Says so if an earlier stay with the same id was somewhere else.
    fn namesake(&mut self, stay: &Stay) -> Option<String> {
        let first = self.first.entry(stay.station.clone()).or_insert_with(|| stay.clone());
        let apart = (first.position().position - stay.position().position).norm();
        (apart > 10.0 * first.position().sigma.hypot(stay.position().sigma)).then(|| {
            format!(
                "it is {apart:.0} m from where {} has the station {}; give each point its own id in a field log",
                first.file().path.display(),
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
                    let (own, other) = (stay.file().path.display(), other.file().path.display());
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
