//! Exact Chebyshev approximation: the coefficients whose largest residual is smallest.
//!
//! The exchange method, run as the simplex method on the dual linear programme. Its basis is a
//! *reference*: one more signed row than there are unknowns, with weights `λ ≥ 0` that sum to one and
//! make `Σ λ·sign·row = 0`. For any coefficients, `Σ λ·sign·residual` then equals `Σ λ·sign·observed`,
//! so that sum is a lower bound on the largest residual. Each exchange brings in the worst row, and
//! the method stops when no residual exceeds the bound. It needs no Haar condition, which fails for
//! surfaces as soon as marks repeat or stand on a grid.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use rayon::prelude::*;

use crate::design::{Design, Undetermined, dot};

/// A long problem is solved on a few rows, to which each scan adds the worst of every so many.
const SCAN_ROWS: usize = 512;
/// Far more than any problem has needed. Reaching it means that rounding has swamped the design.
const MOST_EXCHANGES: usize = 20_000;

/// The solution of a minimax problem, and the proof that it is one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimax {
    /// One for each column. Where several sets reach the bound, this is one of them.
    pub coefficients: Vec<f64>,
    /// Observed minus fitted.
    pub residuals: Vec<f64>,
    /// No coefficients have a smaller largest residual. These exceed it by rounding only.
    pub lower_bound: f64,
    /// The proof: rows, with signed weights that cancel the columns and sum the observations to the bound.
    pub certificate: Vec<(usize, f64)>,
    /// The rows that were ever among the worst.
    working: Vec<usize>,
}

/// Minimises the largest absolute residual.
///
/// # Panics
/// If `observed` has not one value for each row.
pub fn minimax(design: &Design, observed: &[f64]) -> Result<Minimax, Undetermined> {
    assert_eq!(observed.len(), design.rows(), "one value for each row");
    let sample = (0..design.rows()).step_by(design.rows() / SCAN_ROWS + 1).collect();
    let (reference, working) =
        Problem { design, observed, skipped: None, earlier: None }.solve(sample).ok_or(design.undetermined())?;
    let signed = reference.rows.iter().zip(reference.weights.iter());
    let certificate: Vec<_> = signed.map(|(&(row, sign), weight)| (row, sign * weight.max(0.0))).collect();
    let residuals = design.residuals(observed, &reference.coefficients);
    // Residuals in place of observations give the same sum without cancelling large numbers.
    let lower_bound = certificate.iter().map(|&(row, weight)| weight * residuals[row]).sum::<f64>().max(0.0);
    Ok(Minimax { coefficients: reference.coefficients, residuals, lower_bound, certificate, working })
}

impl Minimax {
    /// Each observation's residual against the fit without it, given the problem that this solves.
    /// None where that fit is undetermined.
    ///
    /// Leaving out a row outside the certificate changes nothing, so only a few fits are repeated.
    pub fn left_out(&self, design: &Design, observed: &[f64]) -> Vec<Option<f64>> {
        let largest = |largest: f64, row: usize| largest.max(dot(design.row(row), design.row(row)));
        let earlier = Some((self, (0..design.rows()).fold(0.0, largest).sqrt()));
        let refit = |&(row, _): &(usize, f64)| {
            let working = self.working.iter().copied().filter(|&other| other != row).collect();
            let solved = Problem { design, observed, skipped: Some(row), earlier }.solve(working);
            (row, solved.map(|(reference, _)| observed[row] - dot(design.row(row), &reference.coefficients)))
        };
        let mut left_out: Vec<_> = self.residuals.iter().copied().map(Some).collect();
        for (row, residual) in self.certificate.par_iter().map(refit).collect::<Vec<_>>() {
            left_out[row] = residual;
        }
        left_out
    }
}

struct Problem<'a> {
    design: &'a Design,
    observed: &'a [f64],
    skipped: Option<usize>,
    /// A solution near this one, and the length of the longest row. They spare a scan most rows.
    earlier: Option<(&'a Minimax, f64)>,
}

struct Reference {
    /// Each with the sign of its residual.
    rows: Vec<(usize, f64)>,
    weights: Col<f64>,
    coefficients: Vec<f64>,
    /// A larger residual than this calls for an exchange: the bound, and a margin for rounding.
    limit: f64,
}

