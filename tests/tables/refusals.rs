//! Files past a limit are refused, and cheaply.

use std::io::Write;

use undula_ingest::source::limits;
use undula_test_support::{Scratch, binary};

const HEADER: &str = "id,latitude,longitude,ellipsoidal_height,sea_level_height\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Runs `undula` on `content`, which is the file `bad`, where the system lets it have no more than 200 MB of data.
#[track_caller]
fn assert_refused(command: &str, content: &[u8], phrases: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("bad", content);
    let script = format!("ulimit -d 200000; RAYON_NUM_THREADS=2 exec \"$0\" {command}");
    scratch.program("sh", &["-c", &script, &binary().to_string_lossy()], "").exits(1).says(phrases);
}

#[test]
#[cfg(unix)]
fn a_line_without_an_end_is_refused() {
    let endless = [HEADER.as_bytes(), &vec![b'7'; 20 << 20]].concat();
    assert_refused("fit bad --out out", &endless, &["line 2", "limit of 1 MiB"]);
}

#[test]
#[cfg(unix)]
fn too_many_columns_are_refused() {
    assert_refused("fit bad --out out", "x,".repeat(400_000).as_bytes(), &["400000 columns pass the limit"]);
}

#[test]
#[cfg(unix)]
fn a_compressed_bomb_is_refused_whatever_it_claims_to_be() {
    let rinex = format!("{:<60}RINEX VERSION / TYPE\n", "     3.04           OBSERVATION DATA    M");
    for (command, start, filling) in [
        ("fit bad --out out", HEADER, "\n"),
        ("fit bad --out out", HEADER, "A,47,19,100,60\n"),
        ("inspect bad", HEADER, "A,47,19,100,60\n"),
        ("inspect bad", &rinex, "\n"),
        ("run bad", "", "\n"),
    ] {
        let bomb = gzip(filling.repeat((1 << 20) / filling.len()).as_bytes()).repeat(4_000);
        assert_refused(command, &[gzip(start.as_bytes()), bomb].concat(), &["100 times its size"]);
    }
}

#[test]
#[cfg(unix)]
fn a_grid_is_not_allocated_on_its_headers_word() {
    let label = |nodes: u32| format!("0 {0} 0 {0} 0.001 0.001\n1 2 3\n", f64::from(nodes - 1) / 1e3);
    const { assert!(30_001 * 30_001 > limits::GRID_NODES) };
    assert_refused("inspect bad", label(30_001).as_bytes(), &["limit"]);
    assert_refused("inspect bad", label(20_001).as_bytes(), &["bad"]);
}
