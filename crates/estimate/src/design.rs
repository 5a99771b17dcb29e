//! The matrix of a linear model.

/// One row for each observation, and one column for each unknown.
///
/// The solvers judge rank on the columns as given, so centre and scale the coordinates first.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    columns: usize,
    values: Vec<f64>,
}

/// The observations leave some combination of the unknowns free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the observations do not determine all {unknowns} unknowns")]
pub struct Undetermined {
    /// The number of columns.
    pub unknowns: usize,
}

impl Design {
    /// From its values, row after row.
    ///
    /// # Panics
    /// If there is no column, or the values do not fill whole rows.
    pub fn new(columns: usize, values: Vec<f64>) -> Self {
        assert!(columns > 0 && values.len().is_multiple_of(columns), "the values must fill whole rows");
        Self { columns, values }
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.columns..][..self.columns]
    }

    pub(crate) fn undetermined(&self) -> Undetermined {
        Undetermined { unknowns: self.columns }
    }

    pub(crate) fn residuals(&self, observed: &[f64], coefficients: &[f64]) -> Vec<f64> {
        self.values
            .chunks_exact(self.columns)
            .zip(observed)
            .map(|(row, value)| value - dot(row, coefficients))
            .collect()
    }
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
