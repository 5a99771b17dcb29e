//! Loop misclosures and repeated vectors, from the observations alone.

use undula_geodesy::Ecef;

use super::Loop;
use super::graph::NONE;
use super::model::Model;

/// The search for a loop through one vector gives up after following this many others.
const SEARCH_LIMIT: usize = 400;

/// Each repeat against the first vector of its pair, and a loop of the fewest sides through each pair that no
/// earlier loop took.
pub(super) fn find_loops(model: &Model) -> Vec<Loop> {
    let mut search = LoopSearch { model, reached_by: vec![(NONE, NONE); model.start.len()], queue: Vec::new() };
    let (mut loops, mut covered) = (Vec::new(), vec![false; model.vectors]);
    for (at, link) in (0..).zip(&model.links[..model.vectors]) {
        let first = search.first_between(link.from, link.to).unwrap_or(at);
        let vectors = if first != at {
            vec![at, first]
        } else if covered[at as usize] {
            continue;
        } else {
            let Some(vectors) = search.through(at) else { continue };
            vectors.iter().for_each(|&vector| covered[vector as usize] = true);
            vectors
        };
        loops.push(close(model, vectors));
    }
    loops
}

/// Walks the vectors in order, along the first one.
fn close(model: &Model, vectors: Vec<u32>) -> Loop {
    let start = model.links[vectors[0] as usize].from;
    let (mut stations, mut node, mut sum, mut length) =
        (Vec::with_capacity(vectors.len()), start, Ecef::default(), 0.0);
    for link in vectors.iter().map(|&at| &model.links[at as usize]) {
        stations.push(node);
        (sum, length) = (sum + link.leaving(node), length + link.observed.norm());
        node = if node == link.from { link.to } else { link.from };
    }
    Loop { stations, vectors, misclosure: model.axes[start as usize].to_enu(sum), length }
}

struct LoopSearch<'a> {
    model: &'a Model,
    /// For each node in the queue, the node and the vector that led to it.
    reached_by: Vec<(u32, u32)>,
    queue: Vec<u32>,
}

impl LoopSearch<'_> {
    fn first_between(&self, a: u32, b: u32) -> Option<u32> {
        let links = self.model.graph.of(a);
        links.get(links.partition_point(|&(node, _)| node < b)).filter(|&&(node, _)| node == b).map(|&(_, at)| at)
    }

    /// Searches breadth first, from the end with fewer vectors, for a neighbour of the other end.
    fn through(&mut self, vector: u32) -> Option<Vec<u32>> {
        let (model, link) = (self.model, &self.model.links[vector as usize]);
        let from_start = model.graph.of(link.from).len() <= model.graph.of(link.to).len();
        let (start, goal) = if from_start { (link.from, link.to) } else { (link.to, link.from) };
        self.queue.drain(..).for_each(|node| self.reached_by[node as usize] = (NONE, NONE));
        self.queue.push(start);
        self.reached_by[start as usize] = (goal, vector);
        let (mut next, mut budget) = (0, SEARCH_LIMIT);
        while let Some(&node) = self.queue.get(next) {
            next += 1;
            for &(neighbour, at) in model.graph.of(node) {
                budget = budget.checked_sub(1)?;
                if neighbour == goal || neighbour == model.ground() || self.reached_by[neighbour as usize].0 != NONE {
                    continue;
                }
                self.reached_by[neighbour as usize] = (node, at);
                self.queue.push(neighbour);
                let Some(closing) = self.first_between(neighbour, goal) else { continue };
                let (mut path, mut node) = (vec![vector, closing], neighbour);
                while node != start {
                    path.push(self.reached_by[node as usize].1);
                    node = self.reached_by[node as usize].0;
                }
                if !from_start {
                    path[1..].reverse();
                }
                return Some(path);
            }
        }
        None
    }
}
