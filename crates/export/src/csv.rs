//! CSV output, in which users' text stays text.

use std::io::Write;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{Field, Float64Type};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};

use crate::table::Cells;
use crate::{Table, geoparquet};

type CellWriter<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + 'a>;

fn columns(table: &Table) -> impl Iterator<Item = (&Field, &Cells)> {
    let is_geometry = |field: &Field| {
        table.metadata.iter().any(|(key, _)| *key == geoparquet::KEY) && field.name() == geoparquet::COLUMN
    };
    table.fields.iter().zip(&table.columns).filter(move |(field, _)| !is_geometry(field))
}

pub(crate) fn header(table: &Table) -> Vec<u8> {
    let mut line = Vec::new();
    for (field, _) in columns(table) {
        push_text(field.name(), true, &mut line);
        line.push(b',');
    }
    end_line(&mut line);
    line
}

pub(crate) fn rows(table: &Table) -> Result<Vec<u8>, ArrowError> {
    let writers = columns(table).map(|(field, cells)| cell_writer(field, cells)).collect::<Result<Vec<_>, _>>()?;
    let mut lines = Vec::new();
    for row in 0..table.rows() {
        for write in &writers {
            write(row, &mut lines);
            lines.push(b',');
        }
        end_line(&mut lines);
    }
    Ok(lines)
}

fn end_line(line: &mut Vec<u8>) {
    line.pop();
    line.push(b'\n');
}

fn cell_writer<'a>(field: &Field, cells: &'a Cells) -> Result<CellWriter<'a>, ArrowError> {
    let array = match cells {
        Cells::Array(array) => array,
        Cells::Labels { names, codes } => {
            return Ok(Box::new(|row, out| push_text(&names[usize::from(codes[row])], true, out)));
        }
    };
    if let Some(numbers) = array.as_primitive_opt::<Float64Type>() {
        let steps = steps_per_unit(field);
        return Ok(Box::new(move |row, out| {
            if numbers.is_valid(row) {
                // Writing to a vector cannot fail.
                let _ = write!(out, "{}", rounded(numbers.value(row), steps));
            }
        }));
    }
    let is_id = field.name() == "id";
    if let Some(texts) = array.as_string_opt::<i32>() {
        return Ok(Box::new(move |row, out| {
            if texts.is_valid(row) {
                push_text(texts.value(row), is_id, out);
            }
        }));
    }
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new())?;
    Ok(Box::new(move |row, out| push_text(&formatter.value(row).to_string(), is_id, out)))
}

/// Lengths are written to 0.1 mm, and angles to as much on the ground. None for a column that keeps every digit,
/// as a user's own and a covariance must.
fn steps_per_unit(field: &Field) -> Option<f64> {
    match field.metadata().get("unit")?.as_str() {
        "m" | "ft" | "us-ft" | "crs" => Some(1e4),
        "degree" => Some(1e9),
        _ => None,
    }
}

/// Adding zero turns -0 into 0.
fn rounded(value: f64, steps_per_unit: Option<f64>) -> f64 {
    steps_per_unit.map(|steps| (value * steps).round() / steps + 0.0).filter(|near| near.is_finite()).unwrap_or(value)
}

/// A spreadsheet runs a cell that starts like a formula, even in quotes; an apostrophe in front stops that.
/// A signed number in a passed-through column is left as it is, but a name is never a number.
fn push_text(text: &str, is_name: bool, out: &mut Vec<u8>) {
    let starts_like_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let guarded = starts_like_formula && (is_name || !text.trim().parse::<f64>().is_ok_and(f64::is_finite));
    let quoted = text.contains([',', ';', '"', '\n', '\r', '\t']);
    if quoted {
        out.push(b'"');
    }
    if guarded {
        out.push(b'\'');
    }
    if quoted {
        out.extend_from_slice(text.replace('"', "\"\"").as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Unit;

    #[test]
    fn numbers_have_the_decimals_that_mean_something_and_a_users_own_keep_all() {
        let table = Table::new()
            .number("latitude", Unit::Degree, [47.123_456_789_123, -0.1])
            .number("height", Unit::Metre, [200.1234 - 43.712_345_678, -0.000_01])
            .array("own", std::sync::Arc::new(arrow::array::Float64Array::from(vec![0.123_456_789_123, 1e-7])));
        assert_eq!(
            String::from_utf8(rows(&table).unwrap()).unwrap(),
            "47.123456789,156.4111,0.123456789123\n-0.1,0,0.0000001\n"
        );
    }

    #[test]
    fn text_that_a_spreadsheet_would_run_is_guarded_and_numbers_are_not() {
        let table = Table::new()
            .text("id", ["=1+1", "-5", "@a,\"b\"", "0759"])
            .text("=note", ["-1.5", "+A1", " =A1", ""])
            .number("height", Unit::Metre, [-1.5, 0.0, f64::NAN, 57.5]);
        assert_eq!(header(&table), b"id,'=note,height\n");
        let expected = "'=1+1,-1.5,-1.5\n'-5,'+A1,0\n\"'@a,\"\"b\"\"\",' =A1,\n0759,,57.5\n";
        assert_eq!(String::from_utf8(rows(&table).unwrap()).unwrap(), expected);
    }
}
