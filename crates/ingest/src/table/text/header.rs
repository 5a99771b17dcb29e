//! Finds the header among titles, comments and units, and the first row below it.

use std::path::Path;

use super::dialect::{self, Dialect};
use super::{blanks, split};
use crate::source::limits;
use crate::table::cell::name::{self, Meaning, Name};
use crate::table::cell::{excerpt, is_missing, is_numeric};
use crate::table::layout::AS_TOLD;
use crate::table::options::spelling;
use crate::table::sample::{self, Sample, mode};
use crate::table::{Delimiter, Layout, ReadOptions};
use crate::{Error, Result};

/// A line that is not empty, or several if a quoted cell spans them.
pub(super) struct Row<'a> {
    line: u64,
    next_line: u64,
    pub(super) text: &'a str,
    pub(super) cells: Vec<String>,
    comment: bool,
    /// How many cells are numbers or angles.
    numbers: usize,
}

impl Row<'_> {
    fn is_numeric(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| is_numeric(cell))
    }

    /// Whether it holds units, such as `[m]`, or only the dashes that stand for none or rule off a header.
    fn is_units(&self) -> bool {
        let is_unit = |cell: &String| Name::new(&format!("({cell})")).unit.is_some();
        let units = self.cells.iter().filter(|cell| is_unit(cell)).count();
        let is_lone_id = units == 1 && is_unit(&self.cells[0]);
        self.numbers == 0
            && (units >= 2 || !is_lone_id && self.cells.iter().all(|cell| is_unit(cell) || is_dashes(cell)))
    }
}

fn is_dashes(cell: &str) -> bool {
    cell.chars().all(|c| "-=_+[]() ".contains(c))
}

/// Settles the header and the width of the table, and samples its rows. It may refine the delimiter.
pub(super) fn find(
    file: &Path,
    text: &str,
    first_line: u64,
    dialect: &mut Dialect,
    options: &ReadOptions,
    layout: &mut Layout,
) -> Result<Sample> {
    let rows = first_rows(file, text, first_line, dialect)?;
    let shape = Shape::of(&rows);
    let (top, has_header, reason) = locate(&rows, &shape, options);
    let header = rows.get(top).filter(|_| has_header);
    let below = &rows[top + usize::from(has_header)..];
    let units = below.iter().take(3).take_while(|row| has_header && shape.numbers > 0 && row.is_units()).count();
    let (units, below) = below.split_at(units);
    let is_row = |row: &&Row| !row.comment && header.is_none_or(|header| header.cells != row.cells);
    let data: Vec<&Row> = below.iter().filter(is_row).collect();
    let usual = mode(data.iter().map(|row| row.cells.len()));

    if dialect.delimiter == Delimiter::Blanks && options.delimiter.is_none() && blanks::has_gaps(header, &data, usual) {
        dialect.delimiter = Delimiter::Gaps;
        layout.choose("delimiter", spelling(Delimiter::Gaps), "single blanks stand within its cells");
        return find(file, text, first_line, dialect, options, layout);
    }
    if let (Some(title), Some(top)) = (rows[..top].iter().find(|row| !row.comment), rows.get(top)) {
        layout.choose("skip-lines", top.line - 1, format!("titles, from \"{}\" on", excerpt(title.text)));
    }
    let is_like_a_row =
        |row: &&Row| shape.resembles(row) && (row.numbers, row.cells.len()) == (shape.numbers, shape.cells);
    if let Some(row) = rows[..top].iter().find(is_like_a_row).filter(|_| shape.numbers > 1) {
        layout.warn(format!("line {} looks like a row, but stands above the header and is not read", row.line));
    }
    layout.choose("header", header.map_or("no".into(), |header| format!("line {}", header.line)), reason);

    let in_blanks = dialect.delimiter.byte().is_none();
    let mut names = header.map(|header| match data.iter().find(|row| row.cells.len() == usual) {
        Some(row) if in_blanks => blanks::names(header, row),
        _ => header.cells.clone(),
    });
    if let Some(names) = &mut names {
        units.iter().try_for_each(|units| add_units(file, names, units, in_blanks))?;
    }
    dialect.header = header.map(|header| header.cells.clone()).unwrap_or_default();
    let (width, too_few_names) = width(names.as_ref().map_or(usual, Vec::len), usual, &data, layout);
    let after_header = units.last().or(header).map(|row| row.next_line);
    Ok(Sample {
        titles: rows[..top].iter().map(|row| row.text.to_owned()).collect(),
        too_few_names: too_few_names.map(|row| surplus_numbers(file, row, names.as_deref(), dialect.delimiter)),
        header: names,
        width,
        first_line: after_header.or(below.first().map(|row| row.line)).unwrap_or(first_line),
        rows: data.into_iter().map(|row| (row.line, row.cells.clone())).collect(),
    })
}

