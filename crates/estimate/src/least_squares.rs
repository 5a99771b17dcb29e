//! Weighted linear least squares.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_linear::LinearRegression;
use ndarray::{Array1, Array2};
use rayon::prelude::*;

use crate::design::{Design, Undetermined, dot};

/// Longer problems are first folded, this many rows at a time, into triangles with the same solution.
const BLOCK_ROWS: usize = 1024;
/// A column counts as dependent when less than this share of the longest column is its own.
const RANK_TOLERANCE: f64 = 1e-8;
/// An observation with a smaller share of redundancy is checked by nothing.
const LEAST_REDUNDANCY: f64 = 1e-9;

/// The solution of a least-squares problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LeastSquares {
    /// One for each column.
    pub coefficients: Vec<f64>,
    /// Observed minus fitted.
    pub residuals: Vec<f64>,
    /// Each observation's residual against the fit without it. None where that fit is undetermined.
    pub left_out: Vec<Option<f64>>,
    /// The rows of a lower triangle `T` such that `|T·row|²` is the cofactor of the fitted value at `row`.
    pub cofactor_root: Vec<Vec<f64>>,
}

/// Minimises the weighted sum of squared residuals, by QR factorisation.
///
/// # Panics
/// If `observed` or `weights` has not one value for each row.
pub fn least_squares(design: &Design, observed: &[f64], weights: Option<&[f64]>) -> Result<LeastSquares, Undetermined> {
    let (rows, unknowns) = (design.rows(), design.columns());
    assert!(observed.len() == rows && weights.is_none_or(|weights| weights.len() == rows), "one value for each row");
    if rows < unknowns {
        return Err(design.undetermined());
    }
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let block = |start: usize| -> Columns {
        let range = start..rows.min(start + BLOCK_ROWS);
        let roots: Vec<f64> = range.clone().map(|row| weight(row).sqrt()).collect();
        let entry = |row, column| if column < unknowns { design.row(row)[column] } else { observed[row] };
        (0..=unknowns)
            .map(|column| range.clone().zip(&roots).map(|(row, w)| w * entry(row, column)).collect())
            .collect()
    };
    let system = if rows <= BLOCK_ROWS {
        block(0)
    } else {
        let folded: Vec<Columns> =
            (0..rows).into_par_iter().step_by(BLOCK_ROWS).map(|at| triangle(block(at))).collect();
        (0..=unknowns).map(|column| folded.iter().flat_map(|part| part[column].iter().copied()).collect()).collect()
    };

    let cofactor_root = inverse_root(&triangle(system[..unknowns].to_vec())).ok_or(design.undetermined())?;
    let records = Array2::from_shape_fn((system[0].len(), unknowns), |(row, column)| system[column][row]);
    let dataset = Dataset::new(records, Array1::from(system[unknowns].clone()));
    let solution = LinearRegression::new().with_intercept(false).fit(&dataset).map_err(|_| design.undetermined())?;
    let coefficients = solution.params().to_vec();

    let residuals = design.residuals(observed, &coefficients);
    let left_out = (0..rows).into_par_iter().with_min_len(BLOCK_ROWS).map(|row| {
        let cofactor: f64 = cofactor_root.iter().map(|root| dot(root, design.row(row)).powi(2)).sum();
        let redundancy = 1.0 - weight(row) * cofactor;
        (rows > unknowns && redundancy > LEAST_REDUNDANCY).then(|| residuals[row] / redundancy)
    });
    let left_out = left_out.collect();
    Ok(LeastSquares { coefficients, residuals, left_out, cofactor_root })
}

type Columns = Vec<Vec<f64>>;

/// The R of a QR factorisation by modified Gram-Schmidt, whose R is as accurate as Householder's.
fn triangle(mut columns: Columns) -> Columns {
    let size = columns.len();
    let mut r = vec![vec![0.0; size]; size];
    for pivot in 0..size {
        let (done, rest) = columns.split_at_mut(pivot + 1);
        let length = long_dot(&done[pivot], &done[pivot]).sqrt();
        r[pivot][pivot] = length;
        if length == 0.0 {
            continue;
        }
        for (column, r) in rest.iter_mut().zip(&mut r[pivot + 1..]) {
            r[pivot] = long_dot(&done[pivot], column) / length;
            let share = r[pivot] / length;
            column.iter_mut().zip(&done[pivot]).for_each(|(value, along)| *value -= share * along);
        }
    }
    r
}

/// A scalar product with eight running sums, which the compiler can keep in vector registers.
fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let sums = a.iter().zip(b).fold([0.0; 8], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    sums.iter().sum::<f64>() + dot(a_rest, b_rest)
}

/// The inverse of R's transpose, by rows. None if a column depends on those before it.
fn inverse_root(r: &Columns) -> Option<Vec<Vec<f64>>> {
    let longest = r.iter().map(|column| dot(column, column)).fold(0.0, f64::max).sqrt();
    let mut inverse: Vec<Vec<f64>> = Vec::new();
    for (i, column) in r.iter().enumerate() {
        let pivot = Some(column[i]).filter(|&pivot| pivot > RANK_TOLERANCE * longest)?;
        let entry = |j: usize| (f64::from(i == j) - (j..i).map(|k| column[k] * inverse[k][j]).sum::<f64>()) / pivot;
        inverse.push((0..=i).map(entry).collect());
    }
    Some(inverse)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    fn line(xs: &[f64]) -> Design {
        Design::new(2, xs.iter().flat_map(|&x| [1.0, x]).collect())
    }

    /// Anscombe (1973), the first of the quartet.
    #[test]
    fn anscombes_line_is_three_plus_half_x() {
        let xs = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let ys = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68];
        let fit = least_squares(&line(&xs), &ys, None).unwrap();
        assert!((fit.coefficients[0] - 3.0).abs() < 1e-3 && (fit.coefficients[1] - 0.5).abs() < 1e-3);
    }

    #[test]
    fn left_out_residuals_equal_those_of_refits_in_short_and_folded_problems() {
        let mut rng = StdRng::seed_from_u64(2);
        for rows in [5, 2 * BLOCK_ROWS + 1] {
            let mut draw = || (0..rows).map(|_| rng.random_range(0.1..1.0)).collect::<Vec<f64>>();
            let (xs, ys, weights) = (draw(), draw(), draw());
            let all = least_squares(&line(&xs), &ys, Some(&weights)).unwrap();
            let rest = least_squares(&line(&xs[1..]), &ys[1..], Some(&weights[1..])).unwrap();
            assert!((all.left_out[0].unwrap() - (ys[0] - dot(&rest.coefficients, &[1.0, xs[0]]))).abs() < 1e-12);
            assert!(dot(&all.residuals, &weights).abs() < 1e-10, "weighted residuals sum to zero");
        }
    }

    #[test]
    fn one_abscissa_determines_no_line_and_two_are_checked_by_nothing() {
        assert!(least_squares(&line(&[0.3; 4]), &[1.0, 2.0, 3.0, 4.0], None).is_err());
        assert_eq!(least_squares(&line(&[0.0, 1.0]), &[1.0, 2.0], None).unwrap().left_out, [None, None]);
    }
}
