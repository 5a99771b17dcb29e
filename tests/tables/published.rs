//! Real lists, as their authors saved them.

use undula_geodesy::{Ecef, Ellipsoid, EllipsoidalHeight, LatLon};
use undula_ingest::table::{Angles, HeightKind, ReadOptions, Table};
use undula_test_support::{Scratch, assert_near, reference};

/// The ids and the residuals of a plane.
fn plane(control: &str, options: &[&str]) -> (Vec<String>, Vec<f64>) {
    let scratch = Scratch::new();
    scratch.undula(&[&["fit", &reference(control), "--trend", "plane", "--out", "out"], options].concat()).exits(0);
    let residuals = scratch.table("out/residuals.parquet");
    (residuals.text("id").to_vec(), residuals.numbers("residual"))
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn norway_and_colorado_fit_as_published_as_they_do_tidied() {
    for (set, published) in [("norway", "txt"), ("colorado", "csv")] {
        let (ids, residuals) = plane(&format!("levelling/{set}/as-published.{published}"), &[]);
        let (tidy_ids, tidy_residuals) = plane(&format!("levelling/{set}/control.csv"), &[]);
        assert_eq!(ids, tidy_ids);
        // The tidy files are rounded to 0.1 mm.
        residuals.iter().zip(tidy_residuals).for_each(|(&residual, tidy)| assert_near(residual, tidy, 1e-4));
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn trondheim_fits_a_plane_within_two_centimetres_once_its_heights_are_named() {
    let file = "levelling/trondheim/as-published.txt";
    Scratch::new().undula(&["fit", &reference(file), "--out", "out"]).exits(1).says(&["no geoid to ask", "--columns"]);
    for columns in
        ["ellipsoidal_height=h,sea_level_height=H", "id,northing,easting,ellipsoidal_height,sea_level_height"]
    {
        let (ids, residuals) = plane(file, &["--columns", columns]);
        let sd = (residuals.iter().map(|residual| residual * residual).sum::<f64>() / (21.0 - 3.0)).sqrt();
        assert_eq!(ids.len(), 21);
        assert_near(sd, 0.020, 0.0005);
    }
}

struct List {
    ids: Vec<String>,
    coordinates: Vec<[f64; 3]>,
    rejected_lines: Vec<u64>,
    warnings: String,
}

fn read(name: &str, columns: &str, adjust: impl FnOnce(&mut ReadOptions)) -> List {
    let mut options = ReadOptions::default();
    options.columns.extend((!columns.is_empty()).then(|| columns.to_owned()));
    adjust(&mut options);
    let table = Table::open(reference(&format!("lists/{name}")).as_ref(), &options);
    let (mut chunks, parser) = table.and_then(Table::points).unwrap();
    let batch = parser.parse(chunks.next_chunk().unwrap().unwrap()).unwrap();
    assert!(chunks.next_chunk().unwrap().is_none());
    List {
        ids: batch.ids.iter().flatten().map(String::from).collect(),
        coordinates: (0..batch.coordinates[0].len())
            .map(|row| batch.coordinates.each_ref().map(|axis| axis[row]))
            .collect(),
        rejected_lines: batch.rejected.iter().filter_map(|row| row.line).collect(),
        warnings: chunks.layout().warnings.concat(),
    }
}

#[track_caller]
fn assert_starts(list: &List, rows: usize, id: &str, first: [f64; 3]) {
    assert_eq!((list.ids.len(), &*list.ids[0], &list.rejected_lines[..]), (rows, id, &[][..]));
    list.coordinates[0].iter().zip(first).for_each(|(&read, written)| assert_near(read, written, 1e-9));
}

/// Two readings of one file, by its latitudes and longitudes and by its x, y and z, must meet.
#[track_caller]
fn assert_meet(geodetic: &List, geocentric: &List, metres: f64) {
    assert_eq!(geodetic.coordinates.len(), geocentric.coordinates.len());
    for (&[latitude, longitude, height], &point) in geodetic.coordinates.iter().zip(&geocentric.coordinates) {
        let converted = Ellipsoid::GRS80.to_ecef(LatLon::new(latitude, longitude).at(EllipsoidalHeight(height)));
        assert_near((converted - Ecef::from(point)).norm(), 0.0, metres);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn lists_with_a_header_need_an_option_only_for_a_lone_elevation() {
    assert_starts(&read("Example_data.csv", "", |_| ()), 3, "NRCAN", [-44.800_583_99, -65.706_097_26, 25.78]);

    let austria = read("BEV-reference-coordinates.csv", "", |_| ());
    assert_starts(&austria, 10, "2", [47.839_579_63, 16.063_819_14, 882.733]);
    assert_meet(&austria, &read("BEV-reference-coordinates.csv", "-=PHI_GRS,-=LAM_GRS", |_| ()), 0.002);

    let patagonia = read("2 Nov 2019.csv", "", |options| options.height_kind = Some(HeightKind::Ellipsoidal));
    assert_starts(&patagonia, 13, "Base", [-46.558_107_941_1, -67.432_806_412_4, 33.850_065_874_1]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn lists_in_a_plane_need_only_their_columns() {
    let named = "id,easting,northing,ellipsoidal_height";
    assert_starts(&read("coo_list.csv", named, |_| ()), 161, "base_1", [667_568.278, 271_801.865, 252.176]);
    assert_starts(&read("labor.csv", named, |_| ()), 59, "101", [119.197, 118.827, 120.014]);
    assert_starts(&read("gnss.txt", &named[3..], |_| ()), 1591, "1", [650_133.838, 238_538.164, 114.377]);
    let in_feet = read("topo0.asc", "id,northing (ft intl),easting (ft intl),ellipsoidal_height (ft intl)", |_| ());
    assert_starts(&in_feet, 1311, "1", [1_455_644.371, 538_542.57, 681.31].map(|feet| feet * 0.3048));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn packed_angles_are_noticed_and_read_when_the_user_agrees() {
    let packed = |options: &mut ReadOptions| options.angles = Some(Angles::Packed);
    let (australia, geodetic) = ("natadjust_rvs_example.dat", "id,-,-,-,-,latitude,longitude,-,ellipsoidal_height");
    assert!(read(australia, geodetic, |_| ()).warnings.contains("--angles packed"));
    assert_meet(&read(australia, geodetic, packed), &read(australia, "id,-,-,-,-,-,-,-,-,x,y,z", |_| ()), 0.001);

    let (victoria, columns) = ("geoid-points-csv.csv", "id,latitude,longitude,ellipsoidal_height");
    assert!(read(victoria, columns, |_| ()).warnings.contains("--angles packed"));
    let list = read(victoria, columns, packed);
    // The file's own remarks say that its first seven rows, but for the second, are there to be refused.
    assert_eq!((list.ids.len(), list.rejected_lines), (10, vec![1, 3, 4, 5, 6, 7]));
    assert_near(list.coordinates[0][0], -(36.0 + 33.0 / 60.0 + 48.253_617 / 3600.0), 1e-11);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn angles_in_three_columns_are_joined() {
    // These are deflections of the vertical, with no height. The last column stands in for one.
    let list = read("local data.txt", "id,lat_deg,lat_min,lat_sec,-,-,lon_deg,lon_min,lon_sec,-,-,h_ell", |_| ());
    assert_near(list.coordinates[0][0], 22.0 + 10.0 / 60.0 + 9.49 / 3600.0, 1e-11);
    assert_near(list.coordinates[0][1], 31.0 + 29.0 / 60.0 + 18.9 / 3600.0, 1e-11);
    // These three have 62.61 and 60.03 seconds, and ".48" minutes.
    assert_eq!((list.ids.len(), list.rejected_lines), (43, vec![16, 28, 39]));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn without_its_option_each_list_gets_a_message_that_names_the_cause() {
    let (scratch, grid) = (Scratch::new(), reference("levelling/norway/egm2008.gtx"));
    let refused = |name: &str| {
        scratch.undula(&["apply", &grid, &reference(&format!("lists/{name}")), "--out", "out.csv"]).exits(1)
    };
    refused("2 Nov 2019.csv").says(&["\"elevation\"", "--height-kind"]);
    for name in [
        "coo_list.csv",
        "geoid-points-csv.csv",
        "gnss.txt",
        "labor.csv",
        "local data.txt",
        "natadjust_rvs_example.dat",
        "topo0.asc",
    ] {
        refused(name).says(&[name, "no header", "--columns"]);
    }
}
