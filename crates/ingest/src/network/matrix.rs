//! Carries covariances from the axes of a file to the ECEF axes.

use undula_geodesy::Ecef;

pub(super) type Matrix = [[f64; 3]; 3];

/// The matrix whose columns are `axes`.
pub(super) fn from_columns(axes: [Ecef; 3]) -> Matrix {
    std::array::from_fn(|row| axes.map(|axis| axis.to_array()[row]))
}

/// `left · block · rightᵀ`.
pub(super) fn propagate(left: &Matrix, block: &Matrix, right: &Matrix) -> Matrix {
    let term = |i: usize, j: usize| (0..9).map(|k| left[i][k / 3] * block[k / 3][k % 3] * right[j][k % 3]).sum();
    std::array::from_fn(|i| std::array::from_fn(|j| term(i, j)))
}

pub(super) fn diagonal(terms: [f64; 3]) -> Matrix {
    std::array::from_fn(|i| std::array::from_fn(|j| if i == j { terms[i] } else { 0.0 }))
}
