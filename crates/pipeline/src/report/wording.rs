//! Values of `run.json` as words. Each is None where the run did not record the value.

use serde_json::Value;
use undula_export::report::Block;

use crate::words::grouped;

/// A count, which is zero if it is absent.
pub(super) fn tally(value: &Value) -> usize {
    value.as_u64().map(|count| count as usize).or(value.as_array().map(Vec::len)).unwrap_or(0)
}

pub(super) fn counted(value: &Value) -> Option<String> {
    (value.is_u64() || value.is_array()).then(|| grouped(tally(value)))
}

/// Metres in the unit that suits their size, to about three digits.
pub(super) fn length(value: &Value) -> Option<String> {
    value.as_f64().map(|metres| match metres.abs() {
        ..0.09995 => format!("{:.1} mm", metres * 1e3),
        ..0.9995 => format!("{:.0} mm", metres * 1e3),
        _ => format!("{metres:.2} m"),
    })
}

pub(super) fn ratio(value: &Value) -> Option<String> {
    value.as_f64().map(|ratio| format!("{ratio:.3}"))
}

/// Text as it is, and anything else as JSON.
pub(super) fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Array(items) => {
            Some(items.iter().filter_map(plain).collect::<Vec<_>>().join(", ")).filter(|_| !items.is_empty())
        }
        other => Some(other.to_string()),
    }
}

pub(super) fn items(value: &Value) -> impl Iterator<Item = &Value> + Clone {
    value.as_array().into_iter().flatten()
}

/// One key's text in each of a list's objects.
pub(super) fn texts<'a>(list: &'a Value, key: &'a str) -> impl Iterator<Item = String> {
    items(list).map(move |item| plain(&item[key]).unwrap_or_default())
}

/// One key's number in each of a list's objects, times `factor`.
pub(super) fn numbers<'a>(list: &'a Value, key: &'a str, factor: f64) -> impl Iterator<Item = f64> {
    items(list).map(move |item| item[key].as_f64().map_or(f64::NAN, |number| number * factor))
}

/// The facts that have a value.
pub(super) fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Block {
    Block::Facts(facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_has_the_unit_that_suits_it() {
        let lengths = [0.0214, 0.09999, -0.1726, 1.173].map(|metres| length(&metres.into()).unwrap());
        assert_eq!(lengths, ["21.4 mm", "100 mm", "-173 mm", "1.17 m"]);
        assert_eq!(length(&Value::Null), None);
    }
}
