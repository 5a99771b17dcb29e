//! The ANTEX files. Once their scans are cached, they are read only if some line is not.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use undula_baseline::Calibration;
use undula_baseline::occupation::Equipment;
use undula_export::finding::Code;
use undula_geodesy::gnss::{Antenna, AntennaType, SatelliteAntenna};
use undula_ingest::gnss::{self, AntennaFile, Content, Format, GnssFile};

use super::input_file::{InputFile, Said};
use super::source::Source;
use crate::digest::Key;
use crate::error::Result;
use crate::run::Context;
use crate::settings::file_name;

/// How well an end's antenna was known, and from which of the files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Calibrated {
    /// By its serial number.
    Itself(usize),
    ByType(usize),
    WithoutRadome(usize),
    /// Its measurements are already free of its offsets.
    Null,
    No,
}

/// Those that were named, and then those that were found.
#[derive(Default)]
pub(super) struct Antennas {
    files: Vec<(InputFile, OnceLock<undula_ingest::Result<AntennaFile>>)>,
    types: BTreeSet<AntennaType>,
    satellites: OnceLock<undula_ingest::Result<Vec<SatelliteAntenna>>>,
}

impl Antennas {
    /// A damaged file stops the run if it was named or is the only one, and else is reported.
    pub(super) fn gather(context: &Context, named: &[PathBuf], found: Vec<InputFile>, said: &mut Said) -> Result<Self> {
        let mut files = Vec::new();
        for path in named {
            if gnss::sniff(&Source::Disk.head(path, gnss::TELLING_BYTES)?) != Some(Format::Antex) {
                return Err(not_antex(path).into());
            }
            files.push(InputFile::new(path.clone(), context.input(path)?, Source::Disk));
        }
        files.extend(found);
        let (mut antennas, mut seen, is_alone) = (Self::default(), BTreeSet::new(), files.len() == 1);
        for (index, file) in files.into_iter().enumerate().filter(|(_, file)| seen.insert(file.digest)) {
            let (scan, content) = file.scan(context);
            let fault = file.faults(&scan).next();
            match fault {
                // The antennas past the damage would silently count as unknown.
                Some(fault) if is_alone || index < named.len() => {
                    let error = undula_ingest::Error::new(&file.path, &fault.reason);
                    return Err(fault.line.into_iter().fold(error, |error, line| error.at_line(line)).into());
                }
                // A file that only lies beside the named ones was not asked for.
                Some(fault) if !named.is_empty() => {
                    said.findings.push(file.finding(Code::InputDoubt, &format!("it is not used: {}", fault.reason)));
                    continue;
                }
                Some(_) => said.rejected.extend(file.faults(&scan)),
                None => {}
            }
            if !scan.antennas.is_empty() || file.faults(&scan).next().is_none() {
                let read = content.map_or_else(OnceLock::new, |content| calibrations(&file.path, content).into());
                antennas.types.extend(scan.antennas);
                antennas.files.push((file, read));
            }
        }
        Ok(antennas)
    }

    /// Stands for the content of all, in their order.
    pub(super) fn key(&self) -> Key {
        Key::new("antennas").with(&self.files.iter().map(|(file, _)| file.digest).collect::<Vec<_>>())
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.files.iter().map(|(file, _)| file_name(&file.path)).collect()
    }

    /// Whether the phase centre of this type is known, with its radome or without.
    pub(super) fn has(&self, antenna: &AntennaType) -> bool {
        antenna.is_null() || self.types.contains(antenna) || self.types.contains(&antenna.without_radome())
    }

    fn contents(&self) -> impl Iterator<Item = undula_ingest::Result<&AntennaFile>> {
        let read = |file: &InputFile| calibrations(&file.path, file.read()?);
        self.files.iter().map(move |(file, content)| content.get_or_init(|| read(file)).as_ref().map_err(Clone::clone))
    }

    pub(super) fn satellites(&self) -> Result<&[SatelliteAntenna]> {
        let read =
            || Ok(self.contents().map(|file| file?.satellites()).collect::<undula_ingest::Result<Vec<_>>>()?.concat());
        Ok(self.satellites.get_or_init(read).as_ref().map_err(Clone::clone)?)
    }

    /// The antenna's own calibration, else its type's mean, else another antenna's of its type, else its model's.
    pub(super) fn calibration(
        &self,
        Equipment { antenna, serial, .. }: &Equipment,
    ) -> Result<(Calibration, Calibrated)> {
        if antenna.is_null() {
            return Ok((Calibration::Exact(Antenna::default()), Calibrated::Null));
        }
        let first = |look_up: &dyn Fn(&AntennaFile) -> undula_ingest::Result<Option<Antenna>>| {
            let found = |(index, file): (usize, undula_ingest::Result<_>)| {
                file.and_then(look_up).map(|one| one.map(|one| (one, index)))
            };
            self.contents().enumerate().map(found).find_map(undula_ingest::Result::transpose).transpose()
        };
        let of_type = |antenna: &AntennaType| match first(&|file| {
            if file.has_mean(antenna) { file.receiver(antenna) } else { Ok(None) }
        })? {
            None => first(&|file| file.receiver(antenna)),
            mean => Ok(mean),
        };
        Ok(if let Some((own, file)) = first(&|file| file.individual(antenna, serial))? {
            (Calibration::Exact(own), Calibrated::Itself(file))
        } else if let Some((mean, file)) = of_type(antenna)? {
            (Calibration::Exact(mean), Calibrated::ByType(file))
        } else if let Some((bare, file)) = of_type(&antenna.without_radome())? {
            (Calibration::WithoutRadome(bare), Calibrated::WithoutRadome(file))
        } else {
            (Calibration::Unknown, Calibrated::No)
        })
    }
}

fn calibrations(path: &Path, file: GnssFile) -> undula_ingest::Result<AntennaFile> {
    match file.content {
        Content::Antennas(antennas) => Ok(antennas),
        _ => Err(not_antex(path)),
    }
}

fn not_antex(path: &Path) -> undula_ingest::Error {
    undula_ingest::Error::new(path, "it is not an ANTEX file").with_help("use one such as the IGS's igs20.atx")
}
