//! Overlapping tiles, small where marks are dense, whose weights fade out smoothly.

use crate::chart::{Xy, bounds};
use crate::layer::regions::smooth_step;
use crate::neighbours::Neighbours;

/// A tile reaches this share of its half-size beyond its edge, and starts to fade as far inside it.
const OVERLAP: f64 = 0.25;
/// A tile is split until its marks reach this many times as far as its corners.
const MARGIN: f64 = 1.3;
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
    /// Tiles that each take `size` of the places. Twice that many places make a single tile.
    pub(super) fn over(places: &[Xy], size: usize) -> Self {
        let [low, high] = bounds(places.iter().copied());
        let half = 0.6 * (high[0] - low[0]).max(high[1] - low[1]) + SMALLEST;
        let area = Cell { centre: [0, 1].map(|axis| 0.5 * (low[axis] + high[axis])), half: [half; 2] };
        if places.len() <= 2 * size {
            return Self { area, root: Node::Tile(0), tiles: vec![(area, (0..places.len()).collect())] };
        }
        let mut tiles = Vec::new();
        let root = split(area, &Neighbours::among(places.iter().copied()), size, &mut tiles);
        Self { area, root, tiles }
    }

    /// For each tile that reaches some of the places: its index, and those places with their weights.
    /// A place's weights sum to one. Beyond the tiles they are those at the nearest edge.
    pub(super) fn shares(&self, places: impl Iterator<Item = Xy>) -> Vec<(usize, Vec<(usize, f64)>)> {
        let Cell { centre, half } = self.area;
        let inside = |xy: Xy| [0, 1].map(|i| xy[i].max(centre[i] - half[i]).min(centre[i] + half[i]));
        let places: Vec<Xy> = places.map(inside).collect();
        let (mut shares, mut totals) = (Vec::new(), vec![0.0; places.len()]);
        let mut pending = vec![(&self.root, self.area, (0..places.len()).collect::<Vec<_>>())];
        while let Some((node, cell, reached)) = pending.pop() {
            match node {
                _ if reached.is_empty() => {}
                Node::Split(axis, nodes) => {
                    for (node, half) in nodes.iter().zip(cell.halves(*axis)) {
                        // Without a branch, since the places come in any order.
                        let (mut kept, mut count, reach) =
                            (vec![0; reached.len()], 0, half.half[*axis] * (1.0 + OVERLAP));
                        for &index in &reached {
                            kept[count] = index;
                            count += usize::from((places[index][*axis] - half.centre[*axis]).abs() < reach);
                        }
                        kept.truncate(count);
                        pending.push((node, half, kept));
                    }
                }
                Node::Tile(tile) => {
                    let weight = |xy: Xy| smooth_step(cell.depth(0, xy)) * smooth_step(cell.depth(1, xy));
                    let weights: Vec<_> = reached.iter().map(|&index| (index, weight(places[index]))).collect();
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
