//! A surface whose logarithm is a polynomial over a box. Beyond it, it keeps its value at the edge.

use super::Travel;
use crate::space::{Point, Tiling};
use crate::vector::{between, dot, exponential, larger, vectorised};
use std::array::from_fn;

const MOST_TERMS: usize = 11;
/// The cells a side on which the bounds are kept, and how many cells each level of them reaches.
const CELLS: usize = 16;
const REACHES: [usize; 2] = [1, 4];
/// Gauss's three nodes on the unit interval, with their weights.
pub(crate) const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// The most that the logarithm changes over one panel of that rule, which then errs by 1e-8.
const PANEL: f64 = 0.4;

/// Gauss's eight nodes on [−1, 1], and their weights.
const EIGHT: [[f64; 8]; 2] = {
    let [a, b, c, d] = [
        0.183_434_642_495_649_8,
        0.525_532_409_916_329,
        0.796_666_477_413_626_7,
        0.960_289_856_497_536_3,
    ];
    let [e, f, g, h] = [
        0.362_683_783_378_362,
        0.313_706_645_877_887_3,
        0.222_381_034_453_374_5,
        0.101_228_536_290_376_3,
    ];
    [[-a, -b, -c, -d, a, b, c, d], [e, f, g, h, e, f, g, h]]
};
/// The same limit as [`PANEL`], for that rule.
const LONG_PANEL: f64 = 4.0;

type Coefficients = [[f64; MOST_TERMS]; MOST_TERMS];

#[derive(Debug, Clone)]
pub struct Polynomial {
    /// Of uⁱ vʲ at [j][i], where u and v run from −1 to 1 over the box.
    coefficients: Coefficients,
    degree: usize,
    cells: Tiling,
    centre: Point,
    /// The change in u and v per unit of length.
    rates: Point,
    /// Bounds on the logarithm in each cell.
    ranges: Vec<(f64, f64)>,
    /// Bounds on its gradient within each of the reaches of each cell, and anywhere.
    steepness: Vec<[f64; 2]>,
    steepest: f64,
}

impl Polynomial {
    /// `values` is a square matrix by columns, with a row for each power of u.
    pub fn new(low: Point, size: Point, values: &[f64]) -> Self {
        let terms = (values.len() as f64).sqrt().round() as usize;
        let mut coefficients = [[0.0; MOST_TERMS]; MOST_TERMS];
        for (own, column) in coefficients.iter_mut().zip(values.chunks(terms)) {
            own[..terms].copy_from_slice(column);
        }
        let step = size * (1.0 / CELLS as f64);
        let mut surface = Self {
            coefficients,
            degree: terms - 1,
            cells: Tiling { origin: low, step, columns: CELLS, rows: CELLS },
            centre: low + size * 0.5,
            rates: Point::new(2.0 / size.x, 2.0 / size.y),
            ranges: Vec::new(),
            steepness: Vec::new(),
            steepest: 0.0,
        };
        let corners = (0..CELLS * CELLS).map(|cell| surface.cells.corner(cell));
        let (ranges, slopes): (_, Vec<f64>) =
            corners.map(|low| surface.bounds(low, low + step)).unzip();
        let near = |cell: usize, reach: usize| {
            let span = |at: usize| at.saturating_sub(reach)..CELLS.min(at + reach + 1);
            let row = |row: usize| &slopes[row * CELLS..][span(cell % CELLS)];
            span(cell / CELLS).flat_map(row).copied().fold(0.0, f64::max)
        };
        surface.steepness =
            (0..slopes.len()).map(|cell| REACHES.map(|by| near(cell, by))).collect();
        (surface.ranges, surface.steepest) = (ranges, near(0, CELLS));
        surface
    }

    #[inline(always)]
    fn local(&self, at: Point) -> Point {
        let offset = at - self.centre;
        Point::new(
            between(offset.x * self.rates.x, -1.0, 1.0),
            between(offset.y * self.rates.y, -1.0, 1.0),
        )
    }

    /// Horner's rule at several places side by side.
    #[inline(always)]
    fn logs<const N: usize>(&self, places: [Point; N]) -> [f64; N] {
        let x: [f64; N] = from_fn(|k| self.local(places[k]).x);
        let y: [f64; N] = from_fn(|k| self.local(places[k]).y);
        let mut total = [self.coefficients[self.degree][0]; N];
        for (j, row) in self.coefficients[..self.degree].iter().enumerate().rev() {
            let mut sum = [row[self.degree - j]; N];
            for c in row[..self.degree - j].iter().rev() {
                sum = from_fn(|k| sum[k] * x[k] + c);
            }
            total = from_fn(|k| total[k] * y[k] + sum[k]);
        }
        total
    }

    #[inline(never)]
    pub(super) fn value(&self, at: Point) -> f64 {
        self.logs([at])[0].exp()
    }

