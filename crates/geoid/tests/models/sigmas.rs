//! Sigmas, statuses and flags.

use undula_geodesy::{LatLon, Undulation};
use undula_geoid::{Correction, Flag, Mark, Model, Point, Reference, Settings, Status, Trend, fit};

use crate::simulated::{NOISE, ask, at, geoid, grid, in_plane, marks, named, points, position, rms};

fn with_sigma(point: impl Into<Point>, sigma: f64) -> Point {
    Point { sigma_ellipsoidal: Some(sigma), ..point.into() }
}

#[test]
fn errors_over_sigmas_have_an_rms_near_one_and_sigmas_grow_away_from_the_marks_for_every_model() {
    let (control, checks) = (marks(250, 20), marks(600, 21));
    for &correction in Correction::ALL {
        let model = fit(&control, &named(Trend::Plane, correction)).unwrap().model;
        let both = checks.iter().zip(model.predict(&points(&checks)));
        let ratio =
            rms(both.map(|(mark, found)| (mark.undulation.0 - found.undulation.unwrap().0) / found.sigma.unwrap()));
        assert!((0.7..1.15).contains(&ratio), "{correction}: {ratio}");
        let [inside, outside] = [47.5, 49.0].map(|latitude| ask(&model, at(latitude, 19.5, 400.0)));
        assert_eq!((inside.status, outside.status), (Status::Ok, Status::Extrapolated));
        assert!(outside.sigma.unwrap() > 1.3 * inside.sigma.unwrap(), "{correction}");
    }
}

#[test]
fn a_point_beside_marks_nearly_in_a_line_is_flagged_with_a_sigma_to_match_its_error_of_a_metre() {
    let marks = [(0.0, 0.0, 0.0), (1000.0, 0.0, 0.0), (2000.0, 0.0, 0.0), (1000.0, 10.0, 0.02)]
        .map(|(east, north, undulation)| Mark::new("M", in_plane(east, north), Undulation(undulation)));
    for settings in [
        named(Trend::Plane, Correction::None),
        named(Trend::None, Correction::BursaWolf),
        named(Trend::None, Correction::Triangles),
    ] {
        let beside = ask(&fit(&marks, &settings).unwrap().model, in_plane(1000.0, 500.0));
        assert!(
            (beside.undulation.unwrap().0 - 1.0).abs() < 0.01 && (0.7..1.5).contains(&beside.sigma.unwrap()),
            "{beside:?}"
        );
        assert!(beside.status == Status::Extrapolated && beside.flags.contains(Flag::WeakGeometry));
    }
    let automatic = ask(&fit(&marks, &Settings::default()).unwrap().model, in_plane(1000.0, 500.0));
    assert!(automatic.undulation.unwrap().0.abs() < 0.05 && automatic.flags.contains(Flag::WeakGeometry));
}

#[test]
fn nothing_checks_three_marks_and_their_sigma_is_not_zero() {
    let marks = [(47.0, 19.0), (47.0, 19.3), (47.2, 19.15)]
        .map(|(p, l)| Mark::new("M", at(p, l, 200.0), Undulation(geoid(LatLon::new(p, l)))));
    for (trend, correction) in
        [(Trend::Plane, Correction::None), (Trend::None, Correction::BursaWolf), (Trend::None, Correction::Triangles)]
    {
        let fit = fit(&marks, &named(trend, correction)).unwrap();
        assert_eq!((fit.rms, fit.max_abs, fit.cv_rms), (None, None, None));
        assert!(fit.warnings.iter().any(|warning| warning.starts_with("Nothing checks")));
        let centre = ask(&fit.model, at(47.07, 19.15, 200.0));
        assert!(
            centre.flags.contains(Flag::UncheckedModel) && (0.02..0.2).contains(&centre.sigma.unwrap()),
            "{centre:?}"
        );
    }
}

