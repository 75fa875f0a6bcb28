//! The edges of a window, indexed by horizontal bands. A mask is the polygon that its pixels form.

use super::{Edge, Point, Tiling};
use crate::vector::{accumulate, larger, smaller};
use std::ops::Range;

#[derive(Debug, Clone)]
pub struct Boundary {
    pub edges: Vec<Edge>,
    bands_per_unit: f64,
    /// The edges that reach into each band, one band after another, and where each band starts.
    entries: Vec<u32>,
    starts: Vec<usize>,
}

impl Boundary {
    pub fn new(edges: Vec<Edge>, height: f64) -> Self {
        // Tall edges enter many bands, so the number of bands is held to what keeps the index small.
        let climb: f64 = edges.iter().map(|e| ((e.to.y - e.from.y).abs() / height).min(1.0)).sum();
        let count = ((edges.len() as f64 / climb.max(2.0)) as usize).clamp(1, 4096);
        let (bands_per_unit, starts) = (count as f64 / height, vec![0; count + 1]);
        let mut boundary = Self { edges, bands_per_unit, entries: Vec::new(), starts };
        let span = |edge: &Edge| {
            let (a, b) = (boundary.band(edge.from.y), boundary.band(edge.to.y));
            a.min(b)..a.max(b) + 1
        };
        let spans: Vec<Range<usize>> = boundary.edges.iter().map(span).collect();
        let Self { entries, starts, .. } = &mut boundary;
        spans.iter().cloned().flatten().for_each(|band| starts[band] += 1);
        accumulate(starts);
        entries.resize(starts[count], 0);
        for (index, span) in spans.into_iter().enumerate().rev() {
            for start in &mut starts[span] {
                *start -= 1;
                entries[*start] = index as u32;
            }
        }
        boundary
    }

    #[inline]
    fn band(&self, y: f64) -> usize {
        ((y * self.bands_per_unit) as u32 as usize).min(self.starts.len() - 2)
    }

    #[inline]
    fn in_band(&self, band: usize) -> &[u32] {
        &self.entries[self.starts[band]..self.starts[band + 1]]
    }

    /// The edges that cross the level line to the left of `point`, in their order.
    #[inline]
    pub fn crossings(&self, point: Point) -> impl Iterator<Item = u32> + '_ {
        self.in_band(self.band(point.y)).iter().copied().filter(move |&index| {
            self.edges[index as usize].crossing(point.y).is_some_and(|x| x <= point.x)
        })
    }

    /// Visits once, with its position, each edge whose bounding box meets the box from `low` to `high`.
    #[inline]
    pub fn each_in_box(&self, low: Point, high: Point, mut visit: impl FnMut(u32, &Edge)) {
        let first = self.band(low.y);
        for band in first..=self.band(high.y) {
            for &index in self.in_band(band) {
                let edge = &self.edges[index as usize];
                let Edge { from, to } = edge;
                // Most edges of a band are far to one side.
                if (larger(from.x, to.x) < low.x) | (smaller(from.x, to.x) > high.x) {
                    continue;
                }
                let bottom = smaller(from.y, to.y);
                let meets = larger(from.y, to.y) >= low.y && bottom <= high.y;
                if meets && self.band(bottom).max(first) == band {
                    visit(index, edge);
                }
            }
        }
    }
}

pub fn ring_edges(rings: &[Vec<Point>]) -> Vec<Edge> {
    rings
        .iter()
        .flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)))
        .filter(|(from, to)| from != to)
        .map(|(&from, &to)| Edge { from, to })
        .collect()
}

/// The reverse of [`ring_edges`]. Where two rings touch, each turns left and so keeps to itself.
pub fn edge_rings(edges: &[Edge]) -> Vec<Vec<Point>> {
    let order = |a: Point, b: Point| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y));
    let mut edges = edges.to_vec();
    edges.sort_by(|a, b| order(a.from, b.from));
    let following = |edge: &Edge| {
        let first = edges.partition_point(|other| order(other.from, edge.to).is_lt());
        let turn = |k: &usize| (edge.to - edge.from).cross(edges[*k].to - edge.to);
        let leaving = (first..edges.len()).take_while(|&k| edges[k].from == edge.to);
        leaving.max_by(|a, b| turn(a).total_cmp(&turn(b)))
    };
    let mut next: Vec<Option<usize>> = edges.iter().map(following).collect();
    let ring_from = |mut position: usize| {
        let corners = std::iter::from_fn(|| {
            let after = next[position].take()?;
            Some(edges[std::mem::replace(&mut position, after)].from)
        });
        Some(corners.collect::<Vec<Point>>()).filter(|ring| !ring.is_empty())
    };
    (0..edges.len()).filter_map(ring_from).collect()
}

/// The outline of the pixels that are `inside`, with straight runs joined into one edge.
pub(super) fn mask_edges(pixels: &Tiling, inside: &[bool]) -> Vec<Edge> {
    let filled = |column: usize, row: usize| {
        i8::from(
            column < pixels.columns && row < pixels.rows && inside[row * pixels.columns + column],
        )
    };
    let mut edges = Vec::new();
    for row in 0..=pixels.rows {
        let side = |column| filled(column, row) - filled(column, row.wrapping_sub(1));
        push_runs(pixels.columns, side, |column| pixels.corner_of(column, row), &mut edges);
    }
    for column in 0..=pixels.columns {
        let side = |row| filled(column.wrapping_sub(1), row) - filled(column, row);
        push_runs(pixels.rows, side, |row| pixels.corner_of(column, row), &mut edges);
    }
    edges
}

/// Follows one line between pixels. `side` is 1 where the window lies to the left of it, −1
/// where it lies to the right, and 0 where the line is no boundary.
fn push_runs(
    length: usize,
    side: impl Fn(usize) -> i8,
    corner: impl Fn(usize) -> Point,
    edges: &mut Vec<Edge>,
) {
    let mut start = 0;
    for end in 1..=length {
        if end == length || side(end) != side(start) {
            match side(start) {
                1 => edges.push(Edge { from: corner(start), to: corner(end) }),
                -1 => edges.push(Edge { from: corner(end), to: corner(start) }),
                _ => {}
            }
            start = end;
        }
    }
}
