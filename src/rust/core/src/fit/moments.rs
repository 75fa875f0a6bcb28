//! The integral of λ, and of λ times the first and second powers of (1, τ, s), over blocks of rows.
//!
//! The rows of one tile share their trend τ, so the work that grows with the square of the trend's
//! length is done once a tile, as products of columns that run over many tiles.

use super::Block;
use crate::vector::{accumulate, dot, exponential, vectorised};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

/// Enough tiles to be worth a thread, and few enough that their columns stay in the cache.
const TILES_PER_CHUNK: usize = 512;
/// With many types and terms, the moments of all chunks would not fit in memory together.
const CHUNKS_AT_ONCE: usize = 64;

/// The rows of some tiles of a block, laid out once for all the steps of a search.
struct Chunk<'a> {
    /// The number of its block.
    block: usize,
    /// The lengths of τ and of s.
    columns: usize,
    terms: usize,
    values: &'a [f64],
    /// A column for 1 and for each column of the trend, over the tiles that have rows.
    design: Vec<f64>,
    /// For each row, the position of its tile in those columns.
    tile_of_row: Vec<u32>,
}

impl<'a> Chunk<'a> {
    fn new(number: usize, block: Block<'a>, tiles: Range<usize>) -> Self {
        let (rows, start) = (block.rows, block.rows.start(tiles.start));
        let (columns, terms) = (block.trend.columns, rows.terms);
        let values = &rows.values[start..rows.start(tiles.end)];
        let filled: Vec<usize> = tiles.filter(|&tile| rows.start(tile) < rows.ends[tile]).collect();
        // A 1 at the row after each tile's last adds up to the positions.
        let mut tile_of_row = vec![0; values.len() / (1 + terms) + 1];
        filled.iter().for_each(|&tile| tile_of_row[(rows.ends[tile] - start) / (1 + terms)] = 1);
        accumulate(&mut tile_of_row);
        let count = filled.len().max(1);
        let mut design = vec![1.0; (1 + columns) * count];
        for (k, column) in design.chunks_exact_mut(count).skip(1).enumerate() {
            let values = filled.iter().map(|tile| block.trend.design[tile * columns + k]);
            column.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
        }
        Self { block: number, columns, terms, values, design, tile_of_row }
    }

    /// The upper triangle of the square matrix of the second moments of (1, τ, s), by columns.
    fn moments(&self, coefficients: &[f64]) -> Vec<f64> {
        vectorised(
            #[inline(always)]
            || match self.terms {
                // A constant lets the compiler unroll the loops over the terms.
                1 => self.moments_of(1, coefficients),
                terms => self.moments_of(terms, coefficients),
            },
        )
    }

    #[inline(always)]
    fn moments_of(&self, terms: usize, coefficients: &[f64]) -> Vec<f64> {
        let (Self { design, tile_of_row, .. }, rows) = (self, self.values.chunks_exact(1 + terms));
        let first_term = 1 + self.columns;
        let (size, count) = (first_term + terms, design.len() / first_term);
        let psi = &coefficients[first_term..][..terms];
        let mut log_trend = vec![0.0; count];
        for (column, slope) in design.chunks_exact(count).zip(coefficients) {
            log_trend.iter_mut().zip(column).for_each(|(log, z)| *log += slope * z);
        }
        let mut lambda = vec![0.0; rows.len()];
        for ((log, row), &tile) in lambda.iter_mut().zip(rows.clone()).zip(tile_of_row) {
            let change = row[1..].iter().zip(psi);
            *log = change.fold(log_trend[tile as usize], |sum, (s, psi)| sum + s * psi);
        }
        lambda.iter_mut().for_each(|value| *value = exponential(*value));
        // `masses` has a column for the integral of λ over each tile, and one for λ times each term.
        let (mut masses, mut moments) = (vec![0.0; (1 + terms) * count], vec![0.0; size * size]);
        for ((lambda, row), &tile) in lambda.iter().zip(rows).zip(tile_of_row) {
            let (mass, change, tile) = (lambda * row[0], &row[1..], tile as usize);
            masses[tile] += mass;
            for (k, s) in change.iter().enumerate().filter(|term| terms == 1 || *term.1 != 0.0) {
                masses[(1 + k) * count + tile] += mass * s;
                let column = &mut moments[(first_term + k) * size + first_term..][..=k];
                column.iter_mut().zip(change).for_each(|(total, t)| *total += mass * s * t);
            }
        }
        let mut products = log_trend;
        for (k, totals) in moments.chunks_exact_mut(size).enumerate() {
            let weighted = if k < first_term {
                let factors = masses.iter().zip(&design[k * count..]);
                products
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(product, (mass, z))| *product = mass * z);
                &products
            } else {
                &masses[(1 + k - first_term) * count..][..count]
            };
            for (total, column) in totals[..=k].iter_mut().zip(design.chunks_exact(count)) {
                *total = dot(weighted, column);
            }
        }
        moments
    }
}

