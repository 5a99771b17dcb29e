//! Stations' ids, from marker names and file names.

use std::collections::BTreeMap;
use std::path::Path;

use crate::settings::file_name;

/// What all spellings of one station have in common: `WTZZ00DEU`, `WTZZ` and `wtzz` give `WTZZ`.
pub(super) fn identity(name: &str) -> String {
    let mut name = name.trim().to_uppercase();
    // The fifth character of a long name numbers the monument, and another monument is another station.
    if is_long_name(&name) && name.as_bytes()[4] == b'0' {
        name.truncate(4);
    }
    name
}

/// Four characters, a digit each for monument and receiver, and a country.
fn is_long_name(name: &str) -> bool {
    let bytes = name.as_bytes();
    bytes.len() == 9
        && bytes[..4].iter().all(u8::is_ascii_alphanumeric)
        && bytes[4..6].iter().all(u8::is_ascii_digit)
        && bytes[6..].iter().all(u8::is_ascii_alphabetic)
}

/// A file's name without its endings.
pub(super) fn stem(path: &Path) -> String {
    let name = without_compression(&file_name(path)).to_owned();
    name.rsplit_once('.').map_or(name.clone(), |(stem, _)| stem.to_owned())
}

pub(super) fn without_compression(name: &str) -> &str {
    [".gz", ".GZ", ".Z", ".z"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

/// The station in a standard name: `wtzz1770.20o` or `WTZZ00DEU_R_20201770000_01D_30S_MO.crx`.
pub(super) fn station_in_file_name(path: &Path) -> Option<String> {
    let stem = stem(path);
    if let Some((station, _)) = stem.split_once('_').filter(|(station, _)| is_long_name(station)) {
        return Some(station.to_owned());
    }
    let is_short =
        (8..=10).contains(&stem.len()) && stem.is_ascii() && stem[4..7].bytes().all(|byte| byte.is_ascii_digit());
    is_short.then(|| stem[..4].to_owned())
}

/// Gives each station one spelling: a known station's own, or else the first that is met.
pub(super) struct Names {
    known: BTreeMap<String, String>,
    met: BTreeMap<String, String>,
}

impl Names {
    pub(super) fn new<'a>(known: impl DoubleEndedIterator<Item = &'a str>) -> Self {
        Self { known: known.rev().map(|id| (identity(id), id.to_owned())).collect(), met: BTreeMap::new() }
    }

    /// The spelling of the known station that `name` names.
    pub(super) fn known(&self, name: &str) -> Option<&String> {
        self.known.get(&identity(name))
    }

    /// The id of an occupation that the field log does not name, and any doubt about it.
    ///
    /// A file's name cannot speak for a file with several markers.
    pub(super) fn resolve(&mut self, marker: &str, path: &Path, is_only_marker: bool) -> (String, Option<String>) {
        let in_name = station_in_file_name(path).filter(|_| is_only_marker || marker.is_empty());
        match (self.known(marker), in_name.as_ref().and_then(|name| self.known(name))) {
            (Some(by_marker), Some(by_name)) if by_marker != by_name => {
                let doubt = format!(
                    "{}: its marker is {by_marker} but its name says {by_name}; the marker is believed, unless a field log \
                     says otherwise",
                    path.display()
                );
                (by_marker.clone(), Some(doubt))
            }
            (Some(id), _) | (_, Some(id)) => (id.clone(), None),
            (None, None) => {
                let name = if marker.is_empty() { in_name.unwrap_or_else(|| stem(path)) } else { marker.to_owned() };
                let identity = identity(&name);
                let spelling = if identity.chars().count() == 4 { identity.clone() } else { name };
                (self.known.get(&identity).unwrap_or(self.met.entry(identity).or_insert(spelling)).clone(), None)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(known: &[&str], marker: &str, file: &str) -> String {
        Names::new(known.iter().copied()).resolve(marker, Path::new(file), true).0
    }

    #[test]
    fn long_short_and_lower_case_names_are_one_station() {
        assert_eq!(["WTZZ00DEU", "WTZZ", "wtzz"].map(|marker| id(&[], marker, "a.obs")), ["WTZZ"; 3]);
        assert_eq!(id(&["WTZZ00DEU"], "wtzz", "a.obs"), "WTZZ00DEU");
        assert_eq!(id(&["WTZZ"], "WTZZ10DEU", "a.obs"), "WTZZ10DEU");
    }

    #[test]
    fn the_file_name_counts_only_for_a_known_station_or_a_blank_marker() {
        assert_eq!(id(&["DELF"], "DELFT-16", "delf0010.21d.gz"), "DELF");
        assert_eq!(id(&["DELF"], "EIJSDEN", "eijs0010.21d.gz"), "EIJSDEN");
        assert_eq!(id(&[], "", "0759078M1.21O"), "0759");
        assert_eq!(id(&[], "", "ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"), "ESBC");
        assert_eq!(id(&[], "", "Pillar north.obs"), "Pillar north");
    }
}
