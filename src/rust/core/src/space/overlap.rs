//! The area that a window shares with a shifted copy: the basis of the translation correction.

use super::shifts::Shifts;
use super::{Edge, Point, Window};
use crate::vector::{larger, smaller, vectorised, Four};
use rayon::prelude::*;
use std::array::from_fn;

/// A polygon's overlaps are exact while the pairs times its edges are fewer than this.
const EXACT_WORK: f64 = 1e6;
/// Past that they come from a table that is this close to them at every probe. Shares of the area
/// below `THIN` stay exact.
const ERROR: f64 = 1e-3;
const THIN: f64 = 0.05;

pub struct Overlap<'a> {
    window: &'a Window,
    /// The longest shift.
    limit: f64,
    roofs: Roofs,
    table: Option<Shifts>,
}

/// The edges of a polygon that are not vertical, by their left ends. Each is the top of the region
/// beneath it, and the window is the signed sum of those. Four that meet nothing come last.
struct Roofs {
    left: Vec<f64>,
    right: Vec<f64>,
    /// At the left end.
    height: Vec<f64>,
    slope: Vec<f64>,
    sign: Vec<f64>,
}

impl<'a> Overlap<'a> {
    /// No caller of [`Overlap::for_pairs`] may have more than `most_pairs`.
    pub fn new(window: &'a Window, limit: f64, most_pairs: f64) -> Self {
        let (roofs, limit) = (Roofs::new(window), limit.min(window.size().norm()));
        let exact = Self { window, limit, roofs, table: None };
        Self { table: exact.is_slow(most_pairs).then(|| exact.tabulate()).flatten(), ..exact }
    }

    fn is_slow(&self, pairs: f64) -> bool {
        self.window.pixels().is_some()
            || (!self.window.fills_frame() && pairs * self.roofs.count() as f64 > EXACT_WORK)
    }

    /// The area shared at a shift, for a caller who has about so many `pairs`.
    pub fn for_pairs(&self, pairs: f64) -> impl Fn(Point) -> f64 + '_ {
        let (window, masked) = (self.window, self.window.pixels().is_some());
        let table = self.table.as_ref().filter(|_| self.is_slow(pairs));
        move |shift| match table {
            Some(table) if masked => table.area(shift),
            Some(table) => Some(table.peaked_area(shift, window.area()))
                .filter(|&area| area > THIN * window.area())
                .unwrap_or_else(|| self.roofs.overlap(shift)),
            None if window.is_periodic() => window.area(),
            None if window.fills_frame() => {
                (window.width() - shift.x.abs()) * (window.height() - shift.y.abs())
            }
            None => self.roofs.overlap(shift),
        }
    }

    fn tabulate(&self) -> Option<Shifts> {
        if let Some((pixels, inside)) = self.window.pixels() {
            let shares: Vec<f64> = inside.iter().map(|&inside| inside.into()).collect();
            return Some(Shifts::new(pixels, &shares, self.limit));
        }
        // Upright and level edges make creases along the axes, so some probes lie on those.
        let probes = (1..33).into_par_iter().with_max_len(2).map(|k: u32| {
            let angle = f64::from(k) * if k % 4 == 0 { std::f64::consts::FRAC_PI_8 } else { 2.4 };
            let shift = Point::direction(angle) * (self.limit * (f64::from(k) / 32.0).powi(2));
            (shift, self.roofs.overlap(shift))
        });
        let area = self.window.area();
        let table = |side: usize| Shifts::of_outline(self.window, side, self.limit);
        let (first, probes): (_, Vec<(Point, f64)>) =
            rayon::join(|| table(256), || probes.collect());
        let is_close = |table: &Shifts| {
            probes
                .iter()
                .filter(|probe| probe.1 > THIN * area)
                .all(|&(at, exact)| (table.peaked_area(at, area) / exact - 1.0).abs() < ERROR)
        };
        [first].into_iter().chain([512, 1024, 2048].into_iter().map(table)).find(is_close)
    }
}

impl Roofs {
    fn new(window: &Window) -> Self {
        let ordered = |edge: &Edge| {
            let sign = (edge.from.x - edge.to.x).signum();
            if sign < 0.0 {
                (edge.from, edge.to, sign)
            } else {
                (edge.to, edge.from, sign)
            }
        };
        let mut ends: Vec<(Point, Point, f64)> =
            window.edges().iter().filter(|edge| edge.from.x != edge.to.x).map(ordered).collect();
        ends.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
        let column = |of: fn(&(Point, Point, f64)) -> f64, spare: f64| {
            ends.iter().map(of).chain([spare; 4]).collect()
        };
        Self {
            left: column(|own| own.0.x, 1e100),
            right: column(|own| own.1.x, 1e100),
            height: column(|own| own.0.y, 0.0),
            slope: column(|own| (own.1.y - own.0.y) / (own.1.x - own.0.x), 0.0),
            sign: column(|own| own.2, 0.0),
        }
    }

