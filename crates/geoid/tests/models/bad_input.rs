//! Marks and settings that give no model, and what is said of them.

use undula_geodesy::{Crs, Projected, Undulation};
use undula_geoid::{Correction, FitError, Mark, Norm, Reference, ReferenceDatum, Role, Settings, Status, Trend, fit};

use crate::simulated::{ask, at, geoid, grid, in_plane, marks, named, position};

#[track_caller]
fn assert_refused(marks: &[Mark], settings: &Settings, phrases: &[&str]) {
    let message = fit(marks, settings).unwrap_err().to_string();
    assert!(phrases.iter().chain(&["\nhelp: "]).all(|phrase| message.contains(phrase)), "{message}");
}

#[test]
fn too_few_marks_are_told_how_many_are_needed_and_what_would_work() {
    assert_refused(
        &marks(8, 40),
        &named(Trend::Cubic, Correction::None),
        &["at least 10", "8 can", "--trend quadratic"],
    );
    assert_refused(&marks(2, 40), &named(Trend::Plane, Correction::Collocation), &["at least 3", "--trend constant"]);
    assert_refused(&marks(2, 40), &named(Trend::None, Correction::Triangles), &["at least 3"]);
    assert_refused(&[], &Settings::default(), &["at least 1 mark,"]);
    for &correction in &Correction::ALL[1..] {
        assert_refused(&[], &named(Trend::None, correction), &["at least"]);
    }
}

#[test]
fn marks_along_a_meridian_or_at_one_place_determine_no_slope_but_still_a_constant() {
    for step in [0.01, 0.0] {
        let mark = |i: i32| {
            Mark::new(
                "M",
                at(47.0 + step * f64::from(i), 19.0, f64::from(i * i % 90)),
                Undulation(43.0 + 0.001 * f64::from(i % 3)),
            )
        };
        let marks: Vec<Mark> = (0..200).map(mark).collect();
        assert_refused(&marks, &named(Trend::Plane, Correction::None), &["not in one line", "--trend constant"]);
        assert_refused(&marks, &named(Trend::None, Correction::BursaWolf), &["not in one line"]);
        assert_refused(&marks, &named(Trend::None, Correction::Triangles), &["not in one line"]);
        let model = fit(&marks, &Settings::default()).unwrap().model;
        assert!((ask(&model, at(47.0, 19.0, 0.0)).undulation.unwrap().0 - 43.001).abs() < 0.002);
        assert!(model.to_grid().unwrap().gridding_rms < 0.002);
    }
}

#[test]
fn a_mark_that_is_no_number_or_has_a_negative_sigma_is_named() {
    let spoilers: [fn(&mut Mark); 4] = [
        |mark| mark.undulation.0 = f64::NAN,
        |mark| mark.site = at(f64::INFINITY, 19.0, 0.0).into(),
        |mark| mark.site = at(91.0, 19.0, 0.0).into(),
        |mark| mark.sigma_sea_level = Some(-0.01),
    ];
    for spoil in spoilers {
        let mut marks = marks(10, 41);
        spoil(&mut marks[4]);
        assert!(matches!(fit(&marks, &Settings::default()), Err(FitError::BadMark { index: 4, .. })));
    }
}

#[test]
fn swapped_columns_and_wrong_units_are_named_unless_the_check_is_off() {
    const FOOT: f64 = 0.3048;
    let mut settings = Settings::default();
    settings.built_in = Some(grid(0.25, geoid, None));
    // Factors on the ellipsoidal and the sea-level height.
    for (ellipsoidal, sea_level, cause) in [
        (-1.0, -1.0, "swapped"),
        (1.0 / FOOT, 1.0 / FOOT, "the heights look like feet"),
        (1.0, 1.0 / FOOT, "sea-level heights look like feet"),
        (1.0 / FOOT, 1.0, "ellipsoidal heights look like feet"),
        (1000.0, 1000.0, "millimetres"),
    ] {
        let mistaken = |mark: &Mark| {
            let (site, height) = (position(mark), position(mark).height.0);
            let undulation = Undulation(ellipsoidal * height - sea_level * (height - mark.undulation.0));
            Mark::new(&mark.id, at(site.latitude, site.longitude, ellipsoidal * height), undulation)
        };
        let marks: Vec<Mark> = marks(6, 42).iter().map(mistaken).collect();
        settings.check_plausibility = true;
        assert_refused(&marks, &settings, &[cause]);
        settings.check_plausibility = false;
        assert!(fit(&marks, &settings).is_ok());
    }
    settings.check_plausibility = true;
    settings.reference = Some(Reference::Grid(grid(0.5, |place| -geoid(place), None)));
    assert_refused(&marks(6, 42), &settings, &["sign looks reversed"]);
}

#[test]
fn marks_outside_the_reference_are_left_out_aloud() {
    let (mut marks, mut settings) = (marks(10, 43), named(Trend::Plane, Correction::None));
    settings.reference = Some(Reference::Grid(grid(0.5, geoid, None)));
    marks[2].site = at(52.0, 19.0, 0.0).into();
    let fit = fit(&marks, &settings).unwrap();
    assert_eq!((fit.marks[2].role, fit.marks[2].residual), (Role::Off, None));
    assert!(fit.warnings.iter().any(|warning| warning.contains("outside map") && warning.contains("M2")));
    assert_refused(&marks[2..3], &settings, &["all the marks are outside map"]);
}

#[test]
fn swapped_easting_and_northing_and_settings_that_contradict_are_refused() {
    let (mut marks, eov) = (marks(6, 44), "EPSG:23700".parse::<Crs>().unwrap());
    let mut settings = Settings::default();
    settings.local_crs = Some(eov.clone());
    assert_refused(&marks, &settings, &["at least 3", "easting"]);
    for mark in &mut marks {
        mark.local =
            eov.project(position(mark).place()).map(|map| Projected { easting: map.northing, northing: map.easting });
    }
    assert_refused(&marks, &settings, &["swapped"]);
    settings.reference_datum = ReferenceDatum::Local;
    assert_refused(&marks, &settings, &["--reference"]);
    assert_refused(&marks, &named(Trend::None, Correction::None), &["no reference"]);
    let mut settings = named(Trend::None, Correction::Triangles);
    settings.norm = Some(Norm::Chebyshev);
    assert_refused(&marks, &settings, &["--trend"]);
    (settings.trend, settings.regions_km) = (Some(Trend::Plane), Some(0.01));
    assert_refused(&marks, &settings, &["kilometres"]);
}

#[test]
fn marks_on_a_slanting_line_that_only_rounding_bends_determine_no_plane() {
    let rounded = |metres: f64| (metres * 1e3).round() / 1e3;
    let mark = |i: f64| Mark::new("M", in_plane(rounded(314.159_26 * i), rounded(271.828_18 * i)), Undulation(43.0));
    let marks: Vec<Mark> = (0..12).map(f64::from).map(mark).collect();
    assert_refused(&marks, &named(Trend::Plane, Correction::None), &["not in one line", "--trend constant"]);
}

#[test]
fn one_mark_without_error_does_not_make_the_geometry_of_the_others_weak() {
    let mut marks = marks(12, 44);
    marks.iter_mut().for_each(|mark| mark.sigma_ellipsoidal = Some(0.015));
    marks[0].sigma_ellipsoidal = Some(0.0);
    let model = fit(&marks, &named(Trend::Plane, Correction::None)).unwrap().model;
    assert!(marks.iter().all(|mark| ask(&model, mark.site).status == Status::Ok));
}
