//! Where a GeoTIFF's nodes stand: its GeoKeys, and its tie point or matrix.

use tiff::tags::Tag;
use undula_geodesy::GridGeometry;

use super::{Decoder, Tiff};
use crate::grid::content::{count_nodes, not_geographic, reverse_rows};
use crate::{Error, Result};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CRS: u16 = 2048;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const PROJECTED_CRS: u16 = 3072;

const GEOGRAPHIC: u16 = 2;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
const GREENWICH: u16 = 8901;
const DEGREES: [u16; 2] = [9102, 9122];

pub(super) struct Georeference {
    pub(super) geometry: GridGeometry,
    pub(super) crs_code: Option<u32>,
    rows_run_south: bool,
    columns_run_west: bool,
}

impl Georeference {
    pub(super) fn read(tiff: &mut Tiff, warnings: &mut Vec<String>) -> Result<Self> {
        let directory: Vec<u16> = tiff.unsigned(Tag::GeoKeyDirectoryTag)?;
        // After a header of the same size, each key is its number, where its value is (0: here), a count and the value.
        let keys = directory.as_chunks::<4>().0.iter().skip(1);
        let key = |number: u16| keys.clone().find(|key| key[0] == number && key[1] == 0).map(|key| key[3]);
        let code = |number: u16| key(number).filter(|code| (1..USER_DEFINED).contains(code));
        if code(MODEL_TYPE).is_some_and(|model| model != GEOGRAPHIC) || code(PROJECTED_CRS).is_some() {
            return Err(not_geographic(tiff.file));
        }
        if code(ANGULAR_UNIT).is_some_and(|unit| !DEGREES.contains(&unit))
            || code(PRIME_MERIDIAN).is_some_and(|meridian| meridian != GREENWICH)
        {
            return Err(Error::new(tiff.file, "its longitudes are not degrees from Greenwich")
                .with_help("resample it with `gdalwarp -r bilinear -t_srs`"));
        }
        if key(RASTER_TYPE).is_none() {
            warnings.push("it does not say whether its tie point is a node or, as taken, the corner of a cell".into());
        }

        let (columns, rows) = tiff.ask(Decoder::dimensions)?;
        let first_node = if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.0 } else { 0.5 };
        let [longitude, latitude] = axes(tiff)?;
        let least = |Axis { origin, step }, nodes: u32| {
            origin + step * if step < 0.0 { first_node + f64::from(nodes) - 1.0 } else { first_node }
        };
        let geometry = GridGeometry {
            south: least(latitude, rows),
            west: least(longitude, columns),
            latitude_step: latitude.step.abs(),
            longitude_step: longitude.step.abs(),
            rows: rows as usize,
            columns: columns as usize,
        };
        count_nodes(tiff.file, &geometry)?;
        Ok(Self {
            geometry,
            crs_code: code(GEOGRAPHIC_CRS).map(u32::from),
            rows_run_south: latitude.step < 0.0,
            columns_run_west: longitude.step < 0.0,
        })
    }

    /// Reorders a band from the image's order.
    pub(super) fn put_south_west_first(&self, values: &mut [f32]) {
        if self.rows_run_south {
            reverse_rows(values, self.geometry.columns);
        }
        if self.columns_run_west {
            values.chunks_mut(self.geometry.columns).for_each(<[f32]>::reverse);
        }
    }
}

/// Degrees at raster coordinate zero, and from one pixel to the next.
#[derive(Clone, Copy)]
struct Axis {
    origin: f64,
    step: f64,
}

/// Along the rows and down the columns. As in PROJ, and unlike in GDAL, a negative scale means rows that run north.
fn axes(tiff: &mut Tiff) -> Result<[Axis; 2]> {
    let matrix = tiff.doubles(Tag::ModelTransformationTag)?;
    let (scale, tie) = (tiff.doubles(Tag::ModelPixelScaleTag)?, tiff.doubles(Tag::ModelTiepointTag)?);
    match (&matrix[..], &scale[..], &tie[..]) {
        (&[east, 0.0, _, x, 0.0, north, _, y, ..], ..) => {
            Ok([Axis { origin: x, step: east }, Axis { origin: y, step: north }])
        }
        ([], &[east, south, ..], &[column, row, _, x, y, _]) => {
            Ok([Axis { origin: x - column * east, step: east }, Axis { origin: y + row * south, step: -south }])
        }
        ([], [], []) => Err(Error::new(tiff.file, "it is a plain TIFF, which does not say where it lies")
            .with_help("a world file beside it is not read: put the place in the file with `gdal_translate`")),
        _ => Err(Error::new(tiff.file, "its rows and columns do not follow parallels and meridians")
            .with_help("resample it with `gdalwarp -r bilinear`")),
    }
}
