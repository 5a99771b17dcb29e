//! Files as crews send them.

use std::io::Write;

use flate2::{Compression, Crc, write::GzEncoder};

use crate::lines::lines;
use crate::survey::Survey;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packer = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// One file, stored as it is.
fn zip(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut checksum = Crc::new();
    checksum.update(bytes);
    let words = |words: &[usize]| words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect::<Vec<_>>();
    let facts = [
        &[20, 0, 0, 0, 0, 0, 0, 0, 33, 0][..],
        &words(&[checksum.sum() as usize, bytes.len(), bytes.len(), name.len()]),
    ]
    .concat();
    let file = [b"PK\x03\x04", &facts[..], name.as_bytes(), bytes].concat();
    let directory = [b"PK\x01\x02\x14\0", &facts[..], &[0; 14], name.as_bytes()].concat();
    let end = [&b"PK\x05\x06\0\0\0\0\x01\0\x01\0"[..], &words(&[directory.len(), file.len()]), &[0; 2]].concat();
    [file, directory, end].concat()
}

/// A survey without its rover's file, and that file.
fn without_rover(survey: &Survey) -> Vec<u8> {
    let rover = survey.scratch.text("data/rover.obs").into_bytes();
    survey.remove("rover.obs");
    rover
}

#[test]
fn a_file_gives_the_same_vector_however_it_is_packed() {
    let survey = Survey::pair();
    let (plain, rover) = (survey.line(&[]), without_rover(&survey));
    for (name, bytes) in [
        ("rover.obs.bz2", bzip2(&rover)),
        ("crew.zip", zip("day 61/rover.obs", &rover)),
        ("crew.zip", zip("rover.obs.gz", &gzip(&rover))),
        ("crew.tar", tar(&[("notes.txt", b"rain"), ("._rover.obs", b"?"), ("rover.obs.gz", &gzip(&rover))])),
        ("crew.tar.gz", gzip(&tar(&[("day 61/rover.obs", &rover)]))),
        ("crew.tar.bz2", bzip2(&tar(&[("rover.obs", &rover)]))),
    ] {
        survey.scratch.write(&format!("data/{name}"), bytes);
        assert_eq!(survey.line(&[]), plain, "{name}");
        survey.remove(name);
    }
}

#[test]
fn a_cut_archive_is_set_aside_and_the_whole_files_in_it_are_used() {
    let survey = Survey::pair();
    let (plain, rover) = (survey.line(&[]), without_rover(&survey));
    let (tarred, zipped) = (tar(&[("rover.obs", &rover), ("other.obs", &rover)]), zip("other.obs", &rover));
    survey
        .scratch
        .write("data/crew.tar", &tarred[..tarred.len() * 3 / 4])
        .write("data/crew.zip", &zipped[..zipped.len() / 2]);
    survey.run(&[]).exits(3);
    assert_eq!(survey.scratch.table("out/rejected.parquet").text("file"), ["data/crew.tar", "data/crew.zip"]);
    assert_eq!(lines(&survey.scratch), [plain]);
}

#[test]
fn an_archive_without_gnss_files_is_passed_over_as_one_file() {
    let survey = Survey::pair();
    survey.scratch.write("data/book.xlsx", zip("xl/workbook.xml", b"<workbook/>"));
    survey.run(&[]).exits(0);
    let record = survey.scratch.text("out/run.json");
    assert!(record.contains("passed over: book.xlsx") && !record.contains("workbook.xml"));
}

#[test]
fn bzip2_that_expands_past_the_limit_is_set_aside() {
    let survey = Survey::pair();
    let start = bzip2(survey.scratch.text("data/rover.obs").as_bytes());
    survey.scratch.write("data/large.obs.bz2", [start, bzip2(&vec![b'\n'; 1 << 20]).repeat(200)].concat());
    survey.run(&[]).exits(3).says(&["times its size"]);
}
