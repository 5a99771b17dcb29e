//! Makes occupations of a file's headers and the field log's rows, and words all that is amiss with them.

use undula_baseline::CodePosition;
use undula_baseline::occupation::{self, FileName, Names, Part, Refusal, Repeat};
use undula_export::finding::{Code, Finding};
use undula_geodesy::Enu;
use undula_ingest::Rejected;

use super::field_log::FieldLog;
use super::inventory::{InputFile, Scan, stem};
use crate::error::Result;

pub(super) type Occupation = occupation::Occupation<InputFile>;

/// Each occupation's position from its codes. None for one on the move.
pub(super) type Positions = Vec<Option<Result<CodePosition, undula_baseline::Error>>>;

/// The occupations so far, and what was said of them.
pub(super) struct Register {
    names: Names,
    log: FieldLog,
    stations: occupation::Register<InputFile>,
    findings: Vec<Finding>,
    pub(super) rejected: Vec<Rejected>,
}

fn doubt(file: &InputFile, cause: &str) -> Finding {
    Finding::new(Code::OccupationDoubt, format!("{}: {cause}", file.path.display())).in_file(file.path.display())
}

impl Register {
    pub(super) fn new<'a>(known: impl DoubleEndedIterator<Item = &'a str>, log: FieldLog) -> Self {
        let known: Vec<&str> = known.collect();
        let names = Names::new(known.into_iter().chain(log.ids()));
        Self { names, log, stations: Default::default(), findings: Vec::new(), rejected: Vec::new() }
    }

    /// The usable occupations of the next file in order of time.
    pub(super) fn occupations(
        &mut self,
        file: &InputFile,
        scan: &Scan,
        positions: Positions,
    ) -> Result<Vec<Occupation>> {
        let faults = self.rejected.len();
        self.rejected.extend(file.faults(scan));
        let (moving, still): (Vec<_>, Vec<_>) = scan.occupations.iter().partition(|occupation| occupation.moving);
        match (moving.len(), still.len()) {
            (0, 0) if faults == self.rejected.len() => self.rejected.push(file.reject("", "it has no epochs")),
            (0, _) => {}
            (_, 0) => self.rejected.push(file.reject("", "all its epochs are marked as kinematic")),
            _ => self.findings.push(doubt(file, "the epochs marked as kinematic are not used")),
        }
        let is_only_marker = still.windows(2).all(|pair| pair[0].setup.marker == pair[1].setup.marker);

        let mut occupations = Vec::new();
        for (recorded, position) in scan.occupations.iter().zip(positions) {
            let Some(position) = position else { continue };
            let (setup, span) = (&recorded.setup, recorded.span);
            let named = self.names.resolve(&setup.marker, FileName(&stem(&file.path)), is_only_marker);
            let entry = self.log.find(&file.path, recorded, &named.id)?;
            let logged = entry.and_then(|entry| self.names.known(entry.id.as_ref()?));
            if let Some(rival) = named.rival.filter(|_| logged.is_none()) {
                let cause = format!(
                    "its marker is {} but its name says {rival}; the marker is believed, unless a field log says otherwise",
                    named.id
                );
                self.findings.push(doubt(file, &cause).about([&named.id]));
            }
            let station = logged.cloned().unwrap_or(named.id);
            let position = match position {
                Ok(position) => position,
                Err(reason) => {
                    self.rejected.push(file.reject(format!("{station}, {span}"), reason));
                    continue;
                }
            };
            // The log's height takes the header's place. The two are never added.
            let up = entry.and_then(|entry| entry.height).unwrap_or(setup.eccentricity.up);
            let antenna = entry.and_then(|entry| entry.antenna.clone()).unwrap_or_else(|| setup.antenna.clone());
            let part = Part { file: file.clone(), span, position, step: scan.step, epochs: recorded.epochs.len() };
            let mut occupation = Occupation::new(part, station, antenna, Enu { up, ..setup.eccentricity });
            match self.stations.admit(&mut occupation) {
                Ok(()) => occupations.push(occupation),
                Err(refusal) => self.reject(&occupation, reason(&refusal, &occupation)),
            }
        }
        Ok(occupations)
    }

    pub(super) fn reject(&mut self, occupation: &Occupation, reason: impl std::fmt::Display) {
        let what = format!("{}, {}", occupation.station, occupation.span());
        self.rejected.push(occupation.file().reject(what, reason));
    }

    pub(super) fn note_repeat(&mut self, Repeat { occupation, kept }: &Repeat<InputFile>) {
        let (own, kept) = (occupation.file().path.display(), kept.path.display());
        let message = format!("{own} is not used: {kept} has {} at the same time", occupation.station);
        self.findings.push(Finding::new(Code::OccupationDoubt, message).in_file(own).about([&occupation.station]));
    }

    /// The findings and all that was set aside.
    pub(super) fn finish(mut self) -> (Vec<Finding>, Vec<Rejected>) {
        self.findings.extend(self.log.unused());
        (self.findings, self.rejected)
    }
}

fn reason(refusal: &Refusal<InputFile>, occupation: &Occupation) -> String {
    match refusal {
        Refusal::TooTall => {
            format!("{} m is no antenna's height; a field log can give the right one", occupation.eccentricity.up)
        }
        Refusal::Elsewhere { metres, first } => format!(
            "it is {metres:.0} m from where {} has the station {}; give each point its own id in a field log",
            first.path.display(),
            occupation.station
        ),
    }
}
