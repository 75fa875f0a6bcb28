//! Sums of Gaussian kernels at the points of a pattern, in linear time where they are many.
//!
//! A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a grid 0.45
//! standard deviations apart integrates their product to 1e-10. So each point is spread onto
//! the grid with one narrow kernel, and read back with the other.

use super::Kernel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::Point;
use crate::vector::{dot, exponential, vectorised, Four};
use std::array::from_fn;
use std::f64::consts::PI;

/// The spacing of the grid, in standard deviations.
const SPACING: f64 = 0.45;
/// The rows that one point touches.
const ROWS: usize = 24;
/// The last of those that is not beyond the point.
const MIDDLE: f64 = (ROWS / 2 - 1) as f64;
/// The fours of columns that hold as many. A load that straddled two stores would wait for both.
const FOURS: usize = ROWS / 4 + 1;

/// The narrow kernel at those nodes.
type Profile = [Four; FOURS];

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Nodes(Four);

pub struct GaussianGrid {
    sd: f64,
    /// The fours in a row.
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
        let lines = |side: f64| (side / (SPACING * sd)).floor() + ROWS as f64 + 1.0;
        let height = |node: usize| (-(SPACING * (node as f64 - MIDDLE)).powi(2)).exp();
        let centred = from_fn(|four| from_fn(|k| height(4 * four + k)));
        let (columns, rows) = (lines(size.x), lines(size.y));
        (count > 100 && columns * rows < 64.0 * count as f64).then_some(Self {
            sd,
            columns: columns as usize / 4 + 2,
            rows: rows as usize,
            centred,
        })
    }

    /// The first four that a point touches, and its profiles across and up.
    #[inline(always)]
    fn profiles(&self, point: Point) -> (usize, [Profile; 2]) {
        let at = [point.x, point.y].map(|along| along.max(0.0) / (SPACING * self.sd));
        let first = [at[0] as i64 & !3, at[1] as i64];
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
            for own in profile {
                *own = from_fn(|k| own[k] * series[k]);
                series = from_fn(|k| series[k] * (square * square));
            }
        }
        (first[1] as usize * self.columns + first[0] as usize / 4, profiles)
    }

    #[inline(always)]
    fn spread(&self, point: Point, mass: f64, grid: &mut [Nodes]) {
        let (first, [across, up]) = self.profiles(point);
        for (row, height) in up.as_flattened()[..ROWS].iter().enumerate() {
            let height = mass * height;
            for (nodes, values) in
                grid[first + row * self.columns..][..FOURS].iter_mut().zip(across)
            {
                let before = nodes.0;
                nodes.0 = from_fn(|k| before[k] + values[k] * height);
            }
        }
    }

    #[inline(always)]
    fn read(&self, point: Point, grid: &[Nodes]) -> f64 {
        let ((first, [across, up]), mut totals) = (self.profiles(point), Profile::default());
        for (row, height) in up.as_flattened()[..ROWS].iter().enumerate() {
            for (total, nodes) in
                totals.iter_mut().zip(&grid[first + row * self.columns..][..FOURS])
            {
                *total = from_fn(|k| total[k] + nodes.0[k] * height);
            }
        }
        (SPACING / (PI * self.sd)).powi(2) * dot(totals.as_flattened(), across.as_flattened())
    }

    /// Σⱼ `masses[j]` · k(xᵢ − xⱼ) at each point, its own term included.
    pub fn at_points(
        &self,
        points: &[Point],
        masses: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let fours = self.columns * self.rows;
        // Each share of the points has its own grid, if those are few beside the points.
        let chunk = points.len().div_ceil((points.len() / fours).clamp(1, 8)).max(2048);
        let mut grids = monitor.map(points.len().div_ceil(chunk), |part| {
            let mut grid = vec![Nodes::default(); fours];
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
            grid.iter_mut()
                .zip(other)
                .for_each(|(own, more)| own.0 = from_fn(|k| own.0[k] + more.0[k]));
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
