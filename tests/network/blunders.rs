//! Bad vectors and bad known stations in simulated networks.

use undula_estimate::network::{Options, Role, adjust};
use undula_geodesy::Ecef;
use undula_geodesy::network::{Cluster, Correlated, Vector};
use undula_test_support::assert_near;

use crate::common::*;

fn spoil(vector: &mut Vector, error: [f64; 3]) {
    vector.delta = vector.delta + error.into();
}

#[test]
fn clean_networks_lose_under_two_vectors_in_a_thousand() {
    for (stations, networks) in [(8, 600), (30, 150), (20_000, 1)] {
        let lost = (0..networks).map(|seed| rejected(&adjusted(&observations(&simulated(stations, 2, seed)))).len());
        let share = lost.sum::<usize>() as f64 / (3 * stations * networks as usize) as f64;
        println!("{stations} stations: {:.3} % rejected", 100.0 * share);
        assert!(share < 0.002);
    }
}

#[test]
fn hundreds_of_blunders_take_a_few_rounds_whatever_the_scale_of_the_covariances() {
    for scale in [1.0, 1e-2, 1e4] {
        let mut network = simulated(5_000, 50, 4);
        let planted: Vec<_> = (0..network.vectors.len()).step_by(50).collect();
        planted.iter().for_each(|&at| spoil(&mut network.vectors[at], [0.2 + at as f64 * 1e-4, 0.0, -0.1]));
        network.vectors.iter_mut().for_each(|vector| vector.covariance = vector.covariance * scale);
        let adjustment = adjusted(&observations(&network));
        assert_eq!(rejected(&adjustment), planted);
        assert!(adjustment.steps.last().unwrap().round < 12);
        assert_near(adjustment.statistics.constrained.variance_factor.unwrap() * scale, 1.0, 0.03);
    }
}

#[test]
fn equal_blunders_in_a_small_network_do_not_hide_each_other() {
    let mut network = simulated(10, 2, 5);
    let planted = [
        (2, [0.3, 0.0, 0.0]),
        (9, [0.0, 0.3, 0.0]),
        (16, [0.0, 0.0, 0.3]),
        (22, [0.2, -0.2, 0.0]),
        (27, [-0.3, 0.0, 0.0]),
    ];
    planted.iter().for_each(|&(at, error)| spoil(&mut network.vectors[at], error));
    assert_eq!(rejected(&adjusted(&observations(&network))), planted.map(|(at, _)| at));
}

#[test]
fn rejecting_a_member_of_a_cluster_equals_never_having_had_it() {
    let mut network = simulated(40, 3, 6);
    spoil(&mut network.vectors[61], [0.0, 0.25, 0.0]);
    let in_sessions = |left_out: Option<usize>| {
        let mut observations = observations(&network);
        observations.vectors = Correlated::default();
        for (first, session) in (0..).step_by(3).zip(network.vectors.chunks(3)) {
            let kept = (first..).zip(session).filter(|&(at, _)| Some(at) != left_out).map(|(_, vector)| vector.clone());
            observations
                .vectors
                .push_cluster(Cluster::new(kept.collect(), |_, _| [[2e-6, 1e-6, 0.0], [0.0; 3], [0.0; 3]]));
        }
        adjusted(&observations)
    };
    let (with, without) = (in_sessions(None), in_sessions(Some(61)));
    assert_eq!(rejected(&with), [61]);
    assert_near(with.statistics.constrained.chi_square, without.statistics.constrained.chi_square, 1e-6);
    assert!(with.stations.iter().all(|s| (s.position - station(&without, &s.id).position).norm() < 1e-7));
    // The test of a member is the same before it is left out and after.
    assert_near(with.steps[0].statistic, with.vectors[61].statistic, 1e-6);
}

#[test]
fn two_vectors_that_disagree_leave_their_station_joined_flagged_and_uncertain() {
    let mut network = simulated(100, 5, 7);
    let [(a, at_a), (b, at_b)] = [10, 11].map(|at| network.truth[at].clone());
    let place = at_a + Ecef::new(100.0, 0.0, -100.0);
    network.vectors.push(vector(&a, "NEW", (place - at_a).to_array(), 0.003));
    network.vectors.push(vector(&b, "NEW", (place - at_b + Ecef::new(0.4, 0.0, 0.4)).to_array(), 0.002));
    network.vectors.push(vector("NEW", "BEYOND", [10.0, 0.0, -10.0], 0.002));
    let adjustment = adjusted(&observations(&network));
    assert_eq!(rejected(&adjustment), [300]);
    for station in ["NEW", "BEYOND"].map(|id| station(&adjustment, id)) {
        assert!(station.flags.conflicting_vectors && station.flags.unchecked_station && station.sigmas().up > 0.3);
    }
    assert_eq!(adjustment.stations.iter().filter(|station| station.flags.conflicting_vectors).count(), 2);
}

