//! Substitution with the factor.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatRef, Par};
use undula_geodesy::Ecef;

use super::{Factor, dense};
use crate::network::block::Block;

/// Four running sums let the compiler use vector instructions.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Factor<'_> {
    /// The solution for one right-hand side.
    pub(in crate::network) fn solve(&self, side: &[Ecef]) -> Vec<Ecef> {
        let pattern = self.0.pattern;
        let mut values = vec![[0.0; 3]; pattern.place.len()];
        pattern.place.iter().zip(side).for_each(|(&place, side)| values[place as usize] = side.to_array());
        let mut local = Vec::new();
        let mut substitute = |at: usize, step: &dyn Fn(&mut [f64], &[f64])| {
            let rows = || pattern.fronts[at].own.clone().chain(pattern.border(at).iter().map(|&row| row as usize));
            local.clear();
            local.extend(rows().map(|row| values[row]));
            step(local.as_flattened_mut(), self.0.panel(at));
            rows().zip(&local).for_each(|(row, value)| values[row] = *value);
        };
        for at in 0..pattern.fronts.len() {
            substitute(at, &|local, panel| {
                for (j, column) in panel.chunks_exact(local.len()).enumerate() {
                    let solved = local[j] / column[j];
                    local[j] = solved;
                    local[j + 1..].iter_mut().zip(&column[j + 1..]).for_each(|(value, term)| *value -= term * solved);
                }
            });
        }
        for at in (0..pattern.fronts.len()).rev() {
            substitute(at, &|local, panel| {
                for (j, column) in panel.chunks_exact(local.len()).enumerate().rev() {
                    local[j] = (local[j] - dot(&column[j + 1..], &local[j + 1..])) / column[j];
                }
            });
        }
        pattern.place.iter().map(|&place| values[place as usize].into()).collect()
    }

    /// Any block of the inverse, as `(L⁻¹ Eₐ)ᵀ (L⁻¹ E_b)`. It reads only the fronts above the two nodes.
    pub(in crate::network) fn inverse_block(&self, a: u32, b: u32) -> Block {
        let (a, b) = (self.inverse_columns(a), self.inverse_columns(b));
        let shared = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a.0 == b.0);
        shared.fold(Block::default(), |sum, ((_, a), (_, b))| {
            sum + Block::from_fn(|i, j| dot(a.col_as_slice(i), b.col_as_slice(j)))
        })
    }

    /// A node's three columns of `L⁻¹`, front by front from its own to the root. They are zero elsewhere.
    fn inverse_columns(&self, node: u32) -> Vec<(usize, Mat<f64>)> {
        let pattern = self.0.pattern;
        let place = pattern.place[node as usize] as usize;
        let mut at = pattern.front_at[place] as usize;
        let first = [(place - pattern.fronts[at].own.start) as u32];
        let (mut rows, mut carried) = (first.as_slice(), Mat::<f64>::identity(3, 3));
        let mut path = Vec::new();
        while let Some(front) = pattern.fronts.get(at) {
            let (width, below) = front.shape();
            let mut side = Mat::zeros(width + below, 3);
            for (index, &row) in rows.iter().enumerate() {
                side.subrows_mut(3 * row as usize, 3).copy_from(carried.subrows(3 * index, 3));
            }
            let panel = MatRef::from_column_major_slice(self.0.panel(at), width + below, width);
            let ((top, rest), (mut own, mut beyond)) = (panel.split_at_row(width), side.split_at_row_mut(width));
            solve_lower_triangular_in_place(top, own.rb_mut(), Par::Seq);
            dense::negative_product(beyond.rb_mut(), Accum::Add, rest, own.rb());
            path.push((at, own.to_owned()));
            (rows, carried, at) = (pattern.in_parent(at), beyond.to_owned(), front.parent as usize);
        }
        path
    }
}
