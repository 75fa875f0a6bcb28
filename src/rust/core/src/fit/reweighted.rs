//! A likelihood near the parameters b₀ at which samples were drawn. With u the statistics of the
//! complete pattern,
//!
//!   log L(b) − log L(b₀) = log E₀[exp((b − b₀) · u) | data] − log E₀[exp((b − b₀) · u)].
//!
//! Where nothing is missing, the sample given the data is one row: their own statistics.
//! The parameters are log β, then ψ, then the slopes of a trend.

use super::maximiser::{Limits, Newton, State, Surface, MAX_ITERATIONS};
use super::objective::Normaliser;
use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

/// The share of its effective size that each sample must keep, with and without leaps.
const LEAST_EFFICIENCY: [f64; 2] = [0.4, 0.2];
/// No parameter is trusted further than this, which matters where a sample shows no variation.
const REACH: f64 = 2.0;

/// A row of statistics for each pattern, one chain after another.
pub struct Sample {
    pub rows: DMatrix<f64>,
    pub chains: usize,
}

/// A sample as it would be at other parameters.
pub struct Moments {
    log_mean: f64,
    mean: DVector<f64>,
    variance: DMatrix<f64>,
    /// A row for each chain: how far it moves the mean.
    pulls: DMatrix<f64>,
    efficiency: f64,
}

impl Sample {
    pub fn single(row: &[f64]) -> Self {
        Self { rows: DMatrix::from_row_slice(1, row.len(), row), chains: 1 }
    }

