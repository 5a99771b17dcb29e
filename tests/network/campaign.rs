//! The adjustment as a stage of `undula run`.

use undula_test_support::{Scratch, assert_near};

/// A traverse from A with 3 mm in each leg. Its last leg is a float solution.
fn traverse() -> Scratch {
    let leg = |ends: &str, solution: &str| format!("{ends},0,1000,0,9e-6,0,0,9e-6,0,9e-6,{solution}\n");
    let legs = [leg("A,B", "fixed"), leg("B,C", "fixed"), leg("C,D", "float")].concat();
    let scratch = Scratch::new();
    scratch.write("vectors.csv", format!("from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz,solution\n{legs}"));
    scratch.write("fixed.csv", "id,x,y,z\nA,6378137,0,0\n").write("pairs.csv", "from,to\nB,D\n");
    scratch
}

#[test]
fn flags_and_the_covariance_of_an_unobserved_pair_reach_the_heights() {
    let scratch = traverse();
    scratch.write("campaign.toml", "vectors = [\"vectors.csv\"]\nfixed = \"fixed.csv\"\npairs = \"pairs.csv\"\n");
    scratch.undula(&["run", "campaign.toml", "--out", "out"]).exits(0);
    let heights = scratch.table("out/heights.parquet");
    let flags = |id| &heights.text("flags")[heights.row_of(id)];
    assert!(flags("C").contains("unchecked_station") && !flags("C").contains("float_solution"));
    assert!(flags("D").contains("float_solution") && heights.text("status")[heights.row_of("D")] == "doubtful");

    // The geoid's share of the sigma stays as it is, and that of the two legs grows.
    let variance = || scratch.table("out/differences.parquet").numbers("sigma")[0].powi(2);
    let before = variance();
    scratch.write("campaign.toml", scratch.text("campaign.toml") + "covariance-scale = 101\n");
    scratch.undula(&["run", "campaign.toml", "--out", "out"]).exits(0);
    assert_near(variance() - before, 100.0 * 18e-6, 1e-7);
}

#[test]
fn vectors_with_no_position_at_all_give_no_heights() {
    let scratch = traverse();
    scratch.write("campaign.toml", "vectors = [\"vectors.csv\"]\n");
    scratch.undula(&["run", "campaign.toml", "--out", "out"]).exits(1).says(&["where on the Earth"]);
}
