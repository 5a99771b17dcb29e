//! Which lines to solve.

use std::collections::BTreeSet;

use undula_geodesy::Ecef;
use undula_geodesy::gnss::Span;

/// The least overlap that makes a line, in seconds. Daily files that share their midnight epoch make none.
const LEAST_OVERLAP: f64 = 10.0;

/// A line longer in time than this is cut into days, unless it is cut shorter anyway.
const LONGEST_UNCUT: f64 = 36.0 * 3600.0;

/// A receiver's stay on a station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Visit<'a> {
    /// The station's id.
    pub station: &'a str,
    /// When.
    pub span: Span,
    /// For how many seconds of that it has observations.
    pub observed: f64,
    /// Where, roughly.
    pub position: Ecef,
}

/// Groups spans into sessions: the sets that are joined by overlaps. Sessions and their members are in order of time.
pub fn sessions(spans: &[Span]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..spans.len()).collect();
    order.sort_by_key(|&index| spans[index]);
    let (mut sessions, mut end) = (Vec::<Vec<usize>>::new(), None);
    for index in order {
        match sessions.last_mut().filter(|_| end.is_some_and(|end| end - spans[index].start >= LEAST_OVERLAP)) {
            Some(session) => session.push(index),
            None => sessions.push(vec![index]),
        }
        end = end.max(Some(spans[index].end));
    }
    sessions
}

/// An independent set of lines, as pairs of indices with the lower first: the cheapest forest over the visits.
///
/// No line is the sum of others, so no measurement counts twice. A line costs more the longer it is and the
/// shorter the time that its ends share. The `barred` pairs are not used.
pub fn plan(visits: &[Visit], barred: &BTreeSet<(usize, usize)>) -> Vec<(usize, usize)> {
    plan_with(visits, |a, b| (!barred.contains(&(a, b))).then_some(1.0))
}

/// As [`plan`], with each pair's cost times its `factor`. A pair with none is not used.
pub(crate) fn plan_with(visits: &[Visit], factor: impl Fn(usize, usize) -> Option<f64>) -> Vec<(usize, usize)> {
    let cost = |first: usize, second: usize| {
        let (a, b) = (&visits[first], &visits[second]);
        let shared = a.span.overlap(b.span).map(Span::seconds).filter(|&seconds| seconds >= LEAST_OVERLAP)?;
        let factor = factor(first, second).filter(|_| a.station != b.station)?;
        Some(factor * ((a.position - b.position).norm() + 5000.0) / shared.min(a.observed).min(b.observed))
    };
    // Prim's method. Each visit outside the forest holds its cheapest line into it.
    let mut outside: Vec<(usize, Option<(f64, usize)>)> = (0..visits.len()).map(|index| (index, None)).collect();
    let price = |line: Option<(f64, usize)>| line.map_or(f64::INFINITY, |line| line.0);
    let mut lines = Vec::new();
    while let Some(place) = (0..outside.len()).min_by(|&a, &b| price(outside[a].1).total_cmp(&price(outside[b].1))) {
        let (joined, line) = outside.remove(place);
        lines.extend(line.map(|(_, other)| (joined.min(other), joined.max(other))));
        for (index, best) in &mut outside {
            let cheaper = cost(joined.min(*index), joined.max(*index)).filter(|&cost| cost < price(*best));
            *best = cheaper.map(|cost| (cost, joined)).or(*best);
        }
    }
    lines.sort_unstable();
    lines
}

/// Cuts a span at each multiple of `seconds` in GPS time. An end shorter than half of that joins its neighbour.
///
/// With no length given, only a span of more than a day and a half is cut, into days.
pub fn cut(span: Span, seconds: Option<u32>) -> Vec<Span> {
    // A drifting clock may tag an epoch a little before the round time that it belongs to.
    const EARLY: f64 = 0.2;
    let Some(seconds) = seconds.or((span.seconds() > LONGEST_UNCUT).then_some(86_400)) else { return vec![span] };
    let length = f64::from(seconds.max(1));
    let (mut pieces, mut start) = (Vec::new(), span.start);
    let mut joint = (span.start + (1.5 * length - 2.0 * EARLY)).floor(seconds);
    while span.end - joint >= 0.45 * length {
        pieces.push(Span { start, end: joint + -EARLY });
        (start, joint) = (joint + (1e-9 - EARLY), joint + length);
    }
    pieces.push(Span { start, end: span.end });
    pieces
}

#[cfg(test)]
mod tests {
    use undula_geodesy::gnss::GpsTime;
    use undula_geodesy::network::Timestamp;

    use super::*;

    fn minutes(start: f64, end: f64) -> Span {
        let midnight = GpsTime::from_utc(Timestamp(1_700_000_000)).floor(86_400);
        Span { start: midnight + 60.0 * start, end: midnight + 60.0 * end }
    }

    fn visit(station: &str, span: Span, kilometres: f64) -> Visit<'_> {
        Visit { station, span, observed: span.seconds(), position: Ecef::new(6.4e6, 1000.0 * kilometres, 0.0) }
    }

    #[test]
    fn days_that_share_only_midnight_are_two_sessions() {
        let (first, second) = (minutes(0.0, 1440.0), minutes(1440.0, 2880.0));
        assert_eq!(sessions(&[second, first, minutes(60.0, 90.0), second]), [vec![1, 2], vec![0, 3]]);
    }

    #[test]
    fn each_rover_goes_to_its_nearest_base_and_a_stray_to_none() {
        let day = minutes(0.0, 600.0);
        let visits = [
            visit("A", day, 0.0),
            visit("B", day, 30.0),
            visit("P", minutes(10.0, 40.0), 4.0),
            visit("Q", minutes(60.0, 90.0), 25.0),
            visit("R", minutes(700.0, 730.0), 5.0),
        ];
        assert_eq!(plan(&visits, &BTreeSet::new()), [(0, 1), (0, 2), (1, 3)]);
        assert_eq!(plan(&visits, &BTreeSet::from([(0, 2)])), [(0, 1), (1, 2), (1, 3)]);
    }

    #[test]
    fn a_near_neighbour_that_barely_overlaps_is_passed_over() {
        let visits = [
            visit("A", minutes(0.0, 600.0), 0.0),
            visit("P", minutes(0.0, 60.0), 20.0),
            visit("Q", minutes(55.0, 120.0), 21.0),
        ];
        assert_eq!(plan(&visits, &BTreeSet::new()), [(0, 1), (0, 2)]);
    }

    #[test]
    fn a_receiver_that_was_mostly_off_is_never_a_hub() {
        let hour = minutes(0.0, 60.0);
        let visits = [visit("A", hour, 0.0), Visit { observed: 90.0, ..visit("B", hour, 9.0) }, visit("C", hour, 20.0)];
        assert_eq!(plan(&visits, &BTreeSet::new()), [(0, 1), (0, 2)]);
    }

    #[test]
    fn a_day_has_48_half_hours_and_slivers_join_their_neighbours() {
        assert_eq!(cut(minutes(0.0, 1439.5), Some(1800)).len(), 48);
        assert_eq!(cut(minutes(0.0, 1440.0), Some(1800)).len(), 48);
        let lengths: Vec<f64> =
            cut(minutes(25.0, 95.0), Some(1800)).iter().map(|piece| (piece.seconds() / 60.0).round()).collect();
        assert_eq!(lengths, [35.0, 35.0]);
        assert_eq!((cut(minutes(0.0, 1500.0), None).len(), cut(minutes(0.0, 4320.0), None).len()), (1, 3));
    }
}
