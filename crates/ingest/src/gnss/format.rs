//! Telling the GNSS formats apart by their first lines.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::fields::{field, label};
use crate::source::byte_lines;

/// A kind of GNSS file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// RINEX observations.
    RinexObservation,
    /// RINEX observations in Hatanaka's compact form.
    CompactRinex,
    /// RINEX broadcast orbits.
    RinexNavigation,
    /// Precise orbits.
    Sp3,
    /// Antenna calibrations.
    Antex,
    /// Ocean loading.
    Blq,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RinexObservation => "RINEX observations",
            Self::CompactRinex => "compact (Hatanaka) RINEX observations",
            Self::RinexNavigation => "RINEX navigation",
            Self::Sp3 => "SP3 orbits",
            Self::Antex => "ANTEX antenna calibrations",
            Self::Blq => "BLQ ocean loading",
        })
    }
}

/// The most bytes that [`sniff`] looks at.
pub const TELLING_BYTES: usize = 1024;

/// The format of a file that starts with these decompressed bytes. A few hundred are enough.
pub fn sniff(head: &[u8]) -> Option<Format> {
    let head = without_padding(&head[..head.len().min(TELLING_BYTES)]);
    let (_, line) = byte_lines(head).next()?;
    match (label(line), line) {
        (b"RINEX VERSION / TYPE", _) => match field(line, 20, 1).to_ascii_uppercase()[..] {
            [b'O'] => Some(Format::RinexObservation),
            [b'N' | b'G' | b'H' | b'L' | b'E' | b'J'] => Some(Format::RinexNavigation),
            _ => None,
        },
        ([b'C', b'R', b'I', b'N', b'E', b'X', b' ', b'V', ..], _) => Some(Format::CompactRinex),
        (b"ANTEX VERSION / SYST", _) => Some(Format::Antex),
        (_, [b'#', b'a'..=b'd', b'P' | b'V' | b' ', b'1' | b'2', b'0'..=b'9', ..]) => Some(Format::Sp3),
        _ => super::blq::is_blq(head).then_some(Format::Blq),
    }
}

/// Without a byte-order mark before the text, or the fill that old transfers put after it.
pub(super) fn without_padding(bytes: &[u8]) -> &[u8] {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    &bytes[..bytes.iter().rposition(|byte| !matches!(byte, 0 | 0x1A)).map_or(0, |last| last + 1)]
}
