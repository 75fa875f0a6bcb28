//! Sums of Gaussian kernels at the points of a pattern, in linear time where they are many.
//!
//! A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a grid 0.45
//! standard deviations apart integrates their product to 1e-10. So each point is spread onto
//! the grid with one narrow kernel, and read back with the other.

use super::Kernel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::space::Point;
use crate::vector::{dot, exponential, larger, vectorised, Four};
use pulp::{Arch, Simd, WithSimd};
use std::array::from_fn;
use std::f64::consts::PI;

/// The spacing of the grid, in standard deviations.
const SPACING: f64 = 0.45;
/// The rows that one point touches.
const ROWS: usize = 24;
/// The last of those that is not beyond the point.
const MIDDLE: f64 = (ROWS / 2 - 1) as f64;
/// The columns that hold as many from a multiple of four. A load that straddled two stores would
/// wait for both.
const WIDTH: usize = ROWS + 4;

/// Points between looks at the monitor.
const BATCH: usize = 512;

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
        let lines = |side: f64| (side / (SPACING * sd)).floor() + ROWS as f64 + 1.0;
        let centred = from_fn(|k| (-(SPACING * (k as f64 - MIDDLE)).powi(2)).exp());
        let (columns, rows) = (lines(size.x), lines(size.y));
        (count > 100 && columns * rows < 64.0 * count as f64).then_some(Self {
            sd,
            columns: (columns as usize + 4).next_multiple_of(4),
            rows: rows as usize,
            centred,
        })
    }

    /// For each point the first node that it touches, and along each axis the start and the ratio
    /// of the geometric series by which its shift multiplies the profile.
    #[inline(always)]
    fn footings(&self, points: &[Point]) -> (Vec<usize>, Vec<Four>) {
        let footing = |point: &Point| {
            let at = [point.x, point.y].map(|along| larger(along, 0.0) / (SPACING * self.sd));
            let first = [at[0] as u32 & !3, at[1] as u32];
            let [u, v] = [at[0] - f64::from(first[0]), at[1] - f64::from(first[1])];
            let logs = [-u * (u + 2.0 * MIDDLE), 2.0 * u, -v * (v + 2.0 * MIDDLE), 2.0 * v];
            (first[1] as usize * self.columns + first[0] as usize, logs)
        };
        let (firsts, mut series): (_, Vec<Four>) = points.iter().map(footing).unzip();
        for value in series.as_flattened_mut() {
            *value = exponential(SPACING * SPACING * *value);
        }
        (firsts, series)
    }

    #[inline(always)]
    fn profile(&self, start: f64, ratio: f64) -> Profile {
        let (mut profile, square) = (self.centred, ratio * ratio);
        let mut series = [start, start * ratio, start * square, start * ratio * square];
        for own in pulp::as_arrays_mut::<4, f64>(&mut profile).0 {
            *own = from_fn(|k| own[k] * series[k]);
            series = from_fn(|k| series[k] * (square * square));
        }
        profile
    }

    fn spread(&self, points: &[Point], masses: &[f64], grid: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let (firsts, series) = self.footings(points);
                for ((first, own), mass) in firsts.into_iter().zip(series).zip(masses) {
                    let (across, up) =
                        (self.profile(own[0], own[1]), self.profile(mass * own[2], own[3]));
                    for (row, height) in up[..ROWS].iter().enumerate() {
                        let nodes = &mut grid[first + row * self.columns..][..WIDTH];
                        nodes.iter_mut().zip(across).for_each(|(node, z)| *node += z * height);
                    }
                }
            },
        );
    }

    fn read(&self, points: &[Point], grid: &[f64]) -> Vec<f64> {
        Arch::new().dispatch(Reading { sums: self, points, grid })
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
        let shares: Vec<_> = points.chunks(chunk).zip(masses.chunks(chunk)).collect();
        let mut grids = monitor.map(shares.len(), |part| {
            let ((points, masses), mut room) = (shares[part], vec![0.0; nodes + 3]);
            for (points, masses) in points.chunks(BATCH).zip(masses.chunks(BATCH)) {
                monitor.check()?;
                self.spread(points, masses, aligned(&mut room));
            }
            Ok(room)
        })?;
        let mut room = grids.remove(0);
        let grid = aligned(&mut room);
        for mut other in grids {
            grid.iter_mut().zip(aligned(&mut other)).for_each(|(node, value)| *node += *value);
        }
        let batches: Vec<&[Point]> = points.chunks(BATCH).collect();
        Ok(monitor.map(batches.len(), |k| Ok(self.read(batches[k], grid)))?.concat())
    }
}

/// Left to itself the compiler shuffles these sums between registers, and takes three times as long.
struct Reading<'a> {
    sums: &'a GaussianGrid,
    points: &'a [Point],
    grid: &'a [f64],
}

impl WithSimd for Reading<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        const { assert!(size_of::<Profile>() % size_of::<S::f64s>() == 0) };
        let Self { sums, points, grid } = self;
        let ((firsts, series), mut values) = (sums.footings(points), Vec::new());
        for (first, own) in firsts.into_iter().zip(series) {
            let (mut totals, up) = ([0.0; WIDTH], sums.profile(own[2], own[3]));
            for (row, &height) in up[..ROWS].iter().enumerate() {
                let nodes = S::as_simd_f64s(&grid[first + row * sums.columns..][..WIDTH]).0;
                for (total, &nodes) in S::as_mut_simd_f64s(&mut totals).0.iter_mut().zip(nodes) {
                    *total = simd.add_f64s(*total, simd.mul_f64s(nodes, simd.splat_f64s(height)));
                }
            }
            let total = dot(&totals, &sums.profile(own[0], own[1]));
            values.push((SPACING / (PI * sums.sd)).powi(2) * total);
        }
        values
    }
}

/// All but three of the values, from where a vector register would start.
fn aligned(room: &mut [f64]) -> &mut [f64] {
    let (first, count) = (room.as_ptr().align_offset(size_of::<Four>()).min(3), room.len() - 3);
    &mut room[first..][..count]
}
