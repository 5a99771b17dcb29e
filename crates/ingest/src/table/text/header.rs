//! Finds the header among titles, comments and units, and the first row below it.

use std::collections::BTreeMap;
use std::path::Path;

use super::dialect::{self, Dialect};
use super::split;
use crate::source::limits;
use crate::table::cell::name::{Meaning, Name};
use crate::table::cell::{excerpt, is_missing, is_numeric};
use crate::table::layout::AS_TOLD;
use crate::table::options::spelling;
use crate::table::sample::{self, Sample};
use crate::table::{Delimiter, Layout, ReadOptions};
use crate::{Error, Result};

/// A line, or several if a quoted cell spans them, that is not empty.
struct Row<'a> {
    line: u64,
    lines: u64,
    text: &'a str,
    cells: Vec<String>,
    comment: bool,
    numbers: usize,
}

impl Row<'_> {
    fn known_names(&self) -> usize {
        self.cells.iter().take(64).filter(|cell| !is_numeric(cell) && Name::new(cell).is_known()).count()
    }

    /// Whether it holds nothing but units, such as `[m]`, and the dashes that stand for none or rule off a header.
    fn is_units(&self) -> bool {
        let unit = |cell: &String| Name::new(&format!("({cell})")).unit.is_some() && !is_numeric(cell);
        let filler = |cell: &String| cell.chars().all(|c| "-=_+[]() ".contains(c));
        let units =
            self.cells.iter().filter(|cell| unit(cell) && !cell.contains(|c: char| c.is_ascii_digit() && c != '2'));
        self.numbers == 0 && (units.count() >= 2 || self.cells.iter().all(|cell| unit(cell) || filler(cell)))
    }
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
    let rows = rows(file, text, first_line, dialect)?;
    let (header, mut start, reason) = locate(&rows, options);
    let units = header.and(rows.get(start)).filter(|row| row.is_units());
    start += usize::from(units.is_some());
    let data: Vec<&Row> = rows[start..].iter().filter(|row| !row.comment).collect();
    let usual = mode(data.iter().map(|row| row.cells.len()));
    let mut names = header.map(|header| rows[header].cells.clone());

    if dialect.delimiter == Delimiter::Blanks && options.delimiter.is_none() {
        let top = header.map(|header| &rows[header]);
        if gaps_divide_better(top, &data, usual) {
            dialect.delimiter = Delimiter::Gaps;
            layout.choose("delimiter", spelling(Delimiter::Gaps), "single blanks stand within its cells");
            return find(file, text, first_line, dialect, options, layout);
        }
    }
    if let (Some(names), Some(header)) = (&mut names, header) {
        dialect.header.clone_from(names);
        if dialect.delimiter.byte().is_none() && !data.is_empty() {
            fit_words(names, rows[header].text, &data, usual);
        }
        if let Some(units) = units {
            add_units(names, &units.cells, dialect.delimiter);
        }
        check_width(file, names.len(), &data, usual, dialect.delimiter)?;
    }

    let top = header.or((start < rows.len()).then_some(start)).unwrap_or(0);
    if let Some(title) = rows[..top].iter().find(|row| !row.comment) {
        let reason = format!("titles, from \"{}\" on", excerpt(title.text));
        layout.choose("skip-lines", rows[top].line - 1, reason);
    }
    layout.choose("header", header.map_or("no".into(), |header| format!("line {}", rows[header].line)), reason);

    // Remarks beyond the last named column are a column of their own.
    let named = names.as_ref().map_or(usual, Vec::len);
    let remarks = data.iter().any(|row| row.cells.get(named).is_some_and(|cell| !is_numeric(cell)));
    let ends_in_numbers =
        2 * data.iter().filter(|row| row.cells.get(named.wrapping_sub(1)).is_some_and(|cell| is_numeric(cell))).count()
            > data.len();
    let width = named + usize::from(remarks && ends_in_numbers);
    let after_header = start.checked_sub(1).filter(|_| header.is_some()).map(|last| rows[last].line + rows[last].lines);
    let first_line = after_header.or(rows.get(start).map(|row| row.line)).unwrap_or(first_line);
    let data = data.into_iter().filter(|row| row.cells != dialect.header).map(|row| (row.line, row.cells.clone()));
    Ok(Sample { header: names, width, first_line, rows: data.collect() })
}

