//! The 3 by 3 blocks that the normal equations are made of.

use std::ops::{Add, AddAssign, Mul, Sub};

use faer::{Mat, MatRef};
use undula_geodesy::{Covariance, Ecef};

/// A Cholesky pivot below this share of its diagonal term is rounding noise.
pub(super) const SMALLEST_PIVOT: f64 = 1e-13;

/// A 3 by 3 matrix, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Block(pub(super) [[f64; 3]; 3]);

impl Block {
    pub(super) const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    #[inline]
    pub(super) fn from_fn(term: impl Fn(usize, usize) -> f64) -> Self {
        Self(std::array::from_fn(|i| std::array::from_fn(|j| term(i, j))))
    }

    /// `a bᵀ`.
    pub(super) fn outer(a: Ecef, b: Ecef) -> Self {
        Self::from_fn(|i, j| a.to_array()[i] * b.to_array()[j])
    }

    /// Block `(row, column)` of a dense matrix.
    pub(super) fn of(matrix: MatRef<'_, f64>, row: usize, column: usize) -> Self {
        Self::from_fn(|i, j| matrix[(3 * row + i, 3 * column + j)])
    }

    /// The dense matrix of `count` by `count` blocks.
    pub(super) fn tile(count: usize, block: impl Fn(usize, usize) -> Self) -> Mat<f64> {
        let mut matrix = Mat::zeros(3 * count, 3 * count);
        for (row, column) in (0..count).flat_map(|column| (0..count).map(move |row| (row, column))) {
            let Self(terms) = block(row, column);
            (0..9).for_each(|k| matrix[(3 * row + k / 3, 3 * column + k % 3)] = terms[k / 3][k % 3]);
        }
        matrix
    }

    #[inline]
    pub(super) fn transpose(self) -> Self {
        Self::from_fn(|i, j| self.0[j][i])
    }

    #[inline]
    pub(super) fn trace(self) -> f64 {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    /// `axisᵀ · self · axis`.
    #[inline]
    pub(super) fn along(self, axis: Ecef) -> f64 {
        axis.dot(self * axis)
    }

    /// The symmetric part.
    #[inline]
    pub(super) fn symmetric(self) -> Covariance {
        Covariance::from_matrix(((self + self.transpose()) * 0.5).0)
    }

    /// The inverse of a symmetric matrix, by `L D Lᵀ`. None unless it is positive definite.
    #[inline]
    pub(super) fn inverse(self) -> Option<Self> {
        let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = self.0;
        let (l21, l31) = (xy / xx, xz / xx);
        let d2 = yy - l21 * xy;
        let l32 = (yz - l31 * xy) / d2;
        let d3 = zz - l31 * xz - l32 * l32 * d2;
        let (w1, w2, w3, m31) = (1.0 / xx, 1.0 / d2, 1.0 / d3, l21 * l32 - l31);
        let definite = xx > 0.0 && d2 > SMALLEST_PIVOT * yy.abs() && d3 > SMALLEST_PIVOT * zz.abs();
        (definite && (xx + d2 + d3 + w1 + w2 + w3).is_finite()).then(|| {
            let (first, second) = (w1 + l21 * l21 * w2 + m31 * m31 * w3, w2 + l32 * l32 * w3);
            Covariance([first, -l21 * w2 - m31 * l32 * w3, m31 * w3, second, -l32 * w3, w3]).into()
        })
    }
}

impl From<Covariance> for Block {
    #[inline]
    fn from(covariance: Covariance) -> Self {
        Self(covariance.to_matrix())
    }
}

impl Add for Block {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::from_fn(|i, j| self.0[i][j] + other.0[i][j])
    }
}

impl AddAssign for Block {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Block {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|i, j| self.0[i][j] - other.0[i][j])
    }
}

impl Mul for Block {
    type Output = Self;

    #[inline]
    fn mul(self, Self(b): Self) -> Self {
        let a = self.0;
        Self::from_fn(|i, j| a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j])
    }
}

impl Mul<f64> for Block {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::from_fn(|i, j| self.0[i][j] * factor)
    }
}

impl Mul<Ecef> for Block {
    type Output = Ecef;

    #[inline]
    fn mul(self, vector: Ecef) -> Ecef {
        let [a, b, c] = self.0;
        Ecef::new(Ecef::from(a).dot(vector), Ecef::from(b).dot(vector), Ecef::from(c).dot(vector))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_of_the_second_difference_matrix_is_in_quarters() {
        let inverse = Block::from(Covariance([2.0, -1.0, 0.0, 2.0, -1.0, 2.0])).inverse().unwrap();
        let expected = Block::from(Covariance([3.0, 2.0, 1.0, 4.0, 2.0, 3.0])) * 0.25;
        assert!((inverse - expected).0.as_flattened().iter().all(|term| term.abs() < 1e-15));
    }

    #[test]
    fn singular_indefinite_and_unfinite_matrices_have_no_inverse() {
        for terms in [[0.0; 6], [1.0; 6], [1.0, 2.0, 0.0, 1.0, 0.0, 1.0], [1.0, 0.0, 0.0, 1.0, 0.0, f64::NAN]] {
            assert_eq!(Block::from(Covariance(terms)).inverse(), None);
        }
    }
}
