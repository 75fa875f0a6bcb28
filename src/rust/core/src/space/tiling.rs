//! A regular array of rectangular tiles, numbered along x first.

use super::Point;
use crate::random::{unit_pair, Stream};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tiling {
    /// The lower left corner.
    pub origin: Point,
    /// The width and height of one tile.
    pub step: Point,
    pub columns: usize,
    pub rows: usize,
}

impl Tiling {
    pub fn count(&self) -> usize {
        self.columns * self.rows
    }

    pub fn tile_area(&self) -> f64 {
        self.step.x * self.step.y
    }

    /// The lower left corner of a tile.
    #[inline]
    pub fn corner(&self, tile: usize) -> Point {
        self.corner_of(tile % self.columns, tile / self.columns)
    }

    #[inline]
    pub fn corner_of(&self, column: usize, row: usize) -> Point {
        self.origin + Point::new(column as f64 * self.step.x, row as f64 * self.step.y)
    }

    pub fn centre(&self, tile: usize) -> Point {
        self.corner(tile) + self.step * 0.5
    }

    /// A uniform point of a tile.
    pub fn draw(&self, tile: usize, stream: &mut Stream) -> Point {
        let (u, v) = unit_pair(stream);
        self.corner(tile) + Point::new(u * self.step.x, v * self.step.y)
    }

    /// The position of `point` in units of tiles.
    #[inline(always)]
    pub fn coordinates(&self, point: Point) -> Point {
        let offset = point - self.origin;
        Point::new(offset.x / self.step.x, offset.y / self.step.y)
    }

    /// The column and row of the tile nearest to `point`.
    #[inline(always)]
    pub fn locate(&self, point: Point) -> (usize, usize) {
        let at = self.coordinates(point);
        self.nearest(at.x as i64, at.y as i64)
    }

    #[inline(always)]
    pub fn tile_of(&self, point: Point) -> usize {
        let (column, row) = self.locate(point);
        row * self.columns + column
    }

    #[inline(always)]
    fn nearest(&self, column: i64, row: i64) -> (usize, usize) {
        ((column.max(0) as usize).min(self.columns - 1), (row.max(0) as usize).min(self.rows - 1))
    }

    /// Cuts the path `from + t · velocity`, for t from 0 to `end`, at the lines between tiles.
    /// `visit` gets the column, the row and the range of t of each piece in turn, and returns
    /// whether to go on. The outer tiles reach to infinity.
    #[inline]
    pub fn walk(
        &self,
        from: Point,
        velocity: Point,
        end: f64,
        mut visit: impl FnMut(usize, usize, f64, f64) -> bool,
    ) {
        let start = self.coordinates(from);
        let (column, row) = self.locate(from);
        let mut across = Crossings::new(start.x, velocity.x / self.step.x, column, self.columns);
        let mut up = Crossings::new(start.y, velocity.y / self.step.y, row, self.rows);
        let mut t = 0.0;
        loop {
            let next = across.next.min(up.next).min(end).max(t);
            if !visit(across.index, up.index, t, next) || next >= end {
                return;
            }
            if across.next <= up.next {
                across.advance();
            } else {
                up.advance();
            }
            t = next;
        }
    }
}

/// The times at which a path crosses the lines of one axis.
struct Crossings {
    index: usize,
    next: f64,
    period: f64,
    forward: bool,
    lines_left: usize,
}

impl Crossings {
    #[inline(always)]
    fn new(start: f64, speed: f64, index: usize, count: usize) -> Self {
        let forward = speed > 0.0;
        let lines_left = if forward { count - 1 - index } else { index };
        let line = (index + usize::from(forward)) as f64;
        let crosses = lines_left > 0 && speed != 0.0;
        Self {
            index,
            next: if crosses { (line - start) / speed } else { f64::INFINITY },
            period: 1.0 / speed.abs(),
            forward,
            lines_left,
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.index = if self.forward { self.index + 1 } else { self.index - 1 };
        self.lines_left -= 1;
        self.next = if self.lines_left > 0 { self.next + self.period } else { f64::INFINITY };
    }
}
