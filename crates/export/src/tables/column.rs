//! A declared column, and the writing of a table from such columns.

use std::collections::HashMap;
use std::hash::Hash;
use std::marker::PhantomData;

use arrow::array::ArrayRef;
use undula_geodesy::reference::Reference;
use undula_geodesy::{Enu, LatLon};

use crate::{Table, Unit};

/// One of a run's tables.
pub trait Declared {
    /// Its name in the run's folder.
    const FILE: &'static str;
    /// The names of all its columns but the geometry.
    const COLUMNS: &'static [&'static str];
}

/// Measured numbers in a unit.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub Unit);

/// Counts and line numbers.
#[derive(Clone, Copy, Debug)]
pub struct Integer;

/// Text.
#[derive(Clone, Copy, Debug)]
pub struct Text;

/// Truth values.
#[derive(Clone, Copy, Debug)]
pub struct Boolean;

/// UTC times.
#[derive(Clone, Copy, Debug)]
pub struct Time;

/// A column of the table `T` that holds values of the kind `K`.
#[derive(Clone, Copy, Debug)]
pub struct Column<T, K> {
    /// As the file spells it.
    pub name: &'static str,
    kind: K,
    table: PhantomData<T>,
}

impl<T, K> Column<T, K> {
    pub(super) const fn new(name: &'static str, kind: K) -> Self {
        Self { name, kind, table: PhantomData }
    }
}

impl<T> Column<T, Number> {
    /// The same column for map coordinates, whose unit is that of their CRS.
    #[must_use]
    pub fn in_unit(self, unit: Unit) -> Self {
        Self::new(self.name, Number(unit))
    }
}

/// The values of the table `T`, or of one batch of it. Its methods are those of [`Table`], by declared columns.
#[must_use]
pub struct Values<T> {
    table: Table,
    declared: PhantomData<T>,
}

impl<T> Default for Values<T> {
    fn default() -> Self {
        Self { table: Table::new(), declared: PhantomData }
    }
}

impl<T> Values<T> {
    fn with(self, add: impl FnOnce(Table) -> Table) -> Self {
        Self { table: add(self.table), ..self }
    }

    /// The columns so far.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// NaN and None are written as null.
    pub fn number(self, column: Column<T, Number>, values: impl IntoIterator<Item = impl Into<Option<f64>>>) -> Self {
        self.with(|table| table.optional_number(column.name, column.kind.0, values.into_iter().map(Into::into)))
    }

    /// Several columns, from each row's array.
    pub fn numbers<const N: usize>(
        self,
        columns: [Column<T, Number>; N],
        rows: impl IntoIterator<Item = impl Into<Option<[f64; N]>>>,
    ) -> Self {
        let rows: Vec<[f64; N]> = rows.into_iter().map(|row| row.into().unwrap_or([f64::NAN; N])).collect();
        (0..).zip(columns).fold(self, |values, (at, column)| values.number(column, rows.iter().map(|row| row[at])))
    }

    /// The columns for east, north and up.
    pub fn local(
        self,
        columns: [Column<T, Number>; 3],
        rows: impl IntoIterator<Item = impl Into<Option<Enu>>>,
    ) -> Self {
        self.numbers(columns, rows.into_iter().map(|row| row.into().map(|Enu { east, north, up }| [east, north, up])))
    }

    /// See [`Table::integer`].
    pub fn integer(self, column: Column<T, Integer>, values: impl IntoIterator<Item = impl Into<Option<i64>>>) -> Self {
        self.with(|table| table.integer(column.name, values))
    }

    /// See [`Table::text`].
    pub fn text(self, column: Column<T, Text>, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with(|table| table.text(column.name, values))
    }

    /// See [`Table::optional_text`].
    pub fn optional_text(
        self,
        column: Column<T, Text>,
        values: impl IntoIterator<Item = Option<impl AsRef<str>>>,
    ) -> Self {
        self.with(|table| table.optional_text(column.name, values))
    }

    /// Text that is an Arrow array already.
    pub fn text_array(self, column: Column<T, Text>, array: ArrayRef) -> Self {
        self.with(|table| table.array(column.name, array))
    }

    /// A column of the user's own.
    pub fn passed_through(self, name: &str, array: ArrayRef) -> Self {
        self.with(|table| table.array(name, array))
    }

    /// See [`Table::labels`].
    pub fn labels(self, column: Column<T, Text>, names: Vec<String>, codes: Vec<u16>) -> Self {
        self.with(|table| table.labels(column.name, names, codes))
    }

    /// Values of which few are distinct, each as its text.
    pub fn classes<V: Copy + Eq + Hash + ToString>(
        self,
        column: Column<T, Text>,
        values: impl Iterator<Item = V>,
    ) -> Self {
        let (mut names, mut known, mut codes) = (Vec::new(), HashMap::new(), Vec::new());
        for run in values.collect::<Vec<_>>().chunk_by(|a, b| a == b) {
            let code = *known.entry(run[0]).or_insert_with(|| {
                names.push(run[0].to_string());
                names.len() - 1
            });
            codes.resize(codes.len() + run.len(), code);
        }
        if names.len() > usize::from(u16::MAX) {
            return self.text(column, codes.iter().map(|&code| &names[code]));
        }
        self.labels(column, names, codes.into_iter().map(|code| code as u16).collect())
    }

    /// See [`Table::boolean`].
    pub fn boolean(self, column: Column<T, Boolean>, values: impl IntoIterator<Item = bool>) -> Self {
        self.with(|table| table.boolean(column.name, values))
    }

    /// See [`Table::time`].
    pub fn time(self, column: Column<T, Time>, unix_ms: impl IntoIterator<Item = Option<i64>>) -> Self {
        self.with(|table| table.time(column.name, unix_ms))
    }

    /// Adds the geometry, and names the frame and the epoch in the file's metadata.
    pub fn placed(mut self, reference: &Reference, places: impl IntoIterator<Item = LatLon>) -> Self {
        let epoch = reference.epoch.map(|epoch| epoch.0);
        self.table.metadata.push(("undula:frame", reference.frame_name().unwrap_or(UNKNOWN.into())));
        self.table.metadata.extend(epoch.map(|epoch| ("undula:epoch", epoch.to_string())));
        self.with(|table| table.geometry(reference.crs.as_ref(), epoch, places))
    }

    /// Names the height system in the file's metadata.
    pub fn in_height_system(mut self, reference: &Reference) -> Self {
        let name = reference.height_system.as_ref().map_or(UNKNOWN, |system| &system.name);
        self.table.metadata.push(("undula:height_system", name.to_owned()));
        self
    }
}

const UNKNOWN: &str = "unknown";

impl<T> From<Values<T>> for Table {
    fn from(values: Values<T>) -> Self {
        values.table
    }
}
