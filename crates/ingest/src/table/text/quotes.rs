//! Tells a cell of several lines from stray quotes, such as ditto marks and inch signs, with rows between them.

use std::borrow::Cow;

use super::Dialect;
use super::split::{self, Extent};
use crate::table::Delimiter;
use crate::table::cell::is_numeric;
use crate::table::cell::number::{self, Style};
use crate::table::sample::{Sample, Typical};

/// What a whole row of the list looks like.
#[derive(Clone, Debug, Default)]
pub(super) struct RowShape {
    width: usize,
    /// The columns of numbers, and what those are like.
    numeric: Vec<(usize, Typical)>,
    /// Whether most rows have a number that is not whole. Dates and counts in a remark have none.
    has_fractions: bool,
}

impl RowShape {
    pub(super) fn of(sample: &Sample) -> Self {
        let numeric: Vec<_> = (0..sample.width).filter_map(|column| Some((column, sample.typical(column)?))).collect();
        let has_fractions = numeric.iter().any(|&(column, _)| sample.mostly(column, has_fraction));
        Self { width: sample.width, numeric, has_fractions }
    }

    /// How many of a row's numbers are in their places. None count if they look like numbers in a remark.
    fn numbers(&self, cells: &[Cow<str>]) -> usize {
        let placed = self.numeric.iter().filter_map(|&(column, typical)| Some((&**cells.get(column)?, typical)));
        let numbers: Vec<_> = placed.filter(|(cell, _)| is_numeric(cell)).collect();
        let is_usual = |&(cell, typical): &(&str, Typical)| {
            number::parse(cell, Style::LENIENT).ok().is_none_or(|value| typical.could_hold(value))
        };
        let are_measured = !self.has_fractions || numbers.iter().any(|(cell, _)| has_fraction(cell));
        if are_measured && (numbers.len() == self.numeric.len() || numbers.iter().any(is_usual)) {
            numbers.len()
        } else {
            0
        }
    }

    /// Whether most of a row's numbers are in their places. Of the two parts of one row, only one can pass.
    fn is_whole(&self, cells: &[Cow<str>]) -> bool {
        let is_full = self.numeric.len() > 1 || (cells.len()..=cells.len() + 1).contains(&self.width);
        is_full && 2 * self.numbers(cells) > self.numeric.len()
    }

    /// As [`RowShape::is_whole`], or else a row of the full width that lacks most of its numbers.
    fn is_row(&self, cells: &[Cow<str>]) -> bool {
        self.is_whole(cells) || cells.len() == self.width && self.numbers(cells) > 0
    }
}

fn has_fraction(cell: &str) -> bool {
    !cell.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_ditto(cell: &str) -> bool {
    cell == "\""
}

impl Dialect {
    /// As [`split::row`], except that a quote which would swallow rows or cells is an ordinary character.
    #[inline]
    pub(crate) fn row<'a>(&self, text: &'a str, cells: &mut Vec<Cow<'a, str>>) -> Extent {
        let mut extent = split::row(text, self.delimiter, cells);
        let Some(shape) = &self.shape else { return extent };
        if extent.lines > 1
            && let Some(end) = self.start_of_swallowed(shape, &text[..extent.bytes])
        {
            extent = split::row(&text[..end], self.delimiter, cells);
        }
        if cells.len() < shape.width && extent.lines == 1 {
            *cells =
                between_dittos(&text[..extent.bytes], self.delimiter, shape.width).unwrap_or(std::mem::take(cells));
        }
        extent
    }

    /// Where the first further row begins within what quotes make one row.
    fn start_of_swallowed(&self, shape: &RowShape, text: &str) -> Option<usize> {
        let mut lines = text.split_inclusive('\n');
        let first = lines.next()?;
        let opening = split::cells(first, self.delimiter);
        let (opens_in_a_row, opens_with_ditto) = (shape.is_row(&opening), opening.iter().any(|cell| is_ditto(cell)));
        let mut start = first.len();
        for line in lines {
            let (cells, is_last) = (split::cells(line, self.delimiter), start + line.len() == text.len());
            let has_ditto = cells.len() > 1 && cells.iter().any(|cell| is_ditto(cell));
            if opens_with_ditto && has_ditto
                || opens_in_a_row && shape.is_row(&cells)
                || !is_last && shape.is_whole(&cells)
            {
                return Some(start);
            }
            start += line.len();
        }
        None
    }
}

/// The cells of a line whose quotes are all ditto marks, if they fill the row: `","` is then two cells and no comma.
fn between_dittos(line: &str, delimiter: Delimiter, width: usize) -> Option<Vec<Cow<'_, str>>> {
    let quotes = split::count(b'"', line);
    if quotes < 2 {
        return None;
    }
    let cells: Vec<&str> = match delimiter.byte() {
        Some(byte) => line.split(char::from(byte)).map(str::trim).collect(),
        None => line.split_whitespace().collect(),
    };
    let fills = cells.len() == width && cells.iter().filter(|cell| is_ditto(cell)).count() == quotes;
    fills.then(|| cells.into_iter().map(Cow::from).collect())
}