    /// The derivatives are taken through `jacobian`, which leads to the natural parameters.
    fn reweighted(&self, shift: &DVector<f64>, jacobian: &DMatrix<f64>) -> Moments {
        let (count, size) = self.rows.shape();
        let logs = &self.rows * shift;
        let top = logs.max();
        let mut weights = logs.map(|log| (log - top).exp());
        let total = weights.sum();
        weights /= total;
        let mean = self.rows.tr_mul(&weights);
        let mut pulls = DMatrix::zeros(self.chains, size);
        let scaled = DMatrix::from_fn(count, size, |row, k| {
            let deviation = self.rows[(row, k)] - mean[k];
            pulls[(row * self.chains / count, k)] += weights[row] * deviation;
            weights[row].sqrt() * deviation
        });
        Moments {
            log_mean: top + (total / count as f64).ln(),
            mean: jacobian.tr_mul(&mean),
            variance: jacobian.tr_mul(&scaled.tr_mul(&scaled)) * jacobian,
            pulls: pulls * jacobian,
            efficiency: 1.0 / (weights.norm_squared() * count as f64),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Reweighted<'a> {
    pub whole: &'a Sample,
    pub given: &'a Sample,
    /// Where both were drawn.
    pub origin: &'a [f64],
    /// Minus the second derivative of what is not linear in the parameters.
    pub curvature: &'a DMatrix<f64>,
    /// That of a first-order trend, which must keep a mean of 1.
    pub normaliser: Option<&'a Normaliser<'a>>,
    /// If given, β follows the other parameters so that the template has this mean count.
    pub count: Option<f64>,
    /// The share of the template's points that the data hold.
    pub seen: f64,
    /// Where much is missing the samples cover less than one standard error, so steps must leap.
    pub leaps: bool,
    pub monitor: &'a Monitor,
}

/// What one pair of samples says.
pub struct Step {
    pub parameters: Vec<f64>,
    /// The log likelihood there, less that at the origin.
    pub gain: f64,
    /// Whether that is the maximum, whether the samples cover it, and whether all is well there.
    pub reached: bool,
    pub trusted: bool,
    pub settled: bool,
    pub efficiency: f64,
    /// From the origin to the maximum, in standard errors.
    pub distance: f64,
    /// The inverse information, and the variance that is due to the samples.
    pub variance: DMatrix<f64>,
    pub noise: DMatrix<f64>,
    /// The template's mean count, and that over its variance.
    pub count: f64,
    pub stiffness: f64,
    /// The largest factor by which what is missing raises a variance.
    pub inflation: f64,
}

impl Reweighted<'_> {
    /// The shift in the natural parameters, and its derivatives.
    fn shift(&self, parameters: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let size = parameters.len();
        let change = |k: usize| parameters[k] - self.origin[k];
        let mut shift =
            DVector::from_fn(size, |k, _| if self.origin[k].is_finite() { change(k) } else { 0.0 });
        let mut jacobian = DMatrix::identity(size, size);
        if let Some(normaliser) = self.normaliser {
            let first = size - normaliser.trend.columns;
            let (log_mean, means) = normaliser.at(&parameters.as_slice()[first..]);
            shift[0] -= log_mean - normaliser.at(&self.origin[first..]).0;
            (first..size).for_each(|k| jacobian[(0, k)] = -means[k - first]);
        }
        (shift, jacobian)
    }

    /// The β at which the template has the mean `count` is the estimate from data with that many.
    fn match_count(&self, parameters: DVector<f64>, count: f64) -> Result<DVector<f64>> {
        let mut row = vec![0.0; parameters.len()];
        row[0] = count;
        let inner = Reweighted { given: &Sample::single(&row), count: None, leaps: false, ..*self };
        let limits = Limits {
            free: &[0],
            ceiling: &vec![f64::INFINITY; row.len()],
            stride: [REACH; 2],
            leaps: true,
            iterations: MAX_ITERATIONS,
        };
        Ok(limits.maximise(&inner, inner.state(parameters)?, self.monitor)?.parameters)
    }

    /// The columns are the ways in which the parameters move, as each is changed alone.
    fn moves(&self, whole: &Moments) -> DMatrix<f64> {
        let size = self.origin.len();
        let mut moves = DMatrix::identity(size, size);
        if self.count.is_some() {
            moves.set_row(0, &(whole.variance.row(0) / -(whole.variance[(0, 0)] + 1e-9)));
            moves[(0, 0)] = 0.0;
        }
        moves
    }

    /// The Monte Carlo variance of the estimates, with each chain as a batch.
    fn noise(&self, state: &State<[Moments; 2]>, flatness: &DMatrix<f64>) -> DMatrix<f64> {
        let [whole, given] = &state.detail;
        let mut moves = &whole.pulls * flatness;
        if self.count.is_some() {
            let mut restoring = -(flatness * (&state.information - &given.variance).column(0));
            restoring[0] += 1.0;
            moves +=
                whole.pulls.column(0) * restoring.transpose() / (whole.variance[(0, 0)] + 1e-9);
        }
        let (others, chains) = (&given.pulls * flatness, self.whole.chains as f64);
        (moves.tr_mul(&moves) + others.tr_mul(&others)) * chains / (chains - 1.0)
    }

    /// Climbs from the origin. With a `radius` of 0 it only looks about.
    pub fn step(&self, free: &[usize], ceiling: &[f64], radius: f64) -> Result<Step> {
        let size = self.origin.len();
        let limits = Limits {
            free,
            ceiling,
            stride: [REACH.max(radius), radius],
            leaps: self.leaps,
            iterations: if radius > 0.0 { MAX_ITERATIONS } else { 0 },
        };
        let start = self.state(DVector::from_column_slice(self.origin))?;
        let restored = (start.parameters[0] - self.origin[0]).powi(2) * start.information[(0, 0)];
        let decrement = limits.newton(self, &start).map_or(0.0, |newton| newton.decrement);
        let summit = limits.maximise(self, start, self.monitor)?;
        let (state, [whole, _]) = (&summit.state, &summit.state.detail);
        let variance = limits
            .newton(self, state)
            .map_or_else(|| DMatrix::zeros(size, size), |newton| newton.flatness);
        let end = Reweighted { count: None, ..*self }.state(summit.parameters.clone())?;
        let efficiency = end.detail[0].efficiency.min(end.detail[1].efficiency);
        // As an estimate runs off to infinity, the statistics stop varying in some direction.
        let covered = efficiency > 0.7 && variance.diagonal().max() < 1e3;
        let last = self.shift(&summit.parameters).0 - self.shift(&state.parameters).0;
        let growth = whole.variance.column(0).dot(&last) / whole.mean[0].max(0.01);
        Ok(Step {
            gain: summit.value,
            reached: summit.converged,
            trusted: self.is_trusted(&end),
            settled: summit.converged && (self.leaps || covered),
            efficiency,
            distance: (decrement + restored).max(0.0).sqrt(),
            noise: self.noise(state, &variance),
            count: self.count.unwrap_or(whole.mean[0] * growth.exp()),
            stiffness: whole.mean[0] / whole.variance[(0, 0)],
            inflation: (&variance * &state.information).diagonal().max(),
            parameters: summit.parameters.as_slice().to_vec(),
            variance,
        })
    }
}

impl Surface for Reweighted<'_> {
    /// Of the whole sample, and of that given the data.
    type Detail = [Moments; 2];

    fn state(&self, mut parameters: DVector<f64>) -> Result<State<Self::Detail>> {
        if let Some(count) = self.count {
            parameters = self.match_count(parameters, count)?;
        }
        let (shift, jacobian) = self.shift(&parameters);
        let [whole, given] = [self.whole, self.given].map(|own| own.reweighted(&shift, &jacobian));
        let bend = self.curvature * &shift;
        Ok(State {
            parameters,
            value: given.log_mean - whole.log_mean - 0.5 * bend.dot(&shift),
            gradient: self.moves(&whole).tr_mul(&(&given.mean - &whole.mean - bend)),
            information: &whole.variance + self.curvature,
            detail: [whole, given],
        })
    }

