//! Ids, antennas and antenna heights: from headers, file names and the field log.

use undula_test_support::assert_near;

use crate::lines::{horizontal, lines};
use crate::survey::Survey;

const HEIGHT: &str = "ANTENNA: DELTA H/E/N";
const LOG: [&str; 2] = ["--field-log", "log.csv"];

fn height_line(up: f64, east: f64) -> String {
    format!("{up:14.4}{east:14.4}{:14.4}", 0.0)
}

#[test]
fn a_height_in_both_the_header_and_the_log_is_applied_once() {
    let survey = Survey::pair();
    survey.set_header("rover.obs", HEIGHT, &height_line(0.0, 0.0));
    let to_antenna = survey.line(&[]);
    survey.set_header("rover.obs", HEIGHT, &height_line(1.695, 0.0));
    survey.scratch.write("log.csv", "file,antenna_height\nrover.obs,1.695\n");
    let change = survey.local(survey.line(&LOG).delta - to_antenna.delta);
    assert_near(change.up, -1.695, 1e-4);
    assert!(horizontal(change) < 1e-4);
}

#[test]
fn a_slant_height_in_the_log_is_reduced_to_the_reference_point() {
    let survey = Survey::pair();
    survey.set_header("rover.obs", HEIGHT, &height_line(1.8079, 0.0));
    let expected = survey.line(&[]);
    survey.set_header("rover.obs", HEIGHT, &height_line(1.8527, 0.0));
    survey.scratch.write(
        "log.csv",
        format!("id,slant_height,antenna_diameter,rim_offset\n{},1.8527,0.3810,0.0350\n", survey.ids[1]),
    );
    assert!((survey.line(&LOG).delta - expected.delta).norm() < 1e-4);
    survey.scratch.write("log.csv", "file,slant_height\nrover.obs,1.8527\n");
    survey.run(&LOG).exits(1).says(&["log.csv, line 2", "antenna_radius"]);
}

#[test]
fn an_antenna_east_of_its_marker_puts_the_marker_west() {
    let survey = Survey::pair();
    survey.set_header("rover.obs", HEIGHT, &height_line(1.5, 0.0));
    let centred = survey.line(&[]);
    survey.set_header("rover.obs", HEIGHT, &height_line(1.5, 0.25));
    assert_near(survey.local(survey.line(&[]).delta - centred.delta).east, -0.25, 1e-4);
}

#[test]
fn epochs_after_a_new_height_in_mid_file_use_that_height() {
    let survey = Survey::pair();
    survey.set_header("rover.obs", HEIGHT, &height_line(1.5, 0.0));
    let event = format!("\n>{:30}4  1\n{:<60}{HEIGHT}", "", height_line(1.8, 0.0));
    survey.edit("rover.obs", |text| {
        let (early, late) = text.split_at(text.match_indices("\n>").nth(30).unwrap().0);
        [early, &event, late].concat()
    });
    survey.run(&[]).exits(0);
    let [early, late] = &lines(&survey.scratch)[..] else { panic!("each setup has its own vector") };
    assert_near(survey.local(late.delta - early.delta).up, -0.3, 0.02);
}

#[test]
fn the_log_names_the_station_and_its_antenna() {
    let survey = Survey::pair();
    let known = survey.line(&[]);
    survey.set_header("rover.obs", "ANT # / TYPE", &format!("{:20}MYSTERY", ""));
    survey.run(&[]).exits(0).says(&["MYSTERY", "unknown"]);
    let unknown = lines(&survey.scratch).remove(0);
    assert!(unknown.covariance.0[5] > 10.0 * known.covariance.0[5]);

    survey.scratch.write("log.csv", "File;Point;Antenna type\nROVER.OBS;0759;simulated\ngone.obs;0760;\n");
    survey.run(&LOG).exits(0).says(&["log.csv, line 3", "matches no occupation"]);
    let logged = lines(&survey.scratch).remove(0);
    assert_eq!((logged.to.as_str(), logged.delta, logged.covariance), ("0759", known.delta, known.covariance));
}

#[test]
fn two_rows_for_one_file_are_refused() {
    let survey = Survey::pair();
    survey.scratch.write("log.csv", "file,antenna_height\nrover.obs,1.5\nrover,1.6\n");
    survey.run(&LOG).exits(1).says(&["log.csv, line 3", "line 2"]);
}

#[test]
fn two_places_under_one_marker_name_are_never_merged() {
    let survey = Survey::new();
    ["rover.obs", "other.obs"].into_iter().for_each(|file| survey.set_header(file, "MARKER NAME", "Default"));
    survey.run(&[]).exits(3);
    assert!(survey.scratch.table("out/rejected.parquet").text("reason")[0].contains("its own id"));
    assert_eq!(lines(&survey.scratch).len(), 1);
}

#[test]
fn a_second_copy_of_a_file_is_not_counted_twice() {
    let survey = Survey::pair();
    let once = survey.line(&[]);
    survey.scratch.write("data/spare/rover.obs", survey.scratch.text("data/rover.obs"));
    assert_eq!(survey.line(&[]), once);
}

#[test]
fn a_fixed_station_148_m_out_is_named_and_does_not_bend_the_vector() {
    let survey = Survey::pair();
    let sound = survey.line(&[]);
    let fixed = survey.scratch.table("made/fixed.csv");
    let [x, y, z] = fixed.triples(["x", "y", "z"])[0];
    survey.scratch.write("made/fixed.csv", format!("id,x,y,z\n{},{},{y},{z}\n", survey.ids[0], x + 148.0));
    survey.run(&[]).exits(0).says(&[&format!("known position of {}", survey.ids[0])]);
    assert!((lines(&survey.scratch)[0].delta - sound.delta).norm() < 0.001);
}

#[test]
fn a_height_under_an_unknown_name_or_in_centimetres_is_not_passed_over() {
    let survey = Survey::pair();
    survey.scratch.write("log.csv", "file,id,antenna_hieght\nrover.obs,P1,1.111\n");
    survey.run(&LOG).exits(1).says(&["antenna_hieght", "could hold antenna heights"]);
    survey.set_header("rover.obs", HEIGHT, &height_line(161.1, 0.0));
    survey.run(&[]).exits(3).says(&["161.1 m is no antenna's height"]);
}
