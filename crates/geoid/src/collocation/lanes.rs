//! Eight numbers at a time.
//!
//! Each operation is one IEEE operation on each lane, so the width of the processor's vectors changes no bit. Only
//! prediction fuses its multiplications and additions, where the processor can.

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

/// Whether [`Lanes::times_plus`] is one instruction within [`vectorised`].
pub(super) fn can_fuse() -> bool {
    cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) && !matches!(pulp::Arch::new(), pulp::Arch::Scalar)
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

    /// `self * factor + term`.
    #[inline(always)]
    pub(super) fn times_plus<const FUSED: bool>(mut self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let (factor, term) = (factor.into(), term.into());
        for lane in 0..WIDTH {
            let (a, b, c) = (self.0[lane], factor.0[lane], term.0[lane]);
            self.0[lane] = if FUSED { a.mul_add(b, c) } else { a * b + c };
        }
        self
    }

    /// `exp(-x)` for `x ≥ 0`, to 2e-14 of the result. Beyond `x = 100` it stays level, clear of subnormal numbers.
    #[inline(always)]
    pub(super) fn decay<const FUSED: bool>(self) -> Self {
        /// Adding this leaves the nearest integer in the lowest bits.
        const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
        let x = self.map(|x| if x < 100.0 { x } else { 100.0 });
        let rounded = x.times_plus::<FUSED>(-std::f64::consts::LOG2_E, ROUNDER);
        let r = (rounded + -ROUNDER).times_plus::<FUSED>(-std::f64::consts::LN_2, x.map(|x| -x));
        // Taylor's series to the 11th power, by Estrin's scheme.
        let (r2, r4) = (r * r, r * r * (r * r));
        let low = r.four_terms::<FUSED>(r2, [1.0, 1.0, 2.0, 6.0]);
        let middle = r.four_terms::<FUSED>(r2, [24.0, 120.0, 720.0, 5040.0]);
        let high = r.four_terms::<FUSED>(r2, [40_320.0, 362_880.0, 3_628_800.0, 39_916_800.0]);
        let series = r4.times_plus::<FUSED>(r4.times_plus::<FUSED>(high, middle), low);
        series * rounded.map(|n| f64::from_bits(n.to_bits().wrapping_add(1023) << 52))
    }

    /// `1 / a + self / b + self² / c + self³ / d`.
    #[inline(always)]
    fn four_terms<const FUSED: bool>(self, square: Self, [a, b, c, d]: [f64; 4]) -> Self {
        let (first, second) = (self.times_plus::<FUSED>(1.0 / b, 1.0 / a), self.times_plus::<FUSED>(1.0 / d, 1.0 / c));
        square.times_plus::<FUSED>(second, first)
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; WIDTH])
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
            for decay in [Lanes::from(x).decay::<false>(), Lanes::from(x).decay::<true>()] {
                assert!((decay.0[3] / (-x).exp() - 1.0).abs() < 2e-14, "{x}");
            }
        }
    }
}
