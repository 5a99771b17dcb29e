//! Brings vectors and known stations to one frame and one epoch.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use undula_geodesy::Ecef;
use undula_geodesy::doubt::Flag;
use undula_geodesy::network::{Epoch, Frame, FrameLink, FramePath, KnownStation, Observations, Origin, Plate};

/// Plates move by less than a centimetre in this many years.
const SAME_EPOCH: f64 = 0.1;
/// Years in which ordinary vertical land motion, of 2 mm a year, adds up to a centimetre.
const SAME_HEIGHT: f64 = 5.0;

/// The frame and the epoch to work in.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Target {
    /// Unstated, it is the one that most known stations state, or else most approximate positions or vectors.
    pub frame: Option<Frame>,
    /// Unstated, it is the latest that a known station states.
    pub epoch: Option<Epoch>,
    /// Transformations that come before the built-in ones.
    pub links: Vec<FrameLink>,
    /// The plate that stations without a velocity move with.
    pub plate: Option<Plate>,
}

impl Target {
    /// The frame and the epoch that [`align`] would give the adjusted positions.
    pub fn resolve(&self, observations: &Observations) -> (Option<Frame>, Option<Epoch>) {
        let known = observations.known.items();
        let positions = if known.is_empty() { &observations.approximate } else { known };
        let frame = self.frame.clone().or_else(|| commonest(positions.iter().map(|station| &station.frame)));
        let latest = || positions.iter().filter_map(|station| station.epoch).max_by(|a, b| a.0.total_cmp(&b.0));
        (frame, self.epoch.or_else(latest))
    }
}

/// What [`align`] did.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// The frame of the adjusted positions, if it was given or the positions state it.
    pub frame: Option<Frame>,
    /// Their epoch, likewise.
    pub epoch: Option<Epoch>,
    /// The frame that observations were brought to.
    pub working_frame: Option<Frame>,
    /// The count of observations that came from each other frame.
    pub transformed: BTreeMap<Frame, usize>,
    /// Frames that were named loosely, each with the realisation that stood in for it.
    pub assumed: BTreeSet<(Frame, Frame)>,
    /// The count of observations that velocities carried to the epoch.
    pub propagated: usize,
    /// Known stations at another epoch, in a frame where they move, which have no velocity.
    pub stale: Vec<Arc<str>>,
    /// The count of vectors at another epoch that have a velocity at one end only, and were left as they are.
    pub half_known: usize,
}

/// Why observations cannot be brought together.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AlignError {
    /// No chain of transformations joins two frames.
    #[error(
        "{origin}: frame {from} cannot be related to the campaign's frame {to}\nhelp: give the 14 parameters, as in \
         --helmert \"{from} > {to}: +x=0.05 +drz=0.0008 +t_epoch=2010 +convention=position_vector\""
    )]
    Unrelated {
        /// The first observation in that frame.
        origin: Origin,
        /// Its frame.
        from: Frame,
        /// The campaign's.
        to: Frame,
    },
    /// A transformation changes with time, and no time is stated.
    #[error(
        "{origin}: going from {from} to {to} needs an epoch\nhelp: add an epoch column, or give the campaign's with --epoch"
    )]
    NoEpoch {
        /// The observation.
        origin: Origin,
        /// Its frame.
        from: Frame,
        /// The campaign's.
        to: Frame,
    },
}

fn commonest<'a>(frames: impl Iterator<Item = &'a Option<Frame>>) -> Option<Frame> {
    let mut counts = BTreeMap::new();
    frames.flatten().for_each(|frame| *counts.entry(frame).or_insert(0_usize) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(frame, _)| frame.clone())
}

/// Transforms each observation at its own epoch, and then moves it to the target's epoch where velocities allow.
///
/// Covariances stay as they are: between reference frames they turn by under a millionth.
///
/// # Errors
/// If two frames cannot be related, or only with an epoch that nothing states.
pub fn align(observations: &mut Observations, target: &Target) -> Result<Alignment, AlignError> {
    let (frame, epoch) = target.resolve(observations);
    let working_frame = (frame.clone())
        .or_else(|| commonest(observations.approximate.iter().map(|station| &station.frame)))
        .or_else(|| commonest(observations.vectors.items().iter().map(|vector| &vector.frame)));
    let done = Alignment { frame, epoch, working_frame, ..Alignment::default() };
    let mut aligner = Aligner { target, paths: BTreeMap::new(), done };

    let mut velocities = HashMap::new();
    for station in observations.approximate.iter_mut().filter(|station| station.velocity.is_some()) {
        aligner.station(station)?;
        velocities.extend(station.velocity.map(|velocity| (station.id.clone(), velocity)));
    }
    for station in observations.known.items_mut() {
        aligner.station(station)?;
        velocities.extend(station.velocity.map(|velocity| (station.id.clone(), velocity)));
    }
    for vector in observations.vectors.items_mut() {
        let ends = [&vector.from, &vector.to].map(|id| if velocities.is_empty() { None } else { velocities.get(id) });
        let moves = target.plate.is_some() || ends.iter().all(Option::is_some);
        let (path, at) = aligner.route(vector.frame.as_ref(), vector.observed_at(), moves, &vector.origin)?;
        if let Some(path) = path {
            vector.delta = path.vector(vector.delta, at.unwrap_or(ANY_EPOCH));
            vector.frame.clone_from(&aligner.done.working_frame);
        }
        let years = aligner.years_from(at);
        let velocity = match ends {
            _ if years == 0.0 => None,
            [Some(&from), Some(&to)] => Some(to - from),
            // The other end is taken to move as this one does, apart from the turning of the plate.
            _ => aligner.plate_motion(|path, plate| path.plate_turning(plate, vector.delta)),
        };
        match velocity {
            Some(velocity) => {
                (vector.delta, vector.epoch) = (vector.delta + velocity * years, epoch);
                aligner.done.propagated += 1;
            }
            None => {
                aligner.done.half_known += usize::from(years.abs() > SAME_EPOCH && ends.iter().any(Option::is_some))
            }
        }
    }
    Ok(aligner.done)
}

