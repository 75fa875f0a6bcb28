//! The area that a window shares with a shifted copy: the basis of the translation correction.

use super::shifts::Shifts;
use super::{Point, Window};
use std::sync::OnceLock;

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
    /// The edges of a polygon that are not vertical, by their left ends.
    roofs: Vec<Roof>,
    table: OnceLock<Option<Shifts>>,
}

/// An edge as the top of the region beneath it. A window is the signed sum of such regions.
#[derive(Clone, Copy)]
pub struct Roof {
    left: Point,
    right: f64,
    slope: f64,
    sign: f64,
}

impl<'a> Overlap<'a> {
    pub fn new(window: &'a Window, limit: f64) -> Self {
        let mut roofs: Vec<Roof> = (window.edges().iter())
            .filter(|edge| edge.from.x != edge.to.x)
            .map(|edge| Roof {
                left: if edge.from.x < edge.to.x { edge.from } else { edge.to },
                right: edge.from.x.max(edge.to.x),
                slope: (edge.to.y - edge.from.y) / (edge.to.x - edge.from.x),
                sign: (edge.from.x - edge.to.x).signum(),
            })
            .collect();
        roofs.sort_by(|a, b| a.left.x.total_cmp(&b.left.x));
        Self { window, limit: limit.min(window.size().norm()), roofs, table: OnceLock::new() }
    }

    /// The area shared at a shift, for a caller who has about so many `pairs`.
    pub fn for_pairs(&self, pairs: f64) -> impl Fn(Point) -> f64 + '_ {
        let (window, masked) = (self.window, self.window.pixels().is_some());
        let slow =
            masked || (!window.fills_frame() && pairs * self.roofs.len() as f64 > EXACT_WORK);
        let table = slow.then(|| self.table.get_or_init(|| self.tabulate()).as_ref()).flatten();
        move |shift| match table {
            Some(table) if masked => table.area(shift),
            Some(table) => Some(table.peaked_area(shift, window.area()))
                .filter(|&area| area > THIN * window.area())
                .unwrap_or_else(|| polygon_overlap(&self.roofs, shift)),
            None if window.is_periodic() => window.area(),
            None if window.fills_frame() => {
                (window.width() - shift.x.abs()) * (window.height() - shift.y.abs())
            }
            None => polygon_overlap(&self.roofs, shift),
        }
    }

    fn tabulate(&self) -> Option<Shifts> {
        if let Some((pixels, inside)) = self.window.pixels() {
            let shares: Vec<f64> = inside.iter().map(|&inside| inside.into()).collect();
            return Some(Shifts::new(pixels, &shares, self.limit));
        }
        // Upright and level edges make creases along the axes, so some probes lie on those.
        let probes = (1..=32).map(|k| {
            let angle = f64::from(k) * if k % 4 == 0 { std::f64::consts::FRAC_PI_8 } else { 2.4 };
            let shift = Point::direction(angle) * (self.limit * (f64::from(k) / 32.0).powi(2));
            (shift, polygon_overlap(&self.roofs, shift))
        });
        let area = self.window.area();
        let probes: Vec<(Point, f64)> = probes.filter(|probe| probe.1 > THIN * area).collect();
        let is_close = |table: &Shifts| {
            probes
                .iter()
                .all(|&(at, exact)| (table.peaked_area(at, area) / exact - 1.0).abs() < ERROR)
        };
        let tables = [256, 512, 1024, 2048]
            .map(|side| move || Shifts::of_outline(self.window, side, self.limit));
        tables.into_iter().map(|make| make()).find(is_close)
    }
}

/// Two regions beneath roofs share ∫ min(f, g) = ∫ (f + g − |f − g|) / 2. The signs of the
/// roofs above any x add to zero, so only the last term survives the double sum. A sweep
/// along x meets each pair of roofs that overlap once.
fn polygon_overlap(roofs: &[Roof], shift: Point) -> f64 {
    let moved =
        |roof: &Roof| Roof { left: roof.left + shift, right: roof.right + shift.x, ..*roof };
    let (mut fixed, mut moving, mut total) = (0, 0, 0.0);
    while fixed < roofs.len() && moving < roofs.len() {
        let (a, b) = (roofs[fixed], moved(&roofs[moving]));
        if a.left.x <= b.left.x {
            let later = roofs[moving..].iter().map(moved).take_while(|b| b.left.x < a.right);
            total += later.map(|b| signed_gap(&a, &b)).sum::<f64>();
            fixed += 1;
        } else {
            let later = roofs[fixed..].iter().take_while(|a| a.left.x < b.right);
            total += later.map(|a| signed_gap(&b, a)).sum::<f64>();
            moving += 1;
        }
    }
    -0.5 * total
}

/// ∫ |f − g| where both roofs exist, times their signs. `second` starts no earlier than `first`.
#[inline]
fn signed_gap(first: &Roof, second: &Roof) -> f64 {
    let width = first.right.min(second.right) - second.left.x;
    let start = first.left.y + first.slope * (second.left.x - first.left.x) - second.left.y;
    let end = start + (first.slope - second.slope) * width;
    let mean = if start * end >= 0.0 {
        (start + end).abs() / 2.0
    } else {
        (start * start + end * end) / (2.0 * (start - end).abs())
    };
    first.sign * second.sign * width * mean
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
            let area = Overlap::new(&window, 1.0).for_pairs(1.0)(shift);
            assert!((area - shared.count() as f64 / 1e6).abs() < 5e-4);
        }
    }

    #[test]
    fn a_mask_overlaps_as_its_outline_does() {
        let pixels = unit_square().tiling(400);
        let inside = (0..400).map(|pixel| holed_polygon().contains(pixels.centre(pixel))).collect();
        let mask = Window::mask(1.0, 1.0, pixels, inside, 0.0);
        for shift in [Point::new(0.013, 0.07), Point::new(0.33, -0.61), Point::new(-0.99, 0.2)] {
            let overlap = Overlap::new(&mask, 1.1);
            let exact = polygon_overlap(&overlap.roofs, shift);
            assert!((overlap.for_pairs(1.0)(shift) - exact).abs() < 1e-12);
        }
    }

    #[test]
    fn the_table_for_many_pairs_is_close_between_its_probes() {
        let window = holed_polygon();
        let overlap = Overlap::new(&window, 0.3);
        let (exact, tabled) = (overlap.for_pairs(1.0), overlap.for_pairs(1e9));
        assert!(overlap.table.get().is_some_and(Option::is_some));
        for k in 0..3000 {
            let unit = Point::spread(k);
            let shift = Point::direction(7.0 * unit.x) * (0.3 * unit.y * unit.y);
            assert!((tabled(shift) / exact(shift) - 1.0).abs() < 2.0 * ERROR);
        }
    }
}
