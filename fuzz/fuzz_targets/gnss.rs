//! RINEX observations and navigation, compact RINEX, SP3 and ANTEX.

#![no_main]

use undula_ingest::gnss;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(read) = gnss::parse("fuzz".as_ref(), bytes) {
        std::hint::black_box(read.summary().to_string());
    }
});
