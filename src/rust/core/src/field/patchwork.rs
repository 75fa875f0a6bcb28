//! A surface given by its values at the corners of each piece of a partition of the frame.

use super::path::Piecewise;
use crate::partition::{Locator, Piece};
use crate::space::Point;

#[derive(Debug, Clone)]
pub struct Patchwork {
    pub(super) locator: Locator,
    /// The bottom left, bottom right, top left and top right value of each piece.
    values: Vec<[f64; 4]>,
    size: Point,
    range: (f64, f64),
}

fn widened(range: (f64, f64), values: &[f64; 4]) -> (f64, f64) {
    values.iter().fold(range, |(least, most), &value| (value.min(least), value.max(most)))
}

const EMPTY: (f64, f64) = (f64::INFINITY, 0.0);

impl Patchwork {
    pub fn new(pieces: Vec<Piece>, values: Vec<[f64; 4]>, size: Point) -> Self {
        assert_eq!(pieces.len(), values.len());
        let range = values.iter().fold(EMPTY, widened);
        Self { locator: Locator::new(pieces, size), values, size, range }
    }

    /// Beyond the frame the surface keeps its value at the edge.
    #[inline]
    fn framed(&self, at: Point) -> Point {
        Point::new(at.x.clamp(0.0, self.size.x), at.y.clamp(0.0, self.size.y))
    }

    #[inline]
    pub(super) fn piece_at(&self, at: Point) -> usize {
        self.locator.locate(self.framed(at)).expect("the pieces fill the frame")
    }

    #[inline]
    fn value_in(&self, id: usize, at: Point) -> f64 {
        let ((u, v), [a, b, c, d]) = (self.locator.pieces[id].shares(at), self.values[id]);
        (1.0 - v) * ((1.0 - u) * a + u * b) + v * ((1.0 - u) * c + u * d)
    }

    #[inline(never)]
    pub(super) fn value(&self, at: Point) -> f64 {
        self.value_in(self.piece_at(at), at)
    }

    pub(super) fn ceilings(&self) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().map(|values| widened(EMPTY, values).1)
    }

    pub(super) fn range(&self, low: Point, high: Point) -> (f64, f64) {
        let (low, high) = (self.framed(low), self.framed(high));
        if high - low == self.size {
            return self.range;
        }
        let mut range = EMPTY;
        self.locator.each_in_box(low, high, &mut |id| range = widened(range, &self.values[id]));
        range
    }

    /// Gauss's rule across the part of each piece that is in the box. It is exact unless a slanted
    /// side leaves through the top or the bottom of the box, and so is taken in many strips there.
    pub(super) fn box_integral(&self, low: Point, high: Point) -> f64 {
        let mut ids = Vec::new();
        self.locator.each_in_box(low, high, &mut |id| ids.push(id));
        ids.sort_unstable();
        ids.dedup();
        let integral = |id: usize| {
            let piece = &self.locator.pieces[id];
            let (left, right) = (piece.left.max(low.x), piece.right.min(high.x));
            let strips = if piece.is_box() { 1 } else { 16 };
            let step = (right - left).max(0.0) / f64::from(strips);
            let upright = |position: f64| {
                let x = left + position * step;
                let u = piece.shares(Point::new(x, 0.0)).0;
                let (bottom, top) = (piece.at(u, 0.0).y.max(low.y), piece.at(u, 1.0).y.min(high.y));
                (top - bottom).max(0.0) * self.value_in(id, Point::new(x, 0.5 * (bottom + top)))
            };
            let offset = 12_f64.sqrt().recip();
            let nodes = (0..strips).flat_map(|k| [-offset, offset].map(|t| f64::from(k) + 0.5 + t));
            0.5 * step * nodes.map(upright).sum::<f64>()
        };
        ids.into_iter().map(integral).sum()
    }
}

impl Piecewise for Patchwork {
    fn stretches(
        &self,
        from: Point,
        direction: Point,
        length: f64,
        mut visit: impl FnMut(f64, f64, [f64; 3]) -> bool,
    ) {
        let least = 1e-12 * self.size.norm();
        let frame = Piece::of_box(Point::default(), self.size);
        let framed = frame.clip(from, direction, length, -least).map_or(0.0, |times| times.1);
        let (mut t, mut ahead) = (0.0, least);
        while t < length {
            let id = self.piece_at(from + direction * (t + ahead));
            let inside = self.locator.pieces[id].clip(from, direction, length, -least);
            let leave = if t >= framed { length } else { inside.map_or(t, |times| times.1) };
            // Rounding may hide the next piece, so a ray that is stuck looks ever further ahead.
            let next = leave.max(t + ahead).min(length);
            ahead = if leave > t + ahead { least } else { 4.0 * ahead };
            let at = |t: f64| self.value_in(id, from + direction * t.min(framed));
            if !visit(t, next - t, [at(t), at(0.5 * (t + next)), at(next)]) {
                return;
            }
            t = next;
        }
    }
}
