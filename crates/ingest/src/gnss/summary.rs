//! What a GNSS file holds, in brief.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;
use undula_geodesy::gnss::{GpsTime, Recording, Satellite, Span, System};

use super::{Content, Format, GnssFile};
use crate::Rejected;

/// Gaps and faults shown to a person. The serialised form has them all.
const SHOWN: usize = 5;

/// A file's summary, for a person through `Display` and for a program through `Serialize`. Times are GPS time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// What kind of file it is.
    pub format: Format,
    /// The format's version.
    pub version: String,
    /// Distinct instants with observations or orbits. Events and damaged records do not count.
    pub epochs: usize,
    /// The first of them.
    pub start: Option<String>,
    /// The last of them.
    pub end: Option<String>,
    /// The usual step between observations, in seconds.
    pub interval: Option<f64>,
    /// The number of satellites of each system.
    pub systems: BTreeMap<String, usize>,
    /// The codes and phases that each system has values for.
    pub observables: BTreeMap<String, BTreeSet<String>>,
    /// Each setup in an observation file.
    pub occupations: Vec<OccupationSummary>,
    /// Each break of more than one and a half steps.
    pub gaps: Vec<Gap>,
    /// Anything else worth knowing.
    pub notes: Vec<String>,
    /// The damaged records.
    pub rejected: Vec<Rejected>,
}

/// One setup in an observation file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OccupationSummary {
    /// The marker's name.
    pub marker: String,
    /// The receiver's type.
    pub receiver: String,
    /// The antenna's type and radome.
    pub antenna: String,
    /// In metres, if `has_height`.
    pub antenna_height: f64,
    /// Whether the file states the antenna's height.
    pub has_height: bool,
    /// The first epoch.
    pub start: String,
    /// The last epoch.
    pub end: String,
    /// Whether the file says that the antenna was on the move.
    pub moving: bool,
}

/// A break in the observations.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// The last epoch before it.
    pub after: String,
    /// From that epoch to the next.
    pub seconds: f64,
}

impl GnssFile {
    /// What it holds, in brief.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary {
            format: self.format,
            version: self.version.clone(),
            epochs: 0,
            start: None,
            end: None,
            interval: None,
            systems: BTreeMap::new(),
            observables: BTreeMap::new(),
            occupations: Vec::new(),
            gaps: Vec::new(),
            notes: Vec::new(),
            rejected: self.rejected.clone(),
        };
        match &self.content {
            Content::Observations(recording) => summary.observations(recording),
            Content::Navigation { ephemerides, passed_over } => {
                let all =
                    ephemerides.iter().map(|one| (one.satellite, Some(one.clock_time))).chain(passed_over.clone());
                summary.count(all.clone().filter_map(|record| record.1), all.map(|record| record.0));
                summary.notes.push(format!("{} broadcast orbits are usable", ephemerides.len() + self.glonass.len()));
                for system in System::ALL {
                    let count = passed_over.iter().filter(|(other, _)| other.system == *system).count();
                    let count = count - if *system == System::Glonass { self.glonass.len() } else { 0 };
                    summary.notes.extend((count > 0).then(|| format!("{count} {system} records are not used")));
                }
            }
            Content::PreciseOrbits { samples, frame } => {
                summary.count(samples.iter().map(|one| one.time), samples.iter().map(|one| one.satellite));
                summary.notes.push(format!("the orbits are in {frame}"));
            }
            Content::OceanLoading(sites) => summary.notes.push(format!("{} sites have ocean loading", sites.len())),
            Content::Antennas(file) => {
                summary.notes.push(format!("{} types of receiver antenna are calibrated", file.types().count()));
                match file.satellites() {
                    Ok(antennas) => summary.count([], antennas.iter().map(|one| one.satellite)),
                    Err(error) => summary.rejected.push(error.reject("")),
                }
            }
        }
        summary
    }
}

