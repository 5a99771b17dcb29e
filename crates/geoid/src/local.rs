//! From GNSS positions to eastings and northings on the local datum.

use serde::{Deserialize, Serialize};
use undula_estimate::{BursaWolf, bursa_wolf};
use undula_geodesy::{Convention, Crs, EllipsoidalHeight, Projected};

use crate::chart::{Chart, Spot, distance};
use crate::layer::shift::{Shift, common_points};
use crate::sample::{Sample, max_abs, median, picked, rms};
use crate::surface::left_out_by_folds;
use crate::{Correction, FitError, Place, Site, Warning, WarningKind};

/// No two datums of one place differ by this much in scale or in a rotation, in radians.
const LARGEST_DISTORTION: f64 = 0.01;
/// Nor do their origins, in metres, with room to spare.
const LARGEST_SHIFT: f64 = 5000.0;
/// Metres. Old networks are distorted by a few.
const LARGEST_RESIDUAL: f64 = 5.0;

/// The one seven-parameter transformation from the GNSS frame to the local datum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DatumFit {
    /// Parameters and residuals.
    pub transformation: BursaWolf,
    /// For each of its residuals, the index of the mark.
    pub marks: Vec<usize>,
    /// The cross-validated horizontal RMS error of the model's local coordinates.
    pub cv_horizontal_rms: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LocalSystem {
    pub(crate) crs: Crs,
    /// None where the CRS is on the datum of the GNSS positions.
    datum: Option<Shift>,
    /// The way to the reference, if that stands on this datum's ellipsoid. It is always one transformation:
    /// triangles would take up the whole of the marks' undulations, and leave nothing to check them by.
    reference_datum: Option<Shift>,
}

impl LocalSystem {
    /// From the samples that have local coordinates. A sample's value is its GNSS height less its local one.
    ///
    /// The transformation is the one that `correction` names. Otherwise it is one for all marks, unless triangles
    /// cross-validate clearly better.
    pub(crate) fn fit(
        chart: &Chart,
        samples: &[Sample],
        (crs, carries_reference): (&Crs, bool),
        correction: Option<Correction>,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Self, Option<DatumFit>), FitError> {
        let marks: Vec<usize> = (0..samples.len()).filter(|&index| samples[index].local.is_some()).collect();
        let (common, ellipsoid) = (picked(samples, &marks), crs.ellipsoid());
        let same_ellipsoid = (ellipsoid.semi_major_axis() - chart.ellipsoid.semi_major_axis()).abs() < 0.01;
        if common.is_empty() && same_ellipsoid && !carries_reference {
            let message = format!(
                "No mark has an easting and a northing, so {crs} is taken to be on the datum of the GNSS positions."
            );
            warnings.push(Warning::new(WarningKind::LocalCoordinates, message));
            return Ok((Self { crs: crs.clone(), datum: None, reference_datum: None }, None));
        }
        if common.len() < 3 {
            let (model, usable) = (format!("the transformation to {crs}"), common.len());
            let help = "give an easting and a northing in that system for marks that surround the points".to_owned();
            return Err(FitError::TooFewMarks { model, needed: 3, usable, help });
        }
        let one = Shift::one(chart, &common, Some(ellipsoid))?;
        let points = common_points(chart, &common, Some(ellipsoid)).0;
        let mismatch = |what: String| FitError::Implausible {
            cause: format!("the marks' eastings and northings do not match their GNSS positions: {what}"),
            help: format!(
                "check that they are in {crs} and in its unit, and that easting and northing are not swapped"
            ),
        };
        let transformation = bursa_wolf(&points, Convention::CoordinateFrame, ellipsoid)
            .map_err(|_| mismatch("they lie in a line".into()))?;
        let helmert = transformation.helmert;
        let turn = max_abs(helmert.rotation_arcsec).unwrap_or(0.0) / 3600.0;
        let shift = median(points.iter().map(|point| (point.target - point.source).norm())).unwrap_or(0.0);
        if shift > LARGEST_SHIFT || turn.to_radians().max(helmert.scale_ppm.abs() * 1e-6) > LARGEST_DISTORTION {
            let (km, ppm) = (shift / 1000.0, helmert.scale_ppm);
            return Err(mismatch(format!(
                "they lie {km:.1} km away, turned by {turn:.2} degrees and scaled by {ppm:.0} ppm"
            )));
        }
        let misses = transformation.residuals.iter().map(|residual| residual.east.hypot(residual.north));
        if let Some(worst) = max_abs(misses.clone()).filter(|&worst| worst > LARGEST_RESIDUAL) {
            let message = format!(
                "A mark's easting and northing miss the transformation to {crs} by {worst:.1} m. Check the datum residuals."
            );
            let missed = marks.iter().zip(misses).filter(|&(_, miss)| miss > LARGEST_RESIDUAL).map(|(&mark, _)| mark);
            warnings.push(Warning { kind: WarningKind::LocalCoordinates, message, marks: missed.collect() });
        }

        let judge = |fit: &(dyn Fn(&[Sample]) -> Option<Shift> + Sync)| {
            let errors = left_out_by_folds(&common, (40_000 / common.len()).max(10), |rest, held| {
                let shift = fit(rest)?;
                let error = |sample: &Sample| {
                    let found = shift.position(chart, &sample.spot)?.place();
                    Some(distance(ellipsoid, Place::Geodetic(found), Place::Geodetic(sample.local?)))
                };
                held.iter().map(error).collect()
            });
            rms(errors.into_iter().flatten())
        };
        let of_one = judge(&|rest| Shift::one(chart, rest, Some(ellipsoid)).ok());
        let of_triangles = judge(&|rest| Shift::triangles(chart, rest, Some(ellipsoid)).ok());
        let by_triangles = match correction {
            Some(Correction::Triangles) => true,
            Some(Correction::BursaWolf) => false,
            _ => of_one.zip(of_triangles).is_some_and(|(one, triangles)| triangles < 0.8 * one),
        };
        let (datum, cv_horizontal_rms) = if by_triangles {
            (Shift::triangles(chart, &common, Some(ellipsoid))?, of_triangles)
        } else {
            (one, of_one)
        };
        let reference_datum = carries_reference.then(|| Shift::one(chart, &common, Some(ellipsoid))).transpose()?;
        let system = Self { crs: crs.clone(), datum: Some(datum), reference_datum };
        Ok((system, Some(DatumFit { transformation, marks, cv_horizontal_rms })))
    }

    pub(crate) fn project(&self, chart: &Chart, site: &Site, spot: &Spot) -> Option<Projected> {
        let position = match (&self.datum, site.place) {
            (Some(datum), _) => datum.position(chart, spot)?,
            (None, Place::Geodetic(place)) => place.at(EllipsoidalHeight(spot.height)),
            (None, Place::Plane(_)) => return None,
        };
        self.crs.project(position.place())
    }

    /// The way to the reference's datum, if that is this one.
    pub(crate) fn reference_datum(&self) -> Option<&Shift> {
        self.reference_datum.as_ref()
    }

    pub(crate) fn is_sound(&self, chart: &Chart) -> bool {
        let datums = self.datum.iter().chain(&self.reference_datum).all(|datum| datum.is_sound(chart));
        datums && chart.curved().is_some() && self.crs.is_projected()
    }
}
