//! Input that cannot be used, in part or at all.

use undula_geodesy::Covariance;
use undula_test_support::Scratch;

use crate::common::*;

#[test]
fn a_part_that_reaches_no_fixed_station_is_named_and_the_rest_is_adjusted() {
    let mut network = simulated(30, 2, 1);
    network.vectors.extend([vector("007", "ISLE", [1.0; 3], 0.002), vector("ISLE", "REEF", [1.0; 3], 0.002)]);
    let scratch = saved(&network);
    scratch.undula(&ADJUST).exits(3).says(&["007, ISLE, REEF"]);
    assert_eq!(scratch.table("out/stations.parquet").rows(), 30);
    assert_eq!(scratch.table("out/rejected.parquet").text("line"), ["92", "93"]);
}

#[test]
fn impossible_vectors_are_set_aside_with_file_and_line() {
    let mut network = simulated(30, 2, 1);
    network.vectors[4].covariance = Covariance([1e-6, 2e-6, 0.0, 1e-6, 0.0, 1e-6]);
    network.vectors[20].covariance = Covariance::default();
    network.vectors[40].to = network.vectors[40].from.clone();
    network.vectors[60].delta.x = 1e12;
    let scratch = saved(&network);
    scratch.write("vectors.csv", scratch.text("vectors.csv") + "S0000001,S0000002,1,two,3,1e-6,0,0,1e-6,0,1e-6\n");
    scratch.undula(&ADJUST).exits(3);
    let rejected = scratch.table("out/rejected.parquet");
    assert_eq!((rejected.text("file"), figure(&scratch, "vectors")), (&vec!["vectors.csv".to_owned(); 5][..], 86.0));
    for (line, cause) in
        [("6", "positive definite"), ("22", "positive definite"), ("42", "itself"), ("62", "length"), ("92", "dy")]
    {
        let row = rejected.text("line").iter().position(|found| found == line).unwrap();
        assert!(rejected.text("reason")[row].contains(cause), "{}", rejected.text("reason")[row]);
    }
}

#[test]
fn one_id_for_two_distant_places_is_named_with_or_without_rejection() {
    for stations in [14, 500] {
        let mut network = simulated(stations, 3, 2);
        let [kept, renamed] = [1, 2].map(|at| network.truth[at].0.clone());
        network.vectors.retain(|vector| [&vector.from, &vector.to].iter().any(|&id| *id != kept && *id != renamed));
        let ends = network.vectors.iter_mut().flat_map(|vector| [&mut vector.from, &mut vector.to]);
        ends.filter(|id| **id == renamed).for_each(|id| *id = kept.clone());
        let scratch = saved(&network);
        for options in [&["--no-rejection"][..], &[]] {
            let done = scratch
                .undula(&[&ADJUST, options].concat())
                .exits(3)
                .says(&[&format!("the id {kept} may stand for two")]);
            assert_eq!(done.stderr.matches("two places").count(), 1, "{}", done.stderr);
        }
        let found = scratch.table("out/stations.parquet");
        assert!(found.text("flags")[found.row_of(&kept)].contains("ambiguous_id"));
        let others = found.text("id").iter().zip(found.triples(["x", "y", "z"])).filter(|(id, _)| ***id != *kept);
        assert!(others.into_iter().all(|(id, at)| distance(at, truth(&network)[id.as_str()].to_array()) < 0.06));
    }
}

#[test]
fn an_exact_duplicate_gets_a_warning_and_is_kept() {
    let mut network = simulated(30, 2, 1);
    network.vectors.push(network.vectors[0].clone());
    let scratch = saved(&network);
    scratch.undula(&ADJUST).exits(0).says(&["exact duplicate", "line 92", "line 2"]);
    assert_eq!(scratch.table("out/repeats.parquet").numbers("difference_up"), [0.0]);
}

#[test]
fn fixed_stations_that_are_untouched_or_unusable_stop_the_run() {
    let scratch = saved(&simulated(30, 2, 1));
    scratch.write("fixed.csv", "id,x,y,z\nELSEWHERE,4080000,1410000,4680000\n");
    scratch.undula(&ADJUST).exits(1).says(&["ELSEWHERE", "S0000001"]);
    scratch.write("fixed.csv", "id,x,y,z,cxx,cxy,cxz,cyy,cyz,czz\nS0000001,4080000,1410000,4680000,1,2,0,1,0,1\n");
    scratch.undula(&ADJUST).exits(1).says(&["fixed.csv, line 2", "positive definite"]);
    scratch.write("fixed.csv", "id,x,y,z\n");
    scratch.undula(&ADJUST).exits(1).says(&["fixed.csv"]);
}

#[test]
fn a_list_without_vectors_or_without_covariances_stops_the_run() {
    let scratch = Scratch::new();
    scratch
        .write("empty.csv", "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\n")
        .write("bare.csv", "from,to,dx,dy,dz\nA,B,1,2,3\n");
    scratch.undula(&["adjust", "empty.csv", "--out", "out"]).exits(1).says(&["no usable vector"]);
    scratch.undula(&["adjust", "bare.csv", "--out", "out"]).exits(1).says(&["bare.csv", "cxx"]);
}

#[test]
fn an_unreadable_file_among_others_is_set_aside() {
    let scratch = saved(&simulated(30, 2, 1));
    scratch.write("cut.xml", "<DnaXmlFormat>\n<DnaMeasurement>");
    scratch.undula(&[&ADJUST[..], &["cut.xml"]].concat()).exits(3).says(&["cut.xml, line 2"]);
    assert_eq!(figure(&scratch, "stations"), 30.0);
}

#[test]
fn a_vector_whose_ends_are_swapped_is_rejected_as_such_and_no_id_is_blamed() {
    let mut network = simulated(30, 2, 1);
    network.vectors[11].delta = -network.vectors[11].delta;
    let scratch = saved(&network);
    scratch.undula(&ADJUST).exits(0).says(&["look swapped", "line 13"]);
    assert!(scratch.table("out/stations.parquet").text("flags").iter().all(String::is_empty));
}
