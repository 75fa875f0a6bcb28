//! Integrals along rays through a surface that is bilinear, piece by piece.

use super::Travel;
use crate::space::Point;

pub(super) trait Piecewise {
    /// Visits the stretches of a ray, each with where it starts, its length, and the values at its
    /// start, middle and end. `visit` returns whether to go on. The surface is at most quadratic
    /// along a stretch in a box, so Simpson's rule is exact there.
    fn stretches(
        &self,
        from: Point,
        direction: Point,
        length: f64,
        visit: impl FnMut(f64, f64, [f64; 3]) -> bool,
    );

    fn follow(&self, from: Point, direction: Point, until: Travel) -> Travel {
        let mut travel = Travel { length: until.length, integral: 0.0 };
        self.stretches(from, direction, until.length, |enter, length, values| {
            let piece = length * (values[0] + 4.0 * values[1] + values[2]) / 6.0;
            let wanted = until.integral - travel.integral;
            if piece <= wanted {
                travel.integral += piece;
                return true;
            }
            let share = share_reaching(values, wanted / length, wanted / piece);
            travel = Travel { length: enter + share * length, ..until };
            false
        });
        travel
    }

    /// The integral of `power` of the surface along a level line.
    #[inline(always)]
    fn level_integral(&self, from: Point, length: f64, power: impl Fn(f64) -> f64) -> f64 {
        let mut total = 0.0;
        self.stretches(from, Point::new(1.0, 0.0), length, |_, length, [a, b, c]| {
            total += length * (power(a) + 4.0 * power(b) + power(c)) / 6.0;
            true
        });
        total
    }
}

/// Where in the unit interval the line from `start` to `end` has gathered this `part` of its integral.
#[inline]
pub(super) fn linear_share(start: f64, end: f64, part: f64) -> f64 {
    if start + end <= 0.0 {
        return part;
    }
    let start = start / (start + end);
    let height = (start * start + part * (1.0 - 2.0 * start)).max(0.0).sqrt();
    (part / (start + height).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// Where the integral of the parabola through three equally spaced values reaches `wanted`, which
/// is a `part` of the whole: a Newton step from where that of its chord does.
#[inline]
fn share_reaching([start, middle, end]: [f64; 3], wanted: f64, part: f64) -> f64 {
    let linear = 4.0 * middle - 3.0 * start - end;
    let square = 2.0 * (start + end) - 4.0 * middle;
    let s = linear_share(start, end, part);
    let integral = s * (start + s * (linear / 2.0 + s * square / 3.0));
    let value = start + s * (linear + s * square);
    (s - (integral - wanted) / value.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}
