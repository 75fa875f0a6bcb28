//! The exact area of a disc that lies in a window and outside other discs of the same radius.
//!
//! The region is bounded by circular arcs and pieces of the window's edge, and Green's theorem
//! gives its area as a sum over those. All work is in units of the radius, about the centre.

use super::gaps::{turn_of, Gaps, COINCIDENT, FAR, LANES};
use crate::space::{Edge, Point, Window};
use crate::vector::acos_unit;
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::{PI, TAU};

#[derive(Default)]
pub struct Discs {
    radius: f64,
    /// The centres of the other discs, padded with ones that meet nothing.
    x: Vec<f64>,
    y: Vec<f64>,
    count: usize,
    edges: Vec<Edge>,
    gaps: Gaps,
    arcs: Vec<Arc>,
    cuts: Vec<f64>,
}

/// An anticlockwise arc of a unit circle. Turns are measured from the direction `axis`.
#[derive(Clone, Copy)]
struct Arc {
    centre: Point,
    axis: Point,
    start: f64,
    end: f64,
    /// 1 where the region lies inside the circle, and −1 where it lies outside.
    sign: f64,
}

impl Discs {
    pub fn start(&mut self, radius: f64) {
        (self.radius, self.count) = (radius, 0);
    }

    /// Adds a disc whose centre lies at `offset` from that of the disc to be measured.
    #[inline(always)]
    pub fn add(&mut self, offset: Point) {
        self.reserve();
        let centre = offset * (1.0 / self.radius);
        (self.x[self.count], self.y[self.count]) = (centre.x, centre.y);
        self.count += usize::from(centre.dot(centre) < 4.0);
    }

    #[inline(always)]
    fn reserve(&mut self) {
        if self.x.len() < self.count + 2 * LANES {
            self.x.resize(2 * (self.count + 2 * LANES), FAR);
            self.y.resize(2 * (self.count + 2 * LANES), FAR);
        }
    }

    #[inline(always)]
    fn other(&self, index: usize) -> Point {
        Point::new(self.x[index], self.y[index])
    }

    pub fn uncovered(&mut self, window: &Window, at: Point) -> f64 {
        let radius = self.radius;
        self.edges.clear();
        window.each_edge_near(at, radius, |edge| {
            let edge = Edge {
                from: (edge.from - at) * (1.0 / radius),
                to: (edge.to - at) * (1.0 / radius),
            };
            self.edges.extend(edge.in_disc(Point::default(), 1.0).map(|_| edge));
        });
        if self.edges.is_empty() && self.are_apart() {
            let lens = |index: usize| {
                let half = 0.5 * self.other(index).norm();
                2.0 * (acos_unit(half) - half * (1.0 - half * half).max(0.0).sqrt())
            };
            return (PI - (0..self.count).map(lens).sum::<f64>()).max(0.0) * radius * radius;
        }
        0.5 * Arch::new().dispatch(Boundary { discs: self, window, at }).max(0.0) * radius * radius
    }

    /// Whether the other discs are few and plainly do not meet each other.
    #[inline(always)]
    fn are_apart(&self) -> bool {
        let apart = |a: usize, b: usize| {
            let offset = self.other(a) - self.other(b);
            offset.dot(offset) >= 4.0
        };
        self.count < 4 && (1..self.count).all(|a| (0..a).all(|b| apart(a, b)))
    }

    /// Finds the arcs that bound the uncovered part of the disc, unless none of it is uncovered
    /// because another disc coincides with it.
    #[inline(always)]
    fn find_arcs(&mut self, simd: impl Simd) -> bool {
        let padded = self.count.next_multiple_of(LANES);
        self.reserve();
        self.x[self.count..][..LANES].fill(FAR);
        self.gaps.resize(padded);
        self.arcs.clear();
        let (x, y) = (&self.x[..padded], &self.y[..padded]);
        let own = Arc {
            centre: Point::default(),
            axis: Point::new(1.0, 0.0),
            start: 0.0,
            end: 4.0,
            sign: 1.0,
        };
        if self.gaps.cover_circle(simd, own.centre, own.axis, x, y) > 0.0 {
            return false;
        }
        let (start, end) = self.gaps.unwrapped();
        self.gaps.each(simd, start, end, |start, end| self.arcs.push(Arc { start, end, ..own }));
        for index in 0..self.count {
            // Turns start from the side away from the measured disc, so the arc in it does not wrap.
            let centre = self.other(index);
            let squared = centre.dot(centre);
            let start = turn_of(Point::new(-squared, (squared * (4.0 - squared)).sqrt()));
            let copies = self.gaps.cover_circle(simd, centre, centre, x, y);
            let same = |other: Point| (other - centre).dot(other - centre) <= COINCIDENT;
            if copies == 1.0 || !(0..index).any(|earlier| same(self.other(earlier))) {
                self.gaps.each(simd, start, 4.0 - start, |start, end| {
                    self.arcs.push(Arc { centre, axis: centre, start, end, sign: -1.0 });
                });
            }
        }
        true
    }

