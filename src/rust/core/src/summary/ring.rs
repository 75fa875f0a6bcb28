//! The neighbours of a centre, or of a few, four at a time, and their weights.

use crate::neighbours::Strips;
use crate::space::{BothEnds, CircleShare, Point, Window};
use crate::vector::{vectorised, Four};
use std::array::from_fn;
use std::ops::Range;

/// A weight above the reciprocal of this stands for a pair that the window could not have shown.
const LEAST_SHARE: f64 = 1e-9;

/// Points with their masses, 1 / λ, sorted for a search.
pub struct Weighted {
    pub(super) strips: Strips,
    masses: Vec<f64>,
}

impl Weighted {
    pub(super) fn new(mut strips: Strips, masses: &[f64]) -> Self {
        let mut masses = strips.sorted(masses);
        // A four may start at any point.
        for column in [&mut strips.x, &mut strips.y, &mut masses] {
            column.reserve_exact(3);
            column.extend([0.0; 3]);
        }
        Self { strips, masses }
    }

    pub(super) fn masses(&self) -> &[f64] {
        &self.masses[..self.strips.order.len()]
    }
}

#[derive(Default)]
pub(super) struct Ring {
    /// How many fours of each buffer are in use.
    count: usize,
    distances: Vec<Four>,
    weights: Vec<Four>,
    places: [Vec<Four>; 2],
    /// For each four, how far its centre is from the nearer upright side and the nearer level one.
    gaps: Vec<[f64; 2]>,
    shares: Vec<f64>,
    circle: CircleShare,
    both: BothEnds,
}

impl Ring {
    pub fn distances(&self) -> &[f64] {
        self.distances[..self.count].as_flattened()
    }

    pub fn weights(&self) -> &[f64] {
        self.weights[..self.count].as_flattened()
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.gaps.clear();
    }

    /// Whether the pairs are so few that those of another centre should be weighed with them.
    pub fn is_short(&self) -> bool {
        self.count < 48
    }

    /// Adds whole runs of points. Spare lanes, and points beyond the `limit`, get a negative distance
    /// and no weight.
    pub fn gather(
        &mut self,
        Weighted { strips, masses }: &Weighted,
        (at, mass): (Point, f64),
        limit: f64,
        skip: Range<usize>,
    ) {
        let (mut count, Self { distances, weights, places: [x, y], .. }) = (self.count, &mut *self);
        vectorised(
            #[inline(always)]
            || {
                strips.each_run(
                    at,
                    limit,
                    skip,
                    #[inline(always)]
                    |run| {
                        let own = count..count + run.len().div_ceil(4);
                        if distances.len() < own.end {
                            for all in [&mut *distances, weights, x, y] {
                                all.resize(2 * own.end, [0.0; 4]);
                            }
                        }
                        let [across, up, masses] = [&strips.x, &strips.y, masses].map(|all| {
                            pulp::as_arrays::<4, f64>(&all[run.start..][..4 * own.len()]).0
                        });
                        let (distances, weights) =
                            (&mut distances[own.clone()], &mut weights[own.clone()]);
                        let (x, y) = (&mut x[own.clone()], &mut y[own.clone()]);
                        let mut left = f64::from(run.len() as u32);
                        for four in 0..own.len() {
                            let (across, up, masses) = (across[four], up[four], masses[four]);
                            let found: Four =
                                from_fn(|k| (Point::new(across[k], up[k]) - at).norm());
                            let kept = |k: usize, value: f64, spare: f64| {
                                if ((k as f64) < left) & (found[k] <= limit) {
                                    value
                                } else {
                                    spare
                                }
                            };
                            distances[four] = from_fn(|k| kept(k, found[k], -1.0));
                            weights[four] = from_fn(|k| kept(k, mass * masses[k], 0.0));
                            (x[four], y[four], left) = (across, up, left - 4.0);
                        }
                        count = own.end;
                    },
                );
            },
        );
        self.count = count;
    }

    /// Says that the pairs which were gathered last have their centre `at` this place.
    pub fn note_centre(&mut self, window: &Window, at: Point) {
        self.gaps.resize(self.count, BothEnds::gaps(window, at));
    }

    /// The isotropic correction, for pairs that are met from one end only.
    pub fn weigh_both_ends(&mut self, window: &Window, limit: f64) {
        if !window.is_periodic() {
            let (radii, weights) = (&self.distances[..self.count], &mut self.weights[..self.count]);
            let ends = self.places.each_ref().map(|own| &own[..]);
            self.both.weigh(window, (&self.gaps, limit), ends, radii, weights);
        }
    }

    /// The isotropic correction.
    pub fn weigh_circles(&mut self, window: &Window, at: Point, limit: f64) {
        if !window.fills_frame() || window.frame_clearance(at) < limit {
            self.shares.resize(4 * self.count, 0.0);
            let radii = self.distances[..self.count].as_flattened();
            self.circle.measure(window, at, limit, radii, &mut self.shares);
            self.divide();
        }
    }

    /// The translation correction, given the `share` of the window that is left at a shift.
    pub fn weigh_shifts(&mut self, share: impl Fn(Point) -> f64, at: Point) {
        let [x, y] = self.places.each_ref().map(|own| own.as_flattened());
        let pairs = self.distances[..self.count].as_flattened().iter().zip(x.iter().zip(y));
        self.shares.clear();
        self.shares.extend(pairs.map(|(&distance, (&x, &y))| match distance < 0.0 {
            true => 1.0,
            false => share(Point::new(x, y) - at),
        }));
        self.divide();
    }

    fn divide(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                for (weight, &share) in self.weights.as_flattened_mut().iter_mut().zip(&self.shares)
                {
                    *weight /= if share > LEAST_SHARE { share } else { f64::NAN };
                }
            },
        );
    }
}
