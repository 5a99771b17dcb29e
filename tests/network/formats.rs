//! Each format of vectors and stations.

use undula_export::network::vectors_table;
use undula_geodesy::Ecef;
use undula_geodesy::network::{Cluster, Correlated, Epoch, Frame, KnownStation, Origin, Solution};
use undula_ingest::network::{Format, format_of, parse, read, read_vectors};
use undula_test_support::{Scratch, assert_near, reference};

use crate::common::*;

fn sample(name: &str) -> String {
    reference(&format!("rinex/formats/{name}"))
}

#[test]
fn the_table_of_vectors_reads_back_as_the_same_observations() {
    let network = simulated(12, 0, 1);
    let mut written = observations(&network);
    written.vectors = Correlated::from(network.vectors[..30].to_vec());
    let cross = |i: usize, j: usize| [[1e-6 / 3.0, 0.0, 1e-7 * i as f64], [-1e-7 * j as f64, 0.0, 0.0], [0.0; 3]];
    network.vectors[30..]
        .chunks(3)
        .for_each(|session| written.vectors.push_cluster(Cluster::new(session.to_vec(), cross)));
    written.approximate.push(KnownStation::fixed(network.truth[0].0.clone(), network.truth[0].1));
    let vector = &mut written.vectors.items_mut()[31];
    (vector.frame, vector.epoch) = (Some(Frame::new("IGS14")), Some(Epoch(2_020.123_456_789_012)));
    (vector.session, vector.solution) = (Some("0257".into()), Solution::Float);

    let (scratch, mut bytes) = (Scratch::new(), Vec::new());
    vectors_table(&written).write_parquet(&mut bytes).unwrap();
    scratch.write("vectors.parquet", bytes);
    let mut found = read_vectors(&scratch.path("vectors.parquet"), &Default::default()).unwrap().observations;
    found.vectors.items_mut().iter_mut().for_each(|vector| vector.origin = Origin::default());
    assert_eq!(found, written);
}

#[test]
fn adjusted_stations_can_be_the_known_stations_of_the_next_run() {
    let scratch = saved(&simulated(30, 2, 1));
    scratch.undula(&[&ADJUST[..], &["--no-rejection"]].concat()).exits(0);
    scratch
        .undula(&["adjust", "vectors.csv", "--fixed", "out/stations.parquet", "--no-rejection", "--out", "next"])
        .exits(0);
    let [first, next] = ["out", "next"].map(|out| scratch.table(&format!("{out}/stations.parquet")));
    assert_eq!(next.text("role").iter().filter(|role| *role == "weighted").count(), 28);
    assert!(
        first
            .triples(["x", "y", "z"])
            .into_iter()
            .zip(next.triples(["x", "y", "z"]))
            .all(|(a, b)| distance(a, b) < 1e-6)
    );
}

