//! The reference sets as marks, and the scoring of a model on marks that it has not seen.

use std::path::Path;
use std::sync::Arc;

use undula_geodesy::{EllipsoidalHeight, Geodetic, LatLon, Undulation};
use undula_geoid::{Identity, Mark, Model, NamedGrid, Place, Point, Reference, Settings, fit};
use undula_test_support::{Table, reference};

pub(crate) fn positions(table: &Table) -> Vec<Geodetic> {
    let position =
        |[latitude, longitude, height]: [f64; 3]| LatLon::new(latitude, longitude).at(EllipsoidalHeight(height));
    table.triples(["latitude", "longitude", "ellipsoidal_height"]).into_iter().map(position).collect()
}

pub(crate) fn marks(folder: &str) -> Vec<Mark> {
    let table = Table::read(reference(&format!("{folder}/control.csv")));
    let rows = table.text("id").iter().zip(positions(&table)).zip(table.numbers("sea_level_height"));
    rows.map(|((id, at), sea_level)| Mark::new(id, at, Undulation(at.height.0 - sea_level))).collect()
}

pub(crate) fn place(mark: &Mark) -> LatLon {
    let Place::Geodetic(place) = mark.site.place else { panic!("{} is in a plane", mark.id) };
    place
}

pub(crate) fn grid(file: &str) -> NamedGrid {
    let grid = Arc::new(undula_ingest::grid::read(Path::new(&reference(file))).unwrap().grid);
    NamedGrid { identity: Identity { name: file.into(), hash: file.into() }, grid }
}

/// The marks of a levelling set, and settings that name only its EGM2008 grid.
pub(crate) fn levelling(set: &str) -> (Vec<Mark>, Settings) {
    let (mut settings, region) = (Settings::default(), if set == "gsvs17" { "colorado" } else { set });
    settings.reference = Some(Reference::Grid(grid(&format!("levelling/{region}/egm2008.gtx"))));
    (marks(&format!("levelling/{set}")), settings)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    pub(crate) error: f64,
    pub(crate) sigma: f64,
}

pub(crate) fn scores(model: &Model, marks: &[Mark]) -> Vec<Score> {
    let predictions = model.predict(&marks.iter().map(|mark| mark.site.into()).collect::<Vec<Point>>());
    let both = marks.iter().zip(predictions);
    both.map(|(mark, at)| Score { error: mark.undulation.0 - at.undulation.unwrap().0, sigma: at.sigma.unwrap() })
        .collect()
}

/// Each mark's score against a model fitted from scratch without its fold, of ten.
pub(crate) fn held_out(marks: &[Mark], settings: &Settings, fold_of: impl Fn(usize) -> usize) -> Vec<Score> {
    let mut all = vec![Score { error: f64::NAN, sigma: f64::NAN }; marks.len()];
    for fold in 0..10 {
        let (held, rest): (Vec<usize>, Vec<usize>) = (0..marks.len()).partition(|&row| fold_of(row) % 10 == fold);
        let these = |rows: &[usize]| rows.iter().map(|&row| marks[row].clone()).collect::<Vec<_>>();
        let model = fit(&these(&rest), settings).unwrap().model;
        held.iter().zip(scores(&model, &these(&held))).for_each(|(&row, score)| all[row] = score);
    }
    all
}

pub(crate) fn rms(scores: &[Score]) -> f64 {
    undula_test_support::rms(scores.iter().map(|score| score.error))
}

/// The share of errors within 1.96 sigma.
pub(crate) fn coverage(scores: &[Score]) -> f64 {
    scores.iter().filter(|score| score.error.abs() <= 1.96 * score.sigma).count() as f64 / scores.len() as f64
}
