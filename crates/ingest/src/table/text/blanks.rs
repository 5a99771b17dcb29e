//! Tables lined up with blanks, in which a name may be several words and an angle several cells.

use super::header::Row;
use super::split;
use crate::table::Delimiter;
use crate::table::cell::name::{Meaning, Name};
use crate::table::cell::{angle, is_numeric};
use crate::table::sample::mode;

/// The most words in one name.
const PHRASE: usize = 6;
/// Wider tables are taken word for word.
const WIDEST: usize = 64;

/// Whether runs of two or more blanks give an even table where single blanks do not.
pub(super) fn has_gaps(header: Option<&Row>, data: &[&Row], usual: usize) -> bool {
    let by_gaps = |row: &Row| split::cells(row.text, Delimiter::Gaps).len();
    let width = mode(data.iter().map(|row| by_gaps(row)));
    let even = 20 * data.iter().filter(|row| by_gaps(row) == width).count() >= 19 * data.len();
    let joins_numbers = |row: &&Row| {
        let several = |cell: &str| cell.split(' ').filter(|word| is_numeric(word)).count() > 1;
        split::cells(row.text, Delimiter::Gaps).iter().any(|cell| !is_numeric(cell) && several(cell))
    };
    let fits = match header {
        Some(header) => by_gaps(header) == width && width != usual,
        None => data.iter().any(|row| row.cells.len() != usual) && !data.iter().any(joins_numbers),
    };
    width >= 3 && even && fits
}

/// A name for each cell of a usual `row`. The cells of one angle all get its name.
pub(super) fn names(header: &Row, row: &Row) -> Vec<String> {
    let by_gaps = split::cells(header.text, Delimiter::Gaps);
    if by_gaps.len() == row.cells.len() {
        return by_gaps.into_iter().map(String::from).collect();
    }
    let (words, cells) = (&header.cells, &row.cells);
    if words.len().max(cells.len()) > WIDEST {
        return words.clone();
    }
    // `best[word][cell]` is the best score for the rest of both, and the words and cells of its first name.
    let mut best = vec![vec![(0, 0, 0); cells.len() + 1]; words.len() + 1];
    for word in (0..=words.len()).rev() {
        let phrases: Vec<_> = (1..=PHRASE).filter_map(|count| Phrase::new(words.get(word..word + count)?)).collect();
        for cell in (0..=cells.len()).rev() {
            // Names left over belong to columns that are mostly empty, and cells left over to a remark.
            let left_over = (words.len() - word) + cells[cell..].iter().filter(|cell| is_numeric(cell)).count();
            let options = phrases.iter().filter(|_| cell < cells.len()).flat_map(|phrase| {
                let spans = [1, if phrase.is_angle() { angle::span(&cells[cell..]) } else { 1 }];
                spans.map(|span| {
                    let own = phrase.score(&cells[cell..cell + span]);
                    (own + best[word + phrase.words][cell + span].0, phrase.words, span)
                })
            });
            best[word][cell] = options.rev().max_by_key(|option| option.0).unwrap_or((-4 * left_over as i32, 0, 0));
        }
    }
    let (mut names, mut word) = (Vec::new(), 0);
    while let (_, count @ 1.., span) = best[word][names.len()] {
        names.extend(std::iter::repeat_n(words[word..word + count].join(" "), span));
        word += count;
    }
    names.extend_from_slice(&words[word..]);
    names
}

/// Some words in a row, tried as one name.
struct Phrase {
    name: Name,
    words: usize,
    /// Whether it starts within brackets or leaves them open.
    torn: bool,
}

impl Phrase {
    fn new(words: &[String]) -> Option<Self> {
        let text = words.join(" ");
        let torn = text.starts_with(['(', '[']) || text.matches(['(', '[']).count() != text.matches([')', ']']).count();
        // A unit ends a name, and `h H` is never one.
        let last = words.len() - 1;
        let runs_on = words[..last].iter().any(|word| word.ends_with([')', ']']));
        let repeats = (0..last).any(|at| words[at + 1..].iter().any(|later| later.eq_ignore_ascii_case(&words[at])));
        (!runs_on && !repeats).then(|| Self { name: Name::new(&text), words: words.len(), torn })
    }

    fn is_angle(&self) -> bool {
        matches!(self.name.meaning, Some(Meaning::Angle(_)))
    }

    fn score(&self, cells: &[String]) -> i32 {
        let words = self.words as i32;
        let is_measure = !matches!(self.name.meaning, None | Some(Meaning::Id(_)));
        match () {
            () if self.torn => -20,
            () if is_measure && !cells.iter().any(|cell| is_numeric(cell)) => -8 * words,
            // `Height Ell. Height` is read as English would have it.
            () if self.name.is_known() => 4 * words + i32::from(words > 1 && self.name.key.ends_with("height")),
            () => 2 * (1 - words),
        }
    }
}
