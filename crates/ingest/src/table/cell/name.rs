//! What a column's name says about its meaning and its unit.

use super::angle::Axis;
use super::unit::Unit;
use super::vocabulary::{self, Word};
use crate::table::{HeightKind, LengthUnit};

/// What a column holds, as far as its name tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// The lowest rank is the likeliest.
    Id(usize),
    Angle(Axis),
    Easting,
    Northing,
    X,
    Y,
    Z,
    Height(Option<HeightKind>),
    Undulation,
    Sigma(Option<HeightKind>),
}

/// A column's name, taken apart.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    /// Its letters and digits in lower case, without the unit or anything in brackets.
    pub(crate) key: String,
    pub(crate) unit: Option<Unit>,
    pub(crate) meaning: Option<Meaning>,
    /// Whether it counts towards the west or the south.
    pub(crate) reversed: bool,
    /// How many sigmas it holds: 2 for `Height 2-sigma`.
    pub(crate) sigmas: f64,
}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let mut tokens = tokens(text);
        // In `°S` the letter is no second.
        if let [.., degrees, last] = &mut tokens[..]
            && Unit::from_word(&degrees.text) == Some(Unit::Degrees)
            && last.text == "s"
        {
            last.text = "south".into();
        }
        let unit = take_unit(&mut tokens);
        let key: String = tokens.iter().filter(|token| !token.bracketed).map(|token| &*token.text).collect();
        let multiple =
            tokens.windows(2).position(|pair| pair[1].text == "sigma" && matches!(&*pair[0].text, "1" | "2" | "3"));
        let sigmas = multiple.and_then(|at| tokens.remove(at).text.parse().ok()).unwrap_or(1.0);
        let known = tokens.iter().map(|token| vocabulary::words(&token.text).or(token.bracketed.then(Vec::new)));
        let mut words = known.collect::<Option<Vec<_>>>().unwrap_or_default().concat();
        words.sort_unstable();
        words.dedup();
        let id = vocabulary::id_rank(&key).or((text == "#").then_some(usize::MAX));
        let meaning = id.map(Meaning::Id).or_else(|| meaning(&words));
        Self { text: text.to_owned(), key, unit, meaning, reversed: words.contains(&Word::Reversed), sigmas }
    }

    /// Whether it is a name that headers have and rows do not.
    pub(crate) fn is_known(&self) -> bool {
        self.meaning.is_some() || vocabulary::is_other_name(&self.key)
    }

    /// Whether it is `name`, letter case, punctuation and unit aside.
    pub(crate) fn is(&self, name: &str) -> bool {
        self.key.chars().eq(name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).map(unaccented))
    }
}

/// How many of a row's first cells are known names.
pub(crate) fn count_known(cells: &[impl AsRef<str>]) -> usize {
    let is_known = |cell: &&str| cell.starts_with(|c: char| !c.is_ascii_digit()) && Name::new(cell).is_known();
    cells.iter().take(64).map(AsRef::as_ref).filter(is_known).count()
}

fn meaning(words: &[Word]) -> Option<Meaning> {
    use Word::*;
    let has = |word| words.contains(&word);
    let only =
        |allowed: &[Word]| words.iter().all(|word| allowed.contains(word) || matches!(word, Frame | Above | Filler));
    let kind = match (has(Ellipsoidal), has(SeaLevel)) {
        (true, true) => return None,
        (_, true) => Some(HeightKind::SeaLevel),
        (true, _) => Some(HeightKind::Ellipsoidal),
        _ => has(Frame).then_some(HeightKind::Ellipsoidal),
    };
    let vertical = has(Height) || has(Ellipsoidal) || has(SeaLevel);
    Some(match () {
        () if has(Latitude) && only(&[Latitude, North, Reversed]) => Meaning::Angle(Axis::Latitude),
        () if has(Longitude) && only(&[Longitude, East, Reversed]) => Meaning::Angle(Axis::Longitude),
        () if has(East) && only(&[East, X, Y]) => Meaning::Easting,
        // A height above the geoid is a sea-level height, and a "geoid height" is not.
        () if has(Undulation) && only(&[Undulation, Height, North]) && !has(Above) => Meaning::Undulation,
        () if has(North) && only(&[North, X, Y]) => Meaning::Northing,
        () if has(Sigma) && (vertical || has(Up)) && only(&[Sigma, Up, Height, Ellipsoidal, SeaLevel]) => {
            Meaning::Sigma(kind)
        }
        () if vertical && only(&[Height, Ellipsoidal, SeaLevel, Z]) => Meaning::Height(kind),
        () if has(X) && only(&[X]) => Meaning::X,
        () if has(Y) && only(&[Y]) => Meaning::Y,
        () if has(Z) && only(&[Z]) => Meaning::Z,
        () => return None,
    })
}

