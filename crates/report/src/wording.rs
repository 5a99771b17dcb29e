//! Values of the record as words.

use serde_json::Value;
use undula_export::words::grouped;

use crate::document::Block;

/// A count, as a fact that is always shown.
pub(crate) fn counted(count: usize) -> Option<String> {
    Some(grouped(count))
}

/// Metres in the unit that suits their size, to about three digits.
pub(crate) fn length(metres: f64) -> String {
    match metres.abs() {
        ..0.09995 => format!("{:.1} mm", metres * 1e3),
        ..0.9995 => format!("{:.0} mm", metres * 1e3),
        _ => format!("{metres:.2} m"),
    }
}

pub(crate) fn ratio(ratio: f64) -> String {
    format!("{ratio:.3}")
}

/// None for no items.
pub(crate) fn listed(items: &[String]) -> Option<String> {
    (!items.is_empty()).then(|| items.join(", "))
}

/// A setting's value: text as it is, and anything else as JSON. None where it is unset.
pub(crate) fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Array(items) => listed(&items.iter().filter_map(plain).collect::<Vec<_>>()),
        other => Some(other.to_string()),
    }
}

/// The facts that have a value.
pub(crate) fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Block {
    Block::Facts(facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_has_the_unit_that_suits_it() {
        assert_eq!([0.0214, 0.09999, -0.1726, 1.173].map(length), ["21.4 mm", "100 mm", "-173 mm", "1.17 m"]);
    }
}
