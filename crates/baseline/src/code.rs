//! Positions from pseudoranges. They start the phase solution, so no header's position is ever used.

use faer::Mat;
use undula_geodesy::gnss::{
    Band, Ephemeris, GpsTime, Kind, Orbits, Recording, SPEED_OF_LIGHT, Satellite, Span, System, Track,
};
use undula_geodesy::{Ecef, Ellipsoid, LocalFrame};

use crate::dense::Inverse;
use crate::model::{MASK, Troposphere, towards, unit};
use crate::numeric::median;
use crate::{CodePosition, Error};

/// Epochs used, spread through the span. Errors of codes last so long that more add little.
const EPOCHS: usize = 48;

/// Up to this length in metres, the ionosphere harms a difference of codes less than removing it would.
const SHORT_LINE: f64 = 40_000.0;

/// A disputed orbit is used if the codes miss it by under so many metres, and its rivals by so many times more.
const PROVEN: f64 = 15.0;
const DISPROVEN: f64 = 3.0;

/// One pseudorange, freed of the satellite's clock.
#[derive(Clone, Copy)]
struct Ranging {
    /// The place of its epoch among those used, and its satellite. Each system has a clock at each epoch.
    key: (usize, Satellite),
    sender: Ecef,
    range: f64,
    ionosphere_free: bool,
}

/// The position of an antenna that stood still through `span`.
pub fn code_position(recording: &Recording, span: Span, orbits: &Orbits) -> Result<CodePosition, Error> {
    let epochs = spread(recording.epochs_within(span));
    let rangings = rangings(recording, &epochs, orbits, true)?;
    let fit = fit(&rangings, Ecef::default(), span.middle())?;
    let independent_epochs = (1.0 + span.seconds() / 1800.0).min(epochs.len() as f64);
    let lasting: f64 = if is_dual(&rangings) { 1.5 } else { 6.0 };
    let sigma = (fit.variance * epochs.len() as f64 / independent_epochs + lasting * lasting).sqrt();
    Ok(CodePosition { position: fit.position, sigma })
}

/// The second position as the differences of the codes put it from the first. `epochs` are pairs of common ones.
pub(crate) fn relative_position(
    recordings: [&Recording; 2],
    [from, to]: [Ecef; 2],
    epochs: &[[usize; 2]],
    orbits: &Orbits,
) -> Result<Ecef, Error> {
    let chosen = spread(0..epochs.len());
    let of_both = |combine: bool| {
        let [base, rover] = [0, 1].map(|end| {
            let epochs: Vec<usize> = chosen.iter().map(|&index| epochs[index][end]).collect();
            rangings(recordings[end], &epochs, orbits, combine)
        });
        Ok::<_, Error>([base?, rover?])
    };
    let mut both = of_both((to - from).norm() > SHORT_LINE)?;
    if is_dual(&both[0]) != is_dual(&both[1]) {
        both = of_both(false)?;
    }
    let ([base, mut rover], time) = (both, recordings[0].times[epochs[0][0]]);
    let station = Station::at(from, time);
    rover.retain_mut(|ranging| {
        let twin = base.binary_search_by_key(&ranging.key, |other| other.key).ok().map(|index| &base[index]);
        let twin = twin.filter(|twin| twin.ionosphere_free == ranging.ionosphere_free);
        twin.and_then(|twin| station.misfit(twin)).map(|misfit| ranging.range -= misfit.metres).is_some()
    });
    Ok(fit(&rover, to, time)?.position)
}

