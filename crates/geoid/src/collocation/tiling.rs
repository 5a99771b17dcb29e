//! Overlapping tiles, small where marks are dense, whose weights fade out smoothly.

use crate::chart::{Xy, bounds, distance_squared};
use crate::layer::regions::smooth_step;
use crate::neighbours::Neighbours;

/// A tile reaches this share of its half-size beyond its edge, and starts to fade as far inside it.
const OVERLAP: f64 = 0.25;
/// A tile is split until its marks reach this many times as far as its corners.
const MARGIN: f64 = 1.3;
/// A tile far from every mark learns little from any, and takes only this many.
const REMOTE_MARKS: usize = 16;
/// Metres. No tile is split below this, however many marks share a place.
const SMALLEST: f64 = 2.0;

/// A rectangle of the chart.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) centre: Xy,
    half: Xy,
}

#[derive(Debug)]
enum Node {
    /// The axis that is halved, and the two halves.
    Split(usize, Box<[Node; 2]>),
    Tile(usize),
}

#[derive(Debug)]
pub(super) struct Tiling {
    area: Cell,
    root: Node,
    /// Each tile, and the marks that it is computed from, the nearest first.
    pub(super) tiles: Vec<(Cell, Vec<usize>)>,
}

impl Cell {
    fn halves(&self, axis: usize) -> [Self; 2] {
        [-0.5, 0.5].map(|side| {
            let mut half = *self;
            half.centre[axis] += side * self.half[axis];
            half.half[axis] *= 0.5;
            half
        })
    }

    /// From 0 where the tile's reach ends along an axis to 1 where its fading starts.
    #[inline]
    fn depth(&self, axis: usize, xy: Xy) -> f64 {
        (1.0 + OVERLAP - (xy[axis] - self.centre[axis]).abs() / self.half[axis]) / (2.0 * OVERLAP)
    }
}

impl Tiling {
    /// Tiles that each take `size` of the places, or one tile if there are no more.
    /// A tile whose centre has no place within `remote` metres takes fewer.
    pub(super) fn over(places: &[Xy], size: usize, remote: f64) -> Self {
        let [low, high] = bounds(places.iter().copied());
        let half = 0.6 * (high[0] - low[0]).max(high[1] - low[1]) + SMALLEST;
        let area = Cell { centre: [0, 1].map(|axis| 0.5 * (low[axis] + high[axis])), half: [half; 2] };
        if places.len() <= size {
            return Self { area, root: Node::Tile(0), tiles: vec![(area, (0..places.len()).collect())] };
        }
        let mut tiles = Vec::new();
        let root = split(area, &Neighbours::among(places.iter().copied()), size, &mut tiles);
        for (cell, members) in &mut tiles {
            if members.first().is_some_and(|&nearest| distance_squared(cell.centre, places[nearest]) > remote * remote)
            {
                members.truncate(REMOTE_MARKS);
            }
        }
        Self { area, root, tiles }
    }

    /// For each tile that reaches some of the places: its index, and those places with their weights.
    /// A place's weights sum to one. Beyond the tiles they are those at the nearest edge.
    pub(super) fn shares(&self, places: impl Iterator<Item = Xy>) -> Vec<(usize, Vec<(usize, f64)>)> {
        let Cell { centre, half } = self.area;
        let inside = |xy: Xy| [0, 1].map(|i| xy[i].max(centre[i] - half[i]).min(centre[i] + half[i]));
        // One stack holds the places that reach each pending cell, the last cell's on top.
        let mut stack: Vec<(usize, Xy)> = places.map(inside).enumerate().collect();
        let (mut shares, mut totals, mut second) = (Vec::new(), vec![0.0; stack.len()], stack.clone());
        let mut pending = vec![(&self.root, self.area, 0)];
        while let Some((node, cell, start)) = pending.pop() {
            match node {
                _ if start == stack.len() => {}
                Node::Split(axis, nodes) => {
                    let (halves, reach) = (cell.halves(*axis), 0.5 * cell.half[*axis] * OVERLAP);
                    // Without a branch, since the places come in any order.
                    let (mut first_end, mut second_end) = (start, 0);
                    for at in start..stack.len() {
                        let place = stack[at];
                        (stack[first_end], second[second_end]) = (place, place);
                        let past_middle = if *axis == 0 { place.1[0] } else { place.1[1] } - cell.centre[*axis];
                        first_end += usize::from(past_middle < reach);
                        second_end += usize::from(past_middle > -reach);
                    }
                    stack.truncate(first_end);
                    stack.extend_from_slice(&second[..second_end]);
                    pending.extend([(&nodes[0], halves[0], start), (&nodes[1], halves[1], first_end)]);
                }
                Node::Tile(tile) => {
                    let weight = |xy: Xy| smooth_step(cell.depth(0, xy)) * smooth_step(cell.depth(1, xy));
                    let weights: Vec<_> = stack.drain(start..).map(|(index, xy)| (index, weight(xy))).collect();
                    weights.iter().for_each(|&(index, weight)| totals[index] += weight);
                    shares.push((*tile, weights));
                }
            }
        }
        shares.iter_mut().flat_map(|(_, weights)| weights).for_each(|(index, weight)| *weight /= totals[*index]);
        shares
    }
}

fn split(cell: Cell, neighbours: &Neighbours, size: usize, tiles: &mut Vec<(Cell, Vec<usize>)>) -> Node {
    let closest = neighbours.closest(cell.centre, size);
    let corner = (cell.half[0].powi(2) + cell.half[1].powi(2)).sqrt() * (1.0 + OVERLAP);
    if corner < SMALLEST || closest.last().is_none_or(|&(_, distance)| distance >= MARGIN * corner) {
        tiles.push((cell, closest.into_iter().map(|(index, _)| index).collect()));
        return Node::Tile(tiles.len() - 1);
    }
    let axis = usize::from(cell.half[1] > cell.half[0]);
    Node::Split(axis, Box::new(cell.halves(axis).map(|half| split(half, neighbours, size, tiles))))
}
