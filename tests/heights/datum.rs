//! `undula datum`.

use undula_test_support::{Scratch, Table, assert_near, reference};

/// Four points through EPSG:1449, by PROJ 9.1.1.
fn common_points() -> Scratch {
    let job = Scratch::new();
    job.write(
        "source.csv",
        "id,x,y,z\n0,4080000,1410000,4680000\n\
         1,4190000,1290000,4615000\n\
         2,3990000,1600000,4695000\n\
         3,4150000,1530000,4580000\n\
         alone,4000000,1400000,4750000\n",
    );
    job.write(
        "target.csv",
        "id,x,y,z\n3,4150057.318972,1529929.790355,4579990.516903\n\
         2,3990057.223201,1599930.324902,4694990.445758\n\
         1,4190056.907809,1289929.526397,4614990.936214\n\
         0,4080056.979155,1409929.945876,4679990.764252\n",
    );
    job
}

#[test]
fn published_parameters_come_back_in_either_convention() {
    let job = common_points();
    for (convention, sign) in [("coordinate-frame", 1.0), ("position-vector", -1.0)] {
        job.undula(&["datum", "source.csv", "target.csv", "--convention", convention, "--out", "out"])
            .exits(0)
            .says(&["alone"]);
        let datum = job.json("out/datum.json");
        assert_eq!(datum["convention"], convention);
        let shifts = [("tx", 52.684), ("ty", -71.194), ("tz", -13.975), ("scale", 1.0191)];
        for (name, value) in
            shifts.into_iter().chain([("rx", 0.312 * sign), ("ry", 0.1063 * sign), ("rz", 0.3729 * sign)])
        {
            assert_near(datum[name].as_f64().unwrap(), value, 1e-3);
            assert!(datum[format!("sigma_{name}")].is_number());
        }
    }
}

#[test]
fn two_common_points_are_too_few() {
    let job = common_points();
    job.write("two.csv", job.text("target.csv").lines().take(3).collect::<Vec<_>>().join("\n"));
    job.undula(&["datum", "source.csv", "two.csv", "--out", "out"]).exits(1).says(&["at least 3"]);
}

#[test]
#[cfg_attr(not(all(reference, peers)), ignore = "needs UNDULA_REFERENCE and UNDULA_PEERS")]
fn proj_with_the_exported_string_leaves_the_same_residuals() {
    let job = Scratch::new();
    for set in ["sweden", "stuttgart"] {
        for convention in ["coordinate-frame", "position-vector"] {
            let [source, target] = ["source", "target"].map(|name| reference(&format!("datum/{set}/{name}.csv")));
            job.undula(&["datum", &source, &target, "--convention", convention, "--out", "out"]).exits(0);
            let [source, target] = [source, target].map(|path| Table::read(path).triples(["x", "y", "z"]));
            let by_proj = job.cct(job.json("out/datum.json")["proj"].as_str().unwrap(), &source);
            let residuals =
                job.table("out/datum_residuals.parquet").triples(["residual_east", "residual_north", "residual_up"]);
            for ((by_proj, [x, y, z]), ours) in by_proj.into_iter().zip(target).zip(residuals) {
                let misfit = [x - by_proj[0], y - by_proj[1], z - by_proj[2]];
                let on_local_axes = format!("+proj=topocentric +ellps=GRS80 +X_0={x} +Y_0={y} +Z_0={z}");
                let theirs = job.cct(&on_local_axes, &[[x + misfit[0], y + misfit[1], z + misfit[2]]])[0];
                (0..3).for_each(|axis| assert_near(ours[axis], theirs[axis], 1e-4));
            }
        }
    }
}

#[test]
fn swapped_coordinates_are_not_fitted_in_silence() {
    let job = common_points();
    job.write("swapped.csv", job.text("target.csv").replace("x,y,z", "y,x,z"));
    job.undula(&["datum", "source.csv", "swapped.csv", "--out", "out"]).exits(0).says(&["not show the same points"]);
}
