//! The volume of a scaled ball that other balls leave uncovered.
//!
//! Outlines are filled into rows of bits laid over the measured ball, and the weight is
//! integrated exactly along the runs that stay free. The result depends only on the positions,
//! so a birth and the death that undoes it see the same volume.

use super::outline::Outline;
use super::{Accuracy, Configuration, Geometry, Neighbourhood, Scaled, Site};
use crate::field::Travel;
use crate::random::{stream, unit_pair};
use crate::space::{Edge, Point};
use std::f64::consts::{PI, TAU};

const ROWS: usize = 48;
const COLUMNS: f64 = 127.0;
/// The detail is doubled until the measured error is below this share of a ball.
const TARGET_ERROR: f64 = 0.004;
const MAX_DETAIL: usize = 32;

#[derive(Default)]
pub struct ScaledBalls {
    own: Outline,
    /// The outlines of the pattern's points, kept from one call to the next.
    others: Vec<Outline>,
    near: Vec<(usize, Point)>,
    canvas: Canvas,
}

impl ScaledBalls {
    pub(super) fn uncovered(
        &mut self,
        around: &Neighbourhood<Scaled>,
        site: Site,
        r: f64,
        detail: usize,
    ) -> f64 {
        let (geometry, window) = (around.geometry, around.geometry.window());
        self.own.trace(geometry, site.at, r, detail);
        let (mut low, mut high) = (site.at + self.own.low, site.at + self.own.high);
        if !window.is_periodic() {
            low = Point::new(low.x.max(0.0), low.y.max(0.0));
            high = Point::new(high.x.min(window.width()), high.y.min(window.height()));
        }
        self.near.clear();
        around.each_candidate(site, 2.02 * r, |id, offset| self.near.push((id, site.at + offset)));
        for &(id, _) in &self.near {
            if id >= self.others.len() {
                self.others.resize(id + 1, Outline::default());
            }
            self.others[id].trace(geometry, around.site(id).at, r, detail);
        }
        // More detail means more rows, and more canvases side by side.
        let panels = detail.div_ceil(2);
        let size = Point::new((high.x - low.x) / panels as f64, high.y - low.y);
        let mut volume = 0.0;
        for panel in 0..panels {
            let canvas = &mut self.canvas;
            canvas.reset(low + Point::new(panel as f64 * size.x, 0.0), size, ROWS * detail);
            canvas.draw_outline(&self.own, site.at);
            canvas.keep(true);
            if !window.fills_frame() {
                window
                    .each_edge_in_box(Point::new(0.0, low.y), high, |edge| canvas.draw_edge(edge));
                canvas.keep(true);
            }
            for &(id, centre) in &self.near {
                let other = &self.others[id];
                let (from, to) = (centre + other.low, centre + other.high);
                if from.x < high.x && to.x > low.x && from.y < high.y && to.y > low.y {
                    canvas.draw_outline(other, centre);
                    canvas.keep(false);
                }
            }
            volume += canvas.integrate(geometry);
        }
        volume
    }

    /// The least detail at which random clusters of balls agree with four times that detail.
    pub(super) fn accuracy(geometry: &Scaled, r: f64) -> Accuracy {
        let clusters = test_clusters(geometry, r);
        let volume = |cluster: &Configuration, detail: usize| {
            Self::default().uncovered(
                &cluster.view(geometry, Some(0)),
                cluster.sites()[0],
                r,
                detail,
            )
        };
        let mut detail = 1;
        loop {
            let errors = clusters
                .iter()
                .map(|cluster| (volume(cluster, detail) - volume(cluster, 4 * detail)).abs());
            let error = errors.fold(0.0, f64::max) / (PI * r * r);
            if error < TARGET_ERROR || detail == MAX_DETAIL {
                return Accuracy { detail, error };
            }
            detail *= 2;
        }
    }
}

/// Points spread over the window, each with up to five others whose balls overlap its own.
fn test_clusters(geometry: &Scaled, r: f64) -> Vec<Configuration> {
    let window = geometry.window();
    let stream = &mut stream(0, 0);
    let tries = (144.0 * window.width() * window.height() / window.area()).min(1e6) as usize;
    let centres = (0..tries).map(|k| window.spread(k)).filter(|&at| window.contains(at));
    (centres.enumerate())
        .map(|(index, centre)| {
            let others = (0..index % 6).map(|_| {
                let (u, v) = unit_pair(stream);
                let direction = Point::direction(TAU * u);
                let until = Travel { length: window.size().norm(), integral: 2.0 * r * v.sqrt() };
                window.wrap(centre + direction * geometry.follow(centre, direction, until).length)
            });
            let points: Vec<Point> =
                [centre].into_iter().chain(others.filter(|&at| window.contains(at))).collect();
            Configuration::of(geometry, &points, r)
        })
        .collect()
}

/// Rows of 127 bits over a box. Shapes are drawn by parity, one edge at a time.
#[derive(Default)]
struct Canvas {
    low: Point,
    step: Point,
    free: Vec<u128>,
    drawn: Vec<u128>,
}

