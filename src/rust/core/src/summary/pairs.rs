//! The inhomogeneous K-function and pair correlation: sums over pairs of 1 / (λᵢ λⱼ), each pair
//! weighted to make up for those that the window hides.
//!
//! A pair adds to a run of consecutive values of r. It is entered where the run starts and
//! taken out where it ends, so its cost does not depend on how many values there are.

use super::lookup::Lookup;
use super::ring::{Ring, Weighted};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Strips;
use crate::space::{BothEnds, Overlap, Point, Window};
use crate::vector::accumulate;
use std::f64::consts::{PI, TAU};

pub enum Correction {
    None,
    Isotropic,
    Translation,
    Border,
}

pub struct PairSums<'a> {
    window: &'a Window,
    r: &'a [f64],
    correction: Correction,
    overlap: Option<Overlap<'a>>,
    /// The half-width of the Epanechnikov kernel of the pair correlation. K has none.
    half_width: Option<f64>,
    /// The farthest pair that each r counts.
    farthest: Lookup,
    /// The nearest pair that each r of the pair correlation counts.
    nearest: Lookup,
    /// The clearance that each r asks of a centre under the border correction.
    clearance: Lookup,
    limit: f64,
}

/// Changes from one r to the next in the sums of w, w·d and w·d², and in the mass of the centres.
type Steps = [Vec<f64>; 4];

/// About how many pairs of so many centres and others are within `limit`.
fn rough_pairs(window: &Window, limit: f64, counts: [usize; 2]) -> f64 {
    (PI * limit * limit / window.area()).min(1.0) * counts[0] as f64 * counts[1] as f64
}

impl<'a> PairSums<'a> {
    /// For patterns of at most `most_points`.
    pub fn new(
        window: &'a Window,
        r: &'a [f64],
        correction: Correction,
        half_width: Option<f64>,
        most_points: usize,
    ) -> Self {
        let (half, tolerance) = (half_width.unwrap_or(0.0), window.tolerance());
        let shifted = |shift: f64| Lookup::new(r.iter().map(|r| r + shift));
        let limit = r.last().unwrap_or(&0.0) + half + tolerance;
        let translated = matches!(correction, Correction::Translation);
        Self {
            overlap: translated
                .then(|| Overlap::new(window, limit, rough_pairs(window, limit, [most_points; 2]))),
            farthest: shifted(half + tolerance),
            nearest: shifted(-half),
            clearance: shifted(half - tolerance),
            limit,
            window,
            r,
            correction,
            half_width,
        }
    }

    pub fn weighted(&self, points: &[Point], masses: &[f64]) -> Weighted {
        Weighted::new(Strips::new(points, self.window.size(), self.limit), masses)
    }

    /// The estimate at each r, or NaN where there is none, from the `centres` and their neighbours
    /// among the `others`. Those may be the same object, and then no point is its own neighbour.
    pub fn estimate(
        &self,
        centres: &Weighted,
        others: &Weighted,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (masses, count) = (centres.masses(), centres.masses().len());
        let pairs = rough_pairs(self.window, self.limit, [count, others.masses().len()]);
        let overlap = self.overlap.as_ref().map(|overlap| overlap.for_pairs(pairs));
        let (window, limit, unit) = (self.window, self.limit, 1.0 / self.window.area());
        let same = std::ptr::eq(centres, others);
        let once = same && self.counts_pairs_once();
        let chunk = count.div_ceil(64).max(if self.window.fills_frame() { 384 } else { 64 });
        let parts = monitor.map(count.div_ceil(chunk), |part| {
            let (mut ring, mut starts, mut steps) = (Ring::default(), Vec::new(), self.no_steps());
            let end = count.min((part + 1) * chunk);
            for (centre, &mass) in masses[..end].iter().enumerate().skip(part * chunk) {
                monitor.check()?;
                let at = centres.strips.point(centre);
                let skip = if same { centre * usize::from(!once)..centre + 1 } else { 0..0 };
                ring.gather(others, (at, if once { 2.0 * mass } else { mass }), limit, skip);
                match (&self.correction, &overlap) {
                    (Correction::Isotropic, _) if once => {
                        ring.note_centre(window, at);
                        if ring.is_short() && centre + 1 < end {
                            continue;
                        }
                        ring.weigh_both_ends(window, limit);
                    }
                    (Correction::Isotropic, _) => ring.weigh_circles(window, at, limit),
                    (_, Some(area)) => ring.weigh_shifts(|shift| area(shift) * unit, at),
                    _ => {}
                }
                self.enter((at, mass), &ring, &mut starts, &mut steps);
                ring.clear();
            }
            Ok(steps)
        })?;
        let mut sums = self.no_steps();
        for (k, steps) in parts.iter().flat_map(|part| part.iter().enumerate()) {
            let sums = &mut sums[if self.is_plain() { 0 } else { k }];
            sums.iter_mut().zip(steps).for_each(|(sum, step)| *sum += step);
        }
        sums.iter_mut().take(if self.is_plain() { 1 } else { 4 }).for_each(|sums| accumulate(sums));
        let least_mass =
            masses.iter().copied().filter(|&mass| mass > 0.0).fold(f64::INFINITY, f64::min);
        Ok((0..self.r.len())
            .map(|k| self.finish(self.r[k], sums.each_ref().map(|sums| sums[k]), least_mass))
            .collect())
    }