    #[inline(always)]
    pub(super) fn values(&self, places: &[Point], values: &mut [f64]) {
        let ((eights, rest), (slots, spare)) =
            (pulp::as_arrays::<8, _>(places), pulp::as_arrays_mut::<8, _>(values));
        for (own, &places) in slots.iter_mut().zip(eights) {
            *own = self.logs(places);
        }
        spare.iter_mut().zip(rest).for_each(|(own, &at)| *own = self.logs([at])[0]);
        values.iter_mut().for_each(|value| *value = exponential(*value));
    }

    /// The integral of the surface to a `power` along a segment, if that is in the box.
    #[inline(never)]
    fn along(&self, from: Point, direction: Point, length: f64, power: i32) -> Option<f64> {
        let is_inside = |at: Point| {
            let offset = at - self.centre;
            (offset.x * self.rates.x).abs() < 1.000_001
                && (offset.y * self.rates.y).abs() < 1.000_001
        };
        if !(is_inside(from) && is_inside(from + direction * length)) {
            return None;
        }
        let span = length * f64::from(power) * (1.0 / LONG_PANEL);
        let mut needed = span * self.steepest;
        if needed > 1.0 {
            needed = span * self.steepness(from + direction * (0.5 * length), 0.5 * length);
        }
        // A polynomial of high degree bends, however gentle it is.
        let bends =
            0.2 * length * larger(self.rates.x, self.rates.y) * f64::from(self.degree as u8);
        let needed = larger(needed, bends);
        let panels = if needed > 1.0 { needed.min(1e4) as u32 + 1 } else { 1 };
        let half = 0.5 * if panels > 1 { length / f64::from(panels) } else { length };
        Some(vectorised(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for panel in 0..panels {
                    let middle = f64::from(2 * panel + 1);
                    let mut values = self
                        .logs::<8>(from_fn(|k| from + direction * (half * (middle + EIGHT[0][k]))));
                    for value in &mut values {
                        *value = exponential(f64::from(power) * *value);
                    }
                    total += half * dot(&values, &EIGHT[1]);
                }
                total
            },
        ))
    }

    /// Bounds on the logarithm and its gradient in a box, from the expansion about its middle.
    fn bounds(&self, low: Point, high: Point) -> ((f64, f64), f64) {
        let (low, high, degree) = (self.local(low), self.local(high), self.degree);
        let (middle, half, mut c) = ((low + high) * 0.5, (high - low) * 0.5, self.coefficients);
        for (j, row) in c.iter_mut().enumerate().take(degree) {
            for pass in 0..degree - j {
                (pass..degree - j).rev().for_each(|i| row[i] += middle.x * row[i + 1]);
            }
        }
        for pass in 0..degree {
            for j in (pass..degree).rev() {
                (0..degree - j).for_each(|i| c[j][i] += middle.y * c[j + 1][i]);
            }
        }
        let (mut spread, mut slope, mut up) = (0.0, Point::default(), [0.0, 1.0]);
        for (j, row) in c.iter().enumerate().take(degree + 1) {
            // Each of these holds the last power of a half side, and this one.
            let mut across = [0.0, 1.0];
            for (i, size) in row[..=degree - j].iter().map(|c| c.abs()).enumerate() {
                spread += if i + j > 0 { size * across[1] * up[1] } else { 0.0 };
                slope.x += size * i as f64 * across[0] * up[1] * self.rates.x;
                slope.y += size * j as f64 * across[1] * up[0] * self.rates.y;
                across = [across[1], across[1] * half.x];
            }
            up = [up[1], up[1] * half.y];
        }
        ((c[0][0] - spread, c[0][0] + spread), slope.norm())
    }

    pub(super) fn range(&self, low: Point, high: Point) -> (f64, f64) {
        let (size, step) = (high - low, self.cells.step);
        let (least, most) = if size.x <= 2.0 * step.x && size.y <= 2.0 * step.y {
            self.bounds(low, high).0
        } else {
            let ((left, bottom), (right, top)) = (self.cells.locate(low), self.cells.locate(high));
            let ranges = (bottom..=top).flat_map(|row| &self.ranges[row * CELLS..][left..=right]);
            let join = |all: (f64, f64), own: &(f64, f64)| (all.0.min(own.0), all.1.max(own.1));
            ranges.fold((f64::INFINITY, f64::NEG_INFINITY), join)
        };
        (least.exp(), most.exp())
    }

    /// A bound on the gradient of the logarithm within `radius` of `at`.
    #[inline]
    pub fn steepness(&self, at: Point, radius: f64) -> f64 {
        let step = self.cells.step.x.min(self.cells.step.y);
        let level = REACHES.iter().position(|&reach| radius <= reach as f64 * step);
        level.map_or(self.steepest, |level| self.steepness[self.cells.tile_of(at)][level])
    }

    /// Whether one panel of Gauss's rule serves any ray from `at` of up to this length, to 1e-6.
    #[inline]
    pub fn is_gentle(&self, at: Point, length: f64) -> bool {
        length <= self.longest_panel() && length * self.steepness(at, length) < 1.5 * PANEL
    }

    fn longest_panel(&self) -> f64 {
        self.cells.step.x.min(self.cells.step.y) * if self.degree > 4 { 1.0 } else { 4.0 }
    }

    /// The length of a panel that starts at `at`.
    #[inline]
    fn panel(&self, at: Point) -> f64 {
        let step = self.cells.step.x.min(self.cells.step.y);
        let longest = self.longest_panel();
        (PANEL / self.steepness(at, longest)).clamp(step / 64.0, longest)
    }

    /// The integral of the surface to a `power` along a ray, until it reaches either limit. Toward
    /// a limit on the integral each step is Newton's.
    #[inline]
    pub(super) fn follow(
        &self,
        from: Point,
        direction: Point,
        until: Travel,
        power: i32,
    ) -> Travel {
        let whole =
            until.integral.is_infinite().then(|| self.along(from, direction, until.length, power));
        if let Some(integral) = whole.flatten() {
            return Travel { integral, ..until };
        }
        let value = |t: f64| self.value(from + direction * t).powi(power);
        let mut done = Travel { length: 0.0, integral: 0.0 };
        while done.length < until.length || done.integral > until.integral {
            let (room, left) =
                (self.panel(from + direction * done.length), until.length - done.length);
            // Far beyond the box there is nothing more to resolve.
            let room = room.max(0.01 * done.length - 1.0 / self.rates.x.min(self.rates.y));
            let mut step = left.min(room);
            if until.integral.is_finite() {
                let wanted = (until.integral - done.integral) / value(done.length);
                if wanted.abs() <= 1e-5 * room.min(done.length) {
                    return Travel { length: (done.length + wanted).min(until.length), ..until };
                }
                step = step.min(wanted.max(-room));
            }
            let nodes = GAUSS.iter().map(|(t, weight)| weight * value(done.length + t * step));
            done.integral += step * nodes.sum::<f64>();
            done.length = if step == left { until.length } else { done.length + step };
        }
        done
    }

    /// Lines close enough for a marginal density to be linear between them.
    pub(super) fn lines(&self) -> Vec<Point> {
        let Tiling { origin, step, .. } = self.cells;
        (0..=32 * CELLS).map(|k| origin + step * (k as f64 / 32.0)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cubic() -> (Polynomial, impl Fn(Point) -> f64) {
        let values = [0.3, 1., -2., 0.7, -1., 0.5, 1.5, 0., -0.8, 0.4, 0., 0., 1.1, 0., 0., 0.];
        let plain = move |at: Point| {
            let (u, v) = (at.x - 1.0, 2.0 * at.y - 1.0);
            let terms = (0..16).map(|k| values[k as usize] * u.powi(k % 4) * v.powi(k / 4));
            terms.sum::<f64>().exp()
        };
        (Polynomial::new(Point::default(), Point::new(2.0, 1.0), &values), plain)
    }

    #[test]
    fn values_lie_within_their_bounds() {
        let (surface, plain) = cubic();
        for k in 0..2000 {
            let (unit, share) = (Point::spread(k), Point::spread(7 * k + 3));
            let (low, size) = (Point::new(1.5 * unit.x, 0.7 * unit.y), 0.003 * (k % 100) as f64);
            let at = low + share * size;
            let (least, most) = surface.range(low, low + Point::new(size, size));
            assert!((surface.value(at) / plain(at) - 1.0).abs() < 1e-12);
            assert!(least <= plain(at) * (1.0 + 1e-12) && plain(at) <= most * (1.0 + 1e-12));
            let (rise, run) = ((plain(at) / plain(low)).ln().abs(), (at - low).norm());
            assert!(rise <= run * surface.steepness(low, run) + 1e-12);
        }
    }

    #[test]
    fn rays_agree_with_a_fine_sum() {
        let (surface, plain) = cubic();
        let (from, direction) = (Point::new(0.2, 0.1), Point::direction(0.4));
        for length in [0.01, 0.3, 1.7] {
            let nodes = (0..20_000).map(|k| (f64::from(k) + 0.5) / 20_000.0 * length);
            let sum = nodes.map(|t| plain(from + direction * t)).sum::<f64>() * length / 20_000.0;
            let far = Travel { length, integral: f64::INFINITY };
            assert!((surface.follow(from, direction, far, 1).integral / sum - 1.0).abs() < 1e-6);
            let reached = surface.follow(from, direction, Travel { length: 9.0, integral: sum }, 1);
            assert!((reached.length / length - 1.0).abs() < 1e-5);
        }
    }
}
