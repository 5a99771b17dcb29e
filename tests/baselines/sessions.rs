//! Days of measured data cut into short sessions: how many fix, how well, and whether their sigmas say so.

use undula_geodesy::{Ecef, Enu};
use undula_test_support::{Scratch, rms};

use crate::lines::{Line, Set, horizontal, lines};

/// The errors of the fixed sessions.
fn errors(set: Set, sessions: &[Line], truth: Ecef) -> Vec<Enu> {
    sessions.iter().filter(|line| line.fixed).map(|line| set.frame().to_enu(line.delta - truth)).collect()
}

/// Float sessions count too.
fn assert_honest_sigmas(set: Set, sessions: &[Line], day: &Line) {
    let frame = set.frame();
    let ratios = [frame.east, frame.north, frame.up].map(|axis| {
        rms(sessions.iter().map(|line| (line.delta - day.delta).dot(axis) / line.covariance.between(axis, axis).sqrt()))
    });
    println!("{}, {} sessions: error over sigma {ratios:.2?}", set.0, sessions.len());
    assert!(ratios.iter().all(|ratio| (0.6..=1.6).contains(ratio)), "{}: {ratios:?}", set.0);
}

fn horizontal_and_up(errors: &[Enu]) -> (f64, f64) {
    let found = (rms(errors.iter().copied().map(horizontal)), rms(errors.iter().map(|error| error.up)));
    println!("{} fixed, RMS {found:.4?}", errors.len());
    found
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn paris_fixes_in_an_hour_and_in_half_of_one_with_honest_sigmas() {
    let set = Set("paris-12km");
    let day = set.solve(&[]).remove(0);
    for (length, count, fewest, across, up) in [("1h", 24, 24, 0.008, 0.012), ("30m", 48, 46, 0.009, 0.018)] {
        let sessions = set.solve(&["--session", length]);
        let errors = errors(set, &sessions, set.truth("SMNE", "MLVL"));
        let found = horizontal_and_up(&errors);
        assert!(sessions.len() == count && errors.len() >= fewest && found.0 <= across && found.1 <= up, "{length}");
        assert_honest_sigmas(set, &sessions, &day);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn kilauea_fixes_44_half_hours_and_none_wrongly_with_honest_sigmas() {
    let set = Set("kilauea-20km");
    let (day, sessions) = (set.solve(&[]).remove(0), set.solve(&["--session", "30m"]));
    let errors = errors(set, &sessions, day.delta);
    assert!(sessions.len() == 48 && errors.len() >= 44 && horizontal_and_up(&errors).1 < 0.045);
    assert!(errors.iter().all(|&error| horizontal(error) < 0.030));
    assert_honest_sigmas(set, &sessions, &day);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn no_session_of_five_minutes_is_fixed_wrongly() {
    for set in ["paris-12km", "kilauea-20km"].map(Set) {
        let (day, scratch) = (set.solve(&[]).remove(0), Scratch::new());
        set.run(&scratch, &[&set.file("data"), "--session", "5m"]);
        let errors = errors(set, &lines(&scratch), day.delta);
        println!("{}: {} of 288 fixed in five minutes", set.0, errors.len());
        assert!(errors.len() > 100 && errors.iter().all(|&error| horizontal(error) < 0.030), "{}", set.0);
    }
}

/// The adjustment takes the lines of one session as independent. This measures what that does to a station's sigma.
#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_sum_of_two_lines_that_share_a_station_has_the_sigma_that_independence_gives() {
    let set = Set("iberia-net");
    let (sessions, frame) = (set.solve(&["--session", "2h"]), set.frame());
    let (sessions, of_line) = (&sessions, |from, to| move |line: &&Line| line.from == from && line.to == to);
    let pairs = ["ACOR", "SFER"].into_iter().flat_map(|end| {
        sessions.iter().filter(of_line("SCOA", "MADR")).zip(sessions.iter().filter(of_line("MADR", end)))
    });
    let ratios = [frame.east, frame.north, frame.up].map(|axis| {
        let ratio = |lines: &[&Line]| {
            let error: f64 = lines.iter().map(|line| (line.delta - set.truth(&line.from, &line.to)).dot(axis)).sum();
            error / lines.iter().map(|line| line.covariance.between(axis, axis)).sum::<f64>().sqrt()
        };
        let alone = rms(pairs.clone().flat_map(|(first, second)| [ratio(&[first]), ratio(&[second])]));
        [alone, rms(pairs.clone().map(|(first, second)| ratio(&[first, second])))]
    });
    println!("iberia-net, error over sigma of one line and of the sum of two: {ratios:.2?}");
    assert!(pairs.count() == 24 && ratios.iter().all(|[_, sum]| (0.6..=1.6).contains(sum)), "{ratios:?}");
}