impl Problem<'_> {
    fn solve(&self, mut working: Vec<usize>) -> Option<(Reference, Vec<usize>)> {
        let kept = |row: &usize| Some(*row) != self.skipped;
        let all = 0..self.design.rows();
        let spanning = self
            .spanning_rows(&working)
            .or_else(|| self.spanning_rows(&all.clone().filter(kept).collect::<Vec<_>>()))?;
        // One row taken with both signs cancels itself, which makes a first reference with a bound of zero.
        let mut rows: Vec<_> = spanning.iter().map(|&row| (row, 1.0)).chain([(spanning[0], -1.0)]).collect();
        // Ties are broken as if the weights were shifted by a trace of these, so that no reference recurs.
        let shift = self.matrix(&rows) * Col::from_fn(rows.len(), |i| (i as f64 + 2.0).ln());
        working.extend(spanning);
        loop {
            let reference = self.exchange(rows, &working, &shift)?;
            let starts = all.clone().into_par_iter().step_by(SCAN_ROWS).with_min_len(16);
            let safe = self.earlier.map(|(earlier, longest_row)| {
                let moves =
                    earlier.coefficients.iter().zip(&reference.coefficients).map(|(old, new)| (new - old).powi(2));
                (&earlier.residuals, reference.limit - 1.01 * longest_row * moves.sum::<f64>().sqrt())
            });
            let open = |row: &usize| safe.is_none_or(|(residuals, safe)| residuals[*row].abs() >= safe) && kept(row);
            let worst = |start: usize| self.worst((start..all.end.min(start + SCAN_ROWS)).filter(open), &reference);
            let violators: Vec<_> = starts.filter_map(worst).collect();
            if violators.is_empty() {
                return Some((reference, working));
            }
            working.extend(violators.iter().map(|&(row, _)| row));
            rows = reference.rows;
        }
    }

    /// As many independent rows as there are unknowns, each the farthest from the span of those before.
    fn spanning_rows(&self, candidates: &[usize]) -> Option<Vec<usize>> {
        let unknowns = self.design.columns();
        let mut remainders: Vec<f64> = candidates.iter().flat_map(|&row| self.design.row(row)).copied().collect();
        let mut longest = 0.0;
        let next = |_| {
            let squares = remainders.chunks_exact(unknowns).map(|row| dot(row, row));
            let (at, square) = squares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            longest = square.max(longest);
            let pivot = remainders[at * unknowns..][..unknowns].to_vec();
            for row in remainders.chunks_exact_mut(unknowns) {
                let share = dot(row, &pivot) / square;
                row.iter_mut().zip(&pivot).for_each(|(value, along)| *value -= share * along);
            }
            (square > 1e-17 * longest).then_some(candidates[at])
        };
        (0..unknowns).map(next).collect()
    }

    /// A signed row's column in the dual programme.
    fn entry(&self, (row, sign): (usize, f64), i: usize) -> f64 {
        self.design.row(row).get(i).map_or(1.0, |value| sign * value)
    }

    fn matrix(&self, rows: &[(usize, f64)]) -> Mat<f64> {
        Mat::from_fn(rows.len(), rows.len(), |i, j| self.entry(rows[j], i))
    }

    fn worst(&self, rows: impl Iterator<Item = usize>, reference: &Reference) -> Option<(usize, f64)> {
        let residuals = rows.map(|row| (row, self.observed[row] - dot(self.design.row(row), &reference.coefficients)));
        let beyond = residuals.filter(|(_, residual)| residual.abs() > reference.limit);
        beyond.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map(|(row, residual)| (row, residual.signum()))
    }

    /// Exchanges until the reference is optimal on the working rows. It is factorised afresh each time,
    /// so rounding does not build up.
    fn exchange(&self, mut rows: Vec<(usize, f64)>, working: &[usize], shift: &Col<f64>) -> Option<Reference> {
        let size = rows.len();
        for _ in 0..MOST_EXCHANGES {
            let factors = self.matrix(&rows).partial_piv_lu();
            let levelled = factors.solve_transpose(Col::from_fn(size, |j| rows[j].1 * self.observed[rows[j].0]));
            let magnitude = Some(levelled.norm_l1()).filter(|sum| sum.is_finite())?;
            let reference = Reference {
                weights: factors.solve(Col::from_fn(size, |i| f64::from(i == size - 1))),
                coefficients: levelled.iter().take(size - 1).copied().collect(),
                limit: levelled[size - 1] + 1e-12 * magnitude,
                rows,
            };
            let Some(entering) = self.worst(working.iter().copied(), &reference) else { return Some(reference) };
            let direction = factors.solve(Col::from_fn(size, |i| self.entry(entering, i)));
            let leaving = leaving_row(&reference.weights, &factors.solve(shift), &direction)?;
            rows = reference.rows;
            rows[leaving] = entering;
        }
        None
    }
}

