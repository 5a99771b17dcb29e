//! The seven-parameter similarity transformation of Bursa and Wolf.

use serde::{Deserialize, Serialize};

use crate::Ecef;

/// What a positive rotation angle turns. Mixing the two up costs metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convention {
    /// The axes turn (EPSG method 1032).
    #[default]
    CoordinateFrame,
    /// The points turn (EPSG method 1033, and the IERS).
    PositionVector,
}

/// Which matrix three angles stand for. At 20 arc-seconds the two differ by centimetres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RotationForm {
    /// A true rotation, composed as PROJ's `+exact` does.
    #[default]
    Exact,
    /// The first-order matrix that most published parameters assume.
    SmallAngle,
}

/// `target = translation + (1 + scale) · rotation · source`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Helmert {
    /// In metres.
    pub translation: Ecef,
    /// About x, y and z.
    pub rotation_arcsec: [f64; 3],
    /// The scale's difference from one.
    pub scale_ppm: f64,
    /// The sense of the angles.
    pub convention: Convention,
    /// The matrix that they stand for.
    pub form: RotationForm,
}

impl Helmert {
    /// The rotation matrix, by rows, without the scale.
    pub fn rotation_matrix(&self) -> [[f64; 3]; 3] {
        let [x, y, z] = self.rotation_arcsec.map(|angle| (angle / 3600.0).to_radians());
        let frame = match self.form {
            RotationForm::SmallAngle => [[1.0, z, -y], [-z, 1.0, x], [y, -x, 1.0]],
            RotationForm::Exact => {
                let [(sx, cx), (sy, cy), (sz, cz)] = [x, y, z].map(f64::sin_cos);
                [
                    [cy * cz, cx * sz + sx * sy * cz, sx * sz - cx * sy * cz],
                    [-cy * sz, cx * cz - sx * sy * sz, sx * cz + cx * sy * sz],
                    [sy, -sx * cy, cx * cy],
                ]
            }
        };
        match self.convention {
            Convention::CoordinateFrame => frame,
            Convention::PositionVector => std::array::from_fn(|i| frame.map(|row| row[i])),
        }
    }

    /// Source to target.
    pub fn apply(&self, source: Ecef) -> Ecef {
        self.translation + self.apply_to_vector(source)
    }

    /// Turns and scales a difference of two positions, which no translation affects.
    pub fn apply_to_vector(&self, vector: Ecef) -> Ecef {
        Ecef::from(self.rotation_matrix().map(|row| Ecef::from(row).dot(vector))) * self.factor()
    }

    /// Target to source, exactly. Negating the parameters would be only a first approximation.
    pub fn invert(&self, target: Ecef) -> Ecef {
        let [a, b, c] = self.rotation_matrix().map(Ecef::from);
        let shifted = target - self.translation;
        // Cramer's rule, since the small-angle matrix is not orthogonal.
        let adjugate = b.cross(c) * shifted.x + c.cross(a) * shifted.y + a.cross(b) * shifted.z;
        adjugate * (1.0 / (a.dot(b.cross(c)) * self.factor()))
    }

    /// The `+proj=helmert` string with which PROJ gives the same results, to a micrometre.
    pub fn to_proj_string(&self) -> String {
        let Ecef { x, y, z } = self.translation;
        let [rx, ry, rz] = self.rotation_arcsec;
        let convention = match self.convention {
            Convention::CoordinateFrame => "coordinate_frame",
            Convention::PositionVector => "position_vector",
        };
        let exact = if self.form == RotationForm::Exact { " +exact" } else { "" };
        format!(
            "+proj=helmert +x={x:.7} +y={y:.7} +z={z:.7} +rx={rx:.9} +ry={ry:.9} +rz={rz:.9} +s={:.8} \
             +convention={convention}{exact}",
            self.scale_ppm
        )
    }

    fn factor(&self) -> f64 {
        1.0 + self.scale_ppm * 1e-6
    }
}

/// Expected values are PROJ 9.1.1's.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epsg_1449_is_a_coordinate_frame_rotation() {
        let mut helmert = Helmert {
            translation: Ecef::new(52.684, -71.194, -13.975),
            rotation_arcsec: [0.312, 0.1063, 0.3729],
            scale_ppm: 1.0191,
            convention: Convention::CoordinateFrame,
            form: RotationForm::SmallAngle,
        };
        let source = Ecef::new(4_080_000.0, 1_410_000.0, 4_680_000.0);
        let target = Ecef::new(4_080_056.979_2, 1_409_929.945_9, 4_679_990.764_3);
        assert!((helmert.apply(source) - target).norm() < 1e-4);
        helmert.convention = Convention::PositionVector;
        assert!(((helmert.apply(source) - target).norm() - 0.66).abs() < 0.005);
    }

    #[test]
    fn exact_and_small_angle_matrices_differ_and_each_inverts_exactly() {
        let source = Ecef::new(4_240_000.0, 878_000.0, 4_667_000.0);
        for (form, target) in [
            (RotationForm::SmallAngle, Ecef::new(4_240_598.689_6, 878_085.394_9, 4_667_467.148_6)),
            (RotationForm::Exact, Ecef::new(4_240_598.671_6, 878_085.362_3, 4_667_467.119_3)),
        ] {
            let helmert = Helmert {
                translation: Ecef::new(1243.664, 422.935, 241.661),
                rotation_arcsec: [16.007_083_114, -18.740_056_307_1, 3.283_262_035_7],
                scale_ppm: -48.8214,
                convention: Convention::PositionVector,
                form,
            };
            assert!((helmert.apply(source) - target).norm() < 1e-4);
            assert!((helmert.invert(helmert.apply(source)) - source).norm() < 1e-8);
            assert_eq!(helmert.to_proj_string().ends_with("+exact"), form == RotationForm::Exact);
        }
    }
}
