//! The International Service for the Geoid's text format, versions 1 and 2.

use std::path::Path;

use undula_geodesy::{GridGeometry, LatLon};

use super::GridLabels;
use super::content::{
    Content, Nodes, excerpt, label, metres_per_unit, not_geographic, not_undulations, plain, surface, tide_system,
};
use super::lattice::{self, Listed};
use super::text::{self, Header};
use crate::{Error, Result};

pub(super) fn parse(file: &Path, text: &str) -> Result<Content> {
    let header = Header::parse(file, text, |line| line.split_once([':', '=']))?;
    let word = |key| header.text(key).map(plain).unwrap_or_default();
    if word("coord type") == "projected" || matches!(word("coord units").as_str(), "meters" | "feet") {
        return Err(not_geographic(file));
    }
    if let Some(kind) =
        header.text("data type").filter(|kind| surface(kind).is_none() && !plain(kind).contains("geoid"))
    {
        return Err(not_undulations(file, &excerpt(kind)));
    }
    let mut labels = labels(&header);
    let metres = metres_per_unit(file, header.text("data units").or(header.text("units")), &mut labels)?;
    let no_data = header.optional("nodata", text::number)?;
    let to_metres = |node: f64| if Some(node) == no_data { f64::NAN } else { node * metres };

    let mut warnings = Vec::new();
    let nodes = if word("data format") == "sparse" {
        sparse(file, text, &header, to_metres)?
    } else {
        let geometry = geometry(file, &header, &mut warnings)?;
        let (from_north, from_west) = header.optional("data ordering", ordering)?.unwrap_or((true, true));
        let mut undulations = text::nodes(file, text, header.end, &geometry, to_metres)?;
        if !from_west {
            undulations.chunks_mut(geometry.columns).for_each(<[f32]>::reverse);
        }
        if from_north { Nodes::from_north(geometry, undulations) } else { Nodes::from_south(geometry, undulations) }
    };
    Ok(Content { labels, warnings, ..nodes.into() })
}

fn labels(header: &Header) -> GridLabels {
    let words = |key| header.text(key).and_then(label);
    let code = |text: &str| text.trim_start_matches("EPSG:").parse().ok();
    let vertical_crs_code = header.text("height datum").filter(|datum| datum.starts_with("EPSG:")).and_then(code);
    GridLabels {
        name: words("model name"),
        crs_code: header.text("EPSG code").and_then(code),
        vertical_crs_code,
        frame: words("ref frame"),
        ellipsoid: words("ref ellipsoid").or_else(|| words("reference")),
        height_datum: words("height datum").filter(|_| vertical_crs_code.is_none()),
        tide_system: header.text("tide system").and_then(tide_system),
        surface: header.text("data type").and_then(surface),
        ..GridLabels::default()
    }
}

/// Whether the rows start in the north, and each row in the west.
fn ordering(text: &str) -> Option<(bool, bool)> {
    match plain(text).as_str() {
        "ntoswtoe" => Some((true, true)),
        "stonwtoe" => Some((false, true)),
        "ntosetow" => Some((true, false)),
        "stonetow" => Some((false, false)),
        _ => None,
    }
}

/// What the header says of one direction.
struct Axis {
    min: f64,
    extent: f64,
    printed_step: f64,
    nodes: usize,
}

/// Some files bound the cells round the nodes, and some the nodes. Taking one for the other shifts the grid.
#[derive(Clone, Copy)]
enum Bounds {
    CellEdges,
    Nodes,
}

impl Axis {
    fn step(&self, bounds: Bounds) -> f64 {
        match bounds {
            Bounds::CellEdges => self.extent / self.nodes as f64,
            Bounds::Nodes => self.extent / (self.nodes - 1) as f64,
        }
    }

    fn first_node(&self, bounds: Bounds) -> f64 {
        match bounds {
            Bounds::CellEdges => self.min + self.step(bounds) / 2.0,
            Bounds::Nodes => self.min,
        }
    }

    /// By how many cells the extent misses a whole number of steps: the printed ones, or whole arc-seconds that
    /// round to them. Version 1 prints four decimals, which over many rows hides the one cell that is in question.
    fn misfit(&self, bounds: Bounds) -> f64 {
        let step = self.step(bounds);
        let cells_off = |meant: f64| (step - meant).abs() * self.nodes as f64 / step;
        let in_seconds = (step * 3600.0).round() / 3600.0;
        let rounds_to_printed = self.is_printed_as(in_seconds, 0.0);
        cells_off(self.printed_step).min(if rounds_to_printed { cells_off(in_seconds) } else { f64::INFINITY })
    }

