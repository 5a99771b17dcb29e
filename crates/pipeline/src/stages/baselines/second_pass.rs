//! Solves lines again with what the others have shown of their receivers.
//!
//! A receiver with offsets of parts of a cycle has them in its other sessions too, and one that has been fixed many
//! times without any is unlikely to have them now. Either helps a short session to its integers.

use std::sync::Arc;

use rayon::prelude::*;
use undula_baseline::occupation::Receivers;
use undula_baseline::{Doubt, Priors};

use super::solved::Line;
use super::solver::Solver;
use crate::error::Result;

/// Returns what the first pass showed of the receivers.
pub(super) fn run(solver: &Solver, lines: &mut [Line]) -> Result<Receivers> {
    let mut receivers = Receivers::default();
    lines.iter().for_each(|line| receivers.learn(line.receivers(), &line.baseline));

    let mut again: Vec<Vec<(&mut Line, Priors)>> = Vec::new();
    for pieces in lines.chunk_by_mut(|a, b| Arc::ptr_eq(&a.ends, &b.ends)) {
        let wanted: Vec<_> = pieces
            .iter_mut()
            .filter_map(|line| helpful_priors(&receivers, line).map(|priors| (line, priors)))
            .collect();
        again.extend((!wanted.is_empty()).then_some(wanted));
    }
    for batch in again.chunks_mut(4 * rayon::current_num_threads()) {
        let solve = |pieces: &mut Vec<(&mut Line, Priors)>| {
            let wanted = pieces.iter().map(|(line, priors)| (line.span, priors.clone())).collect();
            let solved = solver.pieces(pieces[0].0.ends.each_ref(), wanted)?;
            for ((line, _), (_, outcome)) in pieces.iter_mut().zip(solved.pieces) {
                outcome.into_iter().for_each(|baseline| line.baseline = baseline);
            }
            Ok(())
        };
        batch.par_iter_mut().map(solve).collect::<Vec<Result<()>>>().into_iter().collect::<Result<()>>()?;
        solver.recordings.keep_only(|_| false);
    }
    Ok(receivers)
}

/// For a line that is float, or that was fixed without the offsets that one of its receivers usually has.
fn helpful_priors(receivers: &Receivers, line: &Line) -> Option<Priors> {
    let priors = receivers.priors(line.receivers(), line.baseline.span.start);
    let is_float = line.baseline.doubts.contains(&Doubt::Float);
    let lacks_offsets = line.baseline.offsets.is_empty() && priors.offsets.iter().any(|(_, odds)| *odds >= 1.0);
    (lacks_offsets || (is_float && priors != Priors::default())).then_some(priors)
}
