//! Which inputs and settings differ between two runs' `run.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;
use serde_json::Value;

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct InputChange {
    pub(super) path: String,
    /// `added`, `gone` or `changed`.
    pub(super) change: &'static str,
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct SettingChange {
    pub(super) key: String,
    pub(super) old: Value,
    pub(super) new: Value,
}

/// A path and a hash.
type Input<'a> = (&'a str, &'a str);

/// A file is known by its path, or else by its name, so a campaign that is run from elsewhere has not changed.
pub(super) fn inputs(old: &Value, new: &Value) -> Vec<InputChange> {
    fn listed(record: &Value) -> Vec<Input<'_>> {
        let inputs = record["inputs"].as_array().into_iter().flatten();
        inputs.filter_map(|input| Some((input["path"].as_str()?, input["blake3"].as_str()?))).collect()
    }
    fn name(path: &str) -> &str {
        Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or(path)
    }
    let (mut old, mut new) = (listed(old), listed(new));
    let mut changes = Vec::new();
    let identities: [fn(Input) -> Input; 3] =
        [|(path, _)| (path, ""), |(path, hash)| (name(path), hash), |(path, _)| (name(path), "")];
    for identity in identities {
        let mut unmatched: BTreeMap<_, Vec<_>> = BTreeMap::new();
        old.iter().for_each(|&input| unmatched.entry(identity(input)).or_default().push(input));
        new.retain(|&input| {
            let twin = unmatched.get_mut(&identity(input)).and_then(Vec::pop);
            changes.extend(twin.filter(|twin| twin.1 != input.1).map(|_| (input.0, "changed")));
            twin.is_none()
        });
        old = unmatched.into_values().flatten().collect();
    }
    changes.extend(new.iter().map(|input| (input.0, "added")).chain(old.iter().map(|input| (input.0, "gone"))));
    changes.into_iter().map(|(path, change)| InputChange { path: path.to_owned(), change }).collect()
}

/// The program's version counts as a setting.
pub(super) fn settings(old: &Value, new: &Value) -> Vec<SettingChange> {
    let keys: BTreeSet<_> =
        [old, new].iter().filter_map(|r| r["settings"].as_object()).flat_map(|s| s.keys()).collect();
    let version = ("undula_version", &old["undula_version"], &new["undula_version"]);
    let values = keys.into_iter().map(|key| (key.as_str(), &old["settings"][key], &new["settings"][key]));
    let differing = values.chain([version]).filter(|(_, old, new)| old != new);
    differing.map(|(key, old, new)| SettingChange { key: key.to_owned(), old: old.clone(), new: new.clone() }).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_moved_file_has_not_changed_and_an_edited_one_has() {
        let record = |files: &[(&str, &str)]| json!({ "inputs": files.iter().map(|(path, hash)| json!({ "path": path, "blake3": hash })).collect::<Value>() });
        let old = record(&[("a/same.csv", "1"), ("a/edited.csv", "2"), ("a/gone.csv", "3")]);
        let new = record(&[("b/same.csv", "1"), ("b/edited.csv", "4"), ("b/new.csv", "5")]);
        let found: Vec<_> = inputs(&old, &new).iter().map(|input| format!("{} {}", input.path, input.change)).collect();
        assert_eq!(found, ["b/edited.csv changed", "b/new.csv added", "a/gone.csv gone"]);
    }
}
