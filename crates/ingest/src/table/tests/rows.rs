//! Rows: good, odd and bad.

use super::*;
use crate::source::limits;

const HEADER: &str = "id,latitude,longitude,ellipsoidal_height";

#[test]
fn each_bad_point_is_set_aside_with_its_line_and_reason() {
    let bad = [
        ("B,47,19,", "missing"),
        ("B,47,19,n/a", "missing"),
        ("B,47,19,NaN", "missing"),
        ("B,47,19,inf", "not a number"),
        ("B,47,19,#DIV/0!", "not a number"),
        ("B,47,19,-9999", "stands for a missing value"),
        ("B,47,19,1e9", "outside"),
        ("B,147,19,100", "may be swapped"),
        ("B,19°E,47°N,100", "look swapped"),
        ("B,47,400,100", "not a longitude"),
        ("B,47 61 00,19,100", "60 or more"),
        ("B,47,19,100,5", "5 cells"),
        ("B,47,19,\"1,234\"", "two ways"),
        ("B,47,100.5", "missing"),
        (",47,19,100", "\"id\""),
    ];
    for (row, reason) in bad {
        let read = points(format!("{HEADER}\nA,47.1,19.1,100.25\n\n{row}\nC,47.2,19.2,100.25\n"), "");
        assert_eq!((read.ids, read.lines), (vec!["A".into(), "C".into()], vec![2, 5]), "{row}");
        assert_eq!((read.rejected[0].line, &*read.rejected[0].text), (Some(4), row));
        assert_says(&read.rejected[0].reason, &[reason]);
    }
}

#[test]
fn a_row_may_leave_out_its_last_cells_but_not_one_in_the_middle() {
    let read = points(
        "id lat lon h_ell sigma_ellipsoidal\nA 47.1 19.1 100.5 0.02\nB 47.2 19.2 101.5\n\
         C 47.3 102.5 0.02\nD 47.1 19.1 99.5 0.03\n",
        "",
    );
    assert_eq!((read.sigmas, read.rejected[0].line), (vec![Some(0.02), None, Some(0.03)], Some(4)));
}

#[test]
fn an_optional_remark_does_not_hide_a_slipped_row() {
    let good = "A 47.1 17.7 300 gate\nB 47.2 17.8 310\nC 47.0 17.6 290 7\nD 47.1 17.7 305 post\n";
    for slipped in ["Point 1 47.06 17.72 300", "E 17.72 300 7"] {
        let read = points(format!("id lat lon h_ell code\n{good}{slipped}\n"), "");
        assert_eq!((read.ids.len(), &*read.rejected[0].text), (4, slipped));
    }
}

#[test]
fn ids_and_other_text_stay_as_written() {
    let read = points(
        format!(
            "{HEADER},note,note\n0759,47,19,1,007,\"a, \"\"b\"\"\nc\"\n1e3,47,19,1,NA,x, y\nNA,47,19,1\n=1+1,47,19,1\n"
        ),
        "",
    );
    assert_eq!((read.ids, read.lines), (["0759", "1e3", "NA", "=1+1"].map(String::from).into(), vec![2, 4, 5, 6]));
    assert_eq!(read.extra, [["007", "a, \"b\"\nc"], ["NA", "x,y"], ["", ""], ["", ""]]);
}

#[test]
fn a_row_that_is_commented_out_is_mentioned() {
    let saved = format!("{HEADER}\nA,47,19,1\n# a remark\n#B,47,19,1\n{HEADER}\nC,47,19,1\n");
    let read = points(&saved, "");
    assert_eq!((read.ids.len(), read.rejected.len()), (2, 0));
    assert_says(&read.layout, &["line 4 is commented out", "--comment none"]);
    assert_eq!(points(&saved, "--comment none").ids, ["A", "#B", "C"]);
    assert_eq!(points(format!("{HEADER}\n#1,47,19,1\n#2,47,19,1\n"), "").ids, ["#1", "#2"]);
}

#[test]
fn separators_that_can_be_read_two_ways_need_the_option() {
    let saved = "id\teasting\tnorthing\th_ell\nP\t650,133\t238,538\t114\n";
    assert_refused(table(saved, "").unwrap().points(), &["line 2", "\"650,133\"", "two ways", "--decimal"]);
    assert_close(points(saved, "--decimal point").coordinates[0], [650_133.0, 238_538.0, 114.0]);
    assert_close(points(saved, "--decimal comma").coordinates[0], [650.133, 238.538, 114.0]);
}

#[test]
fn a_faulty_first_row_without_a_header_is_not_taken_for_a_title() {
    let read = points("A,n/a,n/a,n/a\nB,47.1,19.1,1\nC,47.1,19.1,1\n", &format!("--columns {HEADER}"));
    assert_eq!((read.ids.len(), read.rejected[0].line), (2, Some(1)));
}

