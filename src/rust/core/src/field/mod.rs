//! Surfaces that are never negative: their values, bounds, integrals and draws.

mod bands;
mod bounds;
mod draws;
mod line;
mod patchwork;
mod path;
mod polynomial;
mod powers;
mod raster;
mod rosenblatt;
mod tables;

pub use bands::Bands;
pub use bounds::LocalBounds;
pub use draws::{Draws, Proposals, Visit};
pub use line::LineMap;
pub use patchwork::Patchwork;
pub use polynomial::Polynomial;
pub(crate) use polynomial::GAUSS;
pub use powers::Powers;
pub use raster::Raster;
pub use rosenblatt::{Marginal, Rosenblatt};
pub use tables::{Axis, LogWeight, Table};

use crate::space::{Point, Tiling};
use crate::vector::{exponential, vectorised};
use path::Piecewise;

#[derive(Debug, Clone)]
pub enum Field {
    Constant(f64),
    /// exp(`intercept` + `slope` · u)
    LogLinear {
        intercept: f64,
        slope: Point,
    },
    LogPolynomial(Box<Polynomial>),
    /// On a partition that is an even grid.
    Raster(Raster),
    Patchwork(Box<Patchwork>),
}

/// How far a path ran, and the integral of a field along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Travel {
    pub length: f64,
    pub integral: f64,
}

/// The mean of exp(t · s) for s in the unit interval. The textbook form is 0/0 at t = 0.
#[inline(always)]
pub fn mean_growth(t: f64) -> f64 {
    if t.abs() < 0.125 {
        // The series is as accurate here as `exp_m1`, and several times as fast.
        let tail = 1.0 / 720.0
            + t * (1.0 / 5040.0 + t * (1.0 / 40320.0 + t * (1.0 / 362880.0 + t / 3628800.0)));
        1.0 + t * (0.5 + t * (1.0 / 6.0 + t * (1.0 / 24.0 + t * (1.0 / 120.0 + t * tail))))
    } else {
        t.exp_m1() / t
    }
}

/// The s at which the integral of exp(t · u) from 0 to s reaches 1. Down a steep slope it never does.
#[inline(always)]
pub fn inverse_growth(t: f64) -> f64 {
    if t.abs() < GENTLE {
        gentle_inverse_growth(t)
    } else if t > -1.0 {
        t.ln_1p() / t
    } else {
        f64::INFINITY
    }
}

/// The size of t below which [`gentle_inverse_growth`] is accurate.
pub const GENTLE: f64 = 0.25;

/// [`inverse_growth`] with no branch or call: log(1 + t) = 2 atanh(z), whose series is short.
#[inline(always)]
pub fn gentle_inverse_growth(t: f64) -> f64 {
    let z = t / (2.0 + t);
    let mut tail = 1.0 / 15.0;
    for odd in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        tail = tail * (z * z) + 1.0 / odd;
    }
    (1.0 - z) * tail
}

