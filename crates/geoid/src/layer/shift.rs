//! Heights by spatial similarity transformation.
//!
//! Each mark's target is its own place, or its place on the local datum, lowered by its undulation. A point's
//! undulation is then its height before the transformation minus its height after it.

use serde::{Deserialize, Serialize};
use undula_estimate::{CommonPoint, Similarity};
use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight, Geodetic};

use super::nearest::merged;
use super::triangles::{Corner, Triangles};
use crate::FitError;
use crate::chart::{Chart, Spot};
use crate::sample::Sample;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shift {
    /// The ellipsoid of the targets. None in a local plane.
    target: Option<Ellipsoid>,
    transformation: Transformation,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Transformation {
    One(Similarity),
    Triangles(Triangles),
}

/// The samples as common points. They go to the ellipsoid `local` if it is given and all have a place on it.
pub(crate) fn common_points(
    chart: &Chart,
    samples: &[Sample],
    local: Option<Ellipsoid>,
) -> (Vec<CommonPoint>, Option<Ellipsoid>) {
    let local = local.filter(|_| samples.iter().all(|sample| sample.local.is_some()));
    // With weights about one, sigma0 stays in metres.
    let mean_weight = samples.iter().map(Sample::weight).sum::<f64>() / samples.len() as f64;
    let common = |sample: &Sample| {
        let lowered = Spot { height: sample.spot.height - sample.value, ..sample.spot };
        let target = match local.zip(sample.local) {
            Some((ellipsoid, place)) => ellipsoid.to_ecef(place.at(EllipsoidalHeight(lowered.height))),
            None => chart.cartesian(&lowered),
        };
        CommonPoint { source: chart.cartesian(&sample.spot), target, weight: sample.weight() / mean_weight }
    };
    (samples.iter().map(common).collect(), local.or(chart.curved()))
}

impl Shift {
    /// One transformation for all the samples.
    pub(crate) fn one(chart: &Chart, samples: &[Sample], local: Option<Ellipsoid>) -> Result<Self, FitError> {
        let (points, target) = common_points(chart, samples, local);
        // Marks in a line on the map can still make a triangle in space, by their heights or the Earth's curvature.
        let flat = |sample: &Sample| {
            let place = Ecef::new(sample.spot.xy[0], sample.spot.xy[1], 0.0);
            CommonPoint { source: place, target: place, weight: 1.0 }
        };
        let spread = Similarity::fit(&samples.iter().map(flat).collect::<Vec<_>>());
        let fit = spread.and(Similarity::fit(&points)).ok_or_else(|| no_triangle("a Bursa-Wolf fit", samples.len()))?;
        Ok(Self { target, transformation: Transformation::One(fit) })
    }

    /// One transformation for each triangle of the samples.
    pub(crate) fn triangles(chart: &Chart, samples: &[Sample], local: Option<Ellipsoid>) -> Result<Self, FitError> {
        let distinct = merged(samples);
        let (points, target) = common_points(chart, &distinct, local);
        let corner = |(sample, point): (&Sample, &CommonPoint)| Corner {
            xy: sample.spot.xy,
            source: point.source,
            target: point.target,
        };
        let triangles = Triangles::new(distinct.iter().zip(&points).map(corner).collect());
        let triangles = triangles.ok_or_else(|| no_triangle("a fit by triangles", samples.len()))?;
        Ok(Self { target, transformation: Transformation::Triangles(triangles) })
    }

    pub(crate) fn has_kinks(&self) -> bool {
        matches!(self.transformation, Transformation::Triangles(_))
    }

    fn apply(&self, chart: &Chart, spot: &Spot) -> Ecef {
        match &self.transformation {
            Transformation::One(similarity) => similarity.apply(chart.cartesian(spot)),
            Transformation::Triangles(triangles) => triangles.apply(spot.xy, chart.cartesian(spot)),
        }
    }

    /// The spot on the target ellipsoid. None in a local plane.
    pub(crate) fn position(&self, chart: &Chart, spot: &Spot) -> Option<Geodetic> {
        Some(self.target?.to_geodetic(self.apply(chart, spot)))
    }

    /// By how much the transformation lowers the spot.
    pub(crate) fn value(&self, chart: &Chart, spot: &Spot) -> f64 {
        spot.height - self.position(chart, spot).map_or_else(|| self.apply(chart, spot).z, |position| position.height.0)
    }

    pub(crate) fn is_sound(&self, chart: &Chart) -> bool {
        let sound = match &self.transformation {
            Transformation::One(similarity) => similarity.scale > 0.0,
            Transformation::Triangles(triangles) => triangles.is_sound(),
        };
        sound && self.target.is_some() == chart.curved().is_some() && self.target.is_none_or(super::is_terrestrial)
    }
}

fn no_triangle(model: &str, usable: usize) -> FitError {
    let (model, needed) = (model.to_owned(), 3);
    let help = "add marks that surround the points, or use --trend constant or --correction nearest".to_owned();
    if usable < needed {
        FitError::TooFewMarks { model, needed, usable, help }
    } else {
        FitError::Undetermined { model, needed, usable, layout: "are not in one line", help }
    }
}
