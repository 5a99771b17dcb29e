//! Gzip, Unix compress, encodings and line ends.

#![no_main]

use undula_ingest::source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(unpacked) = source::unpack("fuzz".as_ref(), bytes) else { return };
    let Ok(text) = source::text("fuzz".as_ref(), &unpacked.bytes) else { return };
    assert!(source::lines(&text).all(|(_, line)| !line.contains(['\r', '\n'])));
});
