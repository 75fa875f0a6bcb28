//! The region that a pattern fills: the union of its Delaunay triangles that hold no wide empty disc
//! (Edelsbrunner, Kirkpatrick and Seidel 1983).

use crate::space::Point;
use delaunator::{next_halfedge, triangulate, EMPTY};

pub struct AlphaShape {
    /// The points along each ring of the outline. Holes run the other way round than outer rings.
    pub rings: Vec<Vec<usize>>,
    /// The points that are no corner of any of its triangles.
    pub strays: Vec<usize>,
}

impl AlphaShape {
    /// The union of the triangles whose circumcircle has at most this `radius`.
    pub fn new(points: &[Point], radius: f64) -> Self {
        let vertex = |point: &Point| delaunator::Point { x: point.x, y: point.y };
        let mesh = triangulate(&points.iter().map(vertex).collect::<Vec<_>>());
        let is_small = |corners: &[usize]| {
            let [a, b, c] = [0, 1, 2].map(|k| points[corners[k]]);
            let twice_area = ((b - a).x * (c - a).y - (b - a).y * (c - a).x).abs();
            (b - a).norm() * (c - b).norm() * (a - c).norm() <= 2.0 * twice_area * radius
        };
        let kept: Vec<bool> = mesh.triangles.chunks_exact(3).map(is_small).collect();
        let is_inner =
            |edge: usize| mesh.halfedges[edge] != EMPTY && kept[mesh.halfedges[edge] / 3];
        let (mut is_stray, mut rings) = (vec![true; points.len()], Vec::new());
        let mut traced = vec![false; mesh.triangles.len()];
        for first in (0..mesh.triangles.len()).filter(|edge| kept[edge / 3]) {
            is_stray[mesh.triangles[first]] = false;
            let (mut edge, mut ring) = (first, Vec::new());
            while !is_inner(edge) && !std::mem::replace(&mut traced[edge], true) {
                ring.push(mesh.triangles[edge]);
                // The outline goes on with the first edge about the next corner that is not inside.
                edge = next_halfedge(edge);
                while is_inner(edge) {
                    edge = next_halfedge(mesh.halfedges[edge]);
                }
            }
            if !ring.is_empty() {
                rings.push(ring);
            }
        }
        Self { rings, strays: (0..points.len()).filter(|&point| is_stray[point]).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lattice_with_a_gap_has_an_outer_ring_a_hole_and_a_stray() {
        let is_kept = |&(x, y): &(i32, i32)| !(3..6).contains(&x) || !(3..6).contains(&y);
        let lattice = (0..81).map(|k| (k % 9, k / 9)).filter(is_kept).chain([(20, 20)]);
        let points: Vec<Point> = lattice.map(|(x, y)| Point::new(x.into(), y.into())).collect();
        let shape = AlphaShape::new(&points, 0.8);
        let area = |ring: &Vec<usize>| {
            let sides = ring.iter().zip(ring.iter().cycle().skip(1));
            let cross =
                |(&a, &b): (&usize, &usize)| points[a].x * points[b].y - points[a].y * points[b].x;
            0.5 * sides.map(cross).sum::<f64>()
        };
        let areas: Vec<f64> = shape.rings.iter().map(area).collect();
        // The hole is a square of side 4, less a half cell at each corner.
        assert_eq!((areas.len(), areas.iter().sum::<f64>().abs()), (2, 64.0 - 14.0));
        assert_eq!(shape.strays, [72]);
    }
}
