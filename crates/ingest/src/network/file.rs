//! What one file of vectors or stations holds.

use std::path::Path;
use std::sync::Arc;

use undula_geodesy::Covariance;
use undula_geodesy::network::{Cluster, Correlated, Group, KnownStation, Observations, Origin, Vector};
use undula_geodesy::station_id::StationIds;

use super::matrix::Matrix;
use super::{Format, Summary};
use crate::Rejected;

/// One file's observations, and what could not be used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkFile {
    /// As the user named it.
    pub file: Arc<str>,
    /// What it was read as.
    pub format: Format,
    /// In the order of the file.
    pub observations: Observations,
    /// Records that were set aside.
    pub rejected: Vec<Rejected>,
    /// Doubts that did not stop the reading. Each names the file.
    pub warnings: Vec<String>,
    /// Whether some records were set aside for want of positions, which [`read_among`](super::read_among) can give.
    pub needs_places: bool,
    /// How it was read, if it is a list.
    #[cfg(feature = "tables")]
    pub layout: Option<crate::table::Layout>,
}

impl NetworkFile {
    pub(super) fn new(file: &Path, format: Format) -> Self {
        Self {
            file: file.display().to_string().into(),
            format,
            observations: Observations::default(),
            rejected: Vec::new(),
            warnings: Vec::new(),
            needs_places: false,
            #[cfg(feature = "tables")]
            layout: None,
        }
    }

    pub(super) fn origin(&self, line: u64) -> Origin {
        Origin { file: self.file.clone(), line: Some(line) }
    }

    pub(super) fn reject(&mut self, line: u64, text: impl Into<String>, reason: String) {
        self.rejected.push(Rejected { file: self.file.to_string(), line: Some(line), text: text.into(), reason });
    }

    pub(super) fn warn(&mut self, doubt: impl std::fmt::Display) {
        self.warnings.push(format!("{}: {doubt}", self.file));
    }

    /// Its counts, frames and epochs.
    pub fn summary(&self) -> Summary {
        Summary::of(self)
    }

    /// Turns each cluster of positions into the cluster of vectors from its first station, which keeps its shape and
    /// drops its datum. Returns whether there was one.
    pub fn positions_to_vectors(&mut self) -> bool {
        let (known, mut kept) = (std::mem::take(&mut self.observations.known), Correlated::default());
        for group in known.groups() {
            match group.members {
                [alone] => kept.push(alone.clone()),
                _ => self.observations.vectors.push_cluster(differences(&group)),
            }
        }
        let turned = kept.items().len() < known.items().len();
        self.observations.known = kept;
        turned
    }

    /// Respells the ids that were taken from file names as the known stations have them: `WTZZ` becomes `wtzz` or
    /// `WTZZ00DEU` if exactly one of them is known.
    pub fn match_ids(&mut self, known: &[KnownStation]) {
        if self.format != Format::Rtklib {
            return;
        }
        let ids = StationIds::new(known.iter().map(|station| &station.id));
        let respell = |id: &mut Arc<str>| ids.find(id).into_iter().for_each(|at| *id = known[at].id.clone());
        let ends = self.observations.vectors.items_mut().iter_mut().flat_map(|v| [&mut v.from, &mut v.to]);
        ends.chain(self.observations.approximate.iter_mut().map(|station| &mut station.id)).for_each(respell);
    }
}

fn differences(group: &Group<'_, KnownStation>) -> Cluster<Vector> {
    let own = |at: usize| group.members[at].covariance.unwrap_or_default().to_matrix();
    let joint = |i: usize, j: usize| if i == j { own(i) } else { group.between(i, j) };
    let between = |i: usize, j: usize| -> Matrix {
        let [both, with_first, first_with, first] = [joint(i, j), joint(i, 0), joint(0, j), joint(0, 0)];
        std::array::from_fn(|r| std::array::from_fn(|c| both[r][c] - with_first[r][c] - first_with[r][c] + first[r][c]))
    };
    let first = &group.members[0];
    let vectors = group.members.iter().enumerate().skip(1).map(|(at, station)| {
        let (delta, covariance) = (station.position - first.position, Covariance::from_matrix(between(at, at)));
        let mut vector = Vector::new(first.id.clone(), station.id.clone(), delta, covariance);
        (vector.frame, vector.epoch, vector.origin) = (station.frame.clone(), station.epoch, station.origin.clone());
        vector
    });
    Cluster::new(vectors.collect(), |i, j| between(i + 1, j + 1))
}
