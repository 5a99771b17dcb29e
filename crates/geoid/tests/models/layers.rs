//! What each layer gives, and what the automatic fit takes.

use undula_geodesy::{Crs, Ecef, Ellipsoid, Helmert, LatLon, Undulation};
use undula_geoid::{
    Correction, Fit, Layers, Mark, Norm, Point, Reference, ReferenceDatum, Role, Settings, Status, Trend, fit,
};

use crate::simulated::{NOISE, ask, at, geoid, grid, in_plane, marks, named, points, position, rms, undulations};

fn chosen(fit: &Fit) -> &Layers {
    &fit.candidates.iter().find(|candidate| candidate.chosen).unwrap().layers
}

fn with_undulations(mut marks: Vec<Mark>, undulation: impl Fn(&Mark) -> f64) -> Vec<Mark> {
    marks.iter_mut().for_each(|mark| mark.undulation = Undulation(undulation(mark)));
    marks
}

#[test]
fn a_cubic_geoid_is_recovered_by_both_norms_and_on_regions_and_its_stored_coefficients_are_eq_5s() {
    let cubic = |place: LatLon| {
        40.0 + (place.latitude - 47.0).powi(3) - 2.0 * place.latitude * (place.longitude - 19.0).powi(2) / 47.0
    };
    let marks = with_undulations(marks(150, 1), |mark| cubic(position(mark).place()));
    let place = LatLon::new(47.31, 19.77);
    for (norm, regions_km) in [(Norm::LeastSquares, None), (Norm::Chebyshev, None), (Norm::Chebyshev, Some(40.0))] {
        let mut settings = named(Trend::Cubic, Correction::None);
        (settings.norm, settings.regions_km) = (Some(norm), regions_km);
        let fit = fit(&marks, &settings).unwrap();
        assert!((ask(&fit.model, place).undulation.unwrap().0 - cubic(place)).abs() < 1e-9);
        assert!(fit.cv_rms.unwrap() < 1e-8 && fit.marks.iter().all(|mark| !mark.outlier));
        if regions_km.is_none() {
            let stored = &serde_json::to_value(fit.model.stored()).unwrap()["fitted"]["surface"]["trend"]["polynomial"];
            let number = |value: &serde_json::Value| value.as_f64().unwrap();
            let p = (place.latitude - number(&stored["origin"]["latitude"])) / number(&stored["scale"][0]);
            let l = (place.longitude - number(&stored["origin"]["longitude"])) / number(&stored["scale"][1]);
            let terms = [1.0, p, l, p * p, p * l, l * l, p * p * p, p * p * l, p * l * l, l * l * l];
            let by_hand: f64 = (0..10).map(|i| number(&stored["coefficients"][i]) * terms[i]).sum();
            assert!((by_hand - cubic(place)).abs() < 1e-9);
        }
    }
}

#[test]
fn cross_validated_residuals_are_those_of_a_fit_without_the_mark() {
    let mut marks = marks(25, 2);
    for correction in [Correction::None, Correction::Nearest, Correction::BursaWolf, Correction::Triangles] {
        let settings = named(Trend::Quadratic, correction);
        marks[7].role = None;
        let left_out = fit(&marks, &settings).unwrap().marks[7].cv_residual.unwrap();
        marks[7].role = Some(Role::Check);
        let without = fit(&marks, &settings).unwrap();
        // The chart moves with no mark, so the two differ by rounding alone.
        assert!((left_out - without.marks[7].residual.unwrap()).abs() < 1e-7, "{correction}");
        assert_eq!(without.check_rms, Some(without.marks[7].residual.unwrap().abs()));
    }
}

#[test]
fn nearest_takes_the_nearest_marks_undulation_and_the_mean_of_a_repeated_one() {
    let marks =
        [(0.0, 1.0), (1000.0, 2.0), (1000.0, 2.5)].map(|(east, n)| Mark::new("M", in_plane(east, 0.0), Undulation(n)));
    let model = fit(&marks, &named(Trend::None, Correction::Nearest)).unwrap().model;
    assert_eq!(undulations(&model, &[in_plane(499.0, 50.0).into(), in_plane(501.0, 50.0).into()]), [1.0, 2.25]);
}

#[test]
fn regions_triangles_and_collocation_have_no_steps_inside_the_hull_or_beyond_it() {
    let mut on_regions = named(Trend::Plane, Correction::None);
    on_regions.regions_km = Some(20.0);
    // About 8 m apart, from far outside the marks, through them, and out again.
    let line: Vec<Point> =
        (0..30_000).map(|i| at(46.6 + 6e-5 * f64::from(i), 18.8 + 5e-5 * f64::from(i), 1500.0).into()).collect();
    for settings in
        [on_regions, named(Trend::None, Correction::Triangles), named(Trend::Plane, Correction::Collocation)]
    {
        let values = undulations(&fit(&marks(400, 3), &settings).unwrap().model, &line);
        // A step of any size shows in the second difference, where a kink shows only its change of slope.
        let jolt = values.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).fold(0.0, f64::max);
        assert!(
            jolt < if settings.correction == Some(Correction::Triangles) { 1e-3 } else { 1e-5 },
            "{jolt} {settings:?}"
        );
    }
}

