//! Faults of a row that only the other rows can show.

use std::collections::HashMap;

use undula_geodesy::{Ecef, LatLon, LocalFrame};

use super::columns::Columns;
use crate::Result;
use crate::table::cell::{excerpt, quoted};
use crate::table::sample::median;

const EARTH_RADIUS_KM: f64 = 6_371.0;

pub(super) fn repeated_id(columns: &Columns, id: usize) -> Result<()> {
    let mut rows = HashMap::with_capacity(columns.len());
    let mut repeats = (0..columns.len()).filter_map(|row| {
        Some((row, *Some(rows.entry(columns.text(id, row)).or_insert(row)).filter(|first| **first != row)?))
    });
    let Some((row, first)) = repeats.next() else { return Ok(()) };
    let others: Vec<usize> = repeats.map(|(row, _)| row).collect();
    let listed: Vec<String> = others
        .iter()
        .take(5)
        .map(|&row| format!("{} on line {}", quoted(columns.text(id, row)), columns.line(row)))
        .collect();
    let more = match others.len() {
        0 => String::new(),
        1..=5 => format!("; also repeated: {}", listed.join(", ")),
        count => format!("; {count} more are repeated, starting with {}", listed.join(", ")),
    };
    let cause =
        format!("duplicate id {}: line {} has it too{more}", quoted(columns.text(id, row)), columns.line(first));
    Err(columns.error(row, "id", cause).with_help("remove one of the rows, or give each its own id"))
}

/// Refuses a row that is far from the rest, and among them once its two coordinates change places.
pub(super) fn swapped_row(columns: &Columns, id: usize, counts: impl Fn(usize) -> bool) -> Result<()> {
    let both = |first, second| Some((first, second, columns.numbers(first)?, columns.numbers(second)?));
    for (first, second, a, b) in [both("latitude", "longitude"), both("easting", "northing")].into_iter().flatten() {
        let geographic = first == "latitude";
        // In kilometres. Through the Earth, so that the date line and the poles are like any other place.
        let point = |a: f64, b: f64| {
            if geographic {
                LocalFrame::at(LatLon::new(a, b)).up * EARTH_RADIUS_KM
            } else {
                Ecef::new(a, b, 0.0) * 1e-3
            }
        };
        let rows: Vec<usize> = (0..columns.len()).filter(|&row| counts(row) && (a[row] + b[row]).is_finite()).collect();
        let points: Vec<Ecef> = rows.iter().map(|&row| point(a[row], b[row])).collect();
        let centre =
            Ecef::from([0, 1, 2].map(|axis| median(points.iter().map(|point| point.to_array()[axis])).unwrap_or(0.0)));
        let spread = median(points.iter().map(|&point| (point - centre).norm())).unwrap_or(0.0);
        for (&row, &as_written) in rows.iter().zip(&points).filter(|_| rows.len() >= 3) {
            let chord = (as_written - centre).norm();
            if chord > (5.0 * spread).max(100.0)
                && (point(b[row], a[row]) - centre).norm() < (3.0 * spread).max(chord / 20.0).min(chord / 2.5)
            {
                let distance = if geographic {
                    2.0 * EARTH_RADIUS_KM * (chord / 2.0 / EARTH_RADIUS_KM).min(1.0).asin()
                } else {
                    chord
                };
                let cause =
                    format!("{} puts {} {distance:.0} km from the others", a[row], excerpt(columns.text(id, row)));
                return Err(columns
                    .error(row, first, cause)
                    .with_help(format!("{first} and {second} look swapped on this line")));
            }
        }
    }
    Ok(())
}
