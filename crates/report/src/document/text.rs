//! Text and numbers on their way into the page.

use std::borrow::Cow;
use std::fmt::{self, Write};

pub(super) use undula_export::words::grouped;

/// Text that stays text in HTML, between tags and in a quoted attribute.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            '\0' => f.write_char(char::REPLACEMENT_CHARACTER),
            other => f.write_char(other),
        })
    }
}

/// Appends formatted HTML to a `String`, which cannot fail.
macro_rules! put {
    ($html:expr, $($format:tt)*) => {{
        let _ = std::fmt::Write::write_fmt($html, format_args!($($format)*));
    }};
}
pub(super) use put;

/// At most `letters` of a text, and an ellipsis if there were more.
pub(super) fn shortened(text: &str, letters: usize) -> Cow<'_, str> {
    match (text.len() > letters).then(|| text.char_indices().nth(letters)).flatten() {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// A round number, without the noise that binary fractions leave, and with a true minus sign.
pub(super) fn round_number(value: f64) -> String {
    ((value * 1e7).round() / 1e7 + 0.0).to_string().replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped() {
        assert_eq!(Escaped("<a b='c'>&\"").to_string(), "&lt;a b=&#39;c&#39;&gt;&amp;&quot;");
    }

    #[test]
    fn numbers_read_as_people_write_them() {
        assert_eq!([0, 999, 1000, 10_002_003].map(grouped), ["0", "999", "1,000", "10,002,003"]);
        assert_eq!([0.1 + 0.2, -0.0, -2.5].map(round_number), ["0.3", "0", "−2.5"]);
    }

    #[test]
    fn text_is_cut_between_letters() {
        assert_eq!([shortened("Győr", 3), shortened("Győr", 4)], ["Győ…", "Győr"]);
    }
}
