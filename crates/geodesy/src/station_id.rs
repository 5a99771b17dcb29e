//! The one rule by which an id in one file names a station in another.
//!
//! The exact id wins. Failing that, letter case, surrounding blanks and the tail of a nine-character RINEX name do
//! not count, provided that only one station fits. Digits are text: `759` is not `0759`.
//!
//! ```
//! use undula_geodesy::station_id::StationIds;
//!
//! let known = StationIds::new(["WTZZ00DEU", "a1", "A1"]);
//! assert_eq!(known.find("wtzz"), Some(0));
//! assert_eq!(known.find("A1"), Some(2));
//! assert_eq!(known.find("A1 "), None);
//! ```

use std::collections::HashMap;

/// What all spellings of one station have in common: `WTZZ00DEU`, `WTZZ` and `wtzz` give `WTZZ`.
pub fn canonical(id: &str) -> String {
    let mut id = id.trim().to_uppercase();
    // The fifth character of a long name numbers the monument, and another monument is another station.
    if is_long_name(&id) && id.as_bytes()[4] == b'0' {
        id.truncate(4);
    }
    id
}

/// Whether it is a RINEX 3 station name: four characters, a digit each for monument and receiver, and a country.
pub fn is_long_name(id: &str) -> bool {
    let bytes = id.as_bytes();
    bytes.len() == 9
        && bytes[..4].iter().all(u8::is_ascii_alphanumeric)
        && bytes[4..6].iter().all(u8::is_ascii_digit)
        && bytes[6..].iter().all(u8::is_ascii_alphabetic)
}

/// A list of ids in which others are looked up. An id that is repeated counts once, at its first place.
#[derive(Clone, Debug, Default)]
pub struct StationIds {
    exact: HashMap<String, usize>,
    /// None where different ids have this canonical form.
    canonical: HashMap<String, Option<usize>>,
}

impl StationIds {
    /// Indexes the ids.
    pub fn new(ids: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut index = Self::default();
        for (place, id) in ids.into_iter().enumerate() {
            if *index.exact.entry(id.as_ref().to_owned()).or_insert(place) == place {
                index.canonical.entry(canonical(id.as_ref())).and_modify(|only| *only = None).or_insert(Some(place));
            }
        }
        index
    }

    /// The place in the list of the station that `id` names.
    pub fn find(&self, id: &str) -> Option<usize> {
        self.exact.get(id).or_else(|| self.canonical.get(&canonical(id))?.as_ref()).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_short_and_lower_case_names_are_one_station_but_another_monument_is_not() {
        let known = StationIds::new(["0759", "WTZZ", "WTZZ", "onsa00swe"]);
        let found = ["wtzz", "WTZZ00DEU", "ONSA", "WTZZ10DEU", "759"].map(|id| known.find(id));
        assert_eq!(found, [Some(1), Some(1), Some(3), None, None]);
    }
}
