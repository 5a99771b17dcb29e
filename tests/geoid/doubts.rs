//! Doubts planted on measured marks, judged at marks that the model has not seen.

use rand::{Rng, SeedableRng, rngs::StdRng};
use undula_geodesy::doubt::Flag;
use undula_geoid::{Mark, Point, Status, fit};

use crate::sets::{levelling, place};

/// With every fifth of Norway's marks held out, the percentages of those that are flagged, and that are `ok` and over
/// three sigma off. `error` gives the error of each of the others that is to be doubted.
fn flagged_and_silently_wrong(name: &str, mut error: impl FnMut(&Mark) -> Option<f64>) -> (f64, f64) {
    let ((all, settings), mut marks, mut held) = (levelling("norway"), Vec::new(), Vec::new());
    all.into_iter().enumerate().for_each(|(row, mark)| if row % 5 == 0 { &mut held } else { &mut marks }.push(mark));
    for mark in &mut marks {
        let error = error(mark);
        mark.undulation.0 += error.unwrap_or(0.0);
        mark.doubts = Flag::SuspectControl.when(error.is_some());
    }
    let points: Vec<Point> = held.iter().map(|mark| mark.site.into()).collect();
    let heights = fit(&marks, &settings).unwrap().model.predict(&points);
    let flagged = heights.iter().filter(|at| at.doubts.contains(Flag::DoubtfulMarks)).count();
    let wrong = held.iter().zip(&heights).filter(|(mark, at)| {
        at.status == Status::Ok && (mark.undulation.0 - at.undulation.unwrap().0).abs() > 3.0 * at.sigma.unwrap()
    });
    let [flagged, wrong] = [flagged, wrong.count()].map(|count| 100.0 * count as f64 / held.len() as f64);
    let doubted = 100.0 * marks.iter().filter(|mark| !mark.doubts.is_empty()).count() as f64 / marks.len() as f64;
    println!("{name}: {doubted:.1} % of marks doubted, {flagged:.1} % of heights flagged, {wrong:.1} % silently wrong");
    (flagged, wrong)
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_biased_part_of_norway_leaves_under_2_percent_of_heights_silently_wrong() {
    for metres in [0.05, 0.15, 0.5] {
        // It is whole south of 60 N, and ends there or fades out over a degree.
        for (shape, degrees) in [("step", 1e-9), ("ramp", 1.0)] {
            let share = |mark: &Mark| f64::min(1.0 + (60.0 - place(mark).latitude) / degrees, 1.0);
            let bias = |mark: &Mark| (share(mark) > 0.0).then(|| metres * share(mark));
            assert!(flagged_and_silently_wrong(&format!("a {shape} of {metres} m"), bias).1 < 2.0);
        }
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs UNDULA_REFERENCE")]
fn a_twentieth_of_norways_marks_doubted_but_right_flags_under_1_percent_of_heights() {
    let mut rng = StdRng::seed_from_u64(11);
    assert!(flagged_and_silently_wrong("at random", |_| rng.random_bool(0.05).then_some(0.0)).0 < 1.0);
}
