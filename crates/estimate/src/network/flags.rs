//! Some of a station's doubts, each as a field.

use std::ops::BitOr;

use serde::{Deserialize, Serialize};
use undula_geodesy::doubt::{self, Flag};

/// Some of the reasons to doubt a station. [`Station::doubts`](super::Station::doubts) has them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Flags {
    /// It hangs on one vector, so that an error in that vector would not show.
    pub unchecked_station: bool,
    /// It rests on a float solution, which no fixed ones check.
    pub float_solution: bool,
    /// Its observations disagree, and nothing says which is wrong, or the wrong one was kept.
    pub conflicting_vectors: bool,
    /// It is a known station that failed its test, or one of those moves it by more than three sigmas.
    pub suspect_control: bool,
    /// Its id seems to stand for two places.
    pub ambiguous_id: bool,
    /// Its sigma is a priori, and the residuals show that to be too small.
    pub optimistic_sigma: bool,
    /// No known station holds the network.
    pub free_datum: bool,
}

impl Flags {
    pub(super) fn among(doubts: doubt::Flags) -> Self {
        Self {
            unchecked_station: doubts.contains(Flag::UncheckedStation),
            float_solution: doubts.contains(Flag::FloatSolution),
            conflicting_vectors: doubts.contains(Flag::ConflictingVectors),
            suspect_control: doubts.contains(Flag::SuspectControl),
            ambiguous_id: doubts.contains(Flag::AmbiguousId),
            optimistic_sigma: doubts.contains(Flag::OptimisticSigma),
            free_datum: doubts.contains(Flag::FreeDatum),
        }
    }

    fn doubts(self) -> doubt::Flags {
        Flag::UncheckedStation.when(self.unchecked_station)
            | Flag::FloatSolution.when(self.float_solution)
            | Flag::ConflictingVectors.when(self.conflicting_vectors)
            | Flag::SuspectControl.when(self.suspect_control)
            | Flag::AmbiguousId.when(self.ambiguous_id)
            | Flag::OptimisticSigma.when(self.optimistic_sigma)
            | Flag::FreeDatum.when(self.free_datum)
    }

    /// The names of those that are set.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.doubts().iter().map(Flag::name)
    }
}

/// The doubts of either.
impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::among(self.doubts() | other.doubts())
    }
}
