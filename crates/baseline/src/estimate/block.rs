//! One pass's observations, which are correlated with each other and with no others.

use std::ops::Range;

use faer::Mat;
use undula_geodesy::gnss::Band;

use super::noise::{Conditions, SOURCES, Source};
use super::parameters::Parameters;
use crate::dense::{Inverse, lower_product, mirrored, product};
use crate::numeric::dot;
use crate::reduce::Pass;

/// An observation this many sigmas from what the others predict is weighted down.
pub(super) const OUTLIER: f64 = 4.5;

/// How fast the rough clock may drift from the true one, in metres a second. A point off the centre of its bin
/// takes on some of that drift.
const CLOCK_DRIFT: f64 = 5e-6;

/// A value for each source of error.
pub(super) type BySource = [f64; SOURCES.len()];

/// The rows of one band's code or phase.
struct Signal {
    band: Band,
    is_code: bool,
    rows: Range<usize>,
}

pub(super) struct Block {
    /// The unknowns that it bears on, rising.
    unknowns: Vec<usize>,
    /// A column for each of them, and then the observations.
    design: Mat<f64>,
    signals: Vec<Signal>,
    point_of_row: Vec<usize>,
    points: usize,
    /// For each source, its covariance between the points at its usual size.
    kernels: Vec<Vec<f64>>,
    /// The variance that each row has on top of that, and whether some is there because it is an outlier.
    extra: Vec<(f64, bool)>,
    /// The inverse of the rows' covariance, and the design whitened by it, as of the last normal equations.
    whitened: Option<(Inverse, Mat<f64>)>,
}

/// What the residuals say of the sizes of the errors.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evidence {
    /// The weighted sum of squares that falls to each source, and what it should be.
    pub(super) squares: BySource,
    pub(super) redundancy: BySource,
    /// The largest normalised residual, squared.
    pub(super) worst: f64,
}

impl Block {
    pub(super) fn new(pass: &Pass, parameters: &Parameters, conditions: &Conditions) -> Self {
        let (mut signals, mut point_of_row, mut observed, mut terms) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut extra = Vec::new();
        for is_code in [false, true] {
            for (slot, &band) in pass.bands.iter().enumerate() {
                let start = observed.len();
                for (index, point) in pass.points.iter().enumerate() {
                    let (ambiguity, phase) = point.phase[slot].unzip();
                    let Some(value) = (if is_code { point.code[slot] } else { phase }) else { continue };
                    let (row, ambiguity) = (observed.len(), ambiguity.filter(|_| !is_code));
                    parameters
                        .equation(pass, point, band, ambiguity, |unknown, slope| terms.push((row, unknown, slope)));
                    observed.push(value);
                    point_of_row.push(index);
                    extra.push(((point.off_centre * CLOCK_DRIFT).powi(2), false));
                }
                signals.push(Signal { band, is_code, rows: start..observed.len() });
            }
        }
        let mut column_of = vec![None; parameters.count()];
        terms.iter().for_each(|term| column_of[term.1] = Some(0));
        let unknowns: Vec<usize> = (0..column_of.len()).filter(|&unknown| column_of[unknown].is_some()).collect();
        unknowns.iter().enumerate().for_each(|(column, &unknown)| column_of[unknown] = Some(column));
        let mut design = Mat::zeros(observed.len(), unknowns.len() + 1);
        terms.into_iter().for_each(|(row, unknown, slope)| design[(row, column_of[unknown].unwrap_or(0))] = slope);
        design.col_as_slice_mut(unknowns.len()).copy_from_slice(&observed);

        let points = pass.points.len();
        let kernel = |source: &Source| {
            let sigmas: Vec<f64> = pass.points.iter().map(|point| source.sigma(point, conditions)).collect();
            let mut kernel = source.correlations(&pass.points);
            for (row, own) in kernel.chunks_mut(points).zip(&sigmas) {
                row.iter_mut().zip(&sigmas).for_each(|(term, other)| *term *= own * other);
            }
            kernel
        };
        let kernels = SOURCES.iter().map(kernel).collect();
        Self { unknowns, design, signals, point_of_row, points, kernels, extra, whitened: None }
    }

    /// Each pair of signals in the lower triangle, with what each source's kernel is multiplied by between them.
    fn signal_pairs(&self) -> impl Iterator<Item = (&Signal, &Signal, BySource)> {
        self.signals.iter().enumerate().flat_map(|(i, lower)| {
            self.signals[..=i].iter().enumerate().map(move |(j, upper)| {
                let gain =
                    |source: Source| source.gain(lower.band, lower.is_code) * source.gain(upper.band, upper.is_code);
                (lower, upper, SOURCES.map(|source| if i == j || source.is_shared() { gain(source) } else { 0.0 }))
            })
        })
    }

