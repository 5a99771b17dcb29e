//! What the user asks of a fit.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use undula_geodesy::{Crs, Ellipsoid, Grid};

use crate::{FitError, Model};

/// A word that is not among a setting's values.
#[derive(Debug, thiserror::Error)]
#[error("\"{text}\" is not a {setting}: give one of {}", .names.join(", "))]
pub struct UnknownName {
    pub(crate) text: String,
    pub(crate) setting: &'static str,
    pub(crate) names: &'static [&'static str],
}

/// Declares an enum whose values have one name each, in files, on the command line and in messages.
macro_rules! named_values {
    ($(#[$doc:meta])* $type:ident, $setting:literal { $($(#[$value_doc:meta])* $value:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$value_doc])* #[serde(rename = $name)] $value,)+
        }

        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$value),+];
            /// Every value's name, in the same order.
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// Its stable name.
            pub const fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::UnknownName;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|value| value.name().eq_ignore_ascii_case(text.trim()));
                found.copied().ok_or_else(|| Self::Err { text: text.to_owned(), setting: $setting, names: Self::NAMES })
            }
        }
    };
}
pub(crate) use named_values;

named_values! {
    /// The polynomial that is fitted to what the reference leaves.
    Trend, "trend" {
        /// No polynomial.
        None = "none",
        /// One offset.
        Constant = "constant",
        /// Soha (1992), eq. 4.
        Plane = "plane",
        /// The first six terms of eq. 5.
        Quadratic = "quadratic",
        /// Soha (1992), eq. 5.
        Cubic = "cubic",
    }
}

impl Trend {
    /// The number of its coefficients.
    pub const fn terms(self) -> usize {
        [0, 1, 3, 6, 10][self as usize]
    }
}

named_values! {
    /// What the trend makes smallest.
    #[derive(Default)]
    Norm, "norm" {
        /// The weighted sum of the squared residuals.
        #[default]
        LeastSquares = "least-squares",
        /// The largest residual.
        Chebyshev = "chebyshev",
    }
}

named_values! {
    /// What is fitted to what the reference and the trend leave.
    Correction, "correction" {
        /// Nothing.
        None = "none",
        /// What is left at the nearest mark: Soha (1992), eq. 3, with the difference taken as zero.
        Nearest = "nearest",
        /// One seven-parameter transformation.
        BursaWolf = "bursa-wolf",
        /// One seven-parameter transformation for each Delaunay triangle.
        Triangles = "triangles",
        /// Least-squares collocation.
        Collocation = "collocation",
    }
}

named_values! {
    /// The ellipsoid that the reference's undulations stand on.
    #[derive(Default)]
    ReferenceDatum, "reference datum" {
        /// That of the GNSS positions: Soha (1992), eq. 1.
        #[default]
        Gnss = "gnss",
        /// That of the local CRS: eq. 1b.
        Local = "local",
    }
}

/// How a stored model names a file that it stands on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Identity {
    /// For people: a file's name, or `egm96`.
    pub name: String,
    /// Of the content, in whatever form the caller uses to find it again.
    pub hash: String,
}

/// A grid and its identity.
#[derive(Clone)]
pub struct NamedGrid {
    /// What a stored model keeps of it.
    pub identity: Identity,
    /// The undulations.
    pub grid: Arc<Grid>,
}

impl fmt::Debug for NamedGrid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity.fmt(f)
    }
}

/// The first layer of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Reference {
    /// None, not even the built-in grid.
    None,
    /// An existing geoid map.
    Grid(NamedGrid),
    /// An earlier model.
    Model(Identity, Arc<Model>),
}

