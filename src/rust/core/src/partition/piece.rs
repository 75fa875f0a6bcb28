//! A trapezoid with upright sides. Boxes and triangles are special cases.

use crate::space::{Point, Tiling};
use crate::vector::{larger, smaller};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Piece {
    pub left: f64,
    pub right: f64,
    /// The heights of the lower and the upper side, at the left and at the right.
    pub bottom: [f64; 2],
    pub top: [f64; 2],
}

#[inline(always)]
fn between(ends: [f64; 2], share: f64) -> f64 {
    ends[0] + share * (ends[1] - ends[0])
}

impl Piece {
    pub fn of_box(low: Point, high: Point) -> Self {
        Self { left: low.x, right: high.x, bottom: [low.y; 2], top: [high.y; 2] }
    }

    pub fn of_tiles(tiling: &Tiling) -> Vec<Self> {
        let corners = (0..tiling.count()).map(|tile| tiling.corner(tile));
        corners.map(|low| Self::of_box(low, low + tiling.step)).collect()
    }

    pub fn is_box(&self) -> bool {
        self.bottom[0] == self.bottom[1] && self.top[0] == self.top[1]
    }

    /// The corners of the box that holds it.
    #[inline]
    pub fn bounds(&self) -> (Point, Point) {
        (
            Point::new(self.left, smaller(self.bottom[0], self.bottom[1])),
            Point::new(self.right, larger(self.top[0], self.top[1])),
        )
    }

    #[inline(always)]
    pub fn heights(&self) -> [f64; 2] {
        [self.top[0] - self.bottom[0], self.top[1] - self.bottom[1]]
    }

    #[inline]
    pub fn area(&self) -> f64 {
        (self.right - self.left) * between(self.heights(), 0.5)
    }

    /// Its greatest lengths from side to side, and from bottom to top.
    pub fn extent(&self) -> Point {
        let climb = (self.top[1] - self.top[0]).abs().max((self.bottom[1] - self.bottom[0]).abs());
        let [left, right] = self.heights();
        Point::new(Point::new(self.right - self.left, climb).norm(), left.max(right))
    }

    /// The place that is a share `u` of the way across, and `v` of the way up.
    #[inline]
    pub fn at(&self, u: f64, v: f64) -> Point {
        let ends = [between(self.bottom, u), between(self.top, u)];
        Point::new(between([self.left, self.right], u), between(ends, v))
    }

