//! Broadcast orbits that their neighbours contradict.
//!
//! A receiver may log a message with a wrong bit or under another satellite's number, and merged files then hold it
//! beside its sound twin.

use super::{Ephemeris, Orbits, SPEED_OF_LIGHT};

/// Sound orbits, each good to a few metres, agree within this many metres halfway between their reference times.
const AGREE: f64 = 30.0;

/// Orbits whose reference times are within so many seconds are twins, and cannot vouch for each other.
const TWINS: f64 = 60.0;

/// How many orbits on each side are asked.
const NEIGHBOURS: usize = 8;

fn seconds_apart(a: &Ephemeris, b: &Ephemeris) -> f64 {
    (a.orbit_time - b.orbit_time).abs()
}

fn agree(a: &Ephemeris, b: &Ephemeris) -> bool {
    let time = a.orbit_time + (b.orbit_time - a.orbit_time) / 2.0;
    let clocks = (a.clock_offset(time) - b.clock_offset(time)) * SPEED_OF_LIGHT;
    (a.position(time) - b.position(time)).norm().hypot(clocks) < AGREE
}

fn vouches_for(a: &Ephemeris, b: &Ephemeris) -> bool {
    (TWINS..=Orbits::BROADCAST_REACH + TWINS).contains(&seconds_apart(a, b)) && agree(a, b)
}

/// Takes out of one satellite's orbits, which are in order of time, each that none vouches for, and that lies
/// between two that agree. So the first orbit after a manoeuvre stays.
pub(super) fn take_contradicted(list: &mut Vec<Ephemeris>) -> Vec<Ephemeris> {
    let is_contradicted = |(index, own): (usize, &Ephemeris)| {
        let near = &list[index.saturating_sub(NEIGHBOURS)..list.len().min(index + NEIGHBOURS + 1)];
        let near = || near.iter().filter(|other| other.healthy);
        if !own.healthy || near().any(|other| vouches_for(other, own)) {
            return false;
        }
        let side = |sign: f64| {
            near().filter(move |other| sign * (other.orbit_time - own.orbit_time) > -TWINS && !agree(other, own))
        };
        side(-1.0).any(|earlier| side(1.0).any(|later| vouches_for(earlier, later)))
    };
    take(list.iter().enumerate().map(is_contradicted).collect(), list)
}

/// Takes out the twins that disagree. Only measurements can tell which of them is right.
pub(super) fn take_disputed(list: &mut Vec<Ephemeris>) -> Vec<Ephemeris> {
    let has_rival = |(index, own): (usize, &Ephemeris)| {
        let is_rival = |other: &Ephemeris| other.healthy && seconds_apart(own, other) < TWINS && !agree(own, other);
        own.healthy
            && (list[..index].iter().rev().take(NEIGHBOURS).chain(list[index + 1..].iter().take(NEIGHBOURS)))
                .any(is_rival)
    };
    take(list.iter().enumerate().map(has_rival).collect(), list)
}

fn take(verdicts: Vec<bool>, list: &mut Vec<Ephemeris>) -> Vec<Ephemeris> {
    let mut verdicts = verdicts.into_iter();
    list.extract_if(.., |_| verdicts.next() == Some(true)).collect()
}

#[cfg(test)]
mod tests {
    use super::super::broadcast::tests::ellipse;
    use super::*;

    /// The one ellipse, referred to a later hour, and so many metres along its track from where it should be.
    fn orbit(hours: f64, metres: f64) -> Ephemeris {
        let (first, seconds) = (ellipse(), 3600.0 * hours);
        let axis = first.sqrt_a.powi(2);
        let mean_anomaly = (3.986_005e14 / axis.powi(3)).sqrt() * seconds + metres / axis;
        Ephemeris { orbit_time: first.orbit_time + seconds, mean_anomaly, ..first }
    }

    fn taken(orbits: &[(f64, f64)]) -> Vec<Ephemeris> {
        take_contradicted(&mut orbits.iter().map(|&(hours, metres)| orbit(hours, metres)).collect())
    }

    #[test]
    fn a_wrong_orbit_is_taken_out_before_its_twin_after_it_or_alone() {
        let wrong = [orbit(2.0, 100.0)];
        assert_eq!(taken(&[(2.0, 100.0), (2.0, 0.0), (4.0, 0.0)]), wrong);
        assert_eq!(taken(&[(0.0, 0.0), (2.0, 0.0), (2.0, 100.0)]), wrong);
        assert_eq!(taken(&[(0.0, 0.0), (2.0, 100.0), (4.0, 0.0)]), wrong);
    }

    #[test]
    fn two_series_that_each_agree_with_themselves_are_both_disputed() {
        let series = |metres| [orbit(2.0, metres), orbit(2.0, 0.0), orbit(4.0, metres), orbit(4.0, 0.0)];
        assert_eq!([900.0, 3.0].map(|metres| Orbits::new(series(metres), []).disputed().len()), [4, 0]);
    }

    #[test]
    fn the_orbits_on_both_sides_of_a_manoeuvre_stay() {
        assert_eq!(taken(&[(0.0, 0.0), (2.0, 0.0), (4.0, 5000.0)]), []);
    }
}