    /// The information is the complete one less that which is missing. As a small difference of
    /// large variances it is noisy. So it is held to at least a third of the share that the pairs of
    /// a uniformly thinned pattern would carry, and to its own noise.
    fn flatness(&self, state: &State<Self::Detail>, free: &[usize]) -> Option<DMatrix<f64>> {
        let ([whole, given], size) = (&state.detail, state.parameters.len());
        if free.is_empty() {
            return Some(DMatrix::zeros(size, size));
        }
        let (moves, rows) =
            (self.moves(whole).select_columns(free), self.whole.rows.nrows() as f64);
        // The ridge keeps a step finite where the sample shows no variation.
        let ridge = DMatrix::identity(free.len(), free.len()) * (0.01 / rows);
        let factor = (moves.tr_mul(&state.information) * &moves + ridge).cholesky()?;
        let root = factor.l().solve_lower_triangular(&moves.transpose())?;
        let lost =
            (&root * &given.variance * root.transpose()).try_symmetric_eigen(1e-14, 10_000)?;
        let least = (self.seen.powi(2) / 3.0).max(1.5 / rows.sqrt());
        let kept = lost.eigenvalues.map(|share| 1.0 / (1.0 - share).max(least));
        let root = lost.eigenvectors.tr_mul(&root);
        Some(root.tr_mul(&(DMatrix::from_diagonal(&kept) * &root)))
    }

    /// The samples may cover less than their own noise, and a step that small is as good as none.
    fn is_last(&self, state: &State<Self::Detail>, newton: &Newton, iteration: usize) -> bool {
        let noise = |own: &Moments| (&own.pulls * &newton.flatness).dot(&own.pulls);
        let in_noise =
            || newton.decrement < (2.0 * state.detail.iter().map(noise).sum::<f64>()).min(0.5);
        newton.decrement < 1e-5 || (self.leaps && iteration == 0 && in_noise())
    }

    fn is_trusted(&self, state: &State<Self::Detail>) -> bool {
        let least = LEAST_EFFICIENCY[usize::from(!self.leaps)];
        // A parameter that is held at infinity gives NaN.
        let far = |(value, origin): (&f64, &f64)| (value - origin).abs() > REACH + 1e-9;
        state.detail.iter().all(|own| own.efficiency > least)
            && !state.parameters.iter().zip(self.origin).any(far)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{poisson, stream};

    /// Independent Poisson counts with these means, each plus its `offset`.
    fn counts(means: [f64; 2], offset: [f64; 2], seed: u64) -> Sample {
        let stream = &mut stream(seed, 0);
        let count = |_, k: usize| poisson(stream, means[k]).unwrap() as f64 + offset[k];
        Sample { rows: DMatrix::from_fn(20_000, 2, count), chains: 40 }
    }

    fn step(given: &Sample, count: Option<f64>, ceiling: f64) -> Step {
        let likelihood = Reweighted {
            whole: &counts([100.0, 50.0], [0.0; 2], 1),
            given,
            origin: &[0.0, 0.0],
            curvature: &DMatrix::zeros(2, 2),
            normaliser: None,
            count,
            seen: 0.5,
            leaps: given.chains > 1,
            monitor: &Monitor::default(),
        };
        let free = &[0, 1][usize::from(count.is_some())..];
        likelihood.step(free, &[f64::INFINITY, ceiling], 1.0).unwrap()
    }

    fn assert_ratios(step: &Step, expected: [f64; 2]) {
        assert!(step.reached);
        for (k, expected) in expected.iter().enumerate() {
            let error = step.noise[(k, k)].sqrt();
            assert!(error < 0.005 && (step.parameters[k] - expected.ln()).abs() <= 4.0 * error);
        }
    }

    #[test]
    fn complete_counts_give_their_ratios_and_information() {
        let observed = Sample::single(&[104.0, 52.0]);
        let found = step(&observed, None, f64::INFINITY);
        assert_ratios(&found, [1.04, 1.04]);
        assert!((found.variance[(1, 1)] * 52.0 - 1.0).abs() < 0.05);
        assert!((found.gain - (156.0 * 1.04f64.ln() - 6.0)).abs() < 0.02);
        assert_ratios(&step(&observed, None, 0.0), [1.04, 1.0]);
        assert_ratios(&step(&observed, Some(97.0), f64::INFINITY), [0.97, 1.04]);
    }

    #[test]
    fn half_of_each_count_gives_the_same_ratios_with_half_the_information() {
        let found = step(&counts([50.0, 25.0], [52.0, 26.0], 2), None, f64::INFINITY);
        assert_ratios(&found, [1.04, 1.04]);
        assert!((found.variance[(1, 1)] * 26.0 - 1.0).abs() < 0.15);
    }

    #[test]
    fn a_maximum_beyond_the_sample_is_not_reached() {
        let found = step(&Sample::single(&[160.0, 50.0]), None, f64::INFINITY);
        assert!(!found.reached && found.trusted && found.parameters[0] > 0.08);
    }
}
