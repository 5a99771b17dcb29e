//! Headers, units, `--columns`, and the two kinds of height.

use undula_geodesy::{Crs, LatLon, Projected};

use super::*;
use crate::grid::egm96;

/// 47°30'45" N, 19°03'36" E. The geoid is 43.7 m above the ellipsoid there.
const BUDAPEST: [f64; 3] = [47.5125, 19.06, 158.25];

/// The ellipsoidal and the sea-level height of the first mark.
#[track_caller]
fn heights(saved: &str, flags: &str) -> (f64, f64) {
    match control(saved, flags).unwrap_or_else(|fault| panic!("{fault}")).marks[0].observation {
        Observation::Levelled { position: Position::Geodetic(at), sea_level_height } => {
            (at.height.0, sea_level_height.0)
        }
        Observation::Levelled { position: Position::Projected(_, height), sea_level_height } => {
            (height.0, sea_level_height.0)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_way_of_naming_and_spreading_the_columns_gives_the_same_point() {
    for saved in [
        "Point ID Latitude (deg) Longitude (deg) Ell. Height (m) Code\nP1 47.5125 19.06 158.25 fence post\n",
        "Station Lat Lon Height Ell. Height\nP1 47.5125 19.06 114.55 158.25\n",
        "id lat lon ell_h\nP1 47 30 45.0 19 03 36.0 158.25\n",
        "Point Lat Lon Ell. Height\nP1 47 30 45 N 19 3 36 E 158.25\n",
        "id lat lon ell_h\nP1 N 47 30.75 E 19 3.6 158.25\n",
        "id lat lon EHT\n! remark\n; remark\nP1 N47 30 45 E19 03 36 158.25\n",
        "id lat lon ell_h\nP1 47° 30' 45\" N 19° 3' 36\" E 158.25\n",
        "Point name   Latitude   Longitude   Ell. height\nP1   47 30 45   19 03 36   158.25\n",
        "id\t\tlat\tlon\tell_h\nP1\t47.5125\t\t\t19.06\t158.25\n",
        "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,h_ell\nP1,47,30,45,19,3,36,158.25\n",
        "h_ell,lon_s,lon_m,lon_d,LATS,LATM,LATD,id\n158.25,36,3,19,45,30,47,P1\n",
        "id,Latitude,,,Longitude,,,h_ell\n,deg,min,sec,deg,min,sec,m\nP1,47,30,45,19,3,36,158.25\n",
        "id,Latitude,,,Longitude,,,h_ell\nP1,47,30,45,19,3,36,158.25\n",
        "id,lat,N/S,lon,E/W,h_ell\nP1,47.5125,N,19.06,E,158.25\n",
        "id,lat (dd.mmss),lon (dd.mmss),h_ell (cm)\nP1,47.3045,19.0336,15825\n",
        "id,lat,Longitude (°W),h_ell\nP1,47.5125,340.94,158.25 m\n",
        "Nr;B;L;Ellipsoidische Höhe;Ort\nP1;47,5125;19,06;158,25;Pest\n",
        "Pontszám;Szélesség;Hosszúság;Ellipszoidi magasság\nP1;47-30-45;19-03-36;158,25\n",
        "# Survey of 2020\n# id lat lon ell_h\nP1 47.5125 19.06 158.25\n",
        "Latitude and longitude, 2020\nid lat lon ell_h\n-- --- --- -----\n[deg] [deg] [mm]\nP1 47.5125 19.06 158250\n",
        "sep=|\n|id|lat|lon|ell_h|\n|---|---|---|---|\n|P1|47.5125|19.06|158.25|\n",
    ] {
        let read = points(saved, "");
        assert_eq!((&read.ids[..], &read.rejected[..]), (&["P1".to_owned()][..], &[][..]), "{saved}\n{}", read.layout);
        assert_close(read.coordinates[0], BUDAPEST);
    }
}

#[test]
fn hemispheres_in_their_own_columns_or_in_the_header_give_the_sign() {
    for saved in ["id,lat,ns,lon,ew,h_ell\nP,33.5,S,70.5,W,1\n", "id,Lat (°S),Lon (W),h_ell\nP,33.5,70.5,1\n"] {
        assert_close(points(saved, "").coordinates[0], [-33.5, -70.5, 1.0]);
    }
}

#[test]
fn the_geoid_tells_small_h_from_capital_h_in_either_convention() {
    assert_eq!(heights("id,lat,lon,h,H\nA,47.5,19.05,158.2,114.5\n", ""), (158.2, 114.5));
    assert_eq!(heights("id,lat,lon,h,H\nA,47.5,19.05,114.5,158.2\n", ""), (158.2, 114.5));
    // In Colorado the geoid is below the ellipsoid, so the ellipsoidal height is the smaller one.
    assert_eq!(heights("id,lat,lon,elevation,height\nA,39.0,-105.0,1816.5,1800.5\n", ""), (1800.5, 1816.5));
}

#[test]
fn where_the_geoid_cannot_tell_them_apart_the_user_must() {
    // Between the Black Sea and the Aral Sea the geoid crosses the ellipsoid.
    let near_zero = |&longitude: &f64| egm96().undulation(LatLon::new(47.0, longitude)).unwrap().0.abs() < 0.3;
    let longitude = (3_000..6_000).map(|step| f64::from(step) / 100.0).find(near_zero).unwrap();
    let saved = format!("id,lat,lon,h,H\nA,47.0,{longitude},100.2,100.0\n");
    assert_refused(control(&saved, ""), &["more than one reading", "--columns \"ellipsoidal_height=h,"]);
    assert_eq!(heights(&saved, "--columns ellipsoidal_height=H,sea_level_height=h"), (100.0, 100.2));

    let eov = "id,easting,northing,H,h\nA,650000,240000,114.5,158.2\n";
    assert_refused(control(eov, ""), &["no geoid to ask"]);
    assert_eq!(heights(eov, "--columns id,easting,northing,sea_level_height,ellipsoidal_height"), (158.2, 114.5));
    let crs: Crs = "EPSG:23700".parse().unwrap();
    let layout = table(eov, "").unwrap().with_crs(Some(&crs)).control().unwrap().layout;
    assert_eq!(layout.choice("heights"), Some("\"h\" is ellipsoidal and \"H\" is above sea level"));
}

#[test]
fn a_lone_height_is_never_silently_of_one_kind() {
    for name in ["height", "Elevation", "H", "z"] {
        let saved = format!("id,lat,lon,{name}\nP1,47.5125,19.06,158.25\n");
        assert_refused(table(&saved, "").unwrap().points(), &[name, "--height-kind ellipsoidal"]);
        assert_close(points(&saved, "--height-kind ellipsoidal").coordinates[0], BUDAPEST);
    }
    assert_says(&points("id,lat,lon,h\nP1,47.5,19.0,158.2\n", "").layout, &["warning", "taken to be ellipsoidal"]);
    assert_refused(control("id,height\nA,100\n", ""), &["--height-kind"]);
    assert_refused(table("id,lat,lon,H-orto\nP,47,19,100\n", "").unwrap().points(), &["no column for the ellipsoidal"]);
}

#[test]
fn a_second_levelled_height_or_an_antenna_height_is_not_taken_for_the_ellipsoidal_one() {
    for other in [114.53, 1.8] {
        let saved = format!("id,lat,lon,H-orto,height\nA,47.5,19.05,114.5,{other}\n");
        assert_refused(control(saved, ""), &["--height-kind"]);
    }
}

#[test]
fn the_two_feet_have_their_defined_lengths() {
    let saved = "id,easting,northing,ellipsoidal_height\nP,2000000,0,3937\n";
    let metres = |flags| points(saved, flags).coordinates[0];
    assert!((metres("--coordinate-unit us-ft")[0] - 609_601.219_2).abs() < 1e-4);
    assert_close(metres("--coordinate-unit ft --height-unit us-ft"), [609_600.0, 0.0, 1200.0]);

    let bare = "id,easting (ft),northing (ft),ellipsoidal_height (ft)\nP,2000000,0,1000\n";
    assert_refused(table(bare, "").unwrap().points(), &["two kinds of foot", "--coordinate-unit us-ft"]);
    let colorado: Crs = "EPSG:2232".parse().unwrap();
    let read = stream(table(bare, "").unwrap().with_crs(Some(&colorado))).unwrap();
    assert_close(read.coordinates[0], [2e6, 0.0, 304.8]);
    assert_says(&read.layout, &["international feet"]);
}

#[test]
fn unlabelled_feet_are_found_out_by_the_geoid() {
    for header in ["h,H", "ellipsoidal_height,sea_level_height"] {
        let saved = format!("id,lat,lon,{header}\nA,47.5,19.05,1143.5,1000\n");
        assert_refused(control(&saved, ""), &["look like feet", "--height-unit"]);
        assert_eq!(heights(&saved, "--height-unit ft").1, 304.8);
    }
    assert_refused(control("id,lat,lon,h_ell,H_msl\nA,47.5,19.05,348.5,1000\n", ""), &["\"H_msl\" look like feet"]);
}

#[test]
fn swapped_columns_are_named() {
    let warned = |row: &str| control(format!("id,lat,lon,h_ell,H_msl\n{row}\n"), "").unwrap().layout;
    assert_says(warned("A,47.5,19.05,114.5,158.2"), &["heights look swapped"]);
    assert_says(warned("A,19.05,47.5,158.2,114.5"), &["latitude and longitude look swapped throughout"]);
    assert_eq!(warned("A,47.5,19.05,158.2,114.5").warnings, [""; 0]);
}

#[test]
fn x_and_y_that_are_not_geocentric_are_not_guessed() {
    let saved = "id,Y,X,h_ell\nP,650000,240000,158\n";
    assert_refused(table(saved, "").unwrap().points(), &["not geocentric", "easting=Y,northing=X"]);
    assert_close(points(saved, "--columns easting=Y,northing=X").coordinates[0], [650e3, 240e3, 158.0]);
}

#[test]
fn a_list_without_a_header_takes_its_names_from_the_option() {
    let saved = "Survey of May\nP1 x 47.3045 19.0336 158.25 gate\n";
    assert_refused(table(saved, "").unwrap().points(), &["line 2", "no header", "--columns"]);
    let read = points(saved, "--columns id,-,lat,lon,ellipsoidal_height --angles packed");
    assert_close(read.coordinates[0], BUDAPEST);
    assert_eq!(read.extra, [["gate"]]);
    assert_close(points("P1 47 30 45 19 3 36 158.25\n", "--columns id,lat,lon,h_ell").coordinates[0], BUDAPEST);
}

#[test]
fn names_meant_for_another_list_leave_a_header_alone() {
    let flags = "--columns id,longitude,latitude,ellipsoidal_height";
    assert_eq!(heights("id,lat,lon,H,h\nA,47.5,19.05,114.5,158.2\n", flags), (158.2, 114.5));
    assert_close(points("id,x,y,z\nP,4080000,1410000,4680000\n", flags).coordinates[0], [408e4, 141e4, 468e4]);

    let saved = "id,lat,lon,h_ell\nP1,19.06,47.5125,158.25\n";
    assert_refused(
        table(saved, flags).unwrap().points(),
        &["calls longitude what the header calls \"lat\"", "list.csv:"],
    );
    let scoped = "--columns other.csv:id,x,y,z --columns list.csv:id,longitude,latitude,ellipsoidal_height";
    assert_close(points(saved, scoped).coordinates[0], BUDAPEST);
}

#[test]
fn a_doubtful_or_missing_column_is_named() {
    let refused = |saved: &str, phrases| assert_refused(table(saved, "").and_then(Table::points), phrases);
    refused("id,lattitude,lon,h_ell\nP,47,19,1\n", &["no column for the latitude", "latitude=lattitude"]);
    refused("id,lat,phi,lon,h_ell\nP,47.1,47.2,19,1\n", &["both \"lat\" and \"phi\" could be latitude"]);
    refused("id,lat (DMS),lon (DMS),h_ell\nP,47.3045,19.0336,1\n", &["--angles packed"]);
    refused("id,lat,lon,h_ell\n1,7,47.1,19.1,100\n2,8,47.2,19.2,101\n", &["5 cells and the header has 4 names"]);
    refused("id,lat,lon,h_ell\nA,47,1,19,1,100,5\nB,47,2,19,2,101,5\n", &["both the delimiter and the decimal mark"]);
}

#[test]
fn a_horizontal_sigma_is_not_taken_for_the_heights() {
    let sigma = |names: &str| points(format!("id,lat,lon,h_ell,{names}\nP,47,19,100,0.01,0.04\n"), "").sigmas[0];
    assert_eq!(sigma("HRMS,VRMS"), Some(0.04));
    assert_eq!(sigma("sigma_h,sigma_v"), Some(0.04));
    assert_eq!(sigma("HRMS,Height 2-sigma"), Some(0.02));
    assert_eq!(sigma("HRMS,sigma"), None);
}

#[test]
fn control_comes_in_each_of_its_forms() {
    let first = |saved: &str| control(saved, "").unwrap().marks.remove(0);
    let mark = first(
        "id,x,y,z,H,sigma_sea_level (mm),role,easting,northing\nA,4081882.46,1410011.14,4678199.39,137.3,5,Check,1,2\n",
    );
    assert!(matches!(mark.observation, Observation::Levelled { position: Position::Ecef(_), .. }));
    let local = Some(Projected { easting: 1.0, northing: 2.0 });
    assert_eq!((mark.sigma_sea_level, mark.role, mark.local), (Some(0.005), Some(Role::Check), local));
    for saved in ["id,latitude,longitude,undulation\nA,47,19,43.5\n", "lat lon N\n47 19 43.5\n"] {
        assert!(matches!(first(saved).observation, Observation::Undulation { undulation, .. } if undulation.0 == 43.5));
    }
    let joined = first("id,sea_level_height\n0759,114\n").observation;
    assert!(matches!(joined, Observation::HeightOnly(height) if height.0 == 114.0));
}

#[test]
fn any_columns_can_be_asked_for() {
    const WANTED: [Column; 4] = [
        Column::text("from").or(&["base"]),
        Column::length("dx"),
        Column::area("cxx"),
        Column::number("epoch").optional(),
    ];
    let saved = "Base;dX (km);Cxx (mm²)\n0759;1,5;4\nB;oops;4\n";
    let read = table(saved, "").unwrap().columns(&WANTED, BadRows::SetAside).unwrap();
    assert_eq!((read.texts("from").unwrap().get(0), read.numbers("epoch")), ("0759", None));
    assert_eq!((read.numbers("dx"), read.numbers("cxx")), (Some(&[1500.0][..]), Some(&[4e-6][..])));
    assert_eq!((read.rejected[0].line, &*read.rejected[0].text), (Some(3), "B;oops;4"));
    assert_refused(table(saved, "").unwrap().columns(&WANTED, BadRows::Stop), &["line 3", "\"dX (km)\"", "\"oops\""]);
}

#[test]
fn a_list_of_unknown_kind_is_described_as_what_it_is() {
    for (saved, content) in [
        ("id,lat,lon,h,H\nA,47.5,19.05,158.2,114.5\n", "control"),
        ("id,lat,lon,h_ell\nA,47.5,19.05,158.2\n", "points"),
        ("from to\nA B\n", "pairs"),
        ("from,to,dx,dy,dz\n1,2,3.0,4.0,5.0\n", "vectors"),
        ("A,47.5,19.05,158.2\n", "unknown"),
    ] {
        assert_eq!(table(saved, "").unwrap().describe().unwrap().content, content);
    }
}

#[test]
fn a_hemisphere_counts_as_a_word_and_in_any_column_that_is_named_for_it() {
    for saved in [
        "id,lat,NS,lon,EW,h_ell\nA,33.5,South,70.5,West,100",
        "id,lat,lon,lat_hemisphere,lon_hemisphere,h_ell\nA,33.5,70.5,S,W,100",
        "id,lat,lon,h_ell,N/S,E/W\nA,33.5,70.5,100,S,W",
        "id,lat,lon,h_ell,code\nA,-33.5,-70.5,100,N",
    ] {
        assert_eq!(points(saved, "").coordinates, [[-33.5, -70.5, 100.0]], "{saved}");
    }
    assert_refused(table("id,lat,a,lon,b,h_ell\nA,33.5,S,70.5,O,100", "").and_then(stream), &["write E or W"]);
}

#[test]
fn the_sign_of_an_angle_under_one_degree_may_stand_on_its_minutes() {
    let saved = "id,lat,lon_deg,lon_min,lon_sec,h_ell\nA,51.5,0,-7,30,9\nB,51.5,-1,-7,-30,9\nC,51.5,1,-7,30,9\nD,51.5,0,0,-36,9";
    let read = points(saved, "");
    assert_eq!(read.coordinates.iter().map(|point| point[1]).collect::<Vec<_>>(), [-0.125, -1.125, -0.01]);
    assert_eq!(read.rejected[0].line, Some(4));
}

#[test]
fn feet_in_a_title_or_in_a_column_of_units_are_not_read_as_metres() {
    for saved in
        ["Units: US survey feet\nid,lat,lon,h_ell\nA,39,-105,5000", "id,lat,lon,h_ell,units\nA,39,-105,5000,ft"]
    {
        assert_refused(table(saved, "").and_then(stream), &["feet", "--height-unit"]);
        assert_eq!(points(saved, "--height-unit ft").coordinates[0][2], 1524.0);
    }
    assert_eq!(points("Ft. Collins\nid,lat,lon,h_ell\nA,40,-105,1500", "").coordinates[0][2], 1500.0);
}

#[test]
fn a_second_header_that_differs_stops_the_reading() {
    let saved = "id,lat,lon,h_ell\nA,47,19,100\nB,47,19,100\nid,lon,lat,h_ell\nC,19,47,100\n";
    assert_refused(table(saved, "").and_then(stream), &["line 4", "second header"]);
}
