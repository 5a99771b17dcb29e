//! Tests a solution against many motions at once.

use faer::Mat;

use super::block::Block;
use super::motion::{FARTHEST, Motion};
use crate::dense::{Inverse, product};
use crate::numeric::dot;
use crate::reduce::Pass;

/// For each motion, by how much it would lower the weighted sum of squares. That is χ² with three degrees of
/// freedom if nothing moved, and takes no new adjustment.
pub(super) fn test_statistics(
    blocks: &[Block],
    passes: &[Pass],
    values: &[f64],
    covariance: &Mat<f64>,
    motions: &[Motion],
) -> Vec<f64> {
    // The motions' rows of the normal matrix: against the unknowns and the observations, and against themselves.
    let count = values.len();
    let (mut mixed, mut own) =
        (Mat::<f64>::zeros(count + 1, 3 * motions.len()), Mat::<f64>::zeros(3, 3 * motions.len()));
    for (block, pass) in blocks.iter().zip(passes) {
        // All the steps before a pass are one to it, and so are all after it.
        let (mut shares, mut place_of) = (Vec::<Vec<f64>>::new(), Vec::new());
        for motion in motions {
            let share: Vec<f64> = pass.points.iter().map(|point| motion.share(point)).collect();
            if shares.last() != Some(&share) {
                shares.push(share);
            }
            place_of.push(shares.len() - 1);
        }
        let slope = |point: usize, column: usize| {
            shares[column / 3][point] * pass.points[point].terms.by_vector.to_array()[column % 3]
        };
        let Some((whitened, with_design)) = block.extra_columns(3 * shares.len(), slope) else { continue };
        for (column, local) in place_of.iter().flat_map(|place| 3 * place..3 * place + 3).enumerate() {
            let (sums, terms) = (mixed.col_as_slice_mut(column), with_design.col_as_slice(local));
            block.unknowns().iter().chain([&count]).zip(terms).for_each(|(&row, term)| sums[row] += term);
            for axis in 0..3 {
                own[(axis, column)] +=
                    dot(whitened.col_as_slice(local), whitened.col_as_slice(local - local % 3 + axis));
            }
        }
    }
    let through = product(covariance.as_ref(), mixed.subrows(0, count));
    let statistic = |first: usize| {
        let column = |axis: usize| &mixed.col_as_slice(first + axis)[..count];
        let normal = Mat::from_fn(3, 3, |i, j| {
            own[(i, first + j)] - dot(column(i), through.col_as_slice(first + j))
                + if i == j { FARTHEST.powi(-2) } else { 0.0 }
        });
        let right = Mat::from_fn(3, 1, |i, _| mixed[(count, first + i)] - dot(column(i), values));
        Inverse::of(normal).map_or(0.0, |inverse| inverse.whiten(right.as_ref()).squared_norm_l2())
    };
    (0..motions.len()).map(|motion| statistic(3 * motion)).collect()
}