#[test]
fn known_stations_may_be_geographic_and_have_local_sigmas() {
    let scratch = Scratch::new();
    scratch
        .write("vectors.csv", "From;To;dX (m);dY (m);dZ (m);sigma_x;sigma_y;sigma_z\nA;B;0,5;10;0;0,004;0,004;0,004\n");
    scratch.write("fixed.csv", "id,latitude,longitude,ellipsoidal_height,sigma_ellipsoidal\nA,0,0,20,0.003\n");
    scratch.undula(&ADJUST).exits(0).says(&["uncorrelated"]);
    let stations = scratch.table("out/stations.parquet");
    assert_near(stations.numbers("ellipsoidal_height")[1], 20.5, 1e-4);
    assert_near(stations.numbers("sigma_up")[1], 0.005, 1e-7);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn the_trimble_sample_adjusts_onto_its_own_coordinates() {
    let (scratch, file) = (Scratch::new(), reference("network/trimble/tdef_example.asc"));
    let done = scratch.undula(&["adjust", &file, "--out", "out"]).exits(0);
    done.says(&["free adjustment"]);
    assert_eq!((figure(&scratch, "stations"), figure(&scratch, "vectors")), (11.0, 31.0));
    let stations = scratch.table("out/stations.parquet");
    assert_near(stations.numbers("ellipsoidal_height")[stations.row_of("HOTH")], 1776.9657, 0.05);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn every_form_of_one_rtklib_solution_gives_the_same_vector() {
    let vector = |name: &str| read(sample(name).as_ref()).unwrap().observations.vectors.items()[0].clone();
    let cartesian = vector("made_b34_xyz_comma.pos");
    assert!((cartesian.delta - Ecef::new(2022.7699, -468.6280, 2610.2896)).norm() < 1e-6);
    for name in ["b34_dms_utc", "b34_enu", "b34_llh_weektow", "ex_xyz", "ex_xyz_single"] {
        let found = vector(&format!("made_{name}.pos"));
        assert_eq!((&*found.from, &*found.to, found.solution), ("3040", "0759", Solution::Fixed));
        assert_eq!(found.start.unwrap().to_string(), "2005-04-01T23:59:47Z");
        assert!((found.delta - cartesian.delta).norm() < if name.starts_with("ex") { 2e-3 } else { 5e-4 }, "{name}");
        assert!(found.covariance.0.iter().zip(cartesian.covariance.0).all(|(a, b)| (a - b).abs() < 5e-7), "{name}");
    }
    assert_eq!(&*vector("P1_RGP1.pos").from, "SIRT");
    for name in ["rover_rtk.pos", "log0809c_kinematic.pos"] {
        assert!(read(sample(name).as_ref()).unwrap_err().to_string().contains("moving rover"));
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_sinex_solution_keeps_its_positions_alone_and_its_shape_under_a_fixed_station() {
    for (name, stations) in [("test.snx", 4), ("testsnx1.in.snx", 20), ("STR1AUSPOS.SNX", 15)] {
        let summary = read(sample(name).as_ref()).unwrap().summary();
        assert_eq!((summary.weighted_stations, summary.clusters), (stations, 1), "{name}");
    }
    assert!(read(sample("igs18P19821_all_CoordOnly.snx.gz").as_ref()).unwrap().summary().stations > 400);
    let (scratch, file) = (Scratch::new(), sample("STR1AUSPOS.SNX"));
    let brdw = [-4_495_635.743_714_94, 2_618_078.709_950_70, -3_678_726.216_272_62];
    scratch.undula(&["adjust", &file, "--out", "out"]).exits(0);
    let stations = scratch.table("out/stations.parquet");
    assert!(distance(stations.triples(["x", "y", "z"])[stations.row_of("BRDW")], brdw) < 1e-6);
    assert_near(stations.numbers("cxx")[stations.row_of("BRDW")].sqrt(), 0.001_473_60, 1e-8);

    scratch.write("fixed.csv", "id,x,y,z\nALIC,-4052051.96884358,4212835.95074131,-2545104.26632942\n");
    scratch.undula(&["adjust", &file, "--fixed", "fixed.csv", "--out", "out"]).exits(0).says(&["used as vectors"]);
    let stations = scratch.table("out/stations.parquet");
    assert!(
        distance(stations.triples(["x", "y", "z"])[stations.row_of("BRDW")], [brdw[0] + 1.0, brdw[1], brdw[2]]) < 1e-6
    );
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn damaged_samples_are_read_or_refused_without_a_panic() {
    let samples = [
        (sample("test.snx"), Format::Sinex),
        (sample("made_b34_dms_utc.pos"), Format::Rtklib),
        (reference("network/trimble/tdef_example.asc"), Format::Trimble),
        (reference("network/victoria/gnss-networkstn.xml"), Format::Dynaml),
        (reference("network/victoria/gnss-networkmsr.xml"), Format::Dynaml),
    ];
    for (path, format) in samples {
        assert_eq!(format_of(path.as_ref()), Some(format));
        let whole = std::fs::read(&path).unwrap();
        for trial in 1..200_usize {
            let mut bytes = whole[..if trial % 4 == 0 { trial * whole.len() / 200 } else { whole.len() }].to_vec();
            for change in 1..=trial % 7 {
                let at = (trial * 7_919 + change * 104_729) % bytes.len();
                bytes[at] = b"\n :-+<9e\xff"[(trial + change) % 9];
            }
            match parse("damaged".as_ref(), &bytes) {
                Ok(file) => assert!(file.rejected.iter().all(|row| row.line.is_some())),
                Err(error) => assert!(error.to_string().starts_with("damaged")),
            }
        }
    }
}
