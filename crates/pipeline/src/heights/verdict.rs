//! A height's status and flags: the model's, with the network's doubts added.

use undula_geoid::{Flag, Flags, Status};

use crate::adjust::Station;

const STATION_FLAGS: [&str; 3] = ["float_solution", "unchecked_station", "free_datum"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct StationFlags([bool; 3]);

impl StationFlags {
    pub(super) fn of(station: &Station) -> Self {
        Self([station.float_solution, station.unchecked, station.free_datum])
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] || other.0[i]))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Verdict {
    pub(super) model: Flags,
    pub(super) station: StationFlags,
}

impl Verdict {
    pub(super) fn status(self) -> Status {
        match self.model.status() {
            Status::Ok if self.station != StationFlags::default() => Status::Doubtful,
            status => status,
        }
    }

    pub(super) fn flags(self) -> impl Iterator<Item = &'static str> {
        let of_station = STATION_FLAGS.into_iter().zip(self.station.0).filter(|flag| flag.1).map(|flag| flag.0);
        self.model.iter().map(Flag::name).chain(of_station)
    }

    /// As the `flags` column holds them.
    pub(super) fn flags_text(self) -> String {
        self.flags().collect::<Vec<_>>().join(",")
    }
}

/// The distinct verdicts in the order met, and each row's index among them.
pub(super) fn distinct(verdicts: impl Iterator<Item = Verdict>) -> (Vec<Verdict>, Vec<u16>) {
    let mut seen = Vec::new();
    let index = |verdict| {
        seen.iter().position(|known| *known == verdict).unwrap_or_else(|| {
            seen.push(verdict);
            seen.len() - 1
        }) as u16
    };
    let codes = verdicts.map(index).collect();
    (seen, codes)
}
