//! ANTEX 1.4 antenna calibrations.
//!
//! A file holds a thousand antennas and a campaign uses a few, so it is indexed once and each is read on demand.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::memmem;
use undula_geodesy::Enu;
use undula_geodesy::gnss::{
    Antenna, AntennaType, Band, Calendar, GpsTime, PhasePattern, Satellite, SatelliteAntenna, Span,
};
use undula_geodesy::network::Timestamp;

use super::Content;
use super::faults::{Fault, Faults};
use super::fields::{Line, field, integer, label, number, text};
use crate::source::byte_lines;
use crate::{Error, Result};

/// The calibrations of one ANTEX file.
#[derive(Clone, Debug)]
pub struct AntennaFile {
    file: PathBuf,
    bytes: Vec<u8>,
    receivers: BTreeMap<AntennaType, Range<usize>>,
    /// The calibrations of single antennas, each with its serial number.
    numbered: Vec<(AntennaType, String, Range<usize>)>,
    /// The types that have a mean of their own.
    means: BTreeSet<AntennaType>,
    satellites: Vec<(Satellite, Range<usize>)>,
}

pub(super) fn read(bytes: &[u8], faults: &mut Faults) -> Result<(String, Content)> {
    let mut header = byte_lines(bytes).take_while(|line| label(line.1) != b"END OF HEADER");
    let (_, first) = header.next().unwrap_or_default();
    if let Some(line) = header.find(|line| label(line.1) == b"PCV TYPE / REFANT" && line.1[0] == b'R') {
        let relative = Fault::new(line, "these calibrations are relative to another antenna");
        return Err(faults.error(relative).with_help("use absolute ones, such as the IGS's igs20.atx"));
    }
    let (mut receivers, mut satellites) = (BTreeMap::new(), Vec::new());
    let (mut numbered, mut means) = (Vec::new(), BTreeSet::new());
    let (opening, closing) = (memmem::Finder::new("TYPE / SERIAL NO"), memmem::Finder::new("END OF ANTENNA"));
    let mut next = 0;
    while let Some(found) = opening.find(&bytes[next..]).map(|offset| next + offset) {
        next = found + 1;
        let start = found.saturating_sub(60);
        if start == 0 || !matches!(bytes[start - 1], b'\n' | b'\r') {
            continue;
        }
        let Some(length) = closing.find(&bytes[found..]) else {
            let line = (byte_lines(&bytes[..found]).count() as u64, &bytes[start..found]);
            faults.add(Fault::new(line, "the file ends within this antenna, which is left out"));
            break;
        };
        next = found + length;
        let serial = field(&bytes[start..], 20, 20).trim_ascii();
        if let Some(satellite) = Satellite::parse(serial).filter(|_| serial[0].is_ascii_uppercase()) {
            satellites.push((satellite, start..next));
            continue;
        }
        let name = AntennaType::new(&text(field(&bytes[start..], 0, 20)));
        if name.is_blank() {
            continue;
        }
        if serial.is_empty() {
            means.insert(name.clone());
        } else {
            numbered.push((name.clone(), text(serial), start..next));
        }
        // The mean of a type goes before the calibration of one numbered antenna.
        if serial.is_empty() || !receivers.contains_key(&name) {
            receivers.insert(name, start..next);
        }
    }
    let antennas =
        AntennaFile { file: faults.file.to_owned(), bytes: bytes.to_vec(), receivers, numbered, means, satellites };
    Ok((text(field(first, 0, 8)), Content::Antennas(antennas)))
}

impl AntennaFile {
    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.file
    }

    /// The receiver antennas that it calibrates.
    pub fn types(&self) -> impl Iterator<Item = &AntennaType> {
        self.receivers.keys()
    }

    /// The calibration of exactly this model and radome, if the file has one: the mean of the type, or else that of
    /// the first single antenna.
    pub fn receiver(&self, antenna: &AntennaType) -> Result<Option<Antenna>> {
        self.calibration(self.receivers.get(antenna))
    }

    /// Whether it has the mean of this type, and not only single antennas.
    pub fn has_mean(&self, antenna: &AntennaType) -> bool {
        self.means.contains(antenna)
    }

    /// The calibration of the one antenna with this serial number. EUREF's files give only the last five characters.
    pub fn individual(&self, antenna: &AntennaType, serial: &str) -> Result<Option<Antenna>> {
        let serial = serial.trim().to_uppercase();
        let find = |fits: &dyn Fn(&str) -> bool| {
            self.numbered.iter().find(|(own, number, _)| own == antenna && fits(&number.to_uppercase()))
        };
        let digits = serial.trim_start_matches('0');
        let whole = find(&|number| !digits.is_empty() && number.trim_start_matches('0') == digits);
        let found = whole.or_else(|| find(&|number| number.len() == 5 && serial.ends_with(number)));
        self.calibration(found.map(|(.., place)| place))
    }

    fn calibration(&self, place: Option<&Range<usize>>) -> Result<Option<Antenna>> {
        let found = place.map(|place| self.antenna(place)).transpose()?;
        Ok(found.map(|(antenna, _)| antenna).filter(|antenna| !antenna.patterns.is_empty()))
    }

    /// The antennas of all satellites, past and present.
    pub fn satellites(&self) -> Result<Vec<SatelliteAntenna>> {
        let read = |(satellite, place): &(Satellite, Range<usize>)| {
            self.antenna(place).map(|(antenna, valid)| SatelliteAntenna { satellite: *satellite, valid, antenna })
        };
        self.satellites.iter().map(read).collect()
    }

    fn antenna(&self, place: &Range<usize>) -> Result<(Antenna, Span)> {
        parse_antenna(&self.bytes[place.clone()]).map_err(|(line, _)| {
            let before = byte_lines(&self.bytes[..place.start]).count() as u64;
            Error::new(&self.file, "this antenna's calibration is unreadable").at_line(before + line)
        })
    }
}

