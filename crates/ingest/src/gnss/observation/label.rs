//! Header lines whose label is not in its columns.
//!
//! People correct antenna heights and names in an editor, and a letter with an accent may take two bytes. Such a line
//! is still read where its meaning is certain.

use crate::gnss::fields::{field, label};

pub(super) const HEIGHT: &[u8] = b"ANTENNA: DELTA H/E/N";
pub(super) const END: &[u8] = b"END OF HEADER";

/// What is left of a label that was cut before it could be told from RINEX 3's `ANTENNA: DELTA X/Y/Z`.
pub(super) const SOME_DELTA: &[u8] = b"ANTENNA: DELTA";

/// The labels that are looked for, each with the fewest letters that tell it from all others.
const SOUGHT: [(&[u8], usize); 5] =
    [(HEIGHT, 16), (SOME_DELTA, 10), (b"ANT # / TYPE", 5), (b"MARKER NAME", 9), (END, END.len())];

/// A header line's content and its label. The content is 60 bytes long unless the line is out of its columns.
pub(super) fn split(line: &[u8]) -> (&[u8], &[u8]) {
    let (in_place, whole) = ((field(line, 0, 60), label(line)), line.trim_ascii_end());
    if in_place.1.starts_with(b"COMMENT") {
        return in_place;
    }
    let found = SOUGHT.iter().find_map(|&(name, fewest)| {
        (fewest..=name.len()).rev().find_map(|length| {
            let (content, end) = whole.split_at(whole.len().checked_sub(length)?);
            end.eq_ignore_ascii_case(&name[..length]).then_some((content, name))
        })
    });
    found.unwrap_or(in_place)
}

/// The two fields of 20 columns that open an antenna's line: its serial number and its type.
pub(super) fn serial_and_type(content: &[u8]) -> [&[u8]; 2] {
    let starts_word = |&at: &usize| matches!(content.get(at - 1..=at), Some([b' ', letter]) if *letter != b' ');
    // What was put in or taken out stood either after the type or before it.
    let start = [20, content.len().saturating_sub(40).max(1)].into_iter().find(starts_word).unwrap_or(20);
    [field(content, 0, start), field(content, start, 20)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_that_quotes_a_label_stays_a_comment() {
        for shift in 0..4 {
            let line = format!("{:shift$}{:>60}COMMENT", "", "1.5 0 0 ANTENNA: DELTA H/E/N");
            assert!(!SOUGHT.iter().any(|(name, _)| *name == split(line.as_bytes()).1));
        }
    }

    #[test]
    fn the_type_is_found_whichever_side_of_it_the_line_was_shifted() {
        let sound = format!("{:20}{:40}", "1234", "LEIAR25.R3      LEIT");
        for content in [format!(" {sound}"), format!("{sound} "), sound.replacen(' ', "", 2), sound[..58].to_owned()] {
            let [serial, name] = serial_and_type(content.as_bytes());
            assert_eq!((serial.trim_ascii(), name), (&b"1234"[..], &b"LEIAR25.R3      LEIT"[..]));
        }
    }
}
