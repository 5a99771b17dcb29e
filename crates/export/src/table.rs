//! An output table: Arrow columns that state their units.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray, TimestampMillisecondArray};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{Field, Schema};
use undula_geodesy::{Crs, LatLon};

use crate::geoparquet;

/// Raised when a column changes its meaning. Adding a column does not raise it.
const SCHEMA_VERSION: &str = "1";

/// The unit of a column of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Lengths and heights.
    Metre,
    /// Covariances.
    SquareMetre,
    /// Angles.
    Degree,
    /// Durations.
    Second,
    /// Epochs, as decimal years.
    Year,
    /// Ratios and test statistics.
    One,
    /// Map coordinates in a CRS that counts in international feet.
    Foot,
    /// Map coordinates in a CRS that counts in US survey feet.
    UsSurveyFoot,
    /// Map coordinates in a CRS that counts in any other unit.
    OfTheCrs,
}

impl Unit {
    /// The unit of a CRS's eastings and northings.
    pub fn of_map(crs: &Crs) -> Self {
        let known = [(1.0, Self::Metre), (0.3048, Self::Foot), (1200.0 / 3937.0, Self::UsSurveyFoot)];
        let found = known.into_iter().find(|(metres, _)| (crs.metres_per_unit() - metres).abs() < 1e-10);
        found.map_or(Self::OfTheCrs, |(_, unit)| unit)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Metre => "m",
            Self::SquareMetre => "m2",
            Self::Degree => "degree",
            Self::Second => "s",
            Self::Year => "year",
            Self::One => "1",
            Self::Foot => "ft",
            Self::UsSurveyFoot => "us-ft",
            Self::OfTheCrs => "crs",
        }
    }
}

/// What a column holds.
#[derive(Clone, Debug)]
pub(crate) enum Cells {
    Array(ArrayRef),
    /// Text with few distinct values: each row's index into `names`.
    Labels {
        names: Vec<String>,
        codes: Vec<u16>,
    },
}

/// A table, or one batch of a long one, built column by column. All columns must be equally long.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Table {
    pub(crate) fields: Vec<Field>,
    pub(crate) columns: Vec<Cells>,
    /// Keys of the file's own metadata, with their values.
    pub(crate) metadata: Vec<(&'static str, String)>,
}

impl Table {
    /// A table with no columns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self.columns.first() {
            Some(Cells::Array(array)) => array.len(),
            Some(Cells::Labels { codes, .. }) => codes.len(),
            None => 0,
        }
    }

    /// Adds any Arrow array as it is. This follows Arrow's version, so it is no part of the stable interface.
    #[doc(hidden)]
    pub fn array(mut self, name: &str, array: ArrayRef) -> Self {
        self.fields.push(Field::new(name, array.data_type().clone(), true));
        self.columns.push(Cells::Array(array));
        self
    }

    /// Adds numbers. NaN is written as null.
    pub fn number(self, name: &str, unit: Unit, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let any_missing = values.iter().fold(false, |any, value| any | value.is_nan());
        let nulls =
            any_missing.then(|| NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |i| !values[i].is_nan())));
        self.array(name, Arc::new(Float64Array::new(values.into(), nulls))).in_unit(unit)
    }

    /// Adds numbers that may be absent.
    pub fn optional_number(self, name: &str, unit: Unit, values: impl IntoIterator<Item = Option<f64>>) -> Self {
        self.number(name, unit, values.into_iter().map(|value| value.unwrap_or(f64::NAN)))
    }

    /// Adds whole numbers: counts and line numbers.
    pub fn integer(self, name: &str, values: impl IntoIterator<Item = impl Into<Option<i64>>>) -> Self {
        self.array(name, Arc::new(values.into_iter().map(Into::into).collect::<Int64Array>())).in_unit(Unit::One)
    }

    /// Adds text.
    pub fn text(self, name: &str, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.optional_text(name, values.into_iter().map(Some))
    }

    /// Adds text that may be absent.
    pub fn optional_text(self, name: &str, values: impl IntoIterator<Item = Option<impl AsRef<str>>>) -> Self {
        self.array(name, Arc::new(values.into_iter().collect::<StringArray>()))
    }

    /// Adds text with few distinct values, as each row's index into `names`. Readers see plain text.
    pub fn labels(mut self, name: &str, names: Vec<String>, codes: Vec<u16>) -> Self {
        self.fields.push(Field::new(name, arrow::datatypes::DataType::Utf8, false));
        self.columns.push(Cells::Labels { names, codes });
        self
    }

    /// Adds truth values.
    pub fn boolean(self, name: &str, values: impl IntoIterator<Item = impl Into<Option<bool>>>) -> Self {
        self.array(name, Arc::new(values.into_iter().map(Into::into).collect::<BooleanArray>()))
    }

    /// Adds UTC times, from milliseconds since 1970.
    pub fn time(self, name: &str, unix_ms: impl IntoIterator<Item = Option<i64>>) -> Self {
        self.array(name, Arc::new(unix_ms.into_iter().collect::<TimestampMillisecondArray>().with_timezone_utc()))
    }

    /// Adds the `geometry` column, which makes the table GeoParquet. Without a CRS, the file says that its
    /// frame is unknown. A place with a NaN is null. CSV leaves the column out.
    pub fn geometry(mut self, crs: Option<&Crs>, epoch: Option<f64>, places: impl IntoIterator<Item = LatLon>) -> Self {
        self.metadata.push((geoparquet::KEY, geoparquet::metadata(crs, epoch)));
        self.array(geoparquet::COLUMN, Arc::new(geoparquet::points(places.into_iter())))
    }

    fn in_unit(mut self, unit: Unit) -> Self {
        if let Some(field) = self.fields.last_mut() {
            field.set_metadata(HashMap::from([("unit".to_owned(), unit.name().to_owned())]));
        }
        self
    }

    /// The units stand twice: on each field for Arrow's readers, and in one key for those that see only
    /// Parquet's own metadata, such as DuckDB.
    pub(crate) fn schema(&self) -> Schema {
        let units =
            self.fields.iter().filter_map(|f| Some((f.name().clone(), f.metadata().get("unit")?.as_str().into())));
        let mut metadata = HashMap::from([
            ("undula:schema_version".to_owned(), SCHEMA_VERSION.to_owned()),
            ("undula:units".to_owned(), serde_json::Value::Object(units.collect()).to_string()),
        ]);
        metadata.extend(self.metadata.iter().map(|(key, value)| ((*key).to_owned(), value.clone())));
        Schema::new_with_metadata(self.fields.clone(), metadata)
    }
}
