//! What the user asks of a fit.

use std::sync::Arc;

use undula_geodesy::{Crs, Ellipsoid};

use crate::names::named_values;
use crate::{Correction, FitError, Identity, Model, NamedGrid, Norm, Trend};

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
