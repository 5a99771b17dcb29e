//! Vectors that are pieces of one observation.
//!
//! An occupation that is cut into sessions, or that runs over several days, gives many vectors. They share the
//! errors of their set-ups, so they neither check each other for those nor average them out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::network::{Cluster, Correlated, Observations, Solution, Vector};
use undula_geodesy::{Covariance, Ecef};

use super::block::Block;

/// A piece this far from the mean, in squared sigmas, disagrees: χ² with three degrees of freedom, at 10⁻⁶.
const DISAGREES: f64 = 30.7;

/// One vector that was made of several.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Joined {
    /// Its stations.
    pub ends: [Arc<str>; 2],
    /// How many pieces there were.
    pub pieces: usize,
    /// How many of them disagreed with the rest, and were left out.
    pub left_out: usize,
    /// Whether too many disagreed for that, so that its covariance is their scatter.
    pub scattered: bool,
}

/// Replaces the vectors that name the same [`Vector::setups`] by their weighted mean, in the place of the first.
///
/// The observations must be in one frame, at one epoch. Float pieces count only where none is fixed.
pub fn join_pieces(observations: &mut Observations) -> Vec<Joined> {
    let vectors = observations.vectors.items();
    let mut sets: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for group in observations.vectors.groups() {
        if let [vector @ Vector { from, to, setups: Some(setups), .. }] = group.members
            && own_weight(vector).is_some()
        {
            sets.entry((from.min(to), from.max(to), &setups.name)).or_default().push(group.first);
        }
    }
    sets.retain(|_, pieces| pieces.len() > 1);
    if sets.is_empty() {
        return Vec::new();
    }
    let absorbed: BTreeSet<usize> = sets.values().flat_map(|pieces| &pieces[1..]).copied().collect();
    let join_set = |pieces: &Vec<usize>| (pieces[0], join(pieces.iter().map(|&at| &vectors[at]).collect()));
    let mut wholes: BTreeMap<_, _> = sets.values().map(join_set).collect();

    let (mut kept, mut joined) = (Correlated::default(), Vec::new());
    for group in observations.vectors.groups().filter(|group| !absorbed.contains(&group.first)) {
        match wholes.remove(&group.first) {
            Some((whole, account)) => {
                kept.push(whole);
                joined.push(account);
            }
            None => kept.push_cluster(Cluster::new(group.members.to_vec(), |i, j| group.between(i, j))),
        }
    }
    observations.vectors = kept;
    joined
}

fn shared(vector: &Vector) -> Covariance {
    vector.setups.as_ref().map(|setups| setups.covariance).unwrap_or_default()
}

/// The inverse of the covariance that a piece has to itself.
fn own_weight(vector: &Vector) -> Option<Block> {
    (Block::from(vector.covariance) - shared(vector).into()).inverse().filter(|_| vector.delta.norm().is_finite())
}

/// A piece's difference from the first, and its own weight.
type Piece = (Ecef, Block);

/// The weighted mean, and its covariance.
fn mean(pieces: &[Piece]) -> (Ecef, Block) {
    let weight = pieces.iter().fold(Block::default(), |sum, piece| sum + piece.1);
    let covariance = weight.inverse().unwrap_or_default();
    (covariance * pieces.iter().fold(Ecef::default(), |sum, &(offset, weight)| sum + weight * offset), covariance)
}