    /// The shares of [`Piece::at`] that come nearest to `point`.
    #[inline]
    pub fn shares(&self, point: Point) -> (f64, f64) {
        let share = |part: f64, whole: f64| (part / whole.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let u = share(point.x - self.left, self.right - self.left);
        (u, share(point.y - between(self.bottom, u), between(self.heights(), u)))
    }

    #[inline]
    pub fn centroid(&self) -> Point {
        let [left, right] = self.heights();
        let u = (left + 2.0 * right) / (3.0 * (left + right));
        self.at(if u.is_nan() { 0.5 } else { u }, 0.5)
    }

    /// Turns a uniform place in the unit square into a uniform place here.
    #[inline]
    pub fn uniform(&self, unit: Point) -> Point {
        let [left, right] = self.heights();
        let height = (left * left + unit.x * (right * right - left * left)).sqrt();
        self.at(unit.x * (left + right) / (left + height).max(f64::MIN_POSITIVE), unit.y)
    }

    /// The parts to the left and to the right of `x`.
    pub fn split_at(&self, x: f64) -> [Self; 2] {
        let u = (x - self.left) / (self.right - self.left);
        let bottom = between(self.bottom, u);
        let top = between(self.top, u).max(bottom);
        [
            Self { right: x, bottom: [self.bottom[0], bottom], top: [self.top[0], top], ..*self },
            Self { left: x, bottom: [bottom, self.bottom[1]], top: [top, self.top[1]], ..*self },
        ]
    }

    /// The parts below and above a line with these heights at the two sides.
    pub fn split_along(&self, line: [f64; 2]) -> [Self; 2] {
        let line = [0, 1].map(|side| line[side].max(self.bottom[side]).min(self.top[side]));
        [Self { top: line, ..*self }, Self { bottom: line, ..*self }]
    }

    /// The part between two shares across, and two shares up.
    pub fn part(&self, u: [f64; 2], v: [f64; 2]) -> Self {
        let side = |v: f64| u.map(|u| self.at(u, v).y);
        let [left, right] = u.map(|u| self.at(u, 0.0).x);
        Self { left, right, bottom: side(v[0]), top: side(v[1]) }
    }

    /// The parts across and up that each piece needs, to be no longer than `step`. A window that is
    /// all thin strands would need too many, so the step doubles until `spare` more will do.
    pub fn divisions(pieces: &[Self], step: Point, spare: f64) -> Vec<[f64; 2]> {
        let counts = |piece: &Self| {
            let climb = (piece.bottom[1] - piece.bottom[0]).abs();
            let length = ((piece.right - piece.left) / step.x).max(climb / step.y);
            [length, piece.extent().y / step.y].map(|count| (count - 1e-6).ceil().max(1.0))
        };
        if pieces.iter().map(counts).map(|[across, up]| across * up - 1.0).sum::<f64>() > spare {
            return Self::divisions(pieces, step * 2.0, spare);
        }
        pieces.iter().map(counts).collect()
    }

    /// `count` places spread evenly over the pieces.
    pub fn spread(pieces: &[Self], count: usize) -> Vec<Point> {
        let each = pieces.iter().map(Self::area).sum::<f64>() / count as f64;
        let (mut places, mut total) = (Vec::with_capacity(count), 0.0);
        for piece in pieces {
            total += piece.area();
            let own = places.len()..count.min((total / each + 0.5) as usize);
            places.extend(own.map(|k| piece.uniform(Point::spread(k as u64 + 1))));
        }
        places
    }

    /// Halves the longer way.
    pub fn halves(&self) -> [Self; 2] {
        let extent = self.extent();
        if extent.x >= extent.y {
            self.split_at(0.5 * (self.left + self.right))
        } else {
            self.split_along([0, 1].map(|side| 0.5 * (self.bottom[side] + self.top[side])))
        }
    }

    /// For each side, how far inside it `point` lies, and its inward normal. On a slanted side both
    /// are scaled down by at most the root of 2.
    #[inline(always)]
    fn sides(&self, point: Point) -> [(f64, Point); 4] {
        let slanted = |ends: [f64; 2], sign: f64| {
            let along = Point::new(self.right - self.left, ends[1] - ends[0]);
            let normal = along.perpendicular() * (sign / (along.x + along.y.abs()));
            (normal.dot(point - Point::new(self.left, ends[0])), normal)
        };
        [
            (point.x - self.left, Point::new(1.0, 0.0)),
            (self.right - point.x, Point::new(-1.0, 0.0)),
            slanted(self.bottom, 1.0),
            slanted(self.top, -1.0),
        ]
    }

    /// About how far inside `point` is. Outside, that is negative.
    #[inline]
    pub fn depth(&self, point: Point) -> f64 {
        let across = (point.x - self.left).min(self.right - point.x);
        if across < 0.0 {
            return across;
        }
        self.sides(point).iter().fold(across, |least, side| least.min(side.0))
    }

    /// The times from 0 to `end` at which `from + t · velocity` is more than `depth` inside.
    #[inline]
    pub fn clip(&self, from: Point, velocity: Point, end: f64, depth: f64) -> Option<(f64, f64)> {
        let (mut enter, mut leave) = (0.0_f64, end);
        for (inside, normal) in self.sides(from) {
            let (gap, speed) = (depth - inside, normal.dot(velocity));
            if speed > 0.0 {
                enter = enter.max(gap / speed);
            } else if speed < 0.0 {
                leave = leave.min(gap / speed);
            } else if gap >= 0.0 {
                return None;
            }
        }
        (enter < leave).then_some((enter, leave))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_places_have_the_centroid_of_a_triangle() {
        let triangle = Piece { left: 1.0, right: 4.0, bottom: [0.0, 2.0], top: [6.0, 2.0] };
        let total = (0..20_000)
            .fold(Point::default(), |sum, index| sum + triangle.uniform(Point::spread(index)));
        assert_eq!(triangle.area(), 9.0);
        assert!((triangle.centroid() - Point::new(2.0, 8.0 / 3.0)).norm() < 1e-12);
        assert!((total * (1.0 / 20_000.0) - triangle.centroid()).norm() < 1e-3);
    }
}
