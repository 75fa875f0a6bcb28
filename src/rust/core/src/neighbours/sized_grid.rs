//! A grid of points with sizes, in which the radius of a search differs from point to point.
//!
//! The radius for two points is in proportion to a power of the sum of their sizes. A cubic stands in
//! for that power, so that eight radii are found at once. The band that the caller must settle is
//! widened by the cubic's error, so results are still exact.

use super::cell_grid::{CellGrid, Query};
use super::lanes::{Block, Sieve, LANES};
use crate::space::Point;
#[cfg(target_arch = "x86_64")]
use pulp::{cast, f32x8, m32x8, x86::V3};

/// A cubic cannot follow a low power near 0, so it serves only from this share of the greatest sum on.
const LEAST_SHARE: f32 = 1.0 / 16.0;
/// The intervals on which its error is bounded.
const INTERVALS: u32 = 1024;
/// A squared radius is held below this, so that no product is infinite. Its error alone spans any grid.
const VAST: f32 = 1e30;

/// The square of a power of the numbers from [`LEAST_SHARE`] to 1, as a cubic.
#[derive(Debug, Clone, Copy)]
pub struct SquaredPower {
    /// The highest comes first.
    coefficients: [f32; 4],
    error: f32,
}

impl SquaredPower {
    /// The cubic that is exact at the Chebyshev nodes.
    pub fn new(power: f64) -> Self {
        let share = |unit: f64| f64::from(LEAST_SHARE) + f64::from(1.0 - LEAST_SHARE) * unit;
        let exact = |share: f64| share.powf(2.0 * power);
        let nodes = nalgebra::Vector4::from_fn(|k, _| {
            share(0.5 + 0.5 * ((k as f64 + 0.5) * std::f64::consts::FRAC_PI_4).cos())
        });
        let powers = nalgebra::Matrix4::from_fn(|row, column| nodes[row].powi(3 - column as i32));
        let solution = powers.try_inverse().expect("the nodes differ") * nodes.map(exact);
        let cubic = Self { coefficients: solution.map(|value| value as f32).into(), error: 0.0 };
        let ends: Vec<(f64, f64)> = (0..=INTERVALS)
            .map(|k| share(f64::from(k) / f64::from(INTERVALS)))
            .map(|share| (exact(share), cubic.at(share as f32).into()))
            .collect();
        // The power rises, so on each interval it lies between its values at the ends.
        let error = |ends: &[(f64, f64)]| {
            (ends[1].0 - ends[0].1.min(ends[1].1)).max(ends[0].1.max(ends[1].1) - ends[0].0)
        };
        let rounding = 1e-5 * (1.0 + solution.abs().sum());
        Self { error: (ends.windows(2).map(error).fold(0.0, f64::max) + rounding) as f32, ..cubic }
    }

    #[inline(always)]
    fn at(&self, share: f32) -> f32 {
        let [a, b, c, d] = self.coefficients;
        ((a * share + b) * share + c) * share + d
    }
}

/// How far a search from a point of this `size` goes. It has the radii `inner` and `outer` for two sizes
/// with this `sum`, which no point of the grid may pass.
#[derive(Debug, Clone, Copy)]
pub struct Widths {
    pub size: f64,
    pub sum: f64,
    pub inner: f64,
    pub outer: f64,
}

#[derive(Debug, Clone)]
pub struct SizedGrid {
    grid: CellGrid,
    /// The size in each lane of each block, in units of `unit`.
    sizes: Vec<[f32; LANES]>,
    unit: f64,
    per_unit: f64,
    power: SquaredPower,
}

impl SizedGrid {
    /// The `grid` must be empty, and `unit` a usual size.
    pub fn new(grid: CellGrid, unit: f64, power: SquaredPower) -> Self {
        Self {
            sizes: vec![[0.0; LANES]; grid.block_count()],
            grid,
            unit,
            per_unit: unit.recip(),
            power,
        }
    }

    /// The points without their sizes.
    pub fn places(&self) -> &CellGrid {
        &self.grid
    }

    /// Adds a point, whose id is the number of points before it.
    #[inline(always)]
    pub fn push(&mut self, at: Point, size: f64) {
        self.grid.push(at);
        let (block, lane) = self.grid.lane_of(self.grid.count() - 1);
        if block == self.sizes.len() {
            self.sizes.push([0.0; LANES]);
        }
        self.sizes[block][lane] = (size * self.per_unit) as f32;
    }

    /// Removes a point. The last point takes its id.
    #[inline(always)]
    pub fn swap_remove(&mut self, id: usize) {
        self.grid.swap_remove(id);
    }

    /// [`CellGrid::sure_count`] with radii that suit the size of each point.
    #[inline(always)]
    pub fn sure_count(&self, at: Point, widths: Widths) -> Option<u32> {
        let (_, inner, outer) = self.grid.four_cells(&self.query(at, widths))?;
        (inner == outer).then_some(inner.count_ones())
    }

    /// The same for [`CellGrid::search`].
    #[inline(always)]
    pub fn search(&self, at: Point, widths: Widths, unsure: impl FnMut(usize)) -> u32 {
        self.grid.instructions.run(
            #[inline(always)]
            || self.grid.scan(self.query(at, widths), unsure),
        )
    }

