//! Sums of Gaussian kernels at the points of a pattern, in linear time where they are many.
//!
//! A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a grid 0.4
//! standard deviations apart integrates their product to 1e-12. So each point is spread onto
//! the grid with one narrow kernel, and read back with the other.

use super::Kernel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::Point;
use crate::vector::{dot, exponential, vectorised, Four};
use std::array::from_fn;
use std::f64::consts::PI;

/// The spacing of the grid, in standard deviations.
const SPACING: f64 = 0.4;
/// The nodes that one point touches along each axis.
const WIDTH: usize = 28;
/// The last of those that is not beyond the point.
const MIDDLE: f64 = (WIDTH / 2 - 1) as f64;

/// The narrow kernel at those nodes.
type Profile = [f64; WIDTH];

pub struct GaussianGrid {
    sd: f64,
    columns: usize,
    rows: usize,
    /// The profile about a place that is on a node.
    centred: Profile,
}

impl GaussianGrid {
    /// That for `count` points in a frame of this `size`, if it is quicker than a search for each
    /// point's neighbours.
    pub fn new(kernel: Kernel, size: Point, count: usize) -> Option<Self> {
        let Kernel::Gaussian { sd } = kernel else { return None };
        let lines = |side: f64| (side / (SPACING * sd)).floor() + WIDTH as f64 + 1.0;
        let centred = from_fn(|k| (-(SPACING * (k as f64 - MIDDLE)).powi(2)).exp());
        let (columns, rows) = (lines(size.x), lines(size.y));
        (count > 100 && columns * rows < 64.0 * count as f64).then_some(Self {
            sd,
            columns: columns as usize,
            rows: rows as usize,
            centred,
        })
    }

    /// The first node that a point touches, and its profiles across and up.
    #[inline(always)]
    fn profiles(&self, point: Point) -> (usize, [Profile; 2]) {
        let at = [point.x, point.y].map(|along| along.max(0.0) / (SPACING * self.sd));
        let first = at.map(|along| along as i64);
        let [u, v] = [at[0] - first[0] as f64, at[1] - first[1] as f64];
        // A shift multiplies a Gaussian by a geometric series.
        let logs = [-u * (u + 2.0 * MIDDLE), -v * (v + 2.0 * MIDDLE), 2.0 * u, 2.0 * v];
        let factors: Four = from_fn(
            #[inline(always)]
            |k| exponential(SPACING * SPACING * logs[k]),
        );
        let mut profiles = [self.centred; 2];
        for (axis, profile) in profiles.iter_mut().enumerate() {
            let (start, ratio) = (factors[axis], factors[2 + axis]);
            let square = ratio * ratio;
            let mut series = [start, start * ratio, start * square, start * ratio * square];
            for own in pulp::as_arrays_mut::<4, f64>(profile).0 {
                *own = from_fn(|k| own[k] * series[k]);
                series = from_fn(|k| series[k] * (square * square));
            }
        }
        (first[1] as usize * self.columns + first[0] as usize, profiles)
    }

    #[inline(always)]
    fn spread(&self, point: Point, mass: f64, grid: &mut [f64]) {
        let (first, [across, up]) = self.profiles(point);
        for (row, height) in up.iter().enumerate() {
            let nodes = &mut grid[first + row * self.columns..][..WIDTH];
            nodes.iter_mut().zip(across).for_each(|(node, value)| *node += value * (mass * height));
        }
    }

    #[inline(always)]
    fn read(&self, point: Point, grid: &[f64]) -> f64 {
        let ((first, [across, up]), mut totals) = (self.profiles(point), [0.0; WIDTH]);
        for (row, height) in up.iter().enumerate() {
            let nodes = &grid[first + row * self.columns..][..WIDTH];
            totals.iter_mut().zip(nodes).for_each(|(total, node)| *total += node * height);
        }
        (SPACING / (PI * self.sd)).powi(2) * dot(&totals, &across)
    }

    /// Σⱼ `masses[j]` · k(xᵢ − xⱼ) at each point, its own term included.
    pub fn at_points(
        &self,
        points: &[Point],
        masses: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let nodes = self.columns * self.rows;
        // Each share of the points has its own grid, if those are few beside the points.
        let chunk = points.len().div_ceil((4 * points.len() / nodes).clamp(1, 8)).max(2048);
        let mut grids = monitor.map(points.len().div_ceil(chunk), |part| {
            let mut grid = vec![0.0; nodes];
            vectorised(
                #[inline(always)]
                || {
                    for (&point, &mass) in points.iter().zip(masses).skip(part * chunk).take(chunk)
                    {
                        monitor.check()?;
                        self.spread(point, mass, &mut grid);
                    }
                    Ok(grid)
                },
            )
        })?;
        let mut grid = grids.remove(0);
        for other in grids {
            grid.iter_mut().zip(other).for_each(|(node, value)| *node += value);
        }
        let read = |_: &mut (), index: usize| {
            vectorised(
                #[inline(always)]
                || self.read(points[index], &grid),
            )
        };
        monitor.map_chunked(points.len(), || (), read)
    }
}
