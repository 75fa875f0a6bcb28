//! The share of a circle that lies inside a window: the basis of the isotropic correction.

use super::{Edge, Point, Window};
use crate::vector::{acos_unit, vectorised};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Measures circles about one centre at a time, and keeps its buffers between centres.
#[derive(Default)]
pub struct CircleShare {
    /// The circles that pass the nearest edge, in bins of their squared radii.
    circles: Vec<Circle>,
    bins: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Circle {
    position: usize,
    radius: f64,
    /// The product, as complex numbers, of the directions in which it crosses an edge.
    turn: Option<Point>,
}

impl Circle {
    /// A crossing at `at` that adds its angle, or with a `sign` of −1 takes it away.
    #[inline(always)]
    fn cross(&mut self, at: Point, sign: f64) {
        let (old, by) = (self.turn.unwrap_or(Point::new(1.0, 0.0)), at * (1.0 / self.radius));
        let by = Point::new(by.x, sign * by.y);
        self.turn = Some(Point::new(old.x * by.x - old.y * by.y, old.x * by.y + old.y * by.x));
    }
}

impl CircleShare {
    /// Sets `shares[k]` to the share inside the window of the circle with radius `radii[k]`.
    /// A radius beyond `limit` gets no meaningful share.
    pub fn measure(
        &mut self,
        window: &Window,
        centre: Point,
        limit: f64,
        radii: &[f64],
        shares: &mut [f64],
    ) {
        if window.is_periodic() {
            shares.fill(1.0);
        } else if window.fills_frame() {
            in_rectangle(window, centre, limit, radii, shares);
        } else {
            self.in_polygon(window, centre, limit, radii, shares);
        }
    }

    /// The window lies to the left of its edges. So an arc inside it begins where an edge leaves the
    /// disc, and ends where one enters it, and the arcs add up to the sum of those signed angles.
    fn in_polygon(
        &mut self,
        window: &Window,
        centre: Point,
        limit: f64,
        radii: &[f64],
        shares: &mut [f64],
    ) {
        let (tolerance, clear) = (window.tolerance(), window.clearance(centre, limit));
        shares.fill(1.0);
        let bin_of = self.sort(radii, clear + tolerance, limit);
        let Self { circles, bins } = self;
        window.each_edge_near(centre, limit, |edge| {
            let Edge { from, to } = edge.relative_to(centre);
            let (along, ends) = (to - from, [from.dot(from), to.dot(to)]);
            let length = along.norm();
            let unit = along * (1.0 / length);
            let (passed, height) = (from.dot(unit), from.cross(unit));
            let (foot, beside) = (from - unit * passed, passed < 0.0 && passed > -length);
            let least = if beside { height * height } else { ends[0].min(ends[1]) };
            let (first, last) =
                (bin_of(least.min(ends[0]).min(ends[1])), bin_of(ends[0].max(ends[1])));
            for circle in &mut circles[bins[first] as usize..bins[last + 1] as usize] {
                let squared = circle.radius * circle.radius;
                let within = ends.map(|end| end < squared);
                let through = beside && height.abs() + tolerance < circle.radius;
                if within[0] != within[1] || (through && !within[0]) {
                    let half = unit * (squared - height * height).max(0.0).sqrt();
                    if !within[0] {
                        circle.cross(foot - half, 1.0);
                    }
                    if !within[1] {
                        circle.cross(foot + half, -1.0);
                    }
                }
            }
        });
        for &Circle { position, radius, turn } in circles.iter() {
            shares[position] = match turn {
                None => window.contains(centre + Point::new(0.6, 0.8) * radius).into(),
                // That sum cannot tell nothing from a whole turn.
                Some(turn) if turn.x > 0.0 && turn.y.abs() < 1e-6 => {
                    subtended(window, centre, radius)
                }
                Some(turn) => {
                    let (x, y) = (turn.x.abs(), turn.y.abs());
                    let wide = acos_unit(x.min(y) / turn.norm());
                    let acute = if x < y { wide } else { FRAC_PI_2 - wide };
                    let angle = if turn.x > 0.0 { acute } else { PI - acute };
                    (if turn.y >= 0.0 { angle } else { TAU - angle }) * (1.0 / TAU)
                }
            };
        }
    }

