//! Errors of metres to kilometres, which come from a wrong id rather than from a bad measurement.
//!
//! One id for two places makes many links wrong together, so no test of a single link finds it. But the whole
//! strain passes through that station. Such stations are cut loose, and then keep the largest group of links that
//! agree on their place.

use undula_geodesy::Ecef;

use super::NetworkError;
use super::model::Model;
use super::rejection::keep_connected;
use super::solver::{Evaluation, Solver};

/// A misfit over this, in metres, is more likely another place than a bad measurement.
pub(super) const ANOTHER_PLACE: f64 = 10.0;
/// Links that put a station within this many metres of each other agree.
pub(super) const SAME_PLACE: f64 = 1.0;
/// Gross errors that are left after this many rounds are left to the tests of single links.
const ROUNDS: usize = 20;

/// Whether a link in use misses by [`ANOTHER_PLACE`], and by a hundred of its stated sigmas.
pub(super) fn is_strained(evaluation: &Evaluation, used: &[bool]) -> bool {
    let tests =
        evaluation.checks.iter().zip(used).filter(|&(_, &used)| used).filter_map(|(check, _)| check.test.as_ref());
    tests.into_iter().any(|test| test.misfit.norm() > ANOTHER_PLACE && test.squares > 1e4)
}

/// The links to go on with.
pub(super) fn untangle(solver: &mut Solver<'_>, first: &Evaluation) -> Result<Vec<bool>, NetworkError> {
    let model = solver.model;
    let (mut used, mut loose, mut later) = (vec![true; model.links.len()], vec![false; model.start.len()], None);
    for _ in 0..ROUNDS {
        let evaluation = later.as_ref().unwrap_or(first);
        if !is_strained(evaluation, &used) {
            break;
        }
        let nodes = most_strained(model, evaluation, &loose);
        nodes.iter().for_each(|&node| loose[node as usize] = true);
        leave_out(model, &mut used, nodes.iter().flat_map(|&node| links_at(model, node)).collect());
        later = Some(solver.evaluate(&used)?);
    }
    let evaluation = later.as_ref().unwrap_or(first);
    let outvoted = (0..model.ground()).filter(|&node| loose[node as usize]);
    let outvoted = outvoted.flat_map(|node| minority(model, evaluation, &used, node)).collect();
    used.fill(true);
    leave_out(model, &mut used, outvoted);
    Ok(used)
}

fn links_at(model: &Model, node: u32) -> impl Iterator<Item = usize> + Clone {
    model.graph.of(node).iter().map(|&(_, at)| at as usize)
}

/// Known positions come last among the links, so they are the first to be spared.
fn leave_out(model: &Model, used: &mut [bool], mut links: Vec<usize>) {
    links.retain(|&at| used[at]);
    links.sort_unstable();
    links.dedup();
    keep_connected(model, used, &mut links);
    links.into_iter().for_each(|at| used[at] = false);
}

/// The stations that nearly the greatest strain passes through, no two of them neighbours.
fn most_strained(model: &Model, evaluation: &Evaluation, loose: &[bool]) -> Vec<u32> {
    let strain = |node: u32| {
        let vectors = links_at(model, node).filter(|&at| at < model.vectors);
        let pulls =
            vectors.map(|at| evaluation.checks[at].weighted * if model.links[at].to == node { 1.0 } else { -1.0 });
        // What the vectors do not balance, a known position takes.
        let (sum, unbalanced) = pulls.fold((0.0, Ecef::default()), |(sum, net), pull| (sum + pull.norm(), net + pull));
        if loose[node as usize] { 0.0 } else { sum + unbalanced.norm() }
    };
    let strains: Vec<f64> = (0..model.ground()).map(strain).chain([0.0]).collect();
    let floor = 0.8 * strains.iter().copied().fold(0.0, f64::max);
    let rank = |node: u32| (strains[node as usize], node);
    let is_peak = |node: u32| model.graph.of(node).iter().all(|&(other, _)| rank(other) < rank(node));
    (0..model.ground()).filter(|&node| strains[node as usize] > floor && is_peak(node)).collect()
}

/// The links that disagree with the largest group. A known position wins if any vector bears it out.
fn minority(model: &Model, evaluation: &Evaluation, used: &[bool], node: u32) -> Vec<usize> {
    let place = |at: usize| {
        let misfit = evaluation.checks[at].test.filter(|_| !used[at]).map(|test| test.misfit).unwrap_or_default();
        misfit * if model.links[at].to == node { -1.0 } else { 1.0 }
    };
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for at in links_at(model, node) {
        match groups.iter_mut().find(|group| (place(group[0]) - place(at)).norm() < SAME_PLACE) {
            Some(group) => group.push(at),
            None => groups.push(vec![at]),
        }
    }
    let is_known = |group: &[usize]| group.iter().any(|&at| at >= model.vectors);
    groups.sort_by_key(|group| (is_known(group) && group.len() > 1, group.len(), is_known(group)));
    groups.pop();
    groups.concat()
}