#[test]
fn triangles_pass_through_their_marks_and_can_be_gridded() {
    let fit = fit(&marks(20, 4), &named(Trend::None, Correction::Triangles)).unwrap();
    assert!(fit.max_abs.unwrap() < 1e-7 && fit.cv_rms.unwrap() > NOISE);
    assert!(fit.model.to_grid().unwrap().gridding_rms < 0.002);
}

#[test]
fn a_job_across_the_antimeridian_gives_the_heights_of_the_same_job_in_europe() {
    let moved = |marks: &[Mark]| -> Vec<Mark> {
        let east = |mark: &Mark| undula_geodesy::wrap_longitude(position(mark).longitude + 160.5);
        marks
            .iter()
            .map(|m| Mark::new(&m.id, at(position(m).latitude, east(m), position(m).height.0), m.undulation))
            .collect()
    };
    let (control, checks) = (marks(200, 5), marks(50, 6));
    for settings in [Settings::default(), named(Trend::Cubic, Correction::Triangles)] {
        let (here, there) = (fit(&control, &settings).unwrap().model, fit(&moved(&control), &settings).unwrap().model);
        let expected = undulations(&here, &points(&checks));
        assert!(rms(undulations(&there, &points(&moved(&checks))).iter().zip(&expected).map(|(a, b)| a - b)) < 1e-5);
        if settings.correction.is_some() {
            continue;
        }
        let gridded = there.to_grid().unwrap();
        assert!(gridded.grid.geometry().east() - gridded.grid.geometry().west < 2.0);
        assert!(moved(&checks).iter().all(|mark| gridded.grid.undulation(position(mark).place()).is_ok()));
    }
}

#[test]
fn a_grid_on_the_local_ellipsoid_gives_sea_level_heights_and_local_coordinates_by_eq_1b() {
    let eov: Crs = "EPSG:23700".parse().unwrap();
    let datum = Helmert {
        translation: Ecef::new(-52.7, 71.2, 14.0),
        rotation_arcsec: [-0.3, -0.1, -0.4],
        scale_ppm: -1.0,
        ..Helmert::default()
    };
    let map = grid(0.05, |place| geoid(place) - 37.0, None);
    let localised = |mut mark: Mark| {
        let local = Ellipsoid::GRS67.to_geodetic(datum.apply(Ellipsoid::GRS80.to_ecef(position(&mark))));
        mark.undulation = position(&mark).height - (local.height - map.grid.undulation(local.place()).unwrap());
        mark.local = eov.project(local.place());
        mark
    };
    let mut settings = named(Trend::None, Correction::None);
    settings.reference = Some(Reference::Grid(map.clone()));
    (settings.reference_datum, settings.local_crs) = (ReferenceDatum::Local, Some(eov.clone()));
    for count in [3, 12] {
        let fit = fit(&marks(count, 7).into_iter().map(localised).collect::<Vec<_>>(), &settings).unwrap();
        assert_eq!(fit.cv_rms.is_none(), count == 3, "three marks all go into the datum");
        assert!((fit.datum.unwrap().transformation.helmert.translation - datum.translation).norm() < 0.01);
        for truth in marks(10, 8).into_iter().map(localised) {
            let (found, map) = (ask(&fit.model, truth.site), truth.local.unwrap());
            assert!((found.undulation.unwrap().0 - truth.undulation.0).abs() < 1e-4);
            assert!(
                (found.local.unwrap().easting - map.easting).hypot(found.local.unwrap().northing - map.northing) < 1e-3
            );
        }
    }
}

#[test]
fn the_automatic_fit_takes_a_plane_for_a_plane_collocation_for_waves_and_height_only_where_it_matters() {
    let rising =
        |slope: f64| with_undulations(marks(250, 9), |mark| mark.undulation.0 + slope * position(mark).height.0);
    let flat = with_undulations(marks(40, 9), |mark| {
        mark.undulation.0 - geoid(position(mark).place()) + position(mark).latitude
    });
    for (marks, correction, height_term) in [
        (flat, Correction::None, false),
        (rising(0.0), Correction::Collocation, false),
        (rising(1e-4), Correction::Collocation, true),
    ] {
        let fit = fit(&marks, &Settings::default()).unwrap();
        assert_eq!((chosen(&fit).correction, chosen(&fit).height_term), (correction, height_term), "{}", fit.reason);
        assert!(
            fit.cv_rms.unwrap() < 1.6 * NOISE
                && fit.candidates.iter().any(|tried| tried.layers.norm == Norm::Chebyshev)
        );
    }
}

