//! The body of a plain RINEX 2, 3 or 4 observation file.

use undula_geodesy::gnss::{Satellite, System};

use super::epoch::{EpochLine, Flag};
use super::{BAD_SATELLITE, CUT_SHORT, Reader};
use crate::gnss::faults::{Fault, Faults};
use crate::gnss::fields::{Line, field, is_blank, label, thousandths};

const FEWER_LINES: &str = "this epoch has fewer lines than it counts, and is left out";

pub(super) fn read(reader: &mut Reader, faults: &mut Faults) {
    let mut satellites = Vec::new();
    // After a fault, lines are passed over in silence until one opens an epoch.
    let mut lost = false;
    while let Some(line) = reader.lines.next() {
        let after_line = reader.lines.clone();
        let outcome = match EpochLine::parse(line.1, reader.header.version_2) {
            Some(epoch @ EpochLine { flag: Flag::StartsMoving | Flag::NewSite | Flag::Note, .. }) => {
                reader.event(line, &epoch, faults)
            }
            Some(EpochLine { flag, count }) => {
                reader.builder.begin_epoch();
                let outcome = match reader.header.version_2 {
                    true => version_2(reader, line, count, flag == Flag::Slips, &mut satellites),
                    false => version_3(reader, line, count, flag == Flag::Slips),
                };
                match (&outcome, flag) {
                    (Ok(()), Flag::Observations(tag)) => reader.builder.commit(line, tag, &reader.header, faults),
                    (Ok(()), _) => {}
                    (Err(_), _) => reader.lines = after_line,
                }
                outcome
            }
            None if label(line.1) == b"RINEX VERSION / TYPE" => reader.joined_header(line, faults),
            None if lost || is_blank(line.1) || label(line.1) == b"COMMENT" => continue,
            None if reader.is_cut() => Err(Fault::new(line, CUT_SHORT)),
            None => Err(Fault::new(line, "an epoch should start here; lines are left out up to the next one")),
        };
        lost = outcome.map_err(|fault| faults.add(fault)).is_err();
    }
}

/// The satellites follow the date twelve to a line, and each has its values five to a line.
fn version_2<'a>(
    reader: &mut Reader<'a>,
    start: Line<'a>,
    count: usize,
    skip: bool,
    satellites: &mut Vec<Option<Satellite>>,
) -> Result<(), Fault<'a>> {
    satellites.clear();
    let mut line = start;
    for place in 0..count {
        if place > 0 && place % 12 == 0 {
            line = reader.next_line(start)?;
        }
        let name = field(line.1, 32 + 3 * (place % 12), 3);
        // Unless it ends in a digit, the list may be cut or shifted, and no value can be given to its satellite.
        if !name.get(2).is_some_and(u8::is_ascii_digit) {
            let unreadable = "the list of satellites is unreadable, so its epoch is left out";
            return Err(Fault::new(line, if reader.is_cut() { CUT_SHORT } else { unreadable }));
        }
        satellites.push(Satellite::parse(name));
    }
    // All systems have the same types.
    let slots = reader.header.slots(System::Gps).len();
    for (place, &satellite) in satellites.iter().enumerate() {
        match satellite {
            Some(satellite) => reader.builder.begin_satellite(satellite),
            None => reader.builder.leave_out(Fault::new(start, BAD_SATELLITE)),
        }
        for first in (0..slots).step_by(5) {
            // An editor may have stripped the file's last line, if it was blank.
            let is_last = first > 0 && first + 5 >= slots && place + 1 == count;
            if is_last && reader.ends_whole && reader.lines.rest().is_empty() {
                break;
            }
            let line = reader.next_line(start)?;
            // Whether or not its values are kept, a line that opens an epoch shows that some were lost.
            if line.1.get(18) == Some(&b'.') && EpochLine::parse(line.1, true).is_some() {
                return Err(Fault::new(start, FEWER_LINES));
            }
            if let Some(satellite) = satellite.filter(|_| !skip) {
                values(reader, satellite, line, line.1, first, 5)?;
            }
        }
    }
    Ok(())
}

/// Each satellite has one line, which starts with its name.
fn version_3<'a>(reader: &mut Reader<'a>, start: Line<'a>, count: usize, skip: bool) -> Result<(), Fault<'a>> {
    for _ in 0..count {
        let line = reader.next_line(start)?;
        let Some(satellite) = Satellite::parse(field(line.1, 0, 3)) else {
            match line.1 {
                [b'>', ..] => return Err(Fault::new(start, FEWER_LINES)),
                _ if reader.is_cut() => return Err(Fault::new(line, CUT_SHORT)),
                _ => reader.builder.leave_out(Fault::new(line, BAD_SATELLITE)),
            }
            continue;
        };
        reader.builder.begin_satellite(satellite);
        if !skip {
            values(reader, satellite, line, &line.1[3..], 0, usize::MAX)?;
        }
    }
    Ok(())
}

/// Reads up to `most` fields of 16 columns, for the slots from `first` on.
fn values<'a>(
    reader: &mut Reader<'a>,
    satellite: Satellite,
    line: Line<'a>,
    fields: &[u8],
    first: usize,
    most: usize,
) -> Result<(), Fault<'a>> {
    let slots = reader.header.slots(satellite.system).iter().enumerate().skip(first).take(most);
    let mut is_damaged = false;
    for ((place, slot), bytes) in slots.zip(fields.chunks(16)) {
        let Some(observable) = slot.observable else { continue };
        let Some(value) = thousandths(field(bytes, 0, 14)) else {
            is_damaged = true;
            continue;
        };
        let flags = reader.header.flags(satellite, observable, bytes.get(14).copied().unwrap_or(b' '));
        reader.builder.value(place, observable, value as f64 / slot.divisor, flags);
    }
    if !is_damaged {
        return Ok(());
    }
    if reader.is_cut() {
        return Err(Fault::new(line, CUT_SHORT));
    }
    // RINEX 2 does not name the satellite of a line, so a stray line would give the later ones to the wrong satellites.
    let is_in_place = |bytes: &[u8]| matches!(bytes.get(10), Some(b'.' | b'*'));
    if reader.header.version_2 && !fields.chunks(16).any(is_in_place) {
        return Err(Fault::new(line, "this line holds no observations in their columns, so its epoch is left out"));
    }
    reader.builder.leave_out(Fault::new(line, "an observation is not a number in its columns, and is left out"));
    Ok(())
}