    fn allows(&self, bounds: Bounds) -> bool {
        self.is_printed_as(self.step(bounds), 2e-3 / self.nodes as f64)
    }

    /// Whether `step` could have been rounded or cut to the printed one, at four decimals or as many as it shows.
    fn is_printed_as(&self, step: f64, slack: f64) -> bool {
        let shows = |unit: &f64| (self.printed_step / unit - (self.printed_step / unit).round()).abs() < 1e-6;
        let unit = [1e-4, 1e-5].into_iter().find(shows).unwrap_or(1e-6);
        (step - self.printed_step).abs() <= unit + slack
    }
}

fn geometry(file: &Path, header: &Header, warnings: &mut Vec<String>) -> Result<GridGeometry> {
    let axis = |name: &str, count: &str| {
        let angle = |key: String| header.required(&key, text::angle);
        let (min, max) = (angle(format!("{name} min"))?, angle(format!("{name} max"))?);
        let crosses_seam = name == "lon" && max < min;
        Ok(Axis {
            min,
            extent: if crosses_seam { max + 360.0 - min } else { max - min },
            printed_step: angle(format!("delta {name}"))?,
            nodes: header.required(count, |count| count.parse().ok().filter(|&count| count >= 2))?,
        })
    };
    let (latitude, longitude): (Axis, Axis) = (axis("lat", "nrows")?, axis("lon", "ncols")?);
    let misfit = |bounds| {
        (latitude.allows(bounds) && longitude.allows(bounds))
            .then(|| latitude.misfit(bounds) + longitude.misfit(bounds))
    };
    let bounds = match (misfit(Bounds::CellEdges), misfit(Bounds::Nodes)) {
        (Some(_), None) => Bounds::CellEdges,
        (None, Some(_)) => Bounds::Nodes,
        (Some(edges), Some(nodes)) if 4.0 * nodes < edges => Bounds::Nodes,
        (Some(edges), Some(nodes)) => {
            if 4.0 * edges > nodes {
                warnings
                    .push("its rounded steps leave open whether the bounds are nodes or, as taken, cell edges".into());
            }
            Bounds::CellEdges
        }
        (None, None) => {
            let (rows, columns) = (latitude.nodes, longitude.nodes);
            let cause = format!("its bounds and steps do not give {rows} rows and {columns} columns");
            return Err(Error::new(file, cause).with_help("check the header's lat, lon, delta, nrows and ncols"));
        }
    };
    Ok(GridGeometry {
        south: latitude.first_node(bounds),
        west: longitude.first_node(bounds),
        latitude_step: latitude.step(bounds),
        longitude_step: longitude.step(bounds),
        rows: latitude.nodes,
        columns: longitude.nodes,
    })
}

/// A list of points, which is a grid if they stand on one.
fn sparse(file: &Path, text: &str, header: &Header, to_metres: impl Fn(f64) -> f64) -> Result<Nodes> {
    let longitude_first = header.text("data ordering").is_some_and(|order| plain(order).starts_with("lon"));
    let mut listed = Vec::new();
    for (line, content) in text::body(text, header.end).filter(|(_, line)| !line.trim().is_empty()) {
        let mut words = content.split_whitespace().map(|word| text::angle(word).filter(|number| number.is_finite()));
        let [Some(Some(first)), Some(Some(second)), Some(Some(value)), None] = std::array::from_fn(|_| words.next())
        else {
            return Err(Error::new(file, "this is not two coordinates and a value").at_line(line));
        };
        let place = if longitude_first { LatLon::new(second, first) } else { LatLon::new(first, second) };
        listed.push(Listed { line, place, undulation: to_metres(value) as f32 });
    }
    let (count, expected) = (listed.len(), header.required("nrows", |count| count.parse::<usize>().ok())?);
    if count != expected {
        return Err(Error::new(file, format!("it lists {count} points, but its header promises {expected}"))
            .with_help("the file may have been cut short: fetch it again"));
    }
    lattice::fill(file, lattice::geometry_of(file, &listed)?, count, listed.into_iter().map(Ok))
}
