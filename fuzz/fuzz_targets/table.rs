//! Lists saved as text. The length of the input chooses the options.

#![no_main]

use undula_ingest::table::{Angles, Form, HeightKind, ReadOptions, Table};

/// Parquet files and workbooks are parsed by other projects. Their panics are caught, but libFuzzer would stop at each.
const NOT_TEXT: [&[u8]; 4] = [b"PAR1", b"PK\x03\x04", b"\xD0\xCF\x11\xE0", b"\x1F"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if NOT_TEXT.iter().any(|magic| bytes.starts_with(magic)) {
        return;
    }
    let mut options = ReadOptions::default();
    match bytes.len() % 7 {
        0 => options.columns = vec!["id,latitude,longitude,ellipsoidal_height,sea_level_height".into()],
        1 => (options.angles, options.height_kind) = (Some(Angles::Packed), Some(HeightKind::Ellipsoidal)),
        2 => (options.skip_lines, options.header) = (Some(1), Some(bytes.len() % 2 == 0)),
        _ => {}
    }
    let open = || Table::from_bytes("fuzz".as_ref(), bytes, &options);
    let Ok(layout) = open().and_then(Table::describe) else { return };
    std::hint::black_box(layout.to_string());
    match &*layout.content {
        "control" => drop(open().and_then(Table::control)),
        "pairs" | "vectors" => drop(open().and_then(Table::pairs)),
        _ => drop(open().and_then(Table::common_points)),
    }
    let Ok((chunks, parser)) = open().and_then(Table::points) else { return };
    for batch in chunks.map_while(Result::ok).map_while(|chunk| parser.parse(chunk).ok()) {
        assert!(batch.coordinates.iter().flatten().all(|value| value.is_finite()));
        assert!(parser.form() != Form::Geodetic || batch.coordinates[0].iter().all(|latitude| latitude.abs() <= 90.0));
        assert!(batch.flags.is_empty() || batch.flags.len() == batch.coordinates[0].len());
        for (row, id) in batch.ids.iter().enumerate() {
            assert!(id.is_some_and(|id| !id.is_empty()));
            std::hint::black_box(batch.origin.reject(row, "tried"));
        }
    }
});