impl Canvas {
    fn reset(&mut self, low: Point, size: Point, rows: usize) {
        (self.low, self.step) = (low, Point::new(size.x / COLUMNS, size.y / rows as f64));
        self.free.clear();
        self.free.resize(rows, u128::MAX >> 1);
        self.drawn.resize(rows, 0);
    }

    /// A position in columns and rows, where row k is the line at height k.
    #[inline(always)]
    fn locate(&self, at: Point) -> Point {
        Point::new((at.x - self.low.x) / self.step.x, (at.y - self.low.y) / self.step.y - 0.5)
    }

    fn draw_edge(&mut self, edge: &Edge) {
        self.toggle(self.locate(edge.from), self.locate(edge.to));
    }

    fn draw_outline(&mut self, outline: &Outline, centre: Point) {
        let (origin, per_unit) =
            (self.locate(centre), Point::new(1.0 / self.step.x, 1.0 / self.step.y));
        let place =
            |corner: &Point| origin + Point::new(corner.x * per_unit.x, corner.y * per_unit.y);
        let mut from = place(&outline.corners[outline.corners.len() - 1]);
        for to in outline.corners.iter().map(place) {
            self.toggle(from, to);
            from = to;
        }
    }

    /// Flips the bits to the right of a segment.
    #[inline(always)]
    fn toggle(&mut self, from: Point, to: Point) {
        let rows_below = |y: f64| ((y + 1.0) as u32 as usize).min(self.drawn.len());
        let (a, b) = (rows_below(from.y), rows_below(to.y));
        let slope = (to.x - from.x) / (to.y - from.y);
        for row in a.min(b)..a.max(b) {
            // Rounding at another point in each row keeps the errors along a straight side from adding up.
            let dither = f64::from((row as u32).wrapping_mul(0x9E37_79B9)) / 4_294_967_296.0;
            let column = (from.x + (f64::from(row as u32) - from.y) * slope + dither) as u32;
            self.drawn[row] ^= u128::MAX << column.min(127);
        }
    }

    /// Leaves free only what is inside, or only what is outside, the shape just drawn.
    #[inline]
    fn keep(&mut self, inside: bool) {
        let flip = if inside { 0 } else { u128::MAX };
        for (free, drawn) in self.free.iter_mut().zip(&mut self.drawn) {
            *free &= std::mem::take(drawn) ^ flip;
        }
    }

    fn integrate(&self, geometry: &Scaled) -> f64 {
        let mut total = 0.0;
        for (row, mut bits) in self.free.iter().copied().enumerate() {
            while bits != 0 {
                let start = bits.trailing_zeros();
                let carried = bits + (1 << start);
                let from = self.low
                    + Point::new(
                        f64::from(start) * self.step.x,
                        f64::from(row as u32) * self.step.y,
                    );
                let length = f64::from(carried.trailing_zeros() - start) * self.step.x;
                total += geometry.band_volume(from, Point::new(length, self.step.y));
                bits &= carried;
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, Field};
    use crate::space::Window;
    use crate::testing::{holed_polygon, lattice, uniform_points, unit_square, LATTICE_CELL};

    /// The error against a sum over pixels that knows only the scaled distance, in balls.
    fn error(geometry: &Scaled, points: &[Point], r: f64, detail: usize) -> f64 {
        let window = geometry.window();
        let pattern = Configuration::of(geometry, points, r);
        let site = pattern.sites()[0];
        let half = geometry.radii(site, r).1.min(if window.is_periodic() { 0.5 } else { 1.0 });
        let covers =
            |site: &Site, at: Point| geometry.distance(*site, window.offset(site.at, at)) <= r;
        let expected: f64 = lattice()
            .map(|u| window.wrap(site.at + u * half))
            .filter(|&at| window.contains(at) && covers(&site, at))
            .filter(|&at| !pattern.sites()[1..].iter().any(|other| covers(other, at)))
            .map(|at| geometry.site(at).weight * half * half * LATTICE_CELL)
            .sum();
        let volume =
            ScaledBalls::default().uncovered(&pattern.view(geometry, Some(0)), site, r, detail);
        (volume - expected).abs() / (PI * r * r)
    }

    #[test]
    fn volumes_are_within_half_a_percent_of_a_ball() {
        for window in [unit_square(), holed_polygon(), Window::torus(1.0, 1.0, 1e-15)] {
            for field in examples() {
                let geometry = Scaled::new(&window, &field);
                let accuracy = geometry.accuracy(0.08);
                assert!(accuracy.error < 0.005);
                for case in 0..6 {
                    let points = uniform_points(&window, 25, &mut stream(5, case));
                    let error = error(&geometry, &points, 0.08, accuracy.detail);
                    assert!(error < 0.005, "{error} at {accuracy:?}");
                }
            }
        }
    }

    #[test]
    fn a_ball_with_no_end_is_clipped_to_the_window() {
        let (window, field) =
            (unit_square(), Field::LogLinear { intercept: 1.0, slope: Point::new(-4.0, 0.0) });
        let geometry = Scaled::new(&window, &field);
        let at = Point::new(0.6, 0.5);
        assert!(4.0 * geometry.site(at).scale * 0.1 > 1.0);
        assert!(
            error(&geometry, &[at, Point::new(0.3, 0.7)], 0.1, geometry.accuracy(0.1).detail)
                < 0.005
        );
    }
}