    #[inline(always)]
    fn query(&self, at: Point, widths: Widths) -> Query<SizedDiscs<'_>> {
        let Query { at, outer, discs } = self.grid.query(at, widths.inner, widths.outer);
        let (inner, greatest) = (discs.inner.min(VAST), discs.outer.min(VAST));
        let per_sum = widths.sum.recip();
        // A radius that is a share of the greatest needs the whole margin, not that share of it.
        let margin = (self.grid.margin * (2.0 * outer + self.grid.margin)) as f32;
        let discs = SizedDiscs {
            sizes: &self.sizes,
            power: &self.power,
            x: discs.x,
            y: discs.y,
            own_share: (widths.size * per_sum) as f32,
            share_per_size: (self.unit * per_sum) as f32,
            inner,
            outer: greatest,
            slack: margin + self.power.error * greatest,
        };
        Query { at, outer, discs }
    }
}

/// The discs of one search, in units of cells.
struct SizedDiscs<'a> {
    sizes: &'a [[f32; LANES]],
    power: &'a SquaredPower,
    x: f32,
    y: f32,
    /// The sum of two sizes as a share of the greatest is the first plus the second times a lane's size.
    own_share: f32,
    share_per_size: f32,
    /// The squared radii at the greatest sum.
    inner: f32,
    outer: f32,
    /// The greatest error of a squared radius.
    slack: f32,
}

impl Sieve for SizedDiscs<'_> {
    #[inline(always)]
    fn lane(&self, block: &Block, number: usize, lane: usize) -> (bool, bool) {
        let share = self.sizes[number][lane] * self.share_per_size + self.own_share;
        let power = self.power.at(share.max(LEAST_SHARE));
        let squared = block.squared_distance(self.x, self.y, lane);
        (
            (squared < self.inner * power - self.slack) & (share > LEAST_SHARE),
            squared < self.outer * power + self.slack,
        )
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn lanes(&self, s: V3, block: &Block, number: usize) -> (m32x8, m32x8) {
        let sizes = cast(self.sizes[number]);
        s.vectorize(
            #[inline(always)]
            || {
                let share =
                    multiply_add(s, sizes, s.splat_f32x8(self.share_per_size), self.own_share);
                let [a, b, c, d] = self.power.coefficients;
                let least = s.splat_f32x8(LEAST_SHARE);
                let x = s.max_f32x8(share, least);
                let power = multiply_add(
                    s,
                    multiply_add(s, multiply_add(s, s.splat_f32x8(a), x, b), x, c),
                    x,
                    d,
                );
                let inner = multiply_add(s, power, s.splat_f32x8(self.inner), -self.slack);
                let outer = multiply_add(s, power, s.splat_f32x8(self.outer), self.slack);
                let squared = block.squared_distances(s, self.x, self.y);
                (
                    s.and_m32x8(s.cmp_lt_f32x8(squared, inner), s.cmp_lt_f32x8(least, share)),
                    s.cmp_lt_f32x8(squared, outer),
                )
            },
        )
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn multiply_add(s: V3, a: f32x8, b: f32x8, added: f32) -> f32x8 {
    s.mul_add_f32x8(a, b, s.splat_f32x8(added))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::neighbours::Instructions;
    use crate::random::{stream, unit_pair};

    #[test]
    fn both_kernels_find_what_brute_force_finds_at_any_power_and_span_of_sizes() {
        let frame = Point::new(1.0, 1.0);
        let cases = [(0.01, 1e9), (0.25, 30.0), (1.0, 1e3), (1.7, 3.0), (8.0, 1e2_f64)];
        for (power, span) in cases {
            for instructions in [Instructions::detect(), Instructions::Scalar] {
                let cells = CellGrid::new(frame, (Point::default(), frame), 0.1, instructions);
                let mut grid = SizedGrid::new(cells, 0.5, SquaredPower::new(power));
                let stream = &mut stream(1, 0);
                let mut draw = || {
                    let ((x, y), (u, _)) = (unit_pair(stream), unit_pair(stream));
                    (Point::new(x * x, y), span.powf(-u))
                };
                let points: Vec<(Point, f64)> = (0..500).map(|_| draw()).collect();
                points.iter().for_each(|&(at, size)| grid.push(at, size));
                for radius in [0.03, 0.049, 0.3, 1e25].repeat(100) {
                    let (at, size) = draw();
                    let widths = Widths { size, sum: size + 1.0, inner: radius, outer: radius };
                    let is_near = |id: usize| {
                        let share = (size + points[id].1) / widths.sum;
                        (points[id].0 - at).norm() <= radius * share.powf(power)
                    };
                    let expected = (0..points.len()).filter(|&id| is_near(id)).count() as u32;
                    let mut settled = 0;
                    let sure = grid.search(at, widths, |id| settled += u32::from(is_near(id)));
                    assert_eq!(sure + settled, expected);
                    assert!(grid.sure_count(at, widths).is_none_or(|count| count == expected));
                }
            }
        }
    }
}
