//! Every column that could change a height is used or named.

use undula_geodesy::doubt::Flag;

use super::*;

fn point(names: &str, cells: &str) -> Result<Points> {
    table(format!("id,lat,lon,{names}\nP,47.5,19.05,{cells}\n"), "").and_then(stream)
}

#[test]
fn a_points_precision_is_read_under_each_makers_name_and_still_passes_through() {
    for (names, cells, sigma) in [
        ("sigma", "0.5", 0.5),
        ("H. Prec.,V. Prec.", "0.2,0.5", 0.5),
        ("H. Precision (95%),V. Precision (95%)", "0.2,0.98", 0.5),
        ("Horz Precision,Vert Precision", "0.2,0.5", 0.5),
        ("CQ 3D [m],CQ 2D [m],CQ 1D [m]", "0.6,0.2,0.5", 0.5),
        ("Posn. Qlty,Hgt. Qlty", "0.2,0.5", 0.5),
        ("V95", "0.98", 0.5),
        ("HSDV,VSDV", "0.2,0.5", 0.5),
        ("hAcc (mm),vAcc (mm)", "200,500", 0.5),
        ("horizontalAccuracy,verticalAccuracy", "0.2,0.5", 0.5),
        ("sdn(m),sde(m),sdu(m)", "0.2,0.2,0.5", 0.5),
        ("sigma_n,sigma_e,sigma_h", "0.2,0.2,0.5", 0.5),
        ("Ortho Height,HRMS,VRMS", "114.5,0.2,0.5", 0.5),
        ("Lagegenauigkeit,Höhengenauigkeit (cm)", "0.2,50", 0.5),
        ("Précision verticale", "0.5", 0.5),
        ("Precisión vertical", "0.5", 0.5),
        ("Dokładność pionowa", "0.5", 0.5),
        ("Magassági középhiba", "0.5", 0.5),
    ] {
        let read = point(&format!("ellipsoidal_height,{names}"), &format!("158.2,{cells}")).unwrap();
        assert!((read.sigmas[0].expect(names) - sigma).abs() < 1e-12, "{names}");
        assert_eq!((read.extra_names.join(","), read.layout.warnings), (names.into(), vec![]));
    }
}

#[test]
fn a_precision_whose_name_leaves_a_doubt_is_read_with_a_warning() {
    for (name, cell) in [("sigma_h", "0.5"), ("Accuracy", "0.5"), ("vAcc", "500")] {
        let read = point(&format!("ellipsoidal_height,{name}"), &format!("158.2,{cell}")).unwrap();
        assert_eq!(read.sigmas, [Some(0.5)]);
        assert_says(read.layout.warnings.concat(), &[name]);
    }
}

#[test]
fn any_other_precision_is_named() {
    for name in ["HRMS", "H. Prec.", "Peak accuracy", "height_error", "sigma_sea_level"] {
        let read = point(&format!("h_ell,{name}"), "158.2,0.5").unwrap();
        assert_eq!(read.sigmas, [None]);
        assert_says(read.layout.warnings.concat(), &[name, "not used"]);
    }
    assert_eq!(point("h_ell,SU,Height quality", "158.2,104,3").unwrap().sigmas, [None]);
    assert_says(point("h_ell,VRMS,V. Prec.", "158.2,0.1,0.5").unwrap().layout.warnings.concat(), &["VRMS", "V. Prec."]);
    let list = "id,lat,lon,h_ell,H_msl,V. Prec.\nA,47.5,19.05,158.2,114.5,0.5\n";
    assert_says(control(list, "").unwrap().layout.warnings.concat(), &["\"V. Prec.\" is not used"]);
    assert_says(table(list, "").unwrap().positions(&[]).unwrap().columns.layout.warnings.concat(), &["V. Prec."]);
}

#[test]
fn the_sigma_of_a_published_height_is_no_precision_of_its_point() {
    let read = point("ellipsoidal_height,sea_level_height,sigma,run_id", "158.2,114.5,0.3,r").unwrap();
    assert_eq!((read.sigmas, read.layout.warnings), (vec![None], vec![]));
}

#[test]
fn a_precision_that_cannot_be_read_costs_no_row() {
    let rows =
        ["0.5", "0.000", "-999", "<0.01", "0.4", "0.3"].map(|cell| format!("P,47.5,19.05,158.2,{cell}\n")).concat();
    let read = points(format!("id,lat,lon,h_ell,V. Prec.\n{rows}"), "");
    assert_eq!(read.sigmas, [Some(0.5), None, None, None, Some(0.4), Some(0.3)]);
    assert_says(read.layout, &["not understood on line 5", "\"<0.01\""]);
}

