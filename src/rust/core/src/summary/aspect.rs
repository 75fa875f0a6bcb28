//! How clearly a pattern shows an interaction, once it is stretched one way and squeezed the other.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Strips;
use crate::space::Point;
use std::f64::consts::PI;

const BINS: usize = 512;

pub struct AspectScan<'a> {
    pub aspects: &'a [f64],
    /// The shortest and the longest range that is tried.
    pub ranges: [f64; 2],
    /// That of the pattern's window.
    pub area: f64,
    /// The length of its edge at each aspect. Pairs that would cross it are not expected.
    pub edges: &'a [f64],
    /// Whether an excess of close pairs counts for nothing.
    pub repulsive: bool,
}

impl AspectScan<'_> {
    /// For each aspect, the log likelihood ratio of a Poisson count of close pairs, at its best
    /// range. The points are in the frame up to `size`.
    pub fn gains(&self, points: &[Point], size: Point, monitor: &Monitor) -> Result<Vec<f64>> {
        let widest = self.aspects.iter().fold(1.0_f64, |most, &a| most.max(a).max(1.0 / a));
        let (limit, step) = (widest * self.ranges[1], self.ranges[1] / BINS as f64);
        let strips = Strips::new(points, size, limit);
        let mut counts = vec![[0_u64; BINS]; self.aspects.len()];
        for centre in 0..points.len() {
            monitor.check()?;
            let at = strips.point(centre);
            strips.each_run(at, limit, centre..centre + 1, |run| {
                for offset in run.filter(|&id| id > centre).map(|id| strips.point(id) - at) {
                    for (counts, aspect) in counts.iter_mut().zip(self.aspects) {
                        let distance = Point::new(offset.x * aspect, offset.y / aspect).norm();
                        if let Some(count) = counts.get_mut((distance / step) as usize) {
                            *count += 1;
                        }
                    }
                }
            });
        }
        let pairs = 0.5 * points.len() as f64 * (points.len() as f64 - 1.0);
        let best = |(counts, edge): (&[u64; BINS], &f64)| {
            let (mut seen, mut best) = (0.0, 0.0_f64);
            for (bin, &count) in counts.iter().enumerate() {
                seen += count as f64;
                let r = (bin + 1) as f64 * step;
                let lost = 2.0 * edge * r / (3.0 * PI * self.area);
                let expected = pairs * PI * r * r / self.area / (1.0 + lost);
                if r + 0.5 * step >= self.ranges[0] && (seen < expected || !self.repulsive) {
                    let surprise = if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
                    best = best.max(surprise - seen + expected);
                }
            }
            best
        };
        Ok(counts.iter().zip(self.edges).map(best).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_squeezed_lattice_is_emptiest_when_it_is_square_again() {
        let points: Vec<Point> = (0..400)
            .map(|k| Point::new(f64::from(k % 20) / 2.0, f64::from(k / 20) * 2.0))
            .collect();
        let scan = AspectScan {
            aspects: &[1.0, 2.0],
            ranges: [0.1, 0.9],
            area: 400.0,
            edges: &[0.0, 80.0],
            repulsive: true,
        };
        let gains = scan.gains(&points, Point::new(10.0, 40.0), &Monitor::default()).unwrap();
        // With no pair in range, the gain is the number that were expected.
        let expected = |r: f64| 399.0 / 2.0 * PI * r * r;
        assert!((gains[0] / expected(0.5) - 1.0).abs() < 0.01);
        assert!((gains[1] * (1.0 + 0.12 / PI) / expected(0.9) - 1.0).abs() < 1e-9);
    }
}
