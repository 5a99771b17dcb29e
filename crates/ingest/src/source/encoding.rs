//! Bytes to text.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use super::code_page;

/// How a file spells its letters. It parses from any label of the WHATWG Encoding Standard, such as `windows-1250`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "String")]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl Encoding {
    pub(crate) const UTF_8: Self = Self(encoding_rs::UTF_8);

    /// What a byte-order mark says, or the zero bytes of UTF-16 without one.
    pub(crate) fn marked(bytes: &[u8]) -> Option<Self> {
        if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(bytes) {
            return Some(Self(encoding));
        }
        let pairs = bytes[..bytes.len().min(512)].chunks_exact(2);
        let mostly_ascii = |zero: usize| {
            let ascii = pairs.clone().filter(|pair| pair[zero] == 0 && matches!(pair[1 - zero], 9..=13 | 32..=126));
            4 * ascii.count() > 3 * pairs.len()
        };
        let candidates = [(1, encoding_rs::UTF_16LE), (0, encoding_rs::UTF_16BE)];
        candidates.into_iter().find(|&(zero, _)| mostly_ascii(zero)).map(|(_, encoding)| Self(encoding))
    }

    /// UTF-8 if most accented letters are valid as that, or else the likelier Windows code page.
    pub(crate) fn guess(bytes: &[u8]) -> Self {
        if str::from_utf8(bytes).is_ok() {
            return Self::UTF_8;
        }
        let (mut sound, mut broken) = (0, 0);
        for chunk in bytes.utf8_chunks() {
            sound += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
            broken += chunk.invalid().len();
        }
        if sound > broken { Self::UTF_8 } else { Self(code_page::likeliest(bytes)) }
    }

    /// In UTF-8, a line that is not valid is taken to be pasted in from a file in a Windows code page.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        if self != Self::UTF_8 {
            return self.0.decode_without_bom_handling(bytes).0;
        }
        if let Ok(text) = str::from_utf8(bytes) {
            return text.into();
        }
        let lines = || bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r');
        let foreign: Vec<u8> = lines().filter(|line| str::from_utf8(line).is_err()).flatten().copied().collect();
        let page = code_page::likeliest(&foreign);
        let decoded = lines().map(|line| str::from_utf8(line).map_or_else(|_| Self(page).decode(line), Cow::from));
        decoded.collect::<String>().into()
    }
}

/// The text of a file in UTF-8, UTF-16, Windows-1250 or Windows-1252, and which of them it was.
///
/// A byte-order mark, and the Ctrl-Z with which DOS ended a file, are dropped.
pub fn decode(bytes: &[u8]) -> (Cow<'_, str>, Encoding) {
    let encoding = Encoding::marked(bytes).unwrap_or_else(|| Encoding::guess(bytes));
    let mark = encoding_rs::Encoding::for_bom(bytes).map_or(0, |(_, length)| length);
    let mut text = encoding.decode(&bytes[mark..]);
    let length = text.trim_end_matches('\x1A').len();
    match &mut text {
        Cow::Borrowed(text) => *text = &text[..length],
        Cow::Owned(text) => text.truncate(length),
    }
    (text, encoding)
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let known = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let encoding =
            known(label).or_else(|| known(&format!("windows-{label}"))).or_else(|| known(&label.replace('-', "")));
        encoding
            .map(Self)
            .ok_or_else(|| format!("\"{label}\" is not an encoding: give utf-8, utf-16, windows-1250 or the like"))
    }
}

impl From<Encoding> for String {
    fn from(encoding: Encoding) -> Self {
        encoding.to_string()
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_read_in_both_orders_with_or_without_a_mark() {
        for text in ["\u{FEFF}id,name\n1,Győr\n", "id,name\n1,Győr\n"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes).0, "id,name\n1,Győr\n");
            }
        }
    }

    #[test]
    fn marks_at_both_ends_are_dropped() {
        assert_eq!(decode(b"\xEF\xBB\xBFid\n\x1A").0, "id\n");
    }

    #[test]
    fn one_line_in_a_code_page_does_not_garble_the_utf8_around_it() {
        assert_eq!(decode(b"P\xC3\xA9cs\nV\xC3\xA1c\nGy\xF5r\n").0, "Pécs\nVác\nGyőr\n");
    }
}
