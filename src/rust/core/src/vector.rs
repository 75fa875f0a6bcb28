//! Loops over `f64` slices, compiled once for each instruction set and chosen at run time.
//!
//! Nothing here fuses or reorders arithmetic, so every processor gives the same bits.

use std::f64::consts::{FRAC_PI_2, LN_2, LOG2_E};
use std::ops::AddAssign;

/// Runs `kernel` with the widest vector instructions that the processor has. The closure, and
/// all that it calls, must be `#[inline(always)]` to benefit.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// What fills one vector register.
pub type Four = [f64; 4];

/// Unlike `min`, this is one instruction. A NaN gives `b`.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b {
        a
    } else {
        b
    }
}

/// The same for `max`.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

/// The positions of the bits that are set. Picking items by a mask is quicker than listing them,
/// since loads may wait for a store whose address is not yet known.
#[inline(always)]
pub fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

/// Added to a number of modest size, this leaves the nearest whole number in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The nearest whole number to `x`, which must be below 2⁵¹ in size, as a float and an integer.
/// Unlike `round` and `as`, this vectorises.
#[inline(always)]
pub fn nearest_whole(x: f64) -> (f64, i64) {
    let shifted = x + ROUNDER;
    (shifted - ROUNDER, shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64)
}

/// `x` held between two bounds, in two instructions. NaN gives `low`.
#[inline(always)]
pub fn between(x: f64, low: f64, high: f64) -> f64 {
    smaller(larger(x, low), high)
}

/// Coefficients of (asin(s) / s − 1) / s² as a polynomial in s², lowest first: the
/// interpolant at the Chebyshev nodes of [0, 1/4].
const ARCSINE: [f64; 9] = [
    0.166666666667386,
    0.0749999995342965,
    0.0446429064745286,
    0.0303799452137851,
    0.0224124176481132,
    0.0169026846725963,
    0.0168640861485458,
    0.00106751726392514,
    0.0283467336317483,
];

/// The arc cosine on [0, 1], to 1e-12 and without branches, so that loops over it vectorise.
#[inline(always)]
pub fn acos_unit(x: f64) -> f64 {
    let steep = x > 0.5;
    let square = if steep { 0.5 - 0.5 * x } else { x * x };
    let sine = square.sqrt();
    // In pairs, the terms do not wait for each other.
    let pair = |k: usize| ARCSINE[k] + square * ARCSINE[k + 1];
    let (second, fourth) = (square * square, (square * square) * (square * square));
    let tail =
        (pair(0) + second * pair(2)) + fourth * (pair(4) + second * pair(6) + fourth * ARCSINE[8]);
    let angle = sine + sine * square * tail;
    if steep {
        2.0 * angle
    } else {
        FRAC_PI_2 - angle
    }
}

/// e⁻ˣ for x ≥ 0, to 1e-13 and without branches, so that loops over it vectorise.
#[inline(always)]
pub fn decay(x: f64) -> f64 {
    let held = between(x, 0.0, 700.0);
    let (halvings, power) = nearest_whole(held * LOG2_E);
    let t = halvings * LN_2 - held;
    let (square, fourth) = (t * t, (t * t) * (t * t));
    // Taylor's series, four terms at a time from the one whose divisor is `factorial`.
    let four = |first: f64, factorial: f64| {
        let second = factorial * (first + 1.0);
        let third = second * (first + 2.0);
        (1.0 / factorial + t * (1.0 / second))
            + square * (1.0 / third + t * (1.0 / (third * (first + 3.0))))
    };
    let series = four(0.0, 1.0) + fourth * (four(4.0, 24.0) + fourth * four(8.0, 40320.0));
    if x < 700.0 {
        series * f64::from_bits(((1023 - power) as u64) << 52)
    } else {
        0.0
    }
}

/// eˣ in the same way.
#[inline(always)]
pub fn exponential(x: f64) -> f64 {
    let small = decay(x.abs());
    if x <= 0.0 {
        small
    } else {
        // NaN stays NaN.
        (1.0 + 0.0 * x) / small
    }
}

/// Replaces each value by the sum of those up to it.
#[inline(always)]
pub fn accumulate<T: Copy + Default + AddAssign>(values: &mut [T]) {
    values.iter_mut().fold(T::default(), |total, value| {
        *value += total;
        *value
    });
}

/// The sum of the products of two slices, in the runs of [`sum`].
#[inline(always)]
pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    let mut runs = [0.0; 8];
    let (first, second) = (first.chunks_exact(8), second[..first.len()].chunks_exact(8));
    let rest: f64 = first.remainder().iter().zip(second.remainder()).map(|(a, b)| a * b).sum();
    for (first, second) in first.zip(second) {
        for (run, (a, b)) in runs.iter_mut().zip(first.iter().zip(second)) {
            *run += a * b;
        }
    }
    runs.iter().sum::<f64>() + rest
}

/// The sum of `values` in eight interleaved runs, which is both vectorisable and reproducible.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let mut runs = [0.0; 8];
    let chunks = values.chunks_exact(8);
    let rest: f64 = chunks.remainder().iter().sum();
    for chunk in chunks {
        for (run, value) in runs.iter_mut().zip(chunk) {
            *run += value;
        }
    }
    runs.iter().sum::<f64>() + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_decay_matches_the_library() {
        for x in (0..70_000).map(|step| f64::from(step) / 100.0) {
            assert!((decay(x) / (-x).exp() - 1.0).abs() < 1e-13, "at {x}");
        }
        assert_eq!(decay(f64::INFINITY), 0.0);
    }

    #[test]
    fn the_arc_cosine_matches_the_library() {
        for step in 0..=100_000 {
            let x = f64::from(step) / 1e5;
            assert!((acos_unit(x) - x.acos()).abs() < 1e-12, "at {x}");
        }
    }
}