#[test]
fn gnss_of_3_cm_and_a_geoid_of_4_cm_give_5_cm_and_a_grid_without_sigmas_gives_none() {
    let point = with_sigma(at(47.5, 19.5, 100.0), 0.03);
    assert!((ask(&Model::from_grid(grid(1.0, geoid, Some(0.04))), point).sigma.unwrap() - 0.05).abs() < 1e-8);
    assert!(
        (ask(&Model::from_grid_with_sigma(grid(1.0, geoid, None), 0.04), point).sigma.unwrap() - 0.05).abs() < 1e-8
    );
    assert_eq!(ask(&Model::from_grid(grid(1.0, geoid, None)), point).sigma, None);

    let model = fit(&marks(50, 22), &Settings::default()).unwrap().model;
    let [alone, with_gnss] = [0.0, 0.03].map(|sigma| ask(&model, with_sigma(point, sigma)).sigma.unwrap());
    assert!((alone.hypot(0.03) - with_gnss).abs() < 1e-12);
}

#[test]
fn a_marks_sigma_is_its_noise() {
    let mut marks = marks(200, 23);
    marks.iter_mut().for_each(|mark| mark.sigma_ellipsoidal = Some(NOISE));
    marks[0].undulation.0 += 0.5;
    marks[0].sigma_sea_level = Some(0.5);
    let fit = fit(&marks, &Settings::default()).unwrap();
    assert!(fit.marks[0].used && (fit.marks[0].residual.unwrap() - 0.5).abs() < 0.05);
}

#[test]
fn the_models_error_cancels_between_near_points_and_adds_between_far_ones() {
    for settings in [named(Trend::Plane, Correction::Collocation), named(Trend::Plane, Correction::None)] {
        let model = fit(&marks(250, 24), &settings).unwrap().model;
        let [from, near, far] =
            [(47.2, 19.2), (47.2005, 19.2), (47.8, 19.8)].map(|(p, l)| with_sigma(at(p, l, 300.0), 0.0));
        let found = model.differences(&[[from, near], [from, far], [with_sigma(from, 0.003), with_sigma(from, 0.004)]]);
        let [at_start, at_end] = [from, far].map(|point| ask(&model, point));
        assert!(found[0].sigma.unwrap() < 0.15 * at_start.sigma.unwrap() && (found[0].distance - 55.59).abs() < 0.01);
        assert_eq!(found[1].undulation, Some(at_end.undulation.unwrap().0 - at_start.undulation.unwrap().0));
        assert!((found[2].sigma.unwrap() - 0.005).abs() < 1e-6);
        if settings.correction == Some(Correction::Collocation) {
            assert!((found[1].sigma.unwrap() / at_start.sigma.unwrap().hypot(at_end.sigma.unwrap()) - 1.0).abs() < 0.1);
        }
    }
}

#[test]
fn a_point_that_the_model_does_not_reach_has_no_height_and_a_flag_that_says_why() {
    let mut settings = named(Trend::Constant, Correction::None);
    let holed = |place: LatLon| if place.latitude > 48.9 && place.longitude > 20.9 { f64::NAN } else { geoid(place) };
    settings.reference = Some(Reference::Grid(grid(0.5, holed, None)));
    let model = fit(&marks(10, 25), &settings).unwrap().model;
    for (site, flag) in [
        (at(50.0, 19.0, 0.0).into(), Flag::OutsideGrid),
        (at(48.75, 20.75, 0.0).into(), Flag::NoData),
        (at(f64::NAN, 19.0, 0.0).into(), Flag::WrongCoordinates),
        (in_plane(47.5, 19.5), Flag::WrongCoordinates),
    ] {
        let found = ask(&model, site);
        assert_eq!(
            (found.undulation, found.sigma, found.status, found.flags),
            (None, None, Status::NoModel, flag.into())
        );
        assert_eq!(model.differences(&[[site.into(), at(47.5, 19.5, 0.0).into()]])[0].undulation, None);
    }
}

#[test]
fn a_term_in_height_stops_growing_far_above_the_marks_and_says_so() {
    let mut marks = marks(100, 26);
    marks.iter_mut().for_each(|mark| mark.undulation.0 += 2e-4 * position(mark).height.0);
    let model = fit(&marks, &Settings::default()).unwrap().model;
    let [high, higher] = [3000.0, 9000.0].map(|height| ask(&model, at(47.5, 19.5, height)));
    assert_eq!(
        (high.status, high.flags, high.undulation),
        (Status::Doubtful, Flag::OutsideHeights.into(), higher.undulation)
    );
}
