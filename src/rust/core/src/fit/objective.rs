//! The objective  Σ data log λ − ∫ λ,  where  log λ = intercept + ψ · s + slopes · τ.
//!
//! It is the log pseudolikelihood, and with no ψ the Poisson log likelihood.

use super::maximiser::{Limits, Newton, State, Surface, MAX_ITERATIONS};
use super::{BasisBlock, Integral, Layout, LogMeans, Penalty};
use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

/// A Newton step this short leaves an error of about its square, so it is the last.
const LAST_STEP: f64 = 3e-5;
/// A rough quadrature errs by more than the square of this step.
const LAST_ROUGH_STEP: f64 = 3e-3;
/// Where an intercept follows the slopes the curvature is not exact, so the error that a step
/// leaves is in proportion to the step, and not to its square.
const LAST_INEXACT_STEP: f64 = 1e-8;
/// A step moves no parameter by more, since λ is exponential in each and a long step overshoots.
const STRIDE: f64 = 5.0;
/// The curvature counts as singular if, given the earlier parameters, one keeps less than this
/// share of its information. Rounding would soon decide the step, and might make it 0.
const LEAST_INFORMATION: f64 = 1e-13;

pub struct Objective<'a> {
    pub layout: Layout,
    pub integral: &'a Integral<'a>,
    /// For each parameter, the sum over the data of what it multiplies.
    pub sums: &'a [f64],
    /// The values of the parameters that are held. An intercept is held as a log mean activity.
    pub fixed: &'a [Option<f64>],
    /// What gives the trend's mean. It may be empty if no intercept is held at a finite value.
    pub basis: &'a [BasisBlock<'a>],
    /// On the slopes.
    pub penalty: Penalty<'a>,
    /// Whether the quadrature is so rough that the maximum need not be found closely.
    pub rough: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    pub parameters: Vec<f64>,
    pub objective: f64,
    pub converged: bool,
    /// It has zeros for parameters that are held or at their ceiling, and unless it converged.
    pub inverse_curvature: DMatrix<f64>,
}

impl Estimate {
    /// This estimate with its natural intercepts turned into log mean activities.
    pub fn with_mean_intercepts(&self, basis: &[BasisBlock], fixed: &[Option<f64>]) -> Self {
        let is_estimated = |k: usize| fixed[k].is_none() && self.parameters[k].is_finite();
        let means = LogMeans::new(basis, &self.parameters, is_estimated);
        let converted = |k: usize| fixed[k].unwrap_or(self.parameters[k] + means.values[k]);
        let mut estimate = self.clone();
        estimate.parameters = (0..fixed.len()).map(converted).collect();
        if !basis.is_empty() {
            let jacobian = DMatrix::identity(fixed.len(), fixed.len()) + means.jacobian;
            estimate.inverse_curvature = &jacobian * &self.inverse_curvature * jacobian.transpose();
        }
        estimate
    }
}

impl Objective<'_> {
    /// The maximum, with natural intercepts, that is reached from `start`. No parameter may pass
    /// its `ceiling`.
    pub fn maximise(&self, ceiling: &[f64], start: &[f64], monitor: &Monitor) -> Result<Estimate> {
        let size = self.layout.size();
        let start =
            DVector::from_fn(size, |k, _| self.fixed[k].unwrap_or(start[k].min(ceiling[k])));
        let free: Vec<usize> = (0..size).filter(|&k| self.fixed[k].is_none()).collect();
        let limits = Limits {
            free: &free,
            ceiling,
            strides: &vec![STRIDE; size],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let summit = limits.maximise(self, self.evaluate(start, true), monitor)?;
        let last = limits.newton(self, &summit.state).filter(|_| summit.converged);
        Ok(Estimate {
            parameters: summit.parameters.as_slice().to_vec(),
            objective: summit.value,
            converged: summit.converged,
            inverse_curvature: last
                .map_or_else(|| DMatrix::zeros(size, size), |newton| newton.inverse_curvature),
        })
    }

    /// Whether the natural form of an intercept must follow the slopes, to keep its mean activity.
    fn follows_slopes(&self, intercept: usize) -> bool {
        !self.basis.is_empty() && self.fixed[intercept].is_some_and(f64::is_finite)
    }

    fn some_follow_slopes(&self) -> bool {
        (0..self.layout.intercepts).any(|k| self.follows_slopes(k))
    }

    /// The objective and its derivatives. With `match_counts`, each free intercept first moves to
    /// its best value given the other parameters, at which its integral equals its count.
    fn evaluate(&self, mut parameters: DVector<f64>, match_counts: bool) -> State<()> {
        let (size, intercepts) = (self.layout.size(), 0..self.layout.intercepts);
        let jacobian = self.some_follow_slopes().then(|| {
            let means =
                LogMeans::new(self.basis, parameters.as_slice(), |k| self.follows_slopes(k));
            for k in intercepts.clone() {
                parameters[k] = self.fixed[k].map_or(parameters[k], |held| held - means.values[k]);
            }
            DMatrix::identity(size, size) - means.jacobian
        });
        let mut moments = self.integral.moments(parameters.as_slice());
        for k in intercepts.clone().filter(|&k| match_counts && self.fixed[k].is_none()) {
            let factor = self.sums[k] / moments.mass(k);
            if factor.is_normal() {
                parameters[k] += factor.ln();
                moments.scale(k, factor);
            }
        }
        let mut information = moments.matrix(size);
        // The intercepts' columns of the design add up to 1, so theirs add up to the first moments.
        let expected = information.columns_range(intercepts.clone()).column_sum();
        let data = (self.sums.iter().zip(&parameters))
            .map(|(&sum, b)| if sum == 0.0 { 0.0 } else { sum * b });
        let value = data.sum::<f64>() - expected.rows_range(intercepts).sum();
        let mut gradient = DVector::from_column_slice(self.sums) - expected;
        if let Some(jacobian) = jacobian {
            gradient = jacobian.tr_mul(&gradient);
            information = jacobian.tr_mul(&information) * jacobian;
        }
        self.penalty.applied(State { value, gradient, information, parameters, detail: () })
    }
}

