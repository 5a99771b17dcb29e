//! A mark's doubts reach the heights that rest on it and that nothing checks. With `--nocapture` the tests print
//! their figures.

use rand::{Rng, SeedableRng, rngs::StdRng};
use undula_geodesy::LatLon;
use undula_geodesy::doubt::{Flag, Flags};
use undula_geoid::{
    Correction, Mark, Model, Point, Prediction, Reference, Role, Settings, Status, Trend, WarningKind, fit,
};

use crate::simulated::{
    ask, doubted, geoid, grid, heights, is_silently_wrong, kilometres, kinds, marks, named, percent, points, position,
    reloaded,
};

const CENTRE: LatLon = LatLon::new(47.5, 19.5);

fn is_flagged(_: &Mark, at: &Prediction) -> bool {
    at.doubts.contains(Flag::DoubtfulMarks)
}

fn resting_on(flag: Flag) -> Flags {
    Flags::from(flag) | Flag::DoubtfulMarks
}

fn model(marks: &[Mark], settings: &Settings) -> Model {
    fit(marks, settings).unwrap().model
}

fn nearest_to(marks: &[Mark], place: LatLon) -> usize {
    (0..marks.len()).min_by(|&a, &b| kilometres(&marks[a], place).total_cmp(&kilometres(&marks[b], place))).unwrap()
}

#[test]
fn with_no_sound_mark_every_height_is_flagged_and_every_mark_named() {
    let checks = marks(200, 50);
    for (name, settings) in kinds() {
        for flag in [Flag::FreeDatum, Flag::UnknownAntenna] {
            let fit = fit(&doubted(marks(40, 51), flag, |_| Some(1.5)), &settings).unwrap();
            let flagged = |_: &Mark, at: &Prediction| {
                at.doubts & resting_on(flag) == resting_on(flag)
                    && at.status != Status::Ok
                    && at.status == at.flags.status()
                    && at.status.name() == at.doubts.status().name()
            };
            assert_eq!(percent(&fit.model, &checks, flagged), 100.0, "{name}");
            let finding = fit.findings.iter().find(|finding| finding.kind == WarningKind::DoubtedMarks).unwrap();
            assert!(finding.marks.iter().copied().eq(0..40), "{name}");
        }
    }
}

#[test]
fn a_biased_region_of_doubted_marks_leaves_under_2_percent_of_heights_silently_wrong() {
    let (checks, mut rng, map) = (marks(2000, 52), StdRng::seed_from_u64(53), grid(0.02, geoid, None));
    for (name, mut settings) in kinds() {
        let (mut worst, mut worst_without_doubts) = (0.0, 0.0);
        for case in 0..24 {
            let (count, metres, is_step) = ([40, 250][case % 2], [0.05, 0.15, 0.5][case % 3], case % 12 < 6);
            // Over a perfect grid the sigmas are least, so a bias shows most.
            settings.reference = (case < 12).then(|| Reference::Grid(map.clone()));
            let centre = LatLon::new(rng.random_range(47.1..47.9), rng.random_range(19.1..19.9));
            let radius = rng.random_range(20.0..50.0);
            let bias = |mark: &Mark| {
                let depth = 1.0 - (kilometres(mark, centre) / radius).powi(2);
                (depth > 0.0).then_some(metres * if is_step { 1.0 } else { depth * depth })
            };
            let mut marks = doubted(marks(count, rng.random()), Flag::SuspectControl, bias);
            worst = percent(&model(&marks, &settings), &checks, is_silently_wrong).max(worst);
            if case % 6 == 5 {
                marks.iter_mut().for_each(|mark| mark.doubts = Flags::NONE);
                worst_without_doubts =
                    percent(&model(&marks, &settings), &checks, is_silently_wrong).max(worst_without_doubts);
            }
        }
        println!("{name}: at worst {worst:.2} % silently wrong, and {worst_without_doubts:.1} % without the doubts");
        assert!(worst < 2.0, "{name}: {worst} %");
    }
}

#[test]
fn one_doubted_but_right_mark_among_hundreds_flags_at_most_its_neighbourhood() {
    let checks = marks(3000, 54);
    for (name, settings) in kinds() {
        let mut flagged = 0.0;
        for seed in 0..4 {
            let mut marks = marks(300, 55 + seed);
            marks[0].doubts = Flag::FloatSolution.into();
            let model = model(&marks, &settings);
            // The marks stand about 5 km apart.
            let far = |check: &Mark, at: &Prediction| {
                is_flagged(check, at) && kilometres(check, position(&marks[0]).place()) > 8.0
            };
            assert_eq!(percent(&model, &checks, far), 0.0, "{name}");
            flagged += percent(&model, &checks, is_flagged) / 4.0;
        }
        println!("{name}: one doubted mark flags {flagged:.3} %");
        assert!(flagged < 0.1, "{name}: {flagged} %");
    }
}

