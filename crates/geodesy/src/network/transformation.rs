//! Time-dependent Helmert transformations between reference frames.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Epoch, Frame, Plate};
use crate::{Convention, Ecef, Helmert, RotationForm};

/// Source, target, the seven parameters, their yearly rates, and the reference epoch.
type Published = (&'static str, &'static str, [f64; 7], [f64; 7], f64);

/// From the EPSG Dataset, version 11.022, whose operation code ends each line. Shifts are in millimetres,
/// rotations in milli-arc-seconds in the position-vector convention, and the scale in parts per billion.
#[rustfmt::skip]
const PUBLISHED: [Published; 12] = [
    // Of two paths of one length, that through the earlier link is taken. So GDA94 is reached as in EPSG:9682.
    ("ITRF2014", "GDA2020", [0.0; 7], [0.0, 0.0, 0.0, -1.50379, -1.18346, -1.20716, 0.0], 2020.0), // 8049
    ("ITRF2014", "ITRF2020", [1.4, 0.9, -1.4, 0.0, 0.0, 0.0, 0.42], [0.0, 0.1, -0.2, 0.0, 0.0, 0.0, 0.0], 2015.0), // 9991
    ("ITRF2008", "ITRF2014", [-1.6, -1.9, -2.4, 0.0, 0.0, 0.0, 0.02], [0.0, 0.0, 0.1, 0.0, 0.0, 0.0, -0.03], 2010.0), // 7790
    ("ITRF2005", "ITRF2014", [-2.6, -1.0, 2.3, 0.0, 0.0, 0.0, -0.92], [-0.3, 0.0, 0.1, 0.0, 0.0, 0.0, -0.03], 2010.0), // 8079
    ("ITRF2000", "ITRF2014", [-0.7, -1.2, 26.1, 0.0, 0.0, 0.0, -2.12], [-0.1, -0.1, 1.9, 0.0, 0.0, 0.0, -0.11], 2010.0), // 8078
    ("ITRF97", "ITRF2014", [-7.4, 0.5, 62.8, 0.0, 0.0, -0.26, -3.8], [-0.1, 0.5, 3.3, 0.0, 0.0, -0.02, -0.12], 2010.0), // 8077
    ("ITRF2014", "ETRF2000", [54.7, 52.2, -74.1, 1.701, 10.29, -16.632, 2.12], [0.1, 0.1, -1.9, 0.081, 0.49, -0.792, 0.11], 2010.0), // 8405
    ("ITRF2014", "ETRF2014", [0.0; 7], [0.0, 0.0, 0.0, 0.085, 0.531, -0.77, 0.0], 1989.0), // 8366
    ("ITRF2020", "ETRF2020", [0.0; 7], [0.0, 0.0, 0.0, 0.086, 0.519, -0.753, 0.0], 1989.0), // 10572
    ("ITRF2014", "NAD83(2011)", [1005.3, -1909.21, -541.57, -26.78138, 0.42027, -10.93206, 0.36891], [0.79, -0.6, -1.44, -0.06667, 0.75744, 0.05133, -0.07201], 2010.0), // 8970
    ("GDA94", "GDA2020", [61.55, -10.87, -40.19, 39.4924, 32.7221, 32.8979, -9.994], [0.0; 7], 2020.0), // 8048
    ("ITRF2008", "GDA94", [-84.68, -19.42, 32.01, 0.4254, -2.2578, -2.4015, 9.71], [1.42, 1.34, 0.9, -1.5461, -1.182, -1.1551, 0.109], 1994.0), // 6276
];

/// Names that cover several realisations, and the one that stands in for each.
const STAND_INS: [(&str, &str); 2] = [("ETRS89", "ETRF2000"), ("WGS 84", "ITRF2020")];

/// PROJ's names of the seven parameters. Their rates have a `d` in front.
const KEYS: [&str; 7] = ["x", "y", "z", "rx", "ry", "rz", "s"];

/// A 14-parameter transformation from one frame to another.
///
/// It is written as the two frames and the terms of PROJ's `helmert`: metres, arc-seconds and ppm, and those per year.
///
/// ```
/// use undula_geodesy::network::FrameLink;
///
/// let link: FrameLink = "ITRF2014 > MINE: +x=0.05 +drz=-0.0008 +t_epoch=2010 +convention=position_vector".parse()?;
/// # Ok::<(), undula_geodesy::network::FrameLinkError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct FrameLink {
    from: Frame,
    to: Frame,
    values: [f64; 7],
    rates: [f64; 7],
    epoch: f64,
    convention: Convention,
    form: RotationForm,
}

/// Text that describes no transformation.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot read the transformation: {0}\nhelp: write \"FROM > TO: +x=0.05 +drz=0.0008 +t_epoch=2010 \
     +convention=position_vector\", with any of x, y, z, rx, ry, rz, s and their rates dx to ds"
)]
pub struct FrameLinkError(String);

impl FrameLink {
    fn identity(from: Frame, to: Frame) -> Self {
        let (convention, form) = (Convention::PositionVector, RotationForm::SmallAngle);
        Self { from, to, values: [0.0; 7], rates: [0.0; 7], epoch: 0.0, convention, form }
    }

