//! The line that opens each epoch or event.

use undula_geodesy::gnss::GpsTime;

use crate::gnss::fields::{date, field, integer, is_blank};

/// What kind of record follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flag {
    /// Flags 0 and 1, with the time tag on the file's own scale.
    Observations(GpsTime),
    StartsMoving,
    NewSite,
    /// Flags 4 and 5: header lines, or none.
    Note,
    /// Flag 6: slips that were already repaired, laid out as observations.
    Slips,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct EpochLine {
    pub(super) flag: Flag,
    /// Of satellites, or of header lines.
    pub(super) count: usize,
}

impl EpochLine {
    pub(super) fn parse(line: &[u8], version_2: bool) -> Option<Self> {
        let (line, year_width) = if version_2 { (line, 3) } else { (line.strip_prefix(b">")?, 5) };
        let (stamp, rest) = line.split_at_checked(year_width + 23)?;
        let [b' ', b' ', flag, count @ ..] = field(rest, 0, 6) else { return None };
        let time = date(stamp, year_width, 11);
        let flag = match flag {
            b'0' | b'1' | b' ' => Flag::Observations(time?),
            // An event need not have a date.
            _ if time.is_none() && !is_blank(stamp) => return None,
            b'2' => Flag::StartsMoving,
            b'3' => Flag::NewSite,
            b'4' | b'5' => Flag::Note,
            b'6' => Flag::Slips,
            _ => return None,
        };
        let is_event = !matches!(flag, Flag::Observations(_));
        let count = if is_event && is_blank(count) { 0 } else { usize::try_from(integer(count)?).ok()? };
        Some(Self { flag, count })
    }
}