impl Field {
    #[inline(always)]
    pub fn value(&self, at: Point) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::LogLinear { intercept, slope } => (intercept + slope.dot(at)).exp(),
            Self::LogPolynomial(surface) => surface.value(at),
            Self::Raster(raster) => raster.value(at),
            Self::Patchwork(patches) => patches.value(at),
        }
    }

    /// The value at each of the `places`, to 1e-13. For many this is quicker.
    pub fn values(&self, places: &[Point], values: &mut [f64]) {
        let values = &mut values[..places.len()];
        vectorised(
            #[inline(always)]
            || match self {
                Self::LogLinear { intercept, slope } => {
                    let logs = places.iter().map(|&at| intercept + slope.dot(at));
                    values.iter_mut().zip(logs).for_each(|(value, log)| *value = log);
                    values.iter_mut().for_each(|value| *value = exponential(*value));
                }
                Self::LogPolynomial(surface) => surface.values(places, values),
                Self::Raster(raster) => raster.values(places, values),
                _ => values.iter_mut().zip(places).for_each(|(value, &at)| *value = self.value(at)),
            },
        );
    }

    /// A lower and an upper bound over the box from `low` to `high`.
    pub fn range(&self, low: Point, high: Point) -> (f64, f64) {
        match self {
            Self::Constant(value) => (*value, *value),
            Self::LogLinear { intercept, slope } => {
                let middle = intercept + slope.dot((low + high) * 0.5);
                let half = 0.5 * Point::new(slope.x.abs(), slope.y.abs()).dot(high - low);
                ((middle - half).exp(), (middle + half).exp())
            }
            Self::LogPolynomial(surface) => surface.range(low, high),
            Self::Raster(raster) => raster.range(low, high),
            Self::Patchwork(patches) => patches.range(low, high),
        }
    }

    /// Places that lie on every upright and every level line at which the surface breaks or bends.
    fn corners(&self) -> Vec<Point> {
        match self {
            Self::LogPolynomial(surface) => surface.lines(),
            Self::Raster(Raster { tiling, .. }) => {
                (0..tiling.columns.max(tiling.rows)).map(|k| tiling.corner_of(k, k)).collect()
            }
            Self::Patchwork(patches) => (patches.locator.pieces.iter())
                .flat_map(|piece| [piece.at(0.0, 0.0), piece.at(1.0, 0.0)])
                .collect(),
            _ => Vec::new(),
        }
    }

    /// About how much of a disc of this radius a polynomial of low degree cannot follow: below 1
    /// it follows all of it closely.
    #[inline]
    pub fn roughness(&self, at: Point, radius: f64) -> f64 {
        match self {
            Self::Constant(_) => 0.0,
            Self::LogLinear { slope, .. } => 2.0 * radius * slope.norm(),
            Self::LogPolynomial(surface) => 2.0 * radius * surface.steepness(at, radius),
            Self::Raster(raster) => radius / raster.grain(),
            Self::Patchwork(_) => f64::INFINITY,
        }
    }

    /// [`Field::range`] over each tile.
    pub fn tile_ranges(&self, tiling: &Tiling) -> Vec<(f64, f64)> {
        let corners = (0..tiling.count()).map(|tile| tiling.corner(tile));
        corners.map(|low| self.range(low, low + tiling.step)).collect()
    }

    /// Follows a ray with unit `direction` until it reaches either limit in `until`.
    #[inline]
    pub fn follow(&self, from: Point, direction: Point, until: Travel) -> Travel {
        let rate = match self {
            Self::Constant(_) => 0.0,
            Self::LogLinear { slope, .. } => slope.dot(direction),
            Self::LogPolynomial(surface) => return surface.follow(from, direction, until, 1),
            Self::Raster(raster) => return raster.follow(from, direction, until),
            Self::Patchwork(patches) => return patches.follow(from, direction, until),
        };
        let start = self.value(from);
        if until.integral.is_finite() {
            let length = inverse_growth(rate * until.integral / start) * until.integral / start;
            if length < until.length {
                return Travel { length, ..until };
            }
        }
        Travel { integral: start * until.length * mean_growth(rate * until.length), ..until }
    }

    /// The integral along a segment with unit `direction`.
    #[inline]
    pub fn line_integral(&self, from: Point, direction: Point, length: f64) -> f64 {
        self.follow(from, direction, Travel { length, integral: f64::INFINITY }).integral
    }

    /// The integral over a box. It is exact but for a polynomial, where the box must be small.
    pub fn box_integral(&self, low: Point, size: Point) -> f64 {
        let mean = match self {
            Self::Constant(value) => *value,
            Self::LogLinear { slope, .. } => {
                self.value(low) * mean_growth(slope.x * size.x) * mean_growth(slope.y * size.y)
            }
            Self::LogPolynomial(_) => {
                let along = |t: f64| {
                    let from = low + Point::new(0.0, t * size.y);
                    self.line_integral(from, Point::new(1.0, 0.0), size.x) / size.x
                };
                GAUSS.iter().map(|&(t, weight)| weight * along(t)).sum()
            }
            Self::Raster(raster) => return raster.box_integral(low, size, |value| value),
            Self::Patchwork(patches) => return patches.box_integral(low, low + size),
        };
        mean * size.x * size.y
    }

    /// The integral of the squared field over a flat box. It is exact along x, and across the
    /// lines between pixels; otherwise the middle stands for the whole height.
    #[inline]
    pub fn squared_band_integral(&self, low: Point, size: Point) -> f64 {
        match self {
            Self::Constant(value) => value * value * size.x * size.y,
            Self::LogLinear { intercept, slope } => {
                let start = (2.0 * (intercept + slope.dot(low) + 0.5 * slope.y * size.y)).exp();
                start * mean_growth(2.0 * slope.x * size.x) * size.x * size.y
            }
            Self::LogPolynomial(surface) => {
                let from = low + Point::new(0.0, 0.5 * size.y);
                let until = Travel { length: size.x, integral: f64::INFINITY };
                size.y * surface.follow(from, Point::new(1.0, 0.0), until, 2).integral
            }
            Self::Raster(raster) => raster.box_integral(low, size, |value| value * value),
            Self::Patchwork(patches) => {
                let from = low + Point::new(0.0, 0.5 * size.y);
                size.y * patches.level_integral(from, size.x, |value| value * value)
            }
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::monitor::Monitor;
    use crate::partition::{Cutter, Part, Piece};
    use crate::testing::{holed_polygon, unit_square};

    /// One field of each kind on the unit square.
    pub fn examples() -> Vec<Field> {
        let tiling = unit_square().tiling(144);
        let wave = |at: Point| 1.0 + 0.5 * (5.0 * at.x).sin() * (3.0 * at.y).cos();
        let nodes = (0..169).map(|node| wave(tiling.corner_of(node % 13, node / 13)));
        let pixels = (0..144).map(|pixel| wave(tiling.centre(pixel)));
        let patch = holed_polygon();
        let parts = Cutter::new(&unit_square(), patch.edges())
            .cut(&Piece::of_tiles(&unit_square().tiling(1024)), &Monitor::default())
            .unwrap();
        let corners = |Part { piece, .. }: &Part| {
            let level = f64::from(patch.contains(piece.centroid()));
            [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)]
                .map(|(u, v)| 0.5 * level + wave(piece.at(u, v)))
        };
        let patches = Patchwork::new(
            parts.iter().map(|part| part.piece).collect(),
            parts.iter().map(corners).collect(),
            Point::new(1.0, 1.0),
        );
        vec![
            Field::Constant(1.3),
            Field::LogLinear { intercept: 0.4, slope: Point::new(-1.5, 0.5) },
            Field::Raster(Raster::smooth(tiling, nodes.collect())),
            Field::Raster(Raster::pixels(tiling, pixels.collect())),
            Field::Patchwork(Box::new(patches)),
        ]
    }

    #[test]
    fn line_integrals_match_a_fine_sum_and_invert() {
        for field in examples() {
            for angle in [0.0, 0.7, 2.0, 4.0] {
                let (from, direction) = (Point::new(0.45, 0.52), Point::direction(angle));
                let values = (0..40_000)
                    .map(|k| field.value(from + direction * ((f64::from(k) + 0.5) * 1e-5)));
                let integral = field.line_integral(from, direction, 0.4);
                assert!((integral - values.sum::<f64>() * 1e-5).abs() < 1e-5);
                let back = field.follow(from, direction, Travel { length: 9.0, integral });
                assert!((back.length - 0.4).abs() < 1e-6, "{field:?}");
            }
            let from = Point::new(0.1, 0.3);
            let squares = (0..50_000)
                .map(|k| field.value(from + Point::new((f64::from(k) + 0.5) * 1e-5, 0.0)).powi(2));
            assert!(
                (field.squared_band_integral(from, Point::new(0.5, 1e-9)) * 1e9
                    - squares.sum::<f64>() * 1e-5)
                    .abs()
                    < 1e-5
            );
        }
    }

    #[test]
    fn box_integrals_match_a_fine_sum() {
        let (low, size) = (Point::new(0.27, 0.13), Point::new(0.5, 0.7));
        for field in examples() {
            let places = (0..200_000).map(Point::spread);
            let values = places.map(|u| field.value(low + Point::new(u.x * size.x, u.y * size.y)));
            let expected = values.sum::<f64>() / 200_000.0 * size.x * size.y;
            assert!((field.box_integral(low, size) - expected).abs() < 1e-4);
        }
    }

    #[test]
    fn the_series_for_growth_are_exact_to_rounding() {
        for t in [-0.1249, -1e-9, 1e-3, 0.1249] {
            assert!((mean_growth(t) - t.exp_m1() / t).abs() < 1e-15);
            assert!((inverse_growth(2.0 * t) - (2.0 * t).ln_1p() / (2.0 * t)).abs() < 1e-14);
        }
    }
}
