//! Frames, epochs and velocities.

use undula_test_support::{Scratch, assert_near};

use crate::common::{ADJUST, distance, figure};

const VECTORS: &str = "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz,frame,epoch\n";
const WEIGHTS: &str = "1e-6,0,0,1e-6,0,1e-6";
const STATION: &str = "3496737.2679,743254.4507,5264462.9620";

fn positions(scratch: &Scratch, options: &[&str]) -> Vec<[f64; 3]> {
    scratch.undula(&[&ADJUST, options].concat()).exits(0);
    scratch.table("out/stations.parquet").triples(["x", "y", "z"])
}

#[test]
fn an_itrf2014_station_at_2019_moves_to_etrf2014_as_in_proj() {
    let scratch = Scratch::new();
    scratch.write("vectors.csv", format!("{VECTORS}A,B,1,0,0,{WEIGHTS},,\n"));
    scratch.write("fixed.csv", format!("id,x,y,z,frame,epoch\nA,{STATION},ITRF2014,2019.0\n"));
    assert!(
        distance(positions(&scratch, &["--crs", "ETRF2014"])[0], [3_496_737.757_7, 743_253.994_0, 5_264_462.701_1])
            < 1e-4
    );
    scratch.write("fixed.csv", format!("id,x,y,z,frame\nA,{STATION},ITRF2014\n"));
    scratch
        .undula(&[&ADJUST[..], &["--crs", "ETRF2014"]].concat())
        .exits(1)
        .says(&["fixed.csv, line 2", "needs an epoch"]);
}

#[test]
#[cfg_attr(not(peers), ignore = "needs UNDULA_PEERS")]
fn long_vectors_of_mixed_epochs_agree_with_cct() {
    // EPSG:8970, from ITRF2014 to NAD83(2011).
    let helmert = "+proj=helmert +x=1.0053 +y=-1.90921 +z=-0.54157 +rx=0.02678138 +ry=-0.00042027 +rz=0.01093206 \
        +s=0.00036891 +dx=0.00079 +dy=-0.0006 +dz=-0.00144 +drx=0.00006667 +dry=-0.00075744 +drz=-0.00005133 \
        +ds=-0.00007201 +t_epoch=2010 +convention=coordinate_frame";
    let (scratch, base) = (Scratch::new(), [-1_283_634.107, -4_726_427.888, 4_074_798.026]);
    let (delta, epochs) = ([600e3, -100e3, 40e3], [1998.3, 2010.0, 2017.55, 2031.9]);
    let rows =
        epochs.map(|epoch| format!("A,B{epoch},{},{},{},{WEIGHTS},ITRF2014,{epoch}\n", delta[0], delta[1], delta[2]));
    scratch.write("vectors.csv", VECTORS.to_owned() + &rows.concat());
    scratch.write("fixed.csv", format!("id,x,y,z\nA,{},{},{}\n", base[0], base[1], base[2]));
    let own = format!("ITRF2014 > EPSG:4269: {helmert}");
    for options in [&["--crs", "NAD83(2011)"][..], &["--crs", "EPSG:4269", "--helmert", &own]] {
        for (found, epoch) in positions(&scratch, options)[1..].iter().zip(epochs) {
            let ends = scratch.cct(&format!("-t {epoch} {helmert}"), &[base, [0, 1, 2].map(|k| base[k] + delta[k])]);
            assert!(distance(*found, [0, 1, 2].map(|k| base[k] + ends[1][k] - ends[0][k])) < 1e-4, "{epoch}");
        }
    }
}

#[test]
fn frames_that_cannot_be_related_are_an_error_until_parameters_are_given() {
    let scratch = Scratch::new();
    scratch.write("vectors.csv", format!("{VECTORS}A,B,1000,0,0,{WEIGHTS},MINE,2020\n"));
    scratch.write("fixed.csv", format!("id,x,y,z,frame\nA,{STATION},ITRF2020\n"));
    scratch.undula(&ADJUST).exits(1).says(&["vectors.csv, line 2", "MINE", "ITRF2020", "--helmert"]);
    let found = positions(&scratch, &["--helmert", "MINE > ITRF2020: +x=5 +s=2"]);
    assert_near(found[1][0] - found[0][0], 1000.002, 1e-7);
}

#[test]
fn velocities_carry_stations_and_vectors_to_the_epoch() {
    let scratch = Scratch::new();
    scratch.write("vectors.csv", format!("{VECTORS}A,B,1000,0,0,{WEIGHTS},,2015\n"));
    scratch.write("fixed.csv", format!("id,x,y,z,epoch,vx,vy,vz\nA,{STATION},2010,0.01,0,0\n"));
    scratch.write("velocities.csv", "id,vx,vy,vz\nB,0.013,0,0\n");
    let found = positions(&scratch, &["--crs", "ITRF2020", "--epoch", "2025", "--velocities", "velocities.csv"]);
    assert_near(found[0][0], 3_496_737.267_9 + 0.15, 1e-7);
    assert_near(found[1][0] - found[0][0], 1000.03, 1e-7);
    assert_eq!(figure(&scratch, "moved_to_epoch"), 2.0);
}

#[test]
fn a_station_at_another_epoch_moves_with_its_plate_or_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("vectors.csv", format!("{VECTORS}A,B,1,0,0,{WEIGHTS},,\n"));
    scratch.write("fixed.csv", format!("id,x,y,z,frame,epoch\nA,{STATION},ITRF2020,2015\n"));
    scratch.undula(&[&ADJUST[..], &["--epoch", "2025"]].concat()).exits(0).says(&["no velocity", "--plate"]);
    // Ten years of PROJ's ITRF2020:EURA.
    let expected = [3_496_737.108_3, 743_254.600_0, 5_264_463.046_9];
    assert!(distance(positions(&scratch, &["--epoch", "2025", "--plate", "EURA"])[0], expected) < 1e-4);
}
