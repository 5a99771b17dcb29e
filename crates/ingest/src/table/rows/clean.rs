//! The fast path: polars parses a chunk in which every line is a full row of plain numbers and text.

use std::sync::Arc;

use arrow::array::StringBuilder;
// The public reader would bring its own threads. This is the part of it that parses one chunk on the calling thread.
use polars::io::csv::read::_csv_read_internal::read_chunk;
use polars::prelude::{Column, CsvParseOptions, DataType, Schema};

use super::field::Reading;
use super::{Cells, Plan, Values};
use crate::table::cell::trim;
use crate::table::text::{Dialect, split};

/// None if anything in the chunk needs care.
pub(super) fn parse(plan: &Plan, dialect: &Dialect, text: &str, first_line: u64) -> Option<Cells> {
    let separator = dialect.delimiter.byte().filter(|_| plan.plain)?;
    let rows = split::count(b'\n', text);
    // Polars refuses a row longer than the schema, so if the total is right, none is shorter either.
    let separators = split::count(separator, text) - separators_in_quotes(text.as_bytes(), separator)?;
    let width = separators / rows + 1;
    if !separators.is_multiple_of(rows) || !(plan.typical.len()..=plan.typical.len() + 1).contains(&width) {
        return None;
    }
    let numeric = |column| plan.fields.iter().any(|field| field.is_needed_number() && field.columns == [column]);
    let typed =
        |column: usize| (column.to_string().into(), if numeric(column) { DataType::Float64 } else { DataType::String });
    let schema: Schema = (0..width).map(typed).collect();
    let options = CsvParseOptions::default().with_separator(separator);
    let (all, bytes): (Vec<usize>, _) = ((0..width).collect(), text.as_bytes());
    let frame =
        read_chunk(bytes, &options, &schema, false, &all, 0, rows, None, usize::MAX, bytes.len(), Some(0)).ok()?;
    let columns = frame.columns();

    let only_a_trailing_separator = columns[plan.typical.len()..].iter().all(|column| column.null_count() == rows);
    if frame.height() != rows || !only_a_trailing_separator || has_comment(&columns[0], dialect) {
        return None;
    }
    let lines: Vec<u64> = (first_line..first_line + rows as u64).collect();
    let values = plan.fields.iter().map(|field| match field.reading {
        Reading::LineNumber => Some(super::typed::line_numbers(&lines)),
        _ if !field.is_needed_number() => texts(&columns[field.columns[0]]),
        _ => numbers(&columns[field.columns[0]], field.plain_scale()?, field.required),
    });
    Some(Cells { values: values.collect::<Option<_>>()?, lines, ..Cells::default() })
}

/// None unless every quote belongs to a pair around a whole cell on one line.
fn separators_in_quotes(bytes: &[u8], separator: u8) -> Option<usize> {
    let bounds_cell = |byte: Option<&u8>| byte.is_none_or(|&byte| byte == separator || byte == b'\n');
    let (mut quotes, mut count) = (memchr::memchr_iter(b'"', bytes), 0);
    while let Some(open) = quotes.next() {
        let close = quotes.next()?;
        let inside = &bytes[open + 1..close];
        if !bounds_cell(bytes[..open].last()) || !bounds_cell(bytes.get(close + 1)) || inside.contains(&b'\n') {
            return None;
        }
        count += inside.iter().filter(|&&byte| byte == separator).count();
    }
    Some(count)
}

fn has_comment(first: &Column, dialect: &Dialect) -> bool {
    let Ok(cells) = first.str() else { return dialect.comment_could_be_number() };
    cells.downcast_iter().any(|array| array.values_iter().any(|cell| dialect.comment(cell).is_some()))
}

fn texts(column: &Column) -> Option<Values> {
    let cells = column.str().ok()?;
    let mut texts =
        StringBuilder::with_capacity(column.len(), cells.downcast_iter().map(|array| array.total_bytes_len()).sum());
    for cell in cells.downcast_iter().flat_map(|array| array.values_iter()) {
        match trim(cell) {
            "" => texts.append_null(),
            text => texts.append_value(text),
        }
    }
    Some(Values::Array(Arc::new(texts.finish())))
}

/// None if a required cell is empty, since its whole row may be.
fn numbers(column: &Column, scale: f64, required: bool) -> Option<Values> {
    let mut numbers = Vec::with_capacity(column.len());
    for array in column.f64().ok()?.downcast_iter() {
        let (values, start) = (array.values().as_slice(), numbers.len());
        if !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        numbers.extend(values.iter().map(|value| value * scale));
        for (row, _) in array.validity().into_iter().flatten().enumerate().filter(|&(_, filled)| !filled) {
            numbers[start + row] = (!required).then_some(f64::NAN)?;
        }
    }
    Some(Values::Numbers(numbers))
}
