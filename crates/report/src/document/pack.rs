//! Columns of integers as short text, which `unpack` in the page's script reads back.
//!
//! Each is stored as its step from the one before: zigzag-coded, plus one so that zero can mean no value, in groups
//! of seven bits with the lowest first, and all that in Base64. It takes a third of the room of JSON numbers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

pub(super) fn pack(values: impl IntoIterator<Item = Option<i64>>) -> String {
    let (mut bytes, mut before) = (Vec::new(), 0);
    for value in values {
        let mut code = value.map_or(0, |value| {
            let step = value - std::mem::replace(&mut before, value);
            ((step << 1) ^ (step >> 63)) as u64 + 1
        });
        while code >= 0x80 {
            bytes.push(code as u8 | 0x80);
            code >>= 7;
        }
        bytes.push(code as u8);
    }
    STANDARD.encode(bytes)
}

pub(super) fn pack_indices(indices: impl IntoIterator<Item = usize>) -> String {
    pack(indices.into_iter().map(|index| Some(index as i64)))
}

/// A number in units of its last decimal. None unless the script's doubles can hold its steps exactly.
pub(super) fn fixed_point(value: f64, decimals: u8) -> Option<i64> {
    let units = (value * 10_f64.powi(decimals.into())).round();
    (units.abs() < 1e15).then_some(units as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_zigzag_coded_in_groups_of_seven_bits() {
        let bytes = STANDARD.decode(pack([Some(1), None, Some(0), Some(100)])).unwrap();
        assert_eq!(bytes, [3, 0, 2, 0x80 | 73, 1]);
    }

    #[test]
    fn what_is_no_number_has_no_value() {
        assert_eq!([-1.25, f64::NAN, f64::INFINITY].map(|value| fixed_point(value, 2)), [Some(-125), None, None]);
    }
}
