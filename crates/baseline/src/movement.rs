//! Finds an antenna that moved while a line was observed.
//!
//! A small move leaves the phase unbroken, and shows as a step or a drift in the residuals. A large one, or one in a
//! gap, starts new ambiguities that hide it. So each suspect time gets an adjustment of its own, with the move among
//! the unknowns and the integers found afresh.

use faer::Mat;
use undula_geodesy::{Covariance, Ecef};

use crate::ambiguity::{LEAST_SIGMA, Resolver};
use crate::dense::Inverse;
use crate::estimate::{Conditions, Motion};
use crate::fit::Fit;
use crate::reduce::Reduced;

/// The most steps that are tested in one line, and the most breaks that get an adjustment.
const MOST_STEPS: usize = 40;
const MOST_BREAKS: usize = 3;

/// From this test statistic on a motion gets an adjustment: χ² with three degrees of freedom, at 0.3 %.
const SUSPECT: f64 = 14.0;

/// The same for a line of many hours, whose noise a move hardly swells, so that the statistic is nearly the final one.
const SUSPECT_IN_HOURS: f64 = 25.0;

/// From this one on it is real, if it is also larger than what weather can feign.
const CERTAIN: f64 = 35.0;

/// A move is reported from three of the vector's sigmas on. Between ends with unrelated weather those count as at
/// least so much, across and up, in metres: fronts feign steps of 24 and 43 mm on the long lines of the reference sets.
const WEATHER_SIGMAS: [f64; 2] = [0.011, 0.024];

/// The length at which half of that weather differs between the ends, in kilometres.
const WEATHER_SIZE: f64 = 100.0;

/// A move swells the sigmas of the solution that ignores it. They count as at most so much more, in metres.
const MOST_SWELLING: f64 = 0.012;

/// Integers are given up if, once a motion is allowed for, their vector is grossly wrong with this probability.
const REFUTED: f64 = 0.9;

/// Fixes a float solution, and tests it against moves. Returns the fit to publish, and any move that it found.
pub(crate) fn fix_and_test(
    reduced: &Reduced,
    conditions: &Conditions,
    resolver: &Resolver,
    float: Fit,
) -> Option<(Fit, Option<(Motion, Ecef)>)> {
    // With hours of data no step bends the float solution to wrong integers, and integers that all fit hide no move.
    let mut motions = Vec::from_iter((!reduced.is_long()).then(|| suspect(reduced, &float)).flatten());
    let still = float.fix(reduced, resolver)?;
    let is_fixed = still.resolution.complete;
    motions.extend((is_fixed || reduced.is_long()).then(|| suspect(reduced, &still)).flatten());
    motions.dedup();
    if !(is_fixed && reduced.is_long()) {
        motions.extend(reduced.breaks.iter().take(MOST_BREAKS).map(|&time| Motion::Step(time)));
    }

    let test = |motion: Motion| {
        let fit = Fit::float(reduced, &Conditions { motion: Some(motion), ..*conditions })?.fix(reduced, resolver)?;
        let shift = Ecef::from([6, 7, 8].map(|unknown| fit.estimate.values[unknown]));
        let weight = Inverse::of(fit.estimate.covariance.submatrix(6, 6, 3, 3).to_owned())?;
        let statistic = weight.whiten(Mat::from_fn(3, 1, |i, _| shift.to_array()[i]).as_ref()).squared_norm_l2();
        let refutes = is_fixed && fit.resolution.chance_against(&still.resolution) > REFUTED;
        // What stays noisy with the move allowed for has errors that the statistic does not know.
        let statistic = statistic / if fit.is_noisy() { fit.noise_ratio } else { 1.0 };
        let moved = statistic > CERTAIN && (refutes || matters(shift, &still, conditions));
        (moved || refutes).then_some((statistic, fit, moved.then_some((motion, shift))))
    };
    let best = motions.into_iter().filter_map(test).max_by(|a, b| a.0.total_cmp(&b.0));
    Some(best.map_or((still, None), |(_, fit, moved)| (fit, moved)))
}

/// The motion that would explain a solution's residuals best, if it deserves an adjustment.
fn suspect(reduced: &Reduced, fit: &Fit) -> Option<Motion> {
    // A step shows by its sharpness, so one in the middle of a bin needs a test of its own.
    let times = reduced.bin_starts.iter().flat_map(|&start| [start, start + reduced.bin_seconds / 2.0]);
    let steps = times.skip(1).step_by((2 * reduced.bins).div_ceil(MOST_STEPS));
    let motions: Vec<Motion> = steps.map(Motion::Step).chain([Motion::Drift(reduced.seconds)]).collect();
    let statistics = fit.adjustment.test_motions(reduced, &fit.estimate, &motions);
    let (motion, statistic) = motions.into_iter().zip(statistics).max_by(|a, b| a.1.total_cmp(&b.1))?;
    (statistic > if reduced.is_long() { SUSPECT_IN_HOURS } else { SUSPECT }).then_some(motion)
}

fn matters(shift: Ecef, still: &Fit, Conditions { frame, kilometres, .. }: &Conditions) -> bool {
    let covariance = Covariance::from_matrix([0, 1, 2].map(|i| [0, 1, 2].map(|j| still.estimate.covariance[(i, j)])));
    let apart = kilometres / (kilometres + WEATHER_SIZE);
    let [across, up] = WEATHER_SIGMAS.map(|sigma| LEAST_SIGMA + (sigma - LEAST_SIGMA) * apart);
    [(frame.east, across), (frame.north, across), (frame.up, up)].into_iter().any(|(axis, least)| {
        shift.dot(axis).abs() > 3.0 * covariance.between(axis, axis).sqrt().clamp(least, least + MOST_SWELLING)
    })
}
