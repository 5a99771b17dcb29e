//! The name of a reference frame.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Crs;

/// The IGS realisations, each with the ITRF that it is aligned to by definition.
const IGS: [(&str, [&str; 3]); 5] = [
    ("ITRF2000", ["IGS00", "IGB00", "ITRF00"]),
    ("ITRF2005", ["IGS05", "ITR05", "ITRF05"]),
    ("ITRF2008", ["IGS08", "IGB08", "ITRF08"]),
    ("ITRF2014", ["IGS14", "IGB14", "ITRF14"]),
    ("ITRF2020", ["IGS20", "IGB20", "IGC20"]),
];

/// A reference frame, by name. Any name is allowed; spellings of one known frame compare equal.
///
/// ```
/// use undula_geodesy::network::Frame;
///
/// assert_eq!(Frame::new("IGb14"), Frame::new("itrf 2014"));
/// assert_eq!(Frame::new("EPSG:7842").name(), "GDA2020");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Frame(Arc<str>);

impl Frame {
    /// From a name or an EPSG code.
    pub fn new(name: &str) -> Self {
        let upper = name.trim().to_uppercase();
        if let Some((itrf, _)) = IGS.iter().find(|(_, aliases)| aliases.contains(&upper.as_str())) {
            return Self((*itrf).into());
        }
        let known = upper.parse::<Crs>().ok().and_then(|crs| Self::of(&crs));
        known.unwrap_or_else(|| Self(upper.into()))
    }

    /// The frame that a CRS stands on, if it names one.
    pub fn of(crs: &Crs) -> Option<Self> {
        crs.base().map(|base| Self(base.name.to_uppercase().into()))
    }

    /// The frame of the plate motion model.
    pub fn itrf2020() -> Self {
        Self("ITRF2020".into())
    }

    /// Whether it belongs to the whole Earth, so that stations move in it with their plates.
    pub fn is_global(&self) -> bool {
        self.0.starts_with("ITRF") || self.0.starts_with("WGS")
    }

    /// Its usual spelling, in capitals.
    pub fn name(&self) -> &str {
        &self.0
    }
}

impl From<String> for Frame {
    fn from(name: String) -> Self {
        Self::new(&name)
    }
}

impl From<Frame> for String {
    fn from(frame: Frame) -> Self {
        frame.0.to_string()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
