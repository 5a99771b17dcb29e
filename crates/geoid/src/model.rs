//! A model: how it is stored, and how it is applied.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_geodesy::doubt::{Flag, Flags, Status};
use undula_geodesy::{Crs, Ellipsoid, Grid, Projected, Undulation};

use crate::chart::{Chart, distance};
use crate::fitted::Fitted;
use crate::reference::{Source, grid_value};
use crate::{Difference, Identity, ModelError, NamedGrid, Point, Prediction, prediction};

/// Of the stored form.
const VERSION: u32 = 1;

/// A model as its file holds it: a grid appears by its identity only.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredModel {
    version: Version,
    pub(crate) reference: Option<Source>,
    /// None for a bare grid.
    pub(crate) fitted: Option<Fitted>,
    /// Those that hold for every height.
    #[serde(default, skip_serializing_if = "Flags::is_empty")]
    doubts: Flags,
}

/// Refuses another version as soon as it is read, before any field that it may not know.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        let known = (version == VERSION).then_some(Self(version));
        known.ok_or_else(|| format!("the model is of version {version}, and this program reads version {VERSION}"))
    }
}

/// A geoid model: a reference, a trend and a correction, with what it takes to give each height a sigma.
///
/// A clone is cheap, and threads can share one.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) stored: Arc<StoredModel>,
    pub(crate) grid: Option<NamedGrid>,
}

/// A model or a reference at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    /// NaN where there is none.
    pub(crate) undulation: f64,
    /// Of the sea-level height.
    pub(crate) variance: Option<f64>,
    pub(crate) flags: Flags,
    pub(crate) local: Option<Projected>,
}

impl Value {
    pub(crate) fn missing(flags: Flags) -> Self {
        Self { undulation: f64::NAN, flags, ..Self::default() }
    }
}

impl From<Value> for Prediction {
    #[inline]
    fn from(Value { undulation, variance, mut flags, local }: Value) -> Self {
        let exists = undulation.is_finite() && variance.is_none_or(f64::is_finite);
        if !exists && flags.status() != Status::NoModel {
            flags |= Flag::NoData;
        }
        let (undulation, sigma) =
            (exists.then_some(Undulation(undulation)), variance.filter(|_| exists).map(f64::sqrt));
        Self {
            undulation,
            sigma,
            status: flags.status().into(),
            flags: prediction::Flags::of(flags),
            doubts: flags,
            local,
        }
    }
}

impl StoredModel {
    pub(crate) fn new(reference: Option<Source>, fitted: Option<Fitted>) -> Self {
        Self { version: Version(VERSION), reference, fitted, doubts: Flags::NONE }
    }

    /// Whether it, or an earlier model under it, stores doubts. The first release cannot read those.
    pub fn has_doubts(&self) -> bool {
        !self.doubts.is_empty() || self.earlier().is_some_and(Self::has_doubts)
    }

    fn has_marks(&self) -> bool {
        self.fitted.as_ref().is_some_and(|fitted| fitted.hull.is_some()) || self.earlier().is_some_and(Self::has_marks)
    }

    /// The model that is its reference.
    fn earlier(&self) -> Option<&Self> {
        match &self.reference {
            Some(Source::Model { model, .. }) => Some(model),
            _ => None,
        }
    }

    /// The grids that it stands on.
    pub fn grids(&self) -> Vec<&Identity> {
        self.reference.iter().filter_map(Source::grid).collect()
    }

    /// Checks it, and gives it its grids, which are matched by hash.
    pub fn attach(self, grids: &[NamedGrid]) -> Result<Model, ModelError> {
        self.check().map_err(|part| ModelError::Damaged(format!("{part} cannot be right")))?;
        let find = |identity: &Identity| {
            let found = grids.iter().find(|grid| grid.identity.hash == identity.hash);
            found.cloned().ok_or_else(|| ModelError::MissingGrid(identity.clone()))
        };
        Ok(Model { grid: self.grids().pop().map(find).transpose()?, stored: Arc::new(self) })
    }

    /// Names the first part whose numbers contradict each other.
    fn check(&self) -> Result<(), &'static str> {
        if self.doubts.status() == Status::NoModel {
            return Err("its doubts");
        }
        match (&self.reference, &self.fitted) {
            (Some(Source::Model { model, .. }), _) => model.check()?,
            (Some(Source::Grid { sigma: Some(sigma), .. }), _) if *sigma < 0.0 => return Err("a negative sigma"),
            (None, fitted) if fitted.as_ref().is_none_or(|fitted| fitted.surface.is_empty()) => {
                return Err("a model without layers");
            }
            _ => {}
        }
        self.fitted.as_ref().map_or(Ok(()), Fitted::check)
    }

    /// One value for each point. Unless `complete`, variances and local coordinates may be left out.
    pub(crate) fn values(&self, grid: Option<&Grid>, points: &[Point], complete: bool) -> Vec<Value> {
        let mut values = match (&self.fitted, &self.reference) {
            (Some(fitted), reference) => fitted.values(reference.as_ref(), grid, points, complete),
            (None, Some(reference)) => reference.values(grid, points, complete),
            (None, None) => vec![Value::missing(Flag::NoData.into()); points.len()],
        };
        if !self.doubts.is_empty() {
            values.iter_mut().filter(|value| value.undulation.is_finite()).for_each(|value| value.flags |= self.doubts);
        }
        values
    }

    /// The variance of the sea-level height difference between two points that both have a height.
    fn difference_variance(&self, grid: Option<&Grid>, ends: &[Point; 2]) -> Option<f64> {
        let fitted = self.fitted.as_ref();
        match (
            fitted.and_then(|fitted| fitted.difference_variance(self.reference.as_ref(), grid, ends)),
            &self.reference,
        ) {
            (Some(variance), _) => Some(variance),
            (None, Some(Source::Model { model, .. })) => model.difference_variance(grid, ends),
            // Nothing says how a grid's errors are correlated. Independence errs on the safe side.
            (None, _) => self.values(grid, ends, true).iter().map(|value| value.variance).sum(),
        }
    }
}