    /// Adds to the lower triangle of the normal matrix, whose last row is the right-hand side.
    pub(super) fn add_normals(&mut self, scales: &BySource, normal: &mut Mat<f64>) -> Option<()> {
        let mut covariance = Mat::<f64>::zeros(self.extra.len(), self.extra.len());
        let mut sum = vec![0.0; self.points * self.points];
        for (lower, upper, gains) in self.signal_pairs() {
            sum.fill(0.0);
            for ((kernel, gain), scale) in
                self.kernels.iter().zip(gains).zip(scales).filter(|((_, gain), _)| *gain != 0.0)
            {
                sum.iter_mut().zip(kernel).for_each(|(sum, term)| *sum += gain * scale * term);
            }
            for column in upper.rows.clone() {
                let between = &sum[self.point_of_row[column] * self.points..][..self.points];
                let cells = covariance.col_as_slice_mut(column)[lower.rows.clone()].iter_mut();
                cells.zip(&self.point_of_row[lower.rows.clone()]).for_each(|(cell, &point)| *cell = between[point]);
            }
        }
        self.extra.iter().enumerate().for_each(|(row, extra)| covariance[(row, row)] += extra.0);
        let weight = Inverse::of(covariance)?;
        let whitened = weight.whiten(self.design.as_ref());
        let (local, last) = (lower_product(whitened.transpose(), whitened.as_ref()), normal.nrows() - 1);
        self.whitened = Some((weight, whitened));
        for (j, &unknown) in self.unknowns.iter().enumerate() {
            let (column, rows) = (normal.col_as_slice_mut(unknown), self.unknowns[j..].iter().chain([&last]));
            rows.zip(&local.col_as_slice(j)[j..]).for_each(|(&row, term)| column[row] += term);
        }
        Some(())
    }

    /// Adds what its residuals say, and weights down its worst outliers. `covariance` is that of the unknowns.
    pub(super) fn weigh(&mut self, values: &[f64], covariance: &Mat<f64>, scales: &BySource, evidence: &mut Evidence) {
        let Some((weight, whitened)) = &self.whitened else { return };
        let (count, weighted) = (self.unknowns.len(), weight.weight(whitened.as_ref()));
        let mut weighted_residuals = weighted.col_as_slice(count).to_vec();
        for (column, &unknown) in self.unknowns.iter().enumerate() {
            let slopes = weighted.col_as_slice(column);
            weighted_residuals
                .iter_mut()
                .zip(slopes)
                .for_each(|(residual, slope)| *residual -= slope * values[unknown]);
        }
        // The covariance of the weighted residuals.
        let local = Mat::from_fn(count, count, |i, j| covariance[(self.unknowns[i], self.unknowns[j])]);
        let (slopes, weight) = (weighted.subcols(0, count), weight.lower());
        let expected = mirrored(&weight - lower_product(product(slopes, local.as_ref()).as_ref(), slopes.transpose()));

        let (mut squares, mut redundancy) =
            (vec![0.0; self.points * self.points], vec![0.0; self.points * self.points]);
        for (lower, upper, gains) in self.signal_pairs() {
            squares.fill(0.0);
            redundancy.fill(0.0);
            for column in upper.rows.clone() {
                let (start, expected) = (self.point_of_row[column] * self.points, expected.col_as_slice(column));
                for row in lower.rows.clone() {
                    squares[start + self.point_of_row[row]] = weighted_residuals[row] * weighted_residuals[column];
                    redundancy[start + self.point_of_row[row]] = expected[row];
                }
            }
            let both_triangles = if lower.rows == upper.rows { 1.0 } else { 2.0 };
            for source in (0..SOURCES.len()).filter(|&source| gains[source] != 0.0) {
                let factor = both_triangles * gains[source] * scales[source];
                evidence.squares[source] += factor * dot(&self.kernels[source], &squares);
                evidence.redundancy[source] += factor * dot(&self.kernels[source], &redundancy);
            }
        }

        // Baarda's test. One blunder spreads into its neighbours' residuals, so only the worst are taken.
        let testable = |row: usize| expected[(row, row)] > 1e-3 * weight[(row, row)];
        let square =
            |row: usize| if testable(row) { weighted_residuals[row].powi(2) / expected[(row, row)] } else { 0.0 };
        let worst = (0..self.extra.len()).map(square).fold(0.0, f64::max);
        for row in (0..self.extra.len()).filter(|&row| square(row) > (OUTLIER * OUTLIER).max(worst / 2.0)) {
            self.extra[row] = (self.extra[row].0 + square(row) / expected[(row, row)], true);
        }
        evidence.worst = evidence.worst.max(worst);
    }

    pub(super) fn unknowns(&self) -> &[usize] {
        &self.unknowns
    }

    /// Whitens more columns of the design, given by point and column. Also returns their weighted products with the
    /// design's own columns, of which the observations are the last.
    pub(super) fn extra_columns(
        &self,
        count: usize,
        slope: impl Fn(usize, usize) -> f64,
    ) -> Option<(Mat<f64>, Mat<f64>)> {
        let (weight, design) = self.whitened.as_ref()?;
        let columns = Mat::from_fn(self.extra.len(), count, |row, column| slope(self.point_of_row[row], column));
        let whitened = weight.whiten(columns.as_ref());
        let with_design = product(design.transpose(), whitened.as_ref());
        Some((whitened, with_design))
    }

    /// How many rows it has, and how many of them have been weighted down.
    pub(super) fn rows_and_outliers(&self) -> (usize, usize) {
        (self.extra.len(), self.extra.iter().filter(|extra| extra.1).count())
    }

    /// The residual of each phase, in metres.
    pub(super) fn phase_residuals(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        let rows = self.signals.iter().filter(|signal| !signal.is_code).flat_map(|signal| signal.rows.clone());
        rows.map(move |row| {
            let fitted =
                self.unknowns.iter().enumerate().map(|(column, &unknown)| self.design[(row, column)] * values[unknown]);
            self.design[(row, self.unknowns.len())] - fitted.sum::<f64>()
        })
    }
}