impl Summary {
    fn count(&mut self, times: impl IntoIterator<Item = GpsTime>, satellites: impl Iterator<Item = Satellite>) {
        let times: BTreeSet<GpsTime> = times.into_iter().collect();
        self.epochs = times.len();
        (self.start, self.end) =
            Span::covering(times).map(|span| (span.start.to_string(), span.end.to_string())).unzip();
        for satellite in satellites.collect::<BTreeSet<_>>() {
            *self.systems.entry(satellite.system.to_string()).or_default() += 1;
        }
    }

    fn observations(&mut self, recording: &Recording) {
        self.count(recording.times.iter().copied(), recording.tracks.iter().map(|track| track.satellite));
        self.interval = recording.interval().map(|seconds| (seconds * 1000.0).round() / 1000.0);
        for track in &recording.tracks {
            let names = self.observables.entry(track.satellite.system.to_string()).or_default();
            names.extend(track.columns.iter().map(|column| column.observable.to_string()));
        }
        self.occupations.extend(recording.occupations.iter().map(|occupation| OccupationSummary {
            marker: occupation.setup.marker.clone(),
            receiver: occupation.setup.receiver.clone(),
            antenna: occupation.setup.antenna.to_string(),
            antenna_height: occupation.setup.eccentricity.up,
            has_height: occupation.setup.has_height,
            start: occupation.span.start.to_string(),
            end: occupation.span.end.to_string(),
            moving: occupation.moving,
        }));
        let longest = 1.5 * recording.interval().unwrap_or_default();
        let breaks = recording.times.windows(2).filter(|pair| pair[1] - pair[0] > longest);
        self.gaps.extend(breaks.map(|pair| Gap { after: pair[0].to_string(), seconds: pair[1] - pair[0] }));
        let unused = System::ALL.iter().filter(|system| !System::USED.contains(system)).map(System::to_string);
        let unused: Vec<String> = unused.filter(|system| self.systems.contains_key(system)).collect();
        if !unused.is_empty() {
            self.notes.push(format!("baselines do not use {}", unused.join(", ")));
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = if self.version.is_empty() { String::new() } else { format!(", version {}", self.version) };
        let mut rows = vec![("format", format!("{}{version}", self.format))];
        for occupation in &self.occupations {
            let OccupationSummary { marker, receiver, antenna, antenna_height, start, end, moving, .. } = occupation;
            let when = if self.occupations.len() > 1 { format!(", {start} to {end}") } else { String::new() };
            rows.push(("marker", format!("\"{marker}\"{when}{}", if *moving { ", moving" } else { "" })));
            rows.push(("receiver", receiver.clone()));
            let height = occupation.has_height.then(|| format!("{antenna_height:.4} m above the marker"));
            rows.push(("antenna", format!("{antenna}, {}", height.as_deref().unwrap_or("with no height stated"))));
        }
        if let Some((start, end)) = self.start.as_ref().zip(self.end.as_ref()) {
            let step = self.interval.map(|seconds| format!(", every {seconds} s")).unwrap_or_default();
            rows.push(("span", format!("{start} to {end} GPS time")));
            rows.push(("epochs", format!("{}{step}", self.epochs)));
        }
        for (system, satellites) in &self.systems {
            let names = self.observables.get(system).into_iter().flatten();
            let names: String = names.flat_map(|name| [" ", name]).collect();
            rows.push((
                "system",
                format!("{system}, {satellites} satellites{}{names}", if names.is_empty() { "" } else { ":" }),
            ));
        }
        if !self.occupations.is_empty() {
            let gaps = self.gaps.iter().take(SHOWN).map(|gap| format!("; {:.0} s after {}", gap.seconds, gap.after));
            rows.push(("gaps", format!("{}{}", self.gaps.len(), gaps.collect::<String>())));
        }
        rows.extend(self.notes.iter().map(|note| ("note", note.clone())));
        for Rejected { line, reason, .. } in self.rejected.iter().take(SHOWN) {
            rows.push(("damaged", line.map(|line| format!("line {line}: ")).unwrap_or_default() + reason));
        }
        if self.rejected.len() > SHOWN {
            rows.push(("damaged", format!("{} more", self.rejected.len() - SHOWN)));
        }
        rows.iter().try_for_each(|(name, value)| writeln!(f, "{name:<9} {value}"))
    }
}