fn rows<'a>(file: &Path, mut text: &'a str, mut line: u64, dialect: &Dialect) -> Result<Vec<Row<'a>>> {
    let (mut rows, mut cells, mut kept, mut comments) = (Vec::new(), Vec::new(), 0, 0);
    while !text.is_empty() && rows.len() - comments < sample::ROWS && kept < sample::CELLS {
        let first = text.split_inclusive('\n').next().unwrap_or(text);
        let comment = dialect.comment(first);
        let extent = split::row(comment.unwrap_or(text), dialect.delimiter, &mut cells);
        if cells.len() > limits::COLUMNS && comment.is_none() {
            return Err(sample::too_many_columns(file, cells.len()).at_line(line));
        }
        if !cells.is_empty() && dialect::declared(first.trim_end_matches('\n')).is_none() {
            let numbers = cells.iter().filter(|cell| is_numeric(cell)).count();
            let cells: Vec<String> = cells.iter().take(limits::COLUMNS).map(|cell| cell.to_string()).collect();
            (kept, comments) = (kept + cells.len(), comments + usize::from(comment.is_some()));
            let (text, lines) = (comment.unwrap_or(first).trim_end(), extent.lines as u64);
            rows.push(Row { line, lines, text, cells, comment: comment.is_some(), numbers });
        }
        text = &text[if comment.is_some() { first.len() } else { extent.bytes }..];
        line += extent.lines as u64;
    }
    Ok(rows)
}

/// The commonest value, and of several the largest.
fn mode(values: impl Iterator<Item = usize>) -> usize {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(value, _)| value)
}

/// The index of the header, that of the first row after it, and the reason.
fn locate(rows: &[Row], options: &ReadOptions) -> (Option<usize>, usize, &'static str) {
    let plain = || rows.iter().enumerate().filter(|(_, row)| !row.comment);
    let first = plain().next().map_or(rows.len(), |(index, _)| index);
    let numbers = mode(plain().map(|(_, row)| row.numbers).filter(|&numbers| numbers > 0));
    let width = mode(plain().filter(|(_, row)| row.numbers == numbers).map(|(_, row)| row.cells.len()));
    let is_data = |row: &Row| numbers > 0 && 2 * row.numbers > numbers && 2 * row.cells.len() > width;
    let data = plain().find(|(_, row)| is_data(row)).map(|(index, _)| index);

    // A title may hold numbers too, so a header is looked for a little beyond the first row that could be data.
    let reach = rows.len().min(data.unwrap_or(100) + 20);
    let candidates = rows[..reach].iter().enumerate().filter(|(index, row)| {
        let in_place = !row.comment || (data.is_none_or(|data| *index < data) && row.cells.len() + 4 >= width);
        let few_rows_above = rows[..*index]
            .iter()
            .filter(|above| !above.comment && above.numbers == numbers && above.cells.len() == width)
            .count()
            < 2;
        in_place && 2 * row.numbers < row.cells.len() && (numbers == 0 || few_rows_above)
    });
    let scored = candidates
        .map(|(index, row)| (index, row, row.known_names()))
        .filter(|&(_, row, known)| known >= 2 && (!row.comment || 2 * known > row.cells.len()));
    let named = scored
        .rev()
        .max_by_key(|&(_, row, known)| (row.cells.len() == width, !row.comment, known))
        .map(|(index, ..)| index);

    match (options.header, named) {
        (Some(false), _) => (None, first, AS_TOLD),
        (Some(true), None) if first < rows.len() => (Some(first), first + 1, AS_TOLD),
        (Some(true), _) if first < rows.len() && options.skip_lines.is_some() => (Some(first), first + 1, AS_TOLD),
        (_, Some(header)) => (Some(header), header + 1, "it holds known names"),
        _ => {
            let above = || plain().take_while(|&(index, _)| index < data.unwrap_or(first + 1));
            let is_names = |row: &Row| {
                let spelled =
                    row.numbers == 0 && !row.is_units() && !row.cells[1..].iter().all(|cell| is_missing(cell));
                spelled && row.cells.len() >= width && (numbers > 1 || row.known_names() > 0)
            };
            match above().filter(|(_, row)| is_names(row)).last() {
                Some((header, _)) => (Some(header), header + 1, "words above numbers"),
                None if options.skip_lines.is_some() => (None, first, "no row of names was found"),
                None => {
                    // A faulty first row must be reported, not taken for a title.
                    let faulty = above().find(|(_, row)| {
                        row.cells.len() == width
                            || (row.numbers > 0 && is_numeric(&row.cells[row.cells.len() - 1]) && row.cells.len() > 1)
                    });
                    (None, faulty.map(|(index, _)| index).or(data).unwrap_or(first), "no row of names was found")
                }
            }
        }
    }
}