    fn count(&self) -> usize {
        self.left.len() - 4
    }

    /// Two regions beneath roofs share ∫ min(f, g) = ∫ (f + g − |f − g|) / 2. The signs of the
    /// roofs above any x add to zero, so only the last term survives the double sum.
    fn overlap(&self, shift: Point) -> f64 {
        let still = Point::default();
        -0.5 * vectorised(
            #[inline(always)]
            || self.gaps([still, shift], true) + self.gaps([shift, still], false),
        )
    }

    /// The sum of ∫ |f − g| times the signs, over the roofs of two copies with these `shifts`. Those
    /// of the second start later, or if they take the `ties`, no earlier.
    #[inline(always)]
    fn gaps(&self, shifts: [Point; 2], ties: bool) -> f64 {
        let (mut totals, mut first) = ([0.0; 4], 0);
        let start_of = |other: usize| self.left[other] + shifts[1].x;
        for own in 0..self.count() {
            let (left, right) = (self.left[own] + shifts[0].x, self.right[own] + shifts[0].x);
            let (height, slope) = (self.height[own] + shifts[0].y, self.slope[own]);
            while (start_of(first) < left) | (!ties & (start_of(first) == left)) {
                first += 1;
            }
            let mut other = first;
            while start_of(other) < right {
                let four = |all: &[f64]| -> Four { pulp::as_arrays(&all[other..other + 4]).0[0] };
                let [lefts, rights, heights, slopes, signs] = [
                    four(&self.left),
                    four(&self.right),
                    four(&self.height),
                    four(&self.slope),
                    four(&self.sign),
                ];
                totals = from_fn(
                    #[inline(always)]
                    |k| {
                        let from = smaller(lefts[k] + shifts[1].x, right);
                        let width = smaller(right, rights[k] + shifts[1].x) - from;
                        let start = height + slope * (from - left) - (heights[k] + shifts[1].y);
                        let mean = mean_size(start, start + (slope - slopes[k]) * width);
                        totals[k] + self.sign[own] * signs[k] * width * mean
                    },
                );
                other += 4;
            }
        }
        totals.iter().sum()
    }
}

/// The mean size of what runs evenly from `start` to `end`.
#[inline(always)]
fn mean_size(start: f64, end: f64) -> f64 {
    let sizes = start.abs() + end.abs();
    0.5 * sizes + smaller(start * end, 0.0) / larger(sizes, f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{holed_polygon, unit_square};

    #[test]
    fn the_overlap_of_a_polygon_matches_a_count_of_pixels() {
        let window = holed_polygon();
        let pixels = window.tiling(1_000_000);
        for shift in [Point::default(), Point::new(0.13, -0.21), Point::new(-0.4, 0.05)] {
            let shared = (0..pixels.count())
                .map(|pixel| pixels.centre(pixel))
                .filter(|&point| window.contains(point) && window.contains(point + shift));
            let area = Overlap::new(&window, 1.0, 1.0).for_pairs(1.0)(shift);
            assert!((area - shared.count() as f64 / 1e6).abs() < 5e-4);
        }
    }

    #[test]
    fn a_mask_overlaps_as_its_outline_does() {
        let pixels = unit_square().tiling(400);
        let inside = (0..400).map(|pixel| holed_polygon().contains(pixels.centre(pixel))).collect();
        let mask = Window::mask(1.0, 1.0, pixels, inside, 0.0);
        for shift in [Point::new(0.013, 0.07), Point::new(0.33, -0.61), Point::new(-0.99, 0.2)] {
            let overlap = Overlap::new(&mask, 1.1, 1.0);
            let exact = overlap.roofs.overlap(shift);
            assert!((overlap.for_pairs(1.0)(shift) - exact).abs() < 1e-12);
        }
    }

    #[test]
    fn the_table_for_many_pairs_is_close_between_its_probes() {
        let window = holed_polygon();
        let overlap = Overlap::new(&window, 0.3, 1e9);
        let (exact, tabled) = (overlap.for_pairs(1.0), overlap.for_pairs(1e9));
        assert!(overlap.table.is_some());
        for k in 0..3000 {
            let unit = Point::spread(k);
            let shift = Point::direction(7.0 * unit.x) * (0.3 * unit.y * unit.y);
            assert!((tabled(shift) / exact(shift) - 1.0).abs() < 2.0 * ERROR);
        }
    }
}
