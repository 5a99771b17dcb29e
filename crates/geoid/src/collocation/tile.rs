//! Exact collocation on the marks of one tile.

use super::covariance::{Position, in_lanes};
use super::dense::InverseRoot;
use super::drift::MOST_DRIFT_TERMS;
use super::lanes::{Lanes, WIDTH, can_fuse, element, keep_scalar_loop, packed, vectorised};
use super::{Anchor, Collocation};
use crate::chart::{Chart, Spot};

/// A tile's marks, factorised.
pub(super) struct System {
    pub(super) positions: Vec<Position>,
    root: InverseRoot,
    /// `K⁻¹` times each of the drift's terms at the marks, and last times their residuals.
    solved: Vec<Vec<Lanes>>,
}

/// A [`System`], laid out for predicting eight points at a time.
#[derive(Debug)]
pub(super) struct Tile {
    positions: Vec<Position>,
    /// Groups of four rows, interleaved: first the solved columns, then the inverse root up to its diagonal.
    rows: Vec<[f64; 4]>,
}

impl System {
    /// None if rounding leaves the marks' covariance singular.
    pub(super) fn new(model: &Collocation, chart: &Chart, members: &[usize]) -> Option<Self> {
        let anchors: Vec<&Anchor> = members.iter().map(|&index| &model.marks[index]).collect();
        let (positions, terms): (Vec<_>, Vec<_>) =
            anchors.iter().map(|mark| model.drift.terms(chart, &mark.spot)).unzip();
        let variances: Vec<f64> = anchors.iter().map(|mark| mark.variance).collect();
        let root = InverseRoot::of(model.covariance.matrix(&positions, &variances))?;
        let columns =
            (0..model.drift.variance_root.len()).map(|column| packed(terms.iter().map(|terms| terms[column])));
        let columns = columns.chain([packed(anchors.iter().map(|mark| mark.residual))]);
        Some(Self { solved: columns.map(|column| root.solve(&column)).collect(), positions, root })
    }

    /// Each mark's residual against the others, and its variance. None where the drift needs the mark.
    pub(super) fn left_out(&self, model: &Collocation) -> impl Fn(usize) -> Option<(f64, f64)> {
        let diagonal = self.root.inverse_diagonal();
        move |member| {
            let solved: Vec<f64> = self.solved.iter().map(|column| element(column, member)).collect();
            let (weight, terms) = solved.split_last()?;
            let precision = element(&diagonal, member) - model.drift.variance(terms);
            (precision > 1e-7 * element(&diagonal, member)).then(|| (weight / precision, precision.recip()))
        }
    }

    /// The weight of each mark's residual in the signal at `position`.
    pub(super) fn weights(&self, model: &Collocation, position: Position) -> Vec<f64> {
        let others = in_lanes(&self.positions);
        let covariances: Vec<Lanes> =
            others.iter().map(|others| model.covariance.between::<false>(position, others)).collect();
        let weights = self.root.solve(&covariances);
        (0..self.positions.len()).map(|member| element(&weights, member)).collect()
    }
}

impl From<System> for Tile {
    fn from(System { positions, root, solved }: System) -> Self {
        let size = positions.len();
        let mut rows = Vec::with_capacity(size * (size / 8 + 5));
        for group in solved.chunks(4) {
            rows.extend((0..size).map(|j| std::array::from_fn(|i| group.get(i).map_or(0.0, |row| element(row, j)))));
        }
        for first in (0..size).step_by(4) {
            let (start, end) = (rows.len(), size.min(first + 4));
            rows.resize(start + end, [0.0; 4]);
            for i in first..end {
                rows[start..].iter_mut().zip(root.row(i)).for_each(|(slot, value)| slot[i - first] = value);
            }
        }
        Self { positions, rows }
    }
}

impl Tile {
    /// Appends the drift plus the signal at each spot, and the variance of its error.
    ///
    /// Each spot has a lane of its own, so its result does not depend on the others.
    pub(super) fn predict(&self, model: &Collocation, chart: &Chart, spots: &[Spot], results: &mut Vec<(f64, f64)>) {
        let kernel = if can_fuse() { Self::kernel::<true> } else { Self::kernel::<false> };
        kernel(self, model, chart, spots, results);
    }

    fn kernel<const FUSED: bool>(
        &self,
        model: &Collocation,
        chart: &Chart,
        spots: &[Spot],
        results: &mut Vec<(f64, f64)>,
    ) {
        let (size, coefficients) = (self.positions.len(), model.drift.coefficients());
        let (count, covariance) = (coefficients.len(), model.covariance);
        let mut covariances = vec![Lanes::ZERO; size];
        vectorised(
            #[inline(always)]
            || {
                for spots in spots.chunks(WIDTH) {
                    let (mut at, mut terms) = ([Lanes::ZERO; 3], [Lanes::ZERO; MOST_DRIFT_TERMS]);
                    for (lane, spot) in spots.iter().enumerate() {
                        let (position, own) = model.drift.terms(chart, spot);
                        at.iter_mut().zip(position).for_each(|(lanes, value)| lanes.0[lane] = value);
                        terms[..count].iter_mut().zip(own).for_each(|(lanes, value)| lanes.0[lane] = value);
                    }
                    for (lanes, &position) in covariances.iter_mut().zip(&self.positions) {
                        *lanes = covariance.between::<FUSED>(position, &at);
                        keep_scalar_loop();
                    }

                    let (mut rows, mut products) = (&self.rows[..], [[Lanes::ZERO; 4]; MOST_DRIFT_TERMS / 4 + 1]);
                    for group in &mut products[..count / 4 + 1] {
                        *group = four_products::<FUSED>(rows, &covariances);
                        rows = &rows[size..];
                    }
                    let (products, mut explained) = (products.as_flattened(), Lanes::ZERO);
                    for first in (0..size).step_by(4) {
                        let end = size.min(first + 4);
                        let [a, b, c, d] = four_products::<FUSED>(rows, &covariances[..end]);
                        explained = explained + ((a * a + b * b) + (c * c + d * d));
                        rows = &rows[end..];
                    }

                    let (mut value, mut of_drift) = (products[count], Lanes::ZERO);
                    for (i, row) in model.drift.variance_root.iter().enumerate() {
                        value = value + terms[i] * coefficients[i];
                        let mut whitened = Lanes::ZERO;
                        for (j, &factor) in row.iter().enumerate() {
                            whitened = whitened + (terms[j] - products[j]) * factor;
                        }
                        of_drift = of_drift + whitened * whitened;
                    }
                    for lane in 0..spots.len() {
                        let unexplained = (covariance.variance(at[2].0[lane]) - explained.0[lane]).max(0.0);
                        results.push((value.0[lane], unexplained + of_drift.0[lane]));
                    }
                }
            },
        );
    }
}

/// Four interleaved rows times the vector of each of eight points.
#[inline(always)]
fn four_products<const FUSED: bool>(rows: &[[f64; 4]], vectors: &[Lanes]) -> [Lanes; 4] {
    let [mut a, mut b, mut c, mut d] = [Lanes::ZERO; 4];
    for (row, &vector) in rows.iter().zip(vectors) {
        (a, b) = (vector.times_plus::<FUSED>(row[0], a), vector.times_plus::<FUSED>(row[1], b));
        (c, d) = (vector.times_plus::<FUSED>(row[2], c), vector.times_plus::<FUSED>(row[3], d));
    }
    [a, b, c, d]
}
