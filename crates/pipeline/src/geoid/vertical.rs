//! Height systems, and the known mismatches between what a campaign and its reference say of themselves.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use undula_geodesy::Crs;
use undula_ingest::grid::{GridLabels, Surface, TideSystem};

use self::Heights::{Normal, Orthometric};
use crate::settings::FrameSettings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Heights {
    Normal,
    Orthometric,
}

/// A kind or a tide system is given only where the system's definition is plain about it.
const KNOWN: [(u32, &str, Option<Heights>, Option<TideSystem>); 27] = [
    (3855, "EGM2008", Some(Orthometric), Some(TideSystem::TideFree)),
    (3900, "N2000", Some(Normal), Some(TideSystem::ZeroTide)),
    (5613, "RH2000", Some(Normal), Some(TideSystem::ZeroTide)),
    (5621, "EVRF2007", Some(Normal), Some(TideSystem::ZeroTide)),
    (5701, "ODN", Some(Orthometric), None),
    (5703, "NAVD88", Some(Orthometric), None),
    (5705, "Baltic 1977", Some(Normal), None),
    (5709, "NAP", None, None),
    (5711, "AHD", None, None),
    (5713, "CGVD28", None, None),
    (5720, "NGF-IGN69", Some(Normal), None),
    (5729, "LHN95", Some(Orthometric), None),
    (5732, "Belfast", Some(Orthometric), None),
    (5773, "EGM96", Some(Orthometric), Some(TideSystem::TideFree)),
    (5776, "NN54", Some(Orthometric), None),
    (5782, "Alicante", Some(Orthometric), None),
    (5783, "DHHN92", Some(Normal), None),
    (5787, "EOMA 1980", Some(Normal), None),
    (5799, "DVR90", Some(Orthometric), None),
    (5941, "NN2000", Some(Normal), Some(TideSystem::ZeroTide)),
    (6641, "PRVD02", Some(Orthometric), None),
    (6647, "CGVD2013", Some(Orthometric), None),
    (7837, "DHHN2016", Some(Normal), None),
    (7839, "NZVD2016", None, None),
    (8357, "Baltic 1957", Some(Normal), None),
    (9389, "EVRF2019", Some(Normal), Some(TideSystem::ZeroTide)),
    (9390, "EVRF2019 mean-tide", Some(Normal), Some(TideSystem::MeanTide)),
];

/// The system that sea-level heights are in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct VerticalCrs {
    pub(crate) name: String,
    pub(crate) epsg: Option<u32>,
    pub(crate) heights: Option<Heights>,
    pub(crate) tide_system: Option<TideSystem>,
}

impl VerticalCrs {
    fn of_code(code: u32) -> Self {
        let known = KNOWN.iter().find(|known| known.0 == code);
        Self {
            name: known.map_or_else(|| format!("EPSG:{code}"), |known| known.1.to_owned()),
            epsg: Some(code),
            heights: known.and_then(|known| known.2),
            tide_system: known.and_then(|known| known.3),
        }
    }

    /// As in `NN2000, normal heights`.
    pub(crate) fn describe(&self) -> String {
        let kind =
            self.heights.map_or("", |kind| if kind == Normal { ", normal heights" } else { ", orthometric heights" });
        format!("{}{kind}", self.name)
    }
}

impl FromStr for VerticalCrs {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let key = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        let kind = |word: &str| {
            [("normal", Normal), ("orthometric", Orthometric)].into_iter().find(|kind| kind.0 == key(word))
        };
        let (name, stated) = match text.rsplit_once(',') {
            Some((name, word)) => {
                (name.trim(), Some(kind(word).ok_or("after the comma, write normal or orthometric")?))
            }
            None => (text.trim(), kind(text)),
        };
        if name.is_empty() {
            return Err("give an EPSG code such as EPSG:5941, or a name");
        }
        let by_name = || KNOWN.iter().find(|known| key(known.1) == key(name)).map(|known| known.0);
        let mut crs = match key(name).trim_start_matches("epsg").parse().ok().or_else(by_name) {
            Some(code) => Self::of_code(code),
            None => Self { name: name.to_owned(), epsg: None, heights: None, tide_system: None },
        };
        crs.heights = stated.map(|kind| kind.1).or(crs.heights);
        Ok(crs)
    }
}

