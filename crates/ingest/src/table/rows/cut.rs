//! The last row of a file that has no final line end: whole, or cut short?
//!
//! Nothing in the file says, so the row is held against those above it. Only the columns that are read count.

use std::borrow::Cow;

use super::Plan;
use super::field::{Field, Reading};
use crate::table::cell::{is_missing, quoted};
use crate::table::text::{Dialect, split};

/// The most rows above the last that it is compared with.
const COMPARED: usize = 200;
/// From this many rows on, what they all have in common is the list's habit.
const HABIT: usize = 3;
/// One number in ten ends in a zero that may be dropped. Among this many, 96 % of lists would show one.
const ENOUGH_TO_SHOW_A_DROPPED_ZERO: usize = 30;
/// A way of writing that fewer rows than one in this many have is unusual.
const RARE: usize = 20;

/// A row with so many decimals in one number was not typed roughly.
const SURVEYED_DECIMALS: usize = 5;

/// How sure the signs of a cut are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cut {
    Possible,
    Likely,
}

type Row<'a> = Vec<Cow<'a, str>>;

/// The signs that the last line of `text` is cut short, and in words what they are.
pub(super) fn judge(plan: &Plan, dialect: &Dialect, text: &str) -> Option<(Cut, String)> {
    let mut lines = text.lines().rev();
    let line = lines.next()?;
    if line.ends_with('\0') {
        return Some((Cut::Likely, "zero bytes follow it".into()));
    }
    let split = |line| {
        let mut cells = Vec::new();
        (dialect.row(line, &mut cells).unclosed, cells)
    };
    let (is_unclosed, cells) = split(line);
    let above = lines.filter(|line| dialect.comment(line).is_none()).map(split);
    let above = above.filter(|(_, cells)| cells.len() > 1 && *cells != dialect.header);
    let (unclosed, above): (Vec<bool>, Vec<Row>) = above.take(COMPARED).unzip();
    let last = cells.len().checked_sub(1)?;

    let field = |column: usize| {
        plan.fields.iter().find(|field| field.reading != Reading::Kept && field.columns.contains(&column))
    };
    let filled = |column: usize| {
        above.iter().filter_map(move |row| row.get(column)).map(|cell| &**cell).filter(|cell| !cell.is_empty())
    };
    if above.is_empty() {
        let is_precise = cells.iter().any(|cell| Ending::of(cell).digits >= SURVEYED_DECIMALS);
        let is_bare = field(last).is_some_and(Field::is_numeric) && Ending::of(&cells[last]).digits == 0;
        return (is_precise && is_bare).then(|| (Cut::Possible, "its last number alone has no decimals".into()));
    }
    // Cells that it has, were they only empty.
    let written = dialect.delimiter.byte().map_or(cells.len(), |byte| cells.len() + count_at_end(line, byte));
    let lost = |column: &usize| filled(*column).count() == above.len();
    if let Some(field) =
        (last + 1..plan.typical.len()).filter(lost).filter(|&column| column + 1 >= written).find_map(field)
    {
        return Some((by_habit(above.len()), format!("it has no {}, as the rows above have", quoted(&field.label))));
    }
    let fewest_written = text
        .lines()
        .rev()
        .skip(1)
        .take(above.len())
        .filter_map(|line| Some(split::count(dialect.delimiter.byte()?, line) + 1))
        .min();
    let is_short = (written..plan.typical.len()).any(|column| lost(&column))
        || fewest_written.is_some_and(|fewest| written < fewest.min(plan.typical.len()));
    let (cell, others) = (&*cells[last], filled(last).collect::<Vec<_>>());
    let unlike = match field(last).filter(|_| written == cells.len() && !others.is_empty()) {
        Some(_) if is_unclosed && cell.len() > 1 && cell.starts_with('"') && !unclosed.contains(&true) => {
            Some(Cut::Likely)
        }
        Some(field) if field.is_numeric() => number(cell, &others, is_short),
        Some(field) => word(field, cell, &others),
        None => None,
    };
    let unlike = unlike.map(|cut| (cut, format!("it ends in {}, below {}", quoted(cell), quoted(others[0]))));
    unlike.or(is_short.then(|| (Cut::Possible, "it has fewer cells than the rows above".into())))
}

/// The delimiters after the last cell that holds something.
fn count_at_end(line: &str, delimiter: u8) -> usize {
    line.bytes().rev().take_while(|&byte| byte == delimiter || byte == b' ').filter(|&byte| byte == delimiter).count()
}

/// How a number or an angle ends.
struct Ending {
    /// The runs of digits before any decimal mark that the last one follows.
    parts: usize,
    /// The length of the last run, unless it is the only one.
    digits: usize,
    is_fraction: bool,
    /// Whether the last character is a digit, and whether it is a letter.
    kind: (bool, bool),
}

