//! One Bursa-Wolf transformation for each Delaunay triangle of the marks.
//!
//! Seven parameters cannot meet nine coordinates, so neighbouring triangles would part at their common
//! edge. Two things close the seam. Each triangle's misfits are spread over it linearly, so that it meets
//! its marks. And its scale and rotation, which matter only off the plane of the marks, are averaged at
//! each mark and interpolated. Three marks give their one transformation, with its misfits spread.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use spade::handles::FixedVertexHandle;
use spade::{DelaunayTriangulation, Point2, PositionInTriangulation, Triangulation, mitigate_underflow};
use undula_estimate::{CommonPoint, Similarity};
use undula_geodesy::Ecef;

use crate::chart::{Xy, distance_squared, is_on_chart};
use crate::hull::{nearest_on_edge, turn};
use crate::neighbours::Neighbours;

/// A mark in both frames.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Corner {
    pub(crate) xy: Xy,
    pub(crate) source: Ecef,
    pub(crate) target: Ecef,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Triangles {
    /// No two at one place.
    corners: Vec<Corner>,
    #[serde(skip)]
    mesh: OnceLock<Option<Mesh>>,
}

#[derive(Debug)]
struct Mesh {
    triangulation: DelaunayTriangulation<Point2<f64>>,
    neighbours: Neighbours,
    hull: Vec<[usize; 2]>,
    /// Scale times rotation at each corner, by rows.
    matrices: Vec<[Ecef; 3]>,
}

impl Triangles {
    /// None unless the corners make a triangle.
    pub(crate) fn new(corners: Vec<Corner>) -> Option<Self> {
        Some(Self { corners, mesh: OnceLock::new() }).filter(Self::is_sound)
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.mesh().is_some()
    }

    fn mesh(&self) -> Option<&Mesh> {
        self.mesh.get_or_init(|| Mesh::over(&self.corners)).as_ref()
    }

    /// Transforms the position `source`, which is at `xy` on the chart. Outside the hull, the transformation
    /// is that of the nearest place on the hull.
    pub(crate) fn apply(&self, xy: Xy, source: Ecef) -> Ecef {
        let Some(mesh) = self.mesh() else { return Ecef::from([f64::NAN; 3]) };
        let shares = mesh.shares(&self.corners, xy);
        let blend = |of: &dyn Fn(usize) -> Ecef| {
            let first = of(shares[0].0);
            shares[1..].iter().fold(first, |sum, &(corner, share)| sum + (of(corner) - first) * share)
        };
        let arm = source - blend(&|corner| self.corners[corner].source);
        let turned = [0, 1, 2].map(|row| blend(&|corner| mesh.matrices[corner][row]).dot(arm));
        blend(&|corner| self.corners[corner].target) + turned.into()
    }
}

fn point([x, y]: Xy) -> Point2<f64> {
    mitigate_underflow(Point2::new(x, y))
}

impl Mesh {
    fn over(corners: &[Corner]) -> Option<Self> {
        let points = corners.iter().map(|corner| is_on_chart(corner.xy).then(|| point(corner.xy)));
        let triangulation = DelaunayTriangulation::bulk_load_stable(points.collect::<Option<_>>()?).ok()?;
        if triangulation.num_vertices() != corners.len() {
            return None;
        }
        let common = |corner: &Corner| CommonPoint { source: corner.source, target: corner.target, weight: 1.0 };
        let matrix = |fit: Similarity| fit.rotation.map(|row| Ecef::from(row) * fit.scale);
        // A corner whose triangles are all too thin for a fit of their own takes that of the whole network.
        let overall = matrix(Similarity::fit(&corners.iter().map(common).collect::<Vec<_>>())?);
        let mut sums = vec![([Ecef::default(); 3], 0.0); corners.len()];
        let mut widest = 0.0;
        for face in triangulation.inner_faces() {
            let indices = face.vertices().map(|vertex| vertex.index());
            let [a, b, c] = indices.map(|index| corners[index].xy);
            // The square of a triangle's width measures how well it knows its tilt, so slivers count for little.
            let longest = distance_squared(a, b).max(distance_squared(b, c)).max(distance_squared(c, a));
            let weight = turn(a, b, c).powi(2) / longest;
            let Some(fit) = Similarity::fit(&indices.map(|index| common(&corners[index]))) else { continue };
            widest = weight.max(widest);
            for index in indices {
                let (sum, total) = sums[index];
                sums[index] = ([0, 1, 2].map(|row| sum[row] + matrix(fit)[row] * weight), total + weight);
            }
        }
        let mean =
            |&(sum, total): &([Ecef; 3], f64)| if total > 0.0 { sum.map(|row| row * total.recip()) } else { overall };
        (widest > 0.0).then(|| Self {
            neighbours: Neighbours::among(corners.iter().map(|corner| corner.xy)),
            hull: triangulation.convex_hull().map(|edge| edge.vertices().map(|vertex| vertex.index())).collect(),
            matrices: sums.iter().map(mean).collect(),
            triangulation,
        })
    }

    /// Three corners and their barycentric shares of `xy`, or of the nearest place on the hull.
    fn shares(&self, corners: &[Corner], xy: Xy) -> [(usize, f64); 3] {
        let on_edge = |[a, b]: [usize; 2]| {
            let (share, foot) = nearest_on_edge(corners[a].xy, corners[b].xy, xy);
            (distance_squared(foot, xy), [(a, 1.0 - share), (b, share), (b, 0.0)])
        };
        // Starting at the nearest corner makes the search short, and its result free of earlier searches.
        let nearest = self.neighbours.nearest(xy).unwrap_or(0);
        let at_nearest = [(nearest, 1.0), (nearest, 0.0), (nearest, 0.0)];
        match self.triangulation.locate_with_hint(point(xy), FixedVertexHandle::from_index(nearest)) {
            PositionInTriangulation::OnFace(face) => {
                let indices = self.triangulation.face(face).vertices().map(|vertex| vertex.index());
                let [a, b, c] = indices.map(|index| corners[index].xy);
                let areas = [turn(xy, b, c), turn(a, xy, c), turn(a, b, xy)].map(|area| area.max(f64::MIN_POSITIVE));
                [0, 1, 2].map(|i| (indices[i], areas[i] / areas.iter().sum::<f64>()))
            }
            PositionInTriangulation::OnEdge(edge) => {
                on_edge(self.triangulation.directed_edge(edge).vertices().map(|vertex| vertex.index())).1
            }
            PositionInTriangulation::OutsideOfConvexHull(_) => {
                let edges = self.hull.iter().map(|&edge| on_edge(edge));
                edges.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(at_nearest, |edge| edge.1)
            }
            PositionInTriangulation::OnVertex(_) | PositionInTriangulation::NoTriangulation => at_nearest,
        }
    }
}