fn first_rows<'a>(file: &Path, mut text: &'a str, mut line: u64, dialect: &Dialect) -> Result<Vec<Row<'a>>> {
    let (mut rows, mut cells, mut kept, mut comments) = (Vec::new(), Vec::new(), 0, 0);
    while !text.is_empty() && rows.len() - comments < sample::ROWS && kept < sample::CELLS {
        let first = text.split_inclusive('\n').next().unwrap_or(text);
        let remark = dialect.comment(first);
        let comment = remark.is_some();
        let extent = match remark {
            Some(remark) => split::row(remark, dialect.delimiter, &mut cells),
            None => dialect.row(text, &mut cells),
        };
        let next_line = line + extent.lines as u64;
        if cells.len() > limits::COLUMNS && !comment {
            return Err(sample::too_many_columns(file, cells.len()).at_line(line));
        }
        if (1..=limits::COLUMNS).contains(&cells.len()) && dialect::declared(first).is_none() {
            (kept, comments) = (kept + cells.len(), comments + usize::from(comment));
            let numbers = cells.iter().filter(|cell| is_numeric(cell)).count();
            let cells = cells.iter().map(|cell| cell.to_string()).collect();
            rows.push(Row { line, next_line, text: remark.unwrap_or(first).trim_end(), cells, comment, numbers });
        }
        (text, line) = (&text[if comment { first.len() } else { extent.bytes }..], next_line);
    }
    Ok(rows)
}

/// The usual row that has any numbers.
struct Shape {
    numbers: usize,
    cells: usize,
}

impl Shape {
    fn of(rows: &[Row]) -> Self {
        let plain = || rows.iter().filter(|row| !row.comment);
        let numbers = mode(plain().map(|row| row.numbers).filter(|&numbers| numbers > 0));
        Self { numbers, cells: mode(plain().filter(|row| row.numbers == numbers).map(|row| row.cells.len())) }
    }

    fn resembles(&self, row: &Row) -> bool {
        !row.comment && 2 * row.numbers > self.numbers && 2 * row.cells.len() > self.cells
    }
}

/// The index of the table's top row, whether that is a header, and the reason.
fn locate(rows: &[Row], shape: &Shape, options: &ReadOptions) -> (usize, bool, &'static str) {
    const NO_NAMES: &str = "no row of names was found";
    let plain = || rows.iter().enumerate().filter(|(_, row)| !row.comment);
    let first = plain().next().map(|(index, _)| index);
    let data = rows.iter().position(|row| shape.resembles(row));
    let known = known_header(rows, shape, data);
    match (options.header, known, first) {
        (Some(true), _, Some(first)) if known.is_none() || options.skip_lines.is_some() => {
            return (first, true, AS_TOLD);
        }
        (Some(false), ..) => return (first.unwrap_or(rows.len()), false, AS_TOLD),
        (_, Some(header), _) => return (header, true, "it holds known names"),
        (_, _, None) => return (rows.len(), false, NO_NAMES),
        _ => {}
    }
    let first = first.unwrap_or(0);
    let above = || plain().take_while(|&(index, _)| index < data.unwrap_or(first + 1));
    let is_names = |row: &Row| {
        let words = row.numbers == 0 && !row.is_units() && !row.cells[1..].iter().all(|cell| is_missing(cell));
        words && row.cells.len() >= shape.cells && (shape.numbers > 1 || name::count_known(&row.cells) > 0)
    };
    if let Some((header, _)) = above().filter(|(_, row)| is_names(row)).last() {
        return (header, true, "words above numbers");
    }
    // A faulty first row must be reported, not taken for a title.
    let is_row =
        |row: &Row| row.cells.len() == shape.cells || row.cells.len() > 1 && row.is_numeric(1) && row.numbers > 1;
    let top = above().find(|(_, row)| options.skip_lines.is_some() || is_row(row)).map(|(index, _)| index);
    (top.or(data).unwrap_or(first), false, NO_NAMES)
}