/// Those of the disputed broadcast orbits that one receiver's codes bear out.
pub(crate) fn proven_orbits(recording: &Recording, position: Ecef, span: Span, orbits: &Orbits) -> Vec<Ephemeris> {
    let is_near = |one: &&Ephemeris| span.widened(Orbits::BROADCAST_REACH).contains(one.orbit_time);
    let disputed: Vec<&Ephemeris> = orbits.disputed().iter().filter(is_near).collect();
    if disputed.is_empty() {
        return Vec::new();
    }
    let (epochs, station) = (spread(recording.epochs_within(span)), Station::at(position, span.middle()));
    let misfits = |orbits: &Orbits| -> Vec<_> {
        let all = rangings(recording, &epochs, orbits, true).unwrap_or_default();
        all.iter().filter_map(|one| Some((one.key, station.misfit(one)?.metres))).collect()
    };
    let others = misfits(orbits);
    let clock = |(epoch, own): (usize, Satellite)| {
        let alike = others.iter().filter(|((at, one), _)| *at == epoch && one.system == own.system && *one != own);
        median(&mut alike.map(|(_, metres)| *metres).collect::<Vec<_>>())
    };
    let judge = |&one: &&Ephemeris| {
        let own = misfits(&Orbits::new([one.clone()], []));
        median(&mut own.into_iter().filter_map(|(key, metres)| Some((metres - clock(key)?).abs())).collect::<Vec<_>>())
    };
    // An orbit so wrong that it puts its satellite below the horizon has no misfit at all.
    let judged: Vec<(&Ephemeris, f64)> =
        disputed.iter().map(|one| (*one, judge(one).unwrap_or(f64::INFINITY))).collect();
    let is_proven = |&&(own, metres): &&(&Ephemeris, f64)| {
        let mut twins = judged
            .iter()
            .filter(|(one, _)| one.satellite == own.satellite && (one.orbit_time - own.orbit_time).abs() < 60.0);
        let is_copy = |one: &Ephemeris| (one.position(own.orbit_time) - own.position(own.orbit_time)).norm() < PROVEN;
        metres < PROVEN && twins.all(|&(one, other)| is_copy(one) || other > DISPROVEN * metres)
    };
    judged.iter().filter(is_proven).map(|(one, _)| (*one).clone()).collect()
}

/// Whether most are free of the ionosphere.
fn is_dual(rangings: &[Ranging]) -> bool {
    2 * rangings.iter().filter(|ranging| ranging.ionosphere_free).count() > rangings.len()
}

fn spread(all: std::ops::Range<usize>) -> Vec<usize> {
    let count = all.len().min(EPOCHS);
    (0..count).map(|index| all.start + (2 * index + 1) * all.len() / (2 * count)).collect()
}

/// In the order of their keys.
fn rangings(recording: &Recording, epochs: &[usize], orbits: &Orbits, combine: bool) -> Result<Vec<Ranging>, Error> {
    let (mut found, mut measured) = (Vec::new(), false);
    for (place, &epoch) in epochs.iter().enumerate() {
        // Each GLONASS satellite's code has a delay of its own, of up to ten metres.
        for track in recording.tracks.iter().filter(|track| track.satellite.system != System::Glonass) {
            let row = track.epochs.binary_search(&(epoch as u32)).ok();
            let Some((range, ionosphere_free)) = row.and_then(|row| pseudorange(track, row, combine)) else { continue };
            measured = true;
            let sent = recording.times[epoch] + -range / SPEED_OF_LIGHT;
            let Some(state) = orbits.state(track.satellite, sent) else { continue };
            let sender = state.position - state.velocity * (state.clock / SPEED_OF_LIGHT);
            found.push(Ranging { key: (place, track.satellite), sender, range: range + state.clock, ionosphere_free });
        }
    }
    if found.is_empty() && measured { Err(Error::NoOrbits) } else { Ok(found) }
}

/// The code of the highest band, or with `combine` its ionosphere-free combination with a lower one.
fn pseudorange(track: &Track, row: usize, combine: bool) -> Option<(f64, bool)> {
    let mut codes = track.columns.iter().filter(|column| column.observable.kind == Kind::Code).filter_map(|column| {
        let band = Band::from_number(track.satellite.system, column.observable.band)?;
        Some((band.ionosphere_factor(), column.values[row])).filter(|code| code.1.is_finite())
    });
    let (high, first) = codes.next()?;
    Some(match codes.find(|(low, _)| combine && *low > high + 0.4) {
        Some((low, second)) => ((low * first - high * second) / (low - high), true),
        None => (first, false),
    })
}

struct Station {
    position: Ecef,
    /// The vertical and the air above, once the position is near the ground.
    surface: Option<(Ecef, Troposphere)>,
}

