//! A map for the report. It is projected here, and the page's script only draws what it is given.

mod sheet;
mod symbols;

use std::sync::Arc;

use rayon::prelude::*;
use serde_json::{Value, json};
pub(crate) use symbols::{Stroke, Symbol};
use undula_geodesy::{Grid, LatLon};

use self::sheet::Sheet;
use super::budget::Payload;
use super::pack::{fixed_point, pack, pack_indices};
use super::scale::ColourScale;
use super::text::{Escaped, put};

/// Samples of a surface along the sheet's longer side. The script interpolates between them.
const SURFACE_SAMPLES: f64 = 260.0;
/// How far a surface reaches past the points, as a share of the sheet's longer side.
const SURFACE_MARGIN: f64 = 0.04;

/// What a map's places are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ground {
    /// Longitude and latitude, in degrees.
    Earth,
    /// Easting and northing in a local plane, in metres.
    Plane,
}

/// Which of a grid's surfaces to draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Band {
    /// In metres.
    Undulation,
    /// In millimetres.
    Sigma,
}

/// Points, perhaps joined by lines or lying on a surface, with a scale bar and a legend.
#[derive(Clone, Debug)]
pub(crate) struct Map {
    title: String,
    ground: Ground,
    places: Vec<[f64; 2]>,
    symbols: Vec<Symbol>,
    symbol_names: Vec<(Symbol, String)>,
    /// The legend's title, and a signed value for each point.
    values: Option<(String, Vec<f64>)>,
    lines: Vec<(Stroke, [usize; 2])>,
    stroke_names: Vec<(Stroke, String)>,
    surface: Option<(Arc<Grid>, Band)>,
    listing: Option<String>,
}

impl Map {
    /// Points, each with its place (east first) and its symbol. `names` say what the symbols mean. A point whose
    /// place is not finite is left out.
    pub(crate) fn new(
        title: impl Into<String>,
        ground: Ground,
        points: impl IntoIterator<Item = ([f64; 2], Symbol)>,
        names: &[(Symbol, &str)],
    ) -> Self {
        let (places, symbols) = points.into_iter().unzip();
        Self {
            title: title.into(),
            ground,
            places,
            symbols,
            symbol_names: names.iter().map(|&(symbol, name)| (symbol, name.into())).collect(),
            values: None,
            lines: Vec::new(),
            stroke_names: Vec::new(),
            surface: None,
            listing: None,
        }
    }

    /// Colours each point by a signed value, such as its residual.
    #[must_use]
    pub(crate) fn coloured_by(self, title: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { values: Some((title.into(), values.into_iter().collect())), ..self }
    }

    /// Joins points, which are counted from 0. `names` say what the strokes mean.
    #[must_use]
    pub(crate) fn with_lines(
        self,
        lines: impl IntoIterator<Item = (Stroke, [usize; 2])>,
        names: &[(Stroke, &str)],
    ) -> Self {
        let stroke_names = names.iter().map(|&(stroke, name)| (stroke, name.into())).collect();
        Self { lines: lines.into_iter().collect(), stroke_names, ..self }
    }

    /// Draws a grid under the points.
    #[must_use]
    pub(crate) fn over(self, grid: Arc<Grid>, band: Band) -> Self {
        Self { surface: Some((grid, band)), ..self }
    }

    /// Ties the points to the rows, in the same order, of the table that has this title.
    #[must_use]
    pub(crate) fn of_listing(self, title: impl Into<String>) -> Self {
        Self { listing: Some(title.into()), ..self }
    }