/// The words of a cell, in lower case and without accents.
pub(super) fn plain_words(cell: &str) -> Vec<String> {
    tokens(cell).into_iter().map(|token| token.text).collect()
}

struct Token {
    text: String,
    bracketed: bool,
}

/// Splits at punctuation and where a capital follows a small letter.
fn tokens(name: &str) -> Vec<Token> {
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

fn unaccented(letter: char) -> char {
    match letter {
        'á' | 'ä' | 'å' => 'a',
        'é' => 'e',
        'í' => 'i',
        'ó' | 'ö' | 'ő' | 'ø' => 'o',
        'ú' | 'ü' | 'ű' => 'u',
        '²' => '2',
        _ => letter,
    }
}

/// Removes the words of a unit. Outside brackets a single letter is one only at the end, unlike the `d` of `d_x`.
fn take_unit(tokens: &mut Vec<Token>) -> Option<Unit> {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_all(meaning: Option<Meaning>, names: &str) {
        for name in names.split('|') {
            assert_eq!(Name::new(name).meaning, meaning, "{name}");
        }
    }

    #[test]
    fn the_usual_synonyms_are_known() {
        assert_all(Some(Meaning::Angle(Axis::Latitude)), "Lat|Latitude (deg)|LAT_WGS84|Lat [°N]|Szélesség|lat_dd|φ");
        assert_all(
            Some(Meaning::Height(Some(HeightKind::Ellipsoidal))),
            "Ell. Height|H-ell|HELL_GRS|ELLIPSOIDALHEIGHT|Height above ellipsoid (m)|igs08_geodetic_ht|hEll|HAE",
        );
        assert_all(
            Some(Meaning::Height(Some(HeightKind::SeaLevel))),
            "H-orto|Sea Level Height|ORTH_H|navd88_orthometric_ht|Elevation (m a.s.l. MSL)|H_NN2000|Normal height",
        );
        assert_all(Some(Meaning::Undulation), "undulation|Geoid height|Geoid Sep.|N (geoid)|height anomaly");
        assert_all(Some(Meaning::Sigma(Some(HeightKind::SeaLevel))), "sigma_sea_level|SD H-orto");
    }

    #[test]
    fn a_plain_height_is_of_no_known_kind() {
        assert_all(Some(Meaning::Height(None)), "h|H|Height (m)|elevation|ALT");
    }

    #[test]
    fn names_that_only_resemble_known_ones_mean_nothing() {
        assert_all(
            None,
            "antenna height|Latitude 2-sigma (m)|lateral rms|sigma|height above geoid|dx|sigma_x|lat2|HRMS",
        );
    }

    #[test]
    fn the_two_feet_are_told_apart() {
        for name in ["h (US survey feet)", "h [ftUS]", "h_usft", "h (us-ft)"] {
            assert_eq!((Name::new(name).unit, &*Name::new(name).key), (Some(LengthUnit::UsSurveyFoot.into()), "h"));
        }
        assert_eq!(Name::new("h (intl ft)").unit, Some(LengthUnit::Foot.into()));
        assert_eq!(Name::new("h (feet)").unit, Some(Unit::Feet));
    }
}
