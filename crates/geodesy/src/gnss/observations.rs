//! A receiver's measurements, held as columns.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{AntennaType, GpsTime, Satellite, Span};
use crate::{Ecef, Enu};

/// What is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Pseudorange, in metres.
    Code,
    /// Carrier phase, in cycles.
    Phase,
}

/// One measurement of one signal, as RINEX 3 names it: `C1C`, `L2W`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Observable {
    /// Code or phase.
    pub kind: Kind,
    /// The band's number within its system; see [`super::Band::from_number`].
    pub band: u8,
    /// The letter of the tracking mode. RINEX 2 has `C` and `P` for codes, and a blank for phases.
    pub mode: u8,
}

impl fmt::Display for Observable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.kind == Kind::Code { 'C' } else { 'L' }, self.band)?;
        if self.mode == b' ' { Ok(()) } else { write!(f, "{}", self.mode as char) }
    }
}

/// One observable of one satellite, with a row for each of its [`Track::epochs`].
#[derive(Clone, Debug)]
pub struct Column {
    /// What it holds.
    pub observable: Observable,
    /// NaN where nothing was measured.
    pub values: Vec<f64>,
    /// [`Self::LOST_LOCK`] and [`Self::HALF_CYCLE`].
    pub flags: Vec<u8>,
}

impl Column {
    /// The receiver says that the phase may have slipped since the last epoch.
    pub const LOST_LOCK: u8 = 1;
    /// The phase may be off by half a cycle.
    pub const HALF_CYCLE: u8 = 2;
}

/// Missing values equal each other.
impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        (self.observable, &self.flags) == (other.observable, &other.flags)
            && self.values.iter().map(|value| value.to_bits()).eq(other.values.iter().map(|value| value.to_bits()))
    }
}

/// All that was measured of one satellite.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// Which one.
    pub satellite: Satellite,
    /// Rising indices into [`Recording::times`].
    pub epochs: Vec<u32>,
    /// The observables that have at least one value.
    pub columns: Vec<Column>,
}

impl Track {
    /// The rows that fall within a range of epochs.
    pub fn rows(&self, epochs: &Range<usize>) -> Range<usize> {
        let before = |limit: usize| self.epochs.partition_point(|&epoch| (epoch as usize) < limit);
        before(epochs.start)..before(epochs.end)
    }
}

/// What stood where, as a file's header tells it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setup {
    /// The marker's name. It may be empty.
    pub marker: String,
    /// The receiver's type.
    pub receiver: String,
    /// The receiver's serial number. It may be empty.
    #[serde(default)]
    pub receiver_serial: String,
    /// The antenna's type and radome.
    pub antenna: AntennaType,
    /// The antenna's serial number. It may be empty.
    #[serde(default)]
    pub antenna_serial: String,
    /// From the marker to the antenna's reference point. It means nothing without [`Self::has_height`].
    pub eccentricity: Enu,
    /// Whether the header states the antenna's height.
    #[serde(default)]
    pub has_height: bool,
    /// The header's position. It is often metres off, and sometimes belongs to another site.
    pub header_position: Option<Ecef>,
}

/// Whether a header's field holds what programs and people write for want of a name: `-Unknown-`, `n/a`, `XXXX`.
pub fn is_placeholder(name: &str) -> bool {
    const WORDS: [&str; 12] = [
        "NONE",
        "NA",
        "NULL",
        "UNK",
        "TBD",
        "NOTSET",
        "NONAME",
        "UNNAMED",
        "UNDEFINED",
        "UNSPECIFIED",
        "MARKERNAME",
        "ANTENNATYPE",
    ];
    let letters: String = name.chars().filter(|one| one.is_alphanumeric()).flat_map(char::to_uppercase).collect();
    letters.is_empty()
        || letters.starts_with("UNKNOWN")
        || letters.starts_with("XXX") && letters.bytes().all(|letter| letter == b'X')
        || WORDS.contains(&letters.as_str())
}

/// A run of epochs with one setup.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Occupation {
    /// What stood where.
    pub setup: Setup,
    /// Indices into [`Recording::times`]. Never empty.
    pub epochs: Range<usize>,
    /// The time tags of its first and last epochs.
    pub span: Span,
    /// Whether the file says that the antenna was on the move.
    pub moving: bool,
}

/// The codes and phases of one observation file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recording {
    /// The rising time tags, as the receiver's clock read them.
    pub times: Vec<GpsTime>,
    /// In the order of their satellites.
    pub tracks: Vec<Track>,
    /// In order of time. Together they hold every epoch.
    pub occupations: Vec<Occupation>,
}

impl Recording {
    /// The track of one satellite.
    pub fn track(&self, satellite: Satellite) -> Option<&Track> {
        self.tracks.binary_search_by_key(&satellite, |track| track.satellite).ok().map(|index| &self.tracks[index])
    }

    /// The epochs whose tags lie within `span`.
    pub fn epochs_within(&self, span: Span) -> Range<usize> {
        self.times.partition_point(|&time| time < span.start)..self.times.partition_point(|&time| time <= span.end)
    }

    /// The median step between epochs, in seconds.
    pub fn interval(&self) -> Option<f64> {
        let mut steps: Vec<f64> = self.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let middle = steps.len().checked_sub(1)? / 2;
        Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1)
    }

    /// Adds those epochs of `other` that lie within `span` and after its own last. Its occupations stay as they are.
    pub fn append(&mut self, other: &Self, span: Span) {
        let mut epochs = other.epochs_within(span);
        let is_repeat = |time: &&GpsTime| self.times.last().is_some_and(|&last| **time - last < 0.002);
        epochs.start += other.times[epochs.clone()].iter().take_while(is_repeat).count();
        let first = self.times.len() as u32;
        self.times.extend(&other.times[epochs.clone()]);
        for track in other.tracks.iter().filter(|track| !track.rows(&epochs).is_empty()) {
            let at = self.tracks.binary_search_by_key(&track.satellite, |own| own.satellite).unwrap_or_else(|at| {
                self.tracks.insert(at, Track { satellite: track.satellite, epochs: Vec::new(), columns: Vec::new() });
                at
            });
            let (own, rows) = (&mut self.tracks[at], track.rows(&epochs));
            for Column { observable, values, flags } in &track.columns {
                let at = own.columns.binary_search_by_key(observable, |own| own.observable).unwrap_or_else(|at| {
                    let (values, flags) = (vec![f64::NAN; own.epochs.len()], vec![0; own.epochs.len()]);
                    own.columns.insert(at, Column { observable: *observable, values, flags });
                    at
                });
                own.columns[at].values.extend(&values[rows.clone()]);
                own.columns[at].flags.extend(&flags[rows.clone()]);
            }
            own.epochs.extend(track.epochs[rows].iter().map(|epoch| first + epoch - epochs.start as u32));
            for column in &mut own.columns {
                column.values.resize(own.epochs.len(), f64::NAN);
                column.flags.resize(own.epochs.len(), 0);
            }
        }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let tracks = self.tracks.iter().map(|track| track.epochs.len() * (4 + 9 * track.columns.len()));
        8 * self.times.len() + tracks.sum::<usize>()
    }
}