#[test]
fn a_bad_fixed_station_is_named_and_its_vectors_are_kept() {
    let mut network = simulated(400, 20, 8);
    let (id, true_position) = network.fixed[7].clone();
    network.fixed[7].1 = true_position + true_position * (0.25 / true_position.norm());
    spoil(&mut network.vectors[900], [0.0, 0.3, 0.0]);
    let scratch = saved(&network);
    let done = scratch.undula(&ADJUST).exits(0).says(&[&format!("known station {id}"), "suspect_control"]);
    assert!(done.stdout.contains("Minimally constrained"));
    let run = &scratch.json("out/run.json")["network"];
    assert_eq!((&run["suspect_stations"], &run["rejected_vectors"]), (&serde_json::json!([&*id]), &1.into()));
    assert_near(run["minimally_constrained"]["variance_factor"].as_f64().unwrap(), 1.0, 0.1);
    assert!(figure(&scratch, "variance_factor") > 1.3);
    let known = scratch.table("out/known_stations.parquet");
    ["misfit_up", "minimal_up"]
        .iter()
        .for_each(|name| assert_near(known.numbers(name)[known.row_of(&id)], -0.25, 0.025));
    let steps = scratch.table("out/rejection_steps.parquet");
    let count = |action: &str| steps.text("action").iter().filter(|found| *found == action).count();
    assert_eq!((count("rejected") - count("restored"), count("suspected") - count("cleared")), (1, 1));

    let mut options = Options::default();
    options.release_suspects = true;
    let released = adjust(&observations(&network), &options).unwrap();
    assert_eq!(station(&released, &id).role, Role::New);
    assert!((station(&released, &id).position - true_position).norm() < 0.025);
}

#[test]
fn of_two_fixed_stations_that_disagree_both_are_named() {
    let mut network = simulated(30, 2, 8);
    network.fixed[0].1.z += 0.3;
    let scratch = saved(&network);
    let done = scratch.undula(&ADJUST).exits(0);
    let warning = done.stderr.lines().find(|line| line.contains("is suspect")).unwrap();
    assert!(network.fixed.iter().all(|(id, _)| warning.contains(&**id)), "{warning}");
    assert_eq!(figure(&scratch, "rejected_vectors"), 0.0);
}

#[test]
fn a_bad_vector_at_a_fixed_station_is_not_blamed_on_the_station() {
    let mut network = simulated(400, 20, 8);
    let at = network.vectors.iter().position(|vector| vector.from == network.fixed[7].0).unwrap();
    spoil(&mut network.vectors[at], [0.2, 0.0, 0.2]);
    let adjustment = adjusted(&observations(&network));
    assert_eq!(rejected(&adjustment), [at]);
    assert!(adjustment.known.iter().all(|known| !known.suspect));

    let scratch = saved(&network);
    scratch.undula(&[&ADJUST[..], &["--no-rejection"]].concat()).exits(0).says(&["kept", "conflicting_vectors"]);
    assert_eq!(figure(&scratch, "rejected_vectors"), 0.0);
}

#[test]
fn mistaken_ids_cost_no_sound_station_its_place() {
    for seed in 0..40 {
        let mut network = simulated(300, 1 + seed as usize % 5, seed);
        // One id for two stations, one vector with a wrong end, and one reversed.
        let [kept, renamed, wrong] = [1, 2, 3].map(|at| network.truth[at].0.clone());
        let ends = network.vectors.iter_mut().flat_map(|vector| [&mut vector.from, &mut vector.to]);
        ends.filter(|id| **id == renamed).for_each(|id| *id = kept.clone());
        network.vectors[400].to = wrong;
        network.vectors[700].delta = -network.vectors[700].delta;
        let (adjustment, truth) = (adjusted(&observations(&network)), truth(&network));
        assert!(station(&adjustment, &kept).flags.ambiguous_id, "{seed}");
        let mut others = adjustment.stations.iter().filter(|station| station.id != kept);
        assert!(others.all(|station| (station.position - truth[&*station.id]).norm() < 0.08), "{seed}");
    }
}

#[test]
fn a_network_without_noise_rejects_nothing() {
    let mut network = simulated(50, 3, 9);
    let exact: Vec<_> = network.vectors.iter().map(|v| truth(&network)[&*v.to] - truth(&network)[&*v.from]).collect();
    network.vectors.iter_mut().zip(exact).for_each(|(vector, delta)| vector.delta = delta);
    assert_eq!(adjusted(&observations(&network)).steps, []);
}

#[test]
fn a_single_loop_that_does_not_close_flags_its_a_priori_sigmas() {
    let vectors = vec![vector("A", "B", [0.0, 100.0, 0.0], 0.002), vector("A", "B", [0.2, 100.0, 0.0], 0.002)];
    assert!(station(&adjusted(&from_origin(vectors)), "B").flags.optimistic_sigma);
}