/// For transformations that do not change with time.
const ANY_EPOCH: Epoch = Epoch(2000.0);

struct Aligner<'a> {
    target: &'a Target,
    paths: BTreeMap<Frame, Option<Arc<FramePath>>>,
    done: Alignment,
}

impl Aligner<'_> {
    fn path_from(&mut self, from: &Frame) -> Option<Arc<FramePath>> {
        let to = self.done.working_frame.as_ref().unwrap_or(from);
        let find = || FramePath::find(from, to, &self.target.links).map(Arc::new);
        self.paths.entry(from.clone()).or_insert_with(find).clone()
    }

    /// The transformation that an observation needs, if any, and the epoch to apply it at.
    ///
    /// What stands still in a plate-fixed frame is transformed at the target's epoch, since it held then too.
    fn route(
        &mut self,
        frame: Option<&Frame>,
        epoch: Option<Epoch>,
        moves: bool,
        origin: &Origin,
    ) -> Result<(Option<Arc<FramePath>>, Option<Epoch>), AlignError> {
        let (Some(from), Some(to)) = (frame, self.done.working_frame.as_ref()) else { return Ok((None, epoch)) };
        if from == to {
            return Ok((None, epoch));
        }
        let (from, to) = (from.clone(), to.clone());
        let Some(path) = self.path_from(&from) else {
            return Err(AlignError::Unrelated { origin: origin.clone(), from, to });
        };
        let stands_still = !moves && !from.is_global() && to.is_global();
        let at = if stands_still { self.done.epoch.or(epoch) } else { epoch.or(self.done.epoch) };
        if at.is_none() && path.changes_with_time() {
            return Err(AlignError::NoEpoch { origin: origin.clone(), from, to });
        }
        self.done.assumed.extend(path.assumed().iter().cloned());
        *self.done.transformed.entry(from).or_default() += 1;
        Ok((Some(path), at))
    }

    fn years_from(&self, epoch: Option<Epoch>) -> f64 {
        epoch.zip(self.done.epoch).map_or(0.0, |(from, to)| to.0 - from.0)
    }

    /// A velocity in the working frame from the plate model, which is given in ITRF2020.
    fn plate_motion(&mut self, motion: impl Fn(&FramePath, Plate) -> Ecef) -> Option<Ecef> {
        let plate = self.target.plate?;
        Some(motion(&*self.path_from(&Frame::itrf2020())?, plate))
    }

    fn station(&mut self, station: &mut KnownStation) -> Result<(), AlignError> {
        let moves = station.velocity.is_some() || self.target.plate.is_some();
        let (path, at) = self.route(station.frame.as_ref(), station.epoch, moves, &station.origin)?;
        if let Some(path) = path {
            station.velocity = station.velocity.map(|velocity| path.velocity(station.position, velocity));
            station.position = path.position(station.position, at.unwrap_or(ANY_EPOCH));
            station.frame.clone_from(&self.done.working_frame);
        }
        let (years, position) = (self.years_from(at), station.position);
        let velocity = station
            .velocity
            .or_else(|| self.plate_motion(|path, plate| path.velocity(position, plate.velocity(position))));
        match velocity {
            Some(velocity) if years != 0.0 => {
                (station.position, station.epoch) = (position + velocity * years, self.done.epoch);
                self.done.propagated += 1;
            }
            None if years.abs() > SAME_EPOCH && self.done.working_frame.as_ref().is_none_or(Frame::is_global) => {
                self.done.stale.push(station.id.clone());
                station.flags |= Flag::StalePosition.when(years.abs() > SAME_HEIGHT);
            }
            _ => {}
        }
        Ok(())
    }
}