impl Ending {
    fn of(cell: &str) -> Self {
        let is_other = |c: char| !c.is_ascii_digit();
        let (runs, number) =
            (cell.split(is_other).filter(|run| !run.is_empty()).count(), cell.trim_end_matches(is_other));
        let before = number.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_fraction = before.ends_with(['.', ',']);
        Self {
            parts: runs - usize::from(is_fraction && runs > 1),
            digits: if runs > 1 || is_fraction { number.len() - before.len() } else { 0 },
            is_fraction,
            kind: (!cell.ends_with(is_other), cell.ends_with(char::is_alphabetic)),
        }
    }
}

/// `is_short` says that the row lacks cells as well.
fn number(cell: &str, others: &[&str], is_short: bool) -> Option<Cut> {
    let numbers: Vec<&str> = others.iter().copied().filter(|other| !is_missing(other)).collect();
    let (own, endings) = (Ending::of(cell), numbers.iter().map(|other| Ending::of(other)).collect::<Vec<_>>());
    if endings.is_empty() || others.contains(&cell) && !is_short {
        return None;
    }
    let none = |test: &dyn Fn(&Ending) -> bool| !endings.iter().any(test);
    let is_shorter = numbers.iter().any(|other| other.len() > cell.len());
    let has_habit = endings.len() >= HABIT;
    if is_missing(cell) {
        return cell.ends_with(['.', '-']).then_some(by_habit(endings.len()));
    } else if cell.ends_with(['.', ',', '-', '+']) && none(&|other| other.kind == own.kind) {
        return Some(Cut::Likely);
    } else if is_shorter && none(&|other| other.kind == own.kind) || none(&|other| other.parts <= own.parts) {
        // It lacks a hemisphere, a unit, or a part of an angle.
        return Some(if is_short || own.parts > 1 { Cut::Likely } else { by_habit(endings.len()) });
    }
    let whole_part = |cell: &str| cell.trim_start_matches(['-', '+']).split(['.', ',']).next()?.parse::<u64>().ok();
    let lost_a_whole_digit = own.parts == 1
        && !own.is_fraction
        && numbers
            .iter()
            .all(|other| whole_part(other).zip(whole_part(cell)).is_some_and(|(other, own)| other > 3 * own));
    if lost_a_whole_digit && (has_habit || !none(&|other| other.is_fraction)) {
        return Some(Cut::Likely);
    }
    // The whole seconds of an angle are no decimals.
    let decimals =
        |ending: &Ending| if ending.is_fraction || none(&|other| other.is_fraction) { ending.digits } else { 0 };
    let mut usual: Vec<usize> = endings.iter().map(decimals).collect();
    usual.sort_unstable();
    let (missing, as_few) = (
        usual[usual.len() / 2].saturating_sub(decimals(&own)),
        usual.partition_point(|&other| other <= decimals(&own)),
    );
    let keeps_zeros =
        endings.len() >= ENOUGH_TO_SHOW_A_DROPPED_ZERO || numbers.iter().any(|other| other.ends_with('0'));
    match missing {
        0 => None,
        _ if is_short => Some(Cut::Likely),
        _ if RARE * as_few >= usual.len() => None,
        1 if as_few > 0 => None,
        1 if has_habit && (keeps_zeros || own.parts > 1) => Some(Cut::Likely),
        // Where decimals vary this much in a short list, it was typed.
        2 if has_habit && (usual.len() >= RARE || usual[usual.len() - 1] - usual[0] < 2) => Some(Cut::Likely),
        1 | 2 => Some(Cut::Possible),
        _ => Some(Cut::Likely),
    }
}

/// An id, a role, a status or flags.
fn word(field: &Field, cell: &str, others: &[&str]) -> Option<Cut> {
    if others.contains(&cell) {
        return None;
    }
    if let Reading::Doubts(notation) = field.reading {
        let (flags, is_understood) = notation.read(cell);
        let starts_a_doubt = others.iter().any(|other| other.starts_with(cell) && notation.read(other).0 != flags);
        return (starts_a_doubt || !is_understood).then_some(Cut::Likely);
    }
    // Numbered ids differ from the one above in the last character that is left.
    let stem = cell.char_indices().skip(1).last().map_or(cell, |(last, _)| &cell[..last]);
    let is_stump =
        others.iter().all(|other| other.len() > cell.len()) && others.iter().any(|other| other.starts_with(stem));
    is_stump.then(|| by_habit(others.len()))
}

/// How sure it is that a row is cut which differs from all of so many.
fn by_habit(rows: usize) -> Cut {
    if rows >= HABIT { Cut::Likely } else { Cut::Possible }
}