    fn published((from, to, values, rates, epoch): Published) -> Self {
        let [values, rates] = [values, rates].map(|terms| terms.map(|term| term / 1000.0));
        Self { values, rates, epoch, ..Self::identity(Frame::new(from), Frame::new(to)) }
    }

    pub(crate) fn joins(&self, frame: &Frame) -> bool {
        self.from == *frame || self.to == *frame
    }

    fn at(&self, epoch: Epoch) -> Helmert {
        let [x, y, z, rx, ry, rz, s] = std::array::from_fn(|k| self.values[k] + self.rates[k] * (epoch.0 - self.epoch));
        let (convention, form) = (self.convention, self.form);
        Helmert { translation: Ecef::new(x, y, z), rotation_arcsec: [rx, ry, rz], scale_ppm: s, convention, form }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let (frames, terms) = text.rsplit_once(':').ok_or("no colon follows the frames")?;
        let (from, to) = frames.split_once('>').ok_or("no > stands between the frames")?;
        let mut link = Self::identity(Frame::new(from.trim_end_matches('-')), Frame::new(to));
        let (mut has_convention, mut has_epoch) = (false, false);
        for term in terms.split_whitespace().map(|term| term.trim_start_matches('+')) {
            let (key, value) = term.split_once('=').unwrap_or((term, ""));
            let number = value.parse().ok().filter(|number: &f64| number.is_finite());
            let number = number.ok_or_else(|| format!("{key} is not given a number"));
            let index = |key| KEYS.iter().position(|&known| Some(known) == key);
            match (key, value, index(Some(key)), index(key.strip_prefix('d'))) {
                ("proj", "helmert", ..) => {}
                ("exact", "", ..) => link.form = RotationForm::Exact,
                ("convention", "position_vector", ..) => has_convention = true,
                ("convention", "coordinate_frame", ..) => {
                    (link.convention, has_convention) = (Convention::CoordinateFrame, true);
                }
                ("t_epoch", ..) => (link.epoch, has_epoch) = (number?, true),
                (.., Some(index), _) => link.values[index] = number?,
                (.., Some(index)) => link.rates[index] = number?,
                _ => return Err(format!("\"{term}\" is no term of it")),
            }
        }
        if !has_convention && link.values[3..6].iter().chain(&link.rates[3..6]).any(|&angle| angle != 0.0) {
            return Err("rotations need +convention=position_vector or +convention=coordinate_frame".into());
        }
        if !has_epoch && link.rates != [0.0; 7] {
            return Err("rates need +t_epoch".into());
        }
        Ok(link)
    }
}

impl FromStr for FrameLink {
    type Err = FrameLinkError;

    fn from_str(text: &str) -> Result<Self, FrameLinkError> {
        Self::parse(text).map_err(FrameLinkError)
    }
}

impl TryFrom<String> for FrameLink {
    type Error = FrameLinkError;

    fn try_from(text: String) -> Result<Self, FrameLinkError> {
        text.parse()
    }
}

impl From<FrameLink> for String {
    fn from(link: FrameLink) -> Self {
        link.to_string()
    }
}

impl fmt::Display for FrameLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} > {}:", self.from, self.to)?;
        for (prefix, terms) in [("", self.values), ("d", self.rates)] {
            let mut terms = KEYS.iter().zip(terms).filter(|&(_, term)| term != 0.0);
            terms.try_for_each(|(key, term)| write!(f, " +{prefix}{key}={term}"))?;
        }
        let convention =
            if self.convention == Convention::PositionVector { "position_vector" } else { "coordinate_frame" };
        let exact = if self.form == RotationForm::Exact { " +exact" } else { "" };
        write!(f, " +t_epoch={} +convention={convention}{exact}", self.epoch)
    }
}

/// A chain of transformations from one frame to another. It changes the frame, never the epoch.
///
/// ```
/// use undula_geodesy::Ecef;
/// use undula_geodesy::network::{Epoch, Frame, FramePath};
///
/// let path = FramePath::find(&Frame::new("ITRF2014"), &Frame::new("ETRF2014"), &[]).unwrap();
/// let moved = path.position(Ecef::new(3_496_737.267_9, 743_254.450_7, 5_264_462.962_0), Epoch(2019.0));
/// assert!((moved - Ecef::new(3_496_737.757_7, 743_253.994_0, 5_264_462.701_1)).norm() < 1e-4);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FramePath {
    /// Each with whether it is taken forward.
    steps: Vec<(FrameLink, bool)>,
    assumed: Vec<(Frame, Frame)>,
}

