//! Sorts the input into what can be adjusted and what cannot.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use faer::Side;
use undula_geodesy::network::{Group, KnownStation, Observations, Vector};
use undula_geodesy::{Covariance, Ecef};

use super::block::{Block, SMALLEST_PIVOT};
use super::graph::{NONE, Parts};
use super::{Defect, NetworkError, Observation, Options, SetAside};

/// Two fixed positions of one id that are closer than this, in metres, are one position.
const SAME_POSITION: f64 = 1e-3;

/// The usable input, with its stations numbered.
pub(super) struct Screened {
    pub(super) ids: Vec<Arc<str>>,
    /// For each vector, its stations. None for one that takes no part.
    pub(super) ends: Vec<Option<[u32; 2]>>,
    /// For each known position, its station. None for one that takes no part.
    pub(super) known: Vec<Option<u32>>,
    pub(super) set_aside: Vec<SetAside>,
    pub(super) cut_off: Vec<Vec<Arc<str>>>,
}

pub(super) fn on_the_earth(position: Ecef) -> bool {
    (6.25e6..6.48e6).contains(&position.norm())
}

fn indefinite(covariance: Covariance) -> Option<Defect> {
    Block::from(covariance).inverse().is_none().then_some(Defect::NotPositiveDefinite)
}

fn vector_defect(vector: &Vector) -> Option<Defect> {
    if vector.from == vector.to {
        Some(Defect::ToItself)
    } else if !(0.0..1.3e7).contains(&vector.delta.norm()) {
        Some(Defect::ImpossibleLength)
    } else {
        indefinite(vector.covariance)
    }
}

fn known_defect(known: &KnownStation) -> Option<Defect> {
    if on_the_earth(known.position) { known.covariance.and_then(indefinite) } else { Some(Defect::OffTheEarth) }
}

/// Marks the sound members of a cluster whose joint covariance is not positive definite.
fn check_cluster<T>(group: &Group<'_, T>, own: impl Fn(&T) -> Option<Covariance>, defects: &mut [Option<Defect>]) {
    if group.members.len() < 2 {
        return;
    }
    let sound = group.members.iter().enumerate().filter(|&(at, _)| defects[group.first + at].is_none());
    let sound: Vec<_> = sound.filter_map(|(at, member)| Some((at, own(member)?))).collect();
    let joint =
        Block::tile(
            sound.len(),
            |i, j| {
                if i == j { sound[i].1.into() } else { Block(group.between(sound[i].0, sound[j].0)) }
            },
        );
    let definite = joint
        .llt(Side::Lower)
        .is_ok_and(|llt| (0..joint.nrows()).all(|k| llt.L()[(k, k)].powi(2) > SMALLEST_PIVOT * joint[(k, k)]));
    if !definite {
        sound.iter().for_each(|&(at, _)| defects[group.first + at] = Some(Defect::ClusterNotPositiveDefinite));
    }
}

/// Numbers ids in order of their first mention.
#[derive(Default)]
struct Numbering<'a> {
    ids: Vec<&'a Arc<str>>,
    numbers: HashMap<&'a str, u32>,
}

impl<'a> Numbering<'a> {
    fn number(&mut self, id: &'a Arc<str>) -> u32 {
        *self.numbers.entry(id).or_insert_with(|| {
            self.ids.push(id);
            self.ids.len() as u32 - 1
        })
    }
}

fn some_of<'a>(ids: impl Iterator<Item = &'a Arc<str>>) -> String {
    let ids: Vec<_> =
        ids.take(4).enumerate().map(|(at, id)| if at < 3 { format!("\"{id}\"") } else { "...".into() }).collect();
    ids.join(", ")
}

