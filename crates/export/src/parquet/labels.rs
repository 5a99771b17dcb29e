//! A dictionary-encoded column chunk, from codes that are already known.
//!
//! The general writer would hash every row's text again to find the few distinct values.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// The chunk's bytes and its description. The column must be required, since no levels are written.
pub(super) fn chunk(column: ColumnDescPtr, names: &[String], codes: &[u16]) -> Result<(Bytes, ColumnCloseResult)> {
    let mut dictionary = Vec::new();
    for name in names {
        dictionary.extend_from_slice(&(name.len() as u32).to_le_bytes());
        dictionary.extend_from_slice(name.as_bytes());
    }
    let dictionary = Page::DictionaryPage {
        buf: dictionary.into(),
        num_values: names.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let data = Page::DataPage {
        buf: runs(codes, names.len())?.into(),
        num_values: codes.len() as u32,
        encoding: Encoding::RLE_DICTIONARY,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let mut sink = TrackedWrite::new(Vec::new());
    let mut pages = SerializedPageWriter::new(&mut sink);
    let mut write = |page: Page| {
        let size = page.buffer().len();
        pages.write_page(CompressedPage::new(page, size))
    };
    write(dictionary)?;
    let data_offset = write(data)?.offset;
    let bytes = sink.into_inner()?;
    let metadata = ColumnChunkMetaData::builder(column)
        .set_compression(Compression::UNCOMPRESSED)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_num_values(codes.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(bytes.len() as i64)
        .set_dictionary_page_offset(Some(0))
        .set_data_page_offset(data_offset as i64)
        .build()?;
    let closed = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: codes.len() as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok((bytes.into(), closed))
}

/// The codes' width in bits, then each run as twice its length in LEB128, and its code.
fn runs(codes: &[u16], distinct: usize) -> Result<Vec<u8>> {
    let width = if distinct <= 256 { 1 } else { 2 };
    let mut out = vec![8 * width as u8];
    for run in codes.chunk_by(|a, b| a == b) {
        if usize::from(run[0]) >= distinct {
            return Err(ParquetError::General("a label's code has no name".into()));
        }
        let mut header = run.len() << 1;
        while header >= 0x80 {
            out.push(header as u8 | 0x80);
            header >>= 7;
        }
        out.push(header as u8);
        out.extend_from_slice(&run[0].to_le_bytes()[..width]);
    }
    Ok(out)
}