impl Surface for Objective<'_> {
    type Detail = ();

    fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
        Ok(self.evaluate(parameters, false))
    }

    fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        let factor = state.information.select_rows(free).select_columns(free).cholesky()?;
        let is_lost = |(row, &k): (usize, &usize)| {
            factor.l_dirty()[(row, row)].powi(2) < LEAST_INFORMATION * state.information[(k, k)]
        };
        if free.iter().enumerate().any(is_lost) {
            return None;
        }
        let mut inverse = DMatrix::zeros(self.layout.size(), self.layout.size());
        for (index, &value) in factor.inverse().iter().enumerate() {
            inverse[(free[index % free.len()], free[index / free.len()])] = value;
        }
        Some(inverse)
    }

    /// The test is on the step, since one on the gain would pass as an estimate ran off to infinity.
    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        let exact = if self.rough { LAST_ROUGH_STEP } else { LAST_STEP };
        newton.step.amax() < if self.some_follow_slopes() { LAST_INEXACT_STEP } else { exact }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{Block, Rows, Trend};

    const TREND: Trend = Trend { columns: 1, design: &[0.0, 1.0] };

    fn halves() -> [BasisBlock<'static>; 1] {
        [BasisBlock { trend: TREND, weights: &[0.5, 0.5], intercepts: vec![0] }]
    }

    /// Two tiles with τ = 0 and 1, each with rows for s = 0 and 1, all of unit weight.
    fn two_way_table(sums: [f64; 3], intercept: Option<f64>, ceiling: f64) -> Estimate {
        let layout = Layout { intercepts: 1, terms: 1, columns: 1 };
        let rows = Rows { terms: 1, values: [1.0, 0.0, 1.0, 1.0].repeat(2), ends: vec![4, 8] };
        let positions = &layout.positions(0, [0]);
        let objective = Objective {
            penalty: Penalty::default(),
            layout,
            integral: &Integral::new(vec![Block { rows: &rows, trend: TREND, positions }]),
            sums: &sums,
            fixed: &[intercept, None, None],
            basis: &halves(),
            rough: false,
        };
        let ceiling = [f64::INFINITY, ceiling, f64::INFINITY];
        objective.maximise(&ceiling, &[0.0; 3], &Monitor::default()).unwrap()
    }

    fn assert_ratios(estimate: &Estimate, expected: [f64; 3]) {
        assert!(estimate.converged);
        for (value, expected) in estimate.parameters.iter().zip(expected) {
            assert!((value.exp() - expected).abs() < 1e-7, "{estimate:?}");
        }
    }

    #[test]
    fn a_two_way_table_gives_the_ratios_of_its_margins() {
        assert_ratios(&two_way_table([100.0, 75.0, 20.0], None, f64::INFINITY), [20.0, 3.0, 0.25]);
        assert_ratios(&two_way_table([100.0, 75.0, 20.0], None, 0.0), [40.0, 1.0, 0.25]);
    }

    #[test]
    fn a_held_intercept_keeps_the_mean_activity() {
        let estimate = two_way_table([100.0, 75.0, 20.0], Some(10f64.ln()), f64::INFINITY);
        assert_ratios(&estimate, [16.0, 3.75, 0.25]);
        let fixed = [Some(10f64.ln()), None, None];
        assert_ratios(&estimate.with_mean_intercepts(&halves(), &fixed), [10.0, 3.75, 0.25]);
    }

    #[test]
    fn the_log_mean_activity_has_the_variance_of_the_log_of_its_count() {
        // The mean activity is half the count of the 25 points with s = 0, whatever the slope.
        let estimate = two_way_table([100.0, 75.0, 20.0], None, f64::INFINITY)
            .with_mean_intercepts(&halves(), &[None; 3]);
        assert_ratios(&estimate, [12.5, 3.0, 0.25]);
        assert!((estimate.inverse_curvature[(0, 0)] - 1.0 / 25.0).abs() < 1e-5);
        assert!(estimate.inverse_curvature[(0, 2)].abs() < 1e-5);
    }

    #[test]
    fn an_infinite_estimate_is_not_called_converged() {
        assert!(!two_way_table([100.0, 75.0, 100.0], None, f64::INFINITY).converged);
    }
}
