//! Small networks to test with.

use std::collections::HashMap;

use undula_estimate::network::{Adjustment, Options, Station, adjust};
use undula_geodesy::network::{KnownStation, Observations, Vector};
use undula_geodesy::{Covariance, Ecef};
use undula_simulate::network::{Network, Plan, write_stations, write_vectors};
use undula_test_support::Scratch;

/// On the equator at Greenwich, where x is up, y is east and z is north.
pub(crate) const ORIGIN: Ecef = Ecef::new(6_378_137.0, 0.0, 0.0);

/// A vector with the same sigma on each axis.
pub(crate) fn vector(from: &str, to: &str, delta: [f64; 3], sigma: f64) -> Vector {
    Vector::new(from, to, delta.into(), Covariance([1.0, 0.0, 0.0, 1.0, 0.0, 1.0]) * (sigma * sigma))
}

/// These vectors, with station A fixed at [`ORIGIN`].
pub(crate) fn from_origin(vectors: Vec<Vector>) -> Observations {
    let mut observations = Observations::default();
    observations.vectors = vectors.into();
    observations.known.push(KnownStation::fixed("A", ORIGIN));
    observations
}

pub(crate) fn simulated(stations: usize, fixed: usize, seed: u64) -> Network {
    let mut plan = Plan::new(stations, seed);
    plan.fixed = fixed;
    plan.simulate()
}

pub(crate) fn observations(network: &Network) -> Observations {
    let mut observations = Observations::default();
    observations.vectors = network.vectors.clone().into();
    network.fixed.iter().for_each(|(id, position)| observations.known.push(KnownStation::fixed(id.clone(), *position)));
    observations
}

pub(crate) fn adjusted(observations: &Observations) -> Adjustment {
    adjust(observations, &Options::default()).unwrap()
}

pub(crate) fn station<'a>(adjustment: &'a Adjustment, id: &str) -> &'a Station {
    adjustment.stations.iter().find(|station| &*station.id == id).unwrap()
}

pub(crate) fn rejected(adjustment: &Adjustment) -> Vec<usize> {
    adjustment.vectors.iter().filter(|vector| vector.rejected).map(|vector| vector.vector).collect()
}

pub(crate) fn truth(network: &Network) -> HashMap<&str, Ecef> {
    network.truth.iter().map(|(id, position)| (&**id, *position)).collect()
}

/// A scratch folder with `vectors.csv` and `fixed.csv`.
pub(crate) fn saved(network: &Network) -> Scratch {
    let (mut vectors, mut fixed) = (Vec::new(), Vec::new());
    write_vectors(&mut vectors, &network.vectors).unwrap();
    write_stations(&mut fixed, &network.fixed).unwrap();
    let scratch = Scratch::new();
    scratch.write("vectors.csv", vectors).write("fixed.csv", fixed);
    scratch
}

pub(crate) const ADJUST: [&str; 6] = ["adjust", "vectors.csv", "--fixed", "fixed.csv", "--out", "out"];

/// A figure from the `network` section of the run in `out`.
pub(crate) fn figure(scratch: &Scratch, name: &str) -> f64 {
    scratch.json("out/run.json")["network"][name].as_f64().unwrap()
}

pub(crate) fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (Ecef::from(a) - Ecef::from(b)).norm()
}
