//! The control list as marks: rows with their own positions, and rows joined by id to adjusted stations.

use std::path::Path;

use undula_geodesy::Crs;
use undula_geoid::{Mark, Role};
use undula_ingest::Error as InputError;
use undula_ingest::table::{self, ControlMark, Observation};

use crate::adjust::Station;
use crate::error::Result;
use crate::join;
use crate::locate::{Locator, geodetic};
use crate::run::Stage;
use crate::settings::{FrameSettings, Reading};
use crate::words::some_of;

/// A mark and a station of one id that are further apart than this, in metres, are worth a warning.
const SAME_PLACE: f64 = 0.1;

#[derive(Default)]
pub(crate) struct Marks {
    pub(crate) marks: Vec<Mark>,
    /// Of each mark, in the control list.
    pub(super) lines: Vec<u64>,
}

pub(super) struct Control<'a> {
    pub(super) path: &'a Path,
    pub(super) frame: &'a FrameSettings,
    pub(super) local_crs: Option<&'a Crs>,
    pub(super) reading: &'a Reading,
}

impl Control<'_> {
    pub(super) fn read(&self, stage: &mut Stage, stations: &[Station]) -> Result<Marks> {
        let table = self.reading.open(self.path, self.frame.crs.as_ref())?;
        let control = table.with_local_crs(self.local_crs).control()?;
        stage.was_read(self.path, &control.layout);
        let joined = stations_of(&control.marks, stations)?;
        let (mut marks, mut elsewhere) = (Marks::default(), Vec::new());
        for (row, station) in control.marks.into_iter().zip(joined) {
            let (line, is_off) = (row.line, row.role == Some(table::Role::Off));
            let fault = |cause: String| InputError::new(self.path, cause).at_line(line);
            match self.mark(&row, station).map_err(fault)? {
                Some(mark) => {
                    if station.is_some_and(|station| self.distance(&mark, station) > SAME_PLACE) {
                        elsewhere.push(row.id);
                    }
                    marks.marks.push(mark);
                    marks.lines.push(line);
                }
                None if stations.is_empty() => {
                    let help =
                        "add latitude, longitude and ellipsoidal_height, or run a campaign with vectors or RINEX";
                    return Err(fault(format!("mark {} has no position", row.id)).with_help(help).into());
                }
                None if is_off => {}
                None => {
                    let error = fault(format!("mark {} is not among the adjusted stations", row.id));
                    stage.reject([error.with_help("give it the role \"off\" until it is observed").reject(row.id)]);
                }
            }
        }
        if !elsewhere.is_empty() {
            stage.warn(format!(
                "{}: these marks stand over {SAME_PLACE} m from the adjusted stations of the same id, and their own \
                 positions were used: {}",
                self.path.display(),
                some_of(&elsewhere)
            ));
        }
        Ok(marks)
    }

    /// None for a row that has only a height, and no station.
    fn mark(&self, row: &ControlMark, station: Option<&Station>) -> Result<Option<Mark>, String> {
        let locator = Locator::new(self.frame);
        let mut sigma_ellipsoidal = row.sigma_ellipsoidal;
        let (site, undulation) = match (row.observation, station) {
            (Observation::Levelled { position, sea_level_height }, _) => {
                let site = locator.site(position)?;
                (site, site.height.ok_or("the mark has no ellipsoidal height")? - sea_level_height)
            }
            (Observation::Undulation { place: table::Place::Geographic(place), undulation }, _) => {
                (place.into(), undulation)
            }
            (Observation::Undulation { place: table::Place::Projected(map), undulation }, _) => {
                (locator.on_map(map, None)?, undulation)
            }
            (Observation::HeightOnly(sea_level_height), Some(station)) => {
                sigma_ellipsoidal = Some(station.sigma_up);
                (station.position.into(), station.position.height - sea_level_height)
            }
            (Observation::HeightOnly(_), None) => return Ok(None),
        };
        let mut mark = Mark::new(&row.id, site, undulation);
        (mark.sigma_ellipsoidal, mark.sigma_sea_level, mark.local) =
            (sigma_ellipsoidal, row.sigma_sea_level, row.local);
        mark.role = row.role.map(|role| match role {
            table::Role::Fit => Role::Fit,
            table::Role::Check => Role::Check,
            table::Role::Off => Role::Off,
        });
        Ok(Some(mark))
    }

    fn distance(&self, mark: &Mark, station: &Station) -> f64 {
        let ellipsoid = self.frame.ellipsoid();
        geodetic(mark.site).map_or(0.0, |own| (ellipsoid.to_ecef(own) - ellipsoid.to_ecef(station.position)).norm())
    }
}

/// By the exact id; failing that in any letter case, since RINEX names come in both.
fn stations_of<'a>(rows: &[ControlMark], stations: &'a [Station]) -> Result<Vec<Option<&'a Station>>> {
    if stations.is_empty() {
        return Ok(vec![None; rows.len()]);
    }
    let marks: Vec<&str> = rows.iter().map(|row| &*row.id).collect();
    let ids: Vec<&str> = stations.iter().map(|station| &*station.id).collect();
    let mut joined: Vec<_> = join::by_id(&marks, &ids)?.into_iter().map(|index| index.map(|i| &stations[i])).collect();
    if joined.iter().any(Option::is_none) {
        let mut by_capitals = std::collections::HashMap::new();
        for station in stations {
            by_capitals.entry(station.id.to_uppercase()).and_modify(|only| *only = None).or_insert(Some(station));
        }
        for (station, id) in joined.iter_mut().zip(marks).filter(|(station, _)| station.is_none()) {
            *station = by_capitals.get(&id.to_uppercase()).copied().flatten();
        }
    }
    Ok(joined)
}
