//! A TIFF image's values, from its strips or tiles.

use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::ZlibDecoder;
use rayon::prelude::*;
use tiff::decoder::{ChunkType, DecodingResult};
use tiff::tags::Tag;
use undula_geodesy::GridGeometry;

use super::{Tiff, damaged, unsupported};
use crate::grid::content::excerpt;
use crate::grid::text;
use crate::source::limits;
use crate::{Error, Result};

const DEFLATE: [u32; 2] = [8, 32946];
const UNCOMPRESSED_LZW_PACKBITS: [u32; 3] = [1, 5, 32773];
const FLOATS: u32 = 3;
const FLOAT_PREDICTOR: u32 = 3;

/// How one image is stored. A chunk is a strip or a tile.
pub(super) struct Raster<'a> {
    file: &'a Path,
    bytes: &'a [u8],
    image: usize,
    rows: usize,
    columns: usize,
    bands: usize,
    /// Bands that share each chunk: all of them, or one.
    interleaved: usize,
    chunk_rows: usize,
    chunk_columns: usize,
    /// Each chunk as stored. GDAL leaves one empty when it holds no values.
    chunks: Vec<&'a [u8]>,
    /// The most that one chunk unpacks to, if the chunks are deflated.
    inflated_bytes: Option<u64>,
    no_data: f64,
}

