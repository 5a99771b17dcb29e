//! A model that is the reference of another keeps its doubts where the new marks do not correct it.

use undula_geodesy::LatLon;
use undula_geodesy::doubt::{Flag, Flags};
use undula_geoid::{Correction, Mark, Model, Point, Prediction, Settings, Status, Trend, fit};

use crate::simulated::{
    ask, doubted, geoid, grid, is_silently_wrong, kilometres, kinds, marks, named, on, percent, reloaded,
};

const CENTRE: LatLon = LatLon::new(47.5, 19.5);
const FAR: LatLon = LatLon::new(47.9, 19.2);

fn free_model() -> Model {
    fit(&doubted(marks(100, 80), Flag::FreeDatum, |_| Some(1.5)), &Settings::default()).unwrap().model
}

/// Within 25 km of the centre it is up to 0.3 m too high, and says so.
fn model_with_a_bump() -> Model {
    let bump = |mark: &Mark| Some(0.3 * (1.0 - (kilometres(mark, CENTRE) / 25.0).powi(2))).filter(|&bias| bias > 0.0);
    fit(&doubted(marks(400, 81), Flag::SuspectControl, bump), &Settings::default()).unwrap().model
}

fn sound_marks(count: usize, stands: impl Fn(f64) -> bool) -> Vec<Mark> {
    marks(count, 82).into_iter().filter(|mark| stands(kilometres(mark, CENTRE))).collect()
}

fn later(earlier: &Model, marks: &[Mark], settings: Settings) -> Model {
    let grids: Vec<_> = earlier.grids().into_iter().cloned().collect();
    reloaded(&fit(marks, &on(earlier, settings)).unwrap().model, &grids)
}

#[test]
fn sound_marks_end_a_doubt_about_the_whole_earlier_model_among_themselves_only() {
    let untied = Model::from_grid(grid(0.05, geoid, None)).with_doubts(Flag::UntiedReference.into());
    for (earlier, flag) in [(free_model(), Flag::FreeDatum), (untied, Flag::UntiedReference)] {
        for (name, settings) in kinds() {
            let model = later(&earlier, &sound_marks(200, |km| km < 25.0), settings);
            assert_eq!(ask(&model, CENTRE).doubts, Flags::NONE, "{name}");
            assert!(ask(&model, FAR).doubts.contains(flag) && model.stored().has_doubts(), "{name}");
            assert!(model.differences(&[[CENTRE.into(), FAR.into()]])[0].doubts.contains(flag), "{name}");
        }
    }
}

#[test]
fn marks_around_a_doubted_part_leave_its_doubts_and_marks_in_it_end_them() {
    let (earlier, checks) = (model_with_a_bump(), marks(2000, 83));
    let is_flagged = |_: &Mark, at: &Prediction| at.doubts.contains(Flag::SuspectControl);
    for (name, settings) in kinds() {
        let around = later(&earlier, &sound_marks(100, |km| km > 30.0), settings.clone());
        assert_eq!(ask(&around, CENTRE).doubts - Flag::WeakGeometry, ask(&earlier, CENTRE).doubts, "{name}");
        let within = later(&earlier, &sound_marks(100, |_| true), settings);
        assert!(percent(&within, &checks, is_flagged) < 0.1 * percent(&earlier, &checks, is_flagged), "{name}");
        assert!([around, within].iter().all(|model| percent(model, &checks, is_silently_wrong) < 2.0), "{name}");
    }
}

#[test]
fn doubted_marks_end_no_earlier_doubt() {
    let marks = doubted(marks(30, 84), Flag::FloatSolution, |_| Some(0.0));
    let doubts = ask(&later(&free_model(), &marks, Settings::default()), CENTRE).doubts;
    assert_eq!(doubts, [Flag::FreeDatum, Flag::FloatSolution, Flag::DoubtfulMarks].into_iter().collect());
}

#[test]
fn a_model_that_adds_nothing_has_the_doubts_of_the_earlier_one_for_points_and_pairs() {
    let pair = [CENTRE, FAR].map(Point::from);
    for earlier in [free_model(), model_with_a_bump()] {
        let bare = || named(Trend::None, Correction::None);
        let model = later(&later(&earlier, &[], bare()), &[], bare());
        assert_eq!(ask(&model, CENTRE).status, Status::Doubtful);
        assert_eq!(model.predict(&pair), earlier.predict(&pair));
        assert_eq!(model.differences(&[pair]), earlier.differences(&[pair]));
    }
}
