//! `undula datum`, and the files that describe any seven-parameter fit.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use serde_json::json;
use undula_estimate::{BursaWolf, CommonPoint, bursa_wolf};
use undula_export::{Table, Unit};
use undula_geodesy::{Convention, Crs, Ecef, Enu};
use undula_ingest::table::{HeightKind, NamedPosition, Position};

use crate::error::{Error, Result};
use crate::locate::{Locator, geodetic};
use crate::run::{Run, Stage};
use crate::settings::{FrameSettings, Keeping, Reading};
use crate::words::{count, metres, some_of};
use crate::{Console, Job, Outcome, join};

/// Raised when a key of `datum.json` changes its meaning.
const FORMAT_VERSION: u32 = 1;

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
        write(
            stage,
            &Described {
                fit: &fit,
                ids: &ids,
                weighted: variances.is_some(),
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

/// A fit, and what it was fitted to.
pub(crate) struct Described<'a> {
    pub(crate) fit: &'a BursaWolf,
    /// One for each residual.
    pub(crate) ids: &'a [&'a str],
    /// With weights from sigmas, sigma0 is a ratio; with equal weights it is in metres.
    pub(crate) weighted: bool,
    pub(crate) source: &'a FrameSettings,
    pub(crate) target: Option<&'a Crs>,
}

/// Writes `datum.json` and `datum_residuals.parquet`, and says what they hold.
pub(crate) fn write(stage: &mut Stage, &Described { fit, ids, weighted, source, target }: &Described) -> Result<()> {
    let (helmert, sigmas) = (&fit.helmert, &fit.sigmas);
    let triple = |names: [&'static str; 3], values: [f64; 3], sigmas: [f64; 3], unit| {
        [0, 1, 2].map(|i| (names[i], values[i], sigmas[i], unit))
    };
    let parameters = [
        &triple(["tx", "ty", "tz"], helmert.translation.to_array(), sigmas.translation, "m")[..],
        &triple(["rx", "ry", "rz"], helmert.rotation_arcsec, sigmas.rotation_arcsec, "arc-seconds"),
        &[("scale", helmert.scale_ppm, sigmas.scale_ppm, "ppm")],
    ]
    .concat();
    let component = |part: fn(&Enu) -> f64| fit.residuals.iter().map(part);
    let rms = |part| (component(part).map(|value| value * value).sum::<f64>() / ids.len() as f64).sqrt();
    let [east, north, up] = [rms(|r| r.east), rms(|r| r.north), rms(|r| r.up)];

    let mut file = json!({
        "format_version": FORMAT_VERSION,
        "convention": helmert.convention,
        "matrix": helmert.form,
        "sigma0": fit.sigma0,
        "weighted": weighted,
        "points": ids.len(),
        "degrees_of_freedom": fit.degrees_of_freedom,
        "rms_east": east,
        "rms_north": north,
        "rms_up": up,
        "source_crs": source.crs,
        "epoch": source.epoch,
        "target_crs": target,
        "proj": helmert.to_proj_string(),
    });
    let convention = file["convention"].as_str().unwrap_or_default();
    let mut text =
        format!("Datum: Bursa-Wolf on {}, {convention} rotations, exact matrix", count(ids.len(), "point", "points"));
    for (name, value, sigma, unit) in parameters {
        file[name] = value.into();
        file[format!("sigma_{name}")] = sigma.into();
        let _ = write!(text, "\n  {name:<6}{value:>12.4} ± {sigma:.4} {unit}");
    }
    let sigma0 = if weighted { format!("{:.2} times the stated sigmas", fit.sigma0) } else { metres(fit.sigma0) };
    let _ = write!(text, "\n  sigma0 {sigma0}; RMS east {east:.4}, north {north:.4}, up {}", metres(up));
    stage.say(text);
    stage.record("datum", &file);
    stage.write_json("datum.json", &file)?;
    let residuals = Table::new()
        .text("id", ids)
        .number("residual_east", Unit::Metre, component(|r| r.east))
        .number("residual_north", Unit::Metre, component(|r| r.north))
        .number("residual_up", Unit::Metre, component(|r| r.up));
    stage.write_table("datum_residuals.parquet", &residuals)
}
