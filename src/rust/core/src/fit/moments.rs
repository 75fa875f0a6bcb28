//! The integral of λ, and of λ times the first and second powers of (1, τ, s), over rows.
//!
//! The rows of one tile share their trend τ, so the work that grows with the square of the trend's
//! length is done once a tile, as products of columns that run over many tiles.

use super::{Rows, Trend};
use crate::vector::{accumulate, dot, exponential, sum, vectorised};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

const TILES_PER_CHUNK: usize = 512;

/// The rows of one type of point.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub rows: &'a Rows,
    pub trend: Trend<'a>,
    /// The type's share of the measure.
    pub share: f64,
    /// Where each term of a row is in the statistic, unless a row holds all of that.
    pub slots: Option<&'a [usize]>,
}

impl<'a> Block<'a> {
    pub fn plain(trend: Trend<'a>, rows: &'a Rows) -> Self {
        Self { rows, trend, share: 1.0, slots: None }
    }

    /// The position among the parameters of each of 1, τ and the terms of a row.
    pub fn positions(&self) -> Vec<usize> {
        let lead = 1 + self.trend.columns;
        let terms = (0..self.rows.terms).map(|k| lead + self.slots.map_or(k, |slots| slots[k]));
        (0..lead).chain(terms).collect()
    }

    fn values(&self, tiles: &Range<usize>) -> &'a [f64] {
        let start = if tiles.start == 0 { 0 } else { self.rows.ends[tiles.start - 1] };
        &self.rows.values[start..self.rows.ends[tiles.end - 1]]
    }

    fn is_plain(&self) -> bool {
        self.rows.terms == 1 && self.trend.columns == 0
    }
}

/// The rows of some tiles of a block, laid out once for all the steps of a search.
struct Chunk<'a> {
    block: Block<'a>,
    values: &'a [f64],
    /// A column for 1 and for each term of the trend, over the tiles that have rows.
    design: Vec<f64>,
    /// The position among those of each row's tile.
    owners: Vec<u32>,
}

impl<'a> Chunk<'a> {
    fn new(block: Block<'a>, tiles: Range<usize>) -> Self {
        let values = block.values(&tiles);
        let mut chunk = Self { block, values, design: Vec::new(), owners: Vec::new() };
        if block.is_plain() {
            return chunk;
        }
        let (width, columns) = (1 + block.rows.terms, block.trend.columns);
        let mut filled = Vec::with_capacity(tiles.len());
        // Each tile that has rows marks where the next begins.
        chunk.owners = vec![0; values.len() / width + 1];
        let start = block.rows.ends[tiles.end - 1] - values.len();
        let mut last = start;
        for (tile, &end) in tiles.clone().zip(&block.rows.ends[tiles]) {
            if std::mem::replace(&mut last, end) < end {
                filled.push(tile);
                chunk.owners[if width == 2 { (end - start) / 2 } else { (end - start) / width }] =
                    1;
            }
        }
        accumulate(&mut chunk.owners);
        let count = filled.len().max(1);
        chunk.design = vec![1.0; (1 + columns) * count];
        for (k, column) in chunk.design.chunks_exact_mut(count).skip(1).enumerate() {
            let values = filled.iter().map(|tile| block.trend.design[tile * columns + k]);
            column.iter_mut().zip(values).for_each(|(own, value)| *own = value);
        }
        chunk
    }

    /// The same as [`Chunk::second_moments`] for one term and no trend, where tiles do not matter.
    #[inline(always)]
    fn plain_moments(&self, parameters: &[f64]) -> Vec<f64> {
        let (level, mut totals) = (parameters[0] + self.block.share.ln(), vec![0.0; 4]);
        let (mut masses, mut terms) = ([0.0; 256], [0.0; 256]);
        for rows in self.values.chunks(512) {
            let (masses, terms) = (&mut masses[..rows.len() / 2], &mut terms[..rows.len() / 2]);
            for ((mass, term), row) in masses.iter_mut().zip(&mut *terms).zip(rows.chunks_exact(2))
            {
                (*mass, *term) = (row[0], row[1]);
            }
            for (mass, term) in masses.iter_mut().zip(&*terms) {
                *mass *= exponential(level + parameters[1] * term);
            }
            totals[0] += sum(masses);
            masses.iter_mut().zip(&*terms).for_each(|(mass, term)| *mass *= term);
            totals[2] += sum(masses);
            totals[3] += dot(masses, terms);
        }
        totals
    }

