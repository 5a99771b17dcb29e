//! Whole occupations of measured data, with the default settings.

use undula_test_support::Scratch;

use crate::lines::{Set, frame_at, horizontal, lines};

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn lines_of_2_m_to_115_km_are_within_8_and_15_mm_of_truth() {
    for set in ["wettzell-2m", "herstmonceux-136m", "paris-12km", "catalonia-115km"].map(Set) {
        let [line] = &set.solve(&[])[..] else { panic!("{} has one line", set.0) };
        let error = set.frame().to_enu(line.delta - set.truth(&line.from, &line.to));
        println!("{}: {error:.4?}", set.0);
        assert!(line.fixed && horizontal(error) < 0.008 && error.up.abs() < 0.015, "{}: {error:?}", set.0);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn every_iberian_line_is_within_15_and_20_mm_of_truth() {
    let set = Set("iberia-net");
    let mut found = set.solve(&[]);
    assert_eq!(found.len(), 4);
    // The longer lines are no part of the shortest set, so they are asked for alone.
    for pair in [["madr", "tlse"], ["scoa", "acor"], ["acor", "sfer"]] {
        let scratch = Scratch::new();
        let start = set.base() + set.truth("SCOA", &pair[0].to_uppercase());
        scratch
            .write("fixed.csv", format!("id,x,y,z\n{},{},{},{}\n", pair[0].to_uppercase(), start.x, start.y, start.z));
        let [from, to] = pair.map(|station| set.file(&format!("data/{station}1480.08o.gz")));
        let [before, day, after] = [1, 2, 3].map(|day| set.file(&format!("data/igs1481{day}.sp3.gz")));
        let antex = set.antex();
        scratch
            .undula(&[
                "baselines",
                &from,
                &to,
                &before,
                &day,
                &after,
                "--antex",
                &antex,
                "--fixed",
                "fixed.csv",
                "--out",
                "out",
            ])
            .exits(0);
        found.extend(lines(&scratch));
    }
    for line in found {
        let error =
            frame_at(set.base() + set.truth("SCOA", &line.from)).to_enu(line.delta - set.truth(&line.from, &line.to));
        println!("{} to {}: {error:.4?}", line.from, line.to);
        assert!(horizontal(error) < 0.015 && error.up.abs() < 0.020, "{} to {}: {error:?}", line.from, line.to);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn short_sessions_with_wayward_clocks_fix_within_10_mm_across_and_two_sigmas_up_of_rtklib() {
    for set in ["geonet-3km", "denmark-1994-5km", "fujisawa-5km-60s"].map(Set) {
        let [line] = &set.solve(&[])[..] else { panic!("{} has one line", set.0) };
        let difference = set.frame().to_enu(line.delta - set.rtklib(&line.from, &line.to));
        println!("{}: {difference:.4?}", set.0);
        assert!(line.fixed && horizontal(difference) < 0.010, "{}: {difference:?}", set.0);
        assert!(difference.up.abs() < 2.0 * line.covariance.local_sigmas(&set.frame()).up, "{}: {difference:?}", set.0);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_header_position_given_as_the_fixed_station_is_found_out() {
    let (set, scratch) = (Set("denmark-1994-5km"), Scratch::new());
    set.run(&scratch, &[&set.file("data")]).exits(0).says(&["known position of 0810", "from where its receiver was"]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn with_no_fixed_station_and_either_kind_of_orbit_alone_the_vector_stands() {
    let set = Set("wettzell-2m");
    let files =
        ["WTZR", "WTZZ"].map(|id| set.file(&format!("data/{id}00DEU_R_20201770000_01D_30S_MO_120epoch.rnx.gz")));
    for orbits in ["ESBC00DNK_R_20201770000_01D_MN.rnx.gz", "GBM0MGXRAP_20201770000_01D_05M_ORB_120epoch.sp3.gz"] {
        let (scratch, orbits) = (Scratch::new(), set.file(&format!("data/{orbits}")));
        let arguments = ["baselines", &files[0], &files[1], &orbits, "--antex", &set.antex(), "--out", "out"];
        assert!(scratch.undula(&arguments).exits(0).stdout.contains("GLONASS"));
        let line = lines(&scratch).remove(0);
        assert!(line.fixed && (line.delta - set.truth(&line.from, &line.to)).norm() < 0.010, "{line:?}");
        assert!(scratch.table("out/baselines.parquet").text("systems")[0].starts_with("GPS,Galileo"));
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn without_antenna_models_the_height_sigma_covers_the_error() {
    let (set, scratch) = (Set("herstmonceux-136m"), Scratch::new());
    scratch
        .undula(&["baselines", &set.file("data"), "--out", "out"])
        .exits(0)
        .says(&["antennas are unknown", "--antex"]);
    let line = lines(&scratch).remove(0);
    let error = set.frame().to_enu(line.delta - set.truth(&line.from, &line.to)).up.abs();
    assert!(error > 0.04 && error < 2.0 * line.covariance.local_sigmas(&set.frame()).up, "{error}");
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn too_little_dutch_data_is_set_aside_or_has_sigmas_that_cover_it() {
    let (set, scratch) = (Set("netherlands-net"), Scratch::new());
    let finished = set.run(&scratch, &[&set.file("data")]);
    let (found, set_aside) = (lines(&scratch), scratch.table("out/rejected.parquet"));
    finished.exits(if set_aside.rows() == 0 { 0 } else { 3 }).says(&["SEPCHOKE_B3E6", "unknown"]);
    assert!(found.iter().any(|line| (line.from.as_str(), line.to.as_str()) == ("DELF", "EIJSDEN")));
    for line in &found {
        if [&line.from, &line.to].contains(&&"ROVN".to_owned()) {
            // It has no expected vector, only a handful of epochs and an unknown antenna.
            assert!(line.covariance.local_sigmas(&set.frame()).up > 0.04);
            continue;
        }
        let error = set.frame().to_enu(line.delta - set.truth(&line.from, &line.to));
        let sigmas = line.covariance.local_sigmas(&set.frame());
        println!("{} to {}: {error:.4?} {sigmas:.4?}", line.from, line.to);
        let ratios = [error.east / sigmas.east, error.north / sigmas.north, error.up / sigmas.up];
        assert!(ratios.iter().all(|ratio| ratio.abs() < 3.0), "{} to {}: {ratios:?}", line.from, line.to);
    }
}
