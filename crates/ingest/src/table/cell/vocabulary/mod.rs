//! The words of which headers are made, in lower case and without accents.
//!
//! A language is one [`Table`]. A list that the words of [`common::BASIC`] suffice for is read by them alone, so a new
//! table cannot change how such a list is read.

mod common;
mod languages;

use std::collections::HashMap;
use std::sync::LazyLock;

/// What a word in a header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Word {
    Latitude,
    Longitude,
    East,
    North,
    /// West or south: the column counts the other way.
    Reversed,
    X,
    Y,
    Z,
    Height,
    Ellipsoidal,
    SeaLevel,
    Undulation,
    Sigma,
    /// Any other word for a sigma.
    Precision,
    /// A precision only beside a direction, and often a class.
    Quality,
    /// A precision, or a signed difference.
    Error,
    Up,
    Horizontal,
    /// In three dimensions.
    Spatial,
    /// The name of a GNSS frame, which makes a height ellipsoidal.
    Frame,
    /// A local datum, or its ellipsoid.
    Local,
    Antenna,
    /// The ground below the antenna, or a value reduced to it.
    Ground,
    /// The base station, which is another place than the row's.
    Base,
    Above,
    /// Says nothing that matters here.
    Filler,
}

/// What a word says of a GNSS solution, the weightiest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Solution {
    /// `no`, as in `no fix`.
    Negation,
    Float,
    Fixed,
    /// Autonomous, or from differences of the code.
    Code,
    /// From the carrier phase, with no word of the ambiguities.
    Phase,
    /// A code solution, unless another word says more: `single base RTK` is none.
    Single,
    /// Fixed, unless another word says more: `3D fix` is not.
    Fix,
}

/// The words of one language or trade, separated by blanks.
struct Table {
    /// `_` joins words that have this meaning only together.
    words: &'static [(&'static [Word], &'static str)],
    /// Whole names of an id column, the likeliest first.
    ids: &'static str,
    /// Whole names of a column that says how each position was solved.
    solution_columns: &'static str,
    /// What stands in such a column.
    solutions: &'static [(Solution, &'static str)],
}

static TABLES: [&Table; 7] = [
    &common::BASIC,
    &common::FIELD_SOFTWARE,
    &languages::GERMAN,
    &languages::FRENCH,
    &languages::SPANISH,
    &languages::POLISH,
    &languages::HUNGARIAN,
];

/// Names that mark a row as a header, though they are no part of a position.
const OTHERS: &str = "from to dx dy dz cxx cyy czz role file code description epoch";

/// The most words that `_` joins.
const PHRASE: usize = 3;

/// The words of some tables.
pub(super) struct Vocabulary {
    words: HashMap<&'static str, &'static [Word]>,
    id_ranks: HashMap<&'static str, usize>,
}

pub(super) static BASIC: LazyLock<Vocabulary> = LazyLock::new(|| Vocabulary::of(&TABLES[..1]));
pub(super) static FULL: LazyLock<Vocabulary> = LazyLock::new(|| Vocabulary::of(&TABLES));

impl Vocabulary {
    /// Where two tables have a word, the earlier one counts.
    fn of(tables: &[&Table]) -> Self {
        let rows = tables.iter().rev().flat_map(|table| table.words);
        let ids: Vec<_> = tables.iter().flat_map(|table| table.ids.split_whitespace()).collect();
        Self {
            words: rows.flat_map(|&(said, all)| all.split(' ').map(move |text| (text, said))).collect(),
            id_ranks: ids.into_iter().enumerate().rev().map(|(rank, name)| (name, rank)).collect(),
        }
    }

    /// How likely a column of this name is the id: 0 is the likeliest.
    pub(super) fn id_rank(&self, key: &str) -> Option<usize> {
        self.id_ranks.get(key).copied()
    }

    /// What the first of some tokens says, with those that belong to it, and how many they are.
    pub(super) fn first_words(&self, tokens: &[&str]) -> Option<(Vec<Word>, usize)> {
        let phrase = |count: usize| Some((self.words.get(&*tokens.get(..count)?.join("_"))?.to_vec(), count));
        (2..=PHRASE).rev().find_map(phrase).or_else(|| Some((self.words(tokens.first()?)?, 1)))
    }

    /// The words that a token is made of, as `hell` is of `h` and `ell`. None if any part is unknown.
    fn words(&self, token: &str) -> Option<Vec<Word>> {
        let find = |text: &str| self.words.get(text).copied();
        if let Some(words) = find(token) {
            return Some(words.to_vec());
        }
        // Frames and height systems carry a year.
        let stem = token.trim_end_matches(|c: char| c.is_ascii_digit());
        if let Some(words @ [Word::Frame | Word::SeaLevel | Word::Local]) = find(stem) {
            return Some(words.to_vec());
        }
        if token.len() > 32 {
            return None;
        }
        // Field controllers write HRMS and VRMS for horizontal and vertical.
        match token.split_at_checked(1).map(|(letter, rest)| (letter, find(rest))) {
            Some(("h", Some(&[word @ (Word::Sigma | Word::Precision)]))) => return Some(vec![Word::Horizontal, word]),
            Some(("v", Some(&[word @ (Word::Sigma | Word::Precision)]))) => return Some(vec![Word::Up, word]),
            _ => {}
        }
        // Of single letters only `h` may be a part, or most short words would be made of known ones.
        let part = |text: &str| text.len() > 1 || text == "h";
        let (head, tail) = (1..token.len())
            .rev()
            .filter_map(|cut| token.split_at_checked(cut))
            .find(|&(head, tail)| part(head) && part(tail) && find(head).is_some())?;
        Some([find(head)?, &self.words(tail)?].concat())
    }
}

pub(crate) fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

pub(super) fn is_other_name(key: &str) -> bool {
    is_among(OTHERS, key)
}

pub(super) fn solution(word: &str) -> Option<Solution> {
    static SOLUTIONS: LazyLock<HashMap<&str, Solution>> = LazyLock::new(|| {
        let rows = TABLES.iter().flat_map(|table| table.solutions);
        rows.flat_map(|&(solution, all)| all.split(' ').map(move |text| (text, solution))).collect()
    });
    SOLUTIONS.get(word).copied()
}

pub(crate) fn names_a_solution(key: &str) -> bool {
    TABLES.iter().any(|table| is_among(table.solution_columns, key))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_word_means_one_thing_in_one_table_and_another_in_the_next() {
        for &(said, all) in TABLES.iter().flat_map(|table| table.words) {
            all.split(' ').for_each(|text| assert_eq!(FULL.words[text], said, "{text}"));
        }
    }
}
