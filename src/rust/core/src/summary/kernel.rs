//! Smoothing kernels that are products of one profile along x and along y.

use crate::space::{Edge, Point, Window};
use crate::vector::{nearest_whole, smaller};
use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;
use std::sync::LazyLock;

/// Nodes on the unit interval and weights of the six-point Gauss–Legendre rule.
pub(super) const GAUSS: [(f64, f64); 6] = [
    (0.03376524289842399, 0.08566224618958517),
    (0.16939530676686773, 0.1803807865240693),
    (0.38069040695840156, 0.23395696728634552),
    (0.6193095930415985, 0.23395696728634552),
    (0.8306046932331322, 0.1803807865240693),
    (0.966234757101576, 0.08566224618958517),
];

/// The standard normal density's integral from 0, and its value, at 64 places a unit.
static NORMAL: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let row = |x: f64| [0.5 * libm::erf(x / SQRT_2), (-0.5 * x * x).exp() / TAU.sqrt()];
    (0..=9 * 64).map(|k| row(f64::from(k) / 64.0)).collect()
});

/// That integral up to `t` ≥ 0, by Taylor's series from the nearest of them. It is as exact as
/// `erf`, with no call or branch.
#[inline(always)]
fn normal_integral(t: f64) -> f64 {
    let t = smaller(t, 9.0);
    let (whole, index) = nearest_whole(64.0 * t);
    let ([integral, density], x) = (NORMAL[index as usize], whole / 64.0);
    let (h, square) = (t - x, x * x);
    let last =
        x * (3.0 - square) * (1.0 / 24.0) + h * (square * (square - 6.0) + 3.0) * (1.0 / 120.0);
    integral + density * h * (1.0 + h * (-0.5 * x + h * ((square - 1.0) * (1.0 / 6.0) + h * last)))
}

#[derive(Debug, Clone, Copy)]
pub enum Kernel {
    Epanechnikov { half_width: f64 },
    Gaussian { sd: f64 },
}

impl Kernel {
    /// The half-width beyond which the profile is zero, or below the rounding of its peak.
    pub fn support(self) -> f64 {
        match self {
            Self::Epanechnikov { half_width } => half_width,
            Self::Gaussian { sd } => 8.5 * sd,
        }
    }

    #[inline]
    pub fn profile(self, t: f64) -> f64 {
        match self {
            Self::Epanechnikov { half_width } => {
                0.75 * (1.0 - (t / half_width).powi(2)).max(0.0) / half_width
            }
            Self::Gaussian { sd } => (-0.5 * (t / sd).powi(2)).exp() / (sd * TAU.sqrt()),
        }
    }

    #[inline]
    pub fn value(self, offset: Point) -> f64 {
        self.profile(offset.x) * self.profile(offset.y)
    }

    /// The integral of the profile from 0 to `t`.
    #[inline(always)]
    pub fn integral(self, t: f64) -> f64 {
        match self {
            Self::Epanechnikov { half_width } => {
                let u = (t / half_width).clamp(-1.0, 1.0);
                0.25 * u * (3.0 - u * u)
            }
            Self::Gaussian { sd } => normal_integral((t / sd).abs()).copysign(t),
        }
    }

    /// The integral of the profile over each of some `pixels` of a line that starts at `origin`.
    #[inline(always)]
    pub fn shares(self, pixels: Range<usize>, origin: f64, step: f64, shares: &mut Vec<f64>) {
        shares.resize(pixels.len() + 1, 0.0);
        for (end, line) in shares.iter_mut().zip(pixels.start as i32..) {
            *end = self.integral(origin + f64::from(line) * step);
        }
        for k in 0..pixels.len() {
            shares[k] = (shares[k + 1] - shares[k]).max(0.0);
        }
        shares.pop();
    }

