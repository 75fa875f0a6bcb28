//! The integral of λ, and of λ times the first and second powers of (1, τ, s), over rows.
//!
//! The rows of one tile share their trend τ, so the work that grows with the square of the trend's
//! length is done once a tile, as products of columns that run over many tiles.

use super::{Rows, Trend};
use crate::vector::{dot, exponential, sum, vectorised};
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

    /// The same as [`Block::second_moments`] for one term and no trend, where tiles do not matter.
    #[inline(always)]
    fn plain_moments(&self, parameters: &[f64], tiles: Range<usize>) -> Vec<f64> {
        let start = if tiles.start == 0 { 0 } else { self.rows.ends[tiles.start - 1] };
        let (level, mut totals) = (parameters[0] + self.share.ln(), vec![0.0; 4]);
        let (mut masses, mut terms) = ([0.0; 256], [0.0; 256]);
        for rows in self.rows.values[start..self.rows.ends[tiles.end - 1]].chunks(512) {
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

    /// The upper triangle of the second moments over some `tiles`, at the block's own `parameters`.
    #[inline(always)]
    fn second_moments(&self, terms: usize, parameters: &[f64], tiles: Range<usize>) -> Vec<f64> {
        let start = if tiles.start == 0 { 0 } else { self.rows.ends[tiles.start - 1] };
        let rows = self.rows.values[start..self.rows.ends[tiles.end - 1]].chunks_exact(1 + terms);
        // Tiles in the border have no rows, and are left out.
        let (mut filled, mut owners, mut last) =
            (Vec::with_capacity(tiles.len()), vec![0_u32; rows.len() + 1], start);
        for (tile, &end) in tiles.clone().zip(&self.rows.ends[tiles]) {
            if std::mem::replace(&mut last, end) < end {
                filled.push(tile);
                owners[(end - start) / (1 + terms)] = 1;
            }
        }
        owners.iter_mut().fold(0, |total, owner| {
            *owner += total;
            *owner
        });
        let (lead, count) = (1 + self.trend.columns, filled.len().max(1));
        let (size, psi) = (lead + terms, &parameters[lead..][..terms]);
        let mut design = vec![1.0; lead * count];
        for (k, column) in design.chunks_exact_mut(count).skip(1).enumerate() {
            let values = filled.iter().map(|tile| self.trend.design[tile * (lead - 1) + k]);
            column.iter_mut().zip(values).for_each(|(own, value)| *own = value);
        }
        let mut levels = vec![self.share.ln(); count];
        for (column, slope) in design.chunks_exact(count).zip(parameters) {
            levels.iter_mut().zip(column).for_each(|(level, z)| *level += slope * z);
        }
        let mut values = vec![0.0; rows.len()];
        for ((value, row), &tile) in values.iter_mut().zip(rows.clone()).zip(&owners) {
            *value =
                row[1..].iter().zip(psi).fold(levels[tile as usize], |sum, (s, psi)| sum + s * psi);
        }
        values.iter_mut().for_each(|value| *value = exponential(*value));
        // A column for the mass of each tile, and one for that times each term.
        let (mut masses, mut second) = (vec![0.0; (1 + terms) * count], vec![0.0; size * size]);
        for ((value, row), &tile) in values.iter().zip(rows).zip(&owners) {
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

/// The symmetric matrix of second moments, whose first row holds the first ones.
pub fn moments(blocks: &[Block], parameters: &[f64]) -> DMatrix<f64> {
    let chunks = blocks[0].rows.ends.len().div_ceil(TILES_PER_CHUNK);
    let positions: Vec<Vec<usize>> = blocks.iter().map(Block::positions).collect();
    let part = |index: usize| {
        let (block, first) = (&blocks[index / chunks], index % chunks * TILES_PER_CHUNK);
        let tiles = first..block.rows.ends.len().min(first + TILES_PER_CHUNK);
        // A forbidden term must count for nothing where it is absent.
        let finite = |&b: &f64| if b == f64::NEG_INFINITY { -1e300 } else { b };
        let value = |&position: &usize| parameters.get(position).map_or(0.0, finite);
        let own: Vec<f64> = positions[index / chunks].iter().map(value).collect();
        vectorised(
            #[inline(always)]
            || match block.rows.terms {
                1 if block.trend.columns == 0 => block.plain_moments(&own, tiles),
                1 => block.second_moments(1, &own, tiles),
                terms => block.second_moments(terms, &own, tiles),
            },
        )
    };
    let size = parameters.len();
    let mut total = DMatrix::zeros(size, size);
    // The parts of many types with many terms would not fit in memory together.
    for first in (0..blocks.len() * chunks).step_by(64) {
        let indices = first..(first + 64).min(blocks.len() * chunks);
        let parts: Vec<Vec<f64>> = indices.clone().into_par_iter().map(part).collect();
        for (index, part) in indices.zip(parts) {
            let own = &positions[index / chunks];
            for (k, (column, &b)) in part.chunks_exact(own.len()).zip(own).enumerate() {
                for (value, &a) in column[..=k].iter().zip(own).filter(|(_, &a)| a.max(b) < size) {
                    total[(a.min(b), a.max(b))] += value;
                }
            }
        }
    }
    total.fill_lower_triangle_with_upper_triangle();
    total
}
