//! A fit as `residuals.parquet`, as a section of `run.json`, and as words.

use std::fmt::Write;

use serde_json::{Value, json};
use undula_export::{Table, Unit};
use undula_geoid::{Fit, Layers, Mark, Place};

use super::vertical::Systems;
use crate::locate::lat_lon;
use crate::words::{count, metres, some_of};

pub(super) fn residuals(marks: &[Mark], fit: &Fit, systems: &Systems) -> Table {
    let places = || marks.iter().map(|mark| lat_lon(&mark.site));
    let mut table = Table::new()
        .text("id", marks.iter().map(|mark| &mark.id))
        .text("role", fit.marks.iter().map(|mark| mark.role.name()))
        .number("undulation", Unit::Metre, marks.iter().map(|mark| mark.undulation.0))
        .optional_number("residual", Unit::Metre, fit.marks.iter().map(|mark| mark.residual))
        .optional_number("cv_residual", Unit::Metre, fit.marks.iter().map(|mark| mark.cv_residual))
        .boolean("outlier", fit.marks.iter().map(|mark| mark.outlier))
        .boolean("used", fit.marks.iter().map(|mark| mark.used))
        .number("latitude", Unit::Degree, places().map(|place| place.latitude))
        .number("longitude", Unit::Degree, places().map(|place| place.longitude));
    let in_plane = || marks.iter().map(|mark| if let Place::Plane(map) = mark.site.place { Some(map) } else { None });
    if in_plane().any(|map| map.is_some()) {
        table = table
            .optional_number("easting", Unit::Metre, in_plane().map(|map| Some(map?.easting)))
            .optional_number("northing", Unit::Metre, in_plane().map(|map| Some(map?.northing)));
    }
    if let Some(norms) = &fit.norms {
        table = table
            .optional_number("least_squares_residual", Unit::Metre, norms.least_squares.iter().copied())
            .optional_number("chebyshev_residual", Unit::Metre, norms.chebyshev.iter().copied());
    }
    table.geometry(systems.crs.as_ref(), systems.epoch.map(|epoch| epoch.0), places())
}

fn outliers<'a>(marks: &'a [Mark], fit: &Fit, used: bool) -> Vec<&'a str> {
    let chosen = marks.iter().zip(&fit.marks).filter(|(_, result)| result.outlier && result.used == used);
    chosen.map(|(mark, _)| mark.id.as_str()).collect()
}

fn chosen(fit: &Fit) -> Option<&Layers> {
    fit.candidates.iter().find(|candidate| candidate.chosen).map(|candidate| &candidate.layers)
}

fn name(fit: &Fit) -> String {
    chosen(fit).map(Layers::to_string).unwrap_or_default()
}

fn used(fit: &Fit) -> usize {
    fit.marks.iter().filter(|mark| mark.used).count()
}

fn largest(residuals: &[Option<f64>]) -> f64 {
    residuals.iter().flatten().fold(0.0, |largest, residual| residual.abs().max(largest))
}

pub(super) fn record(marks: &[Mark], fit: &Fit, systems: &Systems) -> Value {
    let candidate = |candidate: &undula_geoid::Candidate| {
        let mut entry = json!(candidate);
        entry["name"] = candidate.layers.to_string().into();
        entry
    };
    json!({
        "model": name(fit),
        "layers": chosen(fit),
        "systems": systems,
        "marks": marks.len(),
        "marks_used": used(fit),
        "rms": fit.rms,
        "max_abs": fit.max_abs,
        "cv_rms": fit.cv_rms,
        "check_rms": fit.check_rms,
        "minimax_bound": fit.minimax_bound,
        "cv_horizontal_rms": fit.datum.as_ref().and_then(|datum| datum.cv_horizontal_rms),
        "outliers_left_out": outliers(marks, fit, false),
        "outliers_used": outliers(marks, fit, true),
        "candidates": fit.candidates.iter().map(candidate).collect::<Value>(),
        "reason": fit.reason,
        "norms_of": fit.norms.as_ref().map(|norms| norms.layers.to_string()),
    })
}

pub(super) fn summary(marks: &[Mark], fit: &Fit) -> String {
    let mut text = format!("Geoid model: {}", name(fit));
    let mut line = |label: &str, value: String| {
        let _ = write!(text, "\n  {label:<19}{value}");
    };
    line("Marks", format!("{} used of {}", crate::words::grouped(used(fit)), count(marks.len(), "mark", "marks")));
    if let Some((rms, largest)) = fit.rms.zip(fit.max_abs) {
        line("Residuals", format!("RMS {}, largest {}", metres(rms), metres(largest)));
    }
    let unchecked = "nothing checks these marks: the model needs every one".to_owned();
    line("Cross-validated", fit.cv_rms.map_or(unchecked, |rms| format!("RMS {}", metres(rms))));
    if let Some(rms) = fit.check_rms {
        line("Check marks", format!("RMS {}", metres(rms)));
    }
    if let Some(rms) = fit.datum.as_ref().and_then(|datum| datum.cv_horizontal_rms) {
        line("Local coordinates", format!("cross-validated RMS {}", metres(rms)));
    }
    if let Some(norms) = fit.norms.as_ref().filter(|_| fit.rms.is_some()) {
        let [squares, chebyshev] = [&norms.least_squares, &norms.chebyshev].map(|residuals| metres(largest(residuals)));
        line(
            "The two norms",
            format!("largest residual {squares} by least squares, {chebyshev} by Chebyshev, for {}", norms.layers),
        );
    }
    if let Some(bound) = fit.minimax_bound.filter(|_| fit.rms.is_some()) {
        line("Minimax bound", format!("{}: no such polynomial does better", metres(bound)));
    }
    for (label, used) in [("Outliers left out", false), ("Outliers kept", true)] {
        let ids = outliers(marks, fit, used);
        if !ids.is_empty() {
            line(label, some_of(&ids));
        }
    }
    if fit.candidates.len() > 1 {
        let names: Vec<_> = fit.candidates.iter().map(|candidate| candidate.layers.to_string()).collect();
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let _ = write!(text, "\n  Candidates, by cross-validated RMS");
        for (candidate, name) in fit.candidates.iter().zip(names) {
            let score =
                candidate.cv_rms.map(metres).into_iter().chain(candidate.note.clone()).collect::<Vec<_>>().join("  ");
            let _ = write!(text, "\n  {} {name:<width$}  {score}", if candidate.chosen { '*' } else { ' ' });
        }
        let _ = write!(text, "\n  {}", fit.reason);
    }
    text
}
