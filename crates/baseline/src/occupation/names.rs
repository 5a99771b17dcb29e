//! Stations' ids, from marker names and file names.

use std::collections::BTreeMap;

use undula_geodesy::gnss::is_placeholder;
use undula_geodesy::station_id::{canonical, is_long_name};

/// What receivers and converters call a marker until someone names it.
const MAKERS_NAMES: [&str; 9] = ["SEPT", "SITE", "MARKER", "STATION", "JAVAD", "LEICA", "NOVATEL", "TOPCON", "TRIMBLE"];

/// A file's name without its folder and its endings.
#[derive(Clone, Copy, Debug)]
pub struct FileName<'a>(pub &'a str);

impl<'a> FileName<'a> {
    /// The station in a standard name: `wtzz1770` or `WTZZ00DEU_R_20201770000_01D_30S_MO`.
    pub fn station(self) -> Option<&'a str> {
        let Self(stem) = self;
        if let Some((station, _)) = stem.split_once('_').filter(|(station, _)| is_long_name(station)) {
            return Some(station);
        }
        let is_short =
            (8..=10).contains(&stem.len()) && stem.is_ascii() && stem[4..7].bytes().all(|byte| byte.is_ascii_digit());
        is_short.then(|| &stem[..4])
    }
}

/// An occupation's station.
#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    /// Its id.
    pub id: String,
    /// Another known station, which the file's name stands for.
    pub rival: Option<String>,
}

/// Gives each station one spelling: a known station's own, or else the first that is met.
#[derive(Debug)]
pub struct Names {
    known: BTreeMap<String, String>,
    met: BTreeMap<String, String>,
}

impl Names {
    /// Of two spellings of one known station, the first counts.
    pub fn new<'a>(known: impl DoubleEndedIterator<Item = &'a str>) -> Self {
        Self { known: known.rev().map(|id| (canonical(id), id.to_owned())).collect(), met: BTreeMap::new() }
    }

    /// The spelling of the known station that `name` names.
    pub fn known(&self, name: &str) -> Option<&String> {
        self.known.get(&canonical(name))
    }

    /// The station of an occupation that the field log does not name.
    ///
    /// A file's name cannot speak for a file with several markers.
    pub fn resolve(&mut self, marker: &str, file: FileName, is_only_marker: bool) -> Named {
        let is_no_name = is_placeholder(marker) || MAKERS_NAMES.contains(&canonical(marker).as_str());
        let marker = if is_no_name && self.known(marker).is_none() { "" } else { marker };
        let in_name = file.station().filter(|_| is_only_marker || marker.is_empty());
        match (self.known(marker), in_name.and_then(|name| self.known(name))) {
            (Some(by_marker), Some(by_name)) if by_marker != by_name => {
                Named { id: by_marker.clone(), rival: Some(by_name.clone()) }
            }
            (Some(id), _) | (_, Some(id)) => Named { id: id.clone(), rival: None },
            (None, None) => {
                let name = if marker.is_empty() { in_name.unwrap_or(file.0) } else { marker };
                let key = canonical(name);
                let spelling = if key.chars().count() == 4 { key.clone() } else { name.to_owned() };
                Named {
                    id: self.known.get(&key).unwrap_or(self.met.entry(key).or_insert(spelling)).clone(),
                    rival: None,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(known: &[&str], marker: &str, file: &str) -> String {
        Names::new(known.iter().copied()).resolve(marker, FileName(file), true).id
    }

    #[test]
    fn long_short_and_lower_case_names_are_one_station() {
        assert_eq!(["WTZZ00DEU", "WTZZ", "wtzz"].map(|marker| id(&[], marker, "a")), ["WTZZ"; 3]);
        assert_eq!(id(&["WTZZ00DEU"], "wtzz", "a"), "WTZZ00DEU");
        assert_eq!(id(&["WTZZ"], "WTZZ10DEU", "a"), "WTZZ10DEU");
    }

    #[test]
    fn the_file_name_counts_only_for_a_known_station_or_a_blank_marker() {
        assert_eq!(id(&["DELF"], "DELFT-16", "delf0010"), "DELF");
        assert_eq!(id(&["DELF"], "EIJSDEN", "eijs0010"), "EIJSDEN");
        assert_eq!(id(&[], "", "0759078M1"), "0759");
        assert_eq!(id(&[], "", "ESBC00DNK_R_20201770000_01D_30S_MO"), "ESBC");
        assert_eq!(id(&[], "", "Pillar north"), "Pillar north");
    }

    #[test]
    fn a_placeholder_or_a_makers_name_is_no_id_unless_a_known_station_bears_it() {
        assert_eq!([id(&[], "-Unknown-", "07590920"), id(&[], "SEPT", "rover")], ["0759", "rover"]);
        assert_eq!(id(&["SEPT"], "SEPT", "rover"), "SEPT");
    }

    #[test]
    fn the_marker_wins_over_a_file_that_is_named_for_another_known_station() {
        let named = Names::new(["DELF", "EIJS"].into_iter()).resolve("eijs", FileName("delf0010"), true);
        assert_eq!(named, Named { id: "EIJS".into(), rival: Some("DELF".into()) });
    }
}
