//! Sigmas and statistics, against arithmetic and against simulated truth.

use undula_estimate::network::{Datum, Options, Role, adjust};
use undula_geodesy::network::{Cluster, KnownStation, Solution};
use undula_geodesy::{Covariance, Ecef};
use undula_test_support::{Scratch, assert_near};

use crate::common::*;

#[test]
fn ninety_five_percent_of_true_errors_lie_within_1_96_sigma() {
    // Errors of neighbours are alike, so many small networks say more than one large one.
    for (fixed, scale) in [(15, 1.0), (15, 1.0 / 47.0), (0, 1.0)] {
        let (mut within, mut all) = ([0.0; 3], 0.0);
        for seed in 0..if fixed == 0 { 400 } else { 100 } {
            let mut network = simulated(150, fixed, seed);
            network.vectors.iter_mut().for_each(|vector| vector.covariance = vector.covariance * scale);
            let (adjustment, truth) = (adjusted(&observations(&network)), truth(&network));
            let centroid = network.truth.iter().fold(Ecef::default(), |sum, (_, at)| sum + *at * (1.0 / 150.0));
            for station in adjustment.stations.iter().filter(|station| station.role == Role::New) {
                let origin = if fixed == 0 { centroid } else { Ecef::default() };
                let (error, sigma) =
                    (station.axes.to_enu(station.position + origin - truth[&*station.id]), station.sigmas());
                let ratios = [error.east / sigma.east, error.north / sigma.north, error.up / sigma.up];
                within.iter_mut().zip(ratios).for_each(|(count, ratio)| *count += f64::from(ratio.abs() < 1.96));
                all += 1.0;
            }
        }
        let shares = within.map(|count| count / all);
        println!("{fixed} fixed, covariances times {scale:.3}: {shares:.4?}");
        assert!(shares.iter().all(|share| (0.94..=0.96).contains(share)), "{shares:?}");
    }
}

#[test]
fn a_2_mm_vector_with_2_mm_centring_at_each_end_has_3_46_mm() {
    let scratch = Scratch::new();
    scratch.write("fixed.csv", "id,x,y,z\nA,6378137,0,0\n");
    scratch.write("vectors.csv", "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\nA,B,0,1000,0,4e-6,0,0,4e-6,0,4e-6\n");
    let cases: [(&[&str], [f64; 3]); 3] = [
        (&["--centring", "0.002"], [3.46e-3; 3]),
        (&["--ppm", "1.5", "--ppm-vertical", "0"], [2.5e-3, 2.5e-3, 2e-3]),
        (&["--covariance-scale", "4", "--vertical-scale", "9"], [4e-3, 4e-3, 12e-3]),
    ];
    for (options, expected) in cases {
        scratch.undula(&[&ADJUST, options].concat()).exits(0).says(&["unchecked_station"]);
        let sigmas = scratch.table("out/stations.parquet").triples(["sigma_east", "sigma_north", "sigma_up"]);
        assert!(distance(sigmas[1], expected) < 1e-5, "{sigmas:?}");
        assert_eq!(scratch.json("out/run.json")["network"]["sigmas"], "a priori");
    }
}

#[test]
fn an_equal_triangle_shares_its_misclosure_and_its_redundancy_in_thirds() {
    let sides = [("A", "B", [0.0, 100.0, 0.0]), ("B", "C", [0.0, 0.0, 100.0]), ("A", "C", [-0.006, 100.0, 100.0])];
    let adjustment = adjusted(&from_origin(sides.map(|(from, to, delta)| vector(from, to, delta, 0.002)).into()));
    assert_near(adjustment.statistics.constrained.chi_square, 3.0, 1e-6);
    let [found] = &adjustment.loops[..] else { panic!("one loop") };
    assert_near(found.misclosure.up, 0.006, 1e-9);
    let first = &adjustment.vectors[0];
    assert_near(first.residual.up, -0.002, 1e-7);
    assert_near(first.redundancy.up, 1.0 / 3.0, 1e-9);
    assert_near(first.normalised.up, -f64::sqrt(3.0), 1e-6);
    // The non-centrality for 3 degrees, 0.1 % and a power of 80 % is 21.545, by SciPy.
    assert_near(first.detectable_up, 0.002 * f64::sqrt(3.0 * 21.545), 1e-6);
    assert_near(station(&adjustment, "B").sigmas().up, 0.002 * f64::sqrt(2.0 / 3.0), 1e-9);
    assert!(adjustment.stations.iter().all(|station| station.flags.names().count() == 0));
}

#[test]
fn variance_components_find_heights_that_are_three_times_worse_than_stated() {
    let mut options = Options::default();
    options.weighting.scale_vertical = 1.0 / 9.0;
    options.rejection = false;
    let statistics = adjust(&observations(&simulated(2_000, 20, 1)), &options).unwrap().statistics;
    assert_near(statistics.horizontal_variance_factor.unwrap(), 1.0, 0.05);
    assert_near(statistics.vertical_variance_factor.unwrap(), 9.0, 0.6);
}

#[test]
fn an_ellipse_lies_along_the_weak_direction() {
    let mut weak = vector("A", "B", [0.0, 1.0, 0.0], 0.001);
    weak.covariance = Covariance([1e-6, 0.0, 0.0, 5e-6, -4e-6, 5e-6]);
    let ellipse = station(&adjusted(&from_origin(vec![weak])), "B").ellipse();
    assert!(distance([ellipse.semi_major, ellipse.semi_minor, ellipse.azimuth], [0.003, 0.001, 135.0]) < 1e-7);
}

