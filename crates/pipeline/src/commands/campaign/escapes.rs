//! Windows paths in TOML's double quotes.
//!
//! To TOML, `"data\rinex"` holds a carriage return and `"data\marks.csv"` is an error. No setting has a use for
//! control characters, so a lone backslash is taken as itself.

/// Doubles each lone backslash in a double-quoted string. Line numbers stay as they are.
pub(super) fn keep_backslashes(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let (mut quote, mut rest) = (None, line);
        while let Some(c) = rest.chars().next() {
            let taken = match (quote, c) {
                (None, '#') => rest.len(),
                (None, '"' | '\'') => {
                    quote = Some(c);
                    1
                }
                (Some('"'), '\\') if is_escape(rest, &out) => 2,
                (Some('"'), '\\') => {
                    out.push('\\');
                    1
                }
                _ => {
                    quote = quote.filter(|&open| open != c);
                    c.len_utf8()
                }
            };
            out.push_str(&rest[..taken]);
            rest = &rest[taken..];
        }
    }
    out
}

/// Whether the backslash that starts `rest` is meant as TOML means it.
fn is_escape(rest: &str, before: &str) -> bool {
    let after = &rest[1..];
    let is_code = |digits: usize| after.get(1..=digits).is_some_and(|code| code.bytes().all(|b| b.is_ascii_hexdigit()));
    match after.chars().next() {
        Some('\\') => true,
        // A folder's last backslash stands before the closing quote, and leaves the other quotes paired.
        Some('"') => {
            after[1..].replace("\\\"", "").matches('"').count() % 2 == 1
                && !after[1..].trim_start().starts_with([',', ']'])
        }
        Some('t') => before.ends_with('"') && after.starts_with("t\""),
        Some('u') => is_code(4),
        Some('U') => is_code(8),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_keep_their_backslashes_and_real_escapes_still_work() {
        for (written, meant) in [
            (r#""data\rinex\new\test.csv""#, r"data\rinex\new\test.csv"),
            (r#""data\\marks.csv""#, r"data\marks.csv"),
            (r#"'data\marks.csv' # "a\b""#, r"data\marks.csv"),
            (r#""C:\Users\r\""#, r"C:\Users\r\"),
            (r#""m\u00e9r\u00e9s""#, "mérés"),
            (r#""say \"x\"""#, r#"say "x""#),
            (r#""\t""#, "\t"),
        ] {
            let table: toml::Table = keep_backslashes(&format!("key = {written}\r\n")).parse().unwrap();
            assert_eq!(table["key"].as_str(), Some(meant));
        }
    }
}
