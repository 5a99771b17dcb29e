//! The seven parameters of Bursa and Wolf from common points, with their sigmas.

use serde::{Deserialize, Serialize};
use undula_geodesy::{Convention, Ecef, Ellipsoid, Enu, Helmert, LocalFrame, RotationForm};

use crate::similarity::{CommonPoint, Similarity, sum};

const ARCSEC_PER_RADIAN: f64 = 648_000.0 / std::f64::consts::PI;

/// Why common points give no transformation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BursaWolfError {
    /// Fewer than three were given.
    #[error(
        "a Bursa-Wolf fit needs at least 3 common points, and there are {0}\nhelp: add points known in both frames"
    )]
    TooFewPoints(usize),
    /// They stand in a line, or at one place.
    #[error(
        "the common points lie in a line, which leaves the rotation about it free\nhelp: at least 3 must form a \
         triangle; add one to the side"
    )]
    InALine,
    /// The one at this index has a coordinate that is no number, or a weight that is not positive.
    #[error("common point {} has a coordinate or a weight that cannot be used\nhelp: sigmas must be positive", .0 + 1)]
    BadPoint(usize),
}

/// The a posteriori sigmas of the seven parameters, in their units.
///
/// On a small site the translations are far less certain than any transformed point is, because they
/// are counted at the Earth's centre and rotations can make up for them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParameterSigmas {
    /// Along x, y and z, in metres.
    pub translation: [f64; 3],
    /// About x, y and z.
    pub rotation_arcsec: [f64; 3],
    /// Of the scale.
    pub scale_ppm: f64,
}

/// A fitted seven-parameter transformation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BursaWolf {
    /// Source to target, with the exact rotation matrix.
    pub helmert: Helmert,
    /// Of its parameters.
    pub sigmas: ParameterSigmas,
    /// The sigma of unit weight: metres if all weights are 1.
    pub sigma0: f64,
    /// Three for each point, less seven.
    pub degrees_of_freedom: usize,
    /// For each point: its target minus its transformed source, on the axes at the target.
    pub residuals: Vec<Enu>,
}

/// Fits the transformation by weighted least squares. `ellipsoid` only orients the residuals' axes.
pub fn bursa_wolf(
    points: &[CommonPoint],
    convention: Convention,
    ellipsoid: Ellipsoid,
) -> Result<BursaWolf, BursaWolfError> {
    let usable = |p: &CommonPoint| p.weight > 0.0 && (p.source.norm() + p.target.norm() + p.weight).is_finite();
    if let Some(index) = points.iter().position(|point| !usable(point)) {
        return Err(BursaWolfError::BadPoint(index));
    }
    if points.len() < 3 {
        return Err(BursaWolfError::TooFewPoints(points.len()));
    }
    let similarity = Similarity::fit(points).ok_or(BursaWolfError::InALine)?;
    let mut helmert = Helmert {
        translation: Ecef::default(),
        rotation_arcsec: angles(similarity.rotation, convention).map(|angle| angle * ARCSEC_PER_RADIAN),
        scale_ppm: (similarity.scale - 1.0) * 1e6,
        convention,
        form: RotationForm::Exact,
    };
    helmert.translation = similarity.target_centre - helmert.apply_to_vector(similarity.source_centre);

    let misfit = |point: &CommonPoint| point.target - similarity.apply(point.source);
    let degrees_of_freedom = 3 * points.len() - 7;
    let squares: f64 = points.iter().map(|point| point.weight * misfit(point).dot(misfit(point))).sum();
    let sigma0 = (squares / degrees_of_freedom as f64).sqrt();
    let on_local_axes = |point| LocalFrame::at(ellipsoid.to_geodetic(target(point)).place()).to_enu(misfit(point));
    Ok(BursaWolf {
        helmert,
        sigmas: sigmas(points, &similarity, &helmert, sigma0),
        sigma0,
        degrees_of_freedom,
        residuals: points.iter().map(on_local_axes).collect(),
    })
}

