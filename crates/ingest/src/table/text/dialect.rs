//! What separates a text's cells, and what starts its comments.

use super::quotes::RowShape;
use super::split;
use crate::table::cell::name;
use crate::table::cell::{is_numeric, trim};
use crate::table::layout::AS_TOLD;
use crate::table::options::spelling;
use crate::table::{Delimiter, Layout, ReadOptions};

/// Rarer marks come first: a comma or a blank is often part of a cell, and a tab or a semicolon seldom.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Pipe, Delimiter::Comma, Delimiter::Blanks];
const COMMENT_MARKS: [&str; 5] = ["#", "//", "%", "!", "```"];

#[derive(Clone, Debug)]
pub(crate) struct Dialect {
    pub(crate) delimiter: Delimiter,
    comment_marks: Vec<String>,
    /// The header's cells, to know it again where files were joined.
    pub(crate) header: Vec<String>,
    /// Unknown until the rows have been sampled.
    pub(super) shape: Option<RowShape>,
}

impl Dialect {
    pub(super) fn guess(text: &str, options: &ReadOptions, layout: &mut Layout) -> Self {
        let lines = || text.lines().filter(|line| !trim(line).is_empty());
        let mut comment_marks = match options.comment.as_deref() {
            Some("none" | "") => Vec::new(),
            Some(mark) => vec![mark.to_owned()],
            None => COMMENT_MARKS.map(String::from).into(),
        };
        let starts_every_row =
            |mark: &String| lines().nth(1).is_some() && lines().skip(1).all(|line| line.starts_with(mark));
        if let Some(index) = comment_marks.iter().position(starts_every_row).filter(|_| options.comment.is_none()) {
            layout.choose("comment", format!("not {}", comment_marks.remove(index)), "every row starts with it");
        }
        let mut dialect = Self { delimiter: Delimiter::Comma, comment_marks, header: Vec::new(), shape: None };
        let rows: Vec<&str> = lines().filter(|line| dialect.comment(line).is_none()).take(200).collect();
        let (delimiter, reason) = match (options.delimiter, lines().next().and_then(declared)) {
            (Some(told), _) => (told, AS_TOLD),
            (_, Some(declared)) => (declared, "its sep= line"),
            _ => by_header(&rows).map_or_else(|| (by_numbers(&rows), "its rows"), |found| (found, "its header")),
        };
        dialect.delimiter = delimiter;
        if options.comment.is_none() && delimiter != Delimiter::Semicolon {
            dialect.comment_marks.push(";".into());
        }
        layout.choose("delimiter", spelling(delimiter), reason);
        dialect
    }

    /// What follows the comment mark, if the text starts with one.
    #[inline]
    pub(crate) fn comment<'a>(&self, text: &'a str) -> Option<&'a str> {
        let text = text.trim_start_matches(' ');
        let first = text.as_bytes().first();
        let mut marks = self.comment_marks.iter().filter(|mark| mark.as_bytes().first() == first);
        marks.find_map(|mark| text.strip_prefix(&**mark))
    }

    /// Whether a comment could pass for a row that starts with a number.
    pub(crate) fn comment_could_be_number(&self) -> bool {
        self.comment_marks.iter().any(|mark| mark.starts_with(|c: char| c.is_ascii_digit() || "+-.\"".contains(c)))
    }
}

/// The delimiter that Excel's `sep=;` line names.
pub(super) fn declared(line: &str) -> Option<Delimiter> {
    let line = line.trim_matches('"');
    let mark = line.get(..4).filter(|start| start.eq_ignore_ascii_case("sep=")).and(line.as_bytes().get(4).copied())?;
    CANDIDATES.into_iter().find(|delimiter| delimiter.byte().unwrap_or(b' ') == mark)
}

fn splits_most(rows: &[&str], delimiter: Delimiter) -> bool {
    let split = |row: &&&str| delimiter.byte().is_none_or(|byte| row.as_bytes().contains(&byte));
    // The later half, since titles come first.
    let later = &rows[rows.len() / 2..];
    2 * later.iter().filter(split).count() >= later.len()
}

/// The delimiter that divides some line into the most known names, at least two.
fn by_header(rows: &[&str]) -> Option<Delimiter> {
    let known = |delimiter| {
        let names = |row: &&str| name::count_known(&split::cells(row, delimiter));
        rows.iter().take(30).map(names).max().unwrap_or(0)
    };
    // Most lines may lie within quoted cells, and so have no delimiter.
    let spans_lines = |delimiter| rows.iter().any(|row| split::row(row, delimiter, &mut Vec::new()).unclosed);
    let is_used = |delimiter| splits_most(rows, delimiter) || spans_lines(delimiter) && known(delimiter) >= 3;
    let marks = CANDIDATES.into_iter().filter(|&delimiter| delimiter.byte().is_some() && is_used(delimiter));
    let (count, best) = marks.map(|delimiter| (known(delimiter), delimiter)).rev().max_by_key(|&(count, _)| count)?;
    (count >= 2).then(|| unless_aligned(best, rows))
}

/// The first delimiter that leaves nearly as much of the text in numbers as the best one does.
fn by_numbers(rows: &[&str]) -> Delimiter {
    let in_numbers = |delimiter| -> usize {
        let rows = rows.iter().map(|row| split::cells(row, delimiter)).filter(|cells| cells.len() > 1);
        rows.flatten().filter(|cell| is_numeric(cell)).map(|cell| cell.len()).sum()
    };
    let usable = CANDIDATES.into_iter().filter(|&delimiter| splits_most(rows, delimiter));
    let scores: Vec<_> = usable.map(|delimiter| (delimiter, in_numbers(delimiter))).collect();
    let best = scores.iter().map(|&(_, score)| score).max().unwrap_or(0);
    // Decimal commas between blanks can look like a delimiter, but then the header has none.
    let named = |row: &&str| !row.contains(',') && name::count_known(&split::cells(row, Delimiter::Blanks)) >= 3;
    let tenths = if rows.iter().take(30).any(named) { 10 } else { 7 };
    let first = scores.iter().find(|&&(_, score)| 10 * score >= tenths * best);
    first.map_or(Delimiter::Comma, |&(delimiter, _)| unless_aligned(delimiter, rows))
}

/// Tabs that only line the columns up give rows of differing lengths, with equally many filled cells.
fn unless_aligned(delimiter: Delimiter, rows: &[&str]) -> Delimiter {
    let rows = || rows.iter().filter(|row| row.contains('\t'));
    let even = |delimiter| {
        let mut widths = rows().map(|row| split::cells(row, delimiter).len());
        widths.next().is_none_or(|first| widths.all(|width| width == first))
    };
    let aligned = |candidate: &Delimiter| delimiter == Delimiter::Tab && !even(Delimiter::Tab) && even(*candidate);
    [Delimiter::Gaps, Delimiter::Blanks].into_iter().find(aligned).unwrap_or(delimiter)
}
