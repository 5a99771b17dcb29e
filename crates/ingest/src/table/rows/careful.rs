//! Text row by row, for whatever a clean file does not have: comments, odd numbers, rows of the wrong length.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::StringBuilder;

use super::field::Reading;
use super::notes::{Note, Tally};
use super::{Cells, Plan, Values};
use crate::Error;
use crate::table::Delimiter;
use crate::table::cell::is_numeric;
use crate::table::cell::number::{self, Style};
use crate::table::text::{Dialect, split};

/// The most cells that a row may leave out at its end.
const OMITTED_CELLS: usize = 64;

enum Builder {
    Numbers(Vec<f64>),
    Texts(Box<StringBuilder>),
}

pub(super) fn parse(plan: &Plan, dialect: &Dialect, mut text: &str, mut line: u64) -> Cells {
    let builder = |numeric| {
        if numeric {
            Builder::Numbers(Vec::new())
        } else {
            Builder::Texts(Box::new(StringBuilder::with_capacity(0, 0)))
        }
    };
    let mut builders: Vec<Builder> = plan.fields.iter().map(|field| builder(field.is_needed_number())).collect();
    let (mut lines, mut faults, mut cells) = (Vec::new(), Vec::new(), Vec::new());
    let (mut spans, mut notes) = (Vec::new(), Tally::default());
    while !text.is_empty() {
        if let Some(comment) = dialect.comment(text) {
            let end = comment.find('\n').unwrap_or(comment.len());
            split::row(&comment[..end], dialect.delimiter, &mut cells);
            notes.add(Note::NoRow("comments"), line, "");
            if could_be_a_row(plan, &cells) {
                notes.add(Note::CommentedOut, line, "");
            }
            (text, line) = (comment.get(end + 1..).unwrap_or(""), line + 1);
            continue;
        }
        let extent = dialect.row(text, &mut cells);
        let last_line = line + extent.lines as u64 - 1;
        if last_line > line {
            spans.push((line, last_line));
            (line + 1..=last_line).for_each(|line| notes.add(Note::NoRow("within a quoted cell"), line, ""));
        }
        if let Some(what) = no_row(dialect, &cells) {
            notes.add(Note::NoRow(what), line, "");
        } else {
            let mut fault = fit(plan, dialect.delimiter, &text[..extent.bytes], &mut cells).err();
            let cell = |column: usize| cells.get(column).map_or("", |cell| &**cell);
            for (field, builder) in plan.fields.iter().zip(&mut builders) {
                match builder {
                    Builder::Numbers(numbers) if fault.is_some() => numbers.push(f64::NAN),
                    Builder::Numbers(numbers) => numbers.push(field.number(&plan.file, cell).unwrap_or_else(|found| {
                        fault = Some(found);
                        f64::NAN
                    })),
                    Builder::Texts(texts) if field.reading == Reading::LineNumber => {
                        texts.append_value(line.to_string())
                    }
                    Builder::Texts(texts) => {
                        texts.append_option(Some(cell(field.columns[0])).filter(|cell| !cell.is_empty()))
                    }
                }
            }
            faults.extend(fault.map(|fault| (lines.len(), fault.at_line(line))));
            lines.push(line);
        }
        (text, line) = (&text[extent.bytes..], line + extent.lines as u64);
    }
    let values = builders.into_iter().map(|builder| match builder {
        Builder::Numbers(numbers) => Values::Numbers(numbers),
        Builder::Texts(mut texts) => Values::Array(Arc::new(texts.finish())),
    });
    Cells { lines, spans, notes, values: values.collect(), faults }
}

/// What these cells are, if they are no row.
fn no_row(dialect: &Dialect, cells: &[Cow<str>]) -> Option<&'static str> {
    match cells {
        [] => Some("empty"),
        _ if cells == dialect.header => Some("the header again"),
        _ => is_rule(cells).then_some("rules"),
    }
}

/// Whether the row is a line of dashes, as printed tables have.
fn is_rule(cells: &[Cow<str>]) -> bool {
    cells.iter().all(|cell| cell.bytes().all(|byte| b"-=_+*".contains(&byte)))
        && cells.iter().any(|cell| cell.len() > 2)
}

