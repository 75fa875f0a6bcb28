//! The objective  Σ data log λ − ∫ λ  for  log λ = b₀ + b · τ + ψ · s.

use super::maximiser::{Limits, Newton, State, Surface, MAX_ITERATIONS};
use super::moments::{Block, Integral};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::vector::{decay, dot, larger, sum, vectorised};
use nalgebra::{DMatrix, DVector};

/// A step this short leaves an error of about its square, so it is taken without another look.
const LAST_STEP: f64 = 3e-5;
/// The same where the quadrature is rough anyway.
const LAST_ROUGH_STEP: f64 = 3e-3;

/// The trend's design, which should be centred and scaled.
#[derive(Debug, Clone, Copy)]
pub struct Trend<'a> {
    pub columns: usize,
    /// One row of `columns` values a tile.
    pub design: &'a [f64],
}

impl Trend<'_> {
    /// That of one type, in a design that has a row for each of the `tiles`, or all of them for
    /// each type in turn.
    pub fn of_type(self, kind: usize, tiles: usize) -> Self {
        let size = tiles * self.columns;
        Self {
            design: self.design.get(kind * size..(kind + 1) * size).unwrap_or(self.design),
            ..self
        }
    }

    #[inline(always)]
    pub fn row(&self, tile: usize) -> &[f64] {
        &self.design[tile * self.columns..][..self.columns]
    }

    /// The log of the weighted mean of the trend over the tiles, for `slopes` that come end to end.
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

/// The quadrature: for each tile, rows of a weight followed by the change in the statistic.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    pub terms: usize,
    pub values: Vec<f64>,
    /// Where the values of each tile end.
    pub ends: Vec<usize>,
}

impl Rows {
    /// One row a tile, with no statistic.
    pub fn of_weights(weights: &[f64]) -> Self {
        Self { terms: 0, values: weights.to_vec(), ends: (1..=weights.len()).collect() }
    }

    #[inline(always)]
    pub fn of_tile(&self, tile: usize) -> std::slice::ChunksExact<'_, f64> {
        let start = if tile == 0 { 0 } else { self.ends[tile - 1] };
        self.values[start..self.ends[tile]].chunks_exact(1 + self.terms)
    }

    /// Adds to `totals` one tile's integral of λ times (1, τ, s). The parameters must be finite.
    pub fn add_totals(&self, trend: Trend, tile: usize, parameters: &[f64], totals: &mut [f64]) {
        for row in self.of_tile(tile) {
            let terms = || [1.0].iter().chain(trend.row(tile)).chain(&row[1..]);
            let value = row[0] * terms().zip(parameters).map(|(z, b)| z * b).sum::<f64>().exp();
            totals.iter_mut().zip(terms()).for_each(|(total, z)| *total += value * z);
        }
    }
}

/// What keeps the mean of a trend at 1: its design, and the share of the space in each tile.
pub struct Normaliser<'a> {
    pub trend: Trend<'a>,
    pub masses: Rows,
}

impl Normaliser<'_> {
    /// The log of the mean of the trend, and its gradient.
    pub fn at(&self, slopes: &[f64]) -> (f64, DVector<f64>) {
        let totals = Integral::new(&[Block::plain(self.trend, &self.masses)])
            .moments(&[&[0.0], slopes].concat());
        (totals[0].ln(), totals.column(0).rows(1, slopes.len()) / totals[0])
    }
}

/// Parameters are ordered b₀, b, ψ.
pub struct Objective<'a> {
    pub integral: &'a Integral<'a>,
    /// The sums over the data of 1, τ and s.
    pub sums: &'a [f64],
    /// The values of the parameters that are not estimated.
    pub fixed: &'a [Option<f64>],
    /// Where b₀ is fixed and b is not, this lowers b₀.
    pub normaliser: Option<&'a Normaliser<'a>>,
    pub rough: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    pub parameters: Vec<f64>,
    pub objective: f64,
    pub converged: bool,
    /// The inverse of the curvature at a maximum, with zeros for parameters that are held.
    pub flatness: DMatrix<f64>,
}

