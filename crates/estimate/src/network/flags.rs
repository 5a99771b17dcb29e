//! Reasons to doubt a station.

use std::ops::BitOr;

use serde::{Deserialize, Serialize};

/// Reasons to doubt a station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Flags {
    /// It hangs on one vector, so that an error in that vector would not show.
    pub unchecked_station: bool,
    /// Every path from it to the datum takes a float solution.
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
    /// The names of those that are set.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let all = [
            (self.unchecked_station, "unchecked_station"),
            (self.float_solution, "float_solution"),
            (self.conflicting_vectors, "conflicting_vectors"),
            (self.suspect_control, "suspect_control"),
            (self.ambiguous_id, "ambiguous_id"),
            (self.optimistic_sigma, "optimistic_sigma"),
            (self.free_datum, "free_datum"),
        ];
        all.into_iter().filter_map(|(set, name)| set.then_some(name))
    }
}

/// The doubts of either.
impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            unchecked_station: self.unchecked_station || other.unchecked_station,
            float_solution: self.float_solution || other.float_solution,
            conflicting_vectors: self.conflicting_vectors || other.conflicting_vectors,
            suspect_control: self.suspect_control || other.suspect_control,
            ambiguous_id: self.ambiguous_id || other.ambiguous_id,
            optimistic_sigma: self.optimistic_sigma || other.optimistic_sigma,
            free_datum: self.free_datum || other.free_datum,
        }
    }
}
