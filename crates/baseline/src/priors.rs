//! What a line can be told beforehand.

use serde::{Deserialize, Serialize};
use undula_geodesy::gnss::{Band, OceanLoading, Satellite};

/// What is known of a line from outside its own files.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Priors {
    /// Sets of phase offsets that its receivers have shown on other lines, each with its odds against there being none.
    pub offsets: Vec<(Vec<PhaseOffset>, f64)>,
    /// On how many other lines each of its receivers has been fixed without an offset.
    pub clean_lines: usize,
    /// The ocean's loading at `from` and at `to`. One end's alone would do more harm than none.
    pub loading: Option<[OceanLoading; 2]>,
}

/// By how much one satellite's phase on one band is apart from the others', `to` minus `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseOffset {
    /// The satellite.
    pub satellite: Satellite,
    /// The band.
    pub band: Band,
    /// In quarters of a cycle: -1, 1 or 2.
    pub quarters: i8,
}

impl PhaseOffset {
    /// None for whole cycles.
    pub(crate) fn new(satellite: Satellite, band: Band, quarters: i64) -> Option<Self> {
        let quarters = ((quarters + 1).rem_euclid(4) - 1) as i8;
        (quarters != 0).then_some(Self { satellite, band, quarters })
    }

    /// The same offset on the line that runs the other way.
    #[must_use]
    pub fn reversed(self) -> Self {
        Self { quarters: if self.quarters == 2 { 2 } else { -self.quarters }, ..self }
    }
}