/// The best row with two or more known names, above the `data` or among the titles that look like data.
fn known_header(rows: &[Row], shape: &Shape, data: Option<usize>) -> Option<usize> {
    let is_typical = |row: &Row| shape.resembles(row) && (row.numbers, row.cells.len()) == (shape.numbers, shape.cells);
    let second_typical = rows.iter().enumerate().filter(|(_, row)| is_typical(row)).nth(1).map(|(index, _)| index);
    let end = second_typical.unwrap_or(100).min(rows.len());
    let score = |index: usize| {
        let row = &rows[index];
        let known = name::count_known(&row.cells);
        let in_comment =
            data.is_none_or(|data| index < data) && 2 * known > row.cells.len() && 2 * row.cells.len() > shape.cells;
        let is_header = known >= 2 && !shape.resembles(row) && (!row.comment || in_comment);
        is_header.then_some((!row.comment, row.cells.len() == shape.cells, known, std::cmp::Reverse(index)))
    };
    (end.saturating_sub(200)..end).filter_map(score).max().map(|(.., index)| index.0)
}

/// Moves a row of units into the names.
fn add_units(file: &Path, names: &mut Vec<String>, units: &Row, in_blanks: bool) -> Result<()> {
    let mut columns: Vec<usize> = (0..units.cells.len()).collect();
    if units.cells.iter().all(|unit| is_dashes(unit)) {
        return Ok(());
    } else if !in_blanks {
        // Under "Latitude", two more columns may have only "min" and "sec" for a name.
        names.resize(names.len().max(columns.len()), String::new());
    } else if columns.len() != names.len() {
        // Between blanks, a column without a unit leaves no cell.
        let is_measure = |&column: &usize| !matches!(Name::new(&names[column]).meaning, None | Some(Meaning::Id(_)));
        columns = (0..names.len()).filter(is_measure).collect();
        if columns.len() != units.cells.len() {
            let help = "write - where a column has no unit, or put each unit into its name";
            return Err(Error::new(file, "the units cannot be matched with the columns")
                .at_line(units.line)
                .with_help(help));
        }
    }
    for (column, unit) in columns.into_iter().zip(&units.cells).filter(|(_, unit)| !is_dashes(unit)) {
        names[column] = format!("{} ({})", names[column], unit.trim_matches(['(', ')', '[', ']'])).trim().into();
    }
    Ok(())
}

/// The number of columns, and a row to show it by if most rows have numbers beyond the `named` columns.
fn width<'a>(named: usize, usual: usize, data: &[&'a Row<'a>], layout: &mut Layout) -> (usize, Option<&'a Row<'a>>) {
    let most = |test: &dyn Fn(&Row) -> bool| 2 * data.iter().filter(|row| test(row)).count() > data.len();
    let ends_in_numbers = named > 0 && most(&|row| row.is_numeric(named - 1));
    if ends_in_numbers && most(&|row| row.is_numeric(named)) && data.len() > 1 {
        return (usual.max(named), data.iter().copied().find(|row| row.is_numeric(named)));
    }
    // Remarks beyond the last name are a column of their own.
    let has_remark = |row: &Row| row.cells.len() > named && !row.is_numeric(named);
    if ends_in_numbers && most(&has_remark) {
        layout.warn(format!(
            "the header has {named} names and the rows have more cells; the last are taken to be the unnamed ones"
        ));
    }
    (named + usize::from(ends_in_numbers && data.iter().any(|row| has_remark(row))), None)
}

fn surplus_numbers(file: &Path, row: &Row, names: Option<&[String]>, delimiter: Delimiter) -> Error {
    let counts =
        format!("the rows have {} cells and the header has {} names", row.cells.len(), names.map_or(0, <[_]>::len));
    let error = if delimiter == Delimiter::Comma && !row.text.contains('.') {
        Error::new(file, format!("{counts}: commas seem to be both the delimiter and the decimal mark"))
            .with_help("save the list with semicolons between the cells, or with decimal points")
    } else {
        Error::new(file, counts).with_help("name every column, in the header or in order with --columns")
    };
    error.at_line(row.line)
}
