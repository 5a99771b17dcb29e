//! A name as its words, and the unit and the level of confidence among them.

use super::unit::Unit;
use super::vocabulary::{self, Word};
use crate::table::LengthUnit;

/// The words of a cell, in lower case and without accents.
pub(super) fn plain_words(cell: &str) -> Vec<String> {
    tokens(cell).into_iter().map(|token| token.text).collect()
}

pub(super) struct Token {
    pub(super) text: String,
    pub(super) bracketed: bool,
}

/// Splits at punctuation and where a capital follows a small letter.
pub(super) fn tokens(name: &str) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut bracketed, mut previous) = (false, ' ');
    for c in name.chars().filter(|c| !('\u{300}'..='\u{36F}').contains(c)).take(120) {
        match c {
            '(' | '[' | '{' | '（' => bracketed = true,
            ')' | ']' | '}' | '）' => bracketed = false,
            '°' | 'º' => tokens.push(Token { text: "°".into(), bracketed }),
            '\'' | '"' if bracketed || previous == ' ' => tokens.push(Token { text: c.into(), bracketed }),
            _ if c.is_alphanumeric() => {
                let letters = c.to_lowercase().map(unaccented);
                let continues = previous.is_alphanumeric() && !(previous.is_lowercase() && c.is_uppercase());
                match tokens.last_mut().filter(|_| continues) {
                    Some(token) => token.text.extend(letters),
                    None => tokens.push(Token { text: letters.collect(), bracketed }),
                }
            }
            _ => {}
        }
        previous = c;
    }
    // `latd`, `latm`, `lats` and `latdeg` carry their unit without a break.
    if let [Token { text, .. }] = &mut tokens[..]
        && let Some(stem) = ["long", "lon", "lat"].into_iter().find(|stem| text.starts_with(stem))
        && Unit::from_word(&text[stem.len()..]).is_some()
    {
        let text = text.split_off(stem.len());
        tokens.push(Token { text, bracketed: false });
    }
    tokens
}

pub(super) fn unaccented(letter: char) -> char {
    match letter {
        'á' | 'à' | 'â' | 'ä' | 'å' | 'ą' => 'a',
        'ç' | 'ć' => 'c',
        'é' | 'è' | 'ê' | 'ë' | 'ę' => 'e',
        'í' | 'î' | 'ï' => 'i',
        'ł' => 'l',
        'ñ' | 'ń' => 'n',
        // Old Hungarian fonts put õ and û where ő and ű belong.
        'ó' | 'ô' | 'ö' | 'ő' | 'õ' | 'ø' => 'o',
        'ś' => 's',
        'ú' | 'ù' | 'û' | 'ü' | 'ű' => 'u',
        'ź' | 'ż' => 'z',
        '²' => '2',
        _ => letter,
    }
}

/// Removes the words of a unit. Outside brackets a single letter is one only at the end, unlike the `d` of `d_x`.
pub(super) fn take_unit(tokens: &mut Vec<Token>) -> Option<Unit> {
    let has = |words: &[&str]| tokens.iter().any(|token| words.contains(&&*token.text));
    let (us, international) = (has(&["us", "survey"]), has(&["int", "intl", "international"]));
    let (count, mut index, mut units) = (tokens.len(), 0, Vec::new());
    tokens.retain(|Token { text, bracketed }| {
        index += 1;
        let unit = Unit::from_word(text).filter(|_| *bracketed || text.len() > 1 || index == count || text == "°");
        units.extend(unit);
        unit.is_none()
    });
    match units.iter().find(|&&unit| unit == Unit::Packed).or(units.first()) {
        Some(Unit::Feet) if us || international => {
            tokens.retain(|token| !matches!(&*token.text, "us" | "survey" | "int" | "intl" | "international"));
            Some(if us { LengthUnit::UsSurveyFoot } else { LengthUnit::Foot }.into())
        }
        unit => unit.copied(),
    }
}

/// Makes one word of `a.s.l.` and its kin, whose letters would be taken for units.
pub(super) fn join_abbreviation(tokens: &mut Vec<Token>) {
    let joined = |letters: &[Token]| {
        let text: String = letters.iter().map(|letter| &*letter.text).collect();
        (text.len() == 3 && vocabulary::FULL.first_words(&[&text]) == Some((vec![Word::SeaLevel], 1))).then_some(text)
    };
    let found = tokens.windows(3).enumerate().find_map(|(at, letters)| Some((at, joined(letters)?)));
    if let Some((at, text)) = found {
        tokens.drain(at + 1..at + 3);
        tokens[at].text = text;
    }
}

/// Removes a level of confidence, and gives it in sigmas of one normal variable.
pub(super) fn take_confidence(tokens: &mut Vec<Token>) -> f64 {
    if let Some(at) = tokens.iter().position(|token| matches!(&*token.text, "v95" | "vert95" | "vrms95")) {
        let bracketed = tokens[at].bracketed;
        tokens.splice(at..=at, ["v", "precision", "95"].map(|text| Token { text: text.into(), bracketed }));
    }
    let level = |at: usize| {
        let is_multiple = tokens.get(at + 1).is_some_and(|next| matches!(&*next.text, "sigma" | "σ"))
            || tokens[..at].last().is_some_and(|coverage_factor| coverage_factor.text == "k");
        match (&*tokens[at].text, is_multiple) {
            ("1", true) | ("68" | "1sigma" | "1σ", _) => Some(1.0),
            ("2", true) | ("2sigma" | "2σ", _) => Some(2.0),
            ("3", true) | ("3sigma" | "3σ", _) => Some(3.0),
            ("90", _) => Some(1.645),
            ("95", _) => Some(1.960),
            ("99", _) => Some(2.576),
            _ => None,
        }
    };
    let Some((at, sigmas)) = (0..tokens.len()).find_map(|at| Some((at, level(at)?))) else { return 1.0 };
    // Only a precision has one: in `H_95` the number is a year, and stays an unknown word.
    let is_precision = |token: &Token| {
        let said = vocabulary::FULL.first_words(&[&token.text]).unwrap_or_default().0;
        said.iter().any(|word| matches!(word, Word::Sigma | Word::Precision))
    };
    if tokens[at].text.ends_with(['a', 'σ']) {
        tokens[at].text = "precision".into();
    } else if tokens.iter().any(is_precision) {
        let level = tokens.remove(at);
        // Under `VRMS 95` a list has a precision at that level, and no sigma.
        if level.text.len() > 1 && !level.bracketed {
            tokens.push(Token { text: "precision".into(), bracketed: false });
        }
    }
    sigmas
}
