//! Lists of known stations and of velocities.

use std::path::Path;

use undula_geodesy::network::{Epoch, Frame, KnownStation};
use undula_geodesy::{Covariance, Crs, Ecef, Ellipsoid, Enu, LocalFrame};

use super::{COVARIANCE, COVARIANCE_NAMES, EPOCH, FRAME, Frames, Numbers, SIGMA_NAMES, SIGMAS, Words, list_file};
use crate::network::{self, NetworkFile};
use crate::table::{BadRows, Column, Columns, Position, ReadOptions, Table};
use crate::{Error, Result};

/// The sigma of a coordinate that has none, at a station whose others have, in metres.
const HELD: f64 = 1e-4;
/// No station moves this many metres in a year, so a larger velocity is in another unit.
const FASTEST: f64 = 0.5;

const LOCAL_SIGMAS: [Column; 3] = [
    Column::length("sigma_east").or(&["sigma e", "sde", "sd east"]),
    Column::length("sigma_north").or(&["sigma n", "sdn", "sd north"]),
    Column::length("sigma_up").or(&["sigma u", "sdu", "sd up"]),
];
const VELOCITY: [Column; 3] = [
    Column::length("vx").or(&["velocity x", "vel x"]),
    Column::length("vy").or(&["velocity y", "vel y"]),
    Column::length("vz").or(&["velocity z", "vel z"]),
];

/// Reads fixed and weighted stations from a list, from SINEX or from DynaML.
///
/// A row with a covariance or a sigma above zero is weighted, and any other is fixed. `crs` gives the ellipsoid of
/// latitudes and longitudes, and the projection of eastings and northings.
pub fn read_known_stations(file: &Path, options: &ReadOptions, crs: Option<&Crs>) -> Result<NetworkFile> {
    let read = match network::format_of(file) {
        Some(_) => network::read(file)?,
        None => read_list(file, Table::open(file, options)?.with_crs(crs), crs)?,
    };
    if read.observations.known.items().is_empty() {
        let help =
            "list ids with x, y, z or with latitude, longitude, ellipsoidal_height; DynaML needs constraints CCC";
        return Err(Error::new(file, "it holds no fixed or weighted station").with_help(help));
    }
    Ok(read)
}

fn read_list(file: &Path, table: Table, crs: Option<&Crs>) -> Result<NetworkFile> {
    let extra = [&COVARIANCE[..], &SIGMAS, &LOCAL_SIGMAS, &VELOCITY, &[FRAME, EPOCH]].concat();
    let list = table.positions(&extra.into_iter().map(Column::optional).collect::<Vec<_>>())?;
    let (columns, ellipsoid) = (&list.columns, crs.map_or(Ellipsoid::GRS80, Crs::ellipsoid));
    let (full, cartesian) = (Numbers::of(columns, COVARIANCE_NAMES), Numbers::of(columns, SIGMA_NAMES));
    let local = Numbers::of(columns, ["sigma_east", "sigma_north", "sigma_up"]);
    let (mut read, mut frames) = (list_file(file, columns), Frames::of(columns));
    let stated_frame = columns.layout.frame.as_deref().map(Frame::new);
    for (row, point) in list.points.iter().enumerate() {
        let position = match point.position {
            Position::Ecef(position) => position,
            Position::Geodetic(position) => ellipsoid.to_ecef(position),
            Position::Projected(map, height) => {
                let place = crs.and_then(|crs| crs.unproject(map)).ok_or_else(|| {
                    let error = columns.error(row, "", "this easting and northing have no place on the Earth");
                    error.with_help("name their projection with --crs")
                })?;
                ellipsoid.to_ecef(place.at(height))
            }
        };
        let weighted = |sigmas: [f64; 3]| {
            if sigmas.iter().any(|&sigma| sigma < 0.0) {
                return Err(columns.error(row, "", "a sigma is negative"));
            }
            Ok(sigmas
                .iter()
                .any(|&sigma| sigma > 0.0)
                .then(|| sigmas.map(|sigma| if sigma > 0.0 { sigma } else { HELD })))
        };
        let [east, north, up] = local.get(row).unwrap_or([f64::NAN; 3]);
        let up = if up.is_nan() { point.sigma_ellipsoidal.unwrap_or(up) } else { up };
        let axes = LocalFrame::at(ellipsoid.to_geodetic(position).place());
        let mut station = KnownStation::fixed(point.id.as_str(), position);
        station.covariance = (full.get(row).filter(|terms| *terms != [0.0; 6]).map(Covariance))
            .or(weighted(cartesian.get(row).unwrap_or_default())?
                .map(|[x, y, z]| Covariance([x * x, 0.0, 0.0, y * y, 0.0, z * z])))
            .or(weighted([east, north, up])?
                .map(|[east, north, up]| Covariance::from_local_sigmas(&axes, Enu { east, north, up })));
        let (frame, epoch) = frames.get(row)?;
        (station.frame, station.epoch) =
            (frame.or_else(|| stated_frame.clone()), epoch.or(columns.layout.epoch.map(Epoch)));
        station.flags = point.flags;
        (station.velocity, station.origin) = (velocity(columns, row)?, read.origin(point.line));
        read.observations.known.push(station);
    }
    Ok(read)
}

fn velocity(columns: &Columns, row: usize) -> Result<Option<Ecef>> {
    match Numbers::of(columns, ["vx", "vy", "vz"]).get(row).map(Ecef::from) {
        Some(velocity) if velocity.norm().is_nan() => Err(columns.error(row, "vx", "one of vx, vy and vz is missing")),
        Some(velocity) if velocity.norm() > FASTEST => {
            let error = columns.error(row, "vx", format!("no station moves {:.1} m in a year", velocity.norm()));
            Err(error.with_help("give velocities in metres a year"))
        }
        velocity => Ok(velocity),
    }
}

/// Reads `id, vx, vy, vz`, in metres a year. They come as approximate stations whose position is zero.
pub fn read_velocities(file: &Path, options: &ReadOptions) -> Result<NetworkFile> {
    let id = Column::text("id").or(&["station", "point", "name", "site"]);
    let columns = Table::open(file, options)?.columns(&[&[id], &VELOCITY[..]].concat(), BadRows::Stop)?;
    let (mut read, ids) = (list_file(file, &columns), Words::of(&columns, "id"));
    for row in 0..columns.len() {
        let mut station = KnownStation::fixed(ids.get(row).unwrap_or_default(), Ecef::default());
        (station.velocity, station.origin) = (velocity(&columns, row)?, read.origin(columns.line(row)));
        read.observations.approximate.push(station);
    }
    Ok(read)
}
