//! What every format's reader hands back, and the words that several formats share.

use std::path::Path;

use undula_geodesy::GridGeometry;

use super::{GridLabels, Surface, TideSystem};
use crate::source::limits;
use crate::{Error, Result};

/// One rectangle of nodes: metres, the south row first, NaN for no value.
pub(super) struct Nodes {
    pub(super) geometry: GridGeometry,
    pub(super) undulations: Vec<f32>,
    pub(super) sigmas: Option<Vec<f32>>,
}

impl Nodes {
    pub(super) fn from_south(geometry: GridGeometry, undulations: Vec<f32>) -> Self {
        Self { geometry, undulations, sigmas: None }
    }

    pub(super) fn from_north(geometry: GridGeometry, mut undulations: Vec<f32>) -> Self {
        reverse_rows(&mut undulations, geometry.columns);
        Self::from_south(geometry, undulations)
    }
}

/// Puts the last row first, in place.
pub(super) fn reverse_rows(values: &mut [f32], columns: usize) {
    let mut rows = values.chunks_exact_mut(columns);
    while let (Some(first), Some(last)) = (rows.next(), rows.next_back()) {
        first.swap_with_slice(last);
    }
}

/// All that a file holds.
pub(super) struct Content {
    pub(super) main: Nodes,
    pub(super) subgrids: Vec<Nodes>,
    /// Degrees by which the nodes end short of the stated north or east edge.
    pub(super) margin: f64,
    pub(super) labels: GridLabels,
    pub(super) warnings: Vec<String>,
    pub(super) is_far_from_egm96: bool,
}

impl From<Nodes> for Content {
    fn from(main: Nodes) -> Self {
        Self {
            main,
            subgrids: Vec::new(),
            margin: 0.0,
            labels: GridLabels::default(),
            warnings: Vec::new(),
            is_far_from_egm96: false,
        }
    }
}

/// The number of nodes, unless the geometry is impossible or passes the limit.
pub(super) fn count_nodes(file: &Path, geometry: &GridGeometry) -> Result<usize> {
    limits::grid_nodes(file, geometry.rows as u64, geometry.columns as u64)?;
    geometry.nodes().map_err(|cause| Error::new(file, cause))
}

/// Refuses a grid of something else. `what` completes "it holds".
pub(super) fn not_undulations(file: &Path, what: &str) -> Error {
    Error::new(file, format!("it holds {what}, not geoid undulations"))
        .with_help("give a grid of geoid heights or height anomalies above the ellipsoid")
}

/// Refuses a grid on a map projection.
pub(super) fn not_geographic(file: &Path) -> Error {
    Error::new(file, "its nodes are on a map projection, not in degrees of latitude and longitude")
        .with_help("resample it to its own geographic CRS, for example with `gdalwarp -r bilinear -t_srs`")
}

/// Lower case without blanks or punctuation, so that `Tide-Free` and `tide_free` are one word.
pub(super) fn plain(word: &str) -> String {
    word.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn tide_system(word: &str) -> Option<TideSystem> {
    match plain(word).as_str() {
        "tidefree" | "nontidal" => Some(TideSystem::TideFree),
        "zerotide" => Some(TideSystem::ZeroTide),
        "meantide" => Some(TideSystem::MeanTide),
        _ => None,
    }
}

pub(super) fn surface(word: &str) -> Option<Surface> {
    match plain(word).as_str() {
        "geoid" => Some(Surface::Geoid),
        "quasigeoid" | "heightanomaly" | "heightanomalyell" => Some(Surface::Quasigeoid),
        _ => None,
    }
}

/// Metres in the unit that a file states for its values. Any unit but the metre is noted in the labels.
pub(super) fn metres_per_unit(file: &Path, unit: Option<&str>, labels: &mut GridLabels) -> Result<f64> {
    let Some(unit) = unit else { return Ok(1.0) };
    let (metres, name) = match plain(unit).trim_end_matches('s') {
        "" | "m" | "metre" | "meter" => return Ok(1.0),
        "cm" | "centimetre" | "centimeter" => (0.01, "centimetres"),
        "mm" | "millimetre" | "millimeter" => (0.001, "millimetres"),
        // The two feet differ by 0.2 mm at the largest undulation, so a bare "feet" does no harm here.
        "ft" | "foot" | "feet" | "internationalfoot" | "internationalfeet" => (0.3048, "international feet"),
        "ftu" | "usft" | "footu" | "ussurveyfoot" | "ussurveyfeet" => (1200.0 / 3937.0, "US survey feet"),
        _ => return Err(not_undulations(file, &format!("values in {}", excerpt(unit)))),
    };
    labels.converted_from = Some(name.into());
    Ok(metres)
}

/// A file's own text, quoted and cut to a length that suits a message.
pub(super) fn excerpt(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}

/// A file's own text as a label: on one line, and of a bounded length.
pub(super) fn label(text: &str) -> Option<String> {
    let words =
        text.split(|letter: char| letter.is_whitespace() || letter.is_control()).filter(|word| !word.is_empty());
    let line: String = words.flat_map(|word| [' '].into_iter().chain(word.chars())).skip(1).take(400).collect();
    (!line.is_empty()).then_some(line)
}