#[test]
fn minus_999_and_its_kin_are_no_value_in_an_optional_column() {
    for cell in ["-999", "-9999.0", "-99999", "-99.99", "-9", "-32768", "-3.4028235e38"] {
        let saved = format!("id,sea_level_height,sigma_sea_level (mm),role\nA,114,3,fit\nB,115,{cell},-999\n");
        let marks = control(saved, "").unwrap().marks;
        assert_eq!((marks[1].sigma_sea_level, marks[1].role), (None, None), "{cell}");
    }
    assert_refused(control("id,sea_level_height,sigma_sea_level\nA,114,-0.01\n", ""), &["outside"]);
    let read = table("id,v\nA,-9999\nB,-99\n", "").unwrap().columns(&[Column::length("v").optional()], BadRows::Stop);
    assert!(matches!(read.unwrap().numbers("v"), Some(&[none, -99.0]) if none.is_nan()));
}

#[test]
fn two_columns_that_could_be_one_are_both_named_and_both_offered() {
    assert_refused(point("h_ell,VRMS,sigma_up", "158.2,0.1,0.5"), &["ellipsoidal=VRMS", "ellipsoidal=sigma_up"]);
    assert_refused(point("HAE,h_ell,EHT", "1,2,3"), &["height=HAE", "height=h_ell", "height=EHT"]);
    assert_says(point("ellipsoidal_height,HAE", "158.2,160.2").unwrap().layout.warnings.concat(), &["not \"HAE\""]);
    assert_eq!(point("ellipsoidal_height,HAE", "158.2,158.2").unwrap().layout.warnings, [""; 0]);
    for header in ["AHD,AHD", "AHD (m),ahd (ft)"] {
        let twice = control(format!("id,{header}\nA,114.5,115.2\n"), "--columns sea_level_height=AHD");
        assert_refused(twice, &["both \"AHD", "could be sea_level_height"]);
    }
}

#[test]
fn the_antennas_height_is_not_taken_where_the_grounds_is_beside_it() {
    for (names, cells) in [
        ("ELLIPSOIDAL_M,ANTENNA_HEIGHT_M,FINAL_ELLIPSOIDAL_M", "202.1,2.1,200.0"),
        ("Ell. height,Pole height,Ground elevation", "202.1,2.1,200.0"),
        ("ellipsoidal_height,Ground ellipsoidal height", "202.1,200.0"),
        ("Ellipsoidal height (antenna),HAE", "202.1,200.0"),
    ] {
        assert_refused(point(names, cells), &[names.split(',').next().unwrap(), names.split(',').next_back().unwrap()]);
    }
    let warnings = |names, cells| point(names, cells).unwrap().layout.warnings.concat();
    assert_eq!(warnings("h_ell,Antenna height,Antenna ellipsoidal height", "200.0,2.1,202.1"), "");
    assert_eq!(
        warnings("Ellipsoidal height,Antenna height,Antenna height units,Base ellipsoidal height", "200,2,m,198"),
        ""
    );
    assert_says(warnings("h_ell,Antenna height", "202.1,2.1"), &["\"Antenna height\" is not subtracted"]);
    assert_says(warnings("h_ell,Old ellipsoidal height", "202.1,202.4"), &["not \"Old ellipsoidal height\""]);
}

#[test]
fn a_height_on_a_local_ellipsoid_is_flagged_unless_the_user_or_the_geoid_vouches_for_it() {
    for name in ["Ellipsoid Height (Local)", "local_ell_height", "Ell. Höhe (Bessel)"] {
        assert_eq!(point(name, "163.0").unwrap().flags, ["assumed_frame"], "{name}");
    }
    let saved = "id,lat,lon,Height (Local)\nP,47.5,19.05,163.0\n";
    assert_eq!(points(saved, "--height-kind ellipsoidal").flags, ["assumed_frame"]);
    assert!(points(saved, "--columns|ellipsoidal_height=Height (Local)").flags.is_empty());
    let flags = |height| {
        control(format!("id,lat,lon,HAE (Local),MSL\nA,47.5,19.05,{height},114.5\n"), "").unwrap().marks[0].flags
    };
    assert_eq!([121.0, 158.2].map(|height| flags(height).contains(Flag::AssumedFrame)), [true, false]);
}
