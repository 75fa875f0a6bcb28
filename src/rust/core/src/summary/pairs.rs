//! The inhomogeneous K-function and pair correlation: sums over pairs of 1 / (λᵢ λⱼ), each pair
//! weighted to make up for those that the window hides.
//!
//! A pair adds to a run of consecutive values of r. It is entered where the run starts and
//! taken out where it ends, so its cost does not depend on how many values there are.

use super::lookup::{accumulate, Lookup};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Strips;
use crate::space::{BothEnds, CircleShare, Overlap, Point, Window};
use crate::vector::vectorised;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// A weight above the reciprocal of this stands for a pair that the window could not have shown.
const LEAST_SHARE: f64 = 1e-9;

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

/// Points with their masses, 1 / λ, sorted for a search.
pub struct Weighted {
    strips: Strips,
    masses: Vec<f64>,
}

/// The neighbours of one centre.
#[derive(Default)]
struct Ring {
    runs: Vec<Range<usize>>,
    distances: Vec<f64>,
    weights: Vec<f64>,
    shares: Vec<f64>,
    circle: CircleShare,
    both: BothEnds,
    /// The first r that counts each pair.
    starts: Vec<u32>,
}

/// Changes from one r to the next in the sums of w, w·d and w·d², and in the mass of the centres.
type Steps = [Vec<f64>; 4];

