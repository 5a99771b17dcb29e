//! The geoid model: its surface, how the marks agree with it, the two norms, and the candidates.

use serde_json::Value;
use undula_export::report::{Band, Block, Chart, Listing, Map, Section, Symbol};

use super::Outputs;
use super::rows::Rows;
use super::wording::{counted, facts, items, length, numbers, plain, texts};

pub(super) const RESIDUALS: &str = "residuals.parquet";
pub(super) const COLUMNS: [&str; 13] = [
    "id",
    "role",
    "undulation",
    "residual",
    "cv_residual",
    "outlier",
    "used",
    "latitude",
    "longitude",
    "easting",
    "northing",
    LEAST_SQUARES,
    CHEBYSHEV,
];
const LEAST_SQUARES: &str = "least_squares_residual";
const CHEBYSHEV: &str = "chebyshev_residual";
const MARKS: &str = "Marks";
/// Of more marks than these two together, the report shows the worst, and others evenly spread among the rest.
const WORST_MARKS: usize = 2_000;
const OTHER_MARKS: usize = 10_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let Some(geoid) = outputs.record.get("geoid") else { return Vec::new() };
    let marks = outputs.table(RESIDUALS, &COLUMNS);
    let marks = marks.as_ref();
    let (residuals, (surface, norms)) = rayon::join(
        || marks.map(|marks| residuals(geoid, marks)),
        || (surface(outputs, geoid, marks), marks.and_then(|marks| norms(geoid, marks))),
    );
    [Some(surface), residuals, norms, candidates(geoid)].into_iter().flatten().collect()
}

fn surface(outputs: &Outputs, geoid: &Value, marks: Option<&Rows>) -> Section {
    let mut blocks = Vec::new();
    let used = marks
        .and_then(|marks| marks.only(marks.booleans("used")))
        .map(|used| used.thinned(0, WORST_MARKS + OTHER_MARKS));
    if let Some((marks, grid)) = used.zip(outputs.grid()) {
        let map = |title: &str, band| {
            let (ground, places) = marks.places();
            let map =
                Map::new(title, ground, places.map(|place| (place, Symbol::Speck)), &[(Symbol::Speck, "Mark used")]);
            Block::Map(map.over(grid.clone(), band))
        };
        let sigma = grid.node_sigmas().map(|_| map("Its sigma, without the error of GNSS", Band::Sigma));
        blocks
            .push(Block::Beside([Some(map("Geoid surface", Band::Undulation)), sigma].into_iter().flatten().collect()));
    }
    let (systems, grid) = (&geoid["systems"], &geoid["grid"]);
    let vertical = &systems["vertical_crs"];
    let kind = plain(&vertical["heights"]).map(|kind| format!(", {kind} heights")).unwrap_or_default();
    let shape =
        |geometry: &Value| Some(format!("{} by {} nodes", counted(&geometry["rows"])?, counted(&geometry["columns"])?));
    let rms = |value| length(value).map(|length| length + " RMS");
    blocks.push(facts([
        ("Model", plain(&geoid["model"])),
        ("GNSS frame", Some(plain(&systems["crs"]).unwrap_or("not stated; taken to be on GRS 80".into()))),
        ("Epoch", plain(&systems["epoch"])),
        ("Height system", Some(plain(&vertical["name"]).map_or("not stated".into(), |name| name + &kind))),
        ("Grid in geoid.tif", shape(&grid["geometry"])),
        ("Cost of gridding", rms(&grid["gridding_rms"])),
        ("Cost of leaving out the height", rms(&grid["height_term_rms"])),
    ]));
    Section::new("Geoid model", blocks)
}

