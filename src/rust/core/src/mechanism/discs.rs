//! The exact area of a disc that lies in a window and outside other discs of the same radius.
//!
//! The region is bounded by circular arcs and pieces of the window's edge, and Green's theorem
//! gives its area as a sum over those. All work is in units of the radius, about the centre.

use crate::space::{Edge, Point, Window};
use std::f64::consts::PI;

/// Centres this close, in radii, count as one.
const COINCIDENT: f64 = 1e-9;

#[derive(Default)]
pub struct Discs {
    radius: f64,
    others: Vec<Point>,
    edges: Vec<Edge>,
    free: Intervals,
    cuts: Vec<f64>,
}

impl Discs {
    pub fn start(&mut self, radius: f64) {
        self.radius = radius;
        self.others.clear();
    }

    /// Adds a disc whose centre lies at `offset` from that of the disc to be measured.
    #[inline]
    pub fn add(&mut self, offset: Point) {
        let centre = offset * (1.0 / self.radius);
        let same = |other: &Point| (*other - centre).dot(*other - centre) < COINCIDENT * COINCIDENT;
        if centre.dot(centre) < 4.0 && !self.others.iter().any(same) {
            self.others.push(centre);
        }
    }

    pub fn uncovered(&mut self, window: &Window, at: Point) -> f64 {
        let radius = self.radius;
        if self.others.iter().any(|other| other.dot(*other) < COINCIDENT * COINCIDENT) {
            return 0.0;
        }
        self.edges.clear();
        window.each_edge_near(at, radius, |edge| {
            let edge = Edge {
                from: (edge.from - at) * (1.0 / radius),
                to: (edge.to - at) * (1.0 / radius),
            };
            self.edges.extend(edge.in_disc(Point::default(), 1.0).map(|_| edge));
        });
        if self.others.is_empty() && self.edges.is_empty() {
            return PI * radius * radius;
        }
        let inside = |point: Point| window.contains(at + point * radius);
        let mut twice_area = self.own_arcs(&inside) + self.edge_pieces();
        for index in 0..self.others.len() {
            twice_area -= self.other_arcs(index, &inside);
        }
        0.5 * twice_area.max(0.0) * radius * radius
    }

    fn own_arcs(&mut self, inside: &impl Fn(Point) -> bool) -> f64 {
        self.free.reset(0.0, 4.0);
        for &other in &self.others {
            self.free.remove_arc(arc_toward(other));
        }
        self.free_arcs(Point::default(), Point::new(1.0, 0.0), inside)
    }

    /// The arcs of another circle that lie inside the measured disc and outside the rest.
    fn other_arcs(&mut self, index: usize, inside: &impl Fn(Point) -> bool) -> f64 {
        let centre = self.others[index];
        // Angles start from the direction away from the measured disc, so its arc does not wrap.
        let length = centre.norm();
        let axis = centre * (1.0 / length);
        let (start, end) = arc_toward(Point::new(-length, 0.0));
        self.free.reset(start, end);
        for (_, &other) in self.others.iter().enumerate().filter(|&(other, _)| other != index) {
            let offset = other - centre;
            if offset.dot(offset) < 4.0 {
                self.free.remove_arc(arc_toward(Point::new(axis.dot(offset), axis.cross(offset))));
                if self.free.0.is_empty() {
                    return 0.0;
                }
            }
        }
        self.free_arcs(centre, axis, inside)
    }

