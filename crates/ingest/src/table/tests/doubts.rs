//! Solution statuses, flags, and the reference that a file of Undula's states.

use std::sync::Arc;

use arrow::array::{Float64Array, StringArray};
use undula_geodesy::doubt::{Flag, Flags};

use super::containers::parquet_stating;
use super::*;
use crate::network::{read_known_stations, read_vectors};

const OWN: (&str, &str) = ("undula:schema_version", "1");

/// Points with these further columns, a row for each of `cells`.
fn with(columns: &str, cells: &[&str]) -> Points {
    let rows: String = cells.iter().enumerate().map(|(n, cells)| format!("P{n},47.1,19.2,200.5,{cells}\n")).collect();
    points(format!("id,lat,lon,h_ell,{columns}\n{rows}"), "")
}

fn station(keys: &[(&str, &str)], flags: &str) -> Vec<u8> {
    let number = |value: f64| Arc::new(Float64Array::from(vec![value])) as _;
    let text = |cell: &str| Arc::new(StringArray::from(vec![cell])) as _;
    let position = [("latitude", number(47.1)), ("longitude", number(19.2)), ("ellipsoidal_height", number(200.5))];
    parquet_stating(keys, [&position[..], &[("id", text("A")), ("flags", text(flags))]].concat())
}

fn saved(content: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

#[test]
fn float_and_autonomous_fixes_are_flagged_and_their_column_still_passes_through() {
    for (columns, cells) in [
        ("Solution status", ["FIX", "FLOAT", "SINGLE"]),
        ("Solution Type", ["\"Fixed,Phase Diff\"", "\"Float,Phase Diff\"", "Standalone"]),
        ("status", ["Fixed", "Float", "Autonomous"]),
        ("Pos. class", ["RTK fixed", "RTK float", "DGPS"]),
        ("Fix quality", ["4", "5", "1"]),
        ("Q,ns", ["1,9", "2,9", "5,9"]),
        ("fixType,carrSoln", ["3,2", "3,1", "3,0"]),
        ("Fix type,carrSoln", ["3D,FIXED", "3D,FLOAT", "3D,NONE"]),
        ("FIXTYPE,QUALITY,HDOP", ["3,4,1", "3,5,1", "3,2,1"]),
    ] {
        let read = with(columns, &cells);
        assert_eq!(read.flags, ["", "float_solution", "code_solution"], "{columns}");
        assert_eq!((read.extra_names.join(","), read.layout.warnings), (columns.into(), vec![]));
    }
}

#[test]
fn columns_that_only_resemble_a_status_give_no_doubt_and_no_warning() {
    for (columns, cells) in [
        ("status", ["ok", "doubtful", "no_model"]),
        ("stem", ["single", "single", "twin"]),
        ("code", ["float", "fixed", "float"]),
        ("quality", ["1", "2", "5"]),
        ("Q", ["1", "2", "5"]),
        ("flags", ["checked", "\"A,B\"", "no_data"]),
        ("flags,Flags", ["1,2", "3,4", "5,6"]),
    ] {
        let read = with(columns, &cells);
        assert!(read.flags.concat().is_empty() && read.layout.warnings.is_empty() && read.ids.len() == 3, "{columns}");
    }
    assert!(with("note", &["gate"]).flags.is_empty());
}

#[test]
fn a_status_that_is_not_understood_is_named() {
    assert_says(with("Solution", &["FIX", "Wobbly"]).layout, &["\"Solution\"", "line 3", "\"Wobbly\""]);
    assert_says(with("Solution type", &["1", "2"]).layout, &["\"Solution type\" is not used"]);
}

#[test]
fn a_point_keeps_the_doubts_of_its_position_and_a_mark_all_that_count() {
    let list =
        "id,lat,lon,h_ell,H_msl,status,flags\nA,47.5,19,158,114,doubtful,\"outside_hull,unchecked_model,free_datum\"\n";
    assert_eq!(points(list, "").flags, ["free_datum"]);
    assert_eq!(control(list, "").unwrap().marks[0].flags, Flags::from(Flag::OutsideHull) | Flag::FreeDatum);
}

#[test]
fn an_unknown_flag_in_undulas_own_file_is_not_read_as_no_doubt() {
    assert_says(&points(station(&[OWN], "from_the_future"), "").rejected[0].reason, &["from_the_future", "not know"]);
    assert_eq!(points(station(&[], "from_the_future"), "").flags, [""]);
}

#[test]
fn undulas_own_file_states_its_reference() {
    let reference = |keys: &[_]| {
        let layout = table(station(keys, ""), "").unwrap().points().unwrap().0.layout();
        (layout.frame, layout.epoch, layout.height_system)
    };
    let geo = ("geo", r#"{"columns":{"geometry":{"crs":{"name":"ETRF2000"},"epoch":2010.5}}}"#);
    let stated = [("undula:frame", "ITRF2020"), ("undula:epoch", "2024.25"), ("undula:height_system", "EOMA 1980")];
    assert_eq!(
        reference(&[&[OWN, geo], &stated[..]].concat()),
        (Some("ITRF2020".into()), Some(2024.25), Some("EOMA 1980".into()))
    );
    assert_eq!(reference(&[OWN, geo]), (Some("ETRF2000".into()), Some(2010.5), None));
    assert_eq!(reference(&[OWN, ("undula:frame", "unknown"), ("undula:height_system", "unknown")]), (None, None, None));
    assert_eq!(reference(&[geo]), (None, None, None));
}

#[test]
fn known_stations_keep_the_doubts_and_the_reference_of_their_file() {
    let file = saved(station(&[OWN, ("undula:frame", "ITRF2020"), ("undula:epoch", "2024.25")], "free_datum"));
    let read = read_known_stations(file.path(), &options(""), None).unwrap();
    let known = &read.observations.known.items()[0];
    assert_eq!((known.frame.as_ref().unwrap().name(), known.epoch.unwrap().0), ("ITRF2020", 2024.25));
    assert_eq!(known.flags, Flag::FreeDatum.into());
}

#[test]
fn vectors_keep_their_own_doubts_and_those_of_their_ends() {
    let file =
        saved("from,to,dx,dy,dz,sx,sy,sz,flags,from_flags,to_flags\nA,B,1,2,3,1,1,1,weak_baseline,,unknown_antenna\n");
    let read = read_vectors(file.path(), &options("")).unwrap();
    let vector = &read.observations.vectors.items()[0];
    assert_eq!(
        (vector.flags, vector.end_flags),
        (Flag::WeakBaseline.into(), [Flags::NONE, Flag::UnknownAntenna.into()])
    );
}