fn residuals(geoid: &Value, marks: &Rows) -> Section {
    // A model that passes through its marks has small residuals whatever it is worth, so cross-validation leads.
    let (column, name) = match marks.numbers("cv_residual").any(f64::is_finite) {
        true => ("cv_residual", "Cross-validated residual"),
        false => ("residual", "Residual"),
    };
    let used =
        marks.millimetres(column).zip(marks.booleans("used")).filter(|(_, used)| *used).map(|(residual, _)| residual);
    let marks = marks.ranked(marks.booleans("outlier").map(u8::from).zip(marks.numbers(column)), usize::MAX);
    let marks = marks.thinned(WORST_MARKS, OTHER_MARKS);
    let symbols = marks.booleans("outlier").zip(marks.booleans("used")).map(|mark| match mark {
        (true, _) => Symbol::Fault,
        (false, true) => Symbol::Plain,
        (false, false) => Symbol::Other,
    });
    let names = [(Symbol::Plain, "Used"), (Symbol::Other, "Check, or off"), (Symbol::Fault, "Outlier")];
    let (ground, places) = marks.places();
    let axis = format!("{name}, mm");
    let map = Map::new("Residuals on the map", ground, places.zip(symbols), &names).of_listing(MARKS);
    let statistics = facts([
        ("Marks", counted(&geoid["marks"])),
        ("Marks used", counted(&geoid["marks_used"])),
        ("Outliers left out", counted(&geoid["outliers_left_out"])),
        ("Outliers still used", counted(&geoid["outliers_used"])),
        ("RMS, cross-validated", Some(length(&geoid["cv_rms"]).unwrap_or("nothing checks these marks".into()))),
        ("RMS at check marks", length(&geoid["check_rms"])),
        ("RMS of the fit", length(&geoid["rms"])),
        ("Largest residual of the fit", length(&geoid["max_abs"])),
    ]);
    let mut beside_map = vec![statistics];
    if geoid["rms"].is_number() || column == "cv_residual" {
        beside_map.insert(0, Block::Chart(Chart::histogram("Spread of the residuals", &axis, "Marks used", used)));
    }
    let explanation = "A residual is the mark's observed undulation minus the model's. A cross-validated one is against \
                       a model fitted without that mark, and so shows the error to expect at a new point.";
    let blocks = vec![
        Block::Paragraph(explanation.into()),
        Block::Beside(vec![Block::Map(map.coloured_by(axis, marks.millimetres(column))), Block::Stack(beside_map)]),
        Block::Listing(
            mark_listing(&marks, MARKS)
                .marking(marks.booleans("outlier"))
                .noting("Outliers first, then the largest residuals."),
        ),
    ];
    Section::new("Mark residuals", blocks)
}

pub(super) fn mark_listing(marks: &Rows, title: &str) -> Listing {
    let verdicts = marks.booleans("outlier").zip(marks.booleans("used")).map(|mark| match mark {
        (true, true) => "outlier, still used",
        (true, false) => "outlier, not used",
        (false, _) => "",
    });
    (marks.listing(title))
        .text("Id", marks.texts("id"))
        .text("Role", marks.texts("role"))
        .number("Latitude", "°", 5, marks.numbers("latitude"))
        .number("Longitude", "°", 5, marks.numbers("longitude"))
        .number("Undulation", "m", 3, marks.numbers("undulation"))
        .number("Residual", "mm", 1, marks.millimetres("residual"))
        .number("Cross-validated", "mm", 1, marks.millimetres("cv_residual"))
        .text("Verdict", verdicts)
}

/// Soha (1992), Table 1.
fn norms(geoid: &Value, marks: &Rows) -> Option<Section> {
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
        .text("Id", marks.texts("id"))
        .number("Least squares", "m", 3, marks.numbers(LEAST_SQUARES))
        .number("Chebyshev", "m", 3, marks.numbers(CHEBYSHEV))
        .highlighting(at_bound);
    let explanation = "One polynomial trend, fitted by both norms, as in Table 1 of Soha (1992). Least squares gives the \
                       smaller RMS, and Chebyshev the smaller largest residual. A Chebyshev fit follows its worst mark: \
                       one blunder moves the whole surface.";
    let about = facts([
        ("Trend", plain(&geoid["norms_of"])),
        ("No such polynomial does better than", length(&geoid["minimax_bound"])),
    ]);
    let left = Block::Stack(vec![Block::Paragraph(explanation.into()), about, Block::Listing(summary)]);
    Some(Section::new("Least squares and Chebyshev", vec![Block::Beside(vec![left, Block::Listing(each)])]))
}

fn candidates(geoid: &Value) -> Option<Section> {
    let candidates = &geoid["candidates"];
    items(candidates).nth(1)?;
    let chosen = || items(candidates).map(|candidate| candidate["chosen"] == true);
    let notes =
        texts(candidates, "note").zip(chosen()).map(|(note, chosen)| if chosen { "chosen".into() } else { note });
    let listing = (Listing::new("Candidates").noting("Simplest first, with their cross-validated errors."))
        .text("Model", texts(candidates, "name"))
        .bars("RMS", "mm", 1, numbers(candidates, "cv_rms", 1e3))
        .number("Largest", "mm", 1, numbers(candidates, "cv_max_abs", 1e3))
        .text("Note", notes)
        .highlighting(chosen());
    let why = format!("The model is {}. {}", plain(&geoid["model"])?, plain(&geoid["reason"])?);
    Some(Section::new("Candidate models", vec![Block::Paragraph(why), Block::Listing(listing)]))
}