#[derive(Clone, Copy)]
struct Misfit {
    metres: f64,
    slope: Ecef,
    weight: f64,
}

impl Station {
    fn at(position: Ecef, time: GpsTime) -> Self {
        let geodetic = (6.3e6..6.45e6).contains(&position.norm()).then(|| Ellipsoid::GRS80.to_geodetic(position));
        let surface = geodetic.map(|geodetic| (LocalFrame::at(geodetic.place()).up, Troposphere::at(geodetic, time)));
        Self { position, surface }
    }

    /// None below the mask.
    fn misfit(&self, ranging: &Ranging) -> Option<Misfit> {
        let path = towards(ranging.sender, self.position);
        let mut misfit = Misfit { metres: ranging.range - path.norm(), slope: -unit(path), weight: 1.0 };
        if let Some((up, troposphere)) = &self.surface {
            let sin = Some(-up.dot(misfit.slope)).filter(|&sin| sin > MASK)?;
            misfit.metres -= troposphere.slant(sin).0;
            // BeiDou's broadcast clocks refer to one band, and its group delays reach ten metres.
            misfit.weight = if ranging.key.1.system == System::BeiDou { 0.1 } else { 1.0 } * (0.3 + 0.7 * sin);
        }
        Some(misfit)
    }
}

struct Fit {
    position: Ecef,
    /// Of one coordinate, were the codes independent.
    variance: f64,
}

/// Least squares with the clocks eliminated, and Cauchy's weights against blunders.
fn fit(rangings: &[Ranging], mut position: Ecef, time: GpsTime) -> Result<Fit, Error> {
    let mut misfits: Vec<Vec<Misfit>> = Vec::new();
    for _ in 0..30 {
        let station = Station::at(position, time);
        misfits.clear();
        for clock in rangings.chunk_by(|a, b| (a.key.0, a.key.1.system) == (b.key.0, b.key.1.system)) {
            let mut group: Vec<Misfit> = clock.iter().filter_map(|ranging| station.misfit(ranging)).collect();
            let offset = median(&mut group.iter().map(|misfit| misfit.metres).collect::<Vec<_>>()).unwrap_or(0.0);
            group.iter_mut().for_each(|misfit| misfit.metres -= offset);
            misfits.extend((group.len() > 1).then_some(group));
        }
        if misfits.iter().all(|group| group.len() < 4) && misfits.iter().map(|group| group.len() - 1).sum::<usize>() < 4
        {
            return Err(Error::TooFewCodes);
        }
        let mut sizes: Vec<f64> = misfits.iter().flatten().map(|misfit| misfit.metres.abs()).collect();
        let scale = (2.0 * median(&mut sizes).unwrap_or(0.0)).max(0.3);

        let (mut normal, mut right) = (Mat::<f64>::zeros(3, 3), Ecef::default());
        for group in &mut misfits {
            group.iter_mut().for_each(|misfit| misfit.weight /= 1.0 + (misfit.metres / (3.0 * scale)).powi(2));
            let total: f64 = group.iter().map(|misfit| misfit.weight).sum();
            let mean = group.iter().fold(Ecef::default(), |sum, misfit| sum + misfit.slope * (misfit.weight / total));
            for misfit in group.iter() {
                let slope = (misfit.slope - mean).to_array();
                right = right + Ecef::from(slope) * (misfit.weight * misfit.metres);
                (0..9).for_each(|k| normal[(k / 3, k % 3)] += misfit.weight * slope[k / 3] * slope[k % 3]);
            }
        }
        let inverse = Inverse::of(normal).ok_or(Error::TooFewCodes)?.matrix();
        let step = Ecef::from([0, 1, 2].map(|i| Ecef::from([0, 1, 2].map(|j| inverse[(i, j)])).dot(right)));
        position = position + step;
        if step.norm() < 0.1 * scale {
            let variance = scale * scale * (0..3).map(|i| inverse[(i, i)]).sum::<f64>() / 3.0;
            let sound = station.surface.is_some() && scale < 300.0;
            return sound.then_some(Fit { position, variance }).ok_or(Error::InconsistentCodes);
        }
    }
    Err(Error::InconsistentCodes)
}
