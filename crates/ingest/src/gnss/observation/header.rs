//! Header lines, whether they open the file or follow an event.

use undula_geodesy::gnss::{AntennaType, Column, Kind, Observable, Satellite, Setup, System};
use undula_geodesy::{Ecef, Enu};

use super::label::{self, HEIGHT, SOME_DELTA};
use crate::gnss::fields::{TimeScale, field, integer, is_blank, number, number_or_zero, text};

/// The most codes and phases of one system in a file. It bounds what a small file can make of its gaps.
const OBSERVABLES: usize = 64;

/// One observable in a satellite's record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    name: [u8; 3],
    /// None for what is not kept.
    pub(super) observable: Option<Observable>,
    /// What the thousandths are divided by.
    pub(super) divisor: f64,
}

/// The header as it stands at the line being read.
#[derive(Debug, Default)]
pub(super) struct Header {
    pub(super) version: String,
    pub(super) version_2: bool,
    pub(super) scale: TimeScale,
    pub(super) setup: Setup,
    /// Whether this run of header lines has had a line that is surely the antenna height's.
    has_height_line: bool,
    kept: Vec<System>,
    /// By system.
    slots: Vec<Vec<Slot>>,
    declared: Vec<usize>,
    /// Every observable that is kept, of this header and of those before it.
    seen: Vec<(System, Observable)>,
    /// The system and factor that a continuation line goes on with.
    open_list: Option<(System, f64)>,
    /// Scale factors, each for one observable of a system or for all of them.
    factors: Vec<(System, Option<[u8; 3]>, f64)>,
    /// By GPS number, whether L1 and L2 come from a squaring receiver, and so count half cycles.
    squared: Vec<[bool; 2]>,
}

impl Header {
    pub(super) fn new(kept: &[System]) -> Self {
        let systems = System::ALL.len();
        let (slots, declared, squared) = (vec![Vec::new(); systems], vec![0; systems], vec![[false; 2]; 100]);
        Self { kept: kept.to_vec(), slots, declared, squared, ..Self::default() }
    }

    pub(super) fn slots(&self, system: System) -> &[Slot] {
        &self.slots[system as usize]
    }

    /// The flags of a column, from the character of the loss-of-lock indicator.
    #[inline]
    pub(super) fn flags(&self, satellite: Satellite, observable: Observable, indicator: u8) -> u8 {
        if observable.kind == Kind::Code {
            return 0;
        }
        let flags = if indicator.is_ascii_digit() { indicator & (Column::LOST_LOCK | Column::HALF_CYCLE) } else { 0 };
        // In RINEX 2 the second bit means the opposite of the header's wavelength factor.
        let squared = satellite.system == System::Gps
            && self.squared[usize::from(satellite.number)].get(usize::from(observable.band) - 1) == Some(&true);
        if squared { flags ^ Column::HALF_CYCLE } else { flags }
    }

