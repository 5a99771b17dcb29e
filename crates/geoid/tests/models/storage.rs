//! A model gives the same bits after a round trip, in any batch and on any number of threads.

use rand::{Rng, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};
use undula_geodesy::doubt::Flag;
use undula_geodesy::{Crs, LatLon};
use undula_geoid::{
    Correction, Mark, Model, ModelError, NamedGrid, Reference, Role, Settings, StoredModel, Trend, fit,
};

use crate::simulated::{doubted, geoid, grid, kilometres, marks, named, on, points, position};

fn map() -> NamedGrid {
    grid(0.1, geoid, None)
}

/// Marks of which one corner is doubted, and a check mark that fails.
fn partly_doubted(count: usize, seed: u64) -> Vec<Mark> {
    let in_corner = |mark: &Mark| (kilometres(mark, LatLon::new(47.0, 19.0)) < 40.0).then_some(0.0);
    let mut marks = doubted(marks(count, seed), Flag::FloatSolution, in_corner);
    (marks[0].role, marks[0].doubts) = (Some(Role::Check), Default::default());
    marks[0].undulation.0 += 1.0;
    marks
}

/// One with each correction, each standing on the one before, and the first on a grid.
fn models(count: usize) -> Vec<Model> {
    let utm: Crs = "EPSG:25834".parse().unwrap();
    let mut marks = partly_doubted(count, 30);
    marks.iter_mut().for_each(|mark| mark.local = utm.project(position(mark).place()));
    let mut reference = Some(Reference::Grid(map()));
    let next = |&correction: &Correction| {
        let mut settings = named(Trend::Plane, correction);
        settings.regions_km = (correction == Correction::Nearest).then_some(80.0);
        (settings.reference, settings.local_crs) = (reference.clone(), Some(utm.clone()));
        let model = fit(&marks, &settings).unwrap().model;
        reference = on(&model, settings).reference;
        model
    };
    Correction::ALL.iter().rev().map(next).collect()
}

#[test]
fn a_loaded_model_gives_the_same_bits_whatever_the_batch() {
    let points = points(&marks(100, 31));
    for model in models(200) {
        let stored: StoredModel = serde_json::from_str(&serde_json::to_string(model.stored()).unwrap()).unwrap();
        assert_eq!(stored.clone().attach(&[]).unwrap_err(), ModelError::MissingGrid(map().identity));
        let loaded = stored.attach(&[map()]).unwrap();
        let one_by_one: Vec<_> = points.iter().flat_map(|point| loaded.predict(&[*point])).collect();
        assert_eq!(one_by_one, model.predict(&points));
        assert!(one_by_one.iter().all(|found| found.sigma.is_some() && found.local.is_some()));
    }
}

#[test]
fn one_thread_and_five_fit_the_same_model() {
    let [one, five] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let fit = pool.install(|| fit(&partly_doubted(1100, 32), &Settings::default())).unwrap();
        (serde_json::to_string(fit.model.stored()).unwrap(), fit.marks, fit.candidates)
    });
    assert!(one == five);
}

fn damage(value: &mut Value, rng: &mut StdRng) {
    let children: Vec<&mut Value> = match value {
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        _ => Vec::new(),
    };
    if !children.is_empty() && rng.random_bool(0.88) {
        let pick = rng.random_range(0..children.len());
        return damage(children.into_iter().nth(pick).unwrap(), rng);
    }
    match value {
        Value::Array(items) if !items.is_empty() && rng.random() => items.push(items[0].clone()),
        Value::Array(items) => items.truncate(rng.random_range(0..3)),
        _ => *value = json!([0, -1, 1e308, -1e308, 1e-320, u64::MAX, 3, null])[rng.random_range(0..8)].clone(),
    }
}

#[test]
fn a_damaged_model_gives_an_error_or_finite_heights_and_never_a_panic() {
    let (mut rng, points, mut refused) = (StdRng::seed_from_u64(33), points(&marks(2, 34)), 0);
    for model in models(55) {
        let mut intact = serde_json::to_value(model.stored()).unwrap();
        intact["reference"] = json!({ "grid": { "identity": map().identity } });
        for _ in 0..400 {
            let mut value = intact.clone();
            damage(&mut value["fitted"], &mut rng);
            let Some(model) =
                serde_json::from_value::<StoredModel>(value).ok().and_then(|stored| stored.attach(&[map()]).ok())
            else {
                refused += 1;
                continue;
            };
            let finite = |found: &undula_geoid::Prediction| {
                found.undulation.is_none_or(|n| (n.0 + found.sigma.unwrap_or(0.0)).is_finite())
            };
            assert!(model.predict(&points).iter().all(finite));
            model.differences(&[[points[0], points[1]]]);
        }
    }
    assert!(refused > 500);
}

#[test]
fn a_model_of_another_version_is_refused_by_its_number() {
    let error = serde_json::from_str::<StoredModel>(r#"{"version": 2, "something_new": 1}"#).unwrap_err();
    assert!(error.to_string().contains("version 2"));
}