pub(super) fn screen(observations: &Observations, options: &Options) -> Result<Screened, NetworkError> {
    let (vectors, stations) = (observations.vectors.items(), observations.known.items());
    let mut vector_defects: Vec<_> = vectors.iter().map(vector_defect).collect();
    let mut known_defects: Vec<_> = stations.iter().map(known_defect).collect();
    observations.vectors.groups().for_each(|group| check_cluster(&group, |v| Some(v.covariance), &mut vector_defects));
    observations.known.groups().for_each(|group| check_cluster(&group, |k| k.covariance, &mut known_defects));

    let mut numbering = Numbering::default();
    let ends = vectors.iter().zip(&vector_defects).map(|(vector, defect)| {
        defect.is_none().then(|| [numbering.number(&vector.from), numbering.number(&vector.to)])
    });
    let mut ends: Vec<_> = ends.collect();
    let known = stations.iter().zip(&known_defects).map(|(station, defect)| match defect {
        Some(_) => None,
        None if options.keep_unobserved && station.covariance.is_some() => Some(numbering.number(&station.id)),
        None => numbering.numbers.get(&*station.id).copied(),
    });
    let mut known: Vec<_> = known.collect();
    drop_repeats(stations, &mut known)?;
    let ids = numbering.ids;
    if ids.is_empty() {
        let first = vectors.iter().zip(&vector_defects).find_map(|(v, defect)| Some((&v.origin, (*defect)?)));
        return Err(NetworkError::NoVectors { first: first.map(|(origin, defect)| format!("{origin}: {defect}")) });
    }
    if !stations.is_empty() && known.iter().all(Option::is_none) {
        let mut touched =
            stations.iter().zip(&known_defects).filter(|(known, _)| numbering.numbers.contains_key(&*known.id));
        if let Some((station, &Some(defect))) = touched.next() {
            return Err(NetworkError::UnusableKnownStations { origin: station.origin.clone(), defect });
        }
        let known = some_of(stations.iter().map(|station| &station.id));
        return Err(NetworkError::NoKnownStation { observed: some_of(ids.into_iter()), known });
    }

    let ground = ids.len() as u32;
    let edges = ends.iter().flatten().map(|&[a, b]| (a, b)).chain(known.iter().flatten().map(|&at| (at, ground)));
    let mut parts = Parts::new(ids.len() + 1, edges);
    let (main, defect) =
        if stations.is_empty() { (parts.largest().0, Defect::Apart) } else { (parts.find(ground), Defect::CutOff) };
    let (mut kept, mut renumbered, mut cut_off) = (Vec::new(), vec![NONE; ids.len()], BTreeMap::<_, Vec<_>>::new());
    for (at, id) in ids.into_iter().enumerate() {
        match parts.find(at as u32) {
            part if part == main => {
                renumbered[at] = kept.len() as u32;
                kept.push(id.clone());
            }
            part => cut_off.entry(part).or_default().push(id.clone()),
        }
    }
    known.iter_mut().flatten().for_each(|at| *at = renumbered[*at as usize]);
    for (ends, found) in ends.iter_mut().zip(&mut vector_defects).filter(|(ends, _)| ends.is_some()) {
        *ends = ends.map(|ends| ends.map(|at| renumbered[at as usize])).filter(|ends| ends[0] != NONE);
        *found = ends.is_none().then_some(defect);
    }
    let defects =
        (0..).map(Observation::Vector).zip(vector_defects).chain((0..).map(Observation::Known).zip(known_defects));
    let set_aside =
        defects.filter_map(|(observation, defect)| Some(SetAside { observation, defect: defect? })).collect();
    Ok(Screened { ids: kept, ends, known, set_aside, cut_off: cut_off.into_values().collect() })
}

/// Keeps one fixed position for each station.
fn drop_repeats(stations: &[KnownStation], known: &mut [Option<u32>]) -> Result<(), NetworkError> {
    let mut fixed = HashMap::new();
    for (station, slot) in stations.iter().zip(known).filter(|(station, _)| station.covariance.is_none()) {
        let Some(first) = slot.and_then(|at| fixed.insert(at, station)) else { continue };
        let distance = (first.position - station.position).norm();
        if distance > SAME_POSITION {
            let origins = format!("{} and {}", first.origin, station.origin);
            return Err(NetworkError::FixedTwice { id: station.id.to_string(), distance, origins });
        }
        *slot = None;
    }
    Ok(())
}