    /// None if no point has a place.
    pub(super) fn project(&self) -> Option<Drawing<'_>> {
        let is_placed = |place: &[f64; 2]| place.iter().all(|coordinate| coordinate.abs() < 1e9);
        let placed: Vec<[f64; 2]> = self.places.iter().copied().filter(is_placed).collect();
        let sheet = (!placed.is_empty()).then(|| Sheet::round(self.ground, &placed))?;
        let in_units =
            |place: &[f64; 2]| is_placed(place).then(|| sheet.project(*place).map(|units| units.round() as i64));
        let points: Vec<_> = self.places.iter().map(in_units).collect();
        let mut lines = self.lines.clone();
        lines.retain(|(_, ends)| ends.iter().all(|&end| points.get(end).is_some_and(Option::is_some)));
        // In order, the first ends differ by little and pack small.
        lines.sort_unstable();
        Some(Drawing {
            map: self,
            point_scale: self.values.as_ref().map(|(_, values)| ColourScale::diverging(values)),
            surface: self.surface.as_ref().map(|(grid, band)| Surface::sample(grid, *band, &sheet)),
            sheet,
            points,
            lines,
        })
    }
}

/// A grid, sampled on a sheet.
struct Surface {
    title: &'static str,
    scale: ColourScale,
    json: Value,
}

impl Surface {
    fn sample(grid: &Grid, band: Band, sheet: &Sheet) -> Self {
        let longer = sheet.size[0].max(sheet.size[1]);
        let (step, margin) = (longer / SURFACE_SAMPLES, longer * SURFACE_MARGIN);
        let [columns, rows] = sheet.size.map(|units| ((units + 2.0 * margin) / step).ceil() as usize + 1);
        let value = |node: usize| {
            let [east, north] =
                sheet.unproject([node % columns, node / columns].map(|index| index as f64 * step - margin));
            let place = LatLon::new(north, east);
            match band {
                Band::Undulation => grid.undulation(place).map_or(f64::NAN, |undulation| undulation.0),
                Band::Sigma => grid.sigma(place).map_or(f64::NAN, |sigma| sigma * 1e3),
            }
        };
        let values: Vec<f64> = (0..rows * columns).into_par_iter().with_min_len(4096).map(value).collect();
        let (title, unit, decimals, shown, scale) = match band {
            Band::Undulation => ("Undulation, m", "m", 4, 2, ColourScale::even(&values)),
            Band::Sigma => ("Sigma, mm", "mm", 2, 1, ColourScale::rising(&values)),
        };
        let packed = pack(values.iter().map(|&value| fixed_point(value, decimals)));
        let json = json!({
            "origin": -margin, "step": step, "columns": columns, "rows": rows,
            "unit": unit, "decimals": decimals, "shown": shown, "scale": scale, "packed": packed,
        });
        Self { title, scale, json }
    }
}

/// A map on its sheet.
pub(super) struct Drawing<'a> {
    map: &'a Map,
    sheet: Sheet,
    points: Vec<Option<[i64; 2]>>,
    lines: Vec<(Stroke, [usize; 2])>,
    point_scale: Option<ColourScale>,
    surface: Option<Surface>,
}

impl Drawing<'_> {
    /// The frame and the legend. `data` numbers its payload, of which `share` was kept.
    pub(super) fn put(&self, html: &mut String, data: usize, share: f64) {
        let (map, title) = (self.map, Escaped(&self.map.title));
        put!(html, "<figure class=map data-map={data}><h3>{title}</h3>");
        put!(
            html,
            "<div class=frame><canvas role=img aria-label=\"{title}\">The map needs scripts.</canvas></div><figcaption>"
        );
        if let Some(surface) = &self.surface {
            surface.scale.put_legend(html, surface.title);
        }
        if let Some((scale, (title, _))) = self.point_scale.as_ref().zip(map.values.as_ref()) {
            scale.put_legend(html, title);
        }
        for (symbol, name) in &map.symbol_names {
            let count = self.placed(*symbol).count();
            if count > 0 {
                symbol.put_key(html, name, count, map.values.is_none());
            }
        }
        for (stroke, name) in &map.stroke_names {
            let count = self.lines_of(*stroke).len();
            if count > 0 {
                stroke.put_key(html, name, count);
            }
        }
        if share < 1.0 {
            put!(html, "<span>To keep this page small, the map draws only part of the commonest kinds.</span>");
        }
        html.push_str("</figcaption></figure>");
    }

    fn placed(&self, symbol: Symbol) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(move |&point| self.map.symbols[point] == symbol && self.points[point].is_some())
    }

    fn lines_of(&self, stroke: Stroke) -> &[(Stroke, [usize; 2])] {
        &self.lines
            [self.lines.partition_point(|line| line.0 < stroke)..self.lines.partition_point(|line| line.0 <= stroke)]
    }
}

