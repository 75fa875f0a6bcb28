//! Intervals on a circle or a line, and the gaps that they leave, in vector instructions.
//!
//! A place on a circle is a turn: a stand-in for the angle that rises with it from 0 to 4, and
//! needs no arc tangent.

use crate::space::Point;
use pulp::Simd;

/// The lengths of all slices here are multiples of this.
pub const LANES: usize = 4;
/// Out of the way, both as a centre and as an interval.
pub const FAR: f64 = 100.0;
/// Centres whose squared distance is below this count as one.
pub const COINCIDENT: f64 = 1e-18;

#[inline(always)]
pub fn turn_of(direction: Point) -> f64 {
    let cosine = direction.x / (direction.x.abs() + direction.y.abs());
    2.0 - (1.0 + cosine).copysign(direction.y)
}

/// The intervals, in no order.
#[derive(Default)]
pub struct Gaps {
    pub starts: Vec<f64>,
    pub ends: Vec<f64>,
}

impl Gaps {
    /// Makes room for `count` intervals.
    #[inline(always)]
    pub fn resize(&mut self, count: usize) {
        self.starts.resize(count, -FAR);
        self.ends.resize(count, -FAR);
    }

    /// Sets the turns, from the direction `axis`, at which the unit discs about (`x`, `y`) cover
    /// the unit circle about `centre`. Returns the number of discs that coincide with the circle.
    #[inline(always)]
    pub fn cover_circle<S: Simd>(
        &mut self,
        s: S,
        centre: Point,
        axis: Point,
        x: &[f64],
        y: &[f64],
    ) -> f64 {
        let splat = |value: f64| s.splat_f64s(value);
        let (zero, one, four) = (splat(0.0), splat(1.0), splat(4.0));
        let mut coincident = zero;
        let slots = S::as_mut_simd_f64s(&mut self.starts)
            .0
            .iter_mut()
            .zip(S::as_mut_simd_f64s(&mut self.ends).0);
        for ((start, end), (&x, &y)) in
            slots.zip(S::as_simd_f64s(x).0.iter().zip(S::as_simd_f64s(y).0))
        {
            let (dx, dy) = (s.sub_f64s(x, splat(centre.x)), s.sub_f64s(y, splat(centre.y)));
            let squared = s.add_f64s(s.mul_f64s(dx, dx), s.mul_f64s(dy, dy));
            let u = s.add_f64s(s.mul_f64s(dx, splat(axis.x)), s.mul_f64s(dy, splat(axis.y)));
            let v = s.sub_f64s(s.mul_f64s(dy, splat(axis.x)), s.mul_f64s(dx, splat(axis.y)));
            // The circles cross at (u, v) · squared ± (−v, u) · spread, up to a factor.
            let spread = s.sqrt_f64s(s.abs_f64s(s.mul_f64s(squared, s.sub_f64s(four, squared))));
            let (middle_x, middle_y) = (s.mul_f64s(u, squared), s.mul_f64s(v, squared));
            let (side_x, side_y) = (s.mul_f64s(v, spread), s.mul_f64s(u, spread));
            let first = turns(s, s.add_f64s(middle_x, side_x), s.sub_f64s(middle_y, side_y));
            let last = turns(s, s.sub_f64s(middle_x, side_x), s.add_f64s(middle_y, side_y));
            // An arc through zero runs on past the end of the circle that is nearer to its middle.
            let wrap = s.select_f64s(s.greater_than_f64s(first, s.add_f64s(last, one)), four, zero);
            let below = s.less_than_f64s(v, zero);
            let apart = s.greater_than_f64s(squared, splat(COINCIDENT));
            let meets = s.and_m64s(apart, s.less_than_f64s(squared, four));
            *start = s.select_f64s(
                meets,
                s.sub_f64s(first, s.select_f64s(below, zero, wrap)),
                splat(-FAR),
            );
            *end = s.select_f64s(
                meets,
                s.add_f64s(last, s.select_f64s(below, wrap, zero)),
                splat(-FAR),
            );
            coincident = s.add_f64s(coincident, s.select_f64s(apart, zero, one));
        }
        s.reduce_sum_f64s(coincident)
    }

    /// Visits in order the free parts of the range from `start` to `end`.
    #[inline(always)]
    pub fn each<S: Simd>(&self, s: S, mut start: f64, end: f64, mut visit: impl FnMut(f64, f64)) {
        while start < end {
            // How far the intervals begun by now reach, and where the next one begins.
            let (here, last) = (s.splat_f64s(start), s.splat_f64s(end));
            let (mut reach, mut next) = (here, last);
            for (&starts, &ends) in
                S::as_simd_f64s(&self.starts).0.iter().zip(S::as_simd_f64s(&self.ends).0)
            {
                let later = s.greater_than_f64s(starts, here);
                reach = s.max_f64s(reach, s.select_f64s(later, here, ends));
                next = s.min_f64s(next, s.select_f64s(later, starts, last));
            }
            let (reach, next) = (s.reduce_max_f64s(reach), s.reduce_min_f64s(next));
            if reach > start {
                start = reach;
            } else {
                visit(start, next);
                start = next;
            }
        }
    }

    /// The part of a whole circle that the arcs through zero leave free.
    #[inline(always)]
    pub fn unwrapped(&self) -> (f64, f64) {
        self.starts.iter().zip(&self.ends).fold(
            (0.0, 4.0),
            |(first, last): (f64, f64), (&start, &end)| {
                let start = if start > -4.0 { start + 4.0 } else { 4.0 };
                (
                    if end - 4.0 > first { end - 4.0 } else { first },
                    if start < last { start } else { last },
                )
            },
        )
    }
}

/// [`turn_of`] in each lane.
#[inline(always)]
fn turns<S: Simd>(s: S, x: S::f64s, y: S::f64s) -> S::f64s {
    let cosine = s.div_f64s(x, s.add_f64s(s.abs_f64s(x), s.abs_f64s(y)));
    let (upper, lower) =
        (s.sub_f64s(s.splat_f64s(1.0), cosine), s.add_f64s(s.splat_f64s(3.0), cosine));
    s.select_f64s(s.less_than_f64s(y, s.splat_f64s(0.0)), lower, upper)
}
