//! Observations that are correlated with each other, as the lines of one session are.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The covariance between two 3-vectors on the ECEF axes, in square metres. Rows belong to the first.
pub type CrossCovariance = [[f64; 3]; 3];

/// Observations with covariances between them. Each member carries its own covariance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cluster<T> {
    members: Vec<T>,
    cross: Vec<CrossCovariance>,
}

impl<T> Cluster<T> {
    /// `between(i, j)` gives the covariance of member `i` with member `j`. It is asked for each `i < j`.
    pub fn new(members: Vec<T>, mut between: impl FnMut(usize, usize) -> CrossCovariance) -> Self {
        let cross = pairs(members.len()).map(|(i, j)| between(i, j)).collect();
        Self { members, cross }
    }

    /// The observations.
    pub fn members(&self) -> &[T] {
        &self.members
    }
}

/// The pairs `i < j`, in the order that their blocks are stored.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// A list of observations in which some runs are clusters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correlated<T> {
    items: Vec<T>,
    clusters: Vec<(Range<usize>, Vec<CrossCovariance>)>,
}

/// One observation alone, or one cluster: what is independent of all else in a [`Correlated`] list.
#[derive(Debug)]
pub struct Group<'a, T> {
    /// The index of its first member in the list.
    pub first: usize,
    /// The observations.
    pub members: &'a [T],
    cross: &'a [CrossCovariance],
}

impl<T> Group<'_, T> {
    /// The covariance of member `i` with another member `j`.
    ///
    /// # Panics
    /// If the two are the same, or either is no member.
    pub fn between(&self, i: usize, j: usize) -> CrossCovariance {
        assert_ne!(i, j, "a member carries its own covariance");
        let (low, high) = (i.min(j), i.max(j));
        let block = self.cross[high * (high - 1) / 2 + low];
        if i < j { block } else { std::array::from_fn(|row| block.map(|column| column[row])) }
    }
}

impl<T> Correlated<T> {
    /// Adds an independent observation.
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// Adds a cluster.
    pub fn push_cluster(&mut self, cluster: Cluster<T>) {
        let first = self.items.len();
        self.items.extend(cluster.members);
        if !cluster.cross.is_empty() {
            self.clusters.push((first..self.items.len(), cluster.cross));
        }
    }

    /// Adds another list after this one.
    pub fn append(&mut self, mut other: Self) {
        let shift = self.items.len();
        if shift == 0 {
            *self = other;
            return;
        }
        self.items.append(&mut other.items);
        self.clusters.extend(other.clusters.into_iter().map(|(at, cross)| (at.start + shift..at.end + shift, cross)));
    }

    /// All observations, in the order that they were added.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// All observations, to change in place.
    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// The independent groups, in order.
    pub fn groups(&self) -> impl Iterator<Item = Group<'_, T>> {
        let mut clusters = self.clusters.iter().peekable();
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = next;
            let (end, cross) = match clusters.next_if(|(at, _)| at.start == first) {
                Some((at, cross)) => (at.end, cross.as_slice()),
                None => (first + 1, [].as_slice()),
            };
            next = end;
            Some(Group { first, members: self.items.get(first..end)?, cross })
        })
    }
}

impl<T> Default for Correlated<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

/// Independent observations.
impl<T> From<Vec<T>> for Correlated<T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, clusters: Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clusters_keep_their_members_and_blocks_when_lists_are_joined() {
        let block = |i: usize, j: usize| [[0.0, (10 * i + j) as f64, 0.0], [0.0; 3], [0.0; 3]];
        let mut second = Correlated::from(vec!['b']);
        second.push_cluster(Cluster::new(vec!['c', 'd', 'e'], block));
        second.push('f');
        let mut list = Correlated::from(vec!['a']);
        list.append(second);
        let groups: Vec<_> = list.groups().collect();
        assert_eq!(groups.iter().map(|group| group.first).collect::<Vec<_>>(), [0, 1, 2, 5]);
        assert_eq!(groups[2].members, ['c', 'd', 'e']);
        assert_eq!(groups[2].between(1, 2)[0][1], 12.0);
        assert_eq!(groups[2].between(2, 0)[1][0], 2.0);
    }
}
