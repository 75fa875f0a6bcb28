//! The faces into which a few circles cut a piece, measured along upright lines.
//!
//! A line is cut exactly, so it is worth a whole column of dummy points. The lines come in pairs
//! that mirror each other in their strip, which cancels the slope of whatever they measure.

use crate::partition::Piece;
use crate::space::Point;
use crate::vector::{larger, smaller};

/// More circles than this make about as many faces as a block would have dummy points.
const MOST_CIRCLES: usize = 10;

#[derive(Debug, Clone, Copy)]
pub struct Face {
    /// The integral of the weight over it.
    pub mass: f64,
    /// The middle of its longest stretch of line, where rounding cannot put it in another face.
    pub at: Point,
    longest: f64,
    /// A bit for each circle that holds it.
    code: usize,
}

#[derive(Default)]
pub struct Faces {
    /// Centres, and squared radii.
    circles: Vec<(Point, f64)>,
    found: Vec<Face>,
    /// By its code, one more than the position of each face that is found.
    positions: Vec<u16>,
}

/// The squares of the least and the greatest distance from `centre` to the box from `low` to `high`.
#[inline(always)]
pub(super) fn span(centre: Point, (low, high): (Point, Point)) -> [f64; 2] {
    let (before, after) = (low - centre, centre - high);
    let gap = |before: f64, after: f64| larger(larger(before, after), 0.0);
    let near = Point::new(gap(before.x, after.x), gap(before.y, after.y));
    let far = Point::new(smaller(before.x, after.x), smaller(before.y, after.y));
    [near.dot(near), far.dot(far)]
}

/// How far across its piece a `line` is, and how far up each stretch of it the weight is read.
/// `index` sets the offsets.
#[inline(always)]
pub(super) fn line_shares(line: u32, strips: u64, index: u64) -> Point {
    let unit = Point::spread(index.wrapping_mul(67).wrapping_add(u64::from(line / 2)));
    let unit = if line % 2 == 0 { unit } else { Point::new(1.0, 1.0) - unit };
    Point::new((f64::from(line / 2) + unit.x) * (1.0 / f64::from(strips as u32)), unit.y)
}

impl Faces {
    pub fn clear(&mut self) {
        self.circles.clear();
    }

    /// Keeps a circle if it crosses the box between these `corners`.
    #[inline]
    pub fn cut(&mut self, centre: Point, radius: f64, corners: (Point, Point)) {
        let [near, far] = span(centre, corners);
        if near < radius * radius && radius * radius < far {
            self.circles.push((centre, radius * radius));
        }
    }

    pub fn is_uncut(&self) -> bool {
        self.circles.is_empty()
    }

    pub fn is_crowded(&self) -> bool {
        self.circles.len() > MOST_CIRCLES
    }

    /// The faces that two lines in each of so many `strips` meet.
    #[inline(never)]
    pub fn measure(
        &mut self,
        piece: &Piece,
        strips: u64,
        index: u64,
        weight: impl Fn(Point) -> f64,
    ) -> &[Face] {
        self.positions.resize(1 << MOST_CIRCLES, 0);
        self.found.drain(..).for_each(|face| self.positions[face.code] = 0);
        let width = 0.5 * (piece.right - piece.left) / strips as f64;
        let mut crossings = [(0.0, 0); 2 * MOST_CIRCLES + 1];
        for line in 0..2 * strips as u32 {
            let Point { x: across, y: up } = line_shares(line, strips, index);
            let (Point { x, y: mut from }, top) = (piece.at(across, 0.0), piece.at(across, 1.0).y);
            let (mut count, mut code) = (0, 0);
            for (bit, &(centre, square)) in self.circles.iter().enumerate() {
                // Whether the line meets the circle cannot be predicted, so no branch asks.
                let half = larger(square - (x - centre.x) * (x - centre.x), 0.0).sqrt();
                for y in [centre.y - half, centre.y + half] {
                    code ^= usize::from(y <= from) << bit;
                    crossings[count] = (y, 1 << bit);
                    count += usize::from((from < y) & (y < top) & (half > 0.0));
                }
            }
            for last in 1..count {
                let mut place = last;
                while place > 0 && crossings[place - 1].0 > crossings[place].0 {
                    crossings.swap(place - 1, place);
                    place -= 1;
                }
            }
            crossings[count] = (top, 0);
            for &(to, bit) in &crossings[..=count] {
                let length = to - from;
                let mass = width * length * weight(Point::new(x, from + up * length));
                self.add(Face {
                    mass,
                    at: Point::new(x, from + 0.5 * length),
                    longest: length,
                    code,
                });
                (from, code) = (to, code ^ bit);
            }
        }
        &self.found
    }

    #[inline(always)]
    fn add(&mut self, part: Face) {
        let Some(position) = self.positions[part.code].checked_sub(1) else {
            self.found.push(part);
            self.positions[part.code] = self.found.len() as u16;
            return;
        };
        let face = &mut self.found[usize::from(position)];
        face.mass += part.mass;
        if part.longest > face.longest {
            (face.at, face.longest) = (part.at, part.longest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn two_circles_in_a_trapezoid_make_a_lens_two_crescents_and_the_rest() {
        let piece = Piece { left: 0.0, right: 4.0, bottom: [0.0, 0.3], top: [3.0, 4.0] };
        let mut faces = Faces::default();
        for (x, radius) in [(1.5, 1.0), (2.5, 1.0), (9.0, 1.0), (2.0, 9.0)] {
            faces.cut(Point::new(x, 1.6), radius, piece.bounds());
        }
        let mut areas = [0.0; 4];
        for face in faces.measure(&piece, 512, 1, |_| 2.0) {
            let within = |x: f64| usize::from((face.at - Point::new(x, 1.6)).norm() < 1.0);
            areas[within(1.5) + 2 * within(2.5)] += face.mass / 2.0;
        }
        let lens = 2.0 * PI / 3.0 - 0.75_f64.sqrt();
        let expected = [piece.area() - 2.0 * PI + lens, PI - lens, PI - lens, lens];
        assert!(areas.iter().zip(expected).all(|(area, exact)| (area - exact).abs() < 1e-3));
    }
}