/// About `share` of the items, evenly spread. A rare kind stays whole, since it is what the reader looks for.
fn thinned<T: Copy>(items: &[T], share: f64) -> Vec<T> {
    const ALWAYS_KEPT: usize = 5000;
    let kept = ((items.len() as f64 * share) as usize).max(ALWAYS_KEPT).min(items.len());
    (0..kept).map(|index| items[index * items.len() / kept]).collect()
}

impl Payload for Drawing<'_> {
    fn json(&self, share: f64) -> String {
        let map = self.map;
        let mut symbols: Vec<Symbol> = map.symbol_names.iter().map(|(symbol, _)| *symbol).collect();
        symbols.sort();
        // Lines go before points do: a line is drawn only if both its ends are.
        let point_share = if self.lines.is_empty() { share } else { (3.0 * share).min(1.0) };
        let groups: Vec<_> =
            symbols.iter().map(|&symbol| thinned(&self.placed(symbol).collect::<Vec<_>>(), point_share)).collect();
        let mut is_drawn = vec![false; self.points.len()];
        groups.iter().flatten().for_each(|&point| is_drawn[point] = true);
        let faults = self.lines.iter().filter(|(stroke, _)| *stroke != Stroke::Plain && point_share < 1.0);
        thinned(&faults.collect::<Vec<_>>(), 0.0)
            .iter()
            .flat_map(|(_, ends)| ends)
            .for_each(|&end| is_drawn[end] = true);

        let coordinate = |axis: usize| {
            pack(self.points.iter().zip(&is_drawn).filter(|(_, drawn)| **drawn).map(|(point, _)| Some((*point)?[axis])))
        };
        let drawn = || (0..self.points.len()).filter(|&point| is_drawn[point]);
        let classes =
            self.point_scale.as_ref().zip(map.values.as_ref()).map(|(scale, (_, values))| {
                pack(drawn().map(|point| Some(scale.class_of(*values.get(point)?)? as i64)))
            });
        let line_group = |(stroke, _): &(Stroke, String)| {
            let whole: Vec<[usize; 2]> = self.lines_of(*stroke).iter().map(|line| line.1).collect();
            let mut lines = thinned(&whole, share);
            lines.retain(|ends| ends.iter().all(|&end| is_drawn[end]));
            let [from, to] = [0, 1].map(|end| pack_indices(lines.iter().map(|ends| ends[end])));
            json!({ "style": stroke.style(), "from": from, "to": to })
        };
        json!({
            "listing": map.listing,
            "size": self.sheet.size,
            "metresPerUnit": self.sheet.metres_per_unit,
            "graticule": self.sheet.graticule(),
            "surface": self.surface.as_ref().map(|surface| &surface.json),
            "styles": symbols.iter().map(|symbol| symbol.style()).collect::<Value>(),
            "rows": pack_indices(drawn()),
            "symbols": pack(drawn().map(|point| symbols.binary_search(&map.symbols[point]).ok().map(|style| style as i64))),
            "x": coordinate(0),
            "y": coordinate(1),
            "scale": self.point_scale,
            "classes": classes,
            "lines": map.stroke_names.iter().map(line_group).collect::<Value>(),
        })
        .to_string()
    }

    fn weight(&self) -> f64 {
        2.0
    }
}