/// The Earth's centre has no local axes, so it takes those of the x axis.
fn target(point: &CommonPoint) -> Ecef {
    if point.target.norm() > 0.0 { point.target } else { Ecef::new(6.4e6, 0.0, 0.0) }
}

/// The inverse of [`Helmert::rotation_matrix`], in radians.
fn angles(rotation: [[f64; 3]; 3], convention: Convention) -> [f64; 3] {
    let at =
        |i: usize, j: usize| if convention == Convention::CoordinateFrame { rotation[i][j] } else { rotation[j][i] };
    [(-at(2, 1)).atan2(at(2, 2)), at(2, 0).atan2(at(2, 1).hypot(at(2, 2))), (-at(1, 0)).atan2(at(0, 0))]
}

/// About the centroid the normal matrix is block diagonal. The translation at the origin follows by
/// propagating the rotation and the scale along the arm from the centroid.
fn sigmas(points: &[CommonPoint], similarity: &Similarity, helmert: &Helmert, sigma0: f64) -> ParameterSigmas {
    // The derivative by each angle. A step of a milliradian keeps both rounding and curvature under 1e-6.
    let derivatives = [0, 1, 2].map(|axis| {
        let turned = |radians: f64| {
            let mut turned = *helmert;
            turned.rotation_arcsec[axis] += radians * ARCSEC_PER_RADIAN;
            turned.rotation_matrix().map(Ecef::from)
        };
        let (after, before) = (turned(1e-3), turned(-1e-3));
        [0, 1, 2].map(|i| (after[i] - before[i]) * (similarity.scale / 2e-3))
    });
    let moves = |arm: Ecef| derivatives.map(|matrix| Ecef::from(matrix.map(|row| row.dot(arm))));
    let arms = || points.iter().map(|point| (point.source - similarity.source_centre, point.weight));
    let [a, b, c] = [0, 1, 2].map(|i| {
        sum(arms().map(|(arm, weight)| (moves(arm), weight)).map(|(by, w)| Ecef::from(by.map(|m| w * m.dot(by[i])))))
    });
    let cofactors = [b.cross(c), c.cross(a), a.cross(b)].map(|row| row * a.dot(b.cross(c)).recip());
    let scale_cofactor = arms().map(|(arm, weight)| weight * arm.dot(arm)).sum::<f64>().recip();
    let centre_cofactor = arms().map(|(_, weight)| weight).sum::<f64>().recip();

    let by_angles = moves(similarity.source_centre);
    let by_scale = (helmert.apply_to_vector(similarity.source_centre) * similarity.scale.recip()).to_array();
    let translation = [0, 1, 2].map(|i| {
        let gradient = Ecef::from(by_angles.map(|by| by.to_array()[i]));
        let turning = gradient.dot(cofactors.map(|row| row.dot(gradient)).into());
        sigma0 * (centre_cofactor + turning + scale_cofactor * by_scale[i].powi(2)).sqrt()
    });
    ParameterSigmas {
        translation,
        rotation_arcsec: [0, 1, 2].map(|i| sigma0 * cofactors[i].to_array()[i].sqrt() * ARCSEC_PER_RADIAN),
        scale_ppm: sigma0 * scale_cofactor.sqrt() * 1e6,
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};
    use rand_distr::StandardNormal;

    use super::*;

    const BUDAPEST: Ecef = Ecef::new(4_080_000.0, 1_410_000.0, 4_680_000.0);

    fn scatter(rng: &mut StdRng, sigma: f64) -> Ecef {
        Ecef::from([(); 3].map(|()| sigma * rng.sample::<f64, _>(StandardNormal)))
    }

    fn site(rng: &mut StdRng, truth: &Helmert, count: usize, size: f64) -> Vec<CommonPoint> {
        let point = |source| CommonPoint { source, target: truth.apply(source), weight: 1.0 };
        (0..count).map(|_| point(BUDAPEST + scatter(rng, size))).collect()
    }

    fn fit(points: &[CommonPoint], convention: Convention) -> BursaWolf {
        bursa_wolf(points, convention, Ellipsoid::GRS80).unwrap()
    }

    #[test]
    fn known_parameters_return_from_a_two_kilometre_site_at_any_angle_in_both_conventions() {
        let mut rng = StdRng::seed_from_u64(5);
        for case in 0..200 {
            let largest = if case % 4 < 2 { 20.0 } else { 300_000.0 };
            let truth = Helmert {
                translation: scatter(&mut rng, 300.0),
                rotation_arcsec: [(); 3].map(|()| rng.random_range(-largest..largest)),
                scale_ppm: rng.random_range(-50.0..50.0),
                convention: [Convention::CoordinateFrame, Convention::PositionVector][case % 2],
                form: RotationForm::Exact,
            };
            let found = fit(&site(&mut rng, &truth, 3 + case % 5, 700.0), truth.convention).helmert;
            assert!((found.translation - truth.translation).norm() < 1e-3, "{found:?} {truth:?}");
            assert!((0..3).all(|i| (found.rotation_arcsec[i] - truth.rotation_arcsec[i]).abs() < 1e-4));
            assert!((found.apply(BUDAPEST) - truth.apply(BUDAPEST)).norm() < 1e-7);
        }
    }

    #[test]
    fn parameter_sigmas_equal_the_scatter_of_repeated_weighted_fits() {
        let mut rng = StdRng::seed_from_u64(6);
        let exact = site(&mut rng, &Helmert::default(), 6, 20_000.0);
        let (mut errors, mut stated) = ([0.0; 7], [0.0; 7]);
        for _ in 0..4000 {
            let noisy = |(i, point): (usize, &CommonPoint)| {
                let sigma = 0.01 * (1 + i) as f64;
                CommonPoint { target: point.target + scatter(&mut rng, sigma), weight: sigma.powi(-2), ..*point }
            };
            let points: Vec<_> = exact.iter().enumerate().map(noisy).collect();
            let BursaWolf { helmert, sigmas, .. } = fit(&points, Convention::CoordinateFrame);
            let found = [&helmert.translation.to_array()[..], &helmert.rotation_arcsec, &[helmert.scale_ppm]].concat();
            let sigmas = [&sigmas.translation[..], &sigmas.rotation_arcsec, &[sigmas.scale_ppm]].concat();
            for i in 0..7 {
                errors[i] += found[i].powi(2);
                stated[i] += sigmas[i].powi(2);
            }
        }
        assert!((0..7).all(|i| ((errors[i] / stated[i]).sqrt() - 1.0).abs() < 0.04), "{errors:?} {stated:?}");
    }

    #[test]
    fn a_raised_point_of_little_weight_keeps_its_rise_as_an_upward_residual() {
        let mut points = site(&mut StdRng::seed_from_u64(7), &Helmert::default(), 6, 5000.0);
        let up = LocalFrame::at(Ellipsoid::GRS80.to_geodetic(points[0].target).place()).up;
        points[0] = CommonPoint { target: points[0].target + up * 0.5, weight: 1e-9, ..points[0] };
        let residual = fit(&points, Convention::CoordinateFrame).residuals[0];
        assert!((residual.up - 0.5).abs() < 1e-6 && residual.east.hypot(residual.north) < 1e-6);
    }

    #[test]
    fn two_points_or_a_line_are_refused() {
        let along = |i| BUDAPEST + Ecef::new(100.0, 200.0, -150.0) * f64::from(i);
        let points: Vec<_> = (0..4).map(|i| CommonPoint { source: along(i), target: along(i), weight: 1.0 }).collect();
        let error = |points| bursa_wolf(points, Convention::CoordinateFrame, Ellipsoid::GRS80).unwrap_err();
        assert_eq!(error(&points[..2]), BursaWolfError::TooFewPoints(2));
        assert_eq!(error(&points), BursaWolfError::InALine);
    }
}