/// The quadrature of all types in all patterns.
pub struct Integral<'a> {
    pub blocks: Vec<Block<'a>>,
    chunks: Vec<Chunk<'a>>,
}

impl<'a> Integral<'a> {
    pub fn new(blocks: Vec<Block<'a>>) -> Self {
        let ranges = |(number, block): (usize, &Block)| {
            let tiles = block.rows.ends.len();
            let range = move |first: usize| (number, first..tiles.min(first + TILES_PER_CHUNK));
            (0..tiles).step_by(TILES_PER_CHUNK).map(range)
        };
        let ranges: Vec<_> = blocks.iter().enumerate().flat_map(ranges).collect();
        let chunk = |(number, tiles)| Chunk::new(number, blocks[number], tiles);
        Self { chunks: ranges.into_par_iter().with_min_len(2).map(chunk).collect(), blocks }
    }

    /// The moments of each block under these `parameters`, whose intercepts are natural.
    pub fn moments(&self, parameters: &[f64]) -> Moments<'_> {
        let coefficients: Vec<Vec<f64>> =
            self.blocks.iter().map(|block| block.coefficients(parameters)).collect();
        let mut triangles: Vec<Vec<f64>> =
            coefficients.iter().map(|values| vec![0.0; values.len().pow(2)]).collect();
        for chunks in self.chunks.chunks(CHUNKS_AT_ONCE) {
            let moments = |chunk: &Chunk| chunk.moments(&coefficients[chunk.block]);
            let parts: Vec<Vec<f64>> = chunks.par_iter().with_min_len(2).map(moments).collect();
            for (chunk, part) in chunks.iter().zip(parts) {
                triangles[chunk.block]
                    .iter_mut()
                    .zip(part)
                    .for_each(|(total, value)| *total += value);
            }
        }
        Moments { blocks: &self.blocks, triangles }
    }
}

/// For each block, the upper triangle of the second moments of (1, τ, s).
pub struct Moments<'a> {
    blocks: &'a [Block<'a>],
    triangles: Vec<Vec<f64>>,
}

impl Moments<'_> {
    /// The integral of λ over the blocks that have this intercept.
    pub fn mass(&self, intercept: usize) -> f64 {
        let blocks = self.blocks.iter().zip(&self.triangles);
        blocks
            .filter(|(block, _)| block.intercept() == intercept)
            .map(|(_, moments)| moments[0])
            .sum()
    }

    /// Multiplies λ by `factor` in the blocks that have this intercept.
    pub fn scale(&mut self, intercept: usize, factor: f64) {
        for (block, triangle) in self.blocks.iter().zip(&mut self.triangles) {
            if block.intercept() == intercept {
                triangle.iter_mut().for_each(|value| *value *= factor);
            }
        }
    }

    /// The second moments of all blocks together, with a row and a column for each parameter.
    pub fn matrix(&self, size: usize) -> DMatrix<f64> {
        let mut total = DMatrix::zeros(size, size);
        for (block, triangle) in self.blocks.iter().zip(&self.triangles) {
            let width = block.positions.len();
            let placed = || (0..width).filter_map(|k| Some((k, block.positions[k]?)));
            for (j, column) in placed() {
                for (k, row) in placed() {
                    total[(row, column)] += triangle[j.max(k) * width + j.min(k)];
                }
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{Layout, Rows, Trend};

    #[test]
    fn terms_that_share_a_parameter_add_up_and_one_with_none_is_ignored() {
        let layout = Layout { intercepts: 2, terms: 1, columns: 1 };
        // The first tile is empty. The second has one row, of weight 2, with τ = 7.
        let rows = Rows { terms: 3, values: vec![2.0, 1.0, 4.0, 9.0], ends: vec![0, 4] };
        let trend = Trend { columns: 1, design: &[3.0, 7.0] };
        let positions = &layout.positions(1, [0, 0, 1]);
        let integral = Integral::new(vec![Block { rows: &rows, trend, positions }]);
        let design = nalgebra::DVector::from_row_slice(&[0.0, 1.0, 5.0, 7.0]);
        let expected = &design * design.transpose() * 2.0 * (0.5_f64 - 5.0 * 0.2 + 7.0 * 0.1).exp();
        assert!((integral.moments(&[9.0, 0.5, -0.2, 0.1]).matrix(4) - expected).amax() < 1e-9);
    }
}
