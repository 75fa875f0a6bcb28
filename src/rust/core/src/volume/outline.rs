//! The outline of a scaled ball, as a polygon with one corner on each of a fan of rays.

use crate::mechanism::{Planar, Scaled, Site};
use crate::space::Point;
use crate::vector::vectorised;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The finest fan.
const RAYS: usize = 4096;

static DIRECTIONS: LazyLock<Vec<Point>> = LazyLock::new(|| {
    (0..=RAYS).map(|ray| Point::direction(TAU * (ray % RAYS) as f64 / RAYS as f64)).collect()
});

/// The fans of 32, 64, … rays. The first ray of each comes again at its end.
static FANS: LazyLock<Vec<Vec<Point>>> = LazyLock::new(|| {
    let fan = |level: u32| DIRECTIONS.iter().copied().step_by(RAYS >> level).collect();
    (5..=RAYS.ilog2()).map(fan).collect()
});

/// Corners and bounding box are relative to the centre. The first corner comes again at the end.
#[derive(Default, Clone)]
pub struct Outline {
    centre: Option<Point>,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub low: Point,
    pub high: Point,
}

/// Chords cut inside a curve. This factor gives a regular polygon, whose corners are `apart`
/// rays of the finest fan, the area of its circle.
#[inline(always)]
fn inflation(apart: usize) -> f64 {
    1.0 + (TAU * apart as f64 / RAYS as f64).powi(2) / 12.0
}

#[inline(always)]
fn is_bent([start, middle, end]: [f64; 3], bend: f64) -> bool {
    (middle - 0.5 * (start + end)).abs() > bend * middle
}

impl Outline {
    /// Becomes the outline of the ball about `site`, unless it is that already. One outline
    /// serves one geometry, radius and detail, which is a power of two.
    #[inline(always)]
    pub fn trace(&mut self, geometry: &Scaled, site: Site, r: f64, detail: usize) {
        if self.centre != Some(site.at) {
            self.centre = Some(site.at);
            vectorised(
                #[inline(always)]
                || self.find_corners(geometry, site, r, detail),
            );
        }
    }

    #[inline(always)]
    fn find_corners(&mut self, geometry: &Scaled, site: Site, r: f64, detail: usize) {
        // No ray need pass the diameter of the frame: that clips a ball with no end.
        let limit = 1.1 * geometry.window().size().norm();
        let fan = &FANS[detail.ilog2() as usize][..];
        let (rays, bend) = (fan.len() - 1, 0.006 / detail as f64);
        let apart = RAYS / rays;
        self.x.resize(rays + 1, 0.0);
        self.y.resize(rays + 1, 0.0);
        geometry.ray_lengths(site, &fan[..rays], r, limit, &mut self.x);
        self.x[rays] = self.x[0];
        let sector = |lengths: &[f64], k: usize| [lengths[k], lengths[k + 1], lengths[k + 2]];
        if (0..rays).step_by(2).any(|k| is_bent(sector(&self.x, k), bend)) {
            let lengths = std::mem::take(&mut self.x);
            let length = |ray: usize| geometry.ray_length(site, DIRECTIONS[ray], r, limit);
            self.y.clear();
            for k in (0..rays).step_by(2) {
                self.add_sector(&length, k * apart, apart, sector(&lengths, k), bend);
            }
            self.x.push(self.x[0]);
            self.y.push(self.y[0]);
        } else {
            for ((x, y), direction) in self.x.iter_mut().zip(&mut self.y).zip(fan) {
                let length = *x * inflation(apart);
                (*x, *y) = (direction.x * length, direction.y * length);
            }
        }
        (self.low.x, self.high.x) = extent(&self.x);
        (self.low.y, self.high.y) = extent(&self.y);
    }

    /// Adds the corners of a sector with three known rays, halving it for as long as it bends.
    fn add_sector(
        &mut self,
        length: &impl Fn(usize) -> f64,
        ray: usize,
        apart: usize,
        lengths: [f64; 3],
        bend: f64,
    ) {
        let halves = apart > 1 && is_bent(lengths, bend);
        for (k, ray) in [ray, ray + apart].into_iter().enumerate() {
            if halves {
                let half = [lengths[k], length(ray + apart / 2), lengths[k + 1]];
                self.add_sector(length, ray, apart / 2, half, bend);
            } else {
                let corner = DIRECTIONS[ray] * (lengths[k] * inflation(apart));
                self.x.push(corner.x);
                self.y.push(corner.y);
            }
        }
    }
}

/// The least and the greatest of zero and the `values`.
#[inline(always)]
fn extent(values: &[f64]) -> (f64, f64) {
    values.iter().fold((0.0, 0.0), |(low, high), &value| {
        (if value < low { value } else { low }, if value > high { value } else { high })
    })
}
