//! Any seven-parameter fit as files, and in words.

use std::fmt::Write;

use undula_estimate::BursaWolf;
use undula_export::finding::{Code, Finding};
use undula_export::record::{Datum, Sigma0Unit};
use undula_export::tables::{DATUM_RESIDUALS, Values};
use undula_export::words::{count, metres, spelled};
use undula_geodesy::reference::Reference;
use undula_geodesy::{Crs, Enu};

use crate::error::Result;
use crate::run::Stage;

/// Raised when a key of `datum.json` changes its meaning.
const FORMAT_VERSION: u32 = 1;

/// A fit, and what it was fitted to.
pub(crate) struct Described<'a> {
    pub(crate) fit: &'a BursaWolf,
    /// One for each residual.
    pub(crate) ids: &'a [&'a str],
    /// With weights of one over a variance, sigma0 is a ratio. With weights that average one, it is in metres.
    pub(crate) is_ratio: bool,
    pub(crate) source: &'a Reference,
    pub(crate) target: Option<&'a Crs>,
}

/// Writes `datum.json` and `datum_residuals.parquet`, and says what they hold.
pub(crate) fn write(stage: &mut Stage, &Described { fit, ids, is_ratio, source, target }: &Described) -> Result<Datum> {
    let (helmert, sigmas) = (&fit.helmert, &fit.sigmas);
    let component = |part: fn(&Enu) -> f64| fit.residuals.iter().map(part);
    let rms = |part| (component(part).map(|value| value * value).sum::<f64>() / ids.len() as f64).sqrt();
    let [east, north, up] = [rms(|r| r.east), rms(|r| r.north), rms(|r| r.up)];

    let ([tx, ty, tz], [sigma_tx, sigma_ty, sigma_tz]) = (helmert.translation.to_array(), sigmas.translation);
    let ([rx, ry, rz], [sigma_rx, sigma_ry, sigma_rz]) = (helmert.rotation_arcsec, sigmas.rotation_arcsec);
    let datum = Datum {
        format_version: FORMAT_VERSION,
        convention: helmert.convention,
        matrix: helmert.form,
        sigma0: fit.sigma0,
        sigma0_unit: if is_ratio { Sigma0Unit::Ratio } else { Sigma0Unit::Metre },
        points: ids.len(),
        degrees_of_freedom: fit.degrees_of_freedom,
        rms_east: east,
        rms_north: north,
        rms_up: up,
        source_crs: source.crs.clone(),
        epoch: source.epoch,
        target_crs: target.cloned(),
        proj: helmert.to_proj_string(),
        tx,
        sigma_tx,
        ty,
        sigma_ty,
        tz,
        sigma_tz,
        rx,
        sigma_rx,
        ry,
        sigma_ry,
        rz,
        sigma_rz,
        scale: helmert.scale_ppm,
        sigma_scale: sigmas.scale_ppm,
    };
    let (points, convention) = (count(datum.points, "point", "points"), spelled(&datum.convention));
    let mut text = format!("Datum: Bursa-Wolf on {points}, {convention} rotations, exact matrix");
    for (name, value, sigma, unit) in datum.parameters() {
        let _ = write!(text, "\n  {name:<6}{value:>12.4} ± {sigma:.4} {unit}");
    }
    let sigma0 = if is_ratio { format!("{:.2} times the stated sigmas", fit.sigma0) } else { metres(fit.sigma0) };
    let _ = write!(text, "\n  sigma0 {sigma0}; RMS east {east:.4}, north {north:.4}, up {}", metres(up));
    let sizes = ids.iter().zip(component(|r| r.east.hypot(r.north).hypot(r.up)));
    if let Some((id, largest)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)) {
        let _ = write!(text, "\n  The largest residual is {}, at {id}", metres(largest));
    }
    stage.report_all(standing_out(fit, ids, "horizontally", |r| r.east.hypot(r.north)));
    stage.say(text);
    stage.write_json("datum.json", &datum)?;
    let c = DATUM_RESIDUALS;
    let columns = [c.residual_east, c.residual_north, c.residual_up];
    stage.write_table(&Values::default().text(c.id, ids).local(columns, fit.residuals.iter().copied()))?;
    Ok(datum)
}

/// Names the point whose residual is the largest in some `direction`, if it stands far out from the others'.
pub(super) fn standing_out(fit: &BursaWolf, ids: &[&str], direction: &str, size: fn(&Enu) -> f64) -> Option<Finding> {
    let mut sizes: Vec<_> = ids.iter().copied().zip(fit.residuals.iter().map(size)).collect();
    sizes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (usual, (id, worst)) = (sizes[sizes.len() / 2].1, *sizes.last()?);
    let message = format!("{id} misses the datum by {} {direction}, far more than the other points", metres(worst));
    (worst > f64::max(0.1, 6.0 * usual)).then(|| Finding::new(Code::DatumMisfit, message).about([id]))
}
