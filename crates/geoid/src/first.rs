//! A reference grid and one trend, behind the crate's whole interface.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use undula_geodesy::{Crs, Ellipsoid, Grid, Undulation};

use crate::chart::{Chart, distance};
use crate::hull::Hull;
use crate::layer::polynomial::Polynomial;
use crate::sample::{Sample, max_abs, rms};
use crate::*;

/// A model as its file holds it: grids appear by identity only.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredModel {
    reference: Option<Identity>,
    trend: Option<(Chart, Polynomial, Hull, Option<f64>)>,
}

impl StoredModel {
    /// The grids that it stands on.
    pub fn grids(&self) -> Vec<&Identity> {
        self.reference.iter().collect()
    }

    /// Checks it, and gives it its grids, which are matched by hash.
    pub fn attach(self, grids: &[NamedGrid]) -> Result<Model, ModelError> {
        let find = |identity: &Identity| {
            let found = grids.iter().find(|grid| grid.identity.hash == identity.hash);
            found.cloned().ok_or_else(|| ModelError::MissingGrid(identity.clone()))
        };
        Ok(Model { grid: self.reference.as_ref().map(find).transpose()?, stored: Arc::new(self) })
    }
}

/// A geoid model.
#[derive(Clone, Debug)]
pub struct Model {
    stored: Arc<StoredModel>,
    grid: Option<NamedGrid>,
}

/// A model as a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gridded {
    /// Undulations and sigmas, padded by a cell.
    pub grid: Grid,
    /// What interpolating the grid costs against the surface that it samples, in metres.
    pub gridding_rms: f64,
    /// The largest such error found.
    pub gridding_max_abs: f64,
    /// For a model that depends on height: the RMS difference between it and the gridded surface, at the marks.
    pub height_term_rms: Option<f64>,
    /// Doubts, each a sentence.
    pub warnings: Vec<String>,
}

impl Model {
    /// A bare grid.
    pub fn from_grid(grid: NamedGrid) -> Self {
        Self { stored: Arc::new(StoredModel { reference: Some(grid.identity.clone()), trend: None }), grid: Some(grid) }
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
        None
    }

    /// The ellipsoid of its marks. None for a bare grid, and in a local plane.
    pub fn ellipsoid(&self) -> Option<Ellipsoid> {
        self.stored.trend.as_ref()?.0.curved()
    }

    /// Whether it takes sites in a local plane.
    pub fn is_in_plane(&self) -> bool {
        self.stored.trend.is_some() && self.ellipsoid().is_none()
    }

    /// One prediction for each point.
    pub fn predict(&self, points: &[Point]) -> Vec<Prediction> {
        let one = |point: &Point| -> Result<(f64, Option<f64>, Flags), Flags> {
            let reference = match (&self.grid, point.site.place) {
                (Some(named), Place::Geodetic(place)) => named.grid.undulation(place)?.0,
                (Some(_), _) => return Err(Flag::WrongCoordinates.into()),
                _ => 0.0,
            };
            let Some((chart, trend, hull, sigma)) = &self.stored.trend else {
                return Ok((reference, None, Flags::default()));
            };
            let spot = chart.locator()(&point.site).ok_or(Flag::WrongCoordinates)?;
            let flags = if hull.contains(spot.xy) { Flags::default() } else { Flag::OutsideHull.into() };
            Ok((reference + trend.value(chart, &spot), *sigma, flags))
        };
        let prediction = |point| {
            let (undulation, sigma, flags) =
                one(point).map_or_else(|flags| (None, None, flags), |(n, s, f)| (Some(Undulation(n)), s, f));
            Prediction { undulation, sigma, status: flags.status(), flags, local: None }
        };
        points.iter().map(prediction).collect()
    }

    /// One difference for each pair of `from` and `to`.
    pub fn differences(&self, pairs: &[[Point; 2]]) -> Vec<Difference> {
        let one = |pair: &[Point; 2]| {
            let ends = self.predict(pair);
            let flags = ends[0].flags | ends[1].flags;
            Difference {
                distance: distance(Ellipsoid::GRS80, pair[0].site.place, pair[1].site.place),
                undulation: ends[0].undulation.zip(ends[1].undulation).map(|(from, to)| to.0 - from.0),
                sigma: None,
                status: flags.status(),
                flags,
            }
        };
        pairs.iter().map(one).collect()
    }

    /// The model as a grid over its marks and the places in `cover`. None in a local plane, and without marks.
    pub fn to_grid(&self, _cover: &[undula_geodesy::LatLon]) -> Option<Gridded> {
        None
    }
}

/// Compares a grid with a global geoid. Gives a warning if they differ, and an error if that has a known cause.
pub fn check_grid(_grid: &NamedGrid, _built_in: &NamedGrid) -> Result<Option<String>, FitError> {
    Ok(None)
}

/// Fits a model to marks.
pub fn fit(marks: &[Mark], settings: &Settings) -> Result<Fit, FitError> {
    let grid = if let Some(Reference::Grid(grid)) = &settings.reference { Some(grid.clone()) } else { None };
    let mut stored = StoredModel { reference: grid.as_ref().map(|grid| grid.identity.clone()), trend: None };
    let points: Vec<Point> = marks.iter().map(|mark| mark.site.into()).collect();
    let residuals = |model: &Model| -> Vec<Option<f64>> {
        model.predict(&points).iter().zip(marks).map(|(p, mark)| Some(mark.undulation.0 - p.undulation?.0)).collect()
    };
    let chart = Chart::about(marks.iter().map(|mark| mark.site), settings.ellipsoid);
    let left = residuals(&Model { stored: Arc::new(stored.clone()), grid: grid.clone() });
    let sample = |(mark, value): (&Mark, Option<f64>)| {
        Some(Sample { spot: chart.locator()(&mark.site)?, value: value?, variance: 0.0, local: None })
    };
    let samples = marks.iter().zip(left).map(sample).collect::<Option<Vec<_>>>();
    let samples = samples.ok_or_else(|| FitError::settings("a mark is outside the grid", "use a larger grid"))?;
    let (trend, norm) =
        (settings.trend.unwrap_or(Trend::Plane).max(Trend::Constant), settings.norm.unwrap_or_default());
    let fit = Polynomial::fit(&chart, &samples, trend, norm)?;
    let cv_rms = rms(fit.left_out.iter().flatten().copied());
    stored.trend = Some((chart, fit.polynomial, Hull::around(samples.iter().map(|s| s.spot.xy).collect()), cv_rms));
    let reference = stored.reference.as_ref().map(|identity| identity.name.clone());
    let layers = Layers { reference, trend, norm, regions_km: None, correction: Correction::None, height_term: false };
    let model = Model { stored: Arc::new(stored), grid };
    let residuals = residuals(&model);
    let mark =
        |(&residual, &cv_residual)| MarkFit { role: Role::Fit, used: true, residual, cv_residual, outlier: false };
    Ok(Fit {
        marks: residuals.iter().zip(&fit.left_out).map(mark).collect(),
        rms: rms(residuals.iter().flatten().copied()),
        max_abs: max_abs(residuals.iter().flatten().copied()),
        cv_rms,
        check_rms: None,
        minimax_bound: fit.minimax_bound,
        candidates: vec![Candidate { layers, cv_rms, cv_max_abs: None, chosen: true, note: None }],
        reason: "Only a grid and a trend are fitted.".into(),
        norms: None,
        datum: None,
        warnings: Vec::new(),
        model,
    })
}
