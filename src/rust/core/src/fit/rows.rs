//! The data of a quadrature, as the objective reads it.
//!
//! A space is divided into tiles. The trend's design τ is constant on a tile. Each tile has some
//! rows, and a row holds a quadrature weight and the change s that a point would make there in the
//! template's statistic.

use crate::vector::{decay, dot, larger, sum, vectorised};

/// The design of a trend, which should be centred and scaled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trend<'a> {
    pub columns: usize,
    /// `columns` values for each place in turn. A place may be a point, a node or a tile.
    pub design: &'a [f64],
}

impl Trend<'_> {
    /// The design for points of one type. `self` has either one row for each of the `places`, which
    /// all types share, or all those rows for each type in turn.
    pub fn of_type(self, kind: usize, places: usize) -> Self {
        let size = places * self.columns;
        Self {
            design: self.design.get(kind * size..(kind + 1) * size).unwrap_or(self.design),
            ..self
        }
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> &[f64] {
        &self.design[place * self.columns..][..self.columns]
    }

    /// The log of the weighted mean of exp(slopes · τ), for each of the sets of `slopes`, which
    /// come end to end.
    pub fn log_means(&self, weights: &[f64], slopes: &[f64]) -> Vec<f64> {
        let column = |k: usize| self.design[k..].iter().step_by(self.columns).copied().collect();
        let columns: Vec<Vec<f64>> = (0..self.columns).map(column).collect();
        let (mut values, total) = (vec![0.0; weights.len()], sum(weights));
        let log_mean = |slopes: &[f64]| {
            vectorised(
                #[inline(always)]
                || {
                    values.fill(0.0);
                    for (column, slope) in columns.iter().zip(slopes) {
                        values.iter_mut().zip(column).for_each(|(value, z)| *value += slope * z);
                    }
                    let top =
                        values.iter().fold(f64::NEG_INFINITY, |top, &value| larger(top, value));
                    values.iter_mut().for_each(|value| *value = decay(top - *value));
                    top + (dot(&values, weights) / total).ln()
                },
            )
        };
        slopes.chunks(self.columns).map(log_mean).collect()
    }
}

/// The rows of one tile after another.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    /// The length of a change.
    pub terms: usize,
    /// For each row, its weight and then its change.
    pub values: Vec<f64>,
    /// Where the values of each tile end.
    pub ends: Vec<usize>,
}

impl Rows {
    /// One row a tile, with no statistic.
    pub fn of_weights(weights: &[f64]) -> Self {
        Self { terms: 0, values: weights.to_vec(), ends: (1..=weights.len()).collect() }
    }

    /// Where the values of a tile begin.
    #[inline(always)]
    pub fn start(&self, tile: usize) -> usize {
        tile.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    #[inline(always)]
    pub fn of_tile(&self, tile: usize) -> std::slice::ChunksExact<'_, f64> {
        self.values[self.start(tile)..self.ends[tile]].chunks_exact(1 + self.terms)
    }
}

/// The quadrature for the points of one type in one pattern, which share an intercept.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub rows: &'a Rows,
    pub trend: Trend<'a>,
    /// The parameter that multiplies each of (1, τ, s), from [`super::Layout::positions`].
    pub positions: &'a [Option<usize>],
}

impl Block<'_> {
    /// The position of the block's intercept among the parameters.
    pub fn intercept(&self) -> usize {
        self.positions[0].expect("a block has an intercept")
    }

    /// The coefficients of (1, τ, s) in log λ. A very low number stands for −∞, so that a
    /// forbidden term counts for nothing where it is 0.
    pub fn coefficients(&self, parameters: &[f64]) -> Vec<f64> {
        let finite =
            |k: usize| if parameters[k] == f64::NEG_INFINITY { -1e300 } else { parameters[k] };
        self.positions.iter().map(|position| position.map_or(0.0, finite)).collect()
    }

    /// Adds to `totals`, which has an entry for each parameter, the integral over one tile of λ
    /// times what that parameter multiplies.
    pub fn add_totals(&self, tile: usize, coefficients: &[f64], totals: &mut [f64]) {
        for row in self.rows.of_tile(tile) {
            let values = || [1.0].iter().chain(self.trend.row(tile)).chain(&row[1..]);
            let mass = row[0] * values().zip(coefficients).map(|(z, b)| z * b).sum::<f64>().exp();
            for (value, position) in values().zip(self.positions) {
                position.iter().for_each(|&k| totals[k] += mass * value);
            }
        }
    }

    /// The positions of the parameters whose term is negative in some row.
    pub fn negative_terms(&self) -> Vec<usize> {
        let mut negative = vec![false; self.rows.terms];
        for row in self.rows.values.chunks_exact(1 + self.rows.terms) {
            negative.iter_mut().zip(&row[1..]).for_each(|(seen, &term)| *seen |= term < 0.0);
        }
        let terms = self.positions[1 + self.trend.columns..].iter().zip(negative);
        terms.filter_map(|(position, negative)| position.filter(|_| negative)).collect()
    }
}
