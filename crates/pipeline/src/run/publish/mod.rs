//! The output folder: a run appears in it whole, or not at all.
//!
//! A run is drafted in `.undula/draft`, flushed to the disk, renamed to `runs/<id>`, and published by
//! switching `current`. Each step is atomic, so a process may die between any two.

mod file;
mod front;
mod history;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use file::WholeFile;
use front::Front;
pub(crate) use history::id_for_now;

use undula_export::record::{self, Record};

use crate::error::{Error, IoContext, Result};

/// Everything under this name is Undula's own.
const PRIVATE: &str = ".undula";
const RUNS: &str = "runs";

/// The record of the run in `folder`, whichever release wrote it.
pub(crate) fn read_record(folder: &Path) -> Result<Record> {
    let path = folder.join(record::FILE);
    let bytes = fs::read(&path).reading(&path).map_err(|error| error.with_help("give a folder that Undula wrote"))?;
    serde_json::from_slice(&bytes).map_err(|error| Error::in_file(&path, error))
}

/// Where a campaign's cache is, unless it says otherwise.
pub(crate) fn default_cache(out: &Path) -> PathBuf {
    out.join(PRIVATE).join("cache")
}

/// The run that `folder` leads to: its current one, or itself if it is one run's folder.
pub(crate) fn resolve_run(folder: &Path) -> PathBuf {
    front::current_run(folder).unwrap_or_else(|| folder.to_owned())
}

/// The output folder, as a canonical path, in which `file` is one run's output or a link to one.
pub(crate) fn published_in(file: &Path) -> Option<PathBuf> {
    let file = file.canonicalize().ok()?;
    let (run, name) = (file.parent()?, file.file_name()?);
    let runs = run.parent().filter(|runs| runs.ends_with(RUNS))?;
    history::outputs(run)?.iter().any(|output| name == output.as_str()).then(|| runs.parent().map(Path::to_owned))?
}

/// Whether Undula has ever begun a run in `folder`.
pub(crate) fn is_output_folder(folder: &Path) -> bool {
    folder.join(PRIVATE).is_dir()
}

/// A run that is being written. It holds the folder's lock, and vanishes unless it is published.
pub(crate) struct Draft {
    out: PathBuf,
    folder: PathBuf,
    id: String,
    front: Front,
    /// The operating system frees this lock when the process ends, however it ends.
    _lock: File,
}

impl Draft {
    pub(crate) fn begin(out: &Path) -> Result<Self> {
        let private = out.join(PRIVATE);
        fs::create_dir_all(&private).writing(out)?;
        let lock = lock(out, &private.join("lock"))?;
        let folder = private.join("draft");
        remove_private(&folder).and_then(|()| fs::create_dir(&folder)).writing(&folder)?;
        let front = Front::of(out)?;
        Ok(Self { out: out.to_owned(), folder, id: history::next_id(out), front, _lock: lock })
    }

    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn out(&self) -> &Path {
        &self.out
    }

    /// The run that this one will replace.
    pub(crate) fn previous(&self) -> Option<PathBuf> {
        front::current_run(&self.out)
    }

    /// Makes `names` the current run, and keeps `keep` earlier ones. An error means that nothing changed;
    /// what goes wrong after the switch comes back as warnings.
    pub(crate) fn publish(self, names: &[String], keep: usize) -> Result<Vec<String>> {
        self.front.check_free(names)?;
        for path in names.iter().map(|name| self.folder.join(name)) {
            File::options().append(true).open(&path).and_then(|file| file.sync_all()).writing(&path)?;
        }
        sync_folder(&self.folder);
        let runs = self.out.join(RUNS);
        let home = runs.join(&self.id);
        fs::create_dir_all(&runs).and_then(|()| fs::rename(&self.folder, &home)).writing(&home)?;
        sync_folder(&runs);
        if let Err(error) = self.front.switch(&self.id, names) {
            // Back to being a draft, which is dropped.
            let _ = fs::rename(&home, &self.folder);
            return Err(error);
        }
        sync_folder(&self.out);
        let tidied = self.front.tidy(names).and_then(|()| history::prune(&self.out, &self.id, keep));
        Ok(tidied
            .err()
            .map(|error| format!("published, but the folder could not be tidied: {error}"))
            .into_iter()
            .collect())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // Whatever is left, the next run removes.
        let _ = remove_private(&self.folder);
    }
}

fn lock(out: &Path, path: &Path) -> Result<File> {
    let file = File::options().create(true).append(true).open(path).writing(path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::in_file(out, "another run is writing to this folder")
            .with_help("wait for it to end, or give another --out; the lock goes when that process does")),
        Err(TryLockError::Error(error)) => Err(Error::in_file(out, format_args!("cannot be locked: {error}"))
            .with_help("put the output on a file system with locks; Lustre needs the flock mount option")),
    }
}

/// Removes a folder under [`PRIVATE`].
fn remove_private(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

/// Makes a rename survive a power cut, where the system can flush a folder.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn publish(out: &Path, links: bool, names: &[&str], keep: usize) -> Result<String> {
        let mut draft = Draft::begin(out)?;
        draft.front.links &= links;
        let id = draft.id().to_owned();
        let names: Vec<String> = names.iter().chain(&[record::FILE]).map(|&name| name.to_owned()).collect();
        let record = serde_json::json!({ "run_id": id, "outputs": names }).to_string();
        names.iter().for_each(|name| fs::write(draft.folder().join(name), &record).unwrap());
        assert_eq!(draft.publish(&names, keep)?, Vec::<String>::new());
        Ok(id)
    }

    #[test]
    fn the_folder_shows_the_newest_run_alone_with_or_without_links() {
        for links in [true, false] {
            let out = tempfile::tempdir().unwrap();
            let out = out.path();
            let ids = [&["a", "b"][..], &["a", "b"], &["a"]].map(|names| publish(out, links, names, 1).unwrap());
            assert!(fs::read_to_string(out.join("a")).unwrap().contains(&ids[2]));
            assert!(fs::symlink_metadata(out.join("b")).is_err());
            assert_eq!(resolve_run(out), out.join(RUNS).join(&ids[2]));
            assert_eq!(ids.map(|id| out.join(RUNS).join(id).exists()), [false, true, true]);
        }
    }

    #[test]
    fn a_users_file_is_never_replaced_or_pruned() {
        for links in [true, false] {
            let out = tempfile::tempdir().unwrap();
            let out = out.path();
            let first = publish(out, links, &["a"], 0).unwrap();
            let theirs = [out.join("b"), out.join(RUNS).join(&first).join("notes")];
            theirs.iter().for_each(|path| fs::write(path, "mine").unwrap());
            assert!(publish(out, links, &["a", "b"], 0).unwrap_err().to_string().contains("did not write"));
            assert!(resolve_run(out).ends_with(&first));
            publish(out, links, &["a"], 0).unwrap();
            theirs.iter().for_each(|path| assert_eq!(fs::read_to_string(path).unwrap(), "mine"));
        }
    }

    #[test]
    fn a_second_run_is_refused_until_the_first_is_gone() {
        let out = tempfile::tempdir().unwrap();
        let first = Draft::begin(out.path()).unwrap();
        assert!(Draft::begin(out.path()).is_err_and(|error| error.to_string().contains("another run")));
        assert!(first.folder().exists());
        drop(first);
        assert!(Draft::begin(out.path()).is_ok());
    }
}
