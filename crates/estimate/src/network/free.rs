//! The datum of a network that no known station holds.

use std::collections::HashMap;

use faer::Side;
use undula_geodesy::network::KnownStation;
use undula_geodesy::{Ecef, LatLon, LocalFrame};

use super::Datum;
use super::block::Block;
use super::model::Model;
use super::screen::on_the_earth;
use super::sparse::Factor;

/// The median of each component. Zero for no values.
pub(super) fn median(values: &[Ecef]) -> Ecef {
    Ecef::from([0, 1, 2].map(|axis| {
        let mut terms: Vec<_> = values.iter().map(|value| value.to_array()[axis]).collect();
        terms.sort_unstable_by(f64::total_cmp);
        if terms.is_empty() { 0.0 } else { terms[(terms.len() - 1) / 2].midpoint(terms[terms.len() / 2]) }
    }))
}

fn mean(values: &[Ecef]) -> Ecef {
    values.iter().fold(Ecef::default(), |sum, &value| sum + value) * (1.0 / values.len() as f64)
}

/// The shift that brings `positions` onto the approximate ones, or else their centroid to zero.
pub(super) fn shift(model: &Model, positions: &[Ecef], approximate: &[KnownStation]) -> (Datum, Ecef) {
    let usable = approximate.iter().filter(|station| on_the_earth(station.position));
    let rough: HashMap<_, _> = usable.map(|station| (&*station.id, station.position)).collect();
    let offsets = model.ids.iter().zip(positions).filter_map(|(id, &position)| Some(*rough.get(&**id)? - position));
    match offsets.collect::<Vec<_>>() {
        offsets if offsets.is_empty() => (Datum::Unplaced, -mean(&positions[..model.ids.len()])),
        offsets => (Datum::Approximate, median(&offsets)),
    }
}

/// Moves the starting positions to their place. Without a place, returns axes for all stations to share.
pub(super) fn place(model: &mut Model, approximate: &[KnownStation]) -> Option<LocalFrame> {
    let (datum, shift) = shift(model, &model.start, approximate);
    model.datum = datum;
    model.start[..model.ids.len()].iter_mut().for_each(|position| *position = *position + shift);
    model.links[model.vectors].observed = model.start[0];
    (datum == Datum::Unplaced).then(|| estimate_axes(model))
}

/// Up is across the plane that the stations lie in. If they define none, it is where the vectors are weakest.
///
/// Which way is up cannot be told, and no sigma depends on it. The northern hemisphere is taken.
fn estimate_axes(model: &Model) -> LocalFrame {
    let principal = |matrix: Block| {
        let eigen = Block::tile(1, |_, _| matrix).self_adjoint_eigen(Side::Lower).ok()?;
        Some([0, 1, 2].map(|k| (eigen.S()[k], Ecef::from([0, 1, 2].map(|axis| eigen.U()[(axis, k)])))))
    };
    let sum = |blocks: &mut dyn Iterator<Item = Block>| blocks.fold(Block::default(), |sum, block| sum + block);
    let scatter = sum(&mut model.start.iter().map(|&position| Block::outer(position, position)));
    let shapes = model.links[..model.vectors].iter().map(|link| Block::from(link.covariance));
    let up = match principal(scatter) {
        Some([(thin, up), (wide, _), (long, _)]) if thin < 0.05 * wide && wide > 1e-4 * long => Some(up),
        _ => principal(sum(&mut shapes.map(|shape| shape * (1.0 / shape.trace())))).map(|[.., (_, up)]| up),
    };
    let up = up.map_or(Ecef::new(0.0, 0.0, 1.0), |up| up * up.z.signum());
    LocalFrame::at(LatLon::new(up.z.min(1.0).asin().to_degrees(), up.y.atan2(up.x).to_degrees()))
}

/// Turns cofactors relative to one pinned station into those relative to the centroid, whose trace is least.
pub(super) struct Centroid {
    /// The cofactor of each station with the centroid.
    with_station: Vec<Block>,
    own: Block,
}

impl Centroid {
    pub(super) fn new(factor: &Factor<'_>, stations: usize) -> Self {
        let share = 1.0 / stations as f64;
        let columns = Block::IDENTITY.0.map(|axis| factor.solve(&vec![Ecef::from(axis) * share; stations]));
        let with_station: Vec<_> =
            (0..stations).map(|at| Block::from_fn(|i, j| columns[j][at].to_array()[i])).collect();
        let own = with_station.iter().fold(Block::default(), |sum, &block| sum + block) * share;
        Self { with_station, own }
    }

    pub(super) fn transform(&self, a: u32, b: u32, cofactor: Block) -> Block {
        cofactor - self.with_station[a as usize] - self.with_station[b as usize].transpose() + self.own
    }
}
