//! Checks a grid's values against the earth: gaps that the file does not declare, wrong units and a wrong sign.

use std::path::Path;

use undula_geodesy::LatLon;

use super::content::{Content, Nodes};
use super::egm96;
use crate::{Error, Result};

/// No undulation is as large, in metres. The geoid spans -107 to 86 m, and a local datum adds a few hundred at most.
const IMPOSSIBLE: f32 = 500.0;

/// Possible undulations that programs also fill gaps with.
const FILLERS: [f32; 9] = [0.0, -88.8888, -99.0, -99.99, -99.999, -99.9999, 99.99, 99.999, 99.9999];

/// A geoid model's typical distance from EGM96 stays below this, in metres. EGM96 errs by metres only in high
/// mountains, and national datums add up to 2 m.
const NEAR_EGM96: f64 = 5.0;

/// No single node of a geoid model is this far from EGM96, in metres.
const FAR_FROM_EGM96: f64 = 15.0;

/// What a grid's numbers may be instead of metres, and how many of them make one.
const MISTAKES: [(f64, &str); 4] = [
    (1000.0, "be in millimetres"),
    (100.0, "be in centimetres"),
    (1.0 / 0.3048, "be in feet"),
    (-1.0, "have the sign reversed"),
];

/// The range of a band, and its gaps.
pub(super) struct Summary {
    pub(super) minimum: f32,
    pub(super) maximum: f32,
    pub(super) missing: usize,
}

impl Summary {
    pub(super) fn of(values: &[f32]) -> Self {
        // Lanes that do not wait for each other let the compiler use vector instructions.
        const LANES: usize = 16;
        let (mut minima, mut maxima) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
        for chunk in values.chunks(LANES) {
            for ((minimum, maximum), &value) in minima.iter_mut().zip(&mut maxima).zip(chunk) {
                *minimum = if value < *minimum { value } else { *minimum };
                *maximum = if value > *maximum { value } else { *maximum };
            }
        }
        Self {
            minimum: minima.into_iter().fold(f32::INFINITY, f32::min),
            maximum: maxima.into_iter().fold(f32::NEG_INFINITY, f32::max),
            missing: values.iter().filter(|value| value.is_nan()).count(),
        }
    }
}

/// Turns undeclared gaps into declared ones, refuses what cannot be undulations, and warns of what is unlikely.
pub(super) fn check(file: &Path, content: &mut Content) -> Result<()> {
    for nodes in std::iter::once(&mut content.main).chain(&mut content.subgrids) {
        let impossible = clear_impossible(file, nodes)?;
        let comparison = Comparison::of(nodes);
        content.is_far_from_egm96 |= comparison.distance(1.0).is_some_and(|distance| distance >= NEAR_EGM96);
        let warnings = [impossible, compare_with_egm96(nodes, &comparison)];
        for warning in warnings.into_iter().flatten() {
            if !content.warnings.contains(&warning) {
                content.warnings.push(warning);
            }
        }
        for sigma in nodes.sigmas.iter_mut().flatten() {
            *sigma = if (0.0..IMPOSSIBLE).contains(sigma) { *sigma } else { f32::NAN };
        }
    }
    if content.main.undulations.iter().all(|node| node.is_nan()) {
        return Err(Error::new(file, "none of its nodes has a value"));
    }
    Ok(())
}

/// A few impossible values that recur, such as 9999, mark gaps. Many different ones mean another unit or quantity.
fn clear_impossible(file: &Path, nodes: &mut Nodes) -> Result<Option<String>> {
    const MOST_MARKERS: usize = 3;
    if !any(&nodes.undulations, |node| node.abs() >= IMPOSSIBLE) {
        return Ok(None);
    }
    let mut markers = Vec::new();
    for node in &nodes.undulations {
        if node.abs() >= IMPOSSIBLE && markers.len() <= MOST_MARKERS && !markers.contains(node) {
            markers.push(*node);
        }
    }
    if markers.len() > MOST_MARKERS || !any(&nodes.undulations, |node| node.abs() < IMPOSSIBLE) {
        let cause = format!("values such as {} are no undulations in metres", markers[0]);
        return Err(match Comparison::of(nodes).mistake() {
            Some(mistake) => Error::new(file, format!("{cause}: against EGM96, they seem to {mistake}"))
                .with_help("convert the grid to metres, for example with `gdal_calc.py`"),
            None => Error::new(file, cause).with_help("check that it is a geoid grid in metres, and undamaged"),
        });
    }
    nodes.undulations.iter_mut().filter(|node| node.abs() >= IMPOSSIBLE).for_each(|node| *node = f32::NAN);
    Ok(Some(undeclared_gaps(&markers)))
}

