//! Rows that come with types, from Parquet.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};

use super::field::{Field, Reading};
use super::{Cells, Plan, Values};
use crate::table::cell::trim;

pub(super) fn parse(plan: &Plan, batch: &RecordBatch, first_line: u64) -> Cells {
    let lines: Vec<u64> = (first_line..first_line + batch.num_rows() as u64).collect();
    let mut faults = Vec::new();
    let mut read = |field: &Field| match field.reading {
        Reading::LineNumber => line_numbers(&lines),
        Reading::Kept => Values::Array(Arc::clone(batch.column(field.columns[0]))),
        _ if field.consulted => match plain_numbers(field, batch) {
            Some(numbers) => Values::Numbers(numbers),
            None => Values::Array(Arc::new(as_text(batch.column(field.columns[0])))),
        },
        Reading::Text => {
            let cells = as_text(batch.column(field.columns[0]));
            let trimmed = cells.iter().map(|cell| cell.map(trim).filter(|cell| !cell.is_empty()));
            Values::Array(Arc::new(trimmed.collect::<StringArray>()))
        }
        _ => Values::Numbers(plain_numbers(field, batch).unwrap_or_else(|| {
            let parts: Vec<_> = field.columns.iter().map(|&column| (column, as_text(batch.column(column)))).collect();
            let number = |row: usize| {
                let part = |column| parts.iter().find(|(own, cells)| *own == column && cells.is_valid(row));
                field.number(&plan.file, |column| part(column).map_or("", |(_, cells)| trim(cells.value(row))))
            };
            let or_fault =
                |row| number(row).map_err(|fault| faults.push((row, fault.at_line(lines[row])))).unwrap_or(f64::NAN);
            (0..lines.len()).map(or_fault).collect()
        })),
    };
    let values = plan.fields.iter().map(&mut read).collect();
    Cells { lines, values, faults, ..Cells::default() }
}

pub(super) fn line_numbers(lines: &[u64]) -> Values {
    Values::Array(Arc::new(StringArray::from_iter_values(lines.iter().map(u64::to_string))))
}

/// A type that has no text, such as a list, gives empty cells.
fn as_text(array: &ArrayRef) -> StringArray {
    cast(array, &DataType::Utf8).map_or_else(|_| StringArray::new_null(array.len()), |text| text.as_string().clone())
}

fn plain_numbers(field: &Field, batch: &RecordBatch) -> Option<Vec<f64>> {
    let (scale, array) = (field.plain_scale()?, batch.column(field.columns[0]));
    let numbers = cast(array.data_type().is_numeric().then_some(array)?, &DataType::Float64).ok()?;
    Some(
        numbers
            .as_primitive::<Float64Type>()
            .iter()
            .map(|value| value.map_or(f64::NAN, |value| value * scale))
            .collect(),
    )
}