    /// The integral along those parts of the arcs that are `inside` the window.
    #[inline(always)]
    fn clipped_arcs(&mut self, inside: impl Fn(Point) -> bool) -> f64 {
        let mut total = 0.0;
        for arc in &self.arcs {
            self.cuts.clear();
            // A cut too many does no harm, so the whole line through an edge is used.
            for (edge, (enter, leave)) in self
                .edges
                .iter()
                .filter_map(|edge| Some((edge, edge.line_in_disc(arc.centre, 1.0)?)))
            {
                let turns = [enter, leave].map(|t| arc.turn_at(edge.at(t)));
                self.cuts
                    .extend(turns.into_iter().filter(|&turn| turn > arc.start && turn < arc.end));
            }
            self.cuts.sort_unstable_by(f64::total_cmp);
            let mut start = arc.start;
            for &end in self.cuts.iter().chain([&arc.end]) {
                // On lattice data the middle of an arc is where it would touch an edge.
                if inside(arc.centre + arc.radial(start + 0.4371 * (end - start))) {
                    total += arc.integral(start, end);
                }
                start = end;
            }
        }
        total
    }

    #[inline(always)]
    fn edge_pieces(&mut self, simd: impl Simd) -> f64 {
        let mut total = 0.0;
        for edge in &self.edges {
            for index in 0..self.count {
                let covered = edge.line_in_disc(self.other(index), 1.0).unwrap_or((-FAR, -FAR));
                (self.gaps.starts[index], self.gaps.ends[index]) = covered;
            }
            let (enter, leave) = edge.in_disc(Point::default(), 1.0).unwrap_or_default();
            self.gaps
                .each(simd, enter, leave, |start, end| total += edge.at(start).cross(edge.at(end)));
        }
        total
    }
}

/// ∮ x dy − y dx round the uncovered region, which is twice its area.
struct Boundary<'a> {
    discs: &'a mut Discs,
    window: &'a Window,
    at: Point,
}

impl WithSimd for Boundary<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { discs, window, at } = self;
        let radius = discs.radius;
        if !discs.find_arcs(simd) {
            0.0
        } else if discs.edges.is_empty() {
            let mut total = 0.0;
            for arc in &discs.arcs {
                total += arc.integral(arc.start, arc.end);
            }
            total
        } else {
            discs.clipped_arcs(|point| window.contains(at + point * radius))
                + discs.edge_pieces(simd)
        }
    }
}

impl Arc {
    #[inline(always)]
    fn turn_at(&self, point: Point) -> f64 {
        let offset = point - self.centre;
        turn_of(Point::new(self.axis.dot(offset), self.axis.cross(offset)))
    }

    /// The unit vector from the centre at `turn`.
    #[inline(always)]
    fn radial(&self, turn: f64) -> Point {
        let x = (2.0 - turn).abs() - 1.0;
        let direction =
            self.axis * x + self.axis.perpendicular() * (1.0 - x.abs()).copysign(2.0 - turn);
        direction * (1.0 / direction.norm())
    }

    /// ∫ x dy − y dx between two turns, in the direction that keeps the region on the left.
    #[inline(always)]
    fn integral(&self, start: f64, end: f64) -> f64 {
        let (from, to) = (self.radial(start), self.radial(end));
        // Of the sine and the cosine of half the angle, the smaller is the more accurate.
        let (sine, cosine) = (0.5 * (to - from).norm(), 0.5 * (to + from).norm());
        let doubled = 2.0 * acos_unit(sine.min(cosine));
        let shorter = if sine < cosine { PI - doubled } else { doubled };
        let angle = if end - start > 2.0 { TAU - shorter } else { shorter };
        self.sign * (angle + self.centre.cross(to - from))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, lattice, uniform_points, unit_square, LATTICE_CELL};

    fn uncovered(window: &Window, at: Point, others: &[Point], radius: f64) -> f64 {
        let mut discs = Discs::default();
        discs.start(radius);
        others.iter().for_each(|&other| discs.add(other - at));
        discs.uncovered(window, at)
    }

    #[test]
    fn two_discs_leave_the_area_outside_their_lens() {
        for distance in [1e-4, 0.05, 0.1, 0.1999] {
            let at = Point::new(0.5, 0.5);
            let half: f64 = distance / 0.2;
            let lens = 2.0 * 0.01 * (half.acos() - half * (1.0 - half * half).sqrt());
            let area = uncovered(&unit_square(), at, &[at + Point::direction(1.0) * distance], 0.1);
            assert!((area - (PI * 0.01 - lens)).abs() < 1e-13);
        }
    }

    #[test]
    fn the_area_matches_a_count_of_pixels_on_and_off_a_lattice() {
        for (case, window) in [unit_square(), holed_polygon()].iter().cycle().take(60).enumerate() {
            let mut points = uniform_points(window, 3 + case, &mut stream(2, case as u64));
            if case % 4 < 2 {
                let snap = |value: f64| (value * 10.0).round() / 10.0;
                points =
                    points.iter().map(|point| Point::new(snap(point.x), snap(point.y))).collect();
                points.retain(|&point| window.contains(point));
            }
            let (at, radius) = (points[0], [0.1, 0.2, 0.05][case % 3]);
            let count = lattice()
                .map(|u| at + u * radius)
                .filter(|&u| (u - at).norm() < radius && window.contains(u))
                .filter(|&u| points[1..].iter().all(|&other| (u - other).norm() > radius))
                .count();
            let area = uncovered(window, at, &points[1..], radius) / (radius * radius);
            assert!((area - count as f64 * LATTICE_CELL).abs() < 2e-3, "case {case}: {area}");
        }
    }
}