impl FramePath {
    /// The chain of the fewest steps. Among equals, `own` transformations come before the built-in ones.
    pub fn find(from: &Frame, to: &Frame, own: &[FrameLink]) -> Option<Self> {
        let stand_ins = STAND_INS.map(|(loose, exact)| FrameLink::identity(Frame::new(loose), Frame::new(exact)));
        let links: Vec<_> =
            own.iter().cloned().chain(PUBLISHED.map(FrameLink::published)).chain(stand_ins.clone()).collect();
        let (mut queue, mut seen) = (VecDeque::from([(from, Self::default())]), BTreeSet::from([from]));
        while let Some((frame, path)) = queue.pop_front() {
            if frame == to {
                return Some(path);
            }
            for link in links.iter().filter(|link| link.joins(frame)) {
                let forward = link.from == *frame;
                let next = if forward { &link.to } else { &link.from };
                if seen.insert(next) {
                    let mut path = path.clone();
                    path.steps.push((link.clone(), forward));
                    path.assumed.extend(stand_ins.contains(link).then(|| (link.from.clone(), link.to.clone())));
                    queue.push_back((next, path));
                }
            }
        }
        None
    }

    /// Whether the epoch matters.
    pub fn changes_with_time(&self) -> bool {
        self.steps.iter().any(|(link, _)| link.rates != [0.0; 7])
    }

    /// The loosely named frames on the way, each with the realisation that stands in for it.
    pub fn assumed(&self) -> &[(Frame, Frame)] {
        &self.assumed
    }

    /// A position that held at `epoch`.
    pub fn position(&self, position: Ecef, epoch: Epoch) -> Ecef {
        self.follow(position, epoch, 1.0)
    }

    /// A difference of two positions that held at `epoch`.
    pub fn vector(&self, vector: Ecef, epoch: Epoch) -> Ecef {
        self.follow(vector, epoch, 0.0)
    }

    /// The velocity, in metres a year, of a station at `position`.
    pub fn velocity(&self, position: Ecef, velocity: Ecef) -> Ecef {
        self.rate(position, velocity, 1.0)
    }

    /// The yearly change of a vector on a rigid plate, for a path that starts in ITRF2020.
    pub fn plate_turning(&self, plate: Plate, vector: Ecef) -> Ecef {
        self.rate(vector, plate.velocity(vector), 0.0)
    }

    /// A century's change keeps the rounding of the positions out of the rate.
    fn rate(&self, value: Ecef, rate: Ecef, shift: f64) -> Ecef {
        (self.follow(value + rate * 100.0, Epoch(2100.0), shift) - self.follow(value, Epoch(2000.0), shift)) * 0.01
    }

    fn follow(&self, value: Ecef, epoch: Epoch, shift: f64) -> Ecef {
        self.steps.iter().fold(value, |value, (link, forward)| {
            let mut helmert = link.at(epoch);
            helmert.translation = helmert.translation * shift;
            if *forward { helmert.apply(value) } else { helmert.invert(value) }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONSALA: Ecef = Ecef::new(3_370_658.542, 711_877.138, 5_349_786.952);

    fn path(from: &str, to: &str, own: &[FrameLink]) -> Option<FramePath> {
        FramePath::find(&Frame::new(from), &Frame::new(to), own)
    }

    #[test]
    fn transformations_agree_with_proj_at_mixed_epochs_both_ways() {
        for line in include_str!("transformation_cases.csv").lines().filter(|line| !line.starts_with('#')) {
            let cells: Vec<_> = line.split(',').collect();
            let number = |at: usize| cells[at].parse::<f64>().unwrap();
            let [source, target] = [3, 6].map(|at| Ecef::new(number(at), number(at + 1), number(at + 2)));
            let epoch = Epoch(number(2));
            assert!((path(cells[0], cells[1], &[]).unwrap().position(source, epoch) - target).norm() < 1e-4, "{line}");
            assert!((path(cells[1], cells[0], &[]).unwrap().position(target, epoch) - source).norm() < 1e-4, "{line}");
        }
    }

    #[test]
    fn own_parameters_in_either_convention_join_the_built_in_frames() {
        // EPSG:8366, with the signs of the other convention.
        let text =
            "ITRF2014 -> mine: +drx=-0.000085 +dry=-0.000531 +drz=0.00077 +t_epoch=1989 +convention=coordinate_frame";
        let own = [text.parse::<FrameLink>().unwrap()];
        assert_eq!(own[0].to_string().parse::<FrameLink>().unwrap(), own[0]);
        assert!((path("MINE", "ETRF2014", &own).unwrap().position(ONSALA, Epoch(2024.0)) - ONSALA).norm() < 1e-6);
        assert_eq!(path("MINE", "ETRF2014", &[]), None);
    }

    #[test]
    fn rotations_without_a_convention_and_rates_without_an_epoch_are_refused() {
        for text in ["A > B: +rx=1", "A > B: +dx=1", "A > B: +tx=1", "A > B: +x=nan", "A B: +x=1"] {
            assert!(text.parse::<FrameLink>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_eurasian_plate_stands_still_in_etrf2020_to_a_millimetre_a_year() {
        let eurasia: Plate = "EURA".parse().unwrap();
        let velocity = eurasia.velocity(ONSALA);
        assert!((velocity.norm() - 0.023).abs() < 0.002);
        assert!(path("ITRF2020", "ETRF2020", &[]).unwrap().velocity(ONSALA, velocity).norm() < 1e-3);
    }
}