/// The row whose weight first falls to zero as the entering row's grows: the lexicographic ratio test.
fn leaving_row(weights: &Col<f64>, shifts: &Col<f64>, direction: &Col<f64>) -> Option<usize> {
    let least_pivot = 1e-9 * direction.norm_max();
    let falling = || (0..direction.nrows()).filter(|&i| direction[i] > least_pivot);
    let step = falling().map(|i| (weights[i].max(0.0) + 1e-13) / direction[i]).fold(f64::INFINITY, f64::min);
    let tied = falling().filter(|&i| weights[i] / direction[i] <= step);
    tied.min_by(|&a, &b| (shifts[a] / direction[a]).total_cmp(&(shifts[b] / direction[b])))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    fn cubic(places: &[(f64, f64)]) -> Design {
        let terms = |&(x, y): &(f64, f64)| [1.0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y];
        Design::new(10, places.iter().flat_map(terms).collect())
    }

    /// Checks the certificate by the definition of duality, with nothing from the solver's insides.
    fn assert_proven(design: &Design, observed: &[f64], fit: &Minimax) {
        let weighted = |value: &dyn Fn(usize) -> f64| fit.certificate.iter().map(|&(i, w)| w * value(i)).sum::<f64>();
        assert!((fit.certificate.iter().map(|(_, weight)| weight.abs()).sum::<f64>() - 1.0).abs() < 1e-9);
        assert!((0..design.columns()).all(|column| weighted(&|row| design.row(row)[column]).abs() < 1e-9));
        let largest = fit.residuals.iter().fold(0.0, |largest, residual| residual.abs().max(largest));
        assert!((largest - weighted(&|row| observed[row])).abs() < 1e-8 && (largest - fit.lower_bound).abs() < 1e-8);
    }

    /// Chebyshev: the best cubic for x⁴ on [-1, 1] leaves T₄/8.
    #[test]
    fn best_cubic_for_the_fourth_power_errs_by_an_eighth() {
        let xs: Vec<f64> = (0..=4000).map(|i| (f64::from(i) * std::f64::consts::PI / 4000.0).cos()).collect();
        let design = Design::new(4, xs.iter().flat_map(|&x| [1.0, x, x * x, x * x * x]).collect());
        let fit = minimax(&design, &xs.iter().map(|x| x.powi(4)).collect::<Vec<_>>()).unwrap();
        assert!((fit.lower_bound - 0.125).abs() < 1e-12 && (fit.coefficients[2] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn optimum_is_proven_on_grids_with_ties_and_repeated_positions() {
        let mut rng = StdRng::seed_from_u64(3);
        for case in 0..400 {
            let side = if case % 50 == 0 { 60 } else { rng.random_range(4..12) };
            let along = |i: i32| 2.0 * f64::from(i) / f64::from(side - 1) - 1.0;
            let mut places: Vec<_> = (0..side * side).map(|i| (along(i / side), along(i % side))).collect();
            places.extend_from_within(..case % 7);
            let value = |(i, &(x, y)): (usize, &(f64, f64))| match case % 5 {
                0 => f64::from(rng.random_range(0..3)),
                1 => (i % 2) as f64,
                2 => x.powi(4) + y.powi(4),
                3 => 45.0 + x * y,
                _ => 45.0 + rng.random::<f64>(),
            };
            let observed: Vec<f64> = places.iter().enumerate().map(value).collect();
            let design = cubic(&places);
            assert_proven(&design, &observed, &minimax(&design, &observed).unwrap());
        }
    }

    #[test]
    fn left_out_residuals_equal_those_of_refits() {
        let mut rng = StdRng::seed_from_u64(4);
        let places: Vec<(f64, f64)> = (0..2 * SCAN_ROWS).map(|_| (rng.random(), rng.random())).collect();
        let observed: Vec<f64> = places.iter().map(|_| rng.random()).collect();
        let design = cubic(&places);
        let fit = minimax(&design, &observed).unwrap();
        let left_out = fit.left_out(&design, &observed);
        for row in fit.certificate.iter().map(|&(row, _)| row).chain(0..5) {
            let (mut places, mut rest) = (places.clone(), observed.clone());
            places.remove(row);
            let value = rest.remove(row);
            let refit = minimax(&cubic(&places), &rest).unwrap();
            assert!((left_out[row].unwrap() - (value - dot(design.row(row), &refit.coefficients))).abs() < 1e-8);
        }
    }

    #[test]
    fn three_rows_of_marks_determine_no_cubic() {
        let places: Vec<_> = (0..30).map(|i| (f64::from(i % 3) - 1.0, f64::from(i / 3) / 9.0)).collect();
        assert!(minimax(&cubic(&places), &[1.0; 30]).is_err());
    }
}