/// The systems that a model or a grid leads from and to. What is unstated is None.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Systems {
    pub(crate) crs: Option<Crs>,
    pub(crate) epoch: Option<undula_geodesy::network::Epoch>,
    pub(crate) vertical_crs: Option<VerticalCrs>,
}

impl Systems {
    pub(crate) fn stated(frame: &FrameSettings, vertical_crs: Option<&VerticalCrs>) -> Self {
        Self { crs: frame.crs.clone(), epoch: frame.epoch, vertical_crs: vertical_crs.cloned() }
    }

    pub(crate) fn of_grid(labels: &GridLabels) -> Self {
        let unnamed = VerticalCrs { name: "an unnamed system".into(), epsg: None, heights: None, tide_system: None };
        let mut vertical = labels.vertical_crs_code.map_or(unnamed.clone(), VerticalCrs::of_code);
        let by_surface = labels.surface.map(|surface| if surface == Surface::Geoid { Orthometric } else { Normal });
        vertical.heights = vertical.heights.or(by_surface);
        vertical.tide_system = labels.tide_system.or(vertical.tide_system);
        let crs = labels.crs_code.and_then(|code| code.to_string().parse().ok());
        Self { crs, epoch: None, vertical_crs: Some(vertical).filter(|vertical| *vertical != unnamed) }
    }

    pub(crate) fn egm96() -> Self {
        // Its frame is left unstated: no modern one differs from WGS 84 by as much as EGM96 errs.
        Self { vertical_crs: Some(VerticalCrs::of_code(5773)), ..Self::default() }
    }

    pub(crate) fn describe_heights(&self) -> String {
        self.vertical_crs.as_ref().map_or("an unnamed height system".to_owned(), VerticalCrs::describe)
    }

    pub(crate) fn frame(&self) -> FrameSettings {
        FrameSettings { crs: self.crs.clone(), epoch: self.epoch }
    }

    /// Each way in which `theirs` is known to differ, as the end of a sentence about them.
    pub(crate) fn mismatches(&self, theirs: &Self) -> Vec<String> {
        let mut found = Vec::new();
        if let Some((ours, theirs)) = self.crs.as_ref().zip(theirs.crs.as_ref()) {
            let axis = |crs: &Crs| crs.ellipsoid().semi_major_axis();
            match ours.base().zip(theirs.base()) {
                Some((ours, theirs)) if ours.name != theirs.name => {
                    found.push(format!("is for positions in {}, and these are in {}", theirs.name, ours.name));
                }
                _ if axis(ours) != axis(theirs) => {
                    found.push(format!("stands on the ellipsoid of {theirs}, not of {ours}"))
                }
                _ => {}
            }
        }
        if let Some((ours, theirs)) = self.epoch.zip(theirs.epoch).filter(|(a, b)| (a.0 - b.0).abs() > 1.0) {
            found.push(format!("is for positions at epoch {:.1}, and these are at {:.1}", theirs.0, ours.0));
        }
        if let Some((ours, theirs)) = self.vertical_crs.as_ref().zip(theirs.vertical_crs.as_ref()) {
            if differ(ours.epsg, theirs.epsg) || differ(ours.heights, theirs.heights) {
                found.push(format!("gives heights in {}, not in {}", theirs.describe(), ours.describe()));
            }
            if let Some((our_tide, tide)) = ours.tide_system.zip(theirs.tide_system).filter(|(a, b)| a != b) {
                found.push(format!("is {tide}, and {} is {our_tide}", ours.name));
            }
        }
        found
    }
}

fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a != b)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heights_in(text: &str) -> Systems {
        Systems { vertical_crs: Some(text.parse().unwrap()), ..Systems::default() }
    }

    #[test]
    fn only_a_known_mismatch_is_reported() {
        let against_egm96 = |text| heights_in(text).mismatches(&Systems::egm96());
        assert_eq!(
            against_egm96("nn2000"),
            [
                "gives heights in EGM96, orthometric heights, not in NN2000, normal heights",
                "is tide-free, and NN2000 is zero-tide"
            ]
        );
        assert_eq!(against_egm96("Harbour datum, normal").len(), 1);
        assert!(against_egm96("EPSG:5773").is_empty() && against_egm96("Harbour datum").is_empty());
    }
}
