//! The area that the marks cover.

use serde::{Deserialize, Serialize};

use crate::chart::{Xy, distance_squared};

/// A point this near to the hull, in metres, is on it.
const TOLERANCE: f64 = 0.05;
/// Marks whose spread across their main axis is under this share of that along it lie nearly in a line.
const THIN: f64 = 0.05;

/// The marks' convex hull.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Hull {
    /// The southern chain of corners, west to east.
    lower: Vec<Xy>,
    /// The northern chain, west to east.
    upper: Vec<Xy>,
    /// Where the marks lie nearly in a line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    strip: Option<Strip>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Strip {
    centre: Xy,
    normal: Xy,
    half_width: f64,
}

impl Hull {
    /// Of at least one place, by Andrew's monotone chain.
    pub(crate) fn around(mut places: Vec<Xy>) -> Self {
        let strip = Strip::around(&places);
        // Most places lie inside the polygon of a sample's extremes in eight directions, and need no sorting.
        if places.len() > 1000 {
            let sample: Vec<Xy> = places.iter().copied().step_by(places.len() / 1000).collect();
            let reach =
                |[dx, dy]: Xy| sample.iter().max_by(|a, b| (a[0] * dx + a[1] * dy).total_cmp(&(b[0] * dx + b[1] * dy)));
            let compass =
                [[1., 0.], [1., 1.], [0., 1.], [-1., 1.], [-1., 0.], [-1., -1.], [0., -1.], [1., -1.], [1., 0.]];
            let mut corners: Vec<Xy> = compass.into_iter().filter_map(reach).copied().collect();
            corners.dedup();
            places.retain(|&xy| corners.len() < 4 || corners.windows(2).any(|edge| turn(edge[0], edge[1], xy) <= 0.0));
        }
        places.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let chain = |side: f64| {
            let mut chain: Vec<Xy> = Vec::new();
            for &xy in &places {
                while matches!(chain[..], [.., a, b] if side * turn(a, b, xy) <= 0.0) {
                    chain.pop();
                }
                chain.push(xy);
            }
            chain
        };
        Self { lower: chain(1.0), upper: chain(-1.0), strip }
    }

    pub(crate) fn corners(&self) -> impl Iterator<Item = Xy> {
        self.lower.iter().chain(self.upper.iter().rev()).copied()
    }

    pub(crate) fn contains(&self, xy: Xy) -> bool {
        let (Some(west), Some(east)) = (self.lower.first(), self.lower.last()) else { return false };
        let x = xy[0].max(west[0]).min(east[0]);
        let inside_of = |chain: &[Xy], side: f64| {
            // A chain's edge along a meridian is the last of the lower chain, or the first of the upper.
            let next = chain.partition_point(|corner| corner[0] < x || (side < 0.0 && corner[0] == x));
            let next = next.max(1).min(chain.len() - 1);
            let (a, b) = (chain[next.saturating_sub(1)], chain[next]);
            let within =
                if a[0] < b[0] { turn(a, b, [x, xy[1]]) } else { xy[1] - if side > 0.0 { a[1] } else { b[1] } };
            side * within >= 0.0 || distance_squared(nearest_on_edge(a, b, xy).1, xy) <= TOLERANCE * TOLERANCE
        };
        (x - xy[0]).abs() <= TOLERANCE && inside_of(&self.lower, 1.0) && inside_of(&self.upper, -1.0)
    }

    /// Whether the marks lie nearly in a line or at one place, so that they say little of some slope.
    pub(crate) fn is_thin(&self) -> bool {
        self.strip.is_some() || self.lower.first() == self.lower.last()
    }

    /// Whether the marks lie nearly in a line, and `xy` is well to its side.
    pub(crate) fn is_beside_the_line(&self, xy: Xy) -> bool {
        self.strip.is_some_and(|strip| strip.across(xy).abs() > 3.0 * strip.half_width + 1.0)
    }

    pub(crate) fn is_sound(&self) -> bool {
        [&self.lower, &self.upper].iter().all(|chain| !chain.is_empty() && chain.is_sorted_by_key(|corner| corner[0]))
    }
}

/// Whether the places lie on one line, to a centimetre and a thousandth of its length.
pub(crate) fn is_a_line(places: &[Xy]) -> bool {
    let reach = |strip: Strip| places.iter().map(|&xy| distance_squared(xy, strip.centre)).fold(0.0, f64::max).sqrt();
    Strip::around(places).is_some_and(|strip| strip.half_width < f64::min(0.01, 1e-3 * reach(strip)))
}

impl Strip {
    fn around(places: &[Xy]) -> Option<Self> {
        let sum = places.iter().fold([0.0; 2], |sum, xy| [sum[0] + xy[0], sum[1] + xy[1]]);
        let centre = sum.map(|sum| sum / places.len() as f64);
        let arms = places.iter().map(|xy| (xy[0] - centre[0], xy[1] - centre[1]));
        let (xx, xy, yy) = arms.fold((0.0, 0.0, 0.0), |(xx, xy, yy), (x, y)| (xx + x * x, xy + x * y, yy + y * y));
        let difference = (xx - yy).hypot(2.0 * xy);
        if xx + yy - difference >= THIN * THIN * (xx + yy + difference) {
            return None;
        }
        let (sin, cos) = (0.5 * (2.0 * xy).atan2(xx - yy)).sin_cos();
        let line = Self { centre, normal: [-sin, cos], half_width: 0.0 };
        Some(Self { half_width: places.iter().map(|&xy| line.across(xy).abs()).fold(0.0, f64::max), ..line })
    }

    fn across(&self, xy: Xy) -> f64 {
        (xy[0] - self.centre[0]) * self.normal[0] + (xy[1] - self.centre[1]) * self.normal[1]
    }
}

/// Twice the area of a triangle, positive if its corners run anticlockwise.
#[inline]
pub(crate) fn turn(a: Xy, b: Xy, c: Xy) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The place on the edge from `a` to `b` that is nearest to `xy`, after its share of the way along.
pub(crate) fn nearest_on_edge(a: Xy, b: Xy, xy: Xy) -> (f64, Xy) {
    let along = (xy[0] - a[0]) * (b[0] - a[0]) + (xy[1] - a[1]) * (b[1] - a[1]);
    let share = (along / distance_squared(a, b).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (share, [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])])
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_square_holds_its_edges_and_nothing_beyond() {
        let hull = Hull::around((0..2500).map(|i| [f64::from(i % 50), f64::from(i / 50)]).collect());
        for x in -2..52 {
            for y in -2..52 {
                assert_eq!(hull.contains([x, y].map(f64::from)), (0..50).contains(&x) && (0..50).contains(&y));
            }
        }
    }

    #[test]
    fn every_mark_and_every_point_between_two_is_inside() {
        let mut rng = StdRng::seed_from_u64(8);
        for count in [1, 2, 3, 10, 2000] {
            let places: Vec<Xy> = (0..count).map(|_| [(); 2].map(|()| rng.random_range(-1e4..1e4))).collect();
            let hull = Hull::around(places.clone());
            assert!(places.iter().all(|&xy| hull.contains(xy)));
            assert!(places.windows(2).all(|pair| hull.contains([0, 1].map(|i| 0.3 * pair[0][i] + 0.7 * pair[1][i]))));
            assert!(!hull.contains([places[0][0], 2e4]) && !hull.contains([places[0][0], -2e4]));
        }
    }
}
