//! The motion of rigid tectonic plates.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Ecef;

/// The ITRF2020 plate motion model as PROJ distributes it: turning about x, y and z, in milli-arc-seconds a year.
const PLATES: [(&str, [f64; 3]); 13] = [
    ("AMUR", [-0.131, -0.551, 0.837]),
    ("ANTA", [-0.269, -0.312, 0.678]),
    ("ARAB", [1.129, -0.146, 1.438]),
    ("AUST", [1.487, 1.175, 1.223]),
    ("CARB", [0.207, -1.422, 0.726]),
    ("EURA", [-0.085, -0.519, 0.753]),
    ("INDI", [1.137, 0.013, 1.444]),
    ("NAZC", [-0.327, -1.561, 1.605]),
    ("NOAM", [0.045, -0.666, -0.098]),
    ("NUBI", [0.090, -0.585, 0.717]),
    ("PCFC", [-0.404, 1.021, -2.154]),
    ("SOAM", [-0.261, -0.282, -0.157]),
    ("SOMA", [-0.081, -0.719, 0.864]),
];

/// A plate of the ITRF2020 plate motion model, by its four-letter code.
///
/// The model's origin rate is left out, since it would give every station a vertical motion that is not its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Plate(usize);

/// Text that names no plate.
#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" is not a plate: give one of {codes}", codes = PLATES.map(|(code, _)| code).join(", "))]
pub struct PlateError(String);

impl Plate {
    /// The velocity in ITRF2020 of a station on it, in metres a year.
    pub fn velocity(self, position: Ecef) -> Ecef {
        Ecef::from(PLATES[self.0].1.map(|rate| (rate / 3.6e6).to_radians())).cross(position)
    }
}

impl FromStr for Plate {
    type Err = PlateError;

    fn from_str(text: &str) -> Result<Self, PlateError> {
        let at = PLATES.iter().position(|(code, _)| code.eq_ignore_ascii_case(text.trim()));
        at.map(Self).ok_or_else(|| PlateError(text.to_owned()))
    }
}

impl TryFrom<String> for Plate {
    type Error = PlateError;

    fn try_from(text: String) -> Result<Self, PlateError> {
        text.parse()
    }
}

impl From<Plate> for String {
    fn from(plate: Plate) -> Self {
        PLATES[plate.0].0.to_owned()
    }
}
