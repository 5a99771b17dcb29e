//! What positions and heights are referred to: a frame, an epoch and a height system.

mod height_system;
mod transfer;

use serde::{Deserialize, Serialize};

pub use self::height_system::{HeightKind, HeightSystem, TideSystem};
pub use self::transfer::Transfer;
use crate::network::{Epoch, Frame};
use crate::{Crs, Ellipsoid};

/// The reference of a run, a list, a grid or a model. What is unstated is None.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    /// Of the GNSS positions.
    pub crs: Option<Crs>,
    /// Their frame, where `crs` does not name it.
    #[serde(default)]
    pub other_frame: Option<Frame>,
    /// When they held.
    pub epoch: Option<Epoch>,
    /// Of the sea-level heights.
    #[serde(rename = "vertical_crs")]
    pub height_system: Option<HeightSystem>,
}

impl Reference {
    /// Of positions in `frame`.
    pub fn in_frame(frame: Option<Frame>, epoch: Option<Epoch>) -> Self {
        let crs = frame.as_ref().and_then(|frame| frame.name().parse::<Crs>().ok()).filter(|crs| crs.base().is_some());
        Self { other_frame: frame.filter(|_| crs.is_none()), crs, epoch, height_system: None }
    }

    /// Itself, with what it leaves unstated taken from `other`. An epoch comes only from the same frame.
    #[must_use]
    pub fn or(mut self, other: &Self) -> Self {
        if self.crs.is_none() && self.other_frame.is_none() {
            (self.crs, self.other_frame) = (other.crs.clone(), other.other_frame.clone());
        } else if self.frame().is_none() && self.ellipsoid().is_like(other.ellipsoid()) {
            self.other_frame = other.frame();
        }
        self.epoch = self.epoch.or(other.epoch.filter(|_| other.frame().is_none() || other.frame() == self.frame()));
        self.height_system = self.height_system.or_else(|| other.height_system.clone());
        self
    }

    /// The frame of the positions.
    pub fn frame(&self) -> Option<Frame> {
        self.crs.as_ref().and_then(Frame::of).or_else(|| self.other_frame.clone())
    }

    /// That of the CRS, or else GRS 80.
    pub fn ellipsoid(&self) -> Ellipsoid {
        self.crs.as_ref().map_or(Ellipsoid::GRS80, Crs::ellipsoid)
    }

    /// Whether its heights can be compared with those over a global geoid.
    pub fn is_geocentric(&self) -> bool {
        self.ellipsoid().is_like(Ellipsoid::GRS80)
    }

    /// The frame's name as EPSG or the input spells it.
    pub fn frame_name(&self) -> Option<String> {
        let of_crs = self.crs.as_ref().and_then(Crs::base).map(|base| base.name.clone());
        of_crs.or_else(|| self.other_frame.as_ref().map(Frame::to_string))
    }

    /// For a person: `ETRS89`, `ITRF2020 at 2026.500`, or that the frame is unknown.
    pub fn describe_positions(&self) -> String {
        let ellipsoid = self.crs.as_ref().map_or("GRS 80".to_owned(), Crs::to_string);
        let name = self.frame_name().unwrap_or(format!("{ellipsoid}, frame unknown"));
        self.epoch.map_or(name.clone(), |epoch| format!("{name} at {epoch}"))
    }

    /// For a person: `NN2000, normal heights`, or that the system is unnamed.
    pub fn describe_heights(&self) -> String {
        self.height_system.as_ref().map_or("an unnamed height system".to_owned(), HeightSystem::to_string)
    }
}

impl Ellipsoid {
    /// Metres. The geocentric ellipsoids in use differ by less, and the classical ones by tens at least.
    const ALIKE: f64 = 1.5;

    fn is_like(self, other: Self) -> bool {
        (self.semi_major_axis() - other.semi_major_axis()).abs() < Self::ALIKE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_stated_wins_and_an_epoch_never_comes_from_another_frame() {
        let stations = Reference::in_frame(Some(Frame::new("IGS20")), Some(Epoch(2024.0)));
        let resolved = |crs: &str| Reference { crs: crs.parse().ok(), ..Reference::default() }.or(&stations);
        assert_eq!(resolved("").describe_positions(), "ITRF2020 at 2024.000");
        assert_eq!(resolved("grs80").describe_positions(), "ITRF2020 at 2024.000");
        assert_eq!(resolved("ETRS89").describe_positions(), "ETRS89");
        assert_eq!(resolved("krassovsky").describe_positions(), "krassovsky, frame unknown");
    }
}