    pub(super) fn check(&self) -> Result<(), &'static str> {
        if self.version.is_empty() {
            Err("the header has no RINEX VERSION / TYPE line")
        } else if self.slots.iter().all(Vec::is_empty) {
            Err("the header lists no observation types")
        } else if self.slots.iter().map(Vec::len).ne(self.declared.iter().copied()) {
            Err("the header lists fewer observation types than it counts")
        } else {
            Ok(())
        }
    }

    /// Starts on the header lines that follow an event.
    pub(super) fn reopen(&mut self) {
        self.has_height_line = false;
    }

    /// Takes in one line. An error leaves the rest of the file unreadable, and a returned cause only this line.
    pub(super) fn apply(&mut self, line: &[u8]) -> Result<Option<&'static str>, &'static str> {
        let (content, label) = label::split(line);
        match label {
            b"RINEX VERSION / TYPE" => {
                let version = number(field(line, 0, 9)).filter(|version| (1.0..5.0).contains(version));
                self.version_2 = version.ok_or("only RINEX versions up to 4 are known")? < 3.0;
                self.version = text(field(line, 0, 9));
                // A file that was joined to another inherits nothing of its set-up.
                self.setup = Setup::default();
                self.scale = match field(line, 40, 1) {
                    b"R" => TimeScale::Utc,
                    b"C" => TimeScale::BeiDou,
                    _ => TimeScale::Gps,
                };
            }
            b"TIME OF FIRST OBS" => self.scale = TimeScale::named(field(line, 48, 3)).unwrap_or(self.scale),
            b"MARKER NAME" => self.setup.marker = text(content),
            b"REC # / TYPE / VERS" => {
                [self.setup.receiver_serial, self.setup.receiver] = [0, 20].map(|start| text(field(line, start, 20)))
            }
            b"ANT # / TYPE" => {
                let [serial, name] = label::serial_and_type(content).map(text);
                (self.setup.antenna_serial, self.setup.antenna) = (serial, AntennaType::new(&name));
            }
            b"APPROX POSITION XYZ" => {
                self.setup.header_position = triple(content).map(Ecef::from).filter(|position| position.norm() > 6e6);
            }
            HEIGHT => {
                self.has_height_line = true;
                return Ok(self.antenna_height(content));
            }
            // Every header must have the height, so a cut label is the height's unless another line is.
            SOME_DELTA if !self.has_height_line => return Ok(self.antenna_height(content)),
            b"# / TYPES OF OBSERV" => {
                let names = (0..9).map(|index| field(line, 6 + 6 * index, 6));
                System::ALL.iter().try_for_each(|&system| self.list(system, field(line, 0, 6), names.clone()))?;
            }
            b"SYS / # / OBS TYPES" => {
                if line[0] != b' ' {
                    self.open_list = System::from_letter(line[0]).map(|system| (system, 1.0));
                }
                if let Some((system, _)) = self.open_list {
                    self.list(system, field(line, 1, 5), (0..13).map(|index| field(line, 6 + 4 * index, 4)))?;
                }
            }
            b"SYS / SCALE FACTOR" => self.scale_factor(line)?,
            b"WAVELENGTH FACT L1/2" if self.version_2 => self.wavelength_factors(line),
            // Three lengths that have lost their label may have been a new antenna height.
            b"" if !self.has_height_line && eccentricity(content).is_some() => self.setup.has_height = false,
            _ => {}
        }
        Ok(None)
    }

    fn antenna_height(&mut self, content: &[u8]) -> Option<&'static str> {
        let found = eccentricity(content);
        (self.setup.has_height, self.setup.eccentricity) = (found.is_some(), found.unwrap_or_default());
        (found.is_none() && !is_blank(field(content, 0, 14))).then_some("the antenna height is unreadable")
    }

    fn list<'a>(
        &mut self,
        system: System,
        count: &[u8],
        names: impl Iterator<Item = &'a [u8]>,
    ) -> Result<(), &'static str> {
        let index = system as usize;
        if let Some(count) = integer(count) {
            self.declared[index] = count.clamp(0, 999) as usize;
            self.slots[index].clear();
        }
        let wanted = self.declared[index] - self.slots[index].len();
        for name in names.map(<[u8]>::trim_ascii).filter(|name| !name.is_empty()).take(wanted) {
            let name = match *name {
                [kind, band] => [kind, band, b' '],
                [kind, band, mode] => [kind, band, mode],
                _ => return Err("an observation type is unreadable, so no epoch after it is used"),
            };
            let observable = self.observable(system, name).filter(|_| self.kept.contains(&system));
            self.seen.extend(observable.map(|observable| (system, observable)).filter(|new| !self.seen.contains(new)));
            if self.seen.iter().filter(|seen| seen.0 == system).count() > OBSERVABLES {
                return Err("the observation types pass the limit of 64 codes and phases for one satellite");
            }
            self.slots[index].push(Slot { name, observable, divisor: 1000.0 });
        }
        self.rescale();
        Ok(())
    }

    fn observable(&self, system: System, [letter, band, mode]: [u8; 3]) -> Option<Observable> {
        let (kind, mode) = match letter {
            b'L' => (Kind::Phase, mode),
            b'C' | b'P' => (Kind::Code, if mode == b' ' { letter } else { mode }),
            _ => return None,
        };
        let (band, mode) = match band {
            // Before RINEX 3.03, BeiDou's B1I could be band 1.
            b'1' if system == System::BeiDou && (matches!(mode, b'I' | b'Q') || self.version.as_str() < "3.03") => {
                (2, mode)
            }
            b'1'..=b'9' => (band - b'0', mode),
            // RINEX 2.12 has letters for the civil signals.
            b'A' => (1, b'C'),
            b'B' => (1, b'X'),
            b'C' => (2, b'X'),
            _ => return None,
        };
        Some(Observable { kind, band, mode })
    }

    fn scale_factor(&mut self, line: &[u8]) -> Result<(), &'static str> {
        let mut names = field(line, 10, 48).chunks(4).filter_map(|name| name.trim_ascii().try_into().ok()).peekable();
        if line[0] != b' ' {
            let factor = integer(field(line, 1, 5)).filter(|factor| [1, 10, 100, 1000].contains(factor));
            let factor = factor.ok_or("the scale factor is unreadable, so no epoch after it is used")? as f64;
            self.open_list = System::from_letter(line[0]).map(|system| (system, factor));
        }
        if let Some((system, factor)) = self.open_list {
            let all = names.peek().is_none().then_some(None);
            for name in names.map(Some).chain(all) {
                self.factors.retain(|known| (known.0, known.1) != (system, name));
                self.factors.push((system, name, factor));
            }
        }
        if self.factors.len() > 1000 {
            return Err("the header has more scale factors than there are observation types");
        }
        self.rescale();
        Ok(())
    }

    fn rescale(&mut self) {
        for &(system, name, factor) in &self.factors {
            let slots = self.slots[system as usize].iter_mut();
            slots
                .filter(|slot| name.is_none_or(|name| name == slot.name))
                .for_each(|slot| slot.divisor = 1000.0 * factor);
        }
    }

    fn wavelength_factors(&mut self, line: &[u8]) {
        let squared = [0, 6].map(|start| integer(field(line, start, 6)) == Some(2));
        if integer(field(line, 12, 6)).unwrap_or(0) == 0 {
            self.squared.fill(squared);
        }
        for satellite in (0..7).filter_map(|index| Satellite::parse(field(line, 21 + 6 * index, 3))) {
            self.squared[usize::from(satellite.number)] = squared;
        }
    }
}

/// From the marker to the antenna, if the height is stated.
fn eccentricity(content: &[u8]) -> Option<Enu> {
    let [up, east, north] = triple(content).filter(|lengths| lengths.iter().all(|length| length.abs() < 1000.0))?;
    Some(Enu { east, north, up })
}

/// Three F14.4 numbers, or three that a person has retyped out of their columns. Only the first must be there.
fn triple(content: &[u8]) -> Option<[f64; 3]> {
    let words = content.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    match words.map(number).collect::<Option<Vec<f64>>>().as_deref() {
        Some(&[a, b, c]) => Some([a, b, c]),
        Some(&[a]) if !is_blank(field(content, 0, 14)) => Some([a, 0.0, 0.0]),
        _ if content.len() != 60 => None,
        _ => {
            let [b, c] = [14, 28].map(|start| number_or_zero(field(content, start, 14)));
            Some([number(field(content, 0, 14))?, b?, c?])
        }
    }
}