impl<'a> PairSums<'a> {
    pub fn new(
        window: &'a Window,
        r: &'a [f64],
        correction: Correction,
        half_width: Option<f64>,
    ) -> Self {
        let (half, tolerance) = (half_width.unwrap_or(0.0), window.tolerance());
        let shifted = |shift: f64| Lookup::new(r.iter().map(|r| r + shift));
        let limit = r.last().unwrap_or(&0.0) + half + tolerance;
        let translated = matches!(correction, Correction::Translation);
        Self {
            overlap: translated.then(|| Overlap::new(window, limit)),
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
        let strips = Strips::new(points, self.window.size(), self.limit);
        Weighted { masses: strips.sorted(masses), strips }
    }

    /// The estimate at each r, or NaN where there is none, from the `centres` and their neighbours
    /// among the `others`. Those may be the same object, and then no point is its own neighbour.
    pub fn estimate(
        &self,
        centres: &Weighted,
        others: &Weighted,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (masses, count) = (&centres.masses, centres.masses.len());
        let near = (PI * self.limit * self.limit / self.window.area()).min(1.0);
        let pairs = near * count as f64 * others.masses.len() as f64;
        let overlap = self.overlap.as_ref().map(|overlap| overlap.for_pairs(pairs));
        let same = std::ptr::eq(centres, others);
        let once = same && self.counts_pairs_once();
        let chunk = count.div_ceil(64).max(if self.window.fills_frame() { 256 } else { 64 });
        let parts = monitor.map(count.div_ceil(chunk), |part| {
            let (mut ring, mut steps) = (Ring::default(), self.no_steps());
            for (centre, &mass) in masses.iter().enumerate().skip(part * chunk).take(chunk) {
                monitor.check()?;
                let at = centres.strips.point(centre);
                let skip = if same { centre * usize::from(!once)..centre + 1 } else { 0..0 };
                self.gather(others, (at, if once { 2.0 * mass } else { mass }), skip, &mut ring);
                if once && matches!(self.correction, Correction::Isotropic) {
                    self.correct_both_ends(&others.strips, at, &mut ring);
                } else {
                    self.correct(&others.strips, at, overlap.as_ref(), &mut ring);
                }
                self.enter(at, mass, &mut ring, &mut steps);
            }
            Ok(steps)
        })?;
        let mut sums = self.no_steps();
        for part in parts {
            sums.iter_mut()
                .flatten()
                .zip(part.iter().flatten())
                .for_each(|(sum, step)| *sum += step);
        }
        sums.iter_mut().for_each(|sums| accumulate(sums));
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

    fn no_steps(&self) -> Steps {
        std::array::from_fn(|_| vec![0.0; self.r.len() + 1])
    }

    /// Takes in whole runs of points. Those beyond the limit fall past the last r.
    fn gather(
        &self,
        Weighted { strips, masses }: &Weighted,
        (at, mass): (Point, f64),
        skip: Range<usize>,
        ring: &mut Ring,
    ) {
        let Ring { runs, distances, weights, .. } = ring;
        runs.clear();
        strips.each_run(at, self.limit, skip, |run| runs.push(run));
        let count = runs.iter().map(Range::len).sum();
        distances.resize(count, 0.0);
        weights.resize(count, 0.0);
        vectorised(
            #[inline(always)]
            || {
                let mut filled = 0;
                for run in runs.iter() {
                    let slots = distances[filled..].iter_mut().zip(&mut weights[filled..]);
                    let others = strips.x[run.clone()]
                        .iter()
                        .zip(&strips.y[run.clone()])
                        .zip(&masses[run.clone()]);
                    for ((distance, weight), ((&x, &y), other)) in slots.zip(others) {
                        (*distance, *weight) = ((Point::new(x, y) - at).norm(), mass * other);
                    }
                    filled += run.len();
                }
            },
        );
    }

    fn correct_both_ends(&self, strips: &Strips, at: Point, ring: &mut Ring) {
        if self.window.clearance(at, 2.0 * self.limit) >= 2.0 * self.limit {
            return;
        }
        let Ring { runs, distances, weights, both, .. } = ring;
        for (ends, all) in both.ends.iter_mut().zip([&strips.x, &strips.y]) {
            ends.clear();
            runs.iter().for_each(|run| ends.extend_from_slice(&all[run.clone()]));
        }
        let count = distances.len();
        distances.resize(count.next_multiple_of(4), 0.0);
        both.weigh(self.window, (at, self.limit), distances, weights);
        distances.truncate(count);
    }

    fn correct(
        &self,
        strips: &Strips,
        at: Point,
        overlap: Option<&impl Fn(Point) -> f64>,
        ring: &mut Ring,
    ) {
        let Ring { runs, distances, weights, shares, circle, .. } = ring;
        shares.resize(weights.len(), 0.0);
        match (&self.correction, overlap) {
            (Correction::Isotropic, _)
                if !self.window.fills_frame() || self.window.frame_clearance(at) < self.limit =>
            {
                circle.measure(self.window, at, self.limit, distances, shares);
            }
            (_, Some(overlap)) => {
                let (mut slots, unit) =
                    (shares.iter_mut().zip(&*distances), 1.0 / self.window.area());
                for run in runs.iter() {
                    let others = strips.x[run.clone()].iter().zip(&strips.y[run.clone()]);
                    for ((&x, &y), (share, &distance)) in others.zip(&mut slots) {
                        let beyond = distance > self.limit;
                        *share = if beyond { 1.0 } else { overlap(Point::new(x, y) - at) * unit };
                    }
                }
            }
            _ => return,
        }
        vectorised(
            #[inline(always)]
            || {
                for (weight, &share) in weights.iter_mut().zip(&*shares) {
                    *weight /= if share > LEAST_SHARE { share } else { f64::NAN };
                }
            },
        );
    }

    #[inline(never)]
    fn enter(
        &self,
        at: Point,
        mass: f64,
        ring: &mut Ring,
        [zeroth, first, second, centres]: &mut Steps,
    ) {
        self.farthest.below_each(&ring.distances, &mut ring.starts);
        let pairs = ring.starts.iter().map(|&start| start as usize).zip(&ring.weights);
        let mut end = self.r.len();
        if let Correction::Border = self.correction {
            end = self
                .clearance
                .below(self.window.clearance(at, self.limit + self.window.tolerance()));
            centres[0] += mass;
            centres[end] -= mass;
        }
        if self.half_width.is_none() && end == self.r.len() {
            let zeroth = &mut zeroth[..];
            return pairs.for_each(|(start, weight)| zeroth[start] += weight);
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
        for ((start, &weight), &distance) in pairs.zip(&ring.distances) {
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
