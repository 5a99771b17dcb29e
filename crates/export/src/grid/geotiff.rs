//! PROJ's geodetic TIFF grid: 32-bit floats in tiles, deflated after the floating-point predictor.
//!
//! The tags are written here because the `tiff` crate's encoder has neither tiles nor that predictor.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use undula_geodesy::{Ellipsoid, Grid, GridGeometry};

use super::{GridMetadata, geometry_to_write, one_line};

const HEADER_BYTES: usize = 8;
const USER_DEFINED: u16 = 32767;
const GEO_DOUBLES: u16 = 34736;
const GEO_TEXT: u16 = 34737;

/// Writes the grid as a GeoTIFF for PROJ and GDAL. Any sigmas go in a second band, which PROJ ignores.
pub fn write_geotiff(mut out: impl Write, grid: &Grid, metadata: &GridMetadata) -> io::Result<()> {
    let geometry = geometry_to_write(grid)?;
    let bands: Vec<&[f32]> = [Some(grid.node_undulations()), grid.node_sigmas()].into_iter().flatten().collect();
    let tiling = Tiling::of(&geometry);
    let tiles: Vec<Vec<u8>> = (0..bands.len() * tiling.count())
        .into_par_iter()
        .map(|tile| tiling.compress(bands[tile / tiling.count()], tile % tiling.count()))
        .collect::<io::Result<_>>()?;

    // The directory comes first, so that a reader over HTTP finds it in one request. Its length does not depend
    // on the offsets that it holds.
    let sizes: Vec<usize> = tiles.iter().map(Vec::len).collect();
    let directory_with = |first_tile: usize| {
        let mut tags = raster_tags(&tiling, bands.len(), first_tile, &sizes);
        tags.extend(geodetic_tags(&geometry, bands.len(), metadata));
        directory(tags)
    };
    let first_tile = HEADER_BYTES + directory_with(0).len();
    if u32::try_from(first_tile + sizes.iter().sum::<usize>()).is_err() {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "the grid passes the 4 GiB that a TIFF can hold"));
    }
    out.write_all(b"II\x2A\0\x08\0\0\0")?;
    out.write_all(&directory_with(first_tile))?;
    tiles.iter().try_for_each(|tile| out.write_all(tile))?;
    out.flush()
}

/// How the nodes are cut into tiles, which run in rows from the north-west.
struct Tiling {
    rows: usize,
    columns: usize,
    tile_rows: usize,
    tile_columns: usize,
}

impl Tiling {
    fn of(&GridGeometry { rows, columns, .. }: &GridGeometry) -> Self {
        let side = |nodes: usize| nodes.next_multiple_of(16).min(256);
        Self { rows, columns, tile_rows: side(rows), tile_columns: side(columns) }
    }

    fn across(&self) -> usize {
        self.columns.div_ceil(self.tile_columns)
    }

    fn count(&self) -> usize {
        self.across() * self.rows.div_ceil(self.tile_rows)
    }

    fn compress(&self, band: &[f32], tile: usize) -> io::Result<Vec<u8>> {
        let (top, left) = (tile / self.across() * self.tile_rows, tile % self.across() * self.tile_columns);
        let mut bytes = vec![0_u8; 4 * self.tile_rows * self.tile_columns];
        for (line, row) in bytes.chunks_mut(4 * self.tile_columns).zip(band.rchunks(self.columns).skip(top)) {
            // The predictor gathers each float's first bytes, then the second ones, and so on, and stores differences.
            for (column, node) in row[left..].iter().take(self.tile_columns).enumerate() {
                for (rank, byte) in node.to_be_bytes().into_iter().enumerate() {
                    line[rank * self.tile_columns + column] = byte;
                }
            }
            let mut before = 0;
            line.iter_mut().for_each(|byte| (*byte, before) = (byte.wrapping_sub(before), *byte));
        }
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
        encoder.write_all(&bytes)?;
        encoder.finish()
    }
}

/// A tag's values.
enum Field {
    Text(String),
    Shorts(Vec<u16>),
    Longs(Vec<usize>),
    Doubles(Vec<f64>),
}

impl Field {
    /// TIFF's code for the type, the bytes in one value, and the values.
    fn encode(self) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Text(text) => (2, 1, text.bytes().chain([0]).collect()),
            Self::Shorts(values) => (3, 2, values.into_iter().flat_map(u16::to_le_bytes).collect()),
            Self::Longs(values) => (4, 4, values.into_iter().flat_map(|value| (value as u32).to_le_bytes()).collect()),
            Self::Doubles(values) => (12, 8, values.into_iter().flat_map(f64::to_le_bytes).collect()),
        }
    }
}

/// The image file directory that follows the header, with the values that are too long to stand in it.
fn directory(mut tags: Vec<(u16, Field)>) -> Vec<u8> {
    tags.sort_by_key(|(tag, _)| *tag);
    let first_value = HEADER_BYTES + 2 + 12 * tags.len() + 4;
    let mut entries = (tags.len() as u16).to_le_bytes().to_vec();
    let mut values = Vec::new();
    for (tag, field) in tags {
        let (kind, size, mut bytes) = field.encode();
        entries.extend([tag, kind].into_iter().flat_map(u16::to_le_bytes));
        entries.extend(((bytes.len() / size) as u32).to_le_bytes());
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        if bytes.len() == 4 {
            entries.extend(bytes);
        } else {
            entries.extend(((first_value + values.len()) as u32).to_le_bytes());
            values.extend(bytes);
        }
    }
    let no_next_directory = vec![0; 4];
    [entries, no_next_directory, values].concat()
}