    /// Whether a pair can be weighed for both its ends at one visit.
    fn counts_pairs_once(&self) -> bool {
        match self.correction {
            Correction::None | Correction::Translation => true,
            Correction::Isotropic => BothEnds::suits(self.window, self.limit),
            Correction::Border => false,
        }
    }

    /// Whether only the sum of w is needed. Its steps are then shared among all four, so that one
    /// addition seldom waits for the last.
    fn is_plain(&self) -> bool {
        self.half_width.is_none() && !matches!(self.correction, Correction::Border)
    }

    fn no_steps(&self) -> Steps {
        std::array::from_fn(|_| vec![0.0; self.r.len() + 1])
    }

    /// `starts` takes the first r that counts each pair.
    #[inline(never)]
    fn enter(
        &self,
        (at, mass): (Point, f64),
        ring: &Ring,
        starts: &mut Vec<u32>,
        [zeroth, first, second, centres]: &mut Steps,
    ) {
        starts.resize(starts.len().max(ring.distances().len()), 0);
        self.farthest.below_each(ring.distances(), starts);
        if self.is_plain() {
            let mut lanes = [zeroth, first, second, centres].map(|own| &mut own[..]);
            for (starts, weights) in starts.chunks_exact(4).zip(ring.weights().chunks_exact(4)) {
                (0..4).for_each(|k| lanes[k][starts[k] as usize] += weights[k]);
            }
            return;
        }
        let pairs = starts.iter().map(|&start| start as usize).zip(ring.weights());
        let mut end = self.r.len();
        if let Correction::Border = self.correction {
            end = self
                .clearance
                .below(self.window.clearance(at, self.limit + self.window.tolerance()));
            centres[0] += mass;
            centres[end] -= mass;
        }
        if self.half_width.is_none() {
            let mut total = 0.0;
            for (start, weight) in pairs.filter(|pair| pair.0 < end) {
                zeroth[start] += weight;
                total += weight;
            }
            zeroth[end] -= total;
            return;
        }
        for ((start, &weight), &distance) in pairs.zip(ring.distances()) {
            let end = end.min(self.nearest.below(distance));
            if start < end {
                for (steps, value) in [
                    (&mut *zeroth, weight),
                    (first, weight * distance),
                    (second, weight * distance * distance),
                ] {
                    steps[start] += value;
                    steps[end] -= value;
                }
            }
        }
    }

    fn finish(&self, r: f64, [zeroth, first, second, centres]: [f64; 4], least_mass: f64) -> f64 {
        let area = match self.correction {
            // What is left once every centre is taken out is rounding error.
            Correction::Border if centres < 0.5 * least_mass => return f64::NAN,
            Correction::Border => centres,
            _ => self.window.area(),
        };
        let value = match self.half_width {
            None => zeroth,
            Some(_) if r == 0.0 => f64::NAN,
            Some(half) => {
                0.75 / half * (zeroth - (r * r * zeroth - 2.0 * r * first + second) / (half * half))
                    / (TAU * r)
            }
        };
        if value < 0.0 {
            0.0
        } else {
            value / area
        }
    }
}
