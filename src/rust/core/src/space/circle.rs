//! The share of a circle that lies inside a window: the basis of the isotropic correction.

use super::{Edge, Point, Window};
use crate::vector::{acos_unit, vectorised};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Measures circles about one centre at a time, and keeps its buffers between centres.
#[derive(Default)]
pub struct CircleShare {
    /// Nearby edges relative to the centre, nearest first, each with its distance.
    edges: Vec<(f64, Edge)>,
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

    /// A point of the circle is inside when the ray outward from it leaves the window once
    /// more than it enters. So the angle inside is the signed angle that the edges subtend
    /// beyond the circle. That sum has no special case for a circle through a vertex.
    fn in_polygon(
        &mut self,
        window: &Window,
        centre: Point,
        limit: f64,
        radii: &[f64],
        shares: &mut [f64],
    ) {
        let tolerance = window.tolerance();
        self.edges.clear();
        window.each_edge_near(centre, limit, |edge| {
            self.edges.push((edge.distance_to(centre), edge.relative_to(centre)));
        });
        self.edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        // An edge through the centre subtends nothing, and the others less than a whole turn.
        let touching = self.edges.partition_point(|&(distance, _)| distance <= tolerance);
        let whole_angle = if touching == 0 && window.contains(centre) {
            TAU
        } else {
            let apart = window.edges().iter().filter(|edge| edge.distance_to(centre) > tolerance);
            apart.map(|edge| (edge.from - centre).angle_to(edge.to - centre)).sum()
        };
        for (share, &radius) in shares.iter_mut().zip(radii) {
            let within: f64 = self.edges[touching..]
                .iter()
                .take_while(|(distance, _)| distance + tolerance < radius)
                .filter_map(|(_, edge)| {
                    let (enter, leave) = edge.in_disc(Point::default(), radius)?;
                    Some(edge.at(enter).angle_to(edge.at(leave)))
                })
                .sum();
            *share = (whole_angle - within) / TAU;
        }
    }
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
