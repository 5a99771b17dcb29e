//! Antenna heights that are never assumed, and calibrations from any number of files.

use undula_test_support::assert_near;

use crate::lines::lines;
use crate::survey::Survey;

const HEIGHT: &str = "ANTENNA: DELTA H/E/N";
const TYPE: &str = "ANT # / TYPE";
const LOG: [&str; 2] = ["--field-log", "log.csv"];

fn with_height(up: f64) -> Survey {
    let survey = Survey::pair();
    survey.set_header("rover.obs", HEIGHT, &format!("{up:14.4}{:14.4}{:14.4}", 0.0, 0.0));
    survey
}

/// One antenna whose phase centre is so many millimetres above its reference point.
fn antex(name: &str, serial: &str, up: f64) -> String {
    let band = |number| {
        format!(
            "{0:60}START OF FREQUENCY\n{1:60}NORTH / EAST / UP\n   NOAZI    0.00    0.00\n{0:60}END OF FREQUENCY\n",
            format!("   G0{number}"),
            format!("{:10.2}{:10.2}{up:10.2}", 0.0, 0.0)
        )
    };
    let lines = [
        ("     1.4            M", "ANTEX VERSION / SYST"),
        ("", "END OF HEADER"),
        ("", "START OF ANTENNA"),
        (&format!("{name:16}NONE{serial}"), "TYPE / SERIAL NO"),
        ("     0.0  90.0  90.0", "ZEN1 / ZEN2 / DZEN"),
    ];
    lines.map(|(text, label)| format!("{text:60}{label}\n")).concat()
        + &band(1)
        + &band(2)
        + &format!("{:60}END OF ANTENNA\n", "")
}

#[test]
fn a_file_without_a_height_is_set_aside_unless_the_log_gives_it() {
    let survey = with_height(1.5);
    let sound = survey.line(&[]);
    survey.edit("rover.obs", |text| {
        text.lines().filter(|line| !line.contains(HEIGHT)).flat_map(|line| [line, "\n"]).collect()
    });
    survey.run(&[]).exits(3).says(&["states no antenna height"]);
    assert_eq!(lines(&survey.scratch), []);

    survey.scratch.write("log.csv", "file,antenna_height\nrover.obs,1.5\n");
    assert_eq!(survey.line(&LOG), sound);
    let quality = survey.quality();
    assert_eq!(quality.numbers("to_antenna_height"), [1.5]);
    assert_eq!([&quality.text("from_height_source")[0], &quality.text("to_height_source")[0]], ["header", "field log"]);
}

#[test]
fn an_unusual_height_is_a_warning_and_an_impossible_one_a_doubt() {
    for (up, words, flags) in [
        (0.0, "nobody entered one", ""),
        (3.4, "more than a tripod", ""),
        (-1.5, "below its marker", "doubtful_setup"),
        (15.2, "more than a tripod", "doubtful_setup"),
    ] {
        let survey = with_height(up);
        survey.run(&[]).exits(0).says(&[words]);
        assert_eq!(survey.quality().text("flags"), [flags]);
    }
}

#[test]
fn a_second_upload_with_another_height_is_a_doubt_until_the_log_decides() {
    let survey = with_height(1.5);
    survey
        .scratch
        .write("data/again/rover.obs", survey.scratch.text("data/rover.obs").replacen(" 1.5000", " 1.6000", 1));
    survey.run(&[]).exits(0).says(&["two files of one occupation disagree"]);
    assert_eq!(survey.quality().text("flags"), ["doubtful_setup"]);
    survey.scratch.write("log.csv", "file,antenna_height\nrover.obs,1.6\n");
    survey.run(&LOG).exits(0);
    assert_eq!(survey.quality().text("flags"), [""]);
}

#[test]
fn a_misspelt_file_in_the_log_doubts_the_height_of_that_station_and_of_no_other() {
    let survey = Survey::new();
    survey.scratch.write("log.csv", "file,antenna_height\nrovr.obs,1.234\n");
    survey.scratch.write("c.toml", "rinex = 'data'\nfixed = 'made/fixed.csv'\nfield-log = 'log.csv'");
    survey.scratch.undula(&["run", "c.toml"]).exits(0);
    let heights = survey.scratch.table("out/heights.parquet");
    let doubted = survey.ids.each_ref().map(|id| heights.text("flags")[heights.row_of(id)].contains("doubtful_setup"));
    assert_eq!(doubted, [false, true, false]);
}

#[test]
fn two_placeholders_are_not_one_type() {
    let survey = Survey::pair();
    ["base.obs", "rover.obs"]
        .into_iter()
        .for_each(|file| survey.set_header(file, TYPE, &format!("{:20}-Unknown-", "")));
    survey.run(&[]).exits(0).says(&["no type is stated"]);
    assert!(survey.quality().numbers("sigma_up")[0] >= 0.05 && survey.quality().text("flags") == ["unknown_antenna"]);
}

#[test]
fn an_antennas_own_calibration_wins_over_its_types_in_whichever_file_and_a_null_antenna_has_none() {
    let survey = Survey::pair();
    survey.scratch.write("data/own.atx", antex("MADE_UP", "4711", 130.0));
    survey.scratch.write("means.atx", antex("MADE_UP", "", 100.0)).write("older.atx", antex("MADE_UP", "", 90.0));
    let [null, mean, own] =
        [("4711", "ADVNULLANTENNA"), ("4712", "MADE_UP"), ("4711", "MADE_UP")].map(|(serial, name)| {
            survey.set_header("rover.obs", TYPE, &format!("{serial:20}{name}"));
            let line = survey.line(&["--antex", "means.atx", "--antex", "older.atx"]);
            (survey.local(line.delta).up, survey.quality().text("to_calibration")[0].clone())
        });
    assert_eq!([&null.1, &mean.1, &own.1], ["null antenna", "type, means.atx", "individual, own.atx"]);
    assert_near(null.0 - mean.0, 0.100, 0.001);
    assert_near(null.0 - own.0, 0.130, 0.001);
}
