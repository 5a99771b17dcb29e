//! Random errors, and numbers as text.

use rand::Rng;
use rand::rngs::StdRng;
use rand_distr::StandardNormal;

pub(crate) fn error(rng: &mut StdRng, sigma: f64) -> f64 {
    sigma * rng.sample::<f64, _>(StandardNormal)
}

/// As `{value:width$.decimals$}`, but several times as fast: a campaign has a hundred million numbers.
pub(crate) fn push_fixed(out: &mut Vec<u8>, value: f64, decimals: usize, width: usize) {
    const ROOM: usize = 24;
    let mut rest = (value.abs() * 10_f64.powi(decimals as i32)).round() as u64;
    let (mut text, mut start, point) = ([b' '; ROOM], ROOM, ROOM - 1 - decimals);
    while rest > 0 || start >= point {
        start -= 1;
        if start == point {
            text[start] = b'.';
        } else {
            text[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
    }
    if value < 0.0 {
        start -= 1;
        text[start] = b'-';
    }
    out.extend_from_slice(&text[start.min(ROOM - width)..]);
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_written_as_the_standard_library_writes_them() {
        for (value, decimals) in [(0.004, 3), (-0.25, 4), (46.123_456_789_4, 9), (650_000.0, 3), (9.999_99, 4)] {
            for width in [0, 14] {
                let mut text = Vec::new();
                super::push_fixed(&mut text, value, decimals, width);
                assert_eq!(String::from_utf8(text).unwrap(), format!("{value:width$.decimals$}"));
            }
        }
    }
}
