//! GNSS files: RINEX 2 to 4 observations and navigation, Hatanaka's compact RINEX, SP3 orbits, ANTEX and BLQ.
//!
//! A damaged file gives its sound records, and lists the rest with their line numbers.
//!
//! ```
//! use undula_ingest::gnss::{self, Content};
//!
//! let text = "     3.04           OBSERVATION DATA    G                   RINEX VERSION / TYPE
//! G    1 C1C                                                  SYS / # / OBS TYPES
//!                                                             END OF HEADER
//! > 2024 01 28 17 52  4.0000000  0  1
//! G04  21515882.156
//! ";
//! let file = gnss::parse("site.rnx".as_ref(), text.as_bytes())?;
//! let Content::Observations(recording) = file.content else { panic!() };
//! assert_eq!(recording.tracks[0].columns[0].values, [21_515_882.156]);
//! # Ok::<(), undula_ingest::Error>(())
//! ```

mod antex;
mod blq;
mod faults;
mod fields;
mod format;
mod navigation;
mod observation;
mod sp3;
mod summary;

use std::path::Path;

use undula_geodesy::gnss::{
    Ephemeris, GlonassEphemeris, GpsTime, OceanLoading, OrbitSample, Recording, Satellite, System,
};

pub use antex::AntennaFile;
pub use format::{Format, TELLING_BYTES, sniff};
pub use summary::{Gap, OccupationSummary, Summary};

use crate::source::{self, Salvaged};
use crate::{Error, Rejected, Result};
use faults::Faults;

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// Codes and phases. Doppler and signal strength are not kept.
    Observations(Recording),
    /// Broadcast orbits.
    Navigation {
        /// Those of the modelled systems.
        ephemerides: Vec<Ephemeris>,
        /// Each other record, with its date: other systems', and the modernised messages. See [`GnssFile::glonass`].
        passed_over: Vec<(Satellite, Option<GpsTime>)>,
    },
    /// Tabulated orbits.
    PreciseOrbits {
        /// In the file's order.
        samples: Vec<OrbitSample>,
        /// The reference frame, as the header spells it.
        frame: String,
    },
    /// Antenna calibrations.
    Antennas(AntennaFile),
    /// The sites of a BLQ file.
    OceanLoading(Vec<OceanLoading>),
}

/// A file that has been read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GnssFile {
    /// What kind it is.
    pub format: Format,
    /// The format's version, as the file states it.
    pub version: String,
    /// Its sound records.
    pub content: Content,
    /// Those of a navigation file's sound records that are healthy GLONASS satellites'.
    pub glonass: Vec<GlonassEphemeris>,
    /// Its damaged ones.
    pub rejected: Vec<Rejected>,
}

/// Reads a file of any of the formats, compressed or not.
pub fn read(file: &Path) -> Result<GnssFile> {
    read_systems(file, System::ALL)
}

/// As [`read`], but faster: the satellites of other systems get tracks with no columns.
pub fn read_systems(file: &Path, systems: &[System]) -> Result<GnssFile> {
    decode(file, source::salvage(file)?, systems)
}

/// As [`read`], for a file that is already in memory. `file` only names it in messages.
pub fn parse(file: &Path, bytes: &[u8]) -> Result<GnssFile> {
    decode(file, source::unpack(file, bytes)?, System::ALL)
}

/// As [`read_systems`], for content that has been unpacked. `file` only names it in messages.
pub fn decode(file: &Path, Salvaged { bytes, fault }: Salvaged, systems: &[System]) -> Result<GnssFile> {
    let text = format::without_padding(&bytes);
    let Some(format) = sniff(text) else {
        let unknown = Error::new(file, "it is not a RINEX observation or navigation file, nor SP3, ANTEX or BLQ");
        return Err(fault.unwrap_or(unknown.with_help("convert a receiver's own format to RINEX first")));
    };
    source::check_line_lengths(file, text)?;
    let (mut faults, mut glonass) = (Faults::new(file), Vec::new());
    let (version, content) = match format {
        Format::RinexObservation => observation::read(text, false, systems, &mut faults)?,
        Format::CompactRinex => observation::read(text, true, systems, &mut faults)?,
        Format::RinexNavigation => navigation::read(text, &mut glonass, &mut faults)?,
        Format::Sp3 => sp3::read(text, &mut faults)?,
        Format::Antex => antex::read(text, &mut faults)?,
        Format::Blq => blq::read(text, &mut faults),
    };
    let mut rejected = faults.finish();
    rejected.extend(fault.map(|fault| fault.at_line(source::byte_lines(text).count() as u64).reject("")));
    Ok(GnssFile { format, version, content, glonass, rejected })
}
