//! The search for integers, and the test of what it finds.
//!
//! The search keeps every candidate that could matter, which gives each its probability. A combination is fixed
//! only if all candidates agree on it, save for some whose probabilities sum to less than [`RISK`].

use super::lattice::Lattice;
use crate::numeric::dot;

/// The accepted chance that any fixed combination is wrong.
const RISK: f64 = 0.001;

/// The most candidates kept. When more than these are likely, the weaker combinations are left float.
const BEAM: usize = 400;

/// How much worse than the best, in squared sigmas, a candidate may be and still be followed, or count as likely.
const FOLLOWED: f64 = 45.0;
const LIKELY: f64 = 12.0;

/// A combination this many squared sigmas from every integer is none: an arc has a hidden slip or a bias.
const NOT_AN_INTEGER: f64 = 25.0;

/// Integers for the first so many combinations.
#[derive(Clone, Default)]
struct Candidate {
    /// The squared distance from the float values.
    cost: f64,
    integers: Vec<f64>,
    /// Each conditioned float value minus its integer.
    misfits: Vec<f64>,
}

/// A sum of the original ambiguities, and its value.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Combination {
    pub(super) coefficients: Vec<f64>,
    pub(super) value: f64,
}

/// As many independent combinations as are beyond doubt. It may reorder the lattice.
pub(super) fn sure_combinations(lattice: &mut Lattice) -> Vec<Combination> {
    let candidates = search(lattice);
    let best = &candidates[0];
    // Where even the best candidate fits badly, the errors are larger than the model has them.
    let inflation = (best.cost / best.integers.len().max(1) as f64).max(1.0);
    let odds: Vec<f64> = candidates.iter().map(|one| ((best.cost - one.cost) / (2.0 * inflation)).exp()).collect();
    let (mut allowance, mut rivals) = (RISK * odds.iter().sum::<f64>(), candidates.len());
    while rivals > 1 && odds[rivals - 1] <= allowance {
        allowance -= odds[rivals - 1];
        rivals -= 1;
    }

    // Each combination, and by how much each rival differs from the best on it. Eliminating one rival after
    // another costs a single combination each, however many it disagrees on.
    let row = |(index, &value): (usize, &f64)| {
        let differences: Vec<f64> = candidates[1..rivals].iter().map(|rival| rival.integers[index] - value).collect();
        (Combination { coefficients: lattice.combination(index).to_vec(), value }, differences)
    };
    let mut rows: Vec<(Combination, Vec<f64>)> = best.integers.iter().enumerate().map(row).collect();
    for rival in 0..rivals - 1 {
        let disputed = |row: &(Combination, Vec<f64>)| row.1[rival].abs() > 1e-6;
        let Some(weakest) = rows.iter().rposition(disputed) else { continue };
        let (lost, its_differences) = rows.remove(weakest);
        for (combination, differences) in rows.iter_mut().filter(|row| disputed(row)) {
            let times = differences[rival] / its_differences[rival];
            differences.iter_mut().zip(&its_differences).for_each(|(own, other)| *own -= times * other);
            combination.coefficients.iter_mut().zip(&lost.coefficients).for_each(|(own, other)| *own -= times * other);
            combination.value -= times * lost.value;
        }
    }
    rows.into_iter().map(|row| row.0).collect()
}

/// The best candidates, the best first, as deep into the lattice as they stay few.
fn search(lattice: &mut Lattice) -> Vec<Candidate> {
    let (mut candidates, mut depth, mut end) = (vec![Candidate::default()], 0, lattice.values.len());
    let fewest = end - end / 8;
    while depth < end {
        let mut branches = Vec::new();
        let (row, variance) = (&lattice.lower[depth], lattice.variances[depth]);
        for (parent, candidate) in candidates.iter().enumerate() {
            let value = lattice.values[depth] - dot(row, &candidate.misfits);
            let reach = (FOLLOWED * variance).sqrt().clamp(1.0, 8.0);
            for integer in (value - reach).ceil() as i64..=(value + reach).floor() as i64 {
                let misfit = value - integer as f64;
                branches.push((candidate.cost + misfit * misfit / variance, parent, integer as f64, misfit));
            }
        }
        let least = branches.iter().fold(f64::INFINITY, |least, branch| least.min(branch.0));
        if least - candidates[0].cost > NOT_AN_INTEGER && end > fewest {
            lattice.move_to_end(depth);
            end -= 1;
            continue;
        }
        branches.retain(|branch| branch.0 < least + FOLLOWED);
        branches.sort_by(|a, b| a.0.total_cmp(&b.0));
        if variance > 1.0
            || branches.is_empty()
            || branches.get(BEAM).is_some_and(|first_lost| first_lost.0 < least + LIKELY)
        {
            break;
        }
        let grown = branches.iter().take(BEAM).map(|&(cost, parent, integer, misfit)| {
            let Candidate { integers, misfits, .. } = &candidates[parent];
            Candidate {
                cost,
                integers: [integers, &[integer][..]].concat(),
                misfits: [misfits, &[misfit][..]].concat(),
            }
        });
        candidates = grown.collect();
        depth += 1;
    }
    candidates
}

#[cfg(test)]
mod tests {
    use rand::{SeedableRng, rngs::StdRng};
    use rand_distr::{Distribution, StandardNormal};

    use super::super::lattice::tests::COVARIANCE;
    use super::*;

    #[test]
    fn the_published_example_has_the_integers_5_3_4() {
        let mut lattice = Lattice::new(vec![5.45, 3.10, 2.97], |i, j| COVARIANCE[i][j] / 25.0).unwrap();
        lattice.decorrelate();
        let best = search(&mut lattice).remove(0);
        assert!((0..3).all(|index| best.integers[index] == dot(lattice.combination(index), &[5.0, 3.0, 4.0])));
        assert!((best.cost / 25.0 - 0.218).abs() < 0.001);
    }

    #[test]
    fn a_weak_or_biased_ambiguity_stays_float_while_the_others_are_fixed() {
        let mut values = vec![0.02; 10];
        (values[3], values[7]) = (0.5, 0.3);
        let variance = |index| if index == 7 { 0.3 } else { 0.001 };
        let mut lattice = Lattice::new(values, |i, j| if i == j { variance(i) } else { 0.0 }).unwrap();
        let sure = sure_combinations(&mut lattice);
        assert_eq!(sure.len(), 8);
        assert!(sure.iter().all(|one| (one.value, one.coefficients[3], one.coefficients[7]) == (0.0, 0.0, 0.0)));
    }

    #[test]
    fn wrong_fixes_stay_under_the_risk_where_rounding_would_often_fail() {
        let (mut random, mut wrong, mut fixed) = (StdRng::seed_from_u64(3), 0, 0);
        for trial in 0..3000 {
            let sigma = [0.1, 0.2, 0.3][trial % 3];
            let values = (0..6).map(|_| sigma * Distribution::<f64>::sample(&StandardNormal, &mut random)).collect();
            let mut lattice = Lattice::new(values, |i, j| if i == j { sigma * sigma } else { 0.0 }).unwrap();
            let sure = sure_combinations(&mut lattice);
            wrong += usize::from(sure.iter().any(|combination| combination.value.abs() > 1e-9));
            fixed += usize::from(sure.len() == 6);
        }
        assert!(wrong as f64 <= 3000.0 * RISK && fixed > 900, "{wrong} wrong, {fixed} fixed");
    }
}
