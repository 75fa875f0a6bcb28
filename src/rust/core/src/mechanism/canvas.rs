//! Rows of 127 bits over a box, each bit free or not. Shapes are drawn by parity, edge by edge.

use super::outline::Outline;
use super::Scaled;
use crate::space::{Edge, Point};
use std::ops::Range;

const COLUMNS: f64 = 127.0;

#[derive(Default)]
pub struct Canvas {
    low: Point,
    step: Point,
    free: Vec<u128>,
    drawn: Vec<u128>,
    /// The rows, and the bits of a row, outside which nothing is free.
    rows: Range<usize>,
    columns: u128,
}

impl Canvas {
    pub fn reset(&mut self, low: Point, size: Point, rows: usize) {
        (self.low, self.step) = (low, Point::new(size.x / COLUMNS, size.y / rows as f64));
        self.free.clear();
        self.free.resize(rows, u128::MAX >> 1);
        self.drawn.resize(rows, 0);
        (self.rows, self.columns) = (0..rows, u128::MAX >> 1);
    }

    pub fn is_full(&self) -> bool {
        self.columns == 0
    }

    /// False only if no bit in the box from `low` to `high` is free.
    #[inline]
    pub fn may_be_free(&self, low: Point, high: Point) -> bool {
        let (low, high) = (self.locate(low), self.locate(high));
        let columns = (self.columns.trailing_zeros(), 128 - self.columns.leading_zeros());
        low.y < self.rows.end as f64
            && high.y >= self.rows.start as f64
            && low.x < f64::from(columns.1)
            && high.x > f64::from(columns.0)
    }

    /// A position in columns and rows, where row k is the line at height k.
    #[inline(always)]
    fn locate(&self, at: Point) -> Point {
        Point::new((at.x - self.low.x) / self.step.x, (at.y - self.low.y) / self.step.y - 0.5)
    }

    pub fn draw_edge(&mut self, edge: &Edge) {
        self.toggle(self.locate(edge.from), self.locate(edge.to));
    }

    pub fn draw_outline(&mut self, outline: &Outline, centre: Point) {
        let (origin, per_unit) =
            (self.locate(centre), Point::new(1.0 / self.step.x, 1.0 / self.step.y));
        let place =
            |corner: &Point| origin + Point::new(corner.x * per_unit.x, corner.y * per_unit.y);
        let mut from = place(&outline.corners[outline.corners.len() - 1]);
        for to in outline.corners.iter().map(place) {
            self.toggle(from, to);
            from = to;
        }
    }

    /// Flips the bits to the right of a segment.
    #[inline(always)]
    fn toggle(&mut self, from: Point, to: Point) {
        let rows_below =
            |y: f64| ((y + 1.0) as u32 as usize).max(self.rows.start).min(self.rows.end);
        let (a, b) = (rows_below(from.y), rows_below(to.y));
        let slope = (to.x - from.x) / (to.y - from.y);
        for row in a.min(b)..a.max(b) {
            // Each row rounds differently, so that the errors along a straight side cancel.
            let dither = f64::from((row as u32).wrapping_mul(0x9E37_79B9)) / 4_294_967_296.0;
            let column = (from.x + (f64::from(row as u32) - from.y) * slope + dither) as u32;
            self.drawn[row] ^= u128::MAX << column.min(127);
        }
    }

    /// Leaves free only what is inside, or only what is outside, the shape just drawn.
    #[inline]
    pub fn keep(&mut self, inside: bool) {
        let flip = if inside { 0 } else { u128::MAX };
        let free = &mut self.free[self.rows.clone()];
        self.columns = 0;
        for (free, drawn) in free.iter_mut().zip(&mut self.drawn[self.rows.clone()]) {
            *free &= std::mem::take(drawn) ^ flip;
            self.columns |= *free;
        }
        let first = free.iter().position(|&bits| bits != 0).unwrap_or(0);
        let end = free.iter().rposition(|&bits| bits != 0).map_or(0, |last| last + 1);
        self.rows = self.rows.start + first..self.rows.start + end;
    }

    /// The volume of what is free.
    pub fn integrate(&self, geometry: &Scaled) -> f64 {
        let mut total = 0.0;
        for (row, mut bits) in self.free.iter().copied().enumerate() {
            while bits != 0 {
                let start = bits.trailing_zeros();
                let carried = bits + (1 << start);
                let from = self.low
                    + Point::new(
                        f64::from(start) * self.step.x,
                        f64::from(row as u32) * self.step.y,
                    );
                let length = f64::from(carried.trailing_zeros() - start) * self.step.x;
                total += geometry.band_volume(from, Point::new(length, self.step.y));
                bits &= carried;
            }
        }
        total
    }
}
