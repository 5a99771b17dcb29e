//! Parquet files, workbooks and zip archives.

use std::io::Write;
use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::file::metadata::KeyValue;
use arrow::array::{
    ArrayRef, Float32Array, Float64Array, Int64Array, LargeStringArray, RecordBatch, TimestampMillisecondArray,
};
use arrow::datatypes::{DataType, Int64Type};

use super::*;
use crate::source::tests::gzip;

fn parquet(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    parquet_stating(&[], columns)
}

pub(super) fn parquet_stating(keys: &[(&str, &str)], columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    keys.iter().for_each(|&(key, value)| writer.append_key_value_metadata(KeyValue::new(key.into(), value.to_owned())));
    writer.into_inner().unwrap()
}

#[test]
fn parquet_of_any_types_is_read_and_its_other_columns_keep_theirs() {
    let saved = parquet(vec![
        ("Point", Arc::new(Int64Array::from(vec![7, 8, 9]))),
        ("Lat", Arc::new(LargeStringArray::from(vec!["47°30'N", "47.25", "47,75"]))),
        ("Lon", Arc::new(Float32Array::from(vec![19.5, 19.5, 350.0]))),
        ("h_ell (cm)", Arc::new(Float64Array::from(vec![Some(100.0), None, Some(300.0)]))),
        ("count", Arc::new(Int64Array::from(vec![1, 2, 3]))),
    ]);
    let read = points(gzip(&saved), "");
    assert_eq!(
        (read.ids, read.coordinates),
        (vec!["7".into(), "9".into()], vec![[47.5, 19.5, 1.0], [47.75, -10.0, 3.0]])
    );
    assert_eq!((read.rejected[0].line, &*read.rejected[0].text), (Some(2), "8,47.25,19.5,,2"));
    assert_says(read.layout, &["\"Lon\" is stored in 32 bits"]);

    let (mut chunks, parser) = table(&saved, "").unwrap().points().unwrap();
    assert_eq!(parser.extra_fields()[0].data_type(), &DataType::Int64);
    let batch = parser.parse(chunks.next_chunk().unwrap().unwrap()).unwrap();
    assert_eq!(batch.extra[0].as_primitive::<Int64Type>().values(), &[1, 3]);
    assert_refused(table(&saved[..saved.len() - 20], ""), &["Parquet", "cut short"]);
}

#[test]
fn an_instant_with_a_zone_can_be_read_as_text() {
    let instants = TimestampMillisecondArray::from(vec![1_000_000_000_000]).with_timezone("UTC");
    let read = table(parquet(vec![("start", Arc::new(instants))]), "").unwrap();
    let read = read.columns(&[Column::text("start")], BadRows::Stop).unwrap();
    assert_eq!(read.texts("start").unwrap().get(0), "2001-09-09T01:46:40Z");
}

/// A ZIP file, by sections 4.3.7, 4.3.12 and 4.3.16 of PKWARE's APPNOTE.
fn zip(members: &[(String, String)]) -> Vec<u8> {
    let (mut body, mut directory) = (Vec::new(), Vec::new());
    for (name, content) in members {
        let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(content.as_bytes()).unwrap();
        let (packed, mut crc) = (encoder.finish().unwrap(), flate2::Crc::new());
        crc.update(content.as_bytes());
        let sizes = [crc.sum(), packed.len() as u32, content.len() as u32, name.len() as u32].map(u32::to_le_bytes);
        let fields = [&[20, 0, 0, 0, 8, 0, 0, 0, 33, 0], sizes.as_flattened()].concat();
        let offset = (body.len() as u32).to_le_bytes();
        directory.extend([&b"PK\x01\x02\x14\0"[..], &fields, &[0; 10], &offset, name.as_bytes()].concat());
        body.extend([&b"PK\x03\x04"[..], &fields, name.as_bytes(), &packed].concat());
    }
    let end = [members.len() as u32 * 0x1_0001, directory.len() as u32, body.len() as u32].map(u32::to_le_bytes);
    [&body[..], &directory, b"PK\x05\x06\0\0\0\0", end.as_flattened(), &[0, 0]].concat()
}