#[test]
fn a_bad_control_row_stops_the_reading_unless_it_is_off() {
    let saved = |role| format!("{HEADER},sea_level_height,role\nA,47.5,19,158,114,\nB,47.6,19,158,,{role}\n");
    assert_refused(control(saved("fit"), ""), &["lists/list.csv, line 3, column \"sea_level_height\"", "missing"]);
    assert_says(control(saved("off"), "").unwrap().layout, &["left out", "line 3"]);
    assert_refused(
        control(saved("fit").replace("114,", "114,maybe").replace(",,", ",1,"), ""),
        &["line 2", "not a role"],
    );
}

#[test]
fn a_mark_has_its_whole_position_or_none_of_it() {
    let saved = |second| format!("{HEADER},sea_level_height\nA,47.5,19,158,114\n{second}\n");
    let marks = control(saved("B,,,,120"), "").unwrap().marks;
    assert!(matches!(marks[1].observation, Observation::HeightOnly(height) if height.0 == 120.0));
    assert_eq!(marks[1].role, None);
    assert_refused(control(saved("B,47.6,19,,120"), ""), &["line 3, column \"ellipsoidal_height\"", "missing"]);
}

#[test]
fn repeated_ids_are_named_among_marks_and_allowed_among_points() {
    let saved = format!("{HEADER},sea_level_height\nA,47.5,19,158,114\nB,47.6,19,158,114\nA,47.7,19,158,114\n");
    assert_refused(control(&saved, ""), &["line 4", "duplicate id \"A\"", "line 2"]);
    assert_refused(table(&saved, "").unwrap().positions(&[]), &["duplicate id \"A\""]);
    assert_eq!(points(&saved, "").ids, ["A", "B", "A"]);
}

#[test]
fn one_swapped_row_is_named_and_a_merely_distant_one_is_not() {
    let saved = |last| format!("id,lat,lon,undulation\nA,47.5,19,44\nB,46.6,20,43\nC,47.9,17.5,44\nB17,{last},44\n");
    // The great circle from 47.5 N 19 E to 19.0474 N 47.5 E is 4,078 km long.
    assert_refused(
        control(saved("19.0474,47.5"), ""),
        &["line 5, column \"lat\"", "19.0474 puts B17 4", "look swapped"],
    );
    assert!(control(saved("60.1,10.2"), "").is_ok());
}

#[test]
fn lines_and_the_encoding_stay_right_across_many_chunks() {
    let mut saved = format!("{HEADER},note\r\n").into_bytes();
    for n in 0..60_000 {
        let note = if n % 7 == 0 && n > 30_000 { "\"two\r\nlines\"" } else { "one" };
        saved.extend(format!("P{n},47.123456789,19.123456789,{n}.5,{note}\r\n").bytes());
    }
    saved.extend(b"Gy\xF5r,47,19,1\r\nbad\r\n");
    let read = points(&saved, "");
    let lines = saved.iter().filter(|&&byte| byte == b'\n').count() as u64;
    assert_eq!(
        (read.ids.len(), &*read.ids[60_000], read.layout.choice("encoding")),
        (60_001, "Győr", Some("windows-1250"))
    );
    assert_eq!((read.rejected.len(), read.rejected[0].line), (1, Some(lines)));
    assert_eq!(points(&saved, "--encoding windows-1252").ids[60_000], "Gyõr");
}

#[test]
fn a_long_line_or_too_many_columns_is_refused() {
    let long = format!("{HEADER}\n{}A,47,19,{}\n", "A,47,19,1\n".repeat(150_000), "1".repeat(limits::LINE_BYTES));
    assert_refused(table(long, "").and_then(stream), &["line 150002", "limit of 1 MiB"]);
    let wide = |columns: usize| format!("{HEADER}{0}\nA,47,19,1{0}\n", ",c".repeat(columns - 4));
    assert_eq!(points(wide(limits::COLUMNS), "").extra[0].len(), limits::COLUMNS - 4);
    assert_refused(table(wide(limits::COLUMNS + 1), ""), &["2001 columns pass the limit of 2000"]);
    assert_eq!(points(format!("{HEADER}{0}\nA,47,19,1{0}\n", ",".repeat(16_380)), "").ids, ["A"]);
}

#[test]
fn what_is_no_list_is_said_to_be_none() {
    assert_refused(table("", ""), &["empty"]);
    assert_refused(table("# only\n", ""), &["no rows"]);
    assert_refused(table(b"II*\0\x08\0\0\0\x12\0\0\x01\x03\0\x01\0\0\0", ""), &["not a list"]);
    assert_refused(table(b"PAR1 and no more", ""), &["Parquet"]);
    assert_refused(table(b"PK\x03\x04 and no more", ""), &["archive"]);
    assert_eq!(points(format!("{HEADER}\n"), "").ids.len(), 0);
}
