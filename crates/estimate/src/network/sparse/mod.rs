//! Sparse symmetric matrices of 3 by 3 blocks: Cholesky factor, solutions and selected inverse.
//!
//! The work is multifrontal. Stations that are eliminated together form a *front*, whose columns are one
//! dense panel. The matrix, its factor and its selected inverse take turns in the same panels. Every sum has
//! an order that the pattern alone decides, so results do not depend on the number of threads.

mod dense;
mod factor;
mod inverse;
mod pattern;
mod solve;

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(super) use self::pattern::Pattern;
use super::block::Block;

/// One dense panel for each front, by columns.
struct Panels<'a> {
    pattern: &'a Pattern,
    values: &'a mut [f64],
}

/// The matrix, while it is summed.
pub(super) struct Matrix<'a>(Panels<'a>);

/// Its Cholesky factor.
pub(super) struct Factor<'a>(Panels<'a>);

/// The blocks of its inverse that lie on the factor's pattern, which holds the matrix's own.
pub(super) struct Inverse<'a>(Panels<'a>);

impl<'a> Matrix<'a> {
    /// The zero matrix, in `storage`, which can serve many matrices in turn.
    pub(super) fn zeros(pattern: &'a Pattern, storage: &'a mut Vec<f64>) -> Self {
        if storage.is_empty() {
            *storage = vec![0.0; pattern.stored()];
        }
        // New storage is written too, so that all threads share the cost of its page faults.
        storage.par_chunks_mut(1 << 16).for_each(|chunk| chunk.fill(0.0));
        Self(Panels { pattern, values: storage })
    }

    /// Adds to block `(a, b)`, and so its transpose to block `(b, a)` if that is another.
    #[inline]
    pub(super) fn add(&mut self, a: u32, b: u32, block: Block) {
        let slot = self.0.pattern.slot(a, b).expect("the pattern holds every block that is summed");
        let Block(columns) = if slot.transposed { block } else { block.transpose() };
        for (j, column) in columns.iter().enumerate() {
            dense::add(&mut self.0.values[slot.start + j * slot.stride..][..3], column);
        }
    }
}

impl Inverse<'_> {
    /// Block `(a, b)`, if it is on the pattern.
    #[inline]
    pub(super) fn get(&self, a: u32, b: u32) -> Option<Block> {
        let slot = self.0.pattern.slot(a, b)?;
        let stored = Block::from_fn(|i, j| self.0.values[slot.start + j * slot.stride + i]);
        Some(if slot.transposed { stored.transpose() } else { stored })
    }
}

/// Which way work passes through the tree of fronts.
#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    LeavesFirst,
    RootsFirst,
}

impl Panels<'_> {
    fn panel(&self, front: usize) -> &[f64] {
        &self.values[self.pattern.fronts[front].panel()]
    }

    /// Calls `work` on each front and its panel, in parallel where the tree allows.
    fn sweep(&mut self, sweep: Sweep, work: impl Fn(usize, &mut [f64]) + Sync) {
        let Pattern { fronts, tasks, .. } = self.pattern;
        let mut levels: Vec<Vec<_>> = Vec::new();
        let mut rest = &mut *self.values;
        for task in tasks {
            let start = fronts[task.fronts.start].panel().start;
            let (values, after) = rest.split_at_mut(fronts[task.fronts.end - 1].panel().end - start);
            rest = after;
            levels.resize_with(levels.len().max(task.level + 1), Vec::new);
            levels[task.level].push((task.fronts.clone(), start, values));
        }
        if sweep == Sweep::RootsFirst {
            levels.reverse();
        }
        for level in levels {
            level.into_par_iter().with_max_len(1).for_each(|(range, start, values)| {
                let visit = |front: usize| {
                    let panel = fronts[front].panel();
                    work(front, &mut values[panel.start - start..panel.end - start]);
                };
                match sweep {
                    Sweep::LeavesFirst => range.for_each(visit),
                    Sweep::RootsFirst => range.rev().for_each(visit),
                }
            });
        }
    }
}

/// For each front, the square matrix on its border that passes between it and its parent.
struct Handover(Vec<Mutex<Vec<f64>>>);

impl Handover {
    fn new(pattern: &Pattern) -> Self {
        Self(pattern.fronts.iter().map(|_| Mutex::default()).collect())
    }

    fn swap(&self, front: usize, matrix: Vec<f64>) -> Vec<f64> {
        std::mem::replace(&mut self.0[front].lock().unwrap_or_else(PoisonError::into_inner), matrix)
    }

    fn put(&self, front: usize, matrix: Vec<f64>) {
        self.swap(front, matrix);
    }

    fn take(&self, front: usize) -> Vec<f64> {
        self.swap(front, Vec::new())
    }
}

#[cfg(test)]
mod tests {
    use faer::Side;
    use faer::linalg::solvers::DenseSolveCore;
    use rand::prelude::*;
    use undula_geodesy::Ecef;

    use super::*;

    fn assert_close(found: Block, expected: Block) {
        assert!((found - expected).0.as_flattened().iter().all(|term| term.abs() < 1e-10), "{found:?} {expected:?}");
    }

    #[test]
    fn solutions_and_inverse_blocks_equal_those_of_a_dense_inverse() {
        for (seed, nodes, edges) in [(1, 1, 0), (2, 7, 4), (3, 60, 70), (4, 150, 450), (5, 260, 6000)] {
            let mut rng = StdRng::seed_from_u64(seed);
            let mut dense = vec![vec![Block::default(); nodes]; nodes];
            (0..nodes).for_each(|node| dense[node][node] = Block::IDENTITY);
            let mut pairs = Vec::new();
            for _ in 0..edges {
                let a = rng.random_range(0..nodes);
                let b = (a + rng.random_range(1..nodes)) % nodes;
                let (u, v) = (Block(rng.random()), Block(rng.random()));
                for (i, left, j, right) in [(a, u, a, u), (a, u, b, v), (b, v, a, u), (b, v, b, v)] {
                    dense[i][j] += left * right.transpose();
                }
                pairs.push((a as u32, b as u32));
            }
            let expected = Block::tile(nodes, |i, j| dense[i][j]).llt(Side::Lower).unwrap().inverse();
            let expected = |a: u32, b: u32| Block::of(expected.as_ref(), a as usize, b as usize);

            let pattern = Pattern::new(nodes, pairs.clone());
            let mut storage = Vec::new();
            let mut matrix = Matrix::zeros(&pattern, &mut storage);
            for (a, b) in (0..nodes).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                if dense[a][b] != Block::default() {
                    matrix.add(a as u32, b as u32, dense[a][b]);
                }
            }
            let factor = matrix.factor().unwrap();
            let mut side = vec![Ecef::default(); nodes];
            side[0] = Ecef::new(1.0, 2.0, 3.0);
            for (node, found) in (0..).zip(factor.solve(&side)) {
                assert!((found - expected(node, 0) * side[0]).norm() < 1e-10);
                assert_close(factor.inverse_block(node, 0), expected(node, 0));
            }
            let inverse = factor.invert();
            for (a, b) in pairs.into_iter().chain((0..nodes as u32).map(|node| (node, node))) {
                assert_close(inverse.get(a, b).unwrap(), expected(a, b));
            }
        }
    }

    #[test]
    fn a_singular_matrix_names_its_node() {
        let pattern = Pattern::new(3, vec![(0, 1)]);
        let mut storage = Vec::new();
        let mut matrix = Matrix::zeros(&pattern, &mut storage);
        (0..2).for_each(|node| matrix.add(node, node, Block::IDENTITY));
        assert_eq!(matrix.factor().err(), Some(2));
    }
}
