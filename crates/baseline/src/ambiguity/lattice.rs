//! Float ambiguities as a sequence of integer combinations, each conditioned on those before it.

use crate::numeric::dot;

/// Combinations whose covariance is `L D L'`, with `L` unit lower triangular.
#[derive(Clone, Debug)]
pub(super) struct Lattice {
    /// The float value of each.
    pub(super) values: Vec<f64>,
    /// The rows of `L`, without the diagonal.
    pub(super) lower: Vec<Vec<f64>>,
    /// `D`: the variance of each, given those before it.
    pub(super) variances: Vec<f64>,
    /// Each as whole multiples of the original ambiguities.
    combinations: Vec<Vec<f64>>,
}

impl Lattice {
    /// Factors the covariance, always taking the most precise ambiguity next. None unless it is positive definite.
    pub(super) fn new(values: Vec<f64>, covariance: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let count = values.len();
        let mut lattice =
            Self { values: Vec::new(), lower: Vec::new(), variances: Vec::new(), combinations: Vec::new() };
        let mut waiting: Vec<_> = (0..count).map(|index| (index, covariance(index, index), Vec::new())).collect();
        while let Some(best) = (0..waiting.len()).min_by(|&a, &b| waiting[a].1.total_cmp(&waiting[b].1)) {
            let (index, variance, row): (usize, f64, Vec<f64>) = waiting.swap_remove(best);
            if variance.is_nan() || variance <= 0.0 {
                return None;
            }
            let scaled: Vec<f64> = row.iter().zip(&lattice.variances).map(|(term, variance)| term * variance).collect();
            for (other, other_variance, other_row) in &mut waiting {
                let shared = covariance(*other, index) - dot(other_row, &scaled);
                other_row.push(shared / variance);
                *other_variance -= shared * shared / variance;
            }
            lattice.values.push(values[index]);
            lattice.lower.push(row);
            lattice.variances.push(variance);
            lattice.combinations.push((0..count).map(|other| f64::from(other == index)).collect());
        }
        Some(lattice)
    }

    pub(super) fn combination(&self, index: usize) -> &[f64] {
        &self.combinations[index]
    }

    /// Recombines until no exchange of neighbours would make the earlier one markedly more precise.
    pub(super) fn decorrelate(&mut self) {
        let mut index = 1;
        while index < self.values.len() {
            self.reduce(index, index - 1);
            let (earlier, link) = (self.variances[index - 1], self.lower[index][index - 1]);
            if self.variances[index] + link * link * earlier < 0.9 * earlier {
                self.exchange(index - 1);
                index = (index - 1).max(1);
            } else {
                (0..index - 1).rev().for_each(|column| self.reduce(index, column));
                index += 1;
            }
        }
    }

    /// Subtracts from one combination the multiple of an earlier one that leaves them least correlated.
    #[inline]
    fn reduce(&mut self, index: usize, earlier: usize) {
        if self.lower[index][earlier].abs() <= 0.51 {
            return;
        }
        let times = self.lower[index][earlier].round();
        for rows in [&mut self.lower, &mut self.combinations] {
            let (before, after) = rows.split_at_mut(index);
            after[0].iter_mut().zip(&before[earlier]).for_each(|(term, other)| *term -= times * other);
        }
        self.lower[index][earlier] -= times;
        self.values[index] -= times * self.values[earlier];
    }

    /// Exchanges a combination with the next.
    fn exchange(&mut self, first: usize) {
        let second = first + 1;
        let link = self.lower[second].pop().unwrap_or_default();
        let (earlier, later) = (self.variances[first], self.variances[second]);
        let variance = later + link * link * earlier;
        let new_link = link * earlier / variance;
        (self.variances[first], self.variances[second]) = (variance, earlier * later / variance);
        self.values.swap(first, second);
        self.combinations.swap(first, second);
        self.lower.swap(first, second);
        self.lower[second].push(new_link);
        for row in &mut self.lower[second + 1..] {
            let on_first = row[first] - link * row[second];
            (row[first], row[second]) = (row[second] + new_link * on_first, on_first);
        }
    }

    /// Puts a combination last, so that no other is conditioned on it.
    pub(super) fn move_to_end(&mut self, index: usize) {
        (index..self.values.len() - 1).for_each(|first| self.exchange(first));
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// The three-dimensional example of de Jonge and Tiberius (1996).
    pub(crate) const COVARIANCE: [[f64; 3]; 3] = [[6.290, 5.978, 0.544], [5.978, 6.292, 2.340], [0.544, 2.340, 6.288]];

    #[test]
    fn decorrelation_gives_the_published_variances_and_keeps_the_factors_true() {
        let mut lattice = Lattice::new(vec![5.45, 3.10, 2.97], |i, j| COVARIANCE[i][j]).unwrap();
        lattice.decorrelate();
        for (index, published) in [0.626, 1.146, 4.476].into_iter().enumerate() {
            let z = lattice.combination(index);
            let direct: f64 = (0..3).map(|i| z[i] * dot(&COVARIANCE[i], z)).sum();
            let explained = lattice.lower[index].iter().zip(&lattice.variances).map(|(l, d)| l * l * d);
            assert!((direct - published).abs() < 1e-9, "{direct}");
            assert!((direct - lattice.variances[index] - explained.sum::<f64>()).abs() < 1e-9);
        }
    }
}