fn could_be_a_row(plan: &Plan, cells: &[Cow<str>]) -> bool {
    let cell = |column: usize| cells.get(column).map_or("", |cell| &**cell);
    let mut needed = plan.fields.iter().filter(|field| field.required && field.is_numeric()).peekable();
    needed.peek().is_some() && needed.all(|field| field.number(&plan.file, cell).is_ok_and(|value| field.admits(value)))
}

/// Brings a row to the table's width, unless its cells may have slipped into the wrong columns.
fn fit<'a>(plan: &Plan, delimiter: Delimiter, text: &'a str, cells: &mut Vec<Cow<'a, str>>) -> Result<(), Error> {
    let (count, width) = (cells.len(), plan.typical.len());
    let wrong_length = |help: &str| {
        let plural = if count == 1 { "" } else { "s" };
        Err(Error::new(&plan.file, format!("the row has {count} cell{plural}, where the list has {width} columns"))
            .with_help(help))
    };
    if delimiter.byte().is_none() && is_shifted(plan, cells) {
        let cause = "the row's numbers resemble those of the neighbouring columns";
        return Err(
            Error::new(&plan.file, cause).with_help("put quotes around an id with a blank, and - for an empty cell")
        );
    }
    if count == width {
        return Ok(());
    }
    if count < width {
        let spelled_out = delimiter.byte().is_some_and(|byte| split::count(byte, text) + 1 >= width);
        let (last, next) = (plan.typical[count - 1], plan.typical[count]);
        // With a cell lost from the middle, the last one would resemble the column after its own.
        let slipped = match (number::parse(&cells[count - 1], Style::LENIENT), last, next) {
            (Ok(value), Some(own), Some(next)) => own.yields(value, next),
            (Ok(_), None, Some(_)) => true,
            _ => false,
        };
        return match () {
            () if spelled_out => Ok(()),
            () if count == 1 && width > 2 => wrong_length("if it is a remark, start it with #"),
            () if slipped || width - count > OMITTED_CELLS => wrong_length("a cell seems to be missing"),
            () => Ok(()),
        };
    }
    if delimiter == Delimiter::Blanks {
        let by_gaps = split::cells(text, Delimiter::Gaps);
        if by_gaps.len() == width
            && by_gaps.iter().zip(&plan.typical).all(|(cell, typical)| typical.is_none() || is_numeric(cell))
        {
            *cells = by_gaps;
            return Ok(());
        }
    }
    // A remark at the end of the row may hold the delimiter. A number there has been pushed out of its own column.
    let mut needed = plan.fields.iter().filter(|field| field.reading != Reading::Kept && !field.consulted);
    let is_remark = !needed.any(|field| field.columns.contains(&(width - 1)));
    if is_remark && plan.typical[width - 1].is_none() && !cells[width - 1].is_empty() && !is_numeric(&cells[width - 1])
    {
        let remark = cells.split_off(width - 1).join(&char::from(delimiter.byte().unwrap_or(b' ')).to_string());
        cells.push(remark.into());
        return Ok(());
    }
    wrong_length(match delimiter {
        Delimiter::Comma => "put quotes around a cell that holds a comma, even a decimal one",
        _ => "put quotes around a cell that holds the delimiter",
    })
}

/// Between blanks, a last column of optional remarks can hide a cell too many or too few. The remark is then a number
/// or absent, and two or more numbers belong in the neighbouring column rather than in their own.
fn is_shifted(plan: &Plan, cells: &[Cow<str>]) -> bool {
    let value = |column: usize| number::parse(cells.get(column)?, Style::LENIENT).ok();
    let typical = |column: usize| plan.typical.get(column).copied().flatten();
    let last = plan.typical.len() - 1;
    let shifted_by = |step: isize| {
        let yields =
            |column: usize| Some(typical(column)?.yields(value(column)?, typical(column.wrapping_add_signed(step))?));
        (0..last).filter(|&column| yields(column) == Some(true)).count() >= 2
    };
    typical(last).is_none() && (value(last).is_some() || cells.len() == last) && (shifted_by(-1) || shifted_by(1))
}
