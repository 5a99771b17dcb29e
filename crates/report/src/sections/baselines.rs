//! The quality of the baselines.

use undula_export::tables::{BASELINES, Baselines};

use crate::document::{Block, Chart, Listing, Section, Symbol};
use crate::outputs::Outputs;
use crate::rows::Rows;
use crate::wording::{counted, facts, listed};

/// Nobody looks further down a list that starts with the worst.
const LISTED: usize = 15_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(record) = &outputs.record.baselines else { return Vec::new() };
    let counts = facts([
        ("Stations", counted(record.stations)),
        ("Sessions", counted(record.sessions)),
        ("Lines with fixed ambiguities", counted(record.fixed)),
        ("Float lines", counted(record.float)),
        ("Lines set aside", counted(record.set_aside)),
        ("Lines taken from the cache", counted(record.lines_cached)),
        ("Satellite systems", listed(&record.systems)),
        ("Notes", listed(&record.notes)),
    ]);
    let blocks = match outputs.table() {
        Some(lines) => {
            vec![Block::Beside(vec![counts, Block::Chart(precision(&lines))]), Block::Listing(listing(&lines))]
        }
        None => vec![counts],
    };
    vec![Section::new("Baselines", blocks)]
}

fn precision(lines: &Rows<Baselines>) -> Chart {
    let series = [(Symbol::Plain, "fixed"), (Symbol::Doubt, "float")].map(|(symbol, solution)| {
        let points = lines
            .kilometres(BASELINES.length)
            .zip(lines.millimetres(BASELINES.sigma_up))
            .zip(lines.texts(BASELINES.solution));
        (symbol, solution.into(), points.filter(|(_, own)| *own == solution).map(|(point, _)| point.into()).collect())
    });
    Chart::scatter("Precision against length", ["Length, km", "Sigma up, mm"], series.into())
}

fn listing(lines: &Rows<Baselines>) -> Listing {
    fn ranks(lines: &Rows<Baselines>) -> impl Iterator<Item = u8> {
        let lines = lines.texts(BASELINES.solution).zip(lines.texts(BASELINES.flags));
        lines.map(|(solution, flags)| if solution == "float" { 2 } else { u8::from(!flags.is_empty()) })
    }
    let lines = lines.ranked(ranks(lines).zip(lines.numbers(BASELINES.sigma_up)), LISTED);
    let horizontal = lines.millimetres(BASELINES.sigma_east).zip(lines.millimetres(BASELINES.sigma_north));
    (lines.listing("Lines").noting("Float and doubted lines first, then by sigma up."))
        .text("From", lines.texts(BASELINES.from))
        .text("To", lines.texts(BASELINES.to))
        .text("Session", lines.texts(BASELINES.session))
        .number("Span", "min", 0, lines.numbers(BASELINES.duration).map(|seconds| seconds / 60.0))
        .number("Length", "km", 3, lines.kilometres(BASELINES.length))
        .number("Satellites", "", 0, lines.integers(BASELINES.satellites))
        .number("Phase RMS", "mm", 1, lines.millimetres(BASELINES.phase_rms))
        .number("Sigma horizontal", "mm", 1, horizontal.map(|(east, north)| east.hypot(north)))
        .number("Sigma up", "mm", 1, lines.millimetres(BASELINES.sigma_up))
        .text("Solution", lines.texts(BASELINES.solution))
        .text("Flags", lines.flags(BASELINES.flags))
        .text("Doubts", lines.texts(BASELINES.doubts))
        .marking(ranks(&lines).map(|rank| rank > 0))
}