#[test]
fn a_twentieth_of_the_marks_doubted_but_right_flags_under_2_percent_of_heights_and_under_1_among_hundreds() {
    let (checks, mut rng) = (marks(1000, 60), StdRng::seed_from_u64(61));
    for (name, settings) in kinds() {
        for (count, most) in [(40, 2.0), (300, 1.0)] {
            let (mut flagged, trials) = (0.0, 600 / count);
            for _ in 0..trials {
                // The marks are in no order.
                let mut marks = marks(count, rng.random());
                marks[..count / 20].iter_mut().for_each(|mark| mark.doubts = Flag::FloatSolution.into());
                let inside = |check: &Mark, at: &Prediction| is_flagged(check, at) && at.status == Status::Doubtful;
                flagged += percent(&model(&marks, &settings), &checks, inside) / trials as f64;
            }
            println!("{name}: 5 % of {count} marks flag {flagged:.2} %");
            assert!(flagged < most, "{name}: {flagged} %");
        }
    }
}

#[test]
fn a_flag_that_is_no_doubt_and_a_doubted_mark_that_is_not_used_leave_the_stored_model_as_it_was() {
    let mut marks = marks(30, 62);
    (marks[0].role, marks[1].role) = (Some(Role::Off), Some(Role::Check));
    marks[1].undulation.0 += 1.0;
    marks[1].doubts = Flag::CodeSolution.into();
    let stored = |marks: &[Mark]| serde_json::to_string(model(marks, &Settings::default()).stored()).unwrap();
    let plain = stored(&marks);
    marks[0].doubts = Flag::FreeDatum.into();
    assert!(stored(&doubted(marks, Flag::UncheckedModel, |_| Some(0.0))) == plain && !plain.contains("doubts"));
}

#[test]
fn a_height_takes_the_flags_of_the_doubted_marks_about_it_and_not_of_those_elsewhere() {
    let (west, east) = (LatLon::new(47.5, 19.15), LatLon::new(47.5, 19.85));
    let near = |centre| move |mark: &Mark| (kilometres(mark, centre) < 18.0).then_some(0.0);
    let marks = doubted(doubted(marks(150, 63), Flag::FloatSolution, near(west)), Flag::NoisyBaseline, near(east));
    let fit = fit(&marks, &Settings::default()).unwrap();
    let found = [west, east, LatLon::new(47.85, 19.5)].map(|place| ask(&fit.model, place).doubts);
    assert_eq!(found, [resting_on(Flag::FloatSolution), resting_on(Flag::NoisyBaseline), Flags::NONE]);
    let named = &fit.findings.iter().find(|finding| finding.kind == WarningKind::DoubtedMarks).unwrap().marks;
    assert!(named.contains(&nearest_to(&marks, west)) && named.iter().all(|&index| !marks[index].doubts.is_empty()));
}

#[test]
fn one_sound_mark_among_doubted_ones_checks_its_own_place_only() {
    let mut marks = doubted(marks(20, 64), Flag::FloatSolution, |_| Some(0.0));
    let sound = nearest_to(&marks, CENTRE);
    marks[sound].doubts = Flags::NONE;
    let model = model(&marks, &named(Trend::Plane, Correction::Collocation));
    for (index, (_, at)) in heights(&model, &marks).into_iter().enumerate() {
        assert_eq!(at.doubts.contains(Flag::DoubtfulMarks), index != sound);
    }
}

#[test]
fn a_blunder_that_is_used_is_flagged_nearby_unless_the_sigma_covers_it() {
    let (mut marks, checks) = (marks(250, 65), marks(4000, 66));
    let blunder = nearest_to(&marks, CENTRE);
    marks[blunder].undulation.0 += 0.5;
    marks[blunder].role = Some(Role::Fit);
    let place = position(&marks[blunder]).place();
    for (name, settings) in kinds() {
        let model = model(&marks, &settings);
        let suspect = |at: &Prediction| at.doubts.contains(Flag::SuspectMark);
        let at = ask(&model, marks[blunder].site);
        let (error, sigma) = (at.undulation.unwrap().0 - geoid(place), at.sigma.unwrap());
        println!("{name}: {error:.3} m off at the blunder, sigma {sigma:.3} m, {:?}", at.doubts);
        assert!(suspect(&at) || error.abs() < 2.0 * sigma, "{name}");
        assert!(suspect(&at) || name != "collocation");
        assert_eq!(percent(&model, &checks, |check, at| suspect(at) && kilometres(check, place) > 15.0), 0.0, "{name}");
        assert_eq!(percent(&model, &checks, is_flagged), 0.0, "{name}");
    }
}