    /// The upper triangle of the second moments, at the block's own `parameters`.
    #[inline(always)]
    fn second_moments(&self, terms: usize, parameters: &[f64]) -> Vec<f64> {
        let (Self { design, owners, .. }, rows) = (self, self.values.chunks_exact(1 + terms));
        let lead = 1 + self.block.trend.columns;
        let (size, count, psi) = (lead + terms, design.len() / lead, &parameters[lead..][..terms]);
        let mut levels = vec![self.block.share.ln(); count];
        for (column, slope) in design.chunks_exact(count).zip(parameters) {
            levels.iter_mut().zip(column).for_each(|(level, z)| *level += slope * z);
        }
        let mut values = vec![0.0; rows.len()];
        for ((value, row), &tile) in values.iter_mut().zip(rows.clone()).zip(owners) {
            *value =
                row[1..].iter().zip(psi).fold(levels[tile as usize], |sum, (s, psi)| sum + s * psi);
        }
        values.iter_mut().for_each(|value| *value = exponential(*value));
        // A column for the mass of each tile, and one for that times each term.
        let (mut masses, mut second) = (vec![0.0; (1 + terms) * count], vec![0.0; size * size]);
        for ((value, row), &tile) in values.iter().zip(rows).zip(owners) {
            let (value, change, tile) = (value * row[0], &row[1..], tile as usize);
            masses[tile] += value;
            for (k, s) in change.iter().enumerate().filter(|term| terms == 1 || *term.1 != 0.0) {
                masses[(1 + k) * count + tile] += value * s;
                let column = &mut second[(lead + k) * size + lead..][..=k];
                column.iter_mut().zip(change).for_each(|(total, t)| *total += value * s * t);
            }
        }
        for (k, totals) in second.chunks_exact_mut(size).enumerate() {
            if k < lead {
                let factors = masses.iter().zip(&design[k * count..]);
                levels.iter_mut().zip(factors).for_each(|(own, (mass, z))| *own = mass * z);
            }
            let weighted =
                if k < lead { &levels } else { &masses[(1 + k - lead) * count..][..count] };
            for (total, column) in totals[..=k].iter_mut().zip(design.chunks_exact(count)) {
                *total = dot(weighted, column);
            }
        }
        second
    }
}

/// The quadrature of each type.
pub struct Integral<'a> {
    /// Those of one block after another, each with the number of its block.
    chunks: Vec<(usize, Chunk<'a>)>,
    positions: Vec<Vec<usize>>,
}

impl<'a> Integral<'a> {
    pub fn new(blocks: &[Block<'a>]) -> Self {
        let tiles = blocks[0].rows.ends.len();
        let each = tiles.div_ceil(TILES_PER_CHUNK);
        let chunk = |index: usize| {
            let (number, first) = (index / each, index % each * TILES_PER_CHUNK);
            (number, Chunk::new(blocks[number], first..tiles.min(first + TILES_PER_CHUNK)))
        };
        Self {
            chunks: (0..blocks.len() * each).into_par_iter().with_min_len(2).map(chunk).collect(),
            positions: blocks.iter().map(Block::positions).collect(),
        }
    }

    /// The symmetric matrix of second moments, whose first row holds the first ones.
    pub fn moments(&self, parameters: &[f64]) -> DMatrix<f64> {
        // A forbidden term must count for nothing where it is absent.
        let finite = |&b: &f64| if b == f64::NEG_INFINITY { -1e300 } else { b };
        let value = |&position: &usize| parameters.get(position).map_or(0.0, finite);
        let part = |(number, chunk): &(usize, Chunk)| {
            let own: Vec<f64> = self.positions[*number].iter().map(value).collect();
            vectorised(
                #[inline(always)]
                || match chunk.block.rows.terms {
                    1 if chunk.block.is_plain() => chunk.plain_moments(&own),
                    1 => chunk.second_moments(1, &own),
                    terms => chunk.second_moments(terms, &own),
                },
            )
        };
        let size = parameters.len();
        let mut total = DMatrix::zeros(size, size);
        // The parts of many types with many terms would not fit in memory together.
        for chunks in self.chunks.chunks(64) {
            let parts: Vec<Vec<f64>> = chunks.par_iter().with_min_len(2).map(part).collect();
            for (&(number, _), part) in chunks.iter().zip(parts) {
                let own = &self.positions[number];
                for (k, (column, &b)) in part.chunks_exact(own.len()).zip(own).enumerate() {
                    let kept = column[..=k].iter().zip(own).filter(|(_, &a)| a.max(b) < size);
                    kept.for_each(|(value, &a)| total[(a.min(b), a.max(b))] += value);
                }
            }
        }
        total.fill_lower_triangle_with_upper_triangle();
        total
    }
}