fn raster_tags(tiling: &Tiling, bands: usize, first_tile: usize, sizes: &[usize]) -> Vec<(u16, Field)> {
    let offsets = sizes.iter().scan(first_tile, |next, size| Some(std::mem::replace(next, *next + size)));
    let mut tags = vec![
        (256, Field::Longs(vec![tiling.columns])),      // ImageWidth
        (257, Field::Longs(vec![tiling.rows])),         // ImageLength
        (258, Field::Shorts(vec![32; bands])),          // BitsPerSample
        (259, Field::Shorts(vec![8])),                  // Compression: deflate
        (262, Field::Shorts(vec![1])),                  // PhotometricInterpretation: plain values
        (277, Field::Shorts(vec![bands as u16])),       // SamplesPerPixel
        (284, Field::Shorts(vec![2])),                  // PlanarConfiguration: band after band
        (317, Field::Shorts(vec![3])),                  // Predictor: floating point
        (322, Field::Longs(vec![tiling.tile_columns])), // TileWidth
        (323, Field::Longs(vec![tiling.tile_rows])),    // TileLength
        (324, Field::Longs(offsets.collect())),         // TileOffsets
        (325, Field::Longs(sizes.to_vec())),            // TileByteCounts
        (339, Field::Shorts(vec![3; bands])),           // SampleFormat: floating point
    ];
    if bands > 1 {
        tags.push((338, Field::Shorts(vec![0; bands - 1]))); // ExtraSamples: no colour
    }
    tags
}

fn geodetic_tags(geometry: &GridGeometry, bands: usize, metadata: &GridMetadata) -> Vec<(u16, Field)> {
    let mut tags = vec![
        (305, Field::Text(concat!("Undula ", env!("CARGO_PKG_VERSION")).into())), // Software
        (33550, Field::Doubles(vec![geometry.longitude_step, geometry.latitude_step, 0.0])), // ModelPixelScale
        (33922, Field::Doubles(vec![0.0, 0.0, 0.0, geometry.west, geometry.north(), 0.0])), // ModelTiepoint
        (42112, Field::Text(gdal_metadata(bands, metadata))),
        (42113, Field::Text("nan".into())), // GDAL's no-data value
    ];
    if !one_line(&metadata.name).is_empty() {
        tags.push((270, Field::Text(one_line(&metadata.name)))); // ImageDescription
    }

    // A GeoKey is its number, the tag that holds its value (0: none), a count, and the value or its index.
    let key = |key: u16, value: u16| [key, 0, 1, value];
    let short = |code: Option<u32>| code.and_then(|code| u16::try_from(code).ok()).filter(|&code| code < USER_DEFINED);
    let (geographic, pixel_is_point) = (key(1024, 2), key(1025, 2));
    let mut keys = vec![geographic, pixel_is_point];
    if let Some(code) = short(metadata.crs_code) {
        keys.push(key(2048, code));
        keys.extend(short(metadata.crs_3d_code).map(|code| key(4096, code)));
    } else {
        let ellipsoid = metadata.ellipsoid.unwrap_or(Ellipsoid::GRS80);
        let frame = one_line(metadata.frame.as_deref().unwrap_or("unknown"));
        let citation: String = frame.chars().filter(|&letter| letter != '|').take(200).chain(['|']).collect();
        let (degrees, axis, flattening) = (key(2054, 9102), [2057, GEO_DOUBLES, 1, 0], [2059, GEO_DOUBLES, 1, 1]);
        keys.extend([key(2048, USER_DEFINED), [2049, GEO_TEXT, citation.len() as u16, 0], key(2050, USER_DEFINED)]);
        keys.extend([degrees, key(2056, USER_DEFINED), axis, flattening]);
        tags.push((GEO_DOUBLES, Field::Doubles(vec![ellipsoid.semi_major_axis(), ellipsoid.inverse_flattening()])));
        tags.push((GEO_TEXT, Field::Text(citation)));
    }
    keys.insert(0, [1, 1, 1, keys.len() as u16]); // GeoTIFF 1.1
    tags.push((34735, Field::Shorts(keys.concat()))); // GeoKeyDirectory
    tags
}

fn gdal_metadata(bands: usize, metadata: &GridMetadata) -> String {
    let items = [
        ("TYPE", Some("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL".into())),
        ("target_crs_epsg_code", metadata.vertical_crs_code.map(|code| code.to_string())),
        ("height_datum", metadata.height_datum.clone()),
        ("tide_system", metadata.tide_system.clone()),
        ("surface", metadata.quasigeoid.map(|quasi| if quasi { "quasigeoid" } else { "geoid" }.into())),
    ];
    let mut xml = String::from("<GDALMetadata>\n");
    for (name, text) in items.into_iter().filter_map(|(name, text)| Some((name, text?))) {
        let text = one_line(&text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        xml += &format!("  <Item name=\"{name}\">{text}</Item>\n");
    }
    for (band, name) in ["geoid_undulation", "geoid_undulation_sigma"].into_iter().take(bands).enumerate() {
        xml += &format!("  <Item name=\"UNITTYPE\" sample=\"{band}\" role=\"unittype\">metre</Item>\n");
        xml += &format!("  <Item name=\"DESCRIPTION\" sample=\"{band}\" role=\"description\">{name}</Item>\n");
    }
    xml + "</GDALMetadata>"
}