#[test]
fn a_check_mark_that_the_model_misses_flags_its_neighbourhood_however_large_the_miss() {
    let (sound, checks) = (marks(300, 67), marks(3000, 68));
    for (failing, metres) in [(1, 0.2), (1, 100.0), (12, 0.3)] {
        let mut marks = sound.clone();
        for mark in &mut marks[..failing] {
            mark.undulation.0 += metres;
            mark.role = Some(Role::Check);
        }
        let model = reloaded(&model(&marks, &Settings::default()), &[]);
        let suspect = |_: &Mark, at: &Prediction| at.doubts.contains(Flag::SuspectMark);
        assert_eq!(percent(&model, &marks[..failing], suspect), 100.0);
        // Three marks' share of the area is 1 %.
        assert!(percent(&model, &checks, suspect) < 2.0 * failing as f64);
        let rough = Point { site: marks[0].site, sigma_ellipsoidal: Some(metres) };
        assert!(!ask(&model, rough).doubts.contains(Flag::SuspectMark));
    }
}

#[test]
fn an_error_that_all_marks_share_cancels_in_a_pair_and_no_other_does() {
    let ends = [CENTRE, LatLon::new(47.15, 19.5), LatLon::new(47.85, 19.5)].map(Point::from);
    let pairs = |marks: &[Mark]| {
        let model = reloaded(&model(marks, &Settings::default()), &[]);
        let pairs = model.differences(&[[ends[0], ends[1]], [ends[1], ends[0]], [ends[1], ends[2]]]);
        assert!(pairs.iter().all(|pair| pair.status.name() == pair.doubts.status().name()));
        pairs.iter().map(|pair| pair.doubts).collect::<Vec<_>>()
    };
    let all = |flag| doubted(marks(150, 69), flag, |_| Some(1.5));
    assert_eq!(pairs(&all(Flag::FreeDatum)), [Flags::NONE; 3]);
    assert_eq!(pairs(&all(Flag::UnheldHeight)), [Flags::NONE; 3]);
    assert_eq!(pairs(&all(Flag::FloatSolution)), [resting_on(Flag::FloatSolution); 3]);

    let central = |mark: &Mark| (kilometres(mark, CENTRE) < 20.0).then_some(0.0);
    let (float, free) = (resting_on(Flag::FloatSolution), resting_on(Flag::FreeDatum));
    assert_eq!(pairs(&doubted(all(Flag::FreeDatum), Flag::FloatSolution, central)), [float, float, Flags::NONE]);
    assert_eq!(pairs(&doubted(marks(150, 69), Flag::FreeDatum, central)), [free, free, Flags::NONE]);
}

#[test]
fn doubts_change_no_undulation_or_sigma_and_survive_storage_in_any_batch() {
    let (plain, points) = (marks(250, 70), points(&marks(300, 71)));
    let marks = doubted(plain.clone(), Flag::SuspectControl, |mark| (kilometres(mark, CENTRE) < 30.0).then_some(0.0));
    for (name, settings) in kinds() {
        let (without, with) = (model(&plain, &settings), model(&marks, &settings));
        assert!(with.stored().has_doubts() && !without.stored().has_doubts(), "{name}");
        let (found, loaded) = (with.predict(&points), reloaded(&with, &[]));
        let numbers = |at: &Prediction| (at.undulation, at.sigma);
        assert!(found.iter().map(numbers).eq(without.predict(&points).iter().map(numbers)), "{name}");
        assert!(points.iter().map(|&point| ask(&loaded, point)).eq(found), "{name}");
    }
}

#[test]
fn a_smooth_model_of_many_marks_which_learns_its_sigmas_from_a_few_still_flags_a_doubted_region() {
    let mut settings = named(Trend::Cubic, Correction::None);
    settings.reference = Some(Reference::Grid(grid(0.02, geoid, None)));
    let biased =
        doubted(marks(8000, 72), Flag::SuspectControl, |mark| (kilometres(mark, CENTRE) < 30.0).then_some(0.2));
    let model = model(&biased, &settings);
    assert!(percent(&model, &marks(2000, 73), is_silently_wrong) < 2.0);
    assert_eq!(
        [CENTRE, LatLon::new(47.05, 19.1)].map(|place| ask(&model, place).status),
        [Status::Doubtful, Status::Ok]
    );
}
