//! The maximum of a pseudolikelihood on given rows, within the limits that the model sets.

use super::{BasisBlock, Estimate, Integral, Layout, Objective, Penalty};
use crate::error::Result;
use crate::monitor::Monitor;

/// The parameters of a model, and what is known of them before the fit.
pub struct Parameters<'a> {
    pub layout: Layout,
    /// The values of those that are held. An intercept is held as a log mean activity.
    pub fixed: &'a [Option<f64>],
    /// What gives the trend's mean. It is empty if there are no slopes.
    pub basis: &'a [BasisBlock<'a>],
    /// A guess at the slopes, from which Newton's method needs fewer steps. It may be empty.
    pub slopes: &'a [f64],
    /// On the slopes.
    pub penalty: Penalty<'a>,
    /// For each term, whether the model forbids a positive ψ unless it has a hard core.
    pub capped: &'a [bool],
    /// The terms that make a hard core when their ψ is −∞.
    pub core_terms: &'a [usize],
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub estimate: Estimate,
    /// The estimate if no ψ were capped.
    pub uncapped: Estimate,
}

impl Solution {
    /// This solution with its natural intercepts turned into log mean activities.
    pub fn with_mean_intercepts(&self, basis: &[BasisBlock], fixed: &[Option<f64>]) -> Self {
        Self {
            estimate: self.estimate.with_mean_intercepts(basis, fixed),
            uncapped: self.uncapped.with_mean_intercepts(basis, fixed),
        }
    }
}

#[derive(Clone)]
pub struct Solver<'a> {
    parameters: &'a Parameters<'a>,
    integral: &'a Integral<'a>,
    sums: &'a [f64],
    /// The parameters that the model holds, and those whose estimate is known to be −∞.
    fixed: Vec<Option<f64>>,
    rough: bool,
}

impl<'a> Solver<'a> {
    /// `sums` and `rough` are as in an [`Objective`].
    pub fn new(
        parameters: &'a Parameters<'a>,
        integral: &'a Integral<'a>,
        sums: &'a [f64],
        rough: bool,
    ) -> Self {
        // The estimate is −∞ for an intercept or a term that the data never show, unless the term
        // can be negative.
        let mut unseen: Vec<usize> = (0..parameters.layout.psi().end)
            .filter(|&k| sums[k] == 0.0 && parameters.fixed[k].is_none())
            .collect();
        if !unseen.is_empty() {
            for negative in integral.blocks.iter().map(|block| block.negative_terms()) {
                unseen.retain(|k| !negative.contains(k));
            }
        }
        let mut fixed = parameters.fixed.to_vec();
        unseen.into_iter().for_each(|k| fixed[k] = Some(f64::NEG_INFINITY));
        Self { parameters, integral, sums, fixed, rough }
    }

    /// The same problem with the parameter at `position` held at `value`.
    pub fn holding(&self, position: usize, value: f64) -> Self {
        let mut solver = self.clone();
        solver.fixed[position] = Some(value);
        solver
    }

    /// The maximum, with natural intercepts. A `start` from a similar problem saves steps.
    pub fn solve(&self, start: Option<&Solution>, monitor: &Monitor) -> Result<Solution> {
        let mut ceiling = vec![f64::INFINITY; self.fixed.len()];
        let uncapped = self.climb(&ceiling, start.map(|start| &start.uncapped), monitor)?;
        let capped = self.capped_positions();
        if capped.iter().all(|&k| uncapped.parameters[k] <= 0.0) {
            return Ok(Solution { estimate: uncapped.clone(), uncapped });
        }
        capped.into_iter().for_each(|k| ceiling[k] = 0.0);
        let estimate = self.climb(&ceiling, start.map(|start| &start.estimate), monitor)?;
        Ok(Solution { estimate, uncapped })
    }

    /// The free parameters that may not be positive. There are none beside a hard core, which makes
    /// any attraction integrable.
    fn capped_positions(&self) -> Vec<usize> {
        let Parameters { layout, capped, core_terms, .. } = *self.parameters;
        let held = &self.fixed[layout.psi()];
        let has_core = core_terms.iter().any(|&k| held.get(k) == Some(&Some(f64::NEG_INFINITY)));
        let terms = (0..layout.terms).filter(|&k| !has_core && capped[k] && held[k].is_none());
        terms.map(|k| layout.intercepts + k).collect()
    }

    /// Maximises from `start`, or from the model's guess if that fails.
    fn climb(
        &self,
        ceiling: &[f64],
        start: Option<&Estimate>,
        monitor: &Monitor,
    ) -> Result<Estimate> {
        let Parameters { layout, basis, slopes, penalty, .. } = *self.parameters;
        let Self { integral, sums, rough, .. } = *self;
        let objective =
            Objective { layout, integral, sums, fixed: &self.fixed, basis, penalty, rough };
        if let Some(start) = start.filter(|start| start.converged) {
            let finite = |&value: &f64| if value.is_finite() { value } else { 0.0 };
            let start: Vec<f64> = start.parameters.iter().map(finite).collect();
            let estimate = objective.maximise(ceiling, &start, monitor)?;
            if estimate.converged {
                return Ok(estimate);
            }
        }
        let mut guess = vec![0.0; layout.size()];
        guess[layout.slopes()][..slopes.len()].copy_from_slice(slopes);
        objective.maximise(ceiling, &guess, monitor)
    }
}
