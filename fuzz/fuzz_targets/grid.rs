//! Every format of geoid grid.

#![no_main]

use undula_ingest::grid;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(read) = grid::parse("fuzz".as_ref(), bytes) else { return };
    let geometry = read.grid.geometry();
    for place in [geometry.node(0, 0), geometry.node(geometry.rows - 1, geometry.columns - 1)] {
        assert!(read.grid.undulation(place).ok().is_none_or(|undulation| undulation.0.is_finite()));
    }
});
