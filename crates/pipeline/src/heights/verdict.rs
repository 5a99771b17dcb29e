//! A height's status and flags: the model's, with the network's doubts added.

pub(super) use undula_estimate::network::Flags as StationFlags;
use undula_geoid::{Flag, Flags, Status};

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
        self.model.iter().map(Flag::name).chain(self.station.names())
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
