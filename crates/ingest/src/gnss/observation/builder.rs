//! Gathers epochs into columns. An epoch goes in only once it has been read to its end.

use undula_geodesy::gnss::{Column, GpsTime, Observable, Occupation, Recording, Satellite, Span, Track};

use super::header::Header;
use crate::gnss::faults::{Fault, Faults};
use crate::gnss::fields::Line;

/// One value of the epoch being read.
struct Value {
    slot: usize,
    observable: Observable,
    value: f64,
    flags: u8,
}

/// A track, and which of its columns each slot of the header fills.
struct Growing {
    track: Track,
    column_of_slot: Vec<Option<usize>>,
}

#[derive(Default)]
pub(super) struct Builder<'a> {
    pub(super) moving: bool,
    times: Vec<GpsTime>,
    occupations: Vec<Occupation>,
    /// By system and number.
    tracks: Vec<Option<Growing>>,
    /// The satellites of the epoch being read, each with the start of its values.
    satellites: Vec<(Satellite, usize)>,
    values: Vec<Value>,
    /// What is left out of that epoch.
    left_out: Vec<Fault<'a>>,
    last_line: Line<'a>,
    check_setup: bool,
    new_site: bool,
}

/// A small distinct number for each satellite.
pub(super) fn index(satellite: Satellite) -> usize {
    satellite.system as usize * 100 + usize::from(satellite.number)
}

impl<'a> Builder<'a> {
    pub(super) fn new_site(&mut self) {
        (self.moving, self.new_site) = (false, true);
    }

    pub(super) fn header_changed(&mut self) {
        self.check_setup = true;
        self.tracks.iter_mut().flatten().for_each(|growing| growing.column_of_slot.clear());
    }

    pub(super) fn begin_epoch(&mut self) {
        self.satellites.clear();
        self.values.clear();
        self.left_out.clear();
    }

    /// Notes a satellite or a value that the epoch goes without.
    pub(super) fn leave_out(&mut self, fault: Fault<'a>) {
        self.left_out.push(fault);
    }

    pub(super) fn begin_satellite(&mut self, satellite: Satellite) {
        self.satellites.push((satellite, self.values.len()));
    }

    /// Adds a value to the satellite just begun. Zero stands for a missing one.
    #[inline]
    pub(super) fn value(&mut self, slot: usize, observable: Observable, value: f64, flags: u8) {
        if value != 0.0 {
            self.values.push(Value { slot, observable, value, flags });
        }
    }

    pub(super) fn commit(&mut self, line: Line<'a>, tag: GpsTime, header: &Header, faults: &mut Faults) {
        const OUT_OF_ORDER: &str = "this epoch is out of order in time, and is left out";
        let time = header.scale.to_gps(tag);
        match self.times[..] {
            // Files that were spliced repeat the epoch at the joint.
            [.., last] if time == last => return,
            [.., before, last] if time < last && time <= before => return faults.add(Fault::new(line, OUT_OF_ORDER)),
            // One tag that leapt ahead must not cost every epoch after it.
            [.., last] if time < last => {
                faults.add(Fault::new(self.last_line, OUT_OF_ORDER));
                self.drop_last_epoch();
            }
            _ => {}
        }
        self.last_line = line;
        self.left_out.drain(..).for_each(|fault| faults.add(fault));
        self.extend_occupation(time, header);
        let epoch = self.times.len() as u32;
        self.times.push(time);
        for (place, &(satellite, start)) in self.satellites.iter().enumerate() {
            let end = self.satellites.get(place + 1).map_or(self.values.len(), |next| next.1);
            if self.tracks.len() <= index(satellite) {
                self.tracks.resize_with(index(satellite) + 1, || None);
            }
            let growing = self.tracks[index(satellite)].get_or_insert_with(|| Growing {
                track: Track { satellite, epochs: Vec::new(), columns: Vec::new() },
                column_of_slot: Vec::new(),
            });
            growing.push(epoch, &self.values[start..end]);
        }
    }

    fn extend_occupation(&mut self, time: GpsTime, header: &Header) {
        let (epoch, setup) = (self.times.len(), &header.setup);
        let same = |last: &Occupation| {
            let old = &last.setup;
            (&old.marker, &old.antenna, &old.antenna_serial) == (&setup.marker, &setup.antenna, &setup.antenna_serial)
                && (old.eccentricity, old.has_height, last.moving)
                    == (setup.eccentricity, setup.has_height, self.moving)
        };
        match self.occupations.last_mut() {
            Some(last) if !self.new_site && (!self.check_setup || same(last)) => {
                (last.epochs.end, last.span.end) = (epoch + 1, time);
            }
            _ => self.occupations.push(Occupation {
                setup: setup.clone(),
                epochs: epoch..epoch + 1,
                span: Span { start: time, end: time },
                moving: self.moving,
            }),
        }
        (self.check_setup, self.new_site) = (false, false);
    }

    fn drop_last_epoch(&mut self) {
        self.times.pop();
        let epoch = self.times.len();
        for Growing { track, .. } in self.tracks.iter_mut().flatten() {
            if track.epochs.pop_if(|last| *last as usize == epoch).is_some() {
                track.columns.iter_mut().for_each(|column| pad(column, track.epochs.len()));
            }
        }
        if self.occupations.pop_if(|last| last.epochs.start == epoch).is_some() {
            self.new_site = true;
        } else if let Some((last, &time)) = self.occupations.last_mut().zip(self.times.last()) {
            (last.epochs.end, last.span.end) = (epoch, time);
        }
    }

    pub(super) fn finish(self) -> Recording {
        let tracks = self.tracks.into_iter().flatten().map(|growing| growing.track);
        let mut tracks: Vec<Track> = tracks.filter(|track| !track.epochs.is_empty()).collect();
        for track in &mut tracks {
            track.columns.sort_by_key(|column| column.observable);
            for column in &mut track.columns {
                pad(column, track.epochs.len());
                column.values.shrink_to_fit();
            }
        }
        Recording { times: self.times, tracks, occupations: self.occupations }
    }
}

impl Growing {
    fn push(&mut self, epoch: u32, values: &[Value]) {
        let Track { epochs, columns, .. } = &mut self.track;
        if epochs.last() == Some(&epoch) {
            return;
        }
        for &Value { slot, observable, value, flags } in values {
            if self.column_of_slot.len() <= slot {
                self.column_of_slot.resize(slot + 1, None);
            }
            let place = *self.column_of_slot[slot].get_or_insert_with(|| {
                columns.iter().position(|column| column.observable == observable).unwrap_or_else(|| {
                    columns.push(Column { observable, values: Vec::new(), flags: Vec::new() });
                    columns.len() - 1
                })
            });
            let column = &mut columns[place];
            if column.values.len() != epochs.len() {
                pad(column, epochs.len());
            }
            column.values.push(value);
            column.flags.push(flags);
        }
        epochs.push(epoch);
    }
}

fn pad(column: &mut Column, rows: usize) {
    column.values.resize(rows, f64::NAN);
    column.flags.resize(rows, 0);
}