    /// Bins the circles with radii above `least` and up to `limit`. It gives the bin of a square.
    fn sort(&mut self, radii: &[f64], least: f64, limit: f64) -> impl Fn(f64) -> usize {
        let count = radii.len() / 2 + 1;
        let rate = count as f64 / (limit * limit);
        let bin_of = move |squared: f64| ((squared * rate) as usize).min(count);
        let wanted =
            radii.iter().enumerate().filter(|(_, &radius)| radius > least && radius <= limit);
        self.bins.clear();
        self.bins.resize(count + 3, 0);
        wanted.clone().for_each(|(_, radius)| self.bins[bin_of(radius * radius) + 2] += 1);
        (1..count + 3).for_each(|bin| self.bins[bin] += self.bins[bin - 1]);
        self.circles.resize(self.bins[count + 2] as usize, Circle::default());
        for (position, &radius) in wanted {
            let next = &mut self.bins[bin_of(radius * radius) + 1];
            self.circles[*next as usize] = Circle { position, radius, turn: None };
            *next += 1;
        }
        bin_of
    }
}

/// A point of the circle is inside when the ray outward from it leaves the window once more than
/// it enters. So the angle inside is the signed angle that the edges subtend beyond the circle.
/// That sum is slow, but has no special case for a circle that touches an edge or a vertex.
#[cold]
fn subtended(window: &Window, centre: Point, radius: f64) -> f64 {
    let beyond = |edge: &Edge| {
        let (distance, edge) = (edge.distance_to(centre), edge.relative_to(centre));
        let inside = (distance + window.tolerance() < radius)
            .then(|| edge.in_disc(Point::default(), radius))
            .flatten()
            .map_or(0.0, |(enter, leave)| edge.at(enter).angle_to(edge.at(leave)));
        // An edge through the centre subtends nothing.
        f64::from(distance > window.tolerance()) * (edge.from.angle_to(edge.to) - inside)
    };
    window.edges().iter().map(beyond).sum::<f64>() / TAU
}

/// Half the angle that a side at distance `gap` cuts from a circle.
#[inline(always)]
fn cut(gap: f64, radius: f64, tolerance: f64) -> f64 {
    let cosine = if radius > gap + tolerance { gap / radius } else { 1.0 };
    acos_unit(cosine)
}

fn in_rectangle(window: &Window, centre: Point, limit: f64, radii: &[f64], shares: &mut [f64]) {
    let sorted = |a: f64, b: f64| (a.min(b).max(0.0), a.max(b));
    let (near_x, far_x) = sorted(centre.x, window.width() - centre.x);
    let (near_y, far_y) = sorted(centre.y, window.height() - centre.y);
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
                    *share = 1.0 - (both + both.min(FRAC_PI_2)) * (1.0 / TAU);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, uniform_points, unit_square};

    #[test]
    fn the_share_matches_a_count_of_points_on_the_circle() {
        for window in [unit_square(), holed_polygon()] {
            let mut centres = uniform_points(&window, 20, &mut stream(1, 0));
            centres.extend([Point::new(0.0, 0.0), Point::new(0.5, 0.0), Point::new(0.5, 0.7)]);
            for centre in centres {
                for radius in [0.05, 0.3, 0.5, 0.9] {
                    let mut share = [0.0];
                    CircleShare::default().measure(&window, centre, radius, &[radius], &mut share);
                    let inside = (0..20_000)
                        .map(|k| {
                            centre + Point::direction(TAU * (f64::from(k) + 0.5) / 2e4) * radius
                        })
                        .filter(|&point| window.contains(point));
                    assert!(
                        (share[0] - inside.count() as f64 / 2e4).abs() < 3e-4,
                        "{centre:?} {radius}"
                    );
                }
            }
        }
    }
}
