//! The geoid model: its surface, how the marks agree with it, the two norms, and the candidates.

use undula_export::record::{Geoid, Gridding};
use undula_export::tables::{Column, Number, RESIDUALS, Residuals};
use undula_export::words::grouped;

use crate::document::{Band, Block, Chart, Ground, Listing, Map, Section, Symbol};
use crate::outputs::Outputs;
use crate::rows::Rows;
use crate::wording::{counted, facts, length};

const LEAST_SQUARES: Column<Residuals, Number> = RESIDUALS.least_squares_residual;
const CHEBYSHEV: Column<Residuals, Number> = RESIDUALS.chebyshev_residual;
const MARKS: &str = "Marks";
/// Of more marks than these two together, the report shows the worst, and others evenly spread among the rest.
const WORST_MARKS: usize = 2_000;
const OTHER_MARKS: usize = 10_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(geoid) = &outputs.record.geoid else { return Vec::new() };
    let marks = outputs.table();
    let marks = marks.as_ref();
    let (residuals, (surface, norms)) = rayon::join(
        || marks.map(|marks| residuals(geoid, marks)),
        || (surface(outputs, geoid, marks), marks.and_then(|marks| norms(geoid, marks))),
    );
    [Some(surface), residuals, norms, candidates(geoid)].into_iter().flatten().collect()
}

fn places(marks: &Rows<Residuals>) -> (Ground, impl Iterator<Item = [f64; 2]>) {
    marks.places([RESIDUALS.longitude, RESIDUALS.latitude], Some([RESIDUALS.easting, RESIDUALS.northing]))
}

fn surface(outputs: &Outputs, geoid: &Geoid, marks: Option<&Rows<Residuals>>) -> Section {
    let mut blocks = Vec::new();
    let used = marks
        .and_then(|marks| marks.only(marks.booleans(RESIDUALS.used)))
        .map(|used| used.thinned(0, WORST_MARKS + OTHER_MARKS));
    if let Some((marks, grid)) = used.zip(outputs.grid()) {
        let map = |title: &str, band| {
            let (ground, places) = places(&marks);
            let map =
                Map::new(title, ground, places.map(|place| (place, Symbol::Speck)), &[(Symbol::Speck, "Mark used")]);
            Block::Map(map.over(grid.clone(), band))
        };
        let sigma = grid.node_sigmas().map(|_| map("Its sigma, without the error of GNSS", Band::Sigma));
        blocks
            .push(Block::Beside([Some(map("Geoid surface", Band::Undulation)), sigma].into_iter().flatten().collect()));
    }
    let grid = geoid.grid.as_ref();
    let shape = |Gridding { geometry, .. }: &Gridding| {
        format!("{} by {} nodes", grouped(geometry.rows), grouped(geometry.columns))
    };
    let rms = |metres| length(metres) + " RMS";
    blocks.push(facts([
        ("Model", Some(geoid.model.clone())),
        ("GNSS frame", Some(geoid.systems.describe_positions())),
        ("Height system", Some(geoid.systems.describe_heights())),
        ("Grid in geoid.tif", grid.map(shape)),
        ("Cost of gridding", grid.map(|grid| rms(grid.gridding_rms))),
        ("Cost of leaving out the height", grid.and_then(|grid| grid.height_term_rms).map(rms)),
    ]));
    Section::new("Geoid model", blocks)
}

fn residuals(geoid: &Geoid, marks: &Rows<Residuals>) -> Section {
    // A model that passes through its marks has small residuals whatever it is worth, so cross-validation leads.
    let is_validated = marks.numbers(RESIDUALS.cv_residual).any(f64::is_finite);
    let (column, name) = match is_validated {
        true => (RESIDUALS.cv_residual, "Cross-validated residual"),
        false => (RESIDUALS.residual, "Residual"),
    };
    let used = marks
        .millimetres(column)
        .zip(marks.booleans(RESIDUALS.used))
        .filter(|(_, used)| *used)
        .map(|(residual, _)| residual);
    let marks = marks.ranked(marks.booleans(RESIDUALS.outlier).map(u8::from).zip(marks.numbers(column)), usize::MAX);
    let marks = marks.thinned(WORST_MARKS, OTHER_MARKS);
    let symbols = marks.booleans(RESIDUALS.outlier).zip(marks.booleans(RESIDUALS.used)).map(|mark| match mark {
        (true, _) => Symbol::Fault,
        (false, true) => Symbol::Plain,
        (false, false) => Symbol::Other,
    });
    let names = [(Symbol::Plain, "Used"), (Symbol::Other, "Check, or off"), (Symbol::Fault, "Outlier")];
    let (ground, places) = places(&marks);
    let axis = format!("{name}, mm");
    let map = Map::new("Residuals on the map", ground, places.zip(symbols), &names).of_listing(MARKS);
    let statistics = facts([
        ("Marks", counted(geoid.marks)),
        ("Marks used", counted(geoid.marks_used)),
        ("Outliers left out", counted(geoid.outliers_left_out.len())),
        ("Outliers still used", counted(geoid.outliers_used.len())),
        ("RMS, cross-validated", Some(geoid.cv_rms.map_or("nothing checks these marks".into(), length))),
        ("RMS at check marks", geoid.check_rms.map(length)),
        ("RMS of the fit", geoid.rms.map(length)),
        ("Largest residual of the fit", geoid.max_abs.map(length)),
    ]);
    let mut beside_map = vec![statistics];
    if geoid.rms.is_some() || is_validated {
        beside_map.insert(0, Block::Chart(Chart::histogram("Spread of the residuals", &axis, "Marks used", used)));
    }
    let explanation = "A residual is the mark's observed undulation minus the model's. A cross-validated one is against \
                       a model fitted without that mark, and so shows the error to expect at a new point.";
    let blocks = vec![
        Block::Paragraph(explanation.into()),
        Block::Beside(vec![Block::Map(map.coloured_by(axis, marks.millimetres(column))), Block::Stack(beside_map)]),
        Block::Listing(
            mark_listing(&marks, MARKS)
                .marking(marks.booleans(RESIDUALS.outlier))
                .noting("Outliers first, then the largest residuals."),
        ),
    ];
    Section::new("Mark residuals", blocks)
}

