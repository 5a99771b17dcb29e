//! What a fit warns of, and doubts that hold for a whole model.

use undula_geodesy::doubt::{Flag, Flags};
use undula_geodesy::{Crs, LatLon};
use undula_geoid::{Correction, Mark, Model, Norm, Point, Reference, Role, Settings, Status, Trend, WarningKind, fit};

use crate::simulated::{ask, at, geoid, grid, marks, named, on, position, reloaded};

#[test]
fn each_finding_has_its_kind_and_the_indices_of_its_marks() {
    let utm: Crs = "EPSG:25834".parse().unwrap();
    let mut marks = marks(80, 40);
    marks.iter_mut().skip(10).for_each(|mark| mark.local = utm.project(position(mark).place()));
    marks[2].site = at(49.5, 19.5, 100.0).into();
    (marks[4].role, marks[6].role) = (Some(Role::Check), Some(Role::Fit));
    [4, 6, 8].into_iter().for_each(|index| marks[index].undulation.0 += 0.5);
    marks[20].local.as_mut().unwrap().easting += 20.0;
    let mut settings = Settings::default();
    (settings.reference, settings.local_crs) = (Some(Reference::Grid(grid(0.02, geoid, None))), Some(utm));

    let fit = fit(&marks, &settings).unwrap();
    let found: Vec<_> = fit.findings.iter().map(|finding| (finding.kind, &finding.marks[..])).collect();
    let expected: [(_, &[usize]); 5] = [
        (WarningKind::MarksOutsideReference, &[2]),
        (WarningKind::LocalCoordinates, &[20]),
        (WarningKind::BlunderLeftOut, &[8]),
        (WarningKind::BlunderKept, &[6]),
        (WarningKind::CheckMarkFails, &[4]),
    ];
    assert_eq!(found, expected);
    assert!(fit.findings.iter().map(|finding| &finding.message).eq(&fit.warnings));
}

#[test]
fn contradictory_settings_are_refused_without_marks_as_they_are_with_them() {
    let mut settings = named(Trend::None, Correction::Nearest);
    assert_eq!(settings.check(), Ok(()));
    settings.norm = Some(Norm::Chebyshev);
    assert_eq!(settings.check().unwrap_err(), fit(&marks(5, 41), &settings).unwrap_err());
}

#[test]
fn a_doubt_of_the_whole_model_is_stored_and_reaches_every_height_and_pair() {
    let (map, untied) = (grid(0.1, geoid, None), Flags::from(Flag::UntiedReference));
    let bare = Model::from_grid(map.clone());
    let doubted = reloaded(&bare.with_doubts(untied), &[map]);
    assert!(doubted.stored().has_doubts() && !bare.stored().has_doubts());
    assert!(!serde_json::to_string(bare.stored()).unwrap().contains("doubts"));

    let ends = [47.2, 47.4].map(|latitude| Point::from(LatLon::new(latitude, 19.5)));
    let (height, pair) = (ask(&doubted, ends[0]), doubted.differences(&[ends])[0]);
    assert_eq!(height.undulation, ask(&bare, ends[0]).undulation);
    assert_eq!((height.doubts, height.status, height.flags), (untied, Status::Doubtful, pair.flags));
    assert_eq!((pair.doubts, pair.status, pair.flags), (untied, Status::Doubtful, undula_geoid::Flag::Doubted.into()));
    assert_eq!(ask(&doubted, LatLon::new(60.0, 19.5)).doubts, Flag::OutsideGrid.into());
}

#[test]
fn a_model_has_the_marks_of_the_one_under_it() {
    let bare = Model::from_grid(grid(0.1, geoid, None));
    let fitted = fit(&marks(5, 42), &named(Trend::Plane, Correction::None)).unwrap().model;
    for (earlier, has_marks) in [(bare, false), (fitted, true)] {
        let later = fit(&[], &on(&earlier, named(Trend::None, Correction::None))).unwrap().model;
        assert_eq!((earlier.has_marks(), later.has_marks()), (has_marks, has_marks));
    }
}

#[test]
fn marks_far_from_the_global_geoid_make_no_geoid_unless_the_check_is_off() {
    let raise = |mut mark: Mark| {
        mark.undulation.0 += 17.0;
        mark
    };
    let (sound, mut settings) = (marks(20, 43), Settings::default());
    let raised: Vec<Mark> = sound.iter().cloned().map(raise).collect();
    settings.built_in = Some(grid(0.25, geoid, None));
    let doubts = |marks: &[Mark], settings: &Settings| ask(&fit(marks, settings).unwrap().model, marks[0].site).doubts;
    assert_eq!(doubts(&sound, &settings), Flags::NONE);
    assert_eq!(doubts(&raised, &settings), Flag::NotAGeoid.into());
    settings.check_plausibility = false;
    assert_eq!(doubts(&raised, &settings), Flags::NONE);
}
