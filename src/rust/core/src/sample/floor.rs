//! The least that a step of the chain could cost, for the benchmark.

use crate::mechanism::{Configuration, Euclid, Geometry};
use crate::neighbours::Instructions;
use crate::random::{stream, unit_pair};
use crate::space::Point;
use rand::RngCore;

/// Draws the random numbers of `steps` births and counts each one's neighbours among `points`,
/// with no decision to wait for. The sum of the counts keeps the work from being optimised away.
pub fn floor(geometry: &Euclid, points: &[Point], r: f64, steps: u64) -> f64 {
    let (pattern, size) = (Configuration::of(geometry, points, r), geometry.window.size());
    let (stream, mut total) = (&mut stream(0, 0), 0);
    Instructions::detect().run(
        #[inline(always)]
        || {
            for _ in 0..steps {
                let (u, v) = unit_pair(stream);
                std::hint::black_box(stream.next_u32());
                let site = geometry.site(Point::new(u * size.x, v * size.y));
                total += u64::from(pattern.view(geometry, None).count_within(site, r));
            }
        },
    );
    total as f64
}
