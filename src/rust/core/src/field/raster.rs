//! A surface given by values on a grid. Its line integrals are exact, tile by tile.

use super::path::Piecewise;
use crate::space::{Point, Tiling};
use crate::vector::{between, nearest_whole};

#[derive(Debug, Clone)]
pub struct Raster {
    pub(super) tiling: Tiling,
    values: Vec<f64>,
    /// Whether the values sit at the corners of the tiles and are interpolated, or fill the tiles.
    smooth: bool,
}

impl Raster {
    /// Bilinear between values at the corners of the tiles.
    pub fn smooth(tiling: Tiling, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), (tiling.columns + 1) * (tiling.rows + 1));
        Self { tiling, values, smooth: true }
    }

    /// Constant on each tile.
    pub fn pixels(tiling: Tiling, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), tiling.count());
        Self { tiling, values, smooth: false }
    }

    /// A length over which the surface is simple.
    pub(super) fn grain(&self) -> f64 {
        self.tiling.step.x.min(self.tiling.step.y) * if self.smooth { 4.0 } else { 0.25 }
    }

    /// A bound on the length of its gradient.
    pub fn steepest(&self) -> f64 {
        let rise = |apart: usize| {
            let pairs = self.values.iter().zip(&self.values[apart..]).enumerate();
            let within = pairs.filter(|pair| apart > 1 || (pair.0 + 1) % self.stride() != 0);
            within.map(|(_, (a, b))| (a - b).abs()).fold(0.0, f64::max)
        };
        match self.smooth {
            true => (rise(1) / self.tiling.step.x).hypot(rise(self.stride()) / self.tiling.step.y),
            false => f64::INFINITY,
        }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.tiling.columns + usize::from(self.smooth)
    }

    #[inline]
    pub(super) fn value(&self, at: Point) -> f64 {
        let (column, row) = self.tiling.locate(at);
        self.value_in(column, row, self.tiling.coordinates(at))
    }

    #[inline(always)]
    pub(super) fn values(&self, places: &[Point], values: &mut [f64]) {
        if self.smooth {
            return values.iter_mut().zip(places).for_each(|(value, &at)| *value = self.value(at));
        }
        let (columns, rows) = (self.tiling.columns as f64, self.tiling.rows as f64);
        for (value, &at) in values.iter_mut().zip(places) {
            let Point { x, y } = self.tiling.coordinates(at);
            *value = between(y, 0.0, rows - 1.0).floor() * columns
                + between(x, 0.0, columns - 1.0).floor();
        }
        values.iter_mut().for_each(|value| *value = self.values[nearest_whole(*value).1 as usize]);
    }

    /// The value at `position`, in units of tiles, by the rule of the given tile.
    #[inline(always)]
    fn value_in(&self, column: usize, row: usize, position: Point) -> f64 {
        let first = row * self.stride() + column;
        if !self.smooth {
            return self.values[first];
        }
        let u = (position.x - column as f64).clamp(0.0, 1.0);
        let v = (position.y - row as f64).clamp(0.0, 1.0);
        let along = |left: usize| (1.0 - u) * self.values[left] + u * self.values[left + 1];
        (1.0 - v) * along(first) + v * along(first + self.stride())
    }

    pub(super) fn range(&self, low: Point, high: Point) -> (f64, f64) {
        // Without the inset, a box that ends on a line of the grid would take in the next pixel.
        let inset = (high - low) * 1e-9;
        let (left, bottom) = self.tiling.locate(low + inset);
        let (right, top) = self.tiling.locate(high - inset);
        let extra = usize::from(self.smooth);
        (bottom..=top + extra)
            .flat_map(|row| &self.values[row * self.stride()..][left..=right + extra])
            .fold((f64::INFINITY, 0.0), |(least, most), &value| (value.min(least), value.max(most)))
    }

    /// Integrates `power` of the surface along the middle of each row of tiles that a box meets.
    pub(super) fn box_integral(&self, low: Point, size: Point, power: impl Fn(f64) -> f64) -> f64 {
        let mut total = 0.0;
        self.tiling.walk(low, Point::new(0.0, 1.0), size.y, |_, _, bottom, top| {
            let from = low + Point::new(0.0, 0.5 * (bottom + top));
            total += (top - bottom) * self.level_integral(from, size.x, &power);
            true
        });
        total
    }
}

impl Piecewise for Raster {
    #[inline(always)]
    fn stretches(
        &self,
        from: Point,
        direction: Point,
        length: f64,
        mut visit: impl FnMut(f64, f64, [f64; 3]) -> bool,
    ) {
        let start = self.tiling.coordinates(from);
        let speed = Point::new(direction.x / self.tiling.step.x, direction.y / self.tiling.step.y);
        self.tiling.walk(from, direction, length, |column, row, enter, leave| {
            let at = |t: f64| self.value_in(column, row, start + speed * t);
            visit(enter, leave - enter, [at(enter), at(0.5 * (enter + leave)), at(leave)])
        });
    }
}
