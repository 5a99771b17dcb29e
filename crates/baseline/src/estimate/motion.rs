//! An antenna that moves, as an alternative hypothesis with three unknowns (Baarda 1968; Teunissen 2000).

use crate::reduce::Point;

/// A loose bound on a move, in metres.
pub(super) const FARTHEST: f64 = 3.0;

/// How one end moves against the other. Times are seconds from the line's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Motion {
    /// All at once, at this time.
    Step(f64),
    /// Evenly, up to this time, as a tripod sinks.
    Drift(f64),
}

impl Motion {
    /// How much of the move is in a point.
    pub(super) fn share(self, point: &Point) -> f64 {
        match self {
            Self::Step(time) => (0.5 + (point.time - time) / point.duration).clamp(0.0, 1.0),
            Self::Drift(end) => point.time / end,
        }
    }
}
