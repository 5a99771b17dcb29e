//! A trend and a correction: fitted, cross-validated and evaluated in one way, whichever they are.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use undula_geodesy::Ellipsoid;

use crate::chart::{Chart, Spot};
use crate::collocation::{Collocation, CollocationFit, Estimate, Form};
use crate::grid::GridResolution;
use crate::layer::nearest::Nearest;
use crate::layer::polynomial::Polynomial;
use crate::layer::regions::Regions;
use crate::layer::shift::Shift;
use crate::sample::{Sample, folds, picked};
use crate::{Correction, FitError, Layers, Norm, Trend};

/// What a model adds to its reference.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Surface {
    /// None also where collocation holds the trend, having estimated it with the signal.
    trend: Option<Arc<TrendLayer>>,
    correction: Option<Arc<CorrectionLayer>>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum TrendLayer {
    Polynomial(Polynomial),
    Regions(Regions),
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum CorrectionLayer {
    Nearest(Nearest),
    Similarity(Shift),
    Collocation(Collocation),
}

/// What every surface over the same marks and reference shares.
#[derive(Clone, Copy)]
pub(crate) struct FitContext<'a> {
    pub(crate) chart: &'a Chart,
    pub(crate) resolution: GridResolution,
    /// The ellipsoid of the marks' local coordinates.
    pub(crate) local: Option<Ellipsoid>,
    /// A collocation of much the same marks, from which the search for another's covariance starts.
    pub(crate) similar: Option<&'a CollocationFit>,
}

/// A surface, and the evidence for it.
pub(crate) struct SurfaceFit {
    pub(crate) surface: Surface,
    /// Each sample's residual against the surface fitted without it.
    pub(crate) left_out: Vec<Option<f64>>,
    pub(crate) minimax_bound: Option<f64>,
    /// Those of the trend alone, if it is one polynomial that was fitted by itself.
    pub(crate) least_squares_residuals: Option<Vec<f64>>,
}

impl SurfaceFit {
    /// Fits and cross-validates the trend and the correction that `layers` names.
    pub(crate) fn new(context: FitContext<'_>, samples: &[Sample], layers: &Layers) -> Result<Self, FitError> {
        if is_joint(layers) {
            let form = Form { trend: layers.trend, height_term: layers.height_term, resolution: context.resolution };
            let fit = CollocationFit::new(context.chart, samples, form, context.similar)?;
            let left_out = fit.cross_validate(context.chart, samples);
            return Ok(Self {
                surface: fit.model.into(),
                left_out,
                minimax_bound: None,
                least_squares_residuals: None,
            });
        }
        let mut fit = Self::in_turn(context, samples, layers)?;
        if layers.correction != Correction::None {
            // Each mark alone while that is cheap, and never more than a tenth of them at a time.
            let count =
                if layers.correction == Correction::Collocation { 10 } else { (40_000 / samples.len()).max(10) };
            fit.left_out = left_out_by_folds(samples, count, |rest, held| {
                let surface = Self::in_turn(context, rest, layers).ok()?.surface;
                Some(surface.residuals(context.chart, held))
            });
        }
        Ok(fit)
    }

    /// Fits the trend, and then the correction to what it leaves. The left-out residuals are the trend's alone.
    fn in_turn(context: FitContext<'_>, samples: &[Sample], layers: &Layers) -> Result<Self, FitError> {
        let chart = context.chart;
        let (mut minimax_bound, mut least_squares_residuals) = (None, None);
        let (trend, left_out) = match (layers.trend, layers.regions_km) {
            (Trend::None, _) => (None, samples.iter().map(|sample| Some(sample.value)).collect()),
            (degree, None) => {
                let fit = Polynomial::fit(chart, samples, degree, layers.norm)?;
                (minimax_bound, least_squares_residuals) = (fit.minimax_bound, Some(fit.least_squares_residuals));
                (Some(TrendLayer::Polynomial(fit.polynomial)), fit.left_out)
            }
            (degree, Some(size_km)) => {
                let (regions, left_out) = Regions::fit(chart, samples, (degree, layers.norm), size_km)?;
                (Some(TrendLayer::Regions(regions)), left_out)
            }
        };
        let mut surface = Surface { trend: trend.map(Arc::new), correction: None };
        let left = || -> Vec<Sample> {
            samples
                .iter()
                .zip(surface.residuals(chart, samples))
                .map(|(sample, left)| sample.with_value(left))
                .collect()
        };
        // What a reference or a trend leaves is flat on the GNSS ellipsoid. Another ellipsoid would bend it.
        let local = context.local.filter(|_| layers.reference.is_none() && layers.trend == Trend::None);
        let correction = match layers.correction {
            Correction::None => None,
            Correction::Nearest if samples.is_empty() => return Err(FitError::no_marks("the nearest correction")),
            Correction::Nearest => Some(CorrectionLayer::Nearest(Nearest::fit(&left()))),
            Correction::BursaWolf => Some(CorrectionLayer::Similarity(Shift::one(chart, &left(), local)?)),
            Correction::Triangles => Some(CorrectionLayer::Similarity(Shift::triangles(chart, &left(), local)?)),
            Correction::Collocation => {
                let form = Form { trend: Trend::None, height_term: layers.height_term, resolution: context.resolution };
                Some(CorrectionLayer::Collocation(CollocationFit::new(chart, &left(), form, context.similar)?.model))
            }
        };
        surface.correction = correction.map(Arc::new);
        Ok(Self { surface, left_out, minimax_bound, least_squares_residuals })
    }
}