    /// ∮ x dy − y dx anticlockwise along the free arcs of a circle that are in the window.
    fn free_arcs(&mut self, centre: Point, axis: Point, inside: &impl Fn(Point) -> bool) -> f64 {
        let radial = |turn: f64| {
            let local = direction_of(turn);
            axis * local.x + axis.perpendicular() * local.y
        };
        let along = |start: f64, end: f64| {
            let (from, to) = (radial(start), radial(end));
            // The turn is a rough measure of the angle, which settles its multiple of 2π.
            let angle = from.angle_to(to);
            let angle =
                if angle < (end - start - 2.0) * PI / 2.0 { angle + 2.0 * PI } else { angle };
            angle + centre.cross(to - from)
        };
        if self.edges.is_empty() {
            return self.free.0.iter().map(|&(start, end)| along(start, end)).sum();
        }
        self.cuts.clear();
        for edge in &self.edges {
            // A cut too many does no harm, so the whole line through the edge is used.
            for t in
                edge.line_in_disc(centre, 1.0).into_iter().flat_map(|(enter, leave)| [enter, leave])
            {
                let offset = edge.at(t) - centre;
                self.cuts.push(turn_of(Point::new(axis.dot(offset), axis.cross(offset))));
            }
        }
        self.cuts.sort_unstable_by(f64::total_cmp);
        let mut total = 0.0;
        for &(first, last) in &self.free.0 {
            let mut start = first;
            for end in
                self.cuts.iter().copied().filter(|&cut| cut > first && cut < last).chain([last])
            {
                // On lattice data the middle of an arc is where it would touch an edge.
                if inside(centre + radial(start + 0.4371 * (end - start))) {
                    total += along(start, end);
                }
                start = end;
            }
        }
        total
    }

    fn edge_pieces(&mut self) -> f64 {
        let mut total = 0.0;
        for edge in &self.edges {
            let (enter, leave) = edge.in_disc(Point::default(), 1.0).unwrap_or_default();
            self.free.reset(enter, leave);
            for (enter, leave) in self.others.iter().filter_map(|&other| edge.in_disc(other, 1.0)) {
                self.free.remove(enter, leave);
            }
            total += self
                .free
                .0
                .iter()
                .map(|&(start, end)| edge.at(start).cross(edge.at(end)))
                .sum::<f64>();
        }
        total
    }
}

/// A stand-in for the angle that rises with it from 0 to 4, and needs no arc tangent.
#[inline(always)]
fn turn_of(direction: Point) -> f64 {
    let cosine = direction.x / (direction.x.abs() + direction.y.abs());
    2.0 - (1.0 + cosine).copysign(direction.y)
}

#[inline(always)]
fn direction_of(turn: f64) -> Point {
    let x = (2.0 - turn).abs() - 1.0;
    let direction = Point::new(x, (1.0 - x.abs()).copysign(2.0 - turn));
    direction * (1.0 / direction.norm())
}

/// The turns between which the unit circle is inside the unit disc about `centre`.
#[inline(always)]
fn arc_toward(centre: Point) -> (f64, f64) {
    let side = centre.perpendicular() * (4.0 / centre.dot(centre) - 1.0).max(0.0).sqrt();
    (turn_of(centre - side), turn_of(centre + side))
}

/// Disjoint intervals, in no order.
#[derive(Default)]
struct Intervals(Vec<(f64, f64)>);

impl Intervals {
    fn reset(&mut self, start: f64, end: f64) {
        self.0.clear();
        self.0.push((start, end));
    }

    #[inline]
    fn remove(&mut self, start: f64, end: f64) {
        for index in (0..self.0.len()).rev() {
            let (first, last) = self.0[index];
            if start > first && end < last {
                self.0[index].1 = start;
                self.0.push((end, last));
            } else if start <= first && end >= last {
                self.0.swap_remove(index);
            } else {
                self.0[index] =
                    if start <= first { (first.max(end), last) } else { (first, last.min(start)) };
            }
        }
    }

    /// Removes an arc of at most half a turn, which may pass through zero.
    #[inline]
    fn remove_arc(&mut self, (start, end): (f64, f64)) {
        if start > end + 1.0 {
            self.remove(start, 4.0);
            self.remove(0.0, end);
        } else if start < end {
            self.remove(start, end);
        }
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
            assert!((area - (PI * 0.01 - lens)).abs() < 1e-14);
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