impl Surface for Objective<'_> {
    type Detail = ();

    fn state(&self, mut parameters: DVector<f64>) -> Result<State<()>> {
        let size = parameters.len();
        let mut jacobian = None;
        if let (Some(normaliser), Some(level)) = (self.normaliser, self.fixed[0]) {
            let slopes = &parameters.as_slice()[1..=normaliser.trend.columns];
            let (log_mean, means) = normaliser.at(slopes);
            parameters[0] = level - log_mean;
            let jacobian = jacobian.insert(DMatrix::identity(size, size));
            (0..means.len()).for_each(|k| jacobian[(0, 1 + k)] = -means[k]);
        }
        let mut information = self.integral.moments(parameters.as_slice());
        let mut gradient = DVector::from_column_slice(self.sums) - information.column(0);
        let data = (self.sums.iter().zip(&parameters))
            .map(|(&sum, b)| if sum == 0.0 { 0.0 } else { sum * b });
        let value = data.sum::<f64>() - information[0];
        if let Some(jacobian) = jacobian {
            gradient = jacobian.tr_mul(&gradient);
            information = jacobian.tr_mul(&information) * jacobian;
        }
        Ok(State { value, gradient, information, parameters, detail: () })
    }

    fn flatness(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        let factor = state.information.select_rows(free).select_columns(free).cholesky()?;
        let mut flatness = DMatrix::zeros(self.sums.len(), self.sums.len());
        for (index, &value) in factor.inverse().iter().enumerate() {
            flatness[(free[index % free.len()], free[index / free.len()])] = value;
        }
        Some(flatness)
    }

    /// A test on the gain would also pass while an estimate ran off to infinity. With a normaliser
    /// the curvature is not exact, so the steps shrink more slowly.
    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        let last = if self.rough { LAST_ROUGH_STEP } else { LAST_STEP };
        newton.step.amax() < if self.normaliser.is_some() { 1e-8 } else { last }
    }
}

impl Objective<'_> {
    /// Moves the level to where the integral equals the count, which scales every moment alike.
    fn match_count(&self, state: &mut State<()>) {
        let (count, integral) = (self.sums[0], state.information[(0, 0)]);
        state.parameters[0] += (count / integral).ln();
        state.value += count * (count / integral).ln() + integral - count;
        state.information *= count / integral;
        state.gradient = DVector::from_column_slice(self.sums) - state.information.column(0);
    }

    /// No parameter may pass its `ceiling`. A `start` near the answer saves steps.
    pub fn estimate(
        &self,
        ceiling: &[f64],
        start: Option<&[f64]>,
        monitor: &Monitor,
    ) -> Result<Estimate> {
        let size = self.sums.len();
        let initial =
            |k: usize| self.fixed[k].unwrap_or(start.map_or(0.0, |start| start[k].min(ceiling[k])));
        let mut state = self.state(DVector::from_fn(size, |k, _| initial(k)))?;
        // The best level has a closed form.
        if self.fixed[0].is_none() && state.information[(0, 0)].is_normal() {
            self.match_count(&mut state);
        }
        let free: Vec<usize> = (0..size).filter(|&k| self.fixed[k].is_none()).collect();
        let limits = Limits {
            free: &free,
            ceiling,
            stride: [5.0; 2],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let summit = limits.maximise(self, state, monitor)?;
        let last = limits.newton(self, &summit.state).filter(|_| summit.converged);
        Ok(Estimate {
            parameters: summit.parameters.as_slice().to_vec(),
            objective: summit.value,
            converged: summit.converged,
            flatness: last.map_or_else(|| DMatrix::zeros(size, size), |newton| newton.flatness),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two tiles with τ = 0 and 1, each with rows for s = 0 and 1, all of unit weight.
    fn solve(
        sums: [f64; 3],
        fixed: [Option<f64>; 3],
        ceiling: f64,
        normaliser: Option<&Normaliser>,
    ) -> Estimate {
        let rows = Rows { terms: 1, values: [1.0, 0.0, 1.0, 1.0].repeat(2), ends: vec![4, 8] };
        let objective = Objective {
            integral: &Integral::new(&[Block::plain(
                Trend { columns: 1, design: &[0.0, 1.0] },
                &rows,
            )]),
            sums: &sums,
            fixed: &fixed,
            normaliser,
            rough: false,
        };
        objective
            .estimate(&[f64::INFINITY, f64::INFINITY, ceiling], None, &Monitor::default())
            .unwrap()
    }

    fn assert_ratios(estimate: &Estimate, expected: [f64; 3]) {
        assert!(estimate.converged);
        assert!(estimate
            .parameters
            .iter()
            .zip(expected)
            .all(|(value, expected)| (value.exp() - expected).abs() < 1e-7));
    }

    #[test]
    fn a_two_way_table_gives_the_ratios_of_its_margins() {
        assert_ratios(
            &solve([100.0, 20.0, 75.0], [None; 3], f64::INFINITY, None),
            [20.0, 0.25, 3.0],
        );
        assert_ratios(&solve([100.0, 20.0, 75.0], [None; 3], 0.0, None), [40.0, 0.25, 1.0]);
    }

    #[test]
    fn a_fixed_level_keeps_the_mean_of_the_trend() {
        let trend = Trend { columns: 1, design: &[0.0, 1.0] };
        let halves = Normaliser { trend, masses: Rows::of_weights(&[0.5, 0.5]) };
        let estimate = solve(
            [100.0, 20.0, 75.0],
            [Some(10f64.ln()), None, None],
            f64::INFINITY,
            Some(&halves),
        );
        assert_ratios(&estimate, [16.0, 0.25, 3.75]);
    }

    #[test]
    fn an_infinite_estimate_is_not_called_converged() {
        assert!(!solve([100.0, 100.0, 75.0], [None; 3], f64::INFINITY, None).converged);
    }
}
