//! Real networks, against what other programs and a textbook give.

use std::collections::HashMap;

use undula_estimate::network::Adjustment;
use undula_geodesy::network::Observations;
use undula_ingest::network::{read_known_stations, read_vectors};
use undula_test_support::{Scratch, Table, assert_near, reference};

use crate::common::{adjusted, distance, figure, rejected};

fn adjust_unrejected(set: &str) -> Scratch {
    let scratch = Scratch::new();
    let [vectors, fixed] = ["vectors", "fixed"].map(|name| reference(&format!("network/{set}/{name}.csv")));
    scratch.undula(&["adjust", &vectors, "--fixed", &fixed, "--no-rejection", "--out", "out"]).exits(0);
    scratch
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn czechia_equals_gnu_gama() {
    let scratch = adjust_unrejected("czechia");
    assert_eq!(figure(&scratch, "degrees_of_freedom"), 21_504.0);
    assert_near(figure(&scratch, "variance_factor"), 47.5294, 5e-5);
    assert!(figure(&scratch, "duplicate_vectors") > 0.0);
    let (found, expected) =
        (scratch.table("out/stations.parquet"), Table::read(reference("network/czechia/expected.csv")));
    let rows: HashMap<_, _> = found.text("id").iter().zip(0..).collect();
    for name in ["x", "y", "z", "sigma_east", "sigma_north", "sigma_up"] {
        let found = found.numbers(name);
        for (id, expected) in expected.text("id").iter().zip(expected.numbers(name)) {
            assert_near(found[rows[id]], expected, if name.starts_with("sigma") { 0.01 * expected } else { 1e-4 });
        }
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn ghilani_equals_the_textbook() {
    let scratch = adjust_unrejected("ghilani");
    assert_eq!(figure(&scratch, "degrees_of_freedom"), 27.0);
    assert_near(figure(&scratch, "variance_factor"), 0.500_536, 1e-6);
    let stations = scratch.table("out/stations.parquet");
    let c = stations.row_of("C");
    assert!(
        distance(stations.triples(["x", "y", "z"])[c], [12_046.580_76, -4_649_394.082_56, 4_353_160.064_43]) < 2e-5
    );
    for (variance, sigma) in stations.triples(["cxx", "cyy", "czz"])[c].into_iter().zip([6.08e-3, 6.12e-3, 5.97e-3]) {
        assert_near(variance.sqrt(), sigma, 5e-6);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn victoria_equals_dynadjust() {
    let scratch = Scratch::new();
    let [stations, measurements] =
        ["stn", "msr"].map(|kind| reference(&format!("network/victoria/gnss-network{kind}.xml")));
    let expected = std::fs::read_to_string(reference("network/victoria/gnss.simult.adj.expected")).unwrap();
    let rows = expected.split("Adjusted Coordinates").last().unwrap().lines().filter(|line| line.contains(" FFF "));
    for files in [&[&*stations, &measurements][..], &[&measurements]] {
        scratch.undula(&[&["adjust", "--no-rejection", "--out", "out"], files].concat()).exits(0);
        assert_eq!(figure(&scratch, "degrees_of_freedom"), 288.0);
        assert_near(figure(&scratch, "chi_square"), 336.64, 1.0);
        let (found, scale) = (scratch.table("out/stations.parquet"), figure(&scratch, "variance_factor").sqrt());
        assert_eq!((found.rows(), rows.clone().count()), (43, 43));
        for fields in rows.clone().map(|line| line.split_whitespace().collect::<Vec<_>>()) {
            let (row, number) = (found.row_of(fields[0]), |at: usize| fields[at].parse::<f64>().unwrap());
            assert!(distance(found.triples(["x", "y", "z"])[row], [6, 7, 8].map(number)) < 3e-4, "{}", fields[0]);
            // DynAdjust prints a priori sigmas.
            assert_near(found.numbers("sigma_up")[row] / scale, number(11), 1e-4);
        }
    }
}

fn czechia() -> Observations {
    let path = |name: &str| reference(&format!("network/czechia/{name}.csv"));
    let mut observations = read_vectors(path("vectors").as_ref(), &Default::default()).unwrap().observations;
    observations.append(read_known_stations(path("fixed").as_ref(), &Default::default(), None).unwrap().observations);
    observations
}

fn well_checked(adjustment: &Adjustment) -> Vec<usize> {
    let checked =
        adjustment.vectors.iter().filter(|v| v.redundancy.east.min(v.redundancy.north).min(v.redundancy.up) > 0.5);
    checked.map(|vector| vector.vector).collect()
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn twenty_blunders_in_czechia_are_rejected_with_at_most_ten_other_vectors() {
    let clean = czechia();
    let before = adjusted(&clean);
    let (candidates, rejected_before) = (well_checked(&before), rejected(&before));
    for offset in [3, 71, 150] {
        let planted: Vec<_> = (0..20).map(|k| candidates[k * candidates.len() / 20 + offset]).collect();
        let mut observations = clean.clone();
        for (k, &at) in planted.iter().enumerate() {
            let mut error = [0.0; 3];
            error[k % 3] = (0.3 + 0.7 * k as f64 / 19.0) * if k % 2 == 0 { 1.0 } else { -1.0 };
            let vector = &mut observations.vectors.items_mut()[at];
            vector.delta = vector.delta + error.into();
        }
        let after = rejected(&adjusted(&observations));
        assert!(planted.iter().all(|at| after.contains(at)));
        let others = after.iter().filter(|at| !planted.contains(at) && !rejected_before.contains(at)).count();
        println!("{} vectors rejected without blunders, {others} others with them", rejected_before.len());
        assert!(others <= 10, "{others} other vectors");
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn czechia_predicts_withheld_vectors_within_its_sigmas() {
    let all = czechia();
    let mut withheld = all.clone();
    let is_withheld = |at: usize| at.is_multiple_of(10);
    // A vector of no weight takes no part, and still gets the covariance of its two ends.
    for (_, vector) in withheld.vectors.items_mut().iter_mut().enumerate().filter(|&(at, _)| is_withheld(at)) {
        vector.covariance = vector.covariance * 1e6;
    }
    let adjustment = adjusted(&withheld);
    let statistics = adjustment.statistics.constrained;
    let factor =
        statistics.chi_square / (statistics.degrees_of_freedom - 3 * all.vectors.items().len().div_ceil(10)) as f64;
    let tested = adjustment.vectors.iter().filter(|vector| is_withheld(vector.vector) && vector.redundancy.up > 0.99);
    let ratios = tested.map(|vector| {
        let adjusted = vector.covariance * (1.0 / statistics.variance_factor.unwrap());
        let covariance = (adjusted + all.vectors.items()[vector.vector].covariance) * factor;
        vector.residual.up / covariance.local_sigmas(&adjustment.stations[vector.ends[1]].axes).up
    });
    let ratios: Vec<_> = ratios.collect();
    let within = ratios.iter().filter(|ratio| ratio.abs() < 1.96).count() as f64 / ratios.len() as f64;
    println!("{} withheld heights, {within:.3} within 1.96 sigma", ratios.len());
    assert!(ratios.len() > 900 && (0.9..0.98).contains(&within), "{within}");
}
