//! The quality of the baselines.

use undula_export::report::{Block, Chart, Listing, Section, Symbol};

use super::Outputs;
use super::rows::Rows;
use super::wording::{counted, facts, plain};

const COLUMNS: [&str; 12] = [
    "from",
    "to",
    "session",
    "duration",
    "length",
    "solution",
    "sigma_east",
    "sigma_north",
    "sigma_up",
    "satellites",
    "phase_rms",
    "doubts",
];
/// Nobody looks further down a list that starts with the worst.
const LISTED: usize = 15_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(record) = outputs.record.get("baselines") else { return Vec::new() };
    let counts = facts([
        ("Stations", counted(&record["stations"])),
        ("Sessions", counted(&record["sessions"])),
        ("Lines with fixed ambiguities", counted(&record["fixed"])),
        ("Float lines", counted(&record["float"])),
        ("Lines set aside", counted(&record["set_aside"])),
        ("Lines taken from the cache", counted(&record["lines_cached"])),
        ("Satellite systems", plain(&record["systems"])),
        ("Notes", plain(&record["notes"])),
    ]);
    let blocks = match outputs.table("baselines.parquet", &COLUMNS) {
        Some(lines) => {
            vec![Block::Beside(vec![counts, Block::Chart(precision(&lines))]), Block::Listing(listing(&lines))]
        }
        None => vec![counts],
    };
    vec![Section::new("Baselines", blocks)]
}

fn precision(lines: &Rows) -> Chart {
    let series = [(Symbol::Plain, "fixed"), (Symbol::Doubt, "float")].map(|(symbol, solution)| {
        let points = lines.kilometres("length").zip(lines.millimetres("sigma_up")).zip(lines.texts("solution"));
        (symbol, solution.into(), points.filter(|(_, own)| *own == solution).map(|(point, _)| point.into()).collect())
    });
    Chart::scatter("Precision against length", ["Length, km", "Sigma up, mm"], series.into())
}

fn listing(lines: &Rows) -> Listing {
    fn ranks(lines: &Rows) -> impl Iterator<Item = u8> {
        let lines = lines.texts("solution").zip(lines.texts("doubts"));
        lines.map(|(solution, doubts)| if solution == "float" { 2 } else { u8::from(!doubts.is_empty()) })
    }
    let lines = lines.ranked(ranks(lines).zip(lines.numbers("sigma_up")), LISTED);
    let horizontal = lines.millimetres("sigma_east").zip(lines.millimetres("sigma_north"));
    (lines.listing("Lines").noting("Float and doubted lines first, then by sigma up."))
        .text("From", lines.texts("from"))
        .text("To", lines.texts("to"))
        .text("Session", lines.texts("session"))
        .number("Span", "min", 0, lines.numbers("duration").map(|seconds| seconds / 60.0))
        .number("Length", "km", 3, lines.kilometres("length"))
        .number("Satellites", "", 0, lines.numbers("satellites"))
        .number("Phase RMS", "mm", 1, lines.millimetres("phase_rms"))
        .number("Sigma horizontal", "mm", 1, horizontal.map(|(east, north)| east.hypot(north)))
        .number("Sigma up", "mm", 1, lines.millimetres("sigma_up"))
        .text("Solution", lines.texts("solution"))
        .text("Doubts", lines.texts("doubts"))
        .marking(ranks(&lines).map(|rank| rank > 0))
}
