//! The outline of a scaled ball, as a polygon with one corner on each of a fan of rays.

use super::{Geometry, Scaled, Site};
use crate::space::Point;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The finest fan.
const RAYS: usize = 4096;

static DIRECTIONS: LazyLock<Vec<Point>> = LazyLock::new(|| {
    (0..=RAYS).map(|ray| Point::direction(TAU * (ray % RAYS) as f64 / RAYS as f64)).collect()
});

/// Corners and bounding box are relative to the centre.
#[derive(Default, Clone)]
pub struct Outline {
    centre: Option<Point>,
    pub corners: Vec<Point>,
    pub low: Point,
    pub high: Point,
}

impl Outline {
    /// Becomes the outline of the ball about `site`, unless it is that already. One outline
    /// serves one geometry, radius and detail.
    pub fn trace(&mut self, geometry: &Scaled, site: Site, r: f64, detail: usize) {
        if self.centre == Some(site.at) {
            return;
        }
        // No ray need pass the diameter of the frame: that clips a ball with no end.
        let (limit, directions) = (1.1 * geometry.window().size().norm(), &DIRECTIONS[..]);
        let length = |ray: usize| geometry.ray_length(site, directions[ray], r, limit);
        self.centre = Some(site.at);
        self.corners.clear();
        let width = RAYS / (16 * detail);
        let first = length(0);
        let mut start = first;
        for ray in (0..RAYS).step_by(width) {
            let end = if ray + width == RAYS { first } else { length(ray + width) };
            self.sector(&length, ray, width, (start, end), 0.006 / detail as f64);
            start = end;
        }
        (self.low, self.high) =
            self.corners.iter().fold(Default::default(), |(low, high): (Point, Point), corner| {
                (
                    Point::new(low.x.min(corner.x), low.y.min(corner.y)),
                    Point::new(high.x.max(corner.x), high.y.max(corner.y)),
                )
            });
    }

    /// Adds the corners of one sector, halving it for as long as its radius bends.
    fn sector(
        &mut self,
        length: &impl Fn(usize) -> f64,
        ray: usize,
        width: usize,
        (start, end): (f64, f64),
        bend: f64,
    ) {
        let half = width / 2;
        let middle = length(ray + half);
        if half > 1 && (middle - 0.5 * (start + end)).abs() > bend * middle {
            self.sector(length, ray, half, (start, middle), bend);
            self.sector(length, ray + half, half, (middle, end), bend);
        } else {
            // Chords cut inside a curve. This factor gives a regular polygon the area of its circle.
            let inflation = 1.0 + (TAU * half as f64 / RAYS as f64).powi(2) / 12.0;
            self.corners.push(DIRECTIONS[ray] * (start * inflation));
            self.corners.push(DIRECTIONS[ray + half] * (middle * inflation));
        }
    }
}
