//! Paths in a campaign file: relative to it, with either kind of slash, and with globs.

use std::path::{Path, PathBuf};

/// A path that need not exist yet.
pub(super) fn beside(folder: &Path, written: &str) -> PathBuf {
    let as_written = folder.join(written);
    if as_written.exists() { as_written } else { folder.join(written.replace('\\', "/")) }
}

/// The file or folder of that name, or else all that it matches as a glob, sorted. A glob does not match
/// what has been published in `out`.
pub(super) fn existing(folder: &Path, written: &str, out: Option<&Path>) -> Result<Vec<PathBuf>, String> {
    let path = beside(folder, written);
    if path.exists() {
        return Ok(vec![path]);
    }
    if !written.contains(['*', '?', '[']) {
        return Err(format!("there is no {}; paths count from the campaign file's folder", path.display()));
    }
    let pattern = beside(Path::new(&glob::Pattern::escape(&folder.to_string_lossy())), written);
    // Hidden files are editors' and copy programs' leftovers.
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let matches =
        glob::glob_with(&pattern.to_string_lossy(), options).map_err(|error| format!("{written}: {error}"))?;
    let mut paths = matches.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;
    let own = out.and_then(|out| out.canonicalize().ok());
    paths.retain(|path| own.is_none() || crate::run::publish::published_in(path) != own);
    paths.sort();
    if paths.is_empty() { Err(format!("nothing matches {}", path.display())) } else { Ok(paths) }
}
