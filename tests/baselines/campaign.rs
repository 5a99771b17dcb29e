//! From a folder of measured RINEX to sea-level heights.

use undula_geodesy::Ecef;
use undula_test_support::{Scratch, assert_near};

use crate::lines::{Set, frame_at, horizontal};

const IBERIA: Set = Set("iberia-net");

fn run() -> Scratch {
    let scratch = Scratch::new();
    let [data, antex, fixed] = [IBERIA.file("data"), IBERIA.antex(), IBERIA.file("fixed.csv")];
    scratch.write("campaign.toml", format!("rinex = '{data}'\nantex = '{antex}'\nfixed = '{fixed}'\n"));
    scratch.undula(&["run", "campaign.toml", "--out", "out"]).exits(0);
    scratch
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn iberian_stations_are_within_20_and_25_mm_and_flagged_as_unchecked() {
    let scratch = run();
    let (stations, heights) = (scratch.table("out/stations.parquet"), scratch.table("out/heights.parquet"));
    assert_eq!((stations.rows(), heights.rows()), (5, 5));
    for (id, position) in stations.text("id").iter().zip(stations.triples(["x", "y", "z"])) {
        let truth = IBERIA.base() + IBERIA.truth("SCOA", id);
        let (error, row) = (frame_at(truth).to_enu(Ecef::from(position) - truth), heights.row_of(id));
        println!("{id}: {error:.4?}");
        assert!(horizontal(error) < 0.020 && error.up.abs() < 0.025, "{id}: {error:?}");
        assert!(
            heights.numbers("sigma")[row].is_finite() && stations.numbers("sigma_up")[stations.row_of(id)].is_finite()
        );
        assert!(heights.text("flags")[row].contains("unchecked_station"), "{id}");
    }
}

#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn iberian_sea_level_heights_equal_projs() {
    let scratch = run();
    let heights = scratch.table("out/heights.parquet");
    let positions = heights.triples(["longitude", "latitude", "ellipsoidal_height"]);
    let by_proj = scratch.cct("+proj=vgridshift +grids=egm96_15.gtx +multiplier=-1", &positions);
    assert_eq!(by_proj.len(), 5);
    for (height, expected) in heights.numbers("sea_level_height").into_iter().zip(by_proj) {
        assert_near(height, expected[2], 0.010);
    }
}
