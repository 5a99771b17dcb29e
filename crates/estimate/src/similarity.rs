//! The least-squares similarity between two sets of points, about their centroids.
//!
//! About the centroids the translation, the rotation and the scale separate, so a site of 2 km is as
//! well conditioned as a continent.

use serde::{Deserialize, Serialize};
use undula_geodesy::Ecef;

/// Points nearer to one line than this share of its length leave the rotation about it free.
const THINNEST: f64 = 1e-6;

/// One point in two frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CommonPoint {
    /// Where it is in the first frame.
    pub source: Ecef,
    /// Where it is in the second.
    pub target: Ecef,
    /// Of each coordinate difference: one over its variance, or 1 for all points.
    pub weight: f64,
}

/// `target = target_centre + scale · rotation · (source − source_centre)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Similarity {
    /// The weighted mean of the source points.
    pub source_centre: Ecef,
    /// The weighted mean of the target points.
    pub target_centre: Ecef,
    /// An orthogonal matrix, by rows.
    pub rotation: [[f64; 3]; 3],
    /// Near one.
    pub scale: f64,
}

impl Similarity {
    /// The best one, for rotations of any size. None for fewer than three points, or points in a line.
    pub fn fit(points: &[CommonPoint]) -> Option<Self> {
        let first = points.first()?;
        let total: f64 = points.iter().map(|point| point.weight).sum();
        let centre = |of: fn(&CommonPoint) -> Ecef| {
            of(first) + sum(points.iter().map(|point| (of(point) - of(first)) * (point.weight / total)))
        };
        let (source_centre, target_centre) = (centre(|point| point.source), centre(|point| point.target));
        let centred = || points.iter().map(|p| (p.source - source_centre, p.target - target_centre, p.weight));

        // Start from the rotation that aligns two points far from the centre and from each other.
        let long = centred().max_by(|a, b| a.0.dot(a.0).total_cmp(&b.0.dot(b.0)))?;
        let spread = |arm: Ecef| long.0.cross(arm).dot(long.0.cross(arm));
        let wide = centred().max_by(|a, b| spread(a.0).total_cmp(&spread(b.0)))?;
        let (from, to) = (triad(long.0, wide.0)?, triad(long.1, wide.1)?);
        let mut rotation = [0, 1, 2].map(|i| sum((0..3).map(|axis| from[axis] * to[axis].to_array()[i])));

        // Each step turns by the best angle about its axis, so the fit can only improve.
        let moment = [0, 1, 2].map(|i| sum(centred().map(|(from, to, weight)| from * (weight * to.to_array()[i]))));
        for _ in 0..100 {
            let turn = best_turn(moment.map(|row| rotation.map(|axis| axis.dot(row))));
            rotation = turned(rotation, turn);
            if turn.norm() < 1e-11 {
                break;
            }
        }
        let agreement: f64 = (0..3).map(|i| rotation[i].dot(moment[i])).sum();
        let scale = agreement / centred().map(|(from, _, weight)| weight * from.dot(from)).sum::<f64>();
        (scale > 0.0).then(|| Self { source_centre, target_centre, rotation: rotation.map(Ecef::to_array), scale })
    }

    /// Source to target.
    #[inline]
    pub fn apply(&self, source: Ecef) -> Ecef {
        let arm = source - self.source_centre;
        self.target_centre + Ecef::from(self.rotation.map(|row| Ecef::from(row).dot(arm))) * self.scale
    }
}

pub(crate) fn sum(vectors: impl Iterator<Item = Ecef>) -> Ecef {
    vectors.fold(Ecef::default(), |sum, vector| sum + vector)
}

/// Orthonormal axes along `long` and across the plane of both.
fn triad(long: Ecef, wide: Ecef) -> Option<[Ecef; 3]> {
    let normal = long.cross(wide);
    let (along, across) = (long * long.norm().recip(), normal * normal.norm().recip());
    // Rounding leaves the normal of a thin pair slightly askew.
    let third = along.cross(across);
    (normal.norm() > THINNEST * long.dot(long)).then_some([along, third.cross(along), third])
}

/// The rotation vector that best aligns the points, given `m = Σ weight · target · (turned source)ᵀ`.
fn best_turn(m: [[f64; 3]; 3]) -> Ecef {
    let torque = Ecef::new(m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]);
    let trace = m[0][0] + m[1][1] + m[2][2];
    let row = |i: usize| Ecef::from([0, 1, 2].map(|j| f64::from(i == j) * trace - 0.5 * (m[i][j] + m[j][i])));
    let [a, b, c] = [0, 1, 2].map(row);
    let determinant = a.dot(b.cross(c));
    // Newton's step gives the axis near the optimum, and the torque does elsewhere.
    let convex = a.x > 0.0 && a.x * b.y > a.y * b.x && determinant > 0.0;
    let axis = if convex { b.cross(c) * torque.x + c.cross(a) * torque.y + a.cross(b) * torque.z } else { torque };
    if axis.norm() == 0.0 {
        return axis;
    }
    let axis = axis * axis.norm().recip();
    axis * axis.dot(torque).atan2(axis.dot(Ecef::new(a.dot(axis), b.dot(axis), c.dot(axis))))
}

/// `rotation`, followed by a turn about the vector `turn`: Rodrigues' formula.
fn turned(rotation: [Ecef; 3], turn: Ecef) -> [Ecef; 3] {
    let angle = turn.norm();
    if angle == 0.0 {
        return rotation;
    }
    let (axis, (sin, cos)) = (turn * angle.recip(), angle.sin_cos());
    let columns = [0, 1, 2].map(|j| {
        let column = Ecef::from(rotation.map(|row| row.to_array()[j]));
        (column * cos + axis.cross(column) * sin + axis * (axis.dot(column) * (1.0 - cos))).to_array()
    });
    [0, 1, 2].map(|i| Ecef::from(columns.map(|column| column[i])))
}
