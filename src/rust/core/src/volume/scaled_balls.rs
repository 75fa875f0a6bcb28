//! The volume of a scaled ball that other balls leave uncovered.
//!
//! Outlines are filled into rows of bits laid over the measured ball, and the weight is
//! integrated exactly along the runs that stay free. The result depends only on the positions,
//! so a birth and the death that undoes it see the same volume.

use super::canvas::Canvas;
use super::outline::Outline;
use super::Accuracy;
use crate::field::Travel;
use crate::mechanism::{Configuration, Neighbourhood, Planar, Scaled, Site};
use crate::random::{stream, unit_pair};
use crate::space::Point;
use std::f64::consts::TAU;

const ROWS: usize = 48;
const MAX_DETAIL: usize = 32;

#[derive(Default)]
pub struct ScaledBalls {
    /// The outlines of the pattern's points, kept from one call to the next.
    outlines: Vec<Outline>,
    near: Vec<(usize, Point)>,
    canvas: Canvas,
}

impl ScaledBalls {
    #[inline(always)]
    pub(super) fn uncovered(
        &mut self,
        around: &Neighbourhood<Scaled>,
        site: Site,
        r: f64,
        detail: usize,
    ) -> f64 {
        let (geometry, window) = (around.geometry, around.geometry.window());
        // A new point is traced into the place that it would take, were it born.
        let own = around.id_for(site);
        self.outlines.resize(self.outlines.len().max(around.next_id() + 1), Outline::default());
        self.outlines[own].trace(geometry, site, r, detail);
        let (mut low, mut high) =
            (site.at + self.outlines[own].low, site.at + self.outlines[own].high);
        if !window.is_periodic() {
            low = Point::new(low.x.max(0.0), low.y.max(0.0));
            high = Point::new(high.x.min(window.width()), high.y.min(window.height()));
        }
        self.near.clear();
        around.each_candidate(site, 2.02 * r, |id, offset| self.near.push((id, site.at + offset)));
        // The nearest balls cover most, and often leave nothing for the others to cover.
        let apart = |centre: Point| (centre - site.at).dot(centre - site.at);
        self.near.sort_unstable_by(|a, b| apart(a.1).total_cmp(&apart(b.1)));
        // More detail means more rows, and more canvases side by side.
        let panels = detail.div_ceil(2);
        let size = Point::new((high.x - low.x) / panels as f64, high.y - low.y);
        let mut volume = 0.0;
        for panel in 0..panels {
            let canvas = &mut self.canvas;
            canvas.reset(low + Point::new(panel as f64 * size.x, 0.0), size, ROWS * detail);
            canvas.draw_outline(&self.outlines[own], site.at);
            canvas.keep(true);
            if !window.fills_frame() {
                window
                    .each_edge_in_box(Point::new(0.0, low.y), high, |edge| canvas.draw_edge(edge));
                canvas.keep(true);
            }
            for &(id, centre) in &self.near {
                if canvas.is_full() {
                    break;
                }
                let other = &mut self.outlines[id];
                other.trace(geometry, around.site(id), r, detail);
                if canvas.may_be_free(centre + other.low, centre + other.high) {
                    canvas.draw_outline(other, centre);
                    canvas.keep(false);
                }
            }
            volume += canvas.integrate(geometry);
        }
        volume
    }

    pub(super) fn accuracy(geometry: &Scaled, r: f64) -> Accuracy {
        Accuracy::measure(geometry, &test_clusters(geometry, r), r, MAX_DETAIL)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, Field};
    use crate::space::Window;
    use crate::testing::{holed_polygon, lattice, uniform_points, unit_square, LATTICE_CELL};
    use crate::volume::Volumes;
    use std::f64::consts::PI;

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