/// The layers of a model, and the systems that its marks are in.
///
/// With neither `trend` nor `correction`, cross-validation chooses the model. Naming either gives
/// exactly what was named.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Unnamed, the automatic fit may take `built_in`.
    pub reference: Option<Reference>,
    /// The ellipsoid that the reference stands on.
    pub reference_datum: ReferenceDatum,
    /// The second layer.
    pub trend: Option<Trend>,
    /// How the trend is fitted. Unnamed, it is least squares, and the automatic fit also tries Chebyshev.
    pub norm: Option<Norm>,
    /// Fits the trend on overlapping regions of about this size.
    pub regions_km: Option<f64>,
    /// The third layer.
    pub correction: Option<Correction>,
    /// A global geoid: the default candidate for the reference, and the measure of what is plausible.
    pub built_in: Option<NamedGrid>,
    /// Whether marks or a grid that match a known mistake, such as swapped columns, stop the fit.
    pub check_plausibility: bool,
    /// Of the GNSS positions.
    pub ellipsoid: Ellipsoid,
    /// The system of the marks' local coordinates, and of the predicted ones.
    pub local_crs: Option<Crs>,
}

impl Settings {
    /// Refuses settings that contradict each other, whatever the marks. [`fit`](crate::fit) does so too.
    pub fn check(&self) -> Result<(), FitError> {
        let refuse = |cause: &str, help: &str| Err(FitError::settings(cause, help));
        let no_reference = self.named_reference().is_none();
        let no_trend = !self.is_automatic() && self.trend.is_none_or(|trend| trend == Trend::None);
        if no_trend && no_reference && self.correction.is_none_or(|layer| layer == Correction::None) {
            return refuse(
                "the model has no reference, trend or correction",
                "name one, or leave the choice to the fit",
            );
        }
        if no_trend && (self.regions_km.is_some() || self.norm == Some(Norm::Chebyshev)) {
            return refuse("--regions and --norm apply to the trend, and there is none", "add --trend");
        }
        if self.regions_km.is_some_and(|km| !(1e-3..1e5).contains(&km)) {
            return refuse("the size of the regions is out of range", "give --regions in kilometres");
        }
        if self.local_crs.as_ref().is_some_and(|crs| !crs.is_projected()) {
            return Err(FitError::unusable_local_crs());
        }
        if self.reference_datum == ReferenceDatum::Local && (no_reference || self.local_crs.is_none()) {
            let help = "give both, and three marks with local coordinates; without those, drop it and let \
                        --correction bursa-wolf take up the tilt between the datums";
            return refuse("--reference-datum local needs --reference and --local-crs", help);
        }
        Ok(())
    }

    /// The grid or the earlier model that was named.
    pub(crate) fn named_reference(&self) -> Option<&Reference> {
        self.reference.as_ref().filter(|reference| !matches!(reference, Reference::None))
    }

    pub(crate) fn is_automatic(&self) -> bool {
        self.trend.is_none() && self.correction.is_none()
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            reference: None,
            reference_datum: ReferenceDatum::Gnss,
            trend: None,
            norm: None,
            regions_km: None,
            correction: None,
            built_in: None,
            check_plausibility: true,
            ellipsoid: Ellipsoid::GRS80,
            local_crs: None,
        }
    }
}

/// The layers of one model, as people name them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Layers {
    /// The name of the reference.
    pub reference: Option<String>,
    /// The second layer.
    pub trend: Trend,
    /// How the trend is fitted.
    pub norm: Norm,
    /// The size of the trend's regions.
    pub regions_km: Option<f64>,
    /// The third layer.
    pub correction: Correction,
    /// Whether the collocation has a term in height.
    pub height_term: bool,
}

/// As in `egm2008.gtx + plane + collocation with height`.
impl fmt::Display for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = self.reference.iter().cloned().collect();
        if self.trend != Trend::None {
            let norm = if self.norm == Norm::Chebyshev { "Chebyshev " } else { "" };
            let regions = self.regions_km.map_or(String::new(), |km| format!(" on {km} km regions"));
            parts.push(format!("{norm}{}{regions}", self.trend));
        }
        if self.correction != Correction::None {
            parts.push(format!("{}{}", self.correction, if self.height_term { " with height" } else { "" }));
        }
        f.pad(&if parts.is_empty() { "none".to_owned() } else { parts.join(" + ") })
    }
}
