//! The ANTEX file, which is read only if some line is not in the cache.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use undula_baseline::Calibration;
use undula_geodesy::gnss::{AntennaType, SatelliteAntenna};
use undula_ingest::gnss::{self, AntennaFile, Content, Format};
use undula_ingest::source;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::run::Context;

#[derive(Default)]
pub(super) struct Antennas {
    path: Option<PathBuf>,
    pub(super) digest: Option<Digest>,
    read: OnceLock<undula_ingest::Result<(AntennaFile, Vec<SatelliteAntenna>)>>,
}

impl Antennas {
    /// The file that was `named`, or else the only one `found` among the data.
    pub(super) fn choose(context: &Context, named: Option<&Path>, found: &[PathBuf]) -> Result<Self> {
        let path = match (named, found) {
            (Some(path), _) => path,
            (None, [path]) => path,
            (None, []) => return Ok(Self::default()),
            (None, [first, second, ..]) => {
                let cause = format!("{} and {} both hold antenna calibrations", first.display(), second.display());
                return Err(Error::new(cause).with_help("choose one with --antex"));
            }
        };
        if gnss::sniff(&source::head(path, 256)?) != Some(Format::Antex) {
            return Err(not_antex(path).into());
        }
        Ok(Self { path: Some(path.to_owned()), digest: Some(context.input(path)?), read: OnceLock::new() })
    }

    pub(super) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn content(&self) -> Result<Option<&(AntennaFile, Vec<SatelliteAntenna>)>> {
        let read = |path: &Path| {
            let file = gnss::read(path)?;
            match (file.content, file.rejected.first()) {
                // The antennas past the damage would silently count as unknown.
                (_, Some(fault)) => Err(undula_ingest::Error::new(path, &fault.reason).with_help("fetch it again")),
                (Content::Antennas(antennas), None) => antennas.satellites().map(|satellites| (antennas, satellites)),
                _ => Err(not_antex(path)),
            }
        };
        let content = self.path().map(|path| self.read.get_or_init(|| read(path)).as_ref());
        content.transpose().map_err(|error| error.clone().into())
    }

    pub(super) fn satellites(&self) -> Result<&[SatelliteAntenna]> {
        Ok(self.content()?.map_or(&[], |(_, satellites)| satellites))
    }

    pub(super) fn calibration(&self, antenna: &AntennaType) -> Result<Calibration> {
        let Some((file, _)) = self.content()? else { return Ok(Calibration::Unknown) };
        Ok(match file.receiver(antenna)? {
            Some(exact) => Calibration::Exact(exact),
            None => file.receiver(&antenna.without_radome())?.map_or(Calibration::Unknown, Calibration::WithoutRadome),
        })
    }
}

fn not_antex(path: &Path) -> undula_ingest::Error {
    undula_ingest::Error::new(path, "it is not an ANTEX file").with_help("use one such as the IGS's igs20.atx")
}