#[test]
fn the_automatic_fit_takes_the_built_in_grid_where_it_helps_and_works_from_one_mark() {
    let mut settings = Settings::default();
    settings.built_in = Some(grid(0.02, geoid, None));
    for count in [1, 2, 3, 5, 20] {
        let fit = fit(&marks(count, 10), &settings).unwrap();
        assert_eq!((chosen(&fit).reference.as_deref(), chosen(&fit).trend), (Some("map"), Trend::Constant), "{count}");
    }
    settings.reference = Some(Reference::None);
    assert_eq!(chosen(&fit(&marks(4, 10), &settings).unwrap()).to_string(), "plane");
}

#[test]
fn blunders_are_left_out_automatically_flagged_under_a_named_model_and_kept_by_role() {
    for count in [40, 400] {
        let mut marks = marks(count, 11);
        marks[3].undulation.0 += 0.6;
        marks[9].undulation.0 -= 100.0;
        marks[20].undulation.0 += 1.0;
        marks[20].role = Some(Role::Fit);
        let those = |fit: &Fit, used: bool| {
            (0..count).filter(|&i| fit.marks[i].outlier && fit.marks[i].used == used).collect::<Vec<_>>()
        };
        let automatic = fit(&marks, &Settings::default()).unwrap();
        assert_eq!((those(&automatic, false), those(&automatic, true)), (vec![3, 9], vec![20]), "{count}");
        assert!(automatic.warnings.iter().any(|warning| warning.contains("M3, M9")));
        let mut settings = named(Trend::Cubic, Correction::None);
        settings.norm = Some(Norm::Chebyshev);
        let named = fit(&marks, &settings).unwrap();
        assert_eq!(those(&named, true), [3, 9, 20]);
        assert!(named.warnings.iter().any(|warning| warning.contains("follows its worst mark")));
    }
}

#[test]
fn a_grid_gives_the_models_heights_within_2_mm_and_states_what_height_would_add() {
    let mut settings = named(Trend::Plane, Correction::Collocation);
    settings.reference = Some(Reference::Grid(grid(0.25, geoid, None)));
    let (control, checks) = (marks(300, 12), marks(500, 13));
    let model = fit(&control, &settings).unwrap().model;
    let gridded = model.to_grid().unwrap();
    let own = undulations(&model, &points(&checks));
    let cost =
        rms(checks.iter().zip(own).map(|(mark, own)| gridded.grid.undulation(position(mark).place()).unwrap().0 - own));
    assert_eq!(gridded.height_term_rms, None);
    // The stated cost is that near the marks, where it is greatest.
    assert!((cost..0.002).contains(&gridded.gridding_rms), "{cost} {}", gridded.gridding_rms);
    assert_eq!(ask(&model, LatLon::new(48.2, 20.2)).status, Status::Extrapolated);
    assert!(
        gridded.grid.sigma(LatLon::new(48.2, 20.2)).unwrap()
            > 2.0 * gridded.grid.sigma(LatLon::new(47.5, 19.5)).unwrap()
    );

    // Heights spread evenly over 800 m have a sigma of 231 m.
    let rising = with_undulations(control, |mark| mark.undulation.0 + 2e-4 * position(mark).height.0);
    let difference = fit(&rising, &settings).unwrap().model.to_grid().unwrap().height_term_rms.unwrap();
    assert!((difference / (2e-4 * 231.0) - 1.0).abs() < 0.2, "{difference}");
}

#[test]
fn the_grid_of_a_small_job_has_near_square_cells_and_holds_the_models_sigmas_too() {
    for seed in 0..12 {
        let (control, checks) = (marks(12, seed), marks(40, 100));
        let model = fit(&control, &named(Trend::None, Correction::Collocation)).unwrap().model;
        let gridded = model.to_grid().unwrap();
        let cells = gridded.grid.geometry();
        assert!(gridded.gridding_rms < 0.002 && (0.1..10.0).contains(&(cells.latitude_step / cells.longitude_step)));
        for mark in &checks {
            let own = ask(&model, Point { site: mark.site, sigma_ellipsoidal: Some(0.0) });
            let ratio = gridded.grid.sigma(position(mark).place()).map(|sigma| sigma / own.sigma.unwrap());
            assert!(own.status != Status::Ok || (ratio.unwrap() - 1.0).abs() < 0.2, "{seed}: {ratio:?}");
        }
    }
}
