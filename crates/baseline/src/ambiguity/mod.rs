//! Integer ambiguities by LAMBDA (Teunissen 1995), fixing only those combinations that are beyond doubt.

mod lattice;
mod search;

use std::collections::BTreeMap;

use faer::Mat;
use undula_geodesy::LocalFrame;

use crate::dense::{Inverse, lower_product, product};
use crate::estimate::{Constraint, Estimate};
use crate::reduce::Reduced;
use lattice::Lattice;

/// The integers that were found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resolution {
    pub(crate) constraints: Vec<Constraint>,
    /// How many double-difference ambiguities there are.
    pub(crate) candidates: usize,
    /// Whether so many are fixed that the rest could do little more for the vector.
    pub(crate) complete: bool,
}

pub(crate) fn resolve(reduced: &Reduced, float: &Estimate, frame: &LocalFrame) -> Resolution {
    let pairs = double_differences(reduced);
    let unknown = |ambiguity: usize| float.first_ambiguity + ambiguity;
    let with = |other: usize, (a, b): (usize, usize)| {
        float.covariance[(unknown(a), other)] - float.covariance[(unknown(b), other)]
    };
    let values = pairs.iter().map(|&(a, b)| float.values[unknown(a)] - float.values[unknown(b)]).collect();
    let count = pairs.len();
    let covariance =
        Mat::from_fn(count, count, |i, j| with(unknown(pairs[j].0), pairs[i]) - with(unknown(pairs[j].1), pairs[i]));
    let Some(mut lattice) = Lattice::new(values, |i, j| covariance[(i, j)]) else {
        return Resolution { candidates: count, ..Resolution::default() };
    };
    lattice.decorrelate();
    let sure = search::sure_combinations(&mut lattice);

    // The vector's variance on each local axis: with the sure combinations known, and with all.
    let axes = Mat::from_fn(3, 3, |i, j| [frame.east, frame.north, frame.up][j].to_array()[i]);
    let own = product(axes.transpose(), product(float.covariance.submatrix(0, 0, 3, 3), axes.as_ref()).as_ref());
    let shared = product(Mat::from_fn(count, 3, |i, j| with(j, pairs[i])).as_ref(), axes.as_ref());
    let left = |covariance: Mat<f64>, shared: &Mat<f64>| {
        let whitened = Inverse::of(covariance)?.whiten(shared.as_ref());
        Some([0, 1, 2].map(|axis| own[(axis, axis)] - whitened.col(axis).squared_norm_l2()))
    };
    let nearly_as_good = || {
        let rows = Mat::from_fn(sure.len(), count, |i, j| sure[i].coefficients[j]);
        let of_sure = lower_product(product(rows.as_ref(), covariance.as_ref()).as_ref(), rows.transpose());
        let with_sure = left(of_sure, &product(rows.as_ref(), shared.as_ref()))?;
        Some(
            with_sure
                .iter()
                .zip(left(covariance.clone(), &shared)?)
                .all(|(&with_sure, with_all)| with_sure <= 2.0 * with_all),
        )
    };
    let complete =
        sure.len() >= 4 && 2 * sure.len() >= count && (sure.len() == count || nearly_as_good() == Some(true));

    let constraint = |combination: &search::Combination| {
        let mut terms = BTreeMap::new();
        for (&(a, b), &times) in pairs.iter().zip(&combination.coefficients).filter(|(_, times)| **times != 0.0) {
            *terms.entry(a).or_insert(0.0) += times;
            *terms.entry(b).or_insert(0.0) -= times;
        }
        Constraint { terms: terms.into_iter().collect(), value: combination.value }
    };
    Resolution { constraints: sure.iter().map(constraint).collect(), candidates: count, complete }
}

/// Each ambiguity paired with the strongest of its family.
fn double_differences(reduced: &Reduced) -> Vec<(usize, usize)> {
    let mut families: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (index, ambiguity) in reduced.ambiguities.iter().enumerate() {
        ambiguity.family.into_iter().for_each(|family| families.entry(family).or_default().push(index));
    }
    let mut pairs = Vec::new();
    for members in families.values_mut() {
        members.sort_by(|&a, &b| reduced.ambiguities[b].strength.total_cmp(&reduced.ambiguities[a].strength));
        pairs.extend(members[1..].iter().map(|&member| (member, members[0])));
    }
    pairs
}