/// A workbook with these sheets, each given as its rows in XML.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const KIND: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut members, mut list, mut links) = (Vec::new(), String::new(), String::new());
    for (n, (name, rows)) in sheets.iter().enumerate() {
        list += &format!(r#"<sheet name="{name}" sheetId="{}" r:id="r{n}"/>"#, n + 1);
        links += &format!(r#"<Relationship Id="r{n}" Type="{KIND}/worksheet" Target="worksheets/s{n}.xml"/>"#);
        members
            .push((format!("xl/worksheets/s{n}.xml"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")));
    }
    let root = format!(r#"<Relationship Id="r" Type="{KIND}/officeDocument" Target="xl/workbook.xml"/>"#);
    members.push(("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")));
    members
        .push(("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{KIND}"><sheets>{list}</sheets></workbook>"#)));
    members.push(("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")));
    zip(&members)
}

/// A row from column B on. A cell that starts with an apostrophe is text, as when typed.
fn row(number: u32, cells: &[&str]) -> String {
    let cell = |(column, cell): (char, &&str)| match cell.strip_prefix('\'') {
        Some(text) => format!(r#"<c r="{column}{number}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        None => format!(r#"<c r="{column}{number}"><v>{cell}</v></c>"#),
    };
    format!(r#"<row r="{number}">{}</row>"#, ('B'..).zip(cells).map(cell).collect::<String>())
}

#[test]
fn the_sheet_with_a_list_is_read_with_its_own_row_numbers() {
    let list = [
        row(1, &["'Survey"]),
        row(3, &["'Point", "'Lat", "'Lon", "'Ell. Height"]),
        row(4, &["'0759", "'47°30'45\"", "'19,0625", "158.255"]),
        row(6, &["12", "47.25", "'19,0625", "'?"]),
    ];
    let saved = workbook(&[("Notes", row(1, &["'Read me"])), ("Points", list.concat())]);
    let read = points(&saved, "");
    assert_eq!((read.ids, read.coordinates), (vec!["0759".into()], vec![[47.5125, 19.0625, 158.255]]));
    assert_eq!((read.rejected[0].line, read.layout.choice("sheet"), read.extra[0].len()), (Some(6), Some("Points"), 0));
    assert_refused(table(&saved, "--sheet marks"), &["no sheet \"marks\"", "Notes, Points"]);
}

#[test]
fn a_workbook_is_not_taken_at_its_word() {
    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    assert_refused(table(workbook(&[("A", row(1, &["1"]) + corner)]), ""), &["16384 columns pass the limit"]);
    assert_refused(table(workbook(&[("A", " ".repeat(20 << 20))]), ""), &["100 times its size"]);
}

#[test]
fn the_list_in_a_zip_archive_is_read_and_one_of_several_must_be_named() {
    let list = |id: &str| format!("id,lat,lon,h_ell\n{id},47.5,19.05,158.2\n");
    let archive = |members: &[(&str, String)]| {
        zip(&members.iter().map(|(name, text)| (name.to_string(), text.clone())).collect::<Vec<_>>())
    };
    let from_a_mac =
        archive(&[("job/", String::new()), ("job/a.csv", list("A")), ("__MACOSX/job/._a.csv", "x".into())]);
    assert_eq!(
        (points(&from_a_mac, "").ids, points(gzip(&from_a_mac), "").layout.warnings),
        (vec!["A".into()], vec![])
    );
    let with_notes = points(archive(&[("readme.txt", "Surveyed in May\n".into()), ("a.csv", list("A"))]), "");
    assert_says(with_notes.layout, &["only a.csv in it is read, not readme.txt"]);
    let two = archive(&[("a.csv", list("A")), ("day 2/b.csv", list("B"))]);
    assert_refused(table(&two, ""), &["a.csv, day 2/b.csv", "--sheet"]);
    assert_eq!(points(&two, "--sheet b.csv").ids, ["B"]);
}

#[test]
fn a_damaged_zip_archive_gives_an_error_or_the_right_rows() {
    let whole = zip(&[("a.csv".into(), "id,lat,lon,h_ell\nA,47.5,19.05,158.2\n".into())]);
    for at in 4..whole.len() {
        assert!(table(&whole[..at], "").and_then(stream).is_err());
        let mut damaged = whole.clone();
        damaged[at] ^= 4;
        assert!(table(damaged, "").and_then(stream).iter().all(|read| read.coordinates == [[47.5, 19.05, 158.2]]));
    }
}
