//! What the sides of a rectangle cut from a circle.

use super::{Point, Window};
use crate::vector::{acos_unit, bits, larger, smaller, vectorised, Four};
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::mem::take;

/// That of half the angle that a side at distance `gap` cuts from a circle.
#[inline(always)]
fn cosine(gap: f64, radius: f64, tolerance: f64) -> f64 {
    if radius > gap + tolerance {
        gap / radius
    } else {
        1.0
    }
}

#[inline(always)]
fn cut(gap: f64, radius: f64, tolerance: f64) -> f64 {
    acos_unit(cosine(gap, radius, tolerance))
}

/// The share that is left of a circle, given the sum of the cuts of two sides that meet.
#[inline(always)]
fn share_in_corner(cuts: f64) -> f64 {
    1.0 - (cuts + smaller(cuts, FRAC_PI_2)) * (1.0 / TAU)
}

#[inline(always)]
fn nearer_side(at: f64, side: f64) -> f64 {
    larger(smaller(at, side - at), 0.0)
}

pub(super) fn in_rectangle(
    window: &Window,
    centre: Point,
    limit: f64,
    radii: &[f64],
    shares: &mut [f64],
) {
    let sorted = |at: f64, side: f64| (nearer_side(at, side), at.max(side - at));
    let (near_x, far_x) = sorted(centre.x, window.width());
    let (near_y, far_y) = sorted(centre.y, window.height());
    let tolerance = window.tolerance();
    // Each quadrant of the circle loses what its two sides cut, but no more than all of it.
    vectorised(
        #[inline(always)]
        || {
            let pairs = shares.iter_mut().zip(radii);
            if near_x.min(near_y) >= limit {
                pairs.for_each(|(share, _)| *share = 1.0);
            } else if near_x.max(near_y).min(far_x).min(far_y) >= limit {
                let gap = near_x.min(near_y);
                for (share, &radius) in pairs {
                    *share = 1.0 - cut(gap, radius, tolerance) * (1.0 / PI);
                }
            } else if far_x.min(far_y) >= limit {
                for (share, &radius) in pairs {
                    let both = cut(near_x, radius, tolerance) + cut(near_y, radius, tolerance);
                    *share = share_in_corner(both);
                }
            } else {
                for (share, &radius) in pairs {
                    let (a, b) = (cut(near_x, radius, tolerance), cut(far_x, radius, tolerance));
                    let (c, d) = (cut(near_y, radius, tolerance), cut(far_y, radius, tolerance));
                    let lost = (a + c).min(FRAC_PI_2)
                        + (a + d).min(FRAC_PI_2)
                        + (b + c).min(FRAC_PI_2)
                        + (b + d).min(FRAC_PI_2);
                    *share = 1.0 - lost * (1.0 / TAU);
                }
            }
        },
    );
}

/// Pairs are weighed this many fours at a time: one for each bit of a word.
const BATCH: usize = 64;

/// Adds to `cuts` those of the sides at `gaps`. Most circles miss a side, so only the fours in which
/// some do not are measured. It gives a bit for each of those.
#[inline(always)]
fn add_cuts(
    gaps: impl Fn(usize) -> Four,
    (radii, tolerance): (&[Four], f64),
    angles: &mut [Four; BATCH],
    cuts: &mut [Four],
) -> u64 {
    let mut picked = 0_u64;
    for (position, radii) in radii.iter().enumerate().rev() {
        let gaps = gaps(position);
        let over = (0..4).fold(0_u32, |over, k| over | u32::from(radii[k] > gaps[k]) << k);
        picked = 2 * picked + u64::from(over != 0);
    }
    // In one loop each step would wait long for the last.
    let angles = &mut angles[..picked.count_ones() as usize];
    for (own, position) in angles.iter_mut().zip(bits(picked)) {
        let (gaps, radii) = (gaps(position), radii[position]);
        *own = from_fn(|k| cosine(gaps[k], radii[k], tolerance));
    }
    angles.as_flattened_mut().iter_mut().for_each(|own| *own = acos_unit(*own));
    for (&own, position) in angles.iter().zip(bits(picked)) {
        let before = cuts[position];
        cuts[position] = from_fn(|k| before[k] + own[k]);
    }
    picked
}

/// The isotropic weights of pairs from both their ends, where no circle reaches opposite sides.
pub struct BothEnds {
    /// For the circles about each end, the sums of their cuts. They are zero between batches.
    cuts: [[Four; BATCH]; 2],
    angles: [Four; BATCH],
}

impl Default for BothEnds {
    fn default() -> Self {
        let angles = [[0.0; 4]; BATCH];
        Self { cuts: [angles; 2], angles }
    }
}

impl BothEnds {
    /// Whether pairs up to `limit` apart can be weighed so in this window.
    pub fn suits(window: &Window, limit: f64) -> bool {
        window.fills_frame() && 2.0 * limit <= window.width().min(window.height())
    }

    /// How far a place is from the nearer upright side, and from the nearer level one.
    pub fn gaps(window: &Window, at: Point) -> [f64; 2] {
        [nearer_side(at.x, window.width()), nearer_side(at.y, window.height())]
    }

    /// Multiplies the `weights` by the mean over both ends of 1 / share. Each four of pairs shares
    /// one end, which has these `gaps`. The others are at the x and y of `ends`.
    pub fn weigh(
        &mut self,
        window: &Window,
        (gaps, limit): (&[[f64; 2]], f64),
        ends: [&[Four]; 2],
        radii: &[Four],
        weights: &mut [Four],
    ) {
        let (Self { cuts, angles }, tolerance) = (self, window.tolerance());
        let axes = [(0, window.width(), ends[0]), (1, window.height(), ends[1])];
        vectorised(
            #[inline(always)]
            || {
                let batches = radii.chunks(BATCH).zip(weights.chunks_mut(BATCH));
                for (batch, (radii, weights)) in batches.enumerate() {
                    let [own, other] = cuts.each_mut().map(|cuts| &mut cuts[..radii.len()]);
                    let gaps = &gaps[batch * BATCH..][..radii.len()];
                    let mut picked = 0;
                    for (axis, side, ends) in axes {
                        let ends = &ends[batch * BATCH..][..radii.len()];
                        let least = gaps.iter().fold(f64::MAX, |gap, own| smaller(own[axis], gap));
                        if least < limit {
                            let gaps = |four: usize| [gaps[four][axis]; 4];
                            picked |= add_cuts(gaps, (radii, tolerance), angles, own);
                        }
                        if least < 2.0 * limit {
                            let gaps = |four: usize| from_fn(|k| nearer_side(ends[four][k], side));
                            picked |= add_cuts(gaps, (radii, tolerance), angles, other);
                        }
                    }
                    for four in bits(picked) {
                        let (own, other) = (take(&mut own[four]), take(&mut other[four]));
                        let before = weights[four];
                        weights[four] = from_fn(
                            #[inline(always)]
                            |k| {
                                let (own, other) =
                                    (share_in_corner(own[k]), share_in_corner(other[k]));
                                before[k] * (0.5 * (own + other) / (own * other))
                            },
                        );
                    }
                }
            },
        );
    }
}
