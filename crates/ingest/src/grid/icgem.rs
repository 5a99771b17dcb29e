//! The `.gdf` files of ICGEM's calculation service: a header, then longitude, latitude and value on each line.

use std::path::Path;

use undula_geodesy::{GridGeometry, LatLon};

use super::GridLabels;
use super::content::{
    Content, count_nodes, excerpt, label, metres_per_unit, not_undulations, plain, surface, tide_system,
};
use super::lattice::{self, Listed};
use super::text::{self, Header};
use crate::{Error, Result};

pub(super) fn parse(file: &Path, text: &str) -> Result<Content> {
    let header = Header::parse(file, text, |line| line.split_once(char::is_whitespace))?;
    let first_word = |key| header.text(key).and_then(|value| value.split_whitespace().next());
    let functional = first_word("functional");
    let mut labels = GridLabels {
        name: header.text("modelname").and_then(label),
        ellipsoid: header.text("refsysname").and_then(label),
        tide_system: first_word("tide_system").and_then(tide_system),
        surface: functional.and_then(surface),
        ..GridLabels::default()
    };
    if let (Some(functional), None) = (functional, labels.surface) {
        let unit = first_word("unit").map(|unit| format!(" in {}", excerpt(unit))).unwrap_or_default();
        let gravity = if unit.to_lowercase().contains("gal") { "gravity: " } else { "" };
        return Err(not_undulations(file, &format!("{gravity}{}{unit}", excerpt(functional))));
    }
    let metres = metres_per_unit(file, first_word("unit"), &mut labels)?;
    let gap = header.optional("gapvalue", text::number)?;

    let geometry = geometry(&header)?;
    let expected = count_nodes(file, &geometry)?;
    let lines = || text::body(text, header.end).filter(|(_, line)| !line.trim().is_empty());
    let count = lines().count();
    if count < expected {
        let cause = format!("it lists {count} nodes, but its header promises {expected}");
        return Err(Error::new(file, cause).with_help("the file may have been cut short: fetch it again"));
    }
    let (mut numbers, mut width) = (Vec::new(), None);
    let listed = lines().map(|(line, content)| {
        numbers.clear();
        text::push_numbers(content, &mut numbers).map_err(|word| text::not_a_number(file, line, word))?;
        // A height may stand before the value, but then on every line.
        match numbers[..] {
            [longitude, latitude, .., value] if *width.get_or_insert(numbers.len()) == numbers.len() => {
                let undulation = if Some(value) == gap { f32::NAN } else { (value * metres) as f32 };
                Ok(Listed { line, place: LatLon::new(latitude, longitude), undulation })
            }
            _ => Err(Error::new(file, "this is not a longitude, a latitude and a value like the rest").at_line(line)),
        }
    });
    let mut content = Content { labels, ..lattice::fill(file, geometry, count, listed)?.into() };
    if header.text("zero_degree_term").is_some_and(|term| plain(term).starts_with("not")) {
        content
            .warnings
            .push("the zero-degree term is left out, so all its undulations may be off by a constant".into());
    }
    Ok(content)
}

fn geometry(header: &Header) -> Result<GridGeometry> {
    let number = |key| header.required(key, text::number);
    let count = |key| header.required(key, |count| count.parse::<usize>().ok().filter(|&count| count >= 2));
    let (rows, columns) = (count("latitude_parallels")?, count("longitude_parallels")?);
    let (north, west) = (number("latlimit_north")?, number("longlimit_west")?);
    let (height, width) = (north - number("latlimit_south")?, number("longlimit_east")? - west);
    let width = if width < 0.0 { width + 360.0 } else { width };
    // The nodes start in the north-west. Where the step does not divide the limits, they end short of the others.
    let stated = header.optional("gridstep", text::number)?;
    let step = |extent: f64, nodes: usize| {
        let derived = extent / (nodes - 1) as f64;
        stated.filter(|stated| (stated - derived).abs() > 1e-6).unwrap_or(derived)
    };
    let (latitude_step, longitude_step) = (step(height, rows), step(width, columns));
    let south = north - (rows - 1) as f64 * latitude_step;
    Ok(GridGeometry { south, west, latitude_step, longitude_step, rows, columns })
}
