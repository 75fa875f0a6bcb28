//! The area that a window shares with a shifted copy: the basis of the translation correction.

use super::{Point, Tiling, Window};
use crate::fourier::transform;
use rustfft::num_complex::Complex64;

pub enum Overlap {
    Torus {
        area: f64,
    },
    Rectangle {
        size: Point,
    },
    /// The edges that are not vertical, by their left ends.
    Polygon {
        roofs: Vec<Roof>,
    },
    /// The overlap at whole-pixel shifts. Between those it is exactly bilinear.
    Mask {
        shifts: Tiling,
        areas: Vec<f64>,
    },
}

/// An edge as the top of the region beneath it. A window is the signed sum of such regions.
#[derive(Clone, Copy)]
pub struct Roof {
    left: Point,
    right: f64,
    slope: f64,
    sign: f64,
}

impl Overlap {
    pub fn new(window: &Window) -> Self {
        if window.is_periodic() {
            Self::Torus { area: window.area() }
        } else if window.fills_frame() {
            Self::Rectangle { size: window.size() }
        } else if let Some((pixels, inside)) = window.pixels() {
            Self::of_mask(pixels, inside)
        } else {
            Self::of_polygon(window)
        }
    }

    fn of_polygon(window: &Window) -> Self {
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
        Self::Polygon { roofs }
    }

    /// The autocorrelation of the mask, padded so that no shift wraps round.
    fn of_mask(pixels: &Tiling, inside: &[bool]) -> Self {
        let shifts =
            Tiling { columns: 2 * pixels.columns + 2, rows: 2 * pixels.rows + 2, ..*pixels };
        let mut values = vec![Complex64::default(); shifts.count()];
        for (pixel, _) in inside.iter().enumerate().filter(|(_, &inside)| inside) {
            values[pixel / pixels.columns * shifts.columns + pixel % pixels.columns].re = 1.0;
        }
        transform(&mut values, shifts.columns);
        values.iter_mut().for_each(|value| *value = value.norm_sqr().into());
        transform(&mut values, shifts.columns);
        let area =
            |value: &Complex64| (value.re / shifts.count() as f64).round() * pixels.tile_area();
        Self::Mask { shifts, areas: values.iter().map(area).collect() }
    }

    #[inline]
    pub fn area(&self, shift: Point) -> f64 {
        match self {
            Self::Torus { area } => *area,
            Self::Rectangle { size } => (size.x - shift.x.abs()) * (size.y - shift.y.abs()),
            Self::Polygon { roofs } => polygon_overlap(roofs, shift),
            Self::Mask { shifts, areas } => {
                let (x, y) = (shift.x / shifts.step.x, shift.y / shifts.step.y);
                let (u, v) = (x - x.floor(), y - y.floor());
                let at = |right: i64, up: i64| {
                    let column = (x.floor() as i64 + right).rem_euclid(shifts.columns as i64);
                    let row = (y.floor() as i64 + up).rem_euclid(shifts.rows as i64);
                    areas[row as usize * shifts.columns + column as usize]
                };
                (1.0 - v) * ((1.0 - u) * at(0, 0) + u * at(1, 0))
                    + v * ((1.0 - u) * at(0, 1) + u * at(1, 1))
            }
        }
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
            assert!((Overlap::new(&window).area(shift) - shared.count() as f64 / 1e6).abs() < 5e-4);
        }
    }

    #[test]
    fn a_mask_overlaps_as_its_outline_does() {
        let pixels = unit_square().tiling(400);
        let inside = (0..400).map(|pixel| holed_polygon().contains(pixels.centre(pixel))).collect();
        let mask = Window::mask(1.0, 1.0, pixels, inside, 0.0);
        for shift in [Point::new(0.013, 0.07), Point::new(0.33, -0.61), Point::new(-0.99, 0.2)] {
            assert!(
                (Overlap::new(&mask).area(shift) - Overlap::of_polygon(&mask).area(shift)).abs()
                    < 1e-12
            );
        }
    }
}