/// Whether runs of two or more blanks give an even table where single blanks do not.
fn gaps_divide_better(header: Option<&Row>, data: &[&Row], usual: usize) -> bool {
    let by_gaps = |row: &Row| split::cells(row.text, Delimiter::Gaps).len();
    let width = mode(data.iter().map(|row| by_gaps(row)));
    let even = 20 * data.iter().filter(|row| by_gaps(row) == width).count() >= 19 * data.len();
    let joins_numbers = |row: &&Row| {
        let cells = split::cells(row.text, Delimiter::Gaps);
        cells.iter().any(|cell| !is_numeric(cell) && cell.split(' ').filter(|word| is_numeric(word)).count() > 1)
    };
    let fits = match header {
        Some(header) => by_gaps(header) == width && width != usual,
        None => data.iter().any(|row| row.cells.len() != usual) && !data.iter().any(joins_numbers),
    };
    width >= 3 && even && fits
}

/// Between blanks, a name may be several words and an angle several cells. This matches the two up.
fn fit_words(names: &mut Vec<String>, text: &str, data: &[&Row], usual: usize) {
    let by_gaps = split::cells(text, Delimiter::Gaps);
    if by_gaps.len() == usual {
        *names = by_gaps.into_iter().map(String::from).collect();
        return;
    }
    let mut at = 0;
    while at + 1 < names.len() {
        let open = names[at].matches(['(', '[']).count() > names[at].matches([')', ']']).count();
        let (own, next) = (Name::new(&names[at]), Name::new(&names[at + 1]));
        let joined = |count: usize| names.get(at..at + count).map(|words| Name::new(&words.join(" ")));
        let phrase = |count| joined(count).is_some_and(|name| name.meaning.is_some());
        // `Ell. Height` and `Point ID` are one name. `h H` and `Height Geoid` are two, unless there are too many.
        let one_name = names.len() > usual
            && own.key != next.key
            && own.key.len() + next.key.len() > 2
            && (phrase(2) || phrase(3));
        let qualified = |name: &Name| matches!(name.meaning, Some(Meaning::Height(Some(_)) | Meaning::Undulation));
        let finished = at > 0 && names[at].contains([' ', '_', '-']) && qualified(&own) && own.key.ends_with("height");
        if open || names[at + 1].starts_with(['(', '[']) || (one_name && !finished && !names[at].ends_with([')', ']']))
        {
            let next = names.remove(at + 1);
            names[at] = format!("{} {next}", names[at]);
        } else {
            at += 1;
        }
    }
    let Some(row) = data.iter().find(|row| row.cells.len() == usual) else { return };
    let is_letter = |at: usize| row.cells.get(at).is_some_and(|cell| matches!(&**cell, "N" | "S" | "E" | "W"));
    let is_whole = |at: usize| row.cells.get(at).is_some_and(|cell| cell.parse::<i16>().is_ok());
    let mut spread = Vec::new();
    for name in names.iter() {
        let mut cells = 1;
        if matches!(Name::new(name).meaning, Some(Meaning::Angle(_))) {
            let leading = is_letter(spread.len());
            cells += usize::from(leading);
            while cells < 3 + usize::from(leading) && is_whole(spread.len() + cells - 1) {
                cells += 1;
            }
            cells += usize::from(!leading && is_letter(spread.len() + cells));
        }
        spread.extend(std::iter::repeat_n(name.clone(), cells));
    }
    if names.len() < usual && spread.len() <= usual {
        *names = spread;
    }
}

/// Moves a row of units into the names. Between blanks, columns without a unit leave no cell, so it counts from the end.
fn add_units(names: &mut [String], units: &[String], delimiter: Delimiter) {
    let skipped = if delimiter.byte().is_none() { names.len().saturating_sub(units.len()).min(1) } else { 0 };
    for (name, unit) in names[skipped..].iter_mut().zip(units) {
        if unit.contains(|c: char| !"-=_+[]() ".contains(c)) {
            *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
        }
    }
}

/// Refuses a table whose usual row has more numbers than the header has names.
fn check_width(file: &Path, names: usize, data: &[&Row], usual: usize, delimiter: Delimiter) -> Result<()> {
    let spills =
        |row: &&&Row| row.cells.len() == usual && row.cells[names - 1..].iter().take(2).all(|cell| is_numeric(cell));
    let Some(row) = data.iter().filter(|_| usual > names && names > 0 && data.len() > 1).find(spills) else {
        return Ok(());
    };
    if delimiter != Delimiter::Comma
        || 2 * data.iter().filter(spills).count() <= data.len()
        || row.cells.iter().any(|cell| cell.contains('.'))
    {
        return Ok(());
    }
    Err(Error::new(file, format!("the rows have {usual} cells and the header has {names}: commas seem to be both the delimiter and the decimal mark"))
        .at_line(row.line)
        .with_help("save the list with semicolons between the cells, or with decimal points"))
}