/// The error is the line at fault.
fn parse_antenna(bytes: &[u8]) -> Result<(Antenna, Span), Line<'_>> {
    let mut valid = Span { start: GpsTime::from_utc(Timestamp(0)), end: GpsTime::from_utc(Timestamp(7_000_000_000)) };
    let (mut antenna, mut zeniths) = (Antenna::default(), None);
    let mut lines = byte_lines(bytes);
    while let Some(line) = lines.next() {
        match label(line.1) {
            b"VALID FROM" => valid.start = validity(line.1).ok_or(line)?,
            b"VALID UNTIL" => valid.end = validity(line.1).ok_or(line)?,
            b"ZEN1 / ZEN2 / DZEN" => zeniths = three_numbers(&line.1[2..], 6).filter(|axis| axis[2] > 0.0),
            b"START OF FREQUENCY" => {
                let code = Satellite::parse(field(line.1, 3, 3));
                let band = code.and_then(|code| Band::from_number(code.system, code.number));
                let Some(band) = band.filter(|&band| antenna.patterns.iter().all(|known| known.band != band)) else {
                    continue;
                };
                let block = lines.by_ref().take_while(|line| label(line.1) != b"END OF FREQUENCY");
                antenna.patterns.push(parse_pattern(band, zeniths.ok_or(line)?, line, block)?);
            }
            _ => {}
        }
    }
    Ok((antenna, valid))
}

fn parse_pattern<'a>(
    band: Band,
    [first, last, step]: [f64; 3],
    start: Line<'a>,
    mut block: impl Iterator<Item = Line<'a>>,
) -> Result<PhasePattern, Line<'a>> {
    let line = block.next().ok_or(start)?;
    let [north, east, up] = three_numbers(line.1, 10).ok_or(line)?.map(|millimetres| millimetres / 1000.0);
    let count = ((last - first) / step).round().min(1000.0) as usize + 1;
    let row = |line: Line<'a>| {
        let values = (1..=count).map(|place| Some(number(field(line.1, 8 * place, 8))? / 1000.0));
        values.collect::<Option<Vec<f64>>>().ok_or(line)
    };
    let mut variations = block.map(row).collect::<Result<Vec<_>, _>>()?;
    // The first row is the mean over all azimuths.
    if variations.len() > 1 {
        variations.remove(0);
    }
    Ok(PhasePattern { band, offset: Enu { east, north, up }, zenith_axis: [first, step], variations })
}

fn three_numbers(line: &[u8], width: usize) -> Option<[f64; 3]> {
    let [a, b, c] = [0, 1, 2].map(|place| number(field(line, place * width, width)));
    Some([a?, b?, c?])
}

fn validity(line: &[u8]) -> Option<GpsTime> {
    let [year, month, day, hour, minute] = [0, 1, 2, 3, 4].map(|place| integer(field(line, 6 * place, 6)));
    let second = number(field(line, 30, 13))?;
    // The first GPS satellites flew before GPS time began.
    let year = year?.max(1980);
    GpsTime::from_calendar(Calendar { year, month: month?, day: day?, hour: hour?, minute: minute?, second })
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    const FILE: &str = "     1.4            M                                       ANTEX VERSION / SYST
                                                            END OF HEADER
                                                            START OF ANTENNA
MADE_UP         DOME                                        TYPE / SERIAL NO
     0.0  90.0  45.0                                        ZEN1 / ZEN2 / DZEN
   G01                                                      START OF FREQUENCY
      1.00      2.00     90.00                              NORTH / EAST / UP
   NOAZI    0.00   -8.00    4.00
   G01                                                      END OF FREQUENCY
                                                            END OF ANTENNA
";

    fn receiver(text: &str, name: &str) -> Result<Option<Antenna>> {
        let Content::Antennas(file) = parse("atx".as_ref(), text.as_bytes())?.content else { panic!() };
        file.receiver(&AntennaType::new(name))
    }

    #[test]
    fn offsets_are_north_first_and_in_millimetres() {
        let antenna = receiver(FILE, "MADE_UP DOME").unwrap().unwrap();
        let pattern = antenna.pattern(Band::L1).unwrap();
        assert_eq!(pattern.offset, Enu { east: 0.002, north: 0.001, up: 0.09 });
        assert_eq!(pattern.variation(22.5, 100.0), -0.004);
        assert_eq!(receiver(FILE, "MADE_UP"), Ok(None));
    }

    #[test]
    fn a_serial_number_finds_its_own_antenna_whole_or_by_its_last_five_characters() {
        let (header, block) = FILE.split_at(FILE.find("HEADER\n").unwrap() + 7);
        let own = |serial: &str, up| block.replace("DOME      ", &format!("DOME{serial:6}")).replace("90.00", up);
        let text = [header, &own("111111", "91.00"), &own("20429", "92.00")].concat();
        let Content::Antennas(file) = parse("atx".as_ref(), text.as_bytes()).unwrap().content else { panic!() };
        let name = AntennaType::new("MADE_UP DOME");
        let up = |serial| file.individual(&name, serial).unwrap().map(|one| one.patterns[0].offset.up);
        assert_eq!(["0111111", "10020429", "11111", ""].map(up), [Some(0.091), Some(0.092), None, None]);
        assert!(!file.has_mean(&name));
    }

    #[test]
    fn a_damaged_calibration_names_its_line() {
        assert_eq!(receiver(&FILE.replace("-8.00", "-8.x0"), "MADE_UP DOME").unwrap_err().line(), Some(8));
    }
}
