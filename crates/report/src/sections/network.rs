//! The adjusted network: its map, its statistics, and the stations and vectors that fit worst.

use std::collections::HashMap;

use undula_export::record::Network;
use undula_export::tables::{
    Column, KNOWN_STATIONS, Number, STATIONS, Stations, VECTOR_RESIDUALS as VECTORS, VectorResiduals,
};
use undula_export::words::spelled;
use undula_geodesy::doubt::Flag;

use crate::document::{Block, Chart, Listing, Map, Section, Stroke, Symbol};
use crate::outputs::Outputs;
use crate::rows::Rows;
use crate::wording::{counted, facts, ratio};

const NORMALISED: [Column<VectorResiduals, Number>; 3] =
    [VECTORS.normalised_east, VECTORS.normalised_north, VECTORS.normalised_up];

const LISTING: &str = "Stations";
/// Nobody looks further down a list of residuals.
const LISTED_VECTORS: usize = 15_000;

pub(super) fn sections(outputs: &Outputs) -> Vec<Section> {
    let (Some(network), Some(stations), Some(vectors)) = (&outputs.record.network, outputs.table(), outputs.table())
    else {
        return Vec::new();
    };
    let is_flagged = stations.texts(STATIONS.flags).map(|flags| u8::from(stands_out(flags)));
    let stations = stations.ranked(is_flagged.zip(stations.numbers(STATIONS.sigma_up)), usize::MAX);
    let worst = vectors.booleans(VECTORS.rejected).map(u8::from).zip(largest_normalised(&vectors));
    let worst = vectors.ranked(worst, LISTED_VECTORS);

    let used = |name| {
        vectors.numbers(name).zip(vectors.booleans(VECTORS.rejected)).filter(|(_, out)| !out).map(|(value, _)| value)
    };
    let normalised = NORMALISED.into_iter().flat_map(used);
    let spread =
        Chart::histogram("Normalised residuals", "Residual over its sigma", "Components of used vectors", normalised);
    let mut blocks = vec![
        map(&stations, &vectors),
        Block::Beside(vec![statistics(network), Block::Chart(spread)]),
        Block::Listing(station_listing(&stations)),
        Block::Listing(
            vector_listing(&worst, "Vector residuals")
                .marking(worst.booleans(VECTORS.rejected))
                .text("Use", worst.booleans(VECTORS.rejected).zip(is_unchecked(&worst)).map(use_of))
                .noting("Rejected vectors first, then by the largest normalised residual."),
        ),
    ];
    blocks.extend(known_stations(outputs).map(Block::Listing));
    vec![Section::new("Network", blocks)]
}

/// In a free network every station has the flag for that, so it tells none apart.
fn stands_out(flags: &str) -> bool {
    !flags.is_empty() && flags != Flag::FreeDatum.name()
}

/// Whether an error in each vector would leave no residual.
fn is_unchecked(vectors: &Rows<VectorResiduals>) -> impl Iterator<Item = bool> {
    largest_normalised(vectors)
        .zip(vectors.booleans(VECTORS.rejected))
        .map(|(largest, rejected)| largest.is_nan() && !rejected)
}

fn use_of((rejected, unchecked): (bool, bool)) -> &'static str {
    match (rejected, unchecked) {
        (true, _) => "rejected",
        (_, true) => "unchecked",
        _ => "",
    }
}

/// Of each vector's three components, without its sign.
fn largest_normalised(vectors: &Rows<VectorResiduals>) -> impl Iterator<Item = f64> {
    let [east, north, up] = NORMALISED.map(|name| vectors.numbers(name));
    east.zip(north).zip(up).map(|((east, north), up)| east.abs().max(north.abs()).max(up.abs()))
}

fn map(stations: &Rows<Stations>, vectors: &Rows<VectorResiduals>) -> Block {
    if !stations.numbers(STATIONS.latitude).any(f64::is_finite) {
        return Block::Paragraph("Nothing places this free network on the earth, so it has no map.".into());
    }
    let doubted = stations.texts(STATIONS.flags).map(stands_out);
    let symbols = stations.texts(STATIONS.role).zip(doubted).map(|station| match station {
        ("fixed", false) => Symbol::Control,
        ("weighted", false) => Symbol::Other,
        (_, false) => Symbol::Plain,
        ("fixed" | "weighted", true) => Symbol::SecondDoubt,
        (_, true) => Symbol::Doubt,
    });
    let names = [
        (Symbol::Control, "Fixed station"),
        (Symbol::Other, "Weighted station"),
        (Symbol::Plain, "New station"),
        (Symbol::Doubt, "New, flagged"),
        (Symbol::SecondDoubt, "Known, flagged"),
    ];
    let row_of: HashMap<&str, usize> = stations.texts(STATIONS.id).zip(0..).collect();
    let strokes = vectors.booleans(VECTORS.rejected).zip(vectors.texts(VECTORS.flags)).map(|vector| match vector {
        (true, _) => Stroke::Fault,
        (_, "") => Stroke::Plain,
        _ => Stroke::Doubt,
    });
    let ends = vectors.texts(VECTORS.from).zip(vectors.texts(VECTORS.to));
    let lines =
        strokes.zip(ends).filter_map(|(stroke, (from, to))| Some((stroke, [*row_of.get(from)?, *row_of.get(to)?])));
    let (ground, places) = stations.places([STATIONS.longitude, STATIONS.latitude], None);
    let map = Map::new("Network map", ground, places.zip(symbols), &names).of_listing(LISTING);
    Block::Map(map.with_lines(
        lines,
        &[(Stroke::Plain, "Vector"), (Stroke::Doubt, "Float or doubted"), (Stroke::Fault, "Rejected")],
    ))
}

