//! Numbered lines, whatever ends them.

use std::path::Path;

use super::limits;
use crate::Result;

/// The lines of a text, numbered from 1, without their ends.
///
/// A line ends with LF, CR LF, CR, or the CR CR LF that a second conversion for Windows leaves.
pub fn lines(text: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    let mut lines = byte_lines(text.as_bytes());
    std::iter::from_fn(move || {
        let start = text.len() - lines.rest.len();
        lines.next().map(|(number, line)| (number, &text[start..start + line.len()]))
    })
}

/// As [`lines`], for formats whose fields are counted in bytes.
pub fn byte_lines(bytes: &[u8]) -> ByteLines<'_> {
    ByteLines { rest: bytes, number: 0 }
}

/// The iterator of [`byte_lines`].
#[derive(Clone, Debug)]
pub struct ByteLines<'a> {
    rest: &'a [u8],
    number: u64,
}

impl<'a> ByteLines<'a> {
    /// What has not been read yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }
}

impl<'a> Iterator for ByteLines<'a> {
    type Item = (u64, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let (line, end) = self.rest.split_at(memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len()));
        self.rest = match end {
            [b'\r', b'\r', b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] | [_, rest @ ..] | rest @ [] => rest,
        };
        self.number += 1;
        Some((self.number, line))
    }
}

/// Refuses a line longer than [`limits::LINE_BYTES`]. It looks at only a few bytes in each megabyte.
pub fn check_line_lengths(file: &Path, bytes: &[u8]) -> Result<()> {
    let mut start = 0;
    while let Some(window) = bytes.get(start..=start + limits::LINE_BYTES) {
        match memchr::memrchr2(b'\n', b'\r', window) {
            Some(end) => start += end + 1,
            None => return Err(limits::line_too_long(file, byte_lines(&bytes[..=start]).count() as u64)),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_end_counts_once() {
        let found: Vec<_> = lines("a\nő\r\nc\rd\r\r\n\ne").collect();
        assert_eq!(found, [(1, "a"), (2, "ő"), (3, "c"), (4, "d"), (5, ""), (6, "e")]);
    }

    #[test]
    fn a_line_one_byte_over_the_limit_is_refused_by_number() {
        let file = |length| ["a\nb\n", &"x".repeat(length), "\nc\n"].concat().into_bytes();
        assert_eq!(check_line_lengths(Path::new("f"), &file(limits::LINE_BYTES)), Ok(()));
        assert_eq!(check_line_lengths(Path::new("f"), &file(limits::LINE_BYTES + 1)).unwrap_err().line(), Some(3));
    }
}
