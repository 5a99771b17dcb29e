//! One wanted value: which cells it comes from, how they are read, and what it may be.

use std::path::Path;

use undula_geodesy::wrap_longitude;

use crate::Error;
use crate::table::cell::angle::{self, Axis};
use crate::table::cell::doubts::Notation;
use crate::table::cell::number::{self, Style, Unreadable};
use crate::table::cell::unit::{self, Unit};
use crate::table::cell::{is_missing, quoted};

pub(crate) const MISSING: &str = "the value is missing";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field {
    /// Undula's name.
    pub(crate) name: String,
    /// The file's name.
    pub(crate) label: String,
    /// Several for an angle in parts, and none for the line number.
    pub(crate) columns: Vec<usize>,
    pub(crate) reading: Reading,
    pub(crate) range: Range,
    pub(crate) required: bool,
    /// Whether its column is only looked at: it passes through as well, and a cell that is not understood is no fault.
    pub(crate) consulted: bool,
    /// The unit in the file, for the layout.
    pub(crate) unit: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Text,
    /// Text, or whatever type Parquet gave it.
    Kept,
    LineNumber,
    /// Text that gives flags.
    Doubts(Notation),
    /// `metre` and `foot` are the scales for a cell that names its own unit, where it may.
    Number {
        style: Style,
        scale: f64,
        metre: Option<f64>,
        foot: Option<f64>,
    },
    Angle {
        style: Style,
        scale: f64,
        axis: Option<Axis>,
        packed: bool,
    },
}

/// The values that are possible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Range {
    Any,
    Latitude,
    Longitude,
    /// Easting or northing.
    Plane,
    Height,
    Undulation,
    Sigma,
}

impl Range {
    fn bounds(self) -> (f64, f64) {
        match self {
            Self::Any => (f64::MIN, f64::MAX),
            Self::Latitude => (-90.0, 90.0),
            Self::Longitude => (-360.0, 360.0),
            Self::Plane => (-1e9, 1e9),
            Self::Height => (-12e3, 100e3),
            Self::Undulation => (-2e3, 2e3),
            Self::Sigma => (0.0, 10e3),
        }
    }
}

impl Field {
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self.reading, Reading::Number { .. } | Reading::Angle { .. })
    }

    /// Whether it is a number that makes its row bad if it cannot be read.
    pub(crate) fn is_needed_number(&self) -> bool {
        self.is_numeric() && !self.consulted
    }

    /// The factor for a cell that is one plain number, if that is all it takes.
    pub(crate) fn plain_scale(&self) -> Option<f64> {
        match self.reading {
            Reading::Number { scale, .. } => Some(scale),
            Reading::Angle { scale, packed: false, .. } if self.columns.len() == 1 => Some(scale),
            _ => None,
        }
    }

    /// The value in a row whose cells `cell` gives, or NaN if there is none.
    #[inline]
    pub(crate) fn number<'a>(&self, file: &Path, cell: impl Fn(usize) -> &'a str) -> Result<f64, Error> {
        let &[column] = &self.columns[..] else {
            let parts: Vec<&str> = self.columns.iter().map(|&column| cell(column)).collect();
            return if parts.iter().any(|part| is_missing(part)) {
                Ok(f64::NAN)
            } else {
                let fault =
                    |what| Error::new(file, format!("{} {what}", quoted(&parts.join(" ")))).in_column(&self.label);
                self.unusual(file, &angle::joined(&parts).map_err(fault)?)
            };
        };
        if let Reading::Number { style, scale, .. } | Reading::Angle { style, scale, packed: false, .. } = self.reading
            && let Ok(value) = number::parse(cell(column), style)
        {
            return Ok(value * scale);
        }
        self.unusual(file, cell(column))
    }

    fn unusual(&self, file: &Path, cell: &str) -> Result<f64, Error> {
        let fault = |what: &str| Error::new(file, format!("{} {what}", quoted(cell))).in_column(&self.label);
        match self.reading {
            _ if is_missing(cell) => Ok(f64::NAN),
            Reading::Angle { axis, packed, scale, .. } => {
                // A hemisphere letter overrules a header that counts westwards.
                let lettered = cell.contains(['N', 'S', 'E', 'W']);
                angle::parse(cell, axis, packed)
                    .map(|value| if lettered { value } else { value * scale })
                    .map_err(fault)
            }
            Reading::Number { style, scale, metre, foot } => {
                let (digits, scale) = match unit::split_off(cell) {
                    Some((digits, Unit::Length(_, metres))) => (digits, metre.map(|metre| metre * metres)),
                    Some((digits, _)) => (digits, foot),
                    None => (cell, Some(scale)),
                };
                match (number::parse(digits, style), scale) {
                    (Ok(value), Some(scale)) => Ok(value * scale),
                    (Ok(_), None) => Err(fault("is not in the unit of its column")),
                    (Err(Unreadable::NotANumber), _) => Err(fault("is not a number")),
                    (Err(Unreadable::TwoReadings), _) => Err(two_readings(file, &self.label, cell)),
                }
            }
            _ => Err(fault("is not a number")),
        }
    }

    #[inline]
    pub(crate) fn is_no_data(&self, value: f64) -> bool {
        let written = || value / self.plain_scale().unwrap_or(1.0);
        match self.range {
            _ if value >= 0.0 => false,
            Range::Sigma => number::is_no_data(written()) || number::is_few_nines(written()),
            Range::Height | Range::Undulation => number::is_no_data(written()),
            _ => !self.required && number::is_no_data(written()),
        }
    }

    #[inline]
    pub(crate) fn admits(&self, value: f64) -> bool {
        let (low, high) = self.range.bounds();
        ((low..=high).contains(&value) && !self.is_no_data(value)) || (value.is_nan() && !self.required)
    }

    /// Why a value is not admitted.
    pub(crate) fn refuse(&self, file: &Path, value: f64) -> Error {
        let (low, high) = self.range.bounds();
        let shown = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
        let fault = |cause: String| Error::new(file, cause).in_column(&self.label);
        match self.range {
            _ if value.is_nan() => fault(MISSING.into()),
            _ if self.is_no_data(value) => fault(format!("{shown} stands for a missing value")),
            Range::Latitude if value.abs() <= 360.0 => {
                fault(format!("{shown} is not a latitude")).with_help("latitude and longitude may be swapped")
            }
            Range::Latitude | Range::Longitude => fault(format!("{shown} is not a {} in degrees", self.name))
                .with_help("if these are map coordinates, name them easting and northing with --columns"),
            Range::Any => fault(format!("{shown} is too large")),
            _ => fault(format!("{shown} is outside the possible {low} to {high} m")),
        }
    }

    pub(crate) fn normalise(&self, values: &mut [f64]) {
        if self.range == Range::Longitude {
            values.iter_mut().for_each(|value| *value = wrap_longitude(*value));
        }
    }
}

pub(crate) fn two_readings(file: &Path, column: &str, cell: &str) -> Error {
    Error::new(file, format!("{} can be read two ways: with a decimal mark, or a thousands separator", quoted(cell)))
        .in_column(column)
        .with_help("say which mark is the decimal one: --decimal point or --decimal comma")
}
