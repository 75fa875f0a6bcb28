//! The overlap of a window with its shifted copies, tabulated from its pixels by a Fourier transform.

use super::{Point, Tiling, Window};
use crate::fourier::autocorrelation;

/// The overlaps at whole-pixel shifts upward. Between those it is bilinear, and for a mask exactly so.
pub struct Shifts {
    step: Point,
    /// The most pixels to either side, and upward.
    reach: (usize, usize),
    areas: Vec<f64>,
}

impl Shifts {
    /// For shifts up to `limit`, of a window that has these `shares` of the pixels.
    pub fn new(pixels: &Tiling, shares: &[f64], limit: f64) -> Self {
        let reach = |step: f64, count: usize| ((limit / step) as usize).min(count) + 2;
        let reach = (reach(pixels.step.x, pixels.columns), reach(pixels.step.y, pixels.rows));
        let counts = autocorrelation(shares, pixels.columns, reach).into_iter();
        let areas = counts.map(|count| pixels.tile_area() * if count > 1e-7 { count } else { 0.0 });
        Self { step: pixels.step, reach, areas: areas.collect() }
    }

    /// The same for any window, on about `side` squared pixels.
    pub fn of_outline(window: &Window, side: usize, limit: f64) -> Self {
        let pixels = window.tiling(side * side);
        // A piece of an edge adds what lies to its left: in its own pixel, and in all before it.
        let [mut shares, mut rises] = [(); 2].map(|()| vec![0.0; pixels.count()]);
        for edge in window.edges() {
            let along = edge.to - edge.from;
            pixels.walk(edge.from, along, 1.0, |column, row, enter, leave| {
                let rise = (leave - enter) * along.y / pixels.step.y;
                let across = pixels.coordinates(edge.at(0.5 * (enter + leave))).x - column as f64;
                shares[row * pixels.columns + column] += rise * across;
                rises[row * pixels.columns + column] += rise;
                true
            });
        }
        for (shares, rises) in shares.chunks_mut(pixels.columns).zip(rises.chunks(pixels.columns)) {
            shares.iter_mut().zip(rises).rfold(0.0, |beyond, (share, rise)| {
                *share += beyond;
                beyond + rise
            });
        }
        Self::new(&pixels, &shares, limit.max(4.0 * pixels.step.norm()))
    }

    #[inline]
    pub fn area(&self, shift: Point) -> f64 {
        let (width, sign) = (2 * self.reach.0 + 1, 1_f64.copysign(shift.y));
        let (x, y) =
            (sign * shift.x / self.step.x + self.reach.0 as f64, shift.y.abs() / self.step.y);
        let (column, row) = ((x as usize).min(width - 2), (y as usize).min(self.reach.1 - 1));
        let (u, v) = (x - column as f64, y - row as f64);
        let along = |first: usize| (1.0 - u) * self.areas[first] + u * self.areas[first + 1];
        (1.0 - v) * along(row * width + column) + v * along((row + 1) * width + column)
    }

    /// Pixels round off the peak that the overlap of a window of this `area` has at no shift. So
    /// within three of them its loss is taken as proportional to the shift.
    #[inline]
    pub fn peaked_area(&self, shift: Point, area: f64) -> f64 {
        let squared = (shift.x / self.step.x).powi(2) + (shift.y / self.step.y).powi(2);
        if squared >= 9.0 {
            return self.area(shift);
        }
        let share = (squared.sqrt() / 3.0).max(1e-100);
        area - share * (area - self.area(shift * (1.0 / share)))
    }
}