    /// The mass inside `window` of the kernel about `centre`.
    pub fn mass_inside(self, window: &Window, centre: Point) -> f64 {
        if window.fills_frame() {
            let along = |at: f64, side: f64| self.integral(side - at) + self.integral(at);
            return along(centre.x, window.width()) * along(centre.y, window.height());
        }
        let support = self.support();
        if window.clearance(centre, SQRT_2 * support) >= SQRT_2 * support {
            return window.contains(centre).into();
        }
        // By Green's theorem the mass is ∮ F(x) k(y) dy, where F is zero left of the kernel.
        // Rounding may put the side of a mask just beyond its frame, so the box has no right side.
        let (low, high) =
            (centre - Point::new(support, support), Point::new(f64::INFINITY, centre.y + support));
        let mut mass = 0.0;
        window.each_edge_in_box(low, high, |edge| {
            mass += self.edge_integral(&edge.relative_to(centre))
        });
        mass
    }

    fn edge_integral(self, edge: &Edge) -> f64 {
        let (support, along) = (self.support(), edge.to - edge.from);
        if edge.from.x.min(edge.to.x) >= support {
            return self.integral(edge.to.y) - self.integral(edge.from.y);
        }
        let farthest = |at: Point| at.x.abs().max(at.y.abs());
        if farthest(edge.from).max(farthest(edge.to)) < support && 64.0 * farthest(along) < support
        {
            // Over so short an edge, two Gauss points err by less than 1e-9 of the mass.
            let at = |side: f64| edge.at(0.5 + side / 12_f64.sqrt());
            let value = |at: Point| (0.5 + self.integral(at.x)) * self.profile(at.y);
            return 0.5 * along.y * (value(at(-1.0)) + value(at(1.0)));
        }
        let crossings = |start: f64, speed: f64| {
            [-support, support].map(|side| ((side - start) / speed).clamp(0.0, 1.0))
        };
        let ([a, b], [c, d]) = (crossings(edge.from.x, along.x), crossings(edge.from.y, along.y));
        let mut cuts = [0.0, 1.0, a, b, c, d].map(|t| if t.is_nan() { 0.0 } else { t });
        cuts.sort_unstable_by(f64::total_cmp);
        let piece = |from: Point, to: Point| {
            let middle = (from + to) * 0.5;
            if from.y == to.y || middle.y.abs() >= support || middle.x <= -support {
                0.0
            } else if from.x == to.x || middle.x >= support {
                (0.5 + self.integral(middle.x)) * (self.integral(to.y) - self.integral(from.y))
            } else {
                // The rule is exact for Epanechnikov's polynomial. A Gaussian needs short parts.
                let parts = if let Self::Gaussian { sd } = self {
                    ((to - from).norm() / sd).ceil()
                } else {
                    1.0
                };
                let step = (to - from) * (1.0 / parts);
                let nodes = (0..parts as u32).flat_map(|part| {
                    GAUSS.map(|(t, weight)| (from + step * (f64::from(part) + t), weight))
                });
                nodes
                    .map(|(at, weight)| {
                        weight * (0.5 + self.integral(at.x)) * self.profile(at.y) * step.y
                    })
                    .sum()
            }
        };
        cuts.windows(2).map(|ends| piece(edge.at(ends[0]), edge.at(ends[1]))).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, lattice, uniform_points, LATTICE_CELL};

    #[test]
    fn the_normal_integral_matches_the_library() {
        for t in (0..100_000).map(|step| f64::from(step) / 9973.0) {
            assert!((normal_integral(t) - 0.5 * libm::erf(t / SQRT_2)).abs() < 2e-15, "at {t}");
        }
    }

    #[test]
    fn the_mass_inside_a_polygon_matches_a_lattice_sum() {
        let window = holed_polygon();
        for kernel in [Kernel::Epanechnikov { half_width: 0.3 }, Kernel::Gaussian { sd: 0.15 }] {
            for centre in uniform_points(&window, 10, &mut stream(6, 0)) {
                let inside = lattice()
                    .map(|u| (u + Point::new(1.0, 1.0)) * 0.5)
                    .filter(|&at| window.contains(at));
                let expected =
                    inside.map(|at| kernel.value(at - centre)).sum::<f64>() * LATTICE_CELL / 4.0;
                assert!((kernel.mass_inside(&window, centre) - expected).abs() < 5e-4);
            }
        }
    }
}
