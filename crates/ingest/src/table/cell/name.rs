//! What a column's name says about its meaning and its unit.

use super::angle::Axis;
use super::tokens::{Token, join_abbreviation, take_confidence, take_unit, tokens, unaccented};
use super::unit::Unit;
use super::vocabulary::{self, Vocabulary, Word};
use crate::table::HeightKind;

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
    /// Its meaning by the basic vocabulary alone.
    pub(crate) basic_meaning: Option<Meaning>,
    /// Its known words, whatever unknown ones stand between them.
    words: Vec<Word>,
    /// Whether every word outside brackets is known.
    pub(crate) is_understood: bool,
    /// Whether it counts towards the west or the south.
    pub(crate) reversed: bool,
    /// How many sigmas it holds: 2 for `Height 2-sigma`, and 1.96 for `V. Prec. (95%)`.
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
        join_abbreviation(&mut tokens);
        let unit = take_unit(&mut tokens);
        let key: String = tokens.iter().filter(|token| !token.bracketed).map(|token| &*token.text).collect();
        let sigmas = take_confidence(&mut tokens);
        let read = |vocabulary: &Vocabulary| {
            let (words, is_understood) = words(&tokens, vocabulary);
            let id = vocabulary.id_rank(&key).or((text == "#").then_some(usize::MAX));
            (id.map(Meaning::Id).or_else(|| meaning(&words).filter(|_| is_understood)), words, is_understood)
        };
        let ((basic_meaning, ..), (meaning, words, is_understood)) =
            (read(&vocabulary::BASIC), read(&vocabulary::FULL));
        // A sigma in further words is a precision, which is read and still passes through.
        let meaning = meaning.filter(|meaning| !matches!(meaning, Meaning::Sigma(_))).or(basic_meaning);
        let reversed = words.contains(&Word::Reversed);
        let is_precision = [Word::Sigma, Word::Precision, Word::Quality].iter().any(|word| words.contains(word));
        let sigmas = if is_precision { sigmas } else { 1.0 };
        Self { text: text.to_owned(), key, unit, meaning, basic_meaning, words, is_understood, reversed, sigmas }
    }

    pub(crate) fn says(&self, word: Word) -> bool {
        self.words.contains(&word)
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

/// The known words among the tokens, and whether all outside brackets are known.
fn words(tokens: &[Token], vocabulary: &Vocabulary) -> (Vec<Word>, bool) {
    let texts: Vec<&str> = tokens.iter().map(|token| &*token.text).collect();
    let (mut words, mut is_understood, mut at) = (Vec::new(), true, 0);
    while at < tokens.len() {
        let known = vocabulary.first_words(&texts[at..]);
        is_understood &= known.is_some() || tokens[at].bracketed;
        let (said, count) = known.unwrap_or((Vec::new(), 1));
        words.extend(said);
        at += count;
    }
    (words, is_understood)
}

fn meaning(words: &[Word]) -> Option<Meaning> {
    use Word::*;
    let has = |word| words.contains(&word);
    let only = |allowed: &[Word]| {
        words.iter().all(|word| allowed.contains(word) || matches!(word, Frame | Local | Above | Filler))
    };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::LengthUnit;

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