/// Whether collocation estimates the trend too. Chebyshev's norm and regions have no joint form.
fn is_joint(layers: &Layers) -> bool {
    layers.correction == Correction::Collocation && layers.norm == Norm::LeastSquares && layers.regions_km.is_none()
}

/// Each sample's score from `score(rest, held)`, which fits on the rest and scores the held, or fails.
pub(crate) fn left_out_by_folds(
    samples: &[Sample],
    count: usize,
    score: impl Fn(&[Sample], &[Sample]) -> Option<Vec<f64>> + Sync,
) -> Vec<Option<f64>> {
    let scored = folds(samples, count).map(|(held, rest)| (score(&rest, &picked(samples, &held)), held));
    let mut left_out = vec![None; samples.len()];
    for (scores, held) in scored.collect::<Vec<_>>() {
        held.into_iter().zip(scores.into_iter().flatten()).for_each(|(index, score)| left_out[index] = Some(score));
    }
    left_out
}

impl From<Collocation> for Surface {
    fn from(collocation: Collocation) -> Self {
        Self::default().with_collocation(collocation)
    }
}

impl Surface {
    /// The same trend under another correction.
    pub(crate) fn with_collocation(&self, collocation: Collocation) -> Self {
        Self { trend: self.trend.clone(), correction: Some(Arc::new(CorrectionLayer::Collocation(collocation))) }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.trend.is_none() && self.correction.is_none()
    }

    pub(crate) fn has_steps(&self) -> bool {
        matches!(self.correction.as_deref(), Some(CorrectionLayer::Nearest(_)))
    }

    pub(crate) fn has_kinks(&self) -> bool {
        matches!(self.correction.as_deref(), Some(CorrectionLayer::Similarity(shift)) if shift.has_kinks())
    }

    pub(crate) fn collocation(&self) -> Option<&Collocation> {
        match self.correction.as_deref() {
            Some(CorrectionLayer::Collocation(collocation)) => Some(collocation),
            _ => None,
        }
    }

    /// Its collocation, if that is all of it. Only then do the collocation's variances describe the surface.
    pub(crate) fn sole_collocation(&self) -> Option<&Collocation> {
        self.collocation().filter(|_| self.trend.is_none())
    }

    /// One estimate for each spot. Only collocation gives variances.
    pub(crate) fn estimates(&self, chart: &Chart, spots: &[Spot]) -> Vec<Estimate> {
        let plain = |value: f64| Estimate { value, ..Estimate::default() };
        let mut estimates = match self.correction.as_deref() {
            None => vec![Estimate::default(); spots.len()],
            Some(CorrectionLayer::Nearest(nearest)) => spots.iter().map(|spot| plain(nearest.value(spot.xy))).collect(),
            Some(CorrectionLayer::Similarity(shift)) => {
                spots.iter().map(|spot| plain(shift.value(chart, spot))).collect()
            }
            Some(CorrectionLayer::Collocation(collocation)) => collocation.predict(chart, spots),
        };
        let both = estimates.iter_mut().zip(spots);
        match self.trend.as_deref() {
            None => {}
            Some(TrendLayer::Polynomial(trend)) => both.for_each(|(sum, spot)| sum.value += trend.value(chart, spot)),
            Some(TrendLayer::Regions(trend)) => both.for_each(|(sum, spot)| sum.value += trend.value(chart, spot)),
        }
        estimates
    }

    pub(crate) fn residuals(&self, chart: &Chart, samples: &[Sample]) -> Vec<f64> {
        let in_batch = |batch: &[Sample]| -> Vec<f64> {
            let spots: Vec<Spot> = batch.iter().map(|sample| sample.spot).collect();
            batch.iter().zip(self.estimates(chart, &spots)).map(|(sample, at)| sample.value - at.value).collect()
        };
        samples.par_chunks(4096).map(in_batch).collect::<Vec<_>>().concat()
    }

    /// The trend's variance at the spot in units of one mark's, if the trend is one polynomial.
    #[inline]
    pub(crate) fn leverage(&self, chart: &Chart, spot: &Spot) -> f64 {
        match self.trend.as_deref() {
            Some(TrendLayer::Polynomial(trend)) => trend.leverage(chart, spot),
            _ => 0.0,
        }
    }

    pub(crate) fn is_sound(&self, chart: &Chart) -> bool {
        let trend = self.trend.as_deref().is_none_or(|trend| match trend {
            TrendLayer::Polynomial(polynomial) => polynomial.is_sound(chart),
            TrendLayer::Regions(regions) => regions.is_sound(chart),
        });
        let correction = self.correction.as_deref().is_none_or(|correction| match correction {
            CorrectionLayer::Nearest(nearest) => nearest.is_sound(),
            CorrectionLayer::Similarity(shift) => shift.is_sound(chart),
            CorrectionLayer::Collocation(collocation) => collocation.is_sound(chart),
        });
        trend && correction
    }
}