fn compare_with_egm96(nodes: &mut Nodes, comparison: &Comparison) -> Option<String> {
    let distance = comparison.distance(1.0)?;
    if distance < NEAR_EGM96 {
        clear_fillers(nodes)
    } else if let Some(mistake) = comparison.mistake() {
        Some(format!("against EGM96, its values seem to {mistake}; they are used as they stand"))
    } else {
        Some(format!(
            "it lies {distance:.0} m from EGM96: check that it is a geoid, and whether it is on a local datum"
        ))
    }
}

/// In a grid that otherwise follows the geoid, a filler far from it marks a gap, and so do all its like.
fn clear_fillers(nodes: &mut Nodes) -> Option<String> {
    let could_fill = |node: f32| node == 0.0 || node.abs() > 88.0;
    if !any(&nodes.undulations, could_fill) {
        return None;
    }
    let mut found = Vec::new();
    for (at, &node) in nodes.undulations.iter().enumerate() {
        if could_fill(node) && FILLERS.contains(&node) && !found.contains(&node) {
            let is_far = egm96_at(nodes, at).is_some_and(|geoid| (f64::from(node) - geoid).abs() > FAR_FROM_EGM96);
            found.extend(is_far.then_some(node));
        }
    }
    nodes.undulations.iter_mut().filter(|node| found.contains(node)).for_each(|node| *node = f32::NAN);
    (!found.is_empty()).then(|| undeclared_gaps(&found))
}

fn undeclared_gaps(markers: &[f32]) -> String {
    let markers: Vec<String> = markers.iter().map(|marker| format!("{marker:?}")).collect();
    format!("nodes that hold {} are taken to have no value, though the file does not say so", markers.join(" or "))
}

/// As `Iterator::any`, but without the early exit that keeps a scan of millions of nodes from being vectorised.
fn any(values: &[f32], test: impl Fn(f32) -> bool) -> bool {
    values.chunks(4096).any(|chunk| chunk.iter().fold(false, |found, &value| found | test(value)))
}

fn egm96_at(nodes: &Nodes, at: usize) -> Option<f64> {
    let place: LatLon = nodes.geometry.node(at / nodes.geometry.columns, at % nodes.geometry.columns);
    egm96().undulation(place).ok().map(|undulation| undulation.0)
}

/// A sample of a grid's values, each beside EGM96's.
struct Comparison(Vec<(f64, f64)>);

impl Comparison {
    fn of(nodes: &Nodes) -> Self {
        const SAMPLE: usize = 1009;
        let stride = nodes.undulations.len().div_ceil(SAMPLE).max(1);
        // The first usable node of each stretch, so that a grid which is mostly sea is still sampled.
        let pairs = nodes.undulations.chunks(stride).enumerate().filter_map(|(stretch, values)| {
            let at = values.iter().position(|node| !node.is_nan() && !FILLERS.contains(node))?;
            Some((f64::from(values[at]), egm96_at(nodes, stretch * stride + at)?))
        });
        Self(pairs.collect())
    }

    /// The median distance from EGM96, in metres, if `per_metre` of the grid's numbers make a metre.
    fn distance(&self, per_metre: f64) -> Option<f64> {
        let mut distances: Vec<f64> = self.0.iter().map(|(value, geoid)| (value / per_metre - geoid).abs()).collect();
        distances.sort_by(f64::total_cmp);
        distances.get(distances.len() / 2).copied()
    }

    /// The mistake that would explain the values best, if it explains them well.
    fn mistake(&self) -> Option<&'static str> {
        let tried = MISTAKES.into_iter().filter_map(|(per_metre, name)| Some((self.distance(per_metre)?, name)));
        tried.filter(|(distance, _)| *distance < NEAR_EGM96 / 2.0).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }
}
