//! `undula datum`: seven parameters from two lists of common points.

mod results;

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use undula_estimate::{CommonPoint, bursa_wolf};
use undula_geodesy::{Convention, Crs, Ecef};
use undula_ingest::table::{HeightKind, NamedPosition, Position};

pub(crate) use self::results::{Described, write};
use crate::error::{Error, Result};
use crate::locate::{Locator, geodetic};
use crate::run::{Run, Stage};
use crate::settings::{FrameSettings, Keeping, Reading};
use crate::words::{metres, some_of};
use crate::{Console, Job, Outcome, join};

/// Even an old triangulation fits seven parameters better than this, in metres.
const LARGEST_RESIDUAL: f64 = 10.0;

/// `undula datum`.
#[derive(Debug, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Datum {
    /// The common points in the first frame
    #[serde(skip)]
    source: PathBuf,
    /// The same ids in the second frame
    #[serde(skip)]
    target: PathBuf,
    /// The sense of the rotation angles
    #[arg(long, default_value = "coordinate-frame", value_parser = convention())]
    convention: Convention,
    /// As --crs, for TARGET
    #[arg(long, value_name = "CRS")]
    target_crs: Option<Crs>,
    /// The output folder
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    out: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    frame: FrameSettings,
    #[command(flatten)]
    #[serde(flatten)]
    reading: Reading,
    #[command(flatten)]
    #[serde(skip)]
    keeping: Keeping,
}

fn convention() -> impl TypedValueParser<Value = Convention> {
    PossibleValuesParser::new(["coordinate-frame", "position-vector"])
        .map(|name| if name == "position-vector" { Convention::PositionVector } else { Convention::CoordinateFrame })
}

impl Job for Datum {
    fn execute(&self, console: Console) -> Result<Outcome> {
        let mut run = Run::begin("datum", self, &self.out, &self.keeping, console)?;
        run.stage("datum", |stage| self.fit(stage))?;
        run.publish()
    }
}

impl Datum {
    fn fit(&self, stage: &mut Stage) -> Result<()> {
        let target_frame = FrameSettings { crs: self.target_crs.clone(), epoch: None };
        let source = self.read(stage, &self.source, &self.frame, "--crs")?;
        let target = self.read(stage, &self.target, &target_frame, "--target-crs")?;
        let [source_ids, target_ids] =
            [&source, &target].map(|list| list.iter().map(|(p, _)| &*p.id).collect::<Vec<_>>());
        let twins = join::by_id(&source_ids, &target_ids)?;
        let twins_of_target = join::by_id(&target_ids, &source_ids)?;
        for (path, ids, twins) in [(&self.source, &source_ids, &twins), (&self.target, &target_ids, &twins_of_target)] {
            let alone: Vec<_> = ids.iter().zip(twins).filter(|(_, twin)| twin.is_none()).map(|(id, _)| id).collect();
            if !alone.is_empty() {
                stage.warn(format!("{}: not in the other list, and so not used: {}", path.display(), some_of(&alone)));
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
            stage.warn("only some common points have a sigma, so all have equal weight");
        }
        let weight = |index: usize| variances.as_ref().map_or(1.0, |variances| variances[index].recip());
        let point = |(index, (from, to)): (usize, &(&(_, Ecef), &(_, Ecef)))| CommonPoint {
            source: from.1,
            target: to.1,
            weight: weight(index),
        };
        let points: Vec<_> = pairs.iter().enumerate().map(point).collect();
        let fit = bursa_wolf(&points, self.convention, target_frame.ellipsoid())
            .map_err(|error| Error::in_file(&self.source, error))?;
        let ids: Vec<_> = pairs.iter().map(|(from, _)| &*from.0.id).collect();
        let largest = fit.residuals.iter().map(|r| r.east.hypot(r.north).hypot(r.up)).fold(0.0, f64::max);
        if largest > LARGEST_RESIDUAL {
            stage.warn(format!(
                "the residuals reach {largest:.0} m, so the two lists do not show the same points: check the ids, \
                 the units, and the order of the coordinates"
            ));
        }
        if let Some((id, size)) = results::standing_out(&fit, &ids, |residual| residual.up.abs()) {
            stage.warn(format!("{id} misses the datum by {} in height, far more than the other points", metres(size)));
        }
        write(
            stage,
            &Described {
                fit: &fit,
                ids: &ids,
                is_ratio: variances.is_some(),
                source: &self.frame,
                target: self.target_crs.as_ref(),
            },
        )
    }

    fn read(
        &self,
        stage: &mut Stage,
        path: &Path,
        frame: &FrameSettings,
        flag: &str,
    ) -> Result<Vec<(NamedPosition, Ecef)>> {
        stage.context.input(path)?;
        let list = self.reading.open(path, frame.crs.as_ref())?.common_points()?;
        stage.was_read(path, &list.columns.layout);
        if list.heights == HeightKind::SeaLevel {
            stage.warn(format!(
                "{}: the heights are above sea level, so the parameters absorb the geoid",
                path.display()
            ));
        }
        let is_on_map = |point: &NamedPosition| matches!(point.position, Position::Projected(..));
        if let Some(crs) = frame.crs.as_ref().filter(|crs| crs.is_projected() && !list.points.iter().any(is_on_map)) {
            stage.warn(format!(
                "{}: {flag} is the projection {crs}, but no eastings and northings are read; if the list has them, \
                 leave its other coordinates out with --columns",
                path.display()
            ));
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
