//! The datum stage: seven parameters from two lists of common points.

mod results;

use std::path::Path;

use undula_estimate::{CommonPoint, bursa_wolf};
use undula_export::finding::{Code, Finding};
use undula_export::record;
use undula_export::words::some_of;
use undula_geodesy::reference::Reference;
use undula_geodesy::{Convention, Ecef};
use undula_ingest::table::{HeightKind, NamedPosition, Position};

pub(super) use self::results::{Described, write};
use super::join;
use super::locate::{Locator, geodetic};
use crate::error::{Error, Result};
use crate::run::{Run, Stage};
use crate::settings::Reading;

/// Even an old triangulation fits seven parameters better than this, in metres.
const LARGEST_RESIDUAL: f64 = 10.0;

/// One side's common points.
pub(crate) struct List<'a> {
    pub(crate) path: &'a Path,
    pub(crate) reference: Reference,
    /// The flag that names its CRS.
    pub(crate) flag: &'static str,
}

pub(crate) fn stage(run: &mut Run, lists: [&List; 2], convention: Convention, reading: &Reading) -> Result<()> {
    run.record.datum = Some(run.stage("datum", |stage| fit(stage, lists, convention, reading))?);
    Ok(())
}

fn fit(stage: &mut Stage, lists: [&List; 2], convention: Convention, reading: &Reading) -> Result<record::Datum> {
    let (source, target) = (lists[0].read(stage, reading)?, lists[1].read(stage, reading)?);
    let [source_ids, target_ids] = [&source, &target].map(|list| list.iter().map(|(p, _)| &*p.id).collect::<Vec<_>>());
    let twins = join::by_id(&source_ids, &target_ids)?;
    let twins_of_target = join::by_id(&target_ids, &source_ids)?;
    for (list, ids, twins) in [(lists[0], &source_ids, &twins), (lists[1], &target_ids, &twins_of_target)] {
        let alone: Vec<_> = ids.iter().zip(twins).filter(|(_, twin)| twin.is_none()).map(|(id, _)| id).collect();
        if !alone.is_empty() {
            stage.report(
                list.doubt(format_args!("not in the other list, and so not used: {}", some_of(&alone))).about(alone),
            );
        }
    }

    let pairs: Vec<_> = source.iter().zip(twins).filter_map(|(from, twin)| Some((from, &target[twin?]))).collect();
    let variances = pairs.iter().map(|(from, to)| {
        let variance: f64 = [&from.0, &to.0].iter().filter_map(|p| p.sigma_ellipsoidal).map(|s| s * s).sum();
        (variance > 0.0).then_some(variance)
    });
    let any_sigma = variances.clone().any(|variance| variance.is_some());
    let variances: Option<Vec<f64>> = variances.collect();
    if any_sigma && variances.is_none() {
        stage
            .report(Finding::new(Code::CommonPoints, "only some common points have a sigma, so all have equal weight"));
    }
    let weight = |index: usize| variances.as_ref().map_or(1.0, |variances| variances[index].recip());
    let point = |(index, (from, to)): (usize, &(&(_, Ecef), &(_, Ecef)))| CommonPoint {
        source: from.1,
        target: to.1,
        weight: weight(index),
    };
    let points: Vec<_> = pairs.iter().enumerate().map(point).collect();
    let fit = bursa_wolf(&points, convention, lists[1].reference.ellipsoid())
        .map_err(|error| Error::in_file(lists[0].path, error))?;
    let ids: Vec<_> = pairs.iter().map(|(from, _)| &*from.0.id).collect();
    let largest = fit.residuals.iter().map(|r| r.east.hypot(r.north).hypot(r.up)).fold(0.0, f64::max);
    if largest > LARGEST_RESIDUAL {
        stage.report(Finding::new(
            Code::DatumMisfit,
            format!(
                "the residuals reach {largest:.0} m, so the two lists do not show the same points: check the ids, \
                 the units, and the order of the coordinates"
            ),
        ));
    }
    stage.report_all(results::standing_out(&fit, &ids, "in height", |residual| residual.up.abs()));
    let (source, target) = (&lists[0].reference, lists[1].reference.crs.as_ref());
    write(stage, &Described { fit: &fit, ids: &ids, is_ratio: variances.is_some(), source, target })
}

impl List<'_> {
    fn doubt(&self, cause: impl std::fmt::Display) -> Finding {
        Finding::new(Code::CommonPoints, format!("{}: {cause}", self.path.display())).in_file(self.path.display())
    }

    fn read(&self, stage: &mut Stage, reading: &Reading) -> Result<Vec<(NamedPosition, Ecef)>> {
        let Self { path, reference: frame, flag } = self;
        stage.context.input(path)?;
        let list = reading.open(path, frame.crs.as_ref())?.common_points()?;
        stage.was_read(path, &list.columns.layout);
        if list.heights == HeightKind::SeaLevel {
            stage.report(self.doubt("the heights are above sea level, so the parameters absorb the geoid"));
        }
        let is_on_map = |point: &NamedPosition| matches!(point.position, Position::Projected(..));
        if let Some(crs) = frame.crs.as_ref().filter(|crs| crs.is_projected() && !list.points.iter().any(is_on_map)) {
            stage.report(self.doubt(format_args!(
                "{flag} is the projection {crs}, but no eastings and northings are read; if the list has them, leave \
                 its other coordinates out with --columns"
            )));
        }
        let cartesian = |point: NamedPosition| {
            let ecef = match point.position {
                Position::Ecef(ecef) => Ok(ecef),
                other => Locator::new(frame).site(other).and_then(|site| {
                    let position =
                        geodetic(site).ok_or(format!("eastings and northings need their projection: give {flag}"))?;
                    Ok(frame.ellipsoid().to_ecef(position))
                }),
            };
            let ecef = ecef.map_err(|cause| undula_ingest::Error::new(path, cause).at_line(point.line))?;
            Ok((point, ecef))
        };
        list.points.into_iter().map(cartesian).collect()
    }
}
