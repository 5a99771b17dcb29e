//! Units, as headers and cells spell them.

use super::number::{self, Style};
use crate::table::LengthUnit;

/// A unit that a file names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    /// Its symbol, and its length in metres.
    Length(&'static str, f64),
    /// Feet, with no word of which.
    Feet,
    Degrees,
    Minutes,
    Seconds,
    /// Degrees, minutes and seconds, with no word of how they are written.
    Sexagesimal,
    /// DD.MMSS.
    Packed,
    /// Its symbol, and its size in degrees.
    Angle(&'static str, f64),
}

impl Unit {
    pub(crate) const METRE: Self = Self::Length("m", 1.0);

    /// From a word in lower case.
    pub(crate) fn from_word(word: &str) -> Option<Self> {
        Some(match word {
            "m" | "m2" | "metre" | "metres" | "meter" | "meters" | "metros" | "metry" => Self::METRE,
            "mm" | "mm2" | "millimetres" | "millimeters" => Self::Length("mm", 0.001),
            "cm" | "cm2" | "centimetres" | "centimeters" => Self::Length("cm", 0.01),
            "dm" => Self::Length("dm", 0.1),
            "km" | "kilometres" | "kilometers" => Self::Length("km", 1000.0),
            "yd" | "yards" => Self::Length("yd", 0.9144),
            "inch" | "inches" => Self::Length("in", 0.0254),
            "ft" | "ft2" | "feet" | "foot" | "pies" | "pieds" => Self::Feet,
            "ift" | "intft" => LengthUnit::Foot.into(),
            "usft" | "usft2" | "ftus" | "sft" | "usfeet" => LengthUnit::UsSurveyFoot.into(),
            "°" | "d" | "dd" | "deg" | "degs" | "degree" | "degrees" | "fok" | "degres" | "grados" | "stopnie" => {
                Self::Degrees
            }
            "dms" => Self::Sexagesimal,
            "'" | "min" | "mins" | "minute" | "minutes" | "perc" | "minuten" | "minutos" | "minuty" => Self::Minutes,
            "\"" | "s" | "ss" | "sec" | "secs" | "second" | "seconds" | "mp" => Self::Seconds,
            "sek" | "sekunden" | "secondes" | "seg" | "segundos" | "sekundy" | "masodperc" => Self::Seconds,
            "packed" | "mmss" | "mmsss" | "mmssss" | "mmsssss" | "mmssssss" => Self::Packed,
            "rad" | "radians" => Self::Angle("rad", 180.0 / std::f64::consts::PI),
            "gon" | "gons" | "grades" => Self::Angle("gon", 0.9),
            _ => return None,
        })
    }
}

impl From<LengthUnit> for Unit {
    fn from(unit: LengthUnit) -> Self {
        let symbol = match unit {
            LengthUnit::Metre => "m",
            LengthUnit::Foot => "ft",
            LengthUnit::UsSurveyFoot => "us-ft",
        };
        Self::Length(symbol, unit.metres())
    }
}

/// The number and the unit of a length such as `114.3 m`.
pub(crate) fn split_off(cell: &str) -> Option<(&str, Unit)> {
    let number = cell.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = Unit::from_word(&cell[number.len()..].to_ascii_lowercase())?;
    let number = number.trim_end();
    (matches!(unit, Unit::Length(..) | Unit::Feet) && number::parse(number, Style::LENIENT).is_ok())
        .then_some((number, unit))
}
