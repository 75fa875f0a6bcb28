//! The edges of a window in nested boxes, for finding those near a place.

use super::quads::{Quad, Quads};
use super::{Edge, Point};
use std::ops::Range;

/// The most quads in a box that is not split.
const LEAF: usize = 2;

#[derive(Debug, Clone)]
pub struct Hierarchy {
    edges: Vec<Edge>,
    /// The same edges, in the same order.
    quads: Quads,
    /// The corners of each box. Box k has the two halves of its quads in boxes 2k and 2k + 1.
    boxes: Vec<(Point, Point)>,
}

impl Hierarchy {
    pub fn new(edges: &[Edge]) -> Self {
        let count = 2 * edges.len().div_ceil(4 * LEAF).next_power_of_two();
        let (mut edges, mut boxes) = (edges.to_vec(), vec![Default::default(); count]);
        build(&mut edges, 1, &mut boxes);
        let mut quads = Quads::default();
        for &edge in &edges {
            let (along, length) = (edge.to - edge.from, (edge.to - edge.from).norm());
            quads.push((edge, Point::new(along.x / length, along.y / length), length));
        }
        Self { edges, quads, boxes }
    }

    #[inline(always)]
    pub fn quads(&self) -> &[Quad] {
        &self.quads.quads
    }

    #[inline(always)]
    pub fn edges(&self, quads: Range<usize>) -> &[Edge] {
        &self.edges[4 * quads.start..self.edges.len().min(4 * quads.end)]
    }

    /// Visits each box of up to `most` quads that is within `radius` of `point`, the nearer half
    /// first. `visit` may shorten the radius.
    #[inline(always)]
    pub fn each_near(
        &self,
        point: Point,
        mut radius: f64,
        most: usize,
        mut visit: impl FnMut(Range<usize>, &mut f64),
    ) {
        let gap = |node: u32| {
            let (low, high) = self.boxes[node as usize];
            let x = (low.x - point.x).max(point.x - high.x).max(0.0);
            let y = (low.y - point.y).max(point.y - high.y).max(0.0);
            x * x + y * y
        };
        let mut stack = [(0.0, 1, 0, self.quads().len() as u32); 32];
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let (squared, node, start, end) = stack[depth];
            if squared > radius * radius {
                continue;
            }
            if (end - start) as usize <= most.max(LEAF) {
                visit(start as usize..end as usize, &mut radius);
                continue;
            }
            let middle = start + (end - start) / 2;
            let first = (gap(2 * node), 2 * node, start, middle);
            let second = (gap(2 * node + 1), 2 * node + 1, middle, end);
            (stack[depth], stack[depth + 1]) =
                if first.0 < second.0 { (second, first) } else { (first, second) };
            depth += 2;
        }
    }
}

fn build(edges: &mut [Edge], node: usize, boxes: &mut [(Point, Point)]) {
    let ends = edges.iter().flat_map(|edge| [edge.from, edge.to]);
    let far = Point::new(f64::INFINITY, f64::INFINITY);
    let (low, high) = ends.fold((far, far * -1.0), |(low, high), at| {
        (
            Point::new(low.x.min(at.x), low.y.min(at.y)),
            Point::new(high.x.max(at.x), high.y.max(at.y)),
        )
    });
    boxes[node] = (low, high);
    let quads = edges.len().div_ceil(4);
    if quads > LEAF {
        let wide = high.x - low.x > high.y - low.y;
        let key =
            |edge: &Edge| if wide { edge.from.x + edge.to.x } else { edge.from.y + edge.to.y };
        let middle = 4 * (quads / 2);
        edges.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
        let (first, second) = edges.split_at_mut(middle);
        build(first, 2 * node, boxes);
        build(second, 2 * node + 1, boxes);
    }
}