pub(super) fn mark_listing(marks: &Rows<Residuals>, title: &str) -> Listing {
    let verdicts = marks.booleans(RESIDUALS.outlier).zip(marks.booleans(RESIDUALS.used)).map(|mark| match mark {
        (true, true) => "outlier, still used",
        (true, false) => "outlier, not used",
        (false, _) => "",
    });
    (marks.listing(title))
        .text("Id", marks.texts(RESIDUALS.id))
        .text("Role", marks.texts(RESIDUALS.role))
        .number("Latitude", "°", 5, marks.numbers(RESIDUALS.latitude))
        .number("Longitude", "°", 5, marks.numbers(RESIDUALS.longitude))
        .number("Undulation", "m", 3, marks.numbers(RESIDUALS.undulation))
        .number("Residual", "mm", 1, marks.millimetres(RESIDUALS.residual))
        .number("Cross-validated", "mm", 1, marks.millimetres(RESIDUALS.cv_residual))
        .text("Verdict", verdicts)
        .text("Flags", marks.flags(RESIDUALS.flags))
}

/// Soha (1992), Table 1.
fn norms(geoid: &Geoid, marks: &Rows<Residuals>) -> Option<Section> {
    let marks = marks.only(marks.numbers(CHEBYSHEV).map(f64::is_finite))?;
    let [least_squares, chebyshev] = [LEAST_SQUARES, CHEBYSHEV].map(|norm| {
        let (largest, squares, count) =
            marks.numbers(norm).fold((0.0, 0.0, 0.0), |(largest, squares, count), residual| {
                (residual.abs().max(largest), squares + residual * residual, count + 1.0)
            });
        [largest, f64::sqrt(squares / count)]
    });
    let summary = Listing::new("Over all marks")
        .text("Measure", ["Largest residual", "RMS"])
        .number("Least squares", "m", 3, least_squares)
        .number("Chebyshev", "m", 3, chebyshev);
    // A minimax fit rests on the few marks where its residual is largest.
    let is_long = marks.numbers(CHEBYSHEV).nth(WORST_MARKS + OTHER_MARKS).is_some();
    let marks = if is_long { marks.ranked(marks.numbers(CHEBYSHEV).map(|size| (0, size)), WORST_MARKS) } else { marks };
    let at_bound = marks.numbers(CHEBYSHEV).map(|residual| residual.abs() > chebyshev[0] - 1e-6 && chebyshev[0] > 1e-6);
    let each = (marks.listing("Residual at each mark").noting("Shaded marks set the Chebyshev fit."))
        .text("Id", marks.texts(RESIDUALS.id))
        .number("Least squares", "m", 3, marks.numbers(LEAST_SQUARES))
        .number("Chebyshev", "m", 3, marks.numbers(CHEBYSHEV))
        .highlighting(at_bound);
    let explanation = "One polynomial trend, fitted by both norms, as in Table 1 of Soha (1992). Least squares gives the \
                       smaller RMS, and Chebyshev the smaller largest residual. A Chebyshev fit follows its worst mark: \
                       one blunder moves the whole surface.";
    let about = facts([
        ("Trend", geoid.norms_of.clone()),
        ("No such polynomial does better than", geoid.minimax_bound.map(length)),
    ]);
    let left = Block::Stack(vec![Block::Paragraph(explanation.into()), about, Block::Listing(summary)]);
    Some(Section::new("Least squares and Chebyshev", vec![Block::Beside(vec![left, Block::Listing(each)])]))
}

fn candidates(geoid: &Geoid) -> Option<Section> {
    let candidates = || geoid.candidates.iter();
    candidates().nth(1)?;
    let notes = candidates().map(|one| if one.chosen { "chosen" } else { one.note.as_deref().unwrap_or_default() });
    let millimetres = |metres: Option<f64>| metres.unwrap_or(f64::NAN) * 1e3;
    let listing = (Listing::new("Candidates").noting("Simplest first, with their cross-validated errors."))
        .text("Model", candidates().map(|one| &one.name))
        .bars("RMS", "mm", 1, candidates().map(|one| millimetres(one.cv_rms)))
        .number("Largest", "mm", 1, candidates().map(|one| millimetres(one.cv_max_abs)))
        .text("Note", notes)
        .highlighting(candidates().map(|one| one.chosen));
    let why = format!("The model is {}. {}", geoid.model, geoid.reason.as_ref()?);
    Some(Section::new("Candidate models", vec![Block::Paragraph(why), Block::Listing(listing)]))
}
