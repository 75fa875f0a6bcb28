//! The edges between the Voronoi cells of distinct points.

use super::Nearest;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::{Edge, Point};

/// Each edge once, within the frame from the origin to `size`. A cell starts as the frame, and
/// neighbours cut it in order of distance until the rest are too far to reach it.
pub fn voronoi_edges(
    points: &[Point],
    nearest: &Nearest,
    size: Point,
    monitor: &Monitor,
) -> Result<Vec<Edge>> {
    let cell_edges = |_: &mut (), own: usize| {
        let centre = points[own];
        // Each corner, from the centre, with the neighbour beyond the side that starts there.
        let mut cell = [(0.0, 0.0), (size.x, 0.0), (size.x, size.y), (0.0, size.y)]
            .map(|(x, y)| (Point::new(x, y) - centre, own))
            .to_vec();
        nearest.each_by_distance(centre, |other, distance| {
            let reaches = cell.iter().any(|corner| 2.0 * corner.0.norm() > distance);
            if reaches && distance > 0.0 {
                cell = nearer_part(&cell, points[other] - centre, other);
            }
            reaches
        });
        let sides = cell.iter().zip(cell.iter().cycle().skip(1));
        let edge = |(from, to): (&(Point, usize), &(Point, usize))| {
            (from.1 > own && from.0 != to.0)
                .then(|| Edge { from: centre + from.0, to: centre + to.0 })
        };
        sides.filter_map(edge).collect::<Vec<Edge>>()
    };
    Ok(monitor.map_chunked(points.len(), || (), cell_edges)?.concat())
}

/// The part of a cell that is nearer to its centre than to the point `other` at `offset`.
fn nearer_part(cell: &[(Point, usize)], offset: Point, other: usize) -> Vec<(Point, usize)> {
    let excess = |corner: Point| (corner - offset * 0.5).dot(offset);
    let mut part = Vec::with_capacity(cell.len() + 1);
    for (&(from, beyond), &(to, _)) in cell.iter().zip(cell.iter().cycle().skip(1)) {
        let (start, end) = (excess(from), excess(to));
        if start <= 0.0 {
            part.push((from, beyond));
        }
        if (start <= 0.0) != (end <= 0.0) {
            let crossing = from + (to - from) * (start / (start - end));
            part.push((crossing, if start <= 0.0 { other } else { beyond }));
        }
    }
    part
}
