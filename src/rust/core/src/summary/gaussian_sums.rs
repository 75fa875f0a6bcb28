//! Sums of Gaussian kernels at the points of a pattern, in linear time where they are many.
//!
//! A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a grid 0.4
//! standard deviations apart integrates their product to 1e-13. So each point is spread onto
//! the grid with one narrow kernel, and read back with the other.

use super::Kernel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::Point;
use crate::vector::{decay, sum, vectorised};
use std::f64::consts::PI;

/// The spacing of the grid, in standard deviations.
const SPACING: f64 = 0.4;
/// The nodes that one point touches along each axis.
const WIDTH: usize = 32;

/// Up to this many points, a visit to every pair is quicker than the grid.
const FEW: usize = 600;

/// A quicker way to the sums than a search for each point's neighbours.
pub enum Shortcut {
    AllPairs { sd: f64 },
    Grid { sd: f64 },
}

impl Shortcut {
    /// The one that pays for `count` points in a frame of this `size`, if any does.
    pub fn choose(kernel: Kernel, size: Point, count: usize) -> Option<Self> {
        let Kernel::Gaussian { sd } = kernel else { return None };
        let lines = |side: f64| side / (SPACING * sd) + WIDTH as f64;
        if count <= FEW {
            (kernel.support() > 0.3 * size.x.max(size.y)).then_some(Self::AllPairs { sd })
        } else {
            (lines(size.x) * lines(size.y) < 64.0 * count as f64).then_some(Self::Grid { sd })
        }
    }
}

/// The sum at each point of the other `masses` within `reach`, times a Gaussian whose peak is 1.
pub fn among_few(points: &[Point], masses: &[f64], sd: f64, reach: f64) -> Vec<f64> {
    let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.x, point.y)).unzip();
    let (mut totals, mut terms) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    let (rate, farthest) = (0.5 / (sd * sd), reach * reach);
    vectorised(
        #[inline(always)]
        || {
            for (index, (at, own)) in points.iter().zip(masses).enumerate() {
                let earlier = x[..index].iter().zip(&y).zip(masses);
                for ((term, total), ((x, y), mass)) in
                    terms.iter_mut().zip(&mut totals).zip(earlier)
                {
                    let squared = (x - at.x) * (x - at.x) + (y - at.y) * (y - at.y);
                    let value = decay(rate * squared) * f64::from(squared <= farthest);
                    *total += own * value;
                    *term = mass * value;
                }
                totals[index] = sum(&terms[..index]);
            }
        },
    );
    totals
}

/// The first node that a coordinate touches, and the narrow kernel at each node from there.
#[inline(always)]
fn profile(coordinate: f64, sd: f64) -> (usize, [f64; WIDTH]) {
    let position = coordinate.max(0.0) / (SPACING * sd);
    let first = position as usize;
    let offset = first as f64 - position - (WIDTH / 2 - 1) as f64;
    // Successive ratios of a Gaussian form a geometric series.
    let rate = SPACING * SPACING;
    let (mut value, mut ratio) =
        ((-rate * offset * offset).exp(), (-rate * (2.0 * offset + 1.0)).exp());
    let shrink = (-2.0 * rate).exp();
    let mut values = [0.0; WIDTH];
    for slot in &mut values {
        *slot = value;
        (value, ratio) = (value * ratio, ratio * shrink);
    }
    (first, values)
}

/// Σⱼ `masses[j]` · k(xᵢ − xⱼ) at each point, its own term included.
pub fn at_points(
    points: &[Point],
    masses: &[f64],
    size: Point,
    sd: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let lines = |side: f64| (side / (SPACING * sd)) as usize + WIDTH + 1;
    let columns = lines(size.x);
    let nodes = columns * lines(size.y);
    // Each share of the points has its own grid, if those are few beside the points.
    let chunk = points.len().div_ceil((4 * points.len() / nodes).clamp(1, 8)).max(1);
    let spread = |part: usize| {
        let mut grid = vec![0.0; nodes];
        for (point, mass) in points.iter().zip(masses).skip(part * chunk).take(chunk) {
            monitor.check()?;
            let ((left, across), (bottom, up)) = (profile(point.x, sd), profile(point.y, sd));
            vectorised(
                #[inline(always)]
                || {
                    for (row, height) in up.iter().enumerate() {
                        let nodes = &mut grid[(bottom + row) * columns + left..][..WIDTH];
                        nodes
                            .iter_mut()
                            .zip(&across)
                            .for_each(|(node, value)| *node += value * (mass * height));
                    }
                },
            );
        }
        Ok(grid)
    };
    let mut grids = monitor.map(points.len().div_ceil(chunk).max(1), spread)?;
    let mut grid = grids.remove(0);
    for other in grids {
        grid.iter_mut().zip(other).for_each(|(node, value)| *node += value);
    }
    let scale = (SPACING / (PI * sd)).powi(2);
    let read = |_: &mut (), index: usize| {
        let ((left, across), (bottom, up)) =
            (profile(points[index].x, sd), profile(points[index].y, sd));
        vectorised(
            #[inline(always)]
            || {
                let mut totals = [0.0; WIDTH];
                for (row, height) in up.iter().enumerate() {
                    let nodes = &grid[(bottom + row) * columns + left..][..WIDTH];
                    totals.iter_mut().zip(nodes).for_each(|(total, node)| *total += node * height);
                }
                totals.iter_mut().zip(&across).for_each(|(total, value)| *total *= value);
                scale * sum(&totals)
            },
        )
    };
    monitor.map_chunked(points.len(), || (), read)
}
