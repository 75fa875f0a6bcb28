//! The share of a circle that lies inside a window: the basis of the isotropic correction.

use super::sides::in_rectangle;
use super::{Edge, Point, Window};
use crate::vector::{accumulate, acos_unit, between, bits, nearest_whole, smaller, vectorised};
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Measures circles about one centre at a time, and keeps its buffers between centres.
#[derive(Default)]
pub struct CircleShare {
    /// The circles that pass the nearest edge, in bins of their squared radii.
    circles: Vec<Circle>,
    bins: Vec<u32>,
    /// Room for their positions, and for the shares that their turns give.
    wanted: Vec<usize>,
    turns: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Circle {
    position: usize,
    radius: f64,
    reciprocal: f64,
    /// The product, as complex numbers, of the directions in which it crosses an edge.
    turn: Point,
    crossed: bool,
}

impl Circle {
    /// A crossing at `at` that adds its angle, or with a `sign` of −1 takes it away.
    #[inline(always)]
    fn cross(&mut self, at: Point, sign: f64) {
        let (old, by) = (self.turn, Point::new(at.x, sign * at.y) * self.reciprocal);
        self.turn = Point::new(old.x * by.x - old.y * by.y, old.x * by.y + old.y * by.x);
        self.crossed = true;
    }

    /// Takes in its crossings with an edge, which is measured from the centre.
    #[inline(always)]
    fn meet(&mut self, (Edge { from, to }, unit, length): (Edge, Point, f64), tolerance: f64) {
        let (passed, height, squared) =
            (from.dot(unit), from.cross(unit), self.radius * self.radius);
        let within = [from.dot(from) < squared, to.dot(to) < squared];
        let (foot, half) = (from - unit * passed, (squared - height * height).max(0.0).sqrt());
        if within[0] != within[1] {
            let sign = f64::from(2 * i8::from(within[1]) - 1);
            self.cross(foot - unit * (sign * half), sign);
        } else if (passed < 0.0)
            & (passed > -length)
            & !within[0]
            & (height.abs() + tolerance < self.radius)
        {
            self.cross(foot - unit * half, 1.0);
            self.cross(foot + unit * half, -1.0);
        }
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
        if clear >= limit {
            return;
        }
        let bin_of = self.sort(radii, clear + tolerance, limit, window.edges().len());
        self.cross_edges(window, centre, limit, bin_of);
        self.turns.resize(self.circles.len(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (share, circle) in self.turns.iter_mut().zip(&self.circles) {
                    *share = share_of_turn(circle.turn);
                }
            },
        );
        for (circle, &share) in self.circles.iter().zip(&self.turns) {
            let &Circle { position, radius, turn, crossed, .. } = circle;
            shares[position] = match crossed.then_some(turn) {
                None => window.contains(centre + Point::new(0.6, 0.8) * radius).into(),
                // That sum cannot tell nothing from a whole turn.
                Some(turn) if turn.x > 0.0 && turn.y.abs() < 1e-6 => {
                    subtended(window, centre, radius)
                }
                Some(_) => share,
            };
        }
    }

    /// Shows each edge to the circles in the bins that it spans.
    fn cross_edges(
        &mut self,
        window: &Window,
        centre: Point,
        limit: f64,
        bin_of: impl Fn(f64) -> usize,
    ) {
        let (hierarchy, tolerance) = (window.hierarchy(), window.tolerance());
        let (bins, circles) = (&self.bins[..], &mut self.circles[..]);
        let mut spans = [[[0; 4]; 2]; 16];
        vectorised(
            #[inline(always)]
            || {
                hierarchy.each_near(
                    centre,
                    limit,
                    spans.len(),
                    #[inline(always)]
                    |quads, _| {
                        let (quads, mut met) = (&hierarchy.quads()[quads], 0_u64);
                        for (quad, span) in quads.iter().zip(&mut spans) {
                            let [least, most] = quad.spans(centre);
                            *span =
                                [from_fn(|k| bin_of(least[k])), from_fn(|k| bin_of(most[k]) + 1)];
                        }
                        for [first, last] in spans[..quads.len()].iter().rev() {
                            for lane in (0..4).rev() {
                                met = 2 * met + u64::from(bins[first[lane]] < bins[last[lane]]);
                            }
                        }
                        for position in bits(met) {
                            let (quad, lane) = (position / 4, position % 4);
                            let (edge, unit, length) = quads[quad].lane(lane);
                            let [start, end] = spans[quad].map(|own| bins[own[lane]] as usize);
                            for circle in &mut circles[start..end] {
                                circle.meet((edge.relative_to(centre), unit, length), tolerance);
                            }
                        }
                    },
                );
            },
        );
    }

    /// Bins the circles with radii above `least` and up to `limit`, the more finely the more `edges`
    /// will look for them. It gives the bin of a square. The last bin is empty.
    fn sort(
        &mut self,
        radii: &[f64],
        least: f64,
        limit: f64,
        edges: usize,
    ) -> impl Fn(f64) -> usize {
        let count = (radii.len() / 2).max((8 * radii.len()).min(edges / 4)) + 2;
        let rate = (count - 1) as f64 / (limit * limit);
        let bin_of = move |squared: f64| {
            nearest_whole(between(squared * rate, 0.0, count as f64)).1 as usize
        };
        // Which are wanted cannot be predicted, so no branch asks.
        self.wanted.resize(radii.len() + 1, 0);
        let mut kept = 0;
        for (position, &radius) in radii.iter().enumerate() {
            self.wanted[kept] = position;
            kept += usize::from((radius > least) & (radius <= limit));
        }
        let wanted = self.wanted[..kept].iter().map(|&position| (position, &radii[position]));
        self.bins.clear();
        self.bins.resize(count + 3, 0);
        wanted.clone().for_each(|(_, radius)| self.bins[bin_of(radius * radius) + 2] += 1);
        accumulate(&mut self.bins);
        self.circles.resize(self.bins[count + 2] as usize, Circle::default());
        for (position, &radius) in wanted {
            let next = &mut self.bins[bin_of(radius * radius) + 1];
            let (reciprocal, turn) = (1.0 / radius, Point::new(1.0, 0.0));
            self.circles[*next as usize] =
                Circle { position, radius, reciprocal, turn, crossed: false };
            *next += 1;
        }
        bin_of
    }
}

/// The angle of a direction, from 0 to 1.
#[inline(always)]
fn share_of_turn(turn: Point) -> f64 {
    let (x, y) = (turn.x.abs(), turn.y.abs());
    let wide = acos_unit(smaller(x, y) / turn.norm());
    let acute = if x < y { wide } else { FRAC_PI_2 - wide };
    let angle = if turn.x > 0.0 { acute } else { PI - acute };
    (if turn.y >= 0.0 { angle } else { TAU - angle }) * (1.0 / TAU)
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
