//! The order that the work is done in, and the way back to the input's.
//!
//! With neighbours numbered near each other, the passes over a large network find their data in the cache.

use super::Adjustment;
use super::graph::{Lists, NONE};
use super::screen::Screened;

/// Renumbers the stations breadth first. Returns the earlier number of each.
pub(super) fn bring_neighbours_together(screened: &mut Screened) -> Vec<u32> {
    let count = screened.ids.len();
    let graph = Lists::new(count, screened.ends.iter().flatten().flat_map(|&[a, b]| [(a, b), (b, a)]));
    let (mut earlier, mut number) = (Vec::with_capacity(count), vec![NONE; count]);
    let mut roots = 0..count as u32;
    for next in 0..count {
        let reached = if next == earlier.len() { roots.find(|&root| number[root as usize] == NONE) } else { None };
        let node = reached.unwrap_or_else(|| earlier[next]);
        for &node in reached.iter().chain(graph.of(node)) {
            if number[node as usize] == NONE {
                number[node as usize] = earlier.len() as u32;
                earlier.push(node);
            }
        }
    }
    let nodes = screened.ends.iter_mut().flatten().flatten().chain(screened.known.iter_mut().flatten());
    nodes.for_each(|node| *node = number[*node as usize]);
    permute(&mut screened.ids, number);
    earlier
}

/// Moves each item to its place.
fn permute<T>(items: &mut [T], mut places: Vec<u32>) {
    for at in 0..items.len() {
        while places[at] as usize != at {
            let place = places[at] as usize;
            items.swap(at, place);
            places.swap(at, place);
        }
    }
}

/// Puts the stations and the vectors of a result in the order of the input.
pub(super) fn restore(adjustment: &mut Adjustment, screened: &Screened, stations: Vec<u32>) {
    let used_before =
        screened.ends.iter().scan(0, |count, ends| Some(std::mem::replace(count, *count + u32::from(ends.is_some()))));
    let used_before: Vec<_> = used_before.collect();
    let vectors: Vec<_> = adjustment.vectors.iter().map(|vector| used_before[vector.vector]).collect();
    let ends = adjustment.vectors.iter_mut().flat_map(|vector| &mut vector.ends);
    ends.chain(adjustment.known.iter_mut().map(|known| &mut known.station)).for_each(|at| *at = stations[*at] as usize);
    for found in &mut adjustment.loops {
        found.stations.iter_mut().for_each(|at| *at = stations[*at as usize]);
        found.vectors.iter_mut().for_each(|at| *at = vectors[*at as usize]);
    }
    rayon::join(|| permute(&mut adjustment.stations, stations), || permute(&mut adjustment.vectors, vectors));
}
