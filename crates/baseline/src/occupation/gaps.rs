//! Gaps within a file that end a set-up.

use undula_geodesy::gnss::{GpsTime, Occupation, Span};

/// An antenna is taken not to have been touched during a gap up to this long, in seconds: just under ten minutes.
pub(super) const SAME_SETUP: f64 = 599.0;

/// A run of epochs shorter than this, in seconds, might give no vector by itself.
pub(super) const BRIEF: f64 = 300.0;

/// Cuts a file's occupation at each gap of ten minutes. `step` is the usual one between its `times`.
///
/// A brief run stays with its neighbour, and the line's own test for a move looks after that gap.
pub fn between_gaps(whole: &Occupation, times: &[GpsTime], step: f64) -> Vec<Occupation> {
    let is_brief = |epochs: usize| (epochs as f64) * step < BRIEF;
    let mut starts = vec![whole.epochs.start];
    for epoch in whole.epochs.clone().skip(1) {
        let (before, after) = (epoch - starts[starts.len() - 1], whole.epochs.end - epoch);
        if times[epoch] - times[epoch - 1] > SAME_SETUP.max(2.5 * step) && !is_brief(before) && !is_brief(after) {
            starts.push(epoch);
        }
    }
    let ends = starts.iter().copied().skip(1).chain([whole.epochs.end]);
    let piece = |(&start, end): (&usize, usize)| Occupation {
        epochs: start..end,
        span: Span { start: times[start], end: times[end - 1] },
        ..whole.clone()
    };
    starts.iter().zip(ends).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::super::tests::minute;
    use super::*;

    /// The lengths of the pieces of epochs a minute apart, in these runs of minutes.
    fn pieces(runs: [(u32, u32); 2]) -> Vec<usize> {
        let times: Vec<_> = runs.into_iter().flat_map(|(start, end)| start..=end).map(|at| minute(at.into())).collect();
        let span = Span::covering(times.iter().copied()).unwrap();
        let whole = Occupation { setup: Default::default(), epochs: 0..times.len(), span, moving: false };
        between_gaps(&whole, &times, 60.0).iter().map(|piece| piece.epochs.len()).collect()
    }

    #[test]
    fn ten_minutes_end_a_set_up_and_nine_or_a_stray_epoch_do_not() {
        assert_eq!(pieces([(0, 19), (29, 58)]), [20, 30]);
        assert_eq!(pieces([(0, 19), (28, 57)]), [50]);
        assert_eq!([pieces([(0, 0), (30, 59)]), pieces([(0, 29), (60, 60)])], [[31], [31]]);
    }
}
