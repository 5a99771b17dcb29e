//! Carries good positions outward through the solved lines, and refers each vector to them.

use std::collections::{BTreeMap, VecDeque};

use undula_geodesy::{Covariance, Ecef};

use crate::Baseline;

/// How well a known position is taken to agree with the frame of the orbits, in metres.
const KNOWN_SIGMA: f64 = 0.05;

/// A known position further than this from the receivers' own, in metres, and than four sigmas, is not believed.
/// Plate-fixed frames are up to 3 m from the orbits'.
const MISPLACED: f64 = 10.0;

/// A solved line between two stations.
#[derive(Clone, Copy, Debug)]
pub struct Link<'a> {
    /// The id of its start.
    pub from: &'a str,
    /// The id of its end.
    pub to: &'a str,
    /// Its solution.
    pub baseline: &'a Baseline,
}

/// A known station that is not where its receiver says.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misplaced {
    /// Its id.
    pub station: String,
    /// How far off it is.
    pub metres: f64,
}

/// A link's vector, pointing outward from where the positions came.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Referred {
    /// Whether it runs from the link's `to` to its `from`.
    pub reversed: bool,
    /// From marker to marker.
    pub delta: Ecef,
    /// Of `delta`.
    pub covariance: Covariance,
}

/// The lines, referred to the best positions there are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Carried {
    /// One for each link, in order.
    pub vectors: Vec<Referred>,
    /// Each station, through one chain of lines. They are good enough to start from, and are no result.
    pub positions: BTreeMap<String, Ecef>,
    /// The known stations that were not used.
    pub misplaced: Vec<Misplaced>,
}

/// A position and its sigma.
type Placed = (Ecef, f64);

fn trace(covariance: Covariance) -> f64 {
    covariance.0[0] + covariance.0[3] + covariance.0[5]
}

/// Starts from the `known` stations. A part of the network that has none starts from its receivers' own positions.
pub fn carry(links: &[Link], known: &BTreeMap<&str, Ecef>) -> Carried {
    let mut touching: BTreeMap<&str, Vec<&Link>> = BTreeMap::new();
    for link in links {
        [link.from, link.to].into_iter().for_each(|station| touching.entry(station).or_default().push(link));
    }
    // Fixed and precise lines carry first.
    touching
        .values_mut()
        .for_each(|list| list.sort_by(|a, b| trace(a.baseline.covariance).total_cmp(&trace(b.baseline.covariance))));
    let own = |station: &str| {
        let baseline = touching[station][0].baseline;
        let position =
            if touching[station][0].from == station { baseline.start } else { baseline.start + baseline.delta };
        (position, (trace(baseline.start_covariance) / 3.0).sqrt())
    };

    let (mut seeds, mut misplaced) = (Vec::new(), Vec::new());
    for (&station, &position) in known.iter().filter(|(station, _)| touching.contains_key(*station)) {
        let (found, sigma) = own(station);
        let metres = (found - position).norm();
        if metres > MISPLACED.max(4.0 * sigma * 3f64.sqrt()) {
            misplaced.push(Misplaced { station: station.to_owned(), metres });
        } else {
            seeds.push((station, (position, KNOWN_SIGMA)));
        }
    }
    let mut placed = spread(&touching, seeds);
    for &root in touching.keys() {
        if placed.contains_key(root) {
            continue;
        }
        // Move the whole part to the weighted mean of what its stations say. Their errors are much alike, so the
        // mean is no surer than the best of them.
        let trial = spread(&touching, vec![(root, own(root))]);
        let (mut shift, mut weights, mut best) = (Ecef::default(), 0.0, f64::INFINITY);
        for (&station, &(position, _)) in &trial {
            let (found, sigma) = own(station);
            (shift, weights, best) =
                (shift + (found - position) * sigma.powi(-2), weights + sigma.powi(-2), best.min(sigma));
        }
        placed.extend(spread(&touching, vec![(root, (own(root).0 + shift * (1.0 / weights), best))]));
    }
    let refer = |link: &Link| {
        let ((position, sigma), (_, other_sigma)) = (placed[link.from], placed[link.to]);
        let (delta, covariance) = link.baseline.given_start(position, sigma);
        let reversed = (!known.contains_key(link.to), other_sigma) < (!known.contains_key(link.from), sigma);
        Referred { reversed, delta: if reversed { -delta } else { delta }, covariance }
    };
    Carried {
        vectors: links.iter().map(refer).collect(),
        positions: placed.into_iter().map(|(station, (position, _))| (station.to_owned(), position)).collect(),
        misplaced,
    }
}

/// Breadth first from the seeds.
fn spread<'a>(
    touching: &BTreeMap<&'a str, Vec<&Link<'a>>>,
    seeds: Vec<(&'a str, Placed)>,
) -> BTreeMap<&'a str, Placed> {
    let mut queue: VecDeque<&str> = seeds.iter().map(|seed| seed.0).collect();
    let mut placed: BTreeMap<&str, Placed> = seeds.into_iter().collect();
    while let Some(station) = queue.pop_front() {
        let (position, sigma) = placed[station];
        for &Link { from, to, baseline } in touching[station].iter().copied() {
            let (other, sign, start) =
                if from == station { (to, 1.0, position) } else { (from, -1.0, position - baseline.delta) };
            placed.entry(other).or_insert_with(|| {
                let (delta, covariance) = baseline.given_start(start, sigma);
                queue.push_back(other);
                (position + delta * sign, (sigma * sigma + trace(covariance) / 3.0).sqrt())
            });
        }
    }
    placed
}
