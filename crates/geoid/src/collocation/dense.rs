//! Small dense matrices.
//!
//! A general library picks its kernels by processor, and its last bits with them. A stored model must give
//! the same heights on every machine, so the little algebra that collocation needs is done here.

use super::lanes::{Lanes, WIDTH, dot, element, packed, vectorised};

/// Rows of equal length, each padded with zeros to whole lanes.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    rows: usize,
    chunks: usize,
    values: Vec<Lanes>,
}

impl Matrix {
    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        let chunks = columns.div_ceil(WIDTH);
        Self { rows, chunks, values: vec![Lanes::ZERO; rows * chunks] }
    }

    pub(super) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            (0..columns).for_each(|column| *matrix.at_mut(row, column) = entry(row, column));
        }
        matrix
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Lanes] {
        &self.values[row * self.chunks..][..self.chunks]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> &mut [Lanes] {
        &mut self.values[row * self.chunks..][..self.chunks]
    }

    #[inline(always)]
    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        element(self.row(row), column)
    }

    #[inline(always)]
    pub(super) fn at_mut(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.row_mut(row)[column / WIDTH].0[column % WIDTH]
    }

    /// One chunk of the sum of the rows from `first` on, each times its factor. `factors` starts at row 0.
    #[inline(always)]
    pub(super) fn combination(&self, factors: &[f64], first: usize, chunk: usize) -> Lanes {
        let (pairs, last) = factors[first..].as_chunks::<2>();
        let (mut even, mut odd, mut at) = (Lanes::ZERO, Lanes::ZERO, first * self.chunks + chunk);
        for pair in pairs {
            even = even + self.values[at] * pair[0];
            odd = odd + self.values[at + self.chunks] * pair[1];
            at += 2 * self.chunks;
        }
        if let [factor] = last {
            even = even + self.values[at] * *factor;
        }
        even + odd
    }
}

/// The lower triangle `T` with `Tᵀ·T = K⁻¹`, for a symmetric positive definite `K`.
#[derive(Clone, Debug)]
pub(super) struct InverseRoot(Matrix);

impl InverseRoot {
    /// By Cholesky's factorisation of the upper triangle. None if a pivot is not positive.
    pub(super) fn of(mut upper: Matrix) -> Option<Self> {
        let size = upper.rows;
        let (mut root, mut above) = (Matrix::zeros(size, size), Vec::with_capacity(size));
        vectorised(
            #[inline(always)]
            move || {
                for i in 0..size {
                    above.clear();
                    above.extend((0..i).map(|k| upper.at(k, i)));
                    for chunk in i / WIDTH..upper.chunks {
                        upper.row_mut(i)[chunk] = upper.row(i)[chunk] - upper.combination(&above, 0, chunk);
                    }
                    let scale = Some(upper.at(i, i).sqrt().recip()).filter(|scale| scale.is_normal())?;
                    for lanes in &mut upper.row_mut(i)[i / WIDTH..] {
                        *lanes = *lanes * scale;
                    }
                    for chunk in 0..=i / WIDTH {
                        root.row_mut(i)[chunk] = root.combination(&above, chunk * WIDTH, chunk) * -scale;
                    }
                    *root.at_mut(i, i) = scale;
                }
                Some(Self(root))
            },
        )
    }

    /// Of `K`.
    pub(super) fn log_determinant(&self) -> f64 {
        -2.0 * (0..self.0.rows).map(|i| self.0.at(i, i).ln()).sum::<f64>()
    }

    /// Row `i` of `T`, up to its diagonal.
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = f64> {
        (0..=i).map(move |j| self.0.at(i, j))
    }

    /// `T·vector`.
    #[inline(always)]
    pub(super) fn whiten(&self, vector: &[Lanes]) -> Vec<f64> {
        let mut whitened = vec![0.0; self.0.rows];
        for (i, value) in whitened.iter_mut().enumerate() {
            *value = dot(&self.0.row(i)[..=i / WIDTH], vector);
        }
        whitened
    }

    /// `K⁻¹·vector`.
    pub(super) fn solve(&self, vector: &[Lanes]) -> Vec<Lanes> {
        vectorised(
            #[inline(always)]
            || {
                let (whitened, mut solution) = (self.whiten(vector), vec![Lanes::ZERO; self.0.chunks]);
                for (chunk, lanes) in solution.iter_mut().enumerate() {
                    *lanes = self.0.combination(&whitened, chunk * WIDTH, chunk);
                }
                solution
            },
        )
    }

    /// [`Self::solve`] for plain values.
    pub(super) fn solve_values(&self, values: &[f64]) -> Vec<f64> {
        let solution = self.solve(&packed(values.iter().copied()));
        (0..values.len()).map(|i| element(&solution, i)).collect()
    }

    /// `K⁻¹`.
    pub(super) fn inverse(&self) -> Matrix {
        let size = self.0.rows;
        let (mut inverse, mut column) = (Matrix::zeros(size, size), vec![0.0; size]);
        vectorised(
            #[inline(always)]
            || {
                for i in 0..size {
                    (i..size).for_each(|k| column[k] = self.0.at(k, i));
                    for (chunk, lanes) in inverse.row_mut(i).iter_mut().enumerate() {
                        *lanes = self.0.combination(&column, i.max(chunk * WIDTH), chunk);
                    }
                }
            },
        );
        inverse
    }

    /// The diagonal of `K⁻¹`.
    pub(super) fn inverse_diagonal(&self) -> Vec<Lanes> {
        let mut diagonal = vec![Lanes::ZERO; self.0.chunks];
        for i in 0..self.0.rows {
            diagonal.iter_mut().zip(&self.0.row(i)[..=i / WIDTH]).for_each(|(sum, &lanes)| *sum = *sum + lanes * lanes);
        }
        diagonal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The covariance of a random walk has a tridiagonal inverse, and a determinant of one.
    #[test]
    fn inverse_of_a_random_walk_is_the_second_difference() {
        for size in [1, 8, 21] {
            let root = InverseRoot::of(Matrix::from_fn(size, size, |i, j| (i.min(j) + 1) as f64)).unwrap();
            let (inverse, diagonal) = (root.inverse(), root.inverse_diagonal());
            for (i, j) in (0..size * size).map(|at| (at / size, at % size)) {
                let expected = if i == j { 2.0 - f64::from(i == size - 1) } else { -f64::from(i.abs_diff(j) == 1) };
                assert_eq!(inverse.at(i, j), expected);
                assert_eq!(element(&diagonal, i), inverse.at(i, i));
            }
            assert_eq!(root.log_determinant(), 0.0);
            assert_eq!(root.solve_values(&vec![1.0; size])[0], 1.0);
        }
        assert!(InverseRoot::of(Matrix::from_fn(2, 2, |_, _| 1.0)).is_none());
    }
}
