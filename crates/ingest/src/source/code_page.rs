//! Windows-1250 or Windows-1252? Nothing in a file says, so its letters are tried against each language's alphabet.

use encoding_rs::{Encoding, WINDOWS_1250, WINDOWS_1252};

/// Accented vowels and consonants by language. The earlier one wins a tie.
const ALPHABETS: [(&Encoding, &str, &str); 11] = [
    (WINDOWS_1252, "äöüåæøé", "ß"),        // German and Scandinavian
    (WINDOWS_1252, "àâéèêëîïôùœ", "ç"),    // French
    (WINDOWS_1252, "áéíóúüàèìò", "ñç"),    // Spanish, Catalan and Italian
    (WINDOWS_1250, "áéíóöőúüű", ""),       // Hungarian
    (WINDOWS_1252, "áàâãéêíóôõú", "ç"),    // Portuguese
    (WINDOWS_1252, "áéíóúýæöø", "ðþ"),     // Icelandic and Faroese
    (WINDOWS_1250, "áéěíóúůý", "čďňřšťž"), // Czech
    (WINDOWS_1250, "áäéíóôúý", "čďľňšťž"), // Slovak
    (WINDOWS_1250, "ąęó", "ćłńśźż"),       // Polish
    (WINDOWS_1250, "", "čćđšž"),           // Croatian and Slovene
    (WINDOWS_1250, "ăâî", "şţ"),           // Romanian
];

/// The code page in which the text reads most like one language.
pub(super) fn likeliest(bytes: &[u8]) -> &'static Encoding {
    let accented: Vec<usize> = (0..bytes.len()).filter(|&at| !bytes[at].is_ascii()).take(2_000).collect();
    let score = |&(page, vowels, consonants): &(&'static Encoding, &str, &str)| -> i32 {
        let letter = |at: usize| {
            let text = page.decode_without_bom_handling(bytes.get(at..=at).unwrap_or(b" ")).0;
            text.chars().flat_map(char::to_lowercase).next().unwrap_or(' ')
        };
        let is_vowel = |letter| "aeiouy".contains(letter) || vowels.contains(letter);
        // The same byte is often a vowel in one page and a consonant in the other (ø and ř), and the two alternate.
        let fit = |&at: &usize| {
            let beside_vowel = is_vowel(letter(at.wrapping_sub(1))) || is_vowel(letter(at + 1));
            match letter(at) {
                own if vowels.contains(own) => 3 - i32::from(beside_vowel && letter(at + 1) != 'y'),
                own if consonants.contains(own) => 2 + i32::from(beside_vowel),
                _ => 0,
            }
        };
        accented.iter().map(fit).sum()
    };
    ALPHABETS.iter().rev().max_by_key(|alphabet| score(alphabet)).map_or(WINDOWS_1252, |alphabet| alphabet.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn place_names_tell_their_code_page() {
        let central = ["Győr", "Fűzfő", "Přerov", "Třebíč", "Łódź", "Plzeň Děčín", "Timişoara Brăila", "Poreč"];
        let western = ["Tromsø", "Ålesund", "Røyken Bærum", "Genève", "São João", "Logroño Cádiz", "Forlì", "47°30'"];
        for (page, names) in [(WINDOWS_1250, central), (WINDOWS_1252, western)] {
            for name in names {
                let bytes = page.encode(name).0;
                assert_eq!(likeliest(&bytes).decode(&bytes).0, name);
            }
        }
    }
}