impl<'a> Raster<'a> {
    /// Takes what the image will unpack to from `allowance`, before any of it is unpacked.
    pub(super) fn read(
        tiff: &mut Tiff<'a>,
        image: usize,
        geometry: &GridGeometry,
        allowance: &mut u64,
    ) -> Result<Self> {
        let (file, bytes) = (tiff.file, tiff.bytes);
        let sample_bytes = sample_bytes(tiff)?;
        let compression = tiff.first_or(Tag::Compression, 1)?;
        if !(DEFLATE.contains(&compression) || UNCOMPRESSED_LZW_PACKBITS.contains(&compression)) {
            return Err(unsupported(file, format!("its compression ({compression}) is not deflate, LZW or PackBits")));
        }
        let bands = tiff.first_or(Tag::SamplesPerPixel, 1)? as usize;
        let interleaved = if tiff.first_or(Tag::PlanarConfiguration, 1)? == 1 { bands } else { 1 };
        let (chunk_columns, chunk_rows) = tiff.decoder.chunk_dimensions();
        let (offsets, lengths, chunk_rows) = match tiff.decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts, geometry.rows.min(chunk_rows as usize)),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts, chunk_rows as usize),
        };
        let places = tiff.unsigned::<usize>(offsets)?.into_iter().zip(tiff.unsigned::<usize>(lengths)?);
        let chunks: Option<Vec<&[u8]>> = places.map(|(offset, length)| bytes.get(offset..)?.get(..length)).collect();
        let chunks = chunks.ok_or_else(|| damaged(file, "it ends early"))?;

        let chunk_samples = (chunk_rows as u64 * u64::from(chunk_columns)).saturating_mul(interleaved as u64);
        let unpacked = chunk_samples.saturating_mul(chunks.len() as u64).saturating_mul(sample_bytes.max(4));
        *allowance = allowance.checked_sub(unpacked).ok_or_else(|| {
            let cause = format!(
                "it unpacks to more than the limit of {} times its size, or {} GiB",
                limits::EXPANSION,
                limits::DECOMPRESSED_BYTES >> 30
            );
            Error::new(file, cause).with_help("if the file is sound, cut it down with `gdal_translate -projwin`")
        })?;

        let no_data = match tiff.text(Tag::GdalNodata)?.as_deref().map(str::trim) {
            None | Some("") => f64::NAN,
            Some(word) => text::number(word).ok_or_else(|| damaged(file, format!("no-data is {}", excerpt(word))))?,
        };
        Ok(Self {
            file,
            bytes,
            image,
            rows: geometry.rows,
            columns: geometry.columns,
            bands,
            interleaved,
            chunk_rows,
            chunk_columns: chunk_columns as usize,
            chunks,
            inflated_bytes: DEFLATE.contains(&compression).then_some(chunk_samples * sample_bytes),
            no_data,
        })
    }

    /// One band as `stored * scale + offset`, in the image's order.
    pub(super) fn band(&self, band: usize, scale: f64, offset: f64) -> Result<Vec<f32>> {
        if band >= self.bands {
            return Err(damaged(self.file, format!("it describes band {} of {}", band + 1, self.bands)));
        }
        let (across, down) = (self.columns.div_ceil(self.chunk_columns), self.rows.div_ceil(self.chunk_rows));
        let first_chunk = band / self.interleaved * across * down;
        let mut values = vec![0.0; self.rows * self.columns];
        // Each worker needs a decoder of its own, which reads the directory again, so there are only a few.
        let swaths_each = down.div_ceil(2 * rayon::current_num_threads());
        let swath_nodes = self.chunk_rows * self.columns;
        let outcomes: Vec<Result<()>> = (values.par_chunks_mut(swaths_each * swath_nodes).enumerate())
            .map(|(worker, share)| {
                let mut tiff = Tiff::open(self.file, self.bytes)?;
                tiff.ask(|decoder| decoder.seek_to_image(self.image))?;
                for (swath, rows) in (worker * swaths_each..).zip(share.chunks_mut(swath_nodes)) {
                    for tile in 0..across {
                        let target = Target { rows, left: tile * self.chunk_columns, scale, offset };
                        self.unpack(&mut tiff, first_chunk + swath * across + tile, band, target)?;
                    }
                }
                Ok(())
            })
            .collect();
        outcomes.into_iter().collect::<Result<()>>()?;
        Ok(values)
    }

    fn unpack(&self, tiff: &mut Tiff, chunk: usize, band: usize, target: Target) -> Result<()> {
        let stored = self.chunks[chunk];
        if stored.is_empty() {
            self.place(std::iter::repeat(f64::NAN), target);
            return Ok(());
        }
        if let Some(most) = self.inflated_bytes {
            // The decoder stops at the last value that it needs, short of the checksum. Damage would pass for heights.
            let mut stream = ZlibDecoder::new(stored).take(most + 1);
            if !io::copy(&mut stream, &mut io::sink()).is_ok_and(|count| count <= most) {
                return Err(damaged(self.file, "a block of its values fails its checksum"));
            }
        }
        let (first, step, no_data) = (band % self.interleaved, self.interleaved, self.no_data);
        macro_rules! place {
            ($samples:expr, $no_data:expr) => {{
                let samples = $samples.iter().skip(first).step_by(step).map(|&sample| sample as f64);
                self.place(samples.map(|sample| if sample == $no_data { f64::NAN } else { sample }), target)
            }};
        }
        match tiff.ask(|decoder| decoder.read_chunk(chunk as u32))? {
            // The no-data value is text, and need not be a 32-bit number: -88.8888 is not.
            DecodingResult::F32(samples) => place!(samples, f64::from(no_data as f32)),
            DecodingResult::F64(samples) => place!(samples, no_data),
            DecodingResult::I8(samples) => place!(samples, no_data),
            DecodingResult::U8(samples) => place!(samples, no_data),
            DecodingResult::I16(samples) => place!(samples, no_data),
            DecodingResult::U16(samples) => place!(samples, no_data),
            DecodingResult::I32(samples) => place!(samples, no_data),
            DecodingResult::U32(samples) => place!(samples, no_data),
            _ => return Err(unsupported(self.file, "its values are neither integers nor floats of a usual size")),
        }
        Ok(())
    }

    /// Stores a chunk's samples, which come without the padding beyond the image's last column.
    fn place(&self, mut samples: impl Iterator<Item = f64>, Target { rows, left, scale, offset }: Target) {
        for row in rows.chunks_mut(self.columns) {
            for (node, sample) in row[left..].iter_mut().take(self.chunk_columns).zip(&mut samples) {
                *node = (sample * scale + offset) as f32;
            }
        }
    }
}

/// Where a chunk's values go.
struct Target<'a> {
    /// The image's rows that the chunk lies in.
    rows: &'a mut [f32],
    /// The chunk's first column.
    left: usize,
    scale: f64,
    offset: f64,
}

/// The bytes in one value, unless the image is a picture or holds numbers that are not read.
fn sample_bytes(tiff: &mut Tiff) -> Result<u64> {
    if tiff.first_or(Tag::PhotometricInterpretation, 1)? != 1 {
        return Err(Error::new(tiff.file, "it is a picture, not a grid of values")
            .with_help("give the grid itself, and not a rendering of it"));
    }
    let (bits, format) = (tiff.first_or(Tag::BitsPerSample, 1)?, tiff.first_or(Tag::SampleFormat, 1)?);
    match (format, bits) {
        (FLOATS, 32 | 64) => Ok(u64::from(bits / 8)),
        (1 | 2, 8 | 16 | 32) if tiff.first_or(Tag::Predictor, 1)? != FLOAT_PREDICTOR => Ok(u64::from(bits / 8)),
        _ => Err(unsupported(tiff.file, format!("its values have {bits} bits in sample format {format}"))),
    }
}