#[test]
fn any_pair_along_a_traverse_shares_the_variance_of_its_common_legs() {
    let id = |at: usize| if at == 0 { "A".to_owned() } else { format!("T{at}") };
    let legs = (0..3_000).map(|at| vector(&id(at), &id(at + 1), [0.0, 1.0, 0.0], 0.001));
    let mut options = Options::default();
    options.pairs = [(7, 8), (2_900, 100), (0, 5), (1, 9_999)].map(|(a, b)| (id(a), id(b))).into();
    let pairs = adjust(&from_origin(legs.collect()), &options).unwrap().pairs;
    for (pair, legs) in pairs.iter().zip([7.0, 100.0, 0.0]) {
        assert_near(pair.unwrap()[0][0], legs * 1e-6, 1e-11);
    }
    assert_eq!(pairs[3], None);
}

#[test]
fn a_session_gives_the_same_result_from_whichever_station_its_lines_start() {
    // Each receiver has an error of its own, so lines from one base correlate by a half.
    let places = [("A", [0.0; 3]), ("B", [0.004, 500.0, 0.0]), ("C", [-0.002, 0.0, 700.003])];
    let from_base = |base: usize| {
        let others = places.iter().filter(|place| place.0 != places[base].0);
        let lines =
            others.map(|(id, at)| vector(places[base].0, id, [0, 1, 2].map(|k| at[k] - places[base].1[k]), 0.002));
        let mut observations = from_origin(vec![vector("B", "C", [0.0, -500.0, 700.0], 0.003)]);
        let half = vector("", "", [0.0; 3], 0.002).covariance * 0.5;
        observations.vectors.push_cluster(Cluster::new(lines.collect(), |_, _| half.to_matrix()));
        adjusted(&observations)
    };
    for adjustment in [0, 1, 2].map(from_base) {
        assert_near(adjustment.statistics.constrained.chi_square, (36.0 + 9.0) / (4.0 + 9.0), 1e-6);
        assert_near(station(&adjustment, "B").position.x - ORIGIN.x, 0.004 - 0.006 * 2.0 / 13.0, 1e-8);
    }
}

#[test]
fn weighted_stations_move_and_pass_on_their_variance() {
    let mut observations = from_origin(vec![vector("A", "B", [0.0, 100.0, 0.0], 0.001)]);
    let covariance = vector("", "", [0.0; 3], 0.002).covariance;
    let known = [("A", ORIGIN), ("B", ORIGIN + Ecef::new(0.009, 100.0, 0.0))];
    observations.known = known.map(|(id, at)| KnownStation::weighted(id, at, covariance)).to_vec().into();
    let adjustment = adjusted(&observations);
    assert_near(station(&adjustment, "A").position.x - ORIGIN.x, 0.004, 1e-8);
    assert_near(station(&adjustment, "A").sigmas().up, f64::sqrt(20.0 / 9.0) * 1e-3, 1e-9);
    assert_eq!(adjustment.statistics.minimal.degrees_of_freedom, 0);
}

#[test]
fn a_free_network_says_so_and_has_no_heights() {
    let network = simulated(60, 1, 2);
    let scratch = saved(&network);
    scratch.undula(&ADJUST).exits(0);
    let held = figure(&scratch, "variance_factor");
    scratch.undula(&["adjust", "vectors.csv", "--out", "out"]).exits(0).says(&["free adjustment"]);
    assert_near(figure(&scratch, "variance_factor"), held, 1e-6);
    let stations = scratch.table("out/stations.parquet");
    assert!(stations.numbers("ellipsoidal_height").iter().all(|height| height.is_nan()));
    assert!(stations.triples(["sigma_east", "sigma_north", "sigma_up"]).iter().all(|[e, n, up]| up > e && up > n));

    let mut placed = observations(&network);
    placed.approximate = std::mem::take(&mut placed.known).items().to_vec();
    let adjustment = adjusted(&placed);
    assert_eq!(adjustment.datum, Datum::Approximate);
    assert!(
        adjustment.stations.iter().all(|s| s.flags.free_datum && (s.position - truth(&network)[&*s.id]).norm() < 0.05)
    );
}

#[test]
fn spurs_duplicates_and_float_solutions_are_flagged_with_all_that_hangs_on_them() {
    let line = |from, to, east: f64| vector(from, to, [0.0, east, 0.0], 0.002);
    let mut vectors = vec![line("A", "B", 1.0), line("B", "C", 1.0), line("A", "C", 2.001), line("C", "D", 1.0)];
    vectors.extend([line("D", "E", 1.0), line("D", "E", 1.001), line("B", "F", 1.0), line("F", "B", -1.0)]);
    [2, 3].iter().for_each(|&at| vectors[at].solution = Solution::Float);
    let adjustment = adjusted(&from_origin(vectors));
    let flags = ["A", "B", "C", "D", "E", "F"].map(|id| station(&adjustment, id).flags);
    assert_eq!(flags.map(|flags| flags.unchecked_station), [false, false, false, true, true, true]);
    assert_eq!(flags.map(|flags| flags.float_solution), [false, false, false, true, true, false]);
    assert_eq!(adjustment.vectors[7].duplicate_of, Some(6));
}

#[test]
fn one_thread_gives_the_same_values_as_three() {
    let scratch = saved(&simulated(12_000, 50, 3));
    let tables = ["1", "3"].map(|threads| {
        assert!(scratch.command(&ADJUST).env("RAYON_NUM_THREADS", threads).output().unwrap().status.success());
        ["out/stations.parquet", "out/vector_residuals.parquet"].map(|name| scratch.table(name))
    });
    assert!(tables[0] == tables[1]);
}
