//! A map's projection, extent and graticule.

use serde_json::{Value, json};
use undula_geodesy::{LatLon, LocalFrame, wrap_longitude};

use super::Ground;
use crate::document::scale::{multiples, round_step};
use crate::document::text::round_number;

/// The earth's mean radius, in metres. A sphere is within 0.6 % in scale, which no scale bar shows.
const RADIUS: f64 = 6_371_000.0;

/// The sheet's units along its longer side. A point is placed to the nearest.
const UNITS: f64 = 100_000.0;

/// A rectangle of the map's plane, measured in its own units from the south-west corner.
pub(super) struct Sheet {
    /// The axes at the centre of Lambert's azimuthal equal-area projection. None for a local plane.
    centre: Option<LocalFrame>,
    /// The south-west corner, in metres.
    corner: [f64; 2],
    pub(super) metres_per_unit: f64,
    pub(super) size: [f64; 2],
}

impl Sheet {
    /// The sheet that just holds the places, which must all be finite.
    pub(super) fn round(ground: Ground, places: &[[f64; 2]]) -> Self {
        let centre = (ground == Ground::Earth).then(|| LocalFrame::at(middle(places)));
        let in_metres = Self { centre, corner: [0.0; 2], metres_per_unit: 1.0, size: [0.0; 2] };
        let [low, high] = bounds(places.iter().map(|&place| in_metres.project(place)));
        // One point, or a row of them, still needs ground around it.
        let longer = (high[0] - low[0]).max(high[1] - low[1]).max(10.0);
        let extent = [0, 1].map(|axis| (high[axis] - low[axis]).max(longer / 4.0));
        let corner = [0, 1].map(|axis| (low[axis] + high[axis] - extent[axis]) / 2.0);
        Self { centre, corner, metres_per_unit: longer / UNITS, size: extent.map(|metres| metres / longer * UNITS) }
    }

    /// From longitude and latitude, or easting and northing.
    pub(super) fn project(&self, [east, north]: [f64; 2]) -> [f64; 2] {
        let metres = self.centre.map_or([east, north], |centre| {
            let local = centre.to_enu(LocalFrame::at(LatLon::new(north, east)).up);
            let stretch = RADIUS * (2.0 / (1.0 + local.up).max(1e-9)).sqrt();
            [local.east * stretch, local.north * stretch]
        });
        [0, 1].map(|axis| (metres[axis] - self.corner[axis]) / self.metres_per_unit)
    }

    /// The reverse of [`Self::project`]. NaN beyond the antipode.
    pub(super) fn unproject(&self, units: [f64; 2]) -> [f64; 2] {
        let metres = [0, 1].map(|axis| self.corner[axis] + units[axis] * self.metres_per_unit);
        let Some(centre) = self.centre else { return metres };
        let [x, y] = metres.map(|metres| metres / RADIUS);
        let squared = x * x + y * y;
        let shrink = (1.0 - squared / 4.0).sqrt();
        let up = centre.east * (x * shrink) + centre.north * (y * shrink) + centre.up * (1.0 - squared / 2.0);
        [up.y.atan2(up.x).to_degrees(), up.z.clamp(-1.0, 1.0).asin().to_degrees()]
    }

    /// Meridians and parallels, or the lines of a local grid. They reach past the sheet, as the frame round it may.
    pub(super) fn graticule(&self) -> Vec<Value> {
        const VERTICES: u32 = 48;
        let middle = self.unproject(self.size.map(|units| units / 2.0));
        let span = UNITS * self.metres_per_unit;
        let spans = match self.centre {
            None => [span; 2],
            Some(_) => {
                [middle[1].to_radians().cos().max(0.05), 1.0].map(|shrink| (span / RADIUS).to_degrees() / shrink)
            }
        };
        let mut ranges = [0, 1].map(|axis| [-1.6, 1.6].map(|side| middle[axis] + side * spans[axis]));
        if self.centre.is_some() {
            ranges[0] = ranges[0].map(|longitude| longitude.clamp(middle[0] - 179.9, middle[0] + 179.9));
            ranges[1] = ranges[1].map(|latitude| latitude.clamp(-89.0, 89.0));
        }
        let line = |axis: usize, value: f64| {
            let [from, to] = ranges[1 - axis];
            let vertices = (0..=VERTICES).map(|vertex| {
                let mut place = [from + (to - from) * f64::from(vertex) / f64::from(VERTICES); 2];
                place[axis] = value;
                self.project(place).map(|units| units.round() as i64)
            });
            json!({ "meridian": axis == 0, "label": self.label(axis, value), "vertices": vertices.collect::<Vec<_>>() })
        };
        let step = |axis: usize| round_step(spans[axis] / 7.0).min(if self.centre.is_some() { 30.0 } else { f64::MAX });
        let lines = [0, 1]
            .map(|axis| multiples(step(axis), ranges[axis][0], ranges[axis][1]).map(move |value| line(axis, value)));
        lines.into_iter().flatten().collect()
    }

    fn label(&self, axis: usize, value: f64) -> String {
        if self.centre.is_none() {
            return format!("{} {}", ["E", "N"][axis], round_number(value));
        }
        let degrees = wrap_longitude(value);
        format!("{}°{}", round_number(degrees.abs()), [["E", "W"], ["N", "S"]][axis][usize::from(degrees < 0.0)])
    }
}

fn bounds(points: impl Iterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    points.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], point| {
        [[0, 1].map(|axis| low[axis].min(point[axis])), [0, 1].map(|axis| high[axis].max(point[axis]))]
    })
}

/// The middle of the places' box, with longitudes counted from the first so that the antimeridian parts nothing.
fn middle(places: &[[f64; 2]]) -> LatLon {
    let first = places[0][0];
    let [low, high] = bounds(places.iter().map(|[east, north]| [wrap_longitude(east - first), *north]));
    LatLon::new((low[1] + high[1]) / 2.0, first + (low[0] + high[0]) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_of_latitude_measures_111_km_across_the_antimeridian() {
        let places = [[179.5, -17.0], [-179.5, -17.0], [179.5, -16.0]];
        let sheet = Sheet::round(Ground::Earth, &places);
        let [west, east, north] = places.map(|place| sheet.project(place));
        let km = |from: [f64; 2], to: [f64; 2]| (to[0] - from[0]).hypot(to[1] - from[1]) * sheet.metres_per_unit / 1e3;
        assert!((km(west, north) - 111.2).abs() < 0.1 && (km(west, east) - 106.3).abs() < 0.1);
        assert!(east[0] > west[0] && north[1] > west[1]);
    }

    #[test]
    fn places_come_back_from_the_sheet() {
        let places = [[5.0, 58.0], [31.0, 71.0], [12.5, 64.25]];
        for ground in [Ground::Earth, Ground::Plane] {
            let sheet = Sheet::round(ground, &places);
            for place in places {
                let back = sheet.unproject(sheet.project(place));
                assert!((back[0] - place[0]).abs() < 1e-9 && (back[1] - place[1]).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn one_place_a_pole_or_the_whole_earth_has_a_graticule_of_modest_size() {
        let world = vec![[0.0, 0.0], [179.0, 60.0], [-120.0, -70.0], [90.0, 10.0]];
        for places in [vec![[19.0, 47.0]], vec![[0.0, 88.0], [120.0, 88.0], [-120.0, 89.9]], world] {
            let lines = Sheet::round(Ground::Earth, &places).graticule().len();
            assert!((4..80).contains(&lines), "{lines} lines for {places:?}");
        }
    }
}
