//! RINEX observation files, plain and compact.

mod builder;
mod compact;
mod epoch;
mod header;
mod label;
mod plain;
#[cfg(test)]
mod tests;

use undula_geodesy::gnss::System;

use super::Content;
use super::faults::{Fault, Faults};
use super::fields::{Line, ends_whole};
use crate::source::{ByteLines, byte_lines};
use crate::{Error, Result};
use builder::Builder;
use epoch::{EpochLine, Flag};
use header::Header;

const CUT_SHORT: &str = "the file ends within this epoch, which is left out";
const BAD_SATELLITE: &str = "a satellite's name is unreadable, so its values at this epoch are left out";

/// What the plain and the compact reader share.
struct Reader<'a> {
    lines: ByteLines<'a>,
    /// Whether the last line has its line end.
    ends_whole: bool,
    header: Header,
    builder: Builder<'a>,
}

pub(super) fn read(text: &[u8], compact: bool, systems: &[System], faults: &mut Faults) -> Result<(String, Content)> {
    let mut lines = byte_lines(text);
    let mut header = Header::new(systems);
    loop {
        let Some(line) = lines.next() else {
            return Err(Error::new(faults.file, "the file ends before END OF HEADER").with_help("fetch it again"));
        };
        if label::split(line.1).1 == label::END {
            header.check().map_err(|cause| faults.error(Fault::new(line, cause)))?;
            break;
        }
        let damage = header.apply(line.1).map_err(|cause| faults.error(Fault::new(line, cause)))?;
        damage.into_iter().for_each(|cause| faults.add(Fault::new(line, cause)));
    }
    let mut reader = Reader { lines, ends_whole: ends_whole(text), header, builder: Builder::default() };
    if compact {
        compact::read(&mut reader, faults)
    } else {
        plain::read(&mut reader, faults)
    }
    Ok((reader.header.version, Content::Observations(reader.builder.finish())))
}

impl<'a> Reader<'a> {
    /// The next line of the record that began at `start`.
    fn next_line(&mut self, start: Line<'a>) -> Result<Line<'a>, Fault<'a>> {
        self.lines.next().ok_or(Fault::new(start, CUT_SHORT))
    }

    /// Whether the line just read is the file's last and may have lost its end.
    fn is_cut(&self) -> bool {
        !self.ends_whole && self.lines.rest().is_empty()
    }

    /// Takes in an event and the header lines that follow it.
    fn event(&mut self, start: Line<'a>, epoch: &EpochLine, faults: &mut Faults) -> Result<(), Fault<'a>> {
        match epoch.flag {
            Flag::StartsMoving => self.builder.moving = true,
            Flag::NewSite => self.builder.new_site(),
            _ => {}
        }
        self.header.reopen();
        for _ in 0..epoch.count {
            let line = self.next_line(start)?;
            self.header_line(line, faults)?;
        }
        self.builder.header_changed();
        Ok(())
    }

    /// Takes in the whole header of a second file that was joined to the first.
    fn joined_header(&mut self, start: Line<'a>, faults: &mut Faults) -> Result<(), Fault<'a>> {
        self.builder.header_changed();
        self.header.reopen();
        let mut line = start;
        while label::split(line.1).1 != label::END {
            self.header_line(line, faults)?;
            line = self.next_line(start)?;
        }
        Ok(())
    }

    fn header_line(&mut self, line: Line<'a>, faults: &mut Faults) -> Result<(), Fault<'a>> {
        let damage = self.header.apply(line.1).map_err(|cause| {
            // What follows would be read under wrong types.
            self.lines = byte_lines(&[]);
            Fault::new(line, cause)
        })?;
        damage.into_iter().for_each(|cause| faults.add(Fault::new(line, cause)));
        Ok(())
    }
}
