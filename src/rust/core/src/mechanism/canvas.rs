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
    /// The sides of an outline, each with what turns the number of a crossing into its row.
    sides: Vec<(Side, u32)>,
    /// At the first crossing of each side, the number of that side. Zero elsewhere.
    owners: Vec<u32>,
}

/// The rows that a segment crosses, and the column at which it crosses the first.
#[derive(Default, Clone, Copy)]
struct Side {
    first: u32,
    rows: u32,
    /// Columns are in fixed point, with 32 bits after the point.
    start: i64,
    slope: i64,
}

/// For each column, the bits from there on.
static BEYOND: [u128; 128] = {
    let mut table = [u128::MAX; 128];
    let mut column = 0;
    while column < 128 {
        table[column] <<= column;
        column += 1;
    }
    table
};

impl Side {
    #[inline(always)]
    fn bits_beyond(&self, row: u32) -> u128 {
        // Each row rounds differently, so that the errors along a straight side cancel.
        let dither = i64::from(row.wrapping_mul(0x9E37_79B9));
        let column = self
            .start
            .wrapping_add(self.slope.wrapping_mul((row - self.first).into()))
            .wrapping_add(dither);
        BEYOND[(column >> 32).clamp(0, 127) as usize]
    }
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
        let side = self.side(self.locate(edge.from), self.locate(edge.to));
        (side.first..side.first + side.rows)
            .for_each(|row| self.drawn[row as usize] ^= side.bits_beyond(row));
    }

    /// Each side crosses only a few rows. One loop over all the crossings, and not one for each
    /// side, spares the processor a wrong guess at every corner.
    #[inline]
    pub fn draw_outline(&mut self, outline: &Outline, centre: Point) {
        let (origin, per_unit) =
            (self.locate(centre), Point::new(1.0 / self.step.x, 1.0 / self.step.y));
        let place =
            |corner: &Point| origin + Point::new(corner.x * per_unit.x, corner.y * per_unit.y);
        self.sides.resize(outline.corners.len(), Default::default());
        let (mut from, mut crossings) = (place(&outline.corners[outline.corners.len() - 1]), 0);
        for (index, to) in outline.corners.iter().map(place).enumerate() {
            let side = self.side(from, to);
            if self.owners.len() <= crossings + side.rows as usize {
                self.owners.resize(2 * (crossings + side.rows as usize) + 1, 0);
            }
            self.owners[crossings] = index as u32;
            self.sides[index] = (side, side.first.wrapping_sub(crossings as u32));
            crossings += side.rows as usize;
            from = to;
        }
        self.owners[crossings] = 0;
        let mut index = 0;
        for (crossing, owner) in (0..).zip(&mut self.owners[..crossings]) {
            index = std::mem::take(owner).max(index);
            let (side, shift) = &self.sides[index as usize];
            let row = shift.wrapping_add(crossing);
            self.drawn[row as usize] ^= side.bits_beyond(row);
        }
    }

    #[inline(always)]
    fn side(&self, from: Point, to: Point) -> Side {
        let rows_below =
            |y: f64| ((y + 1.0) as u32).max(self.rows.start as u32).min(self.rows.end as u32);
        let (a, b) = (rows_below(from.y), rows_below(to.y));
        let slope = (to.x - from.x) / (to.y - from.y);
        let fixed = |columns: f64| (columns * 4_294_967_296.0) as i64;
        let start = from.x + (f64::from(a.min(b)) - from.y) * slope;
        Side {
            first: a.min(b),
            rows: a.abs_diff(b),
            start: fixed(start.clamp(-1e9, 1e9)),
            slope: fixed(slope),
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
