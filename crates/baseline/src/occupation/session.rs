//! Sessions: the occupations that overlap, and the lines that have been tried between them.

use std::collections::{BTreeMap, BTreeSet};

use undula_geodesy::gnss::GpsTime;

use super::Occupation;
use crate::{plan, sessions};

/// The occupations of sessions that a file still to come may join.
#[derive(Debug)]
pub struct Timeline<F> {
    open: Vec<Occupation<F>>,
}

impl<F> Default for Timeline<F> {
    fn default() -> Self {
        Self { open: Vec::new() }
    }
}

impl<F: Clone + Ord> Timeline<F> {
    /// Splices an occupation to the one that it continues, or else opens it.
    pub fn enter(&mut self, mut occupation: Occupation<F>) {
        let continued =
            self.open.iter_mut().filter(|one| one.is_followed_by(&occupation, one.reach() - one.span().end));
        match continued.min_by(|a, b| order(a).cmp(&order(b))) {
            Some(earlier) => earlier.parts.append(&mut occupation.parts),
            None => self.open.push(occupation),
        }
    }

    /// The occupations that still wait.
    pub fn open(&self) -> &[Occupation<F>] {
        &self.open
    }

    /// Gives out the sessions that no occupation from `next` on could join. With no `next`, all are whole.
    pub fn close(&mut self, next: Option<GpsTime>) -> Vec<Session<F>> {
        let groups = sessions(&self.open.iter().map(Occupation::span).collect::<Vec<_>>());
        let mut waiting: Vec<Option<Occupation<F>>> = self.open.drain(..).map(Some).collect();
        let mut whole = Vec::new();
        for group in groups {
            let mut members: Vec<_> = group.into_iter().filter_map(|index| waiting[index].take()).collect();
            if members.iter().all(|one| next.is_none_or(|next| next > one.reach())) {
                whole.push(Session::new(members));
            } else {
                self.open.append(&mut members);
            }
        }
        whole
    }
}

fn order<F>(occupation: &Occupation<F>) -> (GpsTime, &F) {
    (occupation.span().start, occupation.file())
}

/// An occupation that is not used, because a longer one has its station at the same time.
#[derive(Clone, Debug)]
pub struct Repeat<F> {
    /// The one that is not used.
    pub occupation: Occupation<F>,
    /// The longer one's file.
    pub kept: F,
}

/// Occupations that are joined by overlaps.
#[derive(Debug)]
pub struct Session<F> {
    /// In order of time.
    occupations: Vec<Occupation<F>>,
    repeats: Vec<Repeat<F>>,
    /// Pairs of occupations, and whether each gave a vector.
    tried: BTreeMap<(usize, usize), bool>,
}

impl<F: Clone + Ord> Session<F> {
    /// Drops each occupation that mostly repeats a longer one of its station, so that no measurement counts twice.
    fn new(mut all: Vec<Occupation<F>>) -> Self {
        all.sort_by(|a, b| b.span().seconds().total_cmp(&a.span().seconds()).then_with(|| order(a).cmp(&order(b))));
        let (mut kept, mut repeats) = (BTreeMap::<String, Vec<Occupation<F>>>::new(), Vec::new());
        for occupation in all {
            let (span, same) = (occupation.span(), kept.entry(occupation.station.clone()).or_default());
            let is_repeated = |other: &&Occupation<F>| {
                other.span().overlap(span).is_some_and(|both| both.seconds() > span.seconds() / 2.0)
            };
            match same.iter().find(is_repeated) {
                Some(other) => repeats.push(Repeat { occupation, kept: other.file().clone() }),
                None => same.push(occupation),
            }
        }
        let mut occupations: Vec<_> = kept.into_values().flatten().collect();
        occupations.sort_by(|a, b| order(a).cmp(&order(b)));
        Self { occupations, repeats, tried: BTreeMap::new() }
    }

    /// Its first epoch.
    pub fn start(&self) -> GpsTime {
        self.occupations[0].span().start
    }

    /// The occupations that were dropped.
    pub fn repeats(&self) -> &[Repeat<F>] {
        &self.repeats
    }

    /// The two occupations of a line.
    pub fn ends(&self, (from, to): (usize, usize)) -> [&Occupation<F>; 2] {
        [&self.occupations[from], &self.occupations[to]]
    }

    /// The lines of the best plan without those that failed, less those already tried.
    pub fn untried(&self) -> Vec<(usize, usize)> {
        let failed: BTreeSet<_> =
            self.tried.iter().filter(|(_, gave_vector)| !**gave_vector).map(|(&pair, _)| pair).collect();
        if !self.tried.is_empty() && failed.is_empty() {
            return Vec::new();
        }
        let mut lines = plan(&self.occupations.iter().map(Occupation::visit).collect::<Vec<_>>(), &failed);
        lines.retain(|pair| !self.tried.contains_key(pair));
        lines
    }

    /// Notes what came of a line.
    pub fn record(&mut self, pair: (usize, usize), gave_vector: bool) {
        self.tried.insert(pair, gave_vector);
    }

    /// The occupations that are an end of no line that was tried.
    pub fn alone(&self) -> impl Iterator<Item = &Occupation<F>> {
        let joined: BTreeSet<usize> = self.tried.keys().flat_map(|&(a, b)| [a, b]).collect();
        self.occupations.iter().enumerate().filter(move |(index, _)| !joined.contains(index)).map(|(_, one)| one)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{minute, occupation};
    use super::*;

    fn timeline<const N: usize>(occupations: [Occupation<&'static str>; N]) -> Timeline<&'static str> {
        let mut timeline = Timeline::default();
        occupations.into_iter().for_each(|one| timeline.enter(one));
        timeline
    }

    #[test]
    fn hourly_files_are_spliced_up_to_midnight() {
        let hours = [1320.0, 1380.0, 1440.0].map(|start| occupation("a", "A", [start, start + 60.0], 0.0));
        let observed: Vec<f64> = timeline(hours).open().iter().map(Occupation::observed).collect();
        assert_eq!(observed, [7200.0, 3600.0]);
    }

    #[test]
    fn a_session_stays_open_while_the_next_file_could_continue_it() {
        let mut timeline = timeline([occupation("a", "A", [0.0, 60.0], 0.0), occupation("b", "B", [0.0, 30.0], 1.0)]);
        assert!(timeline.close(Some(minute(60.0))).is_empty());
        assert_eq!(timeline.close(Some(minute(61.0))).len(), 1);
        assert!(timeline.open().is_empty());
    }

    #[test]
    fn of_two_files_of_one_station_at_one_time_the_longer_is_kept() {
        let both = [occupation("short", "A", [0.0, 40.0], 0.0), occupation("long", "A", [0.0, 60.0], 0.0)];
        let session = timeline(both).close(None).remove(0);
        let [repeat] = session.repeats() else { panic!("one repeats the other") };
        assert_eq!((*repeat.occupation.file(), repeat.kept), ("short", "long"));
    }

    #[test]
    fn a_failed_line_is_replaced_and_a_sound_plan_is_not_repeated() {
        let three = [("A", 0.0), ("B", 4.0), ("C", 9.0)].map(|(id, place)| occupation(id, id, [0.0, 60.0], place));
        let mut session = timeline(three).close(None).remove(0);
        assert_eq!(session.untried(), [(0, 1), (1, 2)]);
        session.record((0, 1), true);
        assert_eq!(session.alone().map(|one| &one.station).collect::<Vec<_>>(), ["C"]);
        session.record((1, 2), false);
        assert_eq!(session.untried(), [(0, 2)]);
        session.record((0, 2), true);
        assert_eq!(session.untried(), []);
    }
}
