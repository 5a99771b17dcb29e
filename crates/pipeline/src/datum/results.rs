//! Any seven-parameter fit as files, and in words.

use std::fmt::Write;

use serde_json::json;
use undula_estimate::BursaWolf;
use undula_export::{Table, Unit};
use undula_geodesy::{Crs, Enu};

use crate::error::Result;
use crate::run::Stage;
use crate::settings::FrameSettings;
use crate::words::{count, metres};

/// Raised when a key of `datum.json` changes its meaning.
const FORMAT_VERSION: u32 = 1;

/// A fit, and what it was fitted to.
pub(crate) struct Described<'a> {
    pub(crate) fit: &'a BursaWolf,
    /// One for each residual.
    pub(crate) ids: &'a [&'a str],
    /// With weights of one over a variance, sigma0 is a ratio. With weights that average one, it is in metres.
    pub(crate) is_ratio: bool,
    pub(crate) source: &'a FrameSettings,
    pub(crate) target: Option<&'a Crs>,
}

/// Writes `datum.json` and `datum_residuals.parquet`, and says what they hold.
pub(crate) fn write(stage: &mut Stage, &Described { fit, ids, is_ratio, source, target }: &Described) -> Result<()> {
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
        "sigma0_unit": if is_ratio { "ratio" } else { "m" },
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
    let sigma0 = if is_ratio { format!("{:.2} times the stated sigmas", fit.sigma0) } else { metres(fit.sigma0) };
    let _ = write!(text, "\n  sigma0 {sigma0}; RMS east {east:.4}, north {north:.4}, up {}", metres(up));
    let sizes = ids.iter().zip(component(|r| r.east.hypot(r.north).hypot(r.up)));
    if let Some((id, largest)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)) {
        let _ = write!(text, "\n  The largest residual is {}, at {id}", metres(largest));
    }
    if let Some((id, size)) = standing_out(fit, ids, |r| r.east.hypot(r.north)) {
        stage.warn(format!("{id} misses the datum by {} horizontally, far more than the other points", metres(size)));
    }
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

/// The point whose residual is the largest by some measure, and that size, if it stands far out from the others'.
pub(super) fn standing_out<'a>(fit: &BursaWolf, ids: &[&'a str], size: fn(&Enu) -> f64) -> Option<(&'a str, f64)> {
    let mut sizes: Vec<_> = ids.iter().copied().zip(fit.residuals.iter().map(size)).collect();
    sizes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (usual, worst) = (sizes[sizes.len() / 2].1, *sizes.last()?);
    (worst.1 > f64::max(0.1, 6.0 * usual)).then_some(worst)
}
