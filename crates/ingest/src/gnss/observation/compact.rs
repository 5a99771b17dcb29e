//! The body of a compact RINEX file (Hatanaka 2008, versions 1 and 3), decoded straight to values.
//!
//! Text is stored as its change since the last epoch, and numbers as differences of up to ninth order. So after
//! a fault nothing can be decoded until the file starts afresh, which most files never do.

use undula_geodesy::gnss::Satellite;

use super::builder::index;
use super::epoch::{EpochLine, Flag};
use super::{BAD_SATELLITE, CUT_SHORT, Reader};
use crate::gnss::faults::{Fault, Faults};
use crate::gnss::fields::{Line, field, is_blank, label, signed};

const UNDECODABLE: &str = "the compact record cannot be decoded; epochs are left out until the compression restarts";

/// One observable's value and its differences at the last epoch.
#[derive(Clone, Copy, Default)]
struct Series {
    terms: [i64; 10],
    /// How many terms are known; none while the observable is missing.
    known: usize,
    order: usize,
}

impl Series {
    /// The next value in thousandths, from `order&value` or from a difference.
    #[inline]
    fn advance(&mut self, word: &[u8]) -> Option<i64> {
        if let [order @ b'0'..=b'9', b'&', value @ ..] = word {
            (self.terms[0], self.known, self.order) = (signed(value)?, 1, usize::from(order - b'0'));
        } else if self.known == 0 {
            return None;
        } else {
            let top = self.known.min(self.order);
            (self.terms[top], self.known) = (signed(word)?, top + 1);
            for term in (0..top).rev() {
                self.terms[term] = self.terms[term].checked_add(self.terms[term + 1])?;
            }
        }
        // No more fits the 14 columns that the value came from.
        (self.terms[0].unsigned_abs() < 10_000_000_000_000).then_some(self.terms[0])
    }
}

#[derive(Clone, Default)]
struct SatelliteState {
    /// The number of the last epoch that it was in.
    seen: u64,
    series: Vec<Series>,
    /// Two characters for each observable.
    flags: Vec<u8>,
}

#[derive(Default)]
struct Decoder {
    epoch_line: Vec<u8>,
    /// Rises by one with each epoch, and by more at a restart.
    epoch: u64,
    satellites: Vec<SatelliteState>,
}

pub(super) fn read(reader: &mut Reader, faults: &mut Faults) {
    let mut decoder = Decoder::default();
    let mut lost = false;
    while let Some(line) = reader.lines.next() {
        let mark = if reader.header.version_2 { b'&' } else { b'>' };
        let outcome = if label(line.1).starts_with(b"CRINEX VERS") {
            reader.joined_header(line, faults)
        } else if line.1.first() == Some(&mark) {
            decoder.epoch_line.clear();
            decoder.epoch += 2;
            decoder.record(reader, line, faults)
        } else if lost || line.1.first() == Some(&b'&') || (is_blank(line.1) && is_blank(reader.lines.rest())) {
            // Version 3 keeps lines that start with an ampersand for extensions.
            continue;
        } else {
            decoder.record(reader, line, faults)
        };
        lost = outcome.map_err(|fault| faults.add(fault)).is_err();
    }
}

impl Decoder {
    fn record<'a>(&mut self, reader: &mut Reader<'a>, start: Line<'a>, faults: &mut Faults) -> Result<(), Fault<'a>> {
        let fault = |reader: &Reader, line| Fault::new(line, if reader.is_cut() { CUT_SHORT } else { UNDECODABLE });
        patch(&mut self.epoch_line, start.1);
        let epoch = EpochLine::parse(&self.epoch_line, reader.header.version_2).ok_or(fault(reader, start))?;
        let Flag::Observations(tag) = epoch.flag else { return reader.event(start, &epoch, faults) };

        let names = field(&self.epoch_line, if reader.header.version_2 { 32 } else { 41 }, 3 * epoch.count);
        if names.len() < 3 * epoch.count || !names.chunks(3).all(|name| name[2].is_ascii_digit()) {
            return Err(fault(reader, start));
        }
        let clock = reader.next_line(start)?;
        if clock.1.trim_ascii().contains(&b' ') {
            return Err(fault(reader, clock));
        }
        self.epoch += 1;
        reader.builder.begin_epoch();
        for satellite in names.chunks(3).map(Satellite::parse) {
            let line = reader.next_line(start)?;
            let Some(satellite) = satellite else {
                reader.builder.leave_out(Fault::new(line, BAD_SATELLITE));
                continue;
            };
            if self.satellites.len() <= index(satellite) {
                self.satellites.resize_with(index(satellite) + 1, SatelliteState::default);
            }
            let decoded = self.satellites[index(satellite)].decode(reader, satellite, self.epoch, line.1);
            // A difference that has lost its last digits is still a number.
            decoded.filter(|()| !reader.is_cut()).ok_or_else(|| fault(reader, line))?;
        }
        reader.builder.commit(start, tag, &reader.header, faults);
        Ok(())
    }
}

impl SatelliteState {
    /// A line has a word for each observable, one blank apart, and then the change in the flags.
    fn decode(&mut self, reader: &mut Reader, satellite: Satellite, epoch: u64, mut line: &[u8]) -> Option<()> {
        let Reader { header, builder, .. } = reader;
        let slots = header.slots(satellite.system);
        if self.seen + 1 != epoch || self.series.len() != slots.len() {
            self.series = vec![Series::default(); slots.len()];
            self.flags.clear();
        }
        self.seen = epoch;
        builder.begin_satellite(satellite);
        if slots.iter().all(|slot| slot.observable.is_none()) {
            return Some(());
        }
        for (slot, series) in slots.iter().zip(&mut self.series) {
            let length = line.iter().position(|&byte| byte == b' ').unwrap_or(line.len());
            if length == 0 {
                series.known = 0;
            } else if slot.observable.is_some() {
                series.advance(&line[..length])?;
            }
            line = line.get(length + 1..).unwrap_or_default();
        }
        patch(&mut self.flags, line);
        for (place, (slot, series)) in slots.iter().zip(&self.series).enumerate() {
            let Some(observable) = slot.observable else { continue };
            let indicator = self.flags.get_mut(2 * place);
            if series.known > 0 {
                let flags = header.flags(satellite, observable, indicator.map_or(b' ', |indicator| *indicator));
                builder.value(place, observable, series.terms[0] as f64 / slot.divisor, flags);
            } else if let Some(indicator) = indicator.filter(|_| header.version_2) {
                // Version 1 clears the flags of a missing value without saying so.
                *indicator = b' ';
            }
        }
        Some(())
    }
}

/// Applies a change to text: a blank keeps the old character, and an ampersand makes a blank.
#[inline]
fn patch(text: &mut Vec<u8>, change: &[u8]) {
    if text.len() < change.len() {
        text.resize(change.len(), b' ');
    }
    for (old, &new) in text.iter_mut().zip(change) {
        match new {
            b' ' => {}
            b'&' => *old = b' ',
            _ => *old = new,
        }
    }
}