fn statistics(network: &Network) -> Block {
    let components = network.horizontal_variance_factor.zip(network.vertical_variance_factor);
    facts([
        ("Datum", Some(spelled(&network.datum))),
        ("Fixed stations", counted(network.fixed_stations).filter(|_| network.fixed_stations > 0)),
        ("Weighted stations", counted(network.weighted_stations).filter(|_| network.weighted_stations > 0)),
        ("Stations", counted(network.stations)),
        ("Stations that nothing checks", counted(network.unchecked_stations)),
        (
            "Suspect known stations",
            match network.fixed_stations + network.weighted_stations {
                0 => None,
                1 if network.suspect_stations.is_empty() => Some("not tested: there is only one".into()),
                _ => counted(network.suspect_stations.len()),
            },
        ),
        ("Vectors", counted(network.vectors)),
        ("Vectors rejected", counted(network.rejected_vectors)),
        ("Degrees of freedom", counted(network.degrees_of_freedom)),
        ("Variance factor", network.variance_factor.map(ratio)),
        (
            "Expected if the covariances hold",
            network.variance_factor_bounds.map(|bounds| bounds.map(ratio).join(" to ")),
        ),
        ("Horizontal, vertical", components.map(|both| <[f64; 2]>::from(both).map(ratio).join(", "))),
        ("Minimally constrained", network.minimally_constrained.variance_factor.map(ratio)),
        ("Sigmas", Some(network.sigmas.clone())),
    ])
}

fn station_listing(stations: &Rows<Stations>) -> Listing {
    (stations.listing(LISTING).noting("Flagged stations first, then by sigma up."))
        .text("Id", stations.texts(STATIONS.id))
        .text("Role", stations.texts(STATIONS.role))
        .number("Latitude", "°", 8, stations.numbers(STATIONS.latitude))
        .number("Longitude", "°", 8, stations.numbers(STATIONS.longitude))
        .number("Ellipsoidal height", "m", 3, stations.numbers(STATIONS.ellipsoidal_height))
        .number("Sigma east", "mm", 1, stations.millimetres(STATIONS.sigma_east))
        .number("Sigma north", "mm", 1, stations.millimetres(STATIONS.sigma_north))
        .number("Sigma up", "mm", 1, stations.millimetres(STATIONS.sigma_up))
        .number("Vectors", "", 0, stations.integers(STATIONS.vectors))
        .text("Flags", stations.flags(STATIONS.flags))
        .marking(stations.texts(STATIONS.flags).map(stands_out))
}

pub(super) fn vector_listing(vectors: &Rows<VectorResiduals>, title: &str) -> Listing {
    // A vector that nothing checks has a residual of zero whatever its error, which would read as a perfect fit.
    let residual = |column| {
        vectors
            .millimetres(column)
            .zip(is_unchecked(vectors))
            .map(|(value, unchecked)| if unchecked { f64::NAN } else { value })
    };
    (vectors.listing(title))
        .text("From", vectors.texts(VECTORS.from))
        .text("To", vectors.texts(VECTORS.to))
        .text("Session", vectors.texts(VECTORS.session))
        .number("Length", "km", 3, vectors.kilometres(VECTORS.length))
        .number("Residual east", "mm", 1, residual(VECTORS.residual_east))
        .number("Residual north", "mm", 1, residual(VECTORS.residual_north))
        .number("Residual up", "mm", 1, residual(VECTORS.residual_up))
        .number("Largest normalised", "", 2, largest_normalised(vectors))
        .number("Redundancy", "", 2, vectors.numbers(VECTORS.redundancy))
        .text("Flags", vectors.flags(VECTORS.flags))
}

fn known_stations(outputs: &Outputs) -> Option<Listing> {
    let known = outputs.table()?;
    known.numbers(KNOWN_STATIONS.misfit_up).find(|misfit| misfit.is_finite())?;
    let known = known.ranked(
        known.booleans(KNOWN_STATIONS.suspect).map(u8::from).zip(known.numbers(KNOWN_STATIONS.statistic)),
        usize::MAX,
    );
    let listing = (known.listing("Known stations").noting("How well each agrees with the vectors and the others."))
        .text("Id", known.texts(KNOWN_STATIONS.id))
        .text("Role", known.texts(KNOWN_STATIONS.role))
        .number("Misfit east", "mm", 1, known.millimetres(KNOWN_STATIONS.misfit_east))
        .number("Misfit north", "mm", 1, known.millimetres(KNOWN_STATIONS.misfit_north))
        .number("Misfit up", "mm", 1, known.millimetres(KNOWN_STATIONS.misfit_up))
        .number("Test statistic", "", 2, known.numbers(KNOWN_STATIONS.statistic))
        .text("Verdict", known.booleans(KNOWN_STATIONS.suspect).map(|suspect| if suspect { "suspect" } else { "" }));
    Some(listing.marking(known.booleans(KNOWN_STATIONS.suspect)))
}