impl Model {
    /// A bare grid. Its heights have a sigma only where it has a sigma band.
    pub fn from_grid(grid: NamedGrid) -> Self {
        Self::bare(grid, None)
    }

    /// A bare grid, with the sigma in metres that stands in where it has no sigma band.
    pub fn from_grid_with_sigma(grid: NamedGrid, sigma: f64) -> Self {
        Self::bare(grid, Some(sigma.abs()))
    }

    fn bare(grid: NamedGrid, sigma: Option<f64>) -> Self {
        let reference = Source::Grid { identity: grid.identity.clone(), sigma };
        Self { stored: Arc::new(StoredModel::new(Some(reference), None)), grid: Some(grid) }
    }

    /// The same model, with `doubts` added to every height that it gives. They are stored with it.
    ///
    /// Flags that say that there is no height are passed over.
    #[must_use]
    pub fn with_doubts(&self, doubts: Flags) -> Self {
        let mut stored = StoredModel::clone(&self.stored);
        stored.doubts |= doubts.iter().filter(|flag| flag.status() != Status::NoModel).collect::<Flags>();
        Self { stored: Arc::new(stored), grid: self.grid.clone() }
    }

    /// Whether it, or an earlier model under it, was fitted to any mark.
    pub fn has_marks(&self) -> bool {
        self.stored.has_marks()
    }

    /// What to write to its file.
    pub fn stored(&self) -> &StoredModel {
        &self.stored
    }

    /// The grids that it stands on.
    pub fn grids(&self) -> Vec<&NamedGrid> {
        self.grid.iter().collect()
    }

    /// The system of its local coordinates.
    pub fn local_crs(&self) -> Option<&Crs> {
        Some(&self.stored.fitted.as_ref()?.local.as_ref()?.crs)
    }

    /// The ellipsoid of its marks. None for a bare grid, and in a local plane.
    pub fn ellipsoid(&self) -> Option<Ellipsoid> {
        self.chart()?.curved()
    }

    /// Whether it takes sites in a local plane.
    pub fn is_in_plane(&self) -> bool {
        self.chart().is_some_and(|chart| chart.curved().is_none())
    }

    fn chart(&self) -> Option<&Chart> {
        Some(&self.stored.fitted.as_ref()?.chart)
    }

    pub(crate) fn reference_grid(&self) -> Option<&Grid> {
        self.grid.as_ref().map(|named| &*named.grid)
    }

    /// One prediction for each point, on the calling thread.
    ///
    /// A point's result does not depend on the others. Large batches cost less for each point.
    pub fn predict(&self, points: &[Point]) -> Vec<Prediction> {
        let grid = self.reference_grid();
        match (&self.stored.reference, &self.stored.fitted) {
            (Some(Source::Grid { sigma, .. }), None) if self.stored.doubts.is_empty() => {
                points.iter().map(|p| grid_value(grid, *sigma, p).into()).collect()
            }
            _ => self.stored.values(grid, points, true).into_iter().map(Prediction::from).collect(),
        }
    }

    /// One difference for each pair of `from` and `to`.
    pub fn differences(&self, pairs: &[[Point; 2]]) -> Vec<Difference> {
        let (ends, ellipsoid) = (self.predict(pairs.as_flattened()), self.ellipsoid().unwrap_or(Ellipsoid::GRS80));
        let difference = |(pair, ends): (&[Point; 2], &[Prediction])| {
            let undulation = ends[0].undulation.zip(ends[1].undulation).map(|(from, to)| to.0 - from.0);
            let variance = undulation.and_then(|_| self.stored.difference_variance(self.reference_grid(), pair));
            let (distance, doubts) =
                (distance(ellipsoid, pair[0].site.place, pair[1].site.place), ends[0].doubts | ends[1].doubts);
            let (status, flags) = (doubts.status().into(), prediction::Flags::of(doubts));
            Difference { distance, undulation, sigma: variance.map(f64::sqrt), status, flags, doubts }
        };
        pairs.par_iter().zip(ends.par_chunks(2)).map(difference).collect()
    }
}
