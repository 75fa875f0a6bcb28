//! The Knothe–Rosenblatt map of a surface: the first coordinate goes through its marginal
//! distribution function, and the second through its conditional one.

use super::path::linear_share;
use super::{Field, Travel};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::Point;

/// Past this many breaks, the marginal density keeps only some of them.
const MAX_BREAKS: usize = 16_384;

/// A map of the box from `low` to `high` onto itself. It is defined throughout a frame of `size`.
pub struct Rosenblatt<'a> {
    pub field: &'a Field,
    pub size: Point,
    pub low: Point,
    pub high: Point,
    /// Whether y goes first.
    pub swapped: bool,
}

/// A density that is linear between its breaks, and may jump at them.
pub struct Marginal {
    pub breaks: Vec<f64>,
    /// Its values at the two ends of each interval.
    pub ends: Vec<[f64; 2]>,
    /// Its integral up to each break.
    totals: Vec<f64>,
}

impl Marginal {
    pub fn new(breaks: Vec<f64>, ends: Vec<[f64; 2]>) -> Self {
        let mut totals = vec![0.0];
        for (pair, ends) in breaks.windows(2).zip(&ends) {
            totals.push(totals[totals.len() - 1] + 0.5 * (pair[1] - pair[0]) * (ends[0] + ends[1]));
        }
        Self { breaks, ends, totals }
    }

    fn interval(&self, sorted: &[f64], value: f64) -> (usize, f64) {
        let k = sorted.partition_point(|&other| other <= value).clamp(1, self.ends.len()) - 1;
        (
            k,
            ((value - sorted[k]) / (sorted[k + 1] - sorted[k]).max(f64::MIN_POSITIVE))
                .clamp(0.0, 1.0),
        )
    }

    pub fn total_to(&self, x: f64) -> f64 {
        let (k, share) = self.interval(&self.breaks, x);
        let [start, end] = self.ends[k];
        let width = self.breaks[k + 1] - self.breaks[k];
        self.totals[k] + width * share * (start + 0.5 * share * (end - start))
    }

    fn place_of(&self, total: f64) -> f64 {
        let (k, part) = self.interval(&self.totals, total);
        let share = linear_share(self.ends[k][0], self.ends[k][1], part);
        self.breaks[k] + share * (self.breaks[k + 1] - self.breaks[k])
    }
}

impl Rosenblatt<'_> {
    /// A place with its first coordinate as x, and back again.
    fn ordered(&self, at: Point) -> Point {
        if self.swapped {
            Point::new(at.y, at.x)
        } else {
            at
        }
    }

    /// Travels along the second axis, upward or downward as the `sign` says.
    fn travel(&self, from: Point, sign: f64, until: Travel) -> Travel {
        self.field.follow(self.ordered(from), self.ordered(Point::new(0.0, sign.signum())), until)
    }

    fn integral(&self, x: f64, from: f64, to: f64) -> f64 {
        let until = Travel { length: (to - from).abs(), integral: f64::INFINITY };
        let start = Point::new(x, from.min(to));
        self.travel(start, 1.0, until).integral.copysign(to - from)
    }

    pub fn marginal(&self, monitor: &Monitor) -> Result<Marginal> {
        let (low, high, side) =
            (self.ordered(self.low), self.ordered(self.high), self.ordered(self.size).x);
        let mut breaks: Vec<f64> =
            self.field.corners().into_iter().map(|corner| self.ordered(corner).x).collect();
        breaks.retain(|&x| x > 1e-11 * side && x < side - 1e-11 * side);
        breaks.sort_unstable_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < 1e-11 * side);
        let inner = breaks.iter().copied().step_by(breaks.len().div_ceil(MAX_BREAKS).max(1));
        let breaks: Vec<f64> = [0.0].into_iter().chain(inner).chain([side]).collect();
        let ends = monitor.map(breaks.len() - 1, |k| {
            // The line through the two Gauss points has the interval's integral.
            let [a, b] = [-1.0, 1.0].map(|sign| {
                let share = 0.5 + sign / 12_f64.sqrt();
                self.integral(breaks[k] + share * (breaks[k + 1] - breaks[k]), low.y, high.y)
            });
            let mean = 0.5 * (a + b);
            let half = (0.75_f64.sqrt() * (b - a)).min(mean).max(-mean);
            Ok([mean - half, mean + half])
        })?;
        Ok(Marginal::new(breaks, ends))
    }

    /// The integral of the marginal density up to the box, and over it.
    fn span(&self, marginal: &Marginal) -> (f64, f64) {
        let start = marginal.total_to(self.ordered(self.low).x);
        (start, marginal.total_to(self.ordered(self.high).x) - start)
    }

    /// The mean of the surface over the box.
    pub fn mean(&self, marginal: &Marginal) -> f64 {
        self.span(marginal).1 / (self.high.x - self.low.x) / (self.high.y - self.low.y)
    }

    /// The map whose Jacobian is proportional to the surface.
    pub fn back(&self, marginal: &Marginal, at: Point) -> Point {
        let [at, low, high] = [at, self.low, self.high].map(|point| self.ordered(point));
        let (start, whole) = self.span(marginal);
        let (below, above) = (self.integral(at.x, low.y, at.y), self.integral(at.x, at.y, high.y));
        self.ordered(Point::new(
            low.x + (high.x - low.x) * (marginal.total_to(at.x) - start) / whole,
            low.y + (high.y - low.y) * below / (below + above),
        ))
    }

    pub fn forth(&self, marginal: &Marginal, at: Point) -> Point {
        let [at, low, high] = [at, self.low, self.high].map(|point| self.ordered(point));
        let (start, whole) = self.span(marginal);
        let x = marginal.place_of(start + whole * (at.x - low.x) / (high.x - low.x));
        let wanted = self.integral(x, low.y, high.y) * (at.y - low.y) / (high.y - low.y);
        let until = Travel { length: self.ordered(self.size).y, integral: wanted.abs() };
        let length = self.travel(Point::new(x, low.y), wanted, until).length;
        self.ordered(Point::new(x, low.y + length.copysign(wanted)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::tests::examples;

    #[test]
    fn the_map_inverts_and_its_jacobian_is_the_surface() {
        let size = Point::new(1.0, 1.0);
        for (field, swapped) in examples()[2..].iter().flat_map(|f| [(f, false), (f, true)]) {
            let map = Rosenblatt { field, size, low: Point::default(), high: size, swapped };
            let marginal = &map.marginal(&Monitor::default()).unwrap();
            for at in (1..50).map(Point::spread) {
                let image = map.back(marginal, at);
                assert!((map.forth(marginal, image) - at).norm() < 1e-6);
                let slope = |step: Point| map.back(marginal, at + step * 1e-7) - image;
                let jacobian =
                    slope(Point::new(1.0, 0.0)).cross(slope(Point::new(0.0, 1.0))) * 1e14;
                assert!((jacobian * map.mean(marginal) / field.value(at) - 1.0).abs() < 2e-3);
            }
        }
    }
}
