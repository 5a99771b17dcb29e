//! Which inputs and settings differ between two runs' `run.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;
use undula_export::record::{self, FileChange, InputChange, Record, SettingChange};

/// A path and a hash.
type Input<'a> = (&'a str, &'a str);

/// A file is known by its path, or else by its name, so a campaign that is run from elsewhere has not changed.
pub(super) fn inputs(old: &[record::Input], new: &[record::Input]) -> Vec<InputChange> {
    fn listed(inputs: &[record::Input]) -> Vec<Input<'_>> {
        inputs.iter().map(|input| (&*input.path, &*input.blake3)).collect()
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
            changes.extend(twin.filter(|twin| twin.1 != input.1).map(|_| (input.0, FileChange::Changed)));
            twin.is_none()
        });
        old = unmatched.into_values().flatten().collect();
    }
    changes.extend(
        new.iter().map(|input| (input.0, FileChange::Added)).chain(old.iter().map(|input| (input.0, FileChange::Gone))),
    );
    changes.into_iter().map(|(path, change)| InputChange { path: path.to_owned(), change }).collect()
}

/// The program's version counts as a setting.
pub(super) fn settings(old: &Record, new: &Record) -> Vec<SettingChange> {
    let keys: BTreeSet<_> = old.settings.keys().chain(new.settings.keys()).collect();
    let version = ("undula_version", Value::from(&*old.undula_version), Value::from(&*new.undula_version));
    let value = |record: &Record, key| record.settings.get(key).cloned().unwrap_or_default();
    let values = keys.into_iter().map(|key| (key.as_str(), value(old, key), value(new, key)));
    let differing = values.chain([version]).filter(|(_, old, new)| old != new);
    differing.map(|(key, old, new)| SettingChange { key: key.to_owned(), old, new }).collect()
}

#[cfg(test)]
mod tests {
    use undula_export::words::spelled;

    use super::*;

    #[test]
    fn a_moved_file_has_not_changed_and_an_edited_one_has() {
        let input =
            |&(path, hash): &(&str, &str)| record::Input { path: path.into(), blake3: hash.into(), layout: None };
        let record = |files: &[(&str, &str)]| files.iter().map(input).collect::<Vec<_>>();
        let old = record(&[("a/same.csv", "1"), ("a/edited.csv", "2"), ("a/gone.csv", "3")]);
        let new = record(&[("b/same.csv", "1"), ("b/edited.csv", "4"), ("b/new.csv", "5")]);
        let found: Vec<_> =
            inputs(&old, &new).iter().map(|input| format!("{} {}", input.path, spelled(&input.change))).collect();
        assert_eq!(found, ["b/edited.csv changed", "b/new.csv added", "a/gone.csv gone"]);
    }
}
