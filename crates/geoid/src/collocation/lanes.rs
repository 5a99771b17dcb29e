//! Eight numbers at a time.
//!
//! Each operation is one IEEE operation on each lane, never fused, so every processor gives the same bits
//! whichever vector instructions it has.

use std::ops::{Add, Mul, Sub};

pub(super) const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; WIDTH]);

/// Runs `work` with the widest vector instructions of this processor. They reach only what is inlined into it.
#[inline(always)]
pub(super) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Keeps the compiler from vectorising a loop across its turns, which for a long body runs out of registers.
/// It then vectorises the lanes within one turn.
#[inline(always)]
pub(super) fn keep_scalar_loop() {
    std::hint::black_box(());
}

/// Values in whole lanes, padded with zeros.
pub(super) fn packed(values: impl ExactSizeIterator<Item = f64>) -> Vec<Lanes> {
    let mut lanes = vec![Lanes::ZERO; values.len().div_ceil(WIDTH)];
    values.enumerate().for_each(|(i, value)| lanes[i / WIDTH].0[i % WIDTH] = value);
    lanes
}

/// One of the values that [`packed`] holds.
#[inline(always)]
pub(super) fn element(lanes: &[Lanes], index: usize) -> f64 {
    lanes[index / WIDTH].0[index % WIDTH]
}

#[inline(always)]
pub(super) fn dot(a: &[Lanes], b: &[Lanes]) -> f64 {
    let mut sum = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    sum.sum()
}

impl Lanes {
    pub(super) const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    fn map(mut self, operation: impl Fn(f64) -> f64) -> Self {
        for lane in &mut self.0 {
            *lane = operation(*lane);
        }
        self
    }

    #[inline(always)]
    pub(super) fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }

    /// `exp(-x)` for `x ≥ 0`, to 2e-14 of the result. Beyond `x = 100` it stays level, clear of subnormal numbers.
    #[inline(always)]
    pub(super) fn decay(self) -> Self {
        /// Adding this leaves the nearest integer in the lowest bits.
        const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
        let x = self.map(|x| if x < 100.0 { x } else { 100.0 });
        let rounded = x * -std::f64::consts::LOG2_E + ROUNDER;
        let r = (rounded + -ROUNDER) * -std::f64::consts::LN_2 - x;
        // Taylor's series to the 11th power, by Estrin's scheme.
        let (r2, r4) = (r * r, r * r * (r * r));
        let low = (r + 1.0) + r2 * (r * (1.0 / 6.0) + 0.5);
        let middle = (r * (1.0 / 120.0) + 1.0 / 24.0) + r2 * (r * (1.0 / 5040.0) + 1.0 / 720.0);
        let high = (r * (1.0 / 362_880.0) + 1.0 / 40_320.0) + r2 * (r * (1.0 / 39_916_800.0) + 1.0 / 3_628_800.0);
        (low + r4 * (middle + r4 * high)) * rounded.map(|n| f64::from_bits(n.to_bits().wrapping_add(1023) << 52))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..WIDTH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        impl $trait<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self([other; WIDTH]))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_equals_the_standard_exponential() {
        for x in (0..10_000).map(|i| f64::from(i) * 0.009_87) {
            assert!((Lanes([x; WIDTH]).decay().0[3] / (-x).exp() - 1.0).abs() < 2e-14, "{x}");
        }
    }
}