fn join(mut vectors: Vec<&Vector>) -> (Vector, Joined) {
    let (mut whole, count) = (vectors[0].clone(), vectors.len());
    whole.start = vectors.iter().filter_map(|vector| vector.start).min();
    whole.end = vectors.iter().filter_map(|vector| vector.end).max();
    if vectors.iter().any(|vector| vector.solution == Solution::Fixed) {
        vectors.retain(|vector| vector.solution == Solution::Fixed);
    }
    let offset = |vector: &Vector| vector.delta * if vector.from == whole.from { 1.0 } else { -1.0 } - whole.delta;
    let all: Vec<Piece> = vectors.iter().filter_map(|vector| Some((offset(vector), own_weight(vector)?))).collect();
    let common = Block::from(shared(vectors[0]));

    // Up to a tenth may be left out, the worst first.
    let mut pieces = all.clone();
    let scattered = loop {
        let centre = mean(&pieces).0;
        let misfit = |at: usize| {
            let (offset, weight) = pieces[at];
            (weight.inverse().unwrap_or_default() + common).inverse().unwrap_or_default().along(offset - centre)
        };
        match (0..pieces.len()).max_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).filter(|&at| misfit(at) > DISAGREES) {
            None => break false,
            Some(worst) if 10 * (all.len() - pieces.len() + 1) <= all.len() => drop(pieces.remove(worst)),
            Some(_) => break true,
        }
    };
    let used = if scattered { &all } else { &pieces };
    let (centre, formal) = mean(used);
    let residuals = || used.iter().map(|&(offset, weight)| (offset - centre, weight));
    let own = if scattered {
        residuals()
            .fold(formal, |sum, (residual, _)| sum + Block::outer(residual, residual) * (used.len() as f64).recip())
    } else {
        let squares: f64 = residuals().map(|(residual, weight)| weight.along(residual)).sum();
        formal * (squares / (3 * used.len() - 3).max(1) as f64).max(1.0)
    };
    (whole.delta, whole.covariance) = (whole.delta + centre, (own + common).symmetric());
    whole.solution = vectors[0].solution;
    // A doubt is cleared if at least half of the pieces are free of it, and all agree.
    let lasting = |of: &dyn Fn(&Vector) -> Flags| -> Flags {
        let is_borne =
            |&flag: &Flag| 2 * vectors.iter().filter(|vector| of(vector).contains(flag)).count() > vectors.len();
        vectors
            .iter()
            .map(|vector| of(vector))
            .collect::<Flags>()
            .iter()
            .filter(|flag| scattered || is_borne(flag))
            .collect()
    };
    whole.flags = lasting(&|vector| vector.flags) | Flag::NoisyBaseline.when(scattered);
    whole.end_flags =
        [0, 1].map(|end| lasting(&|vector| vector.end_flags[end ^ usize::from(vector.from != whole.from)]));
    let ends = [whole.from.clone(), whole.to.clone()];
    (whole, Joined { ends, pieces: count, left_out: all.len() - used.len(), scattered })
}

#[cfg(test)]
mod tests {
    use undula_geodesy::network::Setups;

    use super::*;

    fn isotropic(sigma: f64) -> Covariance {
        (Block::IDENTITY * (sigma * sigma)).symmetric()
    }

    /// Pieces with a sigma of 5 mm, of which 3 mm is shared. Every other one is reversed.
    fn joined(millimetres: &[f64]) -> (Vector, Joined) {
        let mut observations = Observations::default();
        for (at, millimetres) in millimetres.iter().enumerate() {
            let delta = Ecef::new(100.0 + millimetres / 1e3, 0.0, 0.0);
            let (from, to, delta) = if at % 2 == 0 { ("A", "B", delta) } else { ("B", "A", -delta) };
            let mut vector = Vector::new(from, to, delta, isotropic(0.005));
            vector.setups = Some(Setups { name: "one".into(), covariance: isotropic(0.003) }.into());
            observations.vectors.push(vector);
        }
        let account = join_pieces(&mut observations).remove(0);
        let [whole] = observations.vectors.items() else { panic!("they should be one") };
        (whole.clone(), account)
    }

    #[test]
    fn only_what_the_pieces_do_not_share_averages_out() {
        let (whole, _) = joined(&[1.0, 2.0, 3.0, 6.0]);
        assert!((whole.delta.x - 100.003).abs() < 1e-12);
        assert!((whole.covariance.0[0] - (16e-6 / 4.0 + 9e-6)).abs() < 1e-15);
    }

    #[test]
    fn one_wild_piece_in_ten_is_left_out_and_two_camps_give_their_scatter() {
        let (whole, account) = joined(&[0.0, 0.0, 190.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        assert!((whole.delta.x - 100.0).abs() < 1e-12 && account.left_out == 1 && !account.scattered);
        let (whole, account) = joined(&[0.0, 0.0, 200.0, 200.0]);
        assert_eq!(whole.flags, Flag::NoisyBaseline.into());
        assert!(account.scattered && (whole.covariance.0[0].sqrt() - 0.1).abs() < 1e-3);
    }
}
