//! Points and directed edges in the plane.

use std::ops::{Add, Mul, Sub};

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    #[inline(always)]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The unit vector at `angle`.
    pub fn direction(angle: f64) -> Self {
        let (y, x) = angle.sin_cos();
        Self { x, y }
    }

    /// Point `index` of Roberts's low-discrepancy sequence in the unit square.
    #[inline]
    pub fn spread(index: u64) -> Self {
        let turn = |step: u64| {
            ((index.wrapping_mul(step) ^ (1 << 63)) >> 12) as f64 / (1_u64 << 52) as f64
        };
        Self::new(turn(0xC13F_A9A9_02A6_328F), turn(0x91E1_0DA5_C79E_7B1C))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    #[inline(always)]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// This vector turned a quarter of a turn anticlockwise.
    #[inline(always)]
    pub fn perpendicular(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// The signed angle from this vector to `other`, in (−π, π].
    #[inline]
    pub fn angle_to(self, other: Self) -> f64 {
        self.cross(other).atan2(self.dot(other))
    }
}

impl Add for Point {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// A piece of a window's boundary, of positive length. The window lies to its left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    pub from: Point,
    pub to: Point,
}

impl Edge {
    #[inline]
    pub fn at(&self, t: f64) -> Point {
        self.from + (self.to - self.from) * t
    }

    /// The same edge in coordinates whose origin is `origin`.
    #[inline]
    pub fn relative_to(&self, origin: Point) -> Self {
        Self { from: self.from - origin, to: self.to - origin }
    }

    pub fn nearest_to(&self, point: Point) -> Point {
        let along = self.to - self.from;
        self.at(((point - self.from).dot(along) / along.dot(along)).clamp(0.0, 1.0))
    }

    pub fn distance_to(&self, point: Point) -> f64 {
        (self.nearest_to(point) - point).norm()
    }

    /// The parameters between which the whole line through this edge is inside a disc.
    #[inline]
    pub fn line_in_disc(&self, centre: Point, radius: f64) -> Option<(f64, f64)> {
        let along = self.to - self.from;
        let offset = centre - self.from;
        let length_squared = along.dot(along);
        let slack = radius * radius * length_squared - along.cross(offset).powi(2);
        (slack > 0.0).then(|| {
            let (middle, half) = (offset.dot(along), slack.sqrt());
            ((middle - half) / length_squared, (middle + half) / length_squared)
        })
    }

    /// The parameters between which this edge is inside a disc.
    #[inline]
    pub fn in_disc(&self, centre: Point, radius: f64) -> Option<(f64, f64)> {
        let (enter, leave) = self.line_in_disc(centre, radius)?;
        (enter < 1.0 && leave > 0.0).then(|| (enter.max(0.0), leave.min(1.0)))
    }

    /// Where this edge crosses the horizontal line at `y`. An edge holds its lower end and not
    /// its upper one, so a line through a vertex is counted once.
    #[inline]
    pub fn crossing(&self, y: f64) -> Option<f64> {
        ((self.from.y <= y) != (self.to.y <= y))
            .then(|| self.at((y - self.from.y) / (self.to.y - self.from.y)).x)
    }
}
