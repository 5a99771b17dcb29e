//! The body of a plain RINEX 2, 3 or 4 observation file.

use undula_geodesy::gnss::Satellite;

use super::epoch::{EpochLine, Flag};
use super::{CUT_SHORT, Reader};
use crate::gnss::faults::{Fault, Faults};
use crate::gnss::fields::{Line, field, is_blank, label, thousandths};

const BAD_SATELLITE: &str = "a satellite's name is unreadable, so its epoch is left out";

pub(super) fn read(reader: &mut Reader, faults: &mut Faults) {
    let mut satellites = Vec::new();
    // After a fault, lines are passed over in silence until one opens an epoch.
    let mut lost = false;
    while let Some(line) = reader.lines.next() {
        let after_line = reader.lines.clone();
        let outcome = match EpochLine::parse(line.1, reader.header.version_2) {
            Some(epoch @ EpochLine { flag: Flag::StartsMoving | Flag::NewSite | Flag::Note, .. }) => {
                reader.event(line, &epoch)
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
            None if label(line.1) == b"RINEX VERSION / TYPE" => reader.joined_header(line),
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
    satellites: &mut Vec<Satellite>,
) -> Result<(), Fault<'a>> {
    satellites.clear();
    let mut line = start;
    for place in 0..count {
        if place > 0 && place % 12 == 0 {
            line = reader.next_line(start)?;
        }
        let satellite = Satellite::parse(field(line.1, 32 + 3 * (place % 12), 3));
        satellites.push(satellite.ok_or(Fault::new(line, if reader.is_cut() { CUT_SHORT } else { BAD_SATELLITE }))?);
    }
    for &satellite in satellites.iter() {
        reader.builder.begin_satellite(satellite);
        let slots = reader.header.slots(satellite.system).len();
        for first in (0..slots).step_by(5) {
            // An editor may have stripped the file's last line, if it was blank.
            let is_last = first > 0 && first + 5 >= slots && satellites.last() == Some(&satellite);
            if is_last && reader.ends_whole && reader.lines.rest().is_empty() {
                break;
            }
            let line = reader.next_line(start)?;
            // Whether or not its values are kept, a line that opens an epoch shows that some were lost.
            if line.1.get(18) == Some(&b'.') && EpochLine::parse(line.1, true).is_some() {
                return Err(Fault::new(start, "this epoch has fewer lines than it counts, and is left out"));
            }
            if !skip {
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
            return Err(match line.1 {
                [b'>', ..] => Fault::new(start, "this epoch has fewer lines than it counts, and is left out"),
                _ => Fault::new(line, if reader.is_cut() { CUT_SHORT } else { BAD_SATELLITE }),
            });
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
    for ((place, slot), bytes) in slots.zip(fields.chunks(16)) {
        let Some(observable) = slot.observable else { continue };
        let Some(value) = thousandths(field(bytes, 0, 14)) else {
            let unreadable = "an observation is not a number in its columns, so its epoch is left out";
            return Err(Fault::new(line, if reader.is_cut() { CUT_SHORT } else { unreadable }));
        };
        let flags = reader.header.flags(satellite, observable, bytes.get(14).copied().unwrap_or(b' '));
        reader.builder.value(place, observable, value as f64 / slot.divisor, flags);
    }
    Ok(())
}
