//! The names directly in the output folder: `current`, and one for each output.
//!
//! With symbolic links, `current` leads to the run and each name leads through it, so one rename switches
//! them all. Without them, `current` is a file that holds the run's path and the names are copies: each is
//! replaced whole, but one after another.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::{PRIVATE, RUNS, history};
use crate::digest::Digest;
use crate::error::{Error, IoContext, Result};

const CURRENT: &str = "current";

/// The run that is published in `out`, if any is.
pub(super) fn current_run(out: &Path) -> Option<PathBuf> {
    pointer(out).map(|target| out.join(target)).filter(|run| run.is_dir())
}

/// Where `current` leads, if it is Undula's.
fn pointer(out: &Path) -> Option<PathBuf> {
    let path = out.join(CURRENT);
    let is_short_file = || fs::metadata(&path).is_ok_and(|file| file.is_file() && file.len() < 100);
    let written = || Some(PathBuf::from(is_short_file().then(|| fs::read_to_string(&path))?.ok()?.trim()));
    let target = fs::read_link(&path).ok().or_else(written)?;
    history::is_id(target.strip_prefix(RUNS).ok()?.to_str()?).then_some(target)
}

pub(super) struct Front {
    out: PathBuf,
    pub(super) links: bool,
}

impl Front {
    pub(super) fn of(out: &Path) -> Result<Self> {
        if fs::symlink_metadata(out.join(CURRENT)).is_ok() && pointer(out).is_none() {
            return Err(in_the_way(&out.join(CURRENT)));
        }
        let mut front = Self { out: out.to_owned(), links: false };
        // Only a file system that cannot hold links falls back to copies; a full one fails later.
        front.links = match symlink(Path::new(CURRENT), &front.spare()) {
            Ok(()) => true,
            Err(error) => matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded),
        };
        front.spare();
        Ok(front)
    }

    /// Fails if a file of the user's has one of these names.
    pub(super) fn check_free(&self, names: &[String]) -> Result<()> {
        let taken = |name: &&String| fs::symlink_metadata(self.out.join(name)).is_ok() && !self.is_ours(name);
        names.iter().find(taken).map_or(Ok(()), |name| Err(in_the_way(&self.out.join(name))))
    }

    /// The moment of publishing is the last rename.
    pub(super) fn switch(&self, id: &str, names: &[String]) -> Result<()> {
        let run = Path::new(RUNS).join(id);
        if !self.links {
            return self.replace(CURRENT, |spare| fs::write(spare, format!("{RUNS}/{id}\n")));
        }
        // A name that the earlier run lacks leads nowhere until the switch, which is as if it were absent.
        for name in names.iter().filter(|name| !self.is_our_link(name)) {
            self.replace(name, |spare| symlink(&Path::new(CURRENT).join(name), spare))?;
        }
        self.replace(CURRENT, |spare| symlink(&run, spare))
    }

    /// After the switch: makes the copies, if they are needed, and removes the names of earlier runs.
    pub(super) fn tidy(&self, names: &[String]) -> Result<()> {
        for entry in fs::read_dir(&self.out).reading(&self.out)?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if !names.contains(&name) && self.is_ours(&name) {
                fs::remove_file(entry.path()).writing(&entry.path())?;
            }
        }
        if let Some(run) = current_run(&self.out).filter(|_| !self.links) {
            for name in names {
                self.replace(name, |spare| fs::copy(run.join(name), spare).map(drop))?;
            }
        }
        Ok(())
    }

    fn replace(&self, name: &str, make: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        let (spare, path) = (self.spare(), self.out.join(name));
        make(&spare).and_then(|()| fs::rename(&spare, &path)).writing(&path)
    }

    /// A free name on the same file system.
    fn spare(&self) -> PathBuf {
        let spare = self.out.join(PRIVATE).join("spare");
        let _ = fs::remove_file(&spare);
        spare
    }

    fn is_our_link(&self, name: &str) -> bool {
        fs::read_link(self.out.join(name)).is_ok_and(|target| target == Path::new(CURRENT).join(name))
    }

    /// A plain file is ours only where we make copies, and only if some run holds the same bytes.
    fn is_ours(&self, name: &str) -> bool {
        if self.links {
            return self.is_our_link(name);
        }
        let digest = |folder: &Path| Digest::of_file(&folder.join(name)).ok();
        let mut originals =
            history::runs(&self.out).into_iter().rev().filter(|run| run.join(name).is_file()).peekable();
        originals.peek().is_some()
            && digest(&self.out).is_some_and(|copy| originals.any(|run| digest(&run) == Some(copy)))
    }
}

fn in_the_way(path: &Path) -> Error {
    Error::in_file(path, "this name is needed for the results, but Undula did not write what is there")
        .with_help("move it away, or give another --out")
}

#[cfg(unix)]
fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// Windows has links, but cannot rename one over another that leads to a folder.
#[cfg(not(unix))]
fn symlink(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
