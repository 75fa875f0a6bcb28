//! A likelihood near the parameters b₀ at which samples were drawn. With u the statistics of the
//! complete pattern,
//!
//!   log L(b) − log L(b₀) = log E₀[exp((b − b₀) · u) | data] − log E₀[exp((b − b₀) · u)].
//!
//! Where nothing is missing, the sample given the data is the observed statistics.
//! The parameters are the intercepts, then ψ, then the slopes of a trend.

use super::maximiser::{Limits, Newton, State, Summit, Surface, MAX_ITERATIONS};
use super::sample::Tilted;
use super::{BasisBlock, LogMeans, Sample};
use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

/// With less than this share of its effective size left, a sample is not trusted.
const LEAST_EFFICIENCY: f64 = 0.2;
/// The last step may be out by as much as its Monte Carlo error, in standard errors, but within these
/// limits. So a search with exact samples ends too, and one with very noisy samples does not end early.
const LEFT_OUT: [f64; 2] = [1e-3, 0.25];
/// An estimate with a larger variance is running off to infinity: the statistics have stopped
/// varying in some direction.
const MOST_VARIANCE: f64 = 1e3;
/// A step with a smaller Newton decrement is under a three-hundredth of a standard error.
const LAST_DECREMENT: f64 = 1e-5;
/// A first step is put down to Monte Carlo noise if its decrement is within this multiple of what
/// noise alone would give, and also below [`MOST_NOISY_DECREMENT`], which is 0.7 standard errors.
const NOISE_MULTIPLE: f64 = 2.0;
const MOST_NOISY_DECREMENT: f64 = 0.5;
/// Added to the information, so that a step is finite even where a sample shows no variation.
const INFORMATION_RIDGE: f64 = 1e-5;
/// No parameter is trusted further than this, which matters where a sample shows no variation.
const REACH: f64 = 2.0;
/// Added to the variance of each count, so that one that never varies has an inverse.
const COUNT_RIDGE: f64 = 1e-9;
/// A mean count is taken as at least this where it divides, since a sample may have no points.
const LEAST_COUNT: f64 = 0.01;

/// `to` less `from`, with 0 for a parameter that is held at infinity.
fn difference(to: &[f64], from: &[f64]) -> DVector<f64> {
    DVector::from_fn(to.len(), |k, _| if from[k].is_finite() { to[k] - from[k] } else { 0.0 })
}

/// The log likelihood ratio that two samples give.
#[derive(Clone, Copy)]
pub struct Likelihood<'a> {
    /// Complete patterns from the model, and complete patterns given the data.
    pub whole: &'a Sample,
    pub given: &'a Sample,
    /// The parameters at which both were drawn.
    pub origin: &'a [f64],
    /// Minus the second derivative of the part of the log density that is not linear in the
    /// parameters.
    pub curvature: &'a DMatrix<f64>,
    /// How many of the parameters are intercepts. Their statistics are counts of points.
    pub intercepts: usize,
    /// What gives the mean of a first-order trend. If it is empty the intercepts are natural.
    pub basis: &'a [BasisBlock<'a>],
    /// If given, the intercepts follow the other parameters so as to keep these mean counts.
    pub counts: Option<&'a [f64]>,
    /// The share of the template's points that the data hold.
    pub seen: f64,
    /// The most that a ψ or a slope may move. At 0 a step only reports the variances.
    pub radius: f64,
    pub monitor: &'a Monitor,
}

/// The result of a climb on one pair of samples.
pub struct Step {
    /// Where the climb ended.
    pub parameters: Vec<f64>,
    /// The log likelihood there, less that at the origin.
    pub gain: f64,
    /// Whether that place is the maximum.
    pub reached: bool,
    /// Whether the samples are trusted there.
    pub trusted: bool,
    /// Whether it is the maximum, and so near that a sample drawn there would differ only by noise.
    pub settled: bool,
    /// The lower of the two samples' efficiencies there.
    pub efficiency: f64,
    /// The distance from the origin to the maximum, in standard errors.
    pub distance: f64,
    /// The inverse information.
    pub variance: DMatrix<f64>,
    /// The Monte Carlo variance of the parameters.
    pub noise: DMatrix<f64>,
    /// The Monte Carlo error of the whole step, in standard errors.
    pub error: f64,
    /// For each sample, the number of independent patterns that would make the estimates as precise.
    /// Two random samples have an equal share in that precision.
    pub worth: [f64; 2],
    /// For each intercept, the template's mean count.
    pub counts: Vec<f64>,
    /// The largest factor by which what is missing raises a variance.
    pub inflation: f64,
}

impl Likelihood<'_> {
    /// Whether a step to the edge of the trusted region is taken whole. With importance weights it
    /// is shortened, since nothing is known there.
    fn leaps(&self) -> bool {
        matches!(self.whole, Sample::Moments(_))
    }

    /// The most that a parameter may move. An intercept has to make up for all the others.
    fn stride(&self, position: usize) -> f64 {
        if position < self.intercepts {
            REACH.max(self.radius)
        } else {
            self.radius
        }
    }

    /// The shift in the natural parameters from the origin, and its derivatives.
    fn shift(&self, parameters: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let [here, origin] =
            [parameters.as_slice(), self.origin].map(|at| LogMeans::new(self.basis, at, |_| true));
        let shift = difference(parameters.as_slice(), self.origin) - (here.values - origin.values);
        (shift, DMatrix::identity(parameters.len(), parameters.len()) - here.jacobian)
    }

    /// The `parameters` with intercepts at which the template has these mean `counts`. Those are
    /// the estimates from complete data with such counts.
    fn match_counts(&self, parameters: DVector<f64>, counts: &[f64]) -> Result<DVector<f64>> {
        let size = parameters.len();
        let mut row = counts.to_vec();
        row.resize(size, 0.0);
        let inner = Likelihood { given: &Sample::single(&row), counts: None, ..*self };
        let free: Vec<usize> =
            (0..self.intercepts).filter(|&k| self.origin[k].is_finite()).collect();
        let limits = Limits {
            free: &free,
            ceiling: &vec![f64::INFINITY; size],
            strides: &vec![REACH; size],
            leaps: true,
            iterations: MAX_ITERATIONS,
        };
        Ok(limits.maximise(&inner, inner.state(parameters)?, self.monitor)?.parameters)
    }

    /// The inverse of the variance of the counts: how far the intercepts must move to raise each
    /// mean count by 1.
    fn count_precision(&self, whole: &Tilted) -> DMatrix<f64> {
        let size = self.intercepts;
        let variance =
            whole.variance.view((0, 0), (size, size)) + DMatrix::identity(size, size) * COUNT_RIDGE;
        variance.try_inverse().unwrap_or_else(|| DMatrix::zeros(size, size))
    }

    /// A column for each parameter, which says how all of them move when it is changed. That is the
    /// identity, unless the intercepts follow the others.
    fn moves(&self, whole: &Tilted) -> DMatrix<f64> {
        let (size, intercepts) = (self.origin.len(), self.intercepts);
        let mut moves = DMatrix::identity(size, size);
        if self.counts.is_some() {
            let following = -self.count_precision(whole) * whole.variance.rows(0, intercepts);
            moves.rows_mut(0, intercepts).copy_from(&following);
            moves.columns_mut(0, intercepts).fill(0.0);
        }
        moves
    }

    /// How the estimates respond to an error in the mean of each sample, with a column an estimate.
    fn responses(&self, state: &State<[Tilted; 2]>, variance: &DMatrix<f64>) -> [DMatrix<f64>; 2] {
        let ([whole, given], intercepts) = (&state.detail, self.intercepts);
        let mut to_whole = variance.clone();
        if self.counts.is_some() {
            // An error in a mean count moves the intercepts, and the other estimates respond.
            let information = &state.information - &given.variance;
            let response = DMatrix::identity(self.origin.len(), intercepts)
                - variance * information.columns(0, intercepts);
            let mut to_counts = to_whole.rows_mut(0, intercepts);
            to_counts += self.count_precision(whole) * response.transpose();
        }
        [to_whole, variance.clone()]
    }

    /// The Monte Carlo variance of the estimates, and the `worth` of each sample.
    fn noise(
        &self,
        state: &State<[Tilted; 2]>,
        variance: &DMatrix<f64>,
    ) -> (DMatrix<f64>, [f64; 2]) {
        let responses = self.responses(state, variance);
        let passed_on = |k: usize, variance| responses[k].tr_mul(variance) * &responses[k];
        let noises = [0, 1].map(|k| passed_on(k, &state.detail[k].noise));
        let plain =
            passed_on(0, &state.detail[0].variance) + passed_on(1, &state.detail[1].variance);
        let laws = if self.given.is_random() { 2.0 } else { 1.0 };
        let worth = |noise: &DMatrix<f64>| {
            let noisy = (0..noise.nrows()).filter(|&k| noise[(k, k)] > 0.0 && plain[(k, k)] > 0.0);
            noisy.map(|k| plain[(k, k)] / (laws * noise[(k, k)])).fold(f64::INFINITY, f64::min)
        };
        (&noises[0] + &noises[1], [worth(&noises[0]), worth(&noises[1])])
    }

    /// A floor on the share of the complete information that the data keep. That share is a small
    /// difference of large variances, and so is noisy. The floor is a third of the share of pairs
    /// that a uniform thinning would keep, or about the noise itself if that is more.
    fn least_information_kept(&self, [whole, given]: &[Tilted; 2], root: &DMatrix<f64>) -> f64 {
        let noise = &whole.noise * whole.efficiency + &given.noise * given.efficiency;
        let relative = (root * noise).dot(root) / root.nrows() as f64;
        (self.seen.powi(2) / 3.0).max(relative.sqrt().min(1.0))
    }

    /// The mean counts at the `summit`. It may be a step past the last state, and over that step the
    /// log of each is taken as linear.
    fn mean_counts(&self, summit: &Summit<[Tilted; 2]>) -> Vec<f64> {
        let [whole, _] = &summit.state.detail;
        let step = difference(summit.parameters.as_slice(), summit.state.parameters.as_slice());
        let growth =
            |k: usize| whole.variance.column(k).dot(&step) / whole.mean[k].max(LEAST_COUNT);
        (0..self.intercepts).map(|k| whole.mean[k] * growth(k).exp()).collect()
    }

    /// Climbs from the origin.
    pub fn step(&self, free: &[usize], ceiling: &[f64]) -> Result<Step> {
        let size = self.origin.len();
        let limits = Limits {
            free,
            ceiling,
            strides: &(0..size).map(|k| self.stride(k)).collect::<Vec<_>>(),
            leaps: self.leaps(),
            iterations: if self.radius > 0.0 { MAX_ITERATIONS } else { 0 },
        };
        let start = self.state(DVector::from_column_slice(self.origin))?;
        // Intercepts that follow the counts have moved already.
        let followed = difference(start.parameters.as_slice(), self.origin);
        let restored = followed.dot(&(&start.information * &followed));
        let first = limits.newton(self, &start);
        let in_noise = first.as_ref().is_some_and(|newton| self.is_in_noise(&start, newton));
        let distance = (first.map_or(0.0, |newton| newton.decrement) + restored).max(0.0).sqrt();
        let summit = limits.maximise(self, start, self.monitor)?;
        let state = &summit.state;
        let variance = limits
            .newton(self, state)
            .map_or_else(|| DMatrix::zeros(size, size), |newton| newton.inverse_curvature);
        let end = Likelihood { counts: None, ..*self }.state(summit.parameters.clone())?;
        let efficiency = end.detail[0].efficiency.min(end.detail[1].efficiency);
        let (noise, worth) = self.noise(&end, &variance);
        let relative = (0..size).filter(|&k| variance[(k, k)] > 0.0);
        let error = relative.map(|k| noise[(k, k)] / variance[(k, k)]).sum::<f64>().max(0.0).sqrt();
        // The second order leaves out a share of the step that is about its largest move.
        let left_out = distance * difference(summit.parameters.as_slice(), self.origin).amax();
        let is_finite = self.given.is_random() || variance.diagonal().max() < MOST_VARIANCE;
        let is_near = in_noise || left_out <= error.clamp(LEFT_OUT[0], LEFT_OUT[1]);
        Ok(Step {
            gain: summit.value,
            reached: summit.converged,
            trusted: efficiency > LEAST_EFFICIENCY && self.is_trusted(&end),
            settled: summit.converged && is_finite && is_near,
            counts: self.counts.map_or_else(|| self.mean_counts(&summit), <[f64]>::to_vec),
            inflation: (&variance * &state.information).diagonal().max(),
            parameters: summit.parameters.as_slice().to_vec(),
            efficiency,
            distance,
            variance,
            noise,
            error,
            worth,
        })
    }

    /// Where much is missing the likelihood is flat beside its noise. A step that noise alone could
    /// give is then as good as none, however far it moves the parameters.
    fn is_in_noise(&self, state: &State<[Tilted; 2]>, newton: &Newton) -> bool {
        let noise = |sample: &Tilted| sample.noise.dot(&newton.inverse_curvature);
        let chance = NOISE_MULTIPLE * state.detail.iter().map(noise).sum::<f64>();
        self.given.is_random() && newton.decrement < chance.min(MOST_NOISY_DECREMENT)
    }
}

impl Surface for Likelihood<'_> {
    /// The moments of the whole sample, and of the sample given the data.
    type Detail = [Tilted; 2];

    fn state(&self, mut parameters: DVector<f64>) -> Result<State<Self::Detail>> {
        if let Some(counts) = self.counts {
            parameters = self.match_counts(parameters, counts)?;
        }
        let (shift, jacobian) = self.shift(&parameters);
        let [whole, given] =
            [self.whole, self.given].map(|sample| sample.tilted(&shift, &jacobian));
        let bend = self.curvature * &shift;
        Ok(State {
            parameters,
            value: given.log_mean - whole.log_mean - 0.5 * bend.dot(&shift),
            gradient: self.moves(&whole).tr_mul(&(&given.mean - &whole.mean - bend)),
            information: &whole.variance + self.curvature,
            detail: [whole, given],
        })
    }

    /// The information is the complete one less that which is missing, with a floor in each
    /// direction.
    fn inverse_curvature(
        &self,
        state: &State<Self::Detail>,
        free: &[usize],
    ) -> Option<DMatrix<f64>> {
        let ([whole, given], size) = (&state.detail, state.parameters.len());
        if free.is_empty() {
            return Some(DMatrix::zeros(size, size));
        }
        let moves = self.moves(whole).select_columns(free);
        let ridge = DMatrix::identity(free.len(), free.len()) * INFORMATION_RIDGE;
        let factor = (moves.tr_mul(&state.information) * &moves + ridge).cholesky()?;
        let root = factor.l().solve_lower_triangular(&moves.transpose())?;
        if !self.given.is_random() {
            return Some(root.tr_mul(&root));
        }
        let lost =
            (&root * &given.variance * root.transpose()).try_symmetric_eigen(1e-14, 10_000)?;
        let least = self.least_information_kept(&state.detail, &root);
        let kept = lost.eigenvalues.map(|share| 1.0 / (1.0 - share).max(least));
        let root = lost.eigenvectors.tr_mul(&root);
        Some(root.tr_mul(&(DMatrix::from_diagonal(&kept) * &root)))
    }

    fn is_last(&self, state: &State<Self::Detail>, newton: &Newton, iteration: usize) -> bool {
        newton.decrement < LAST_DECREMENT || (iteration == 0 && self.is_in_noise(state, newton))
    }

    fn is_trusted(&self, state: &State<Self::Detail>) -> bool {
        let moves = difference(state.parameters.as_slice(), self.origin);
        if !self.leaps() {
            return state.detail[0].efficiency > LEAST_EFFICIENCY && moves.amax() <= REACH + 1e-9;
        }
        // A step that was cut to its stride ends on the edge, which is not trusted.
        moves.iter().enumerate().all(|(k, step)| step.abs() < self.stride(k) * (1.0 - 1e-9))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Moments;
    use crate::random::{poisson, stream};

    /// The moments of independent Poisson counts, each plus its `offset`, as 2000 patterns give them.
    fn counts(means: [f64; 2], offset: [f64; 2]) -> Sample {
        let variance = DMatrix::from_diagonal(&DVector::from_row_slice(&means));
        let mean = DVector::from_fn(2, |k, _| means[k] + offset[k]);
        Sample::Moments(Moments { mean, noise: &variance / 2000.0, variance })
    }

    fn step(whole: &Sample, given: &Sample, count: Option<f64>, ceiling: f64) -> Step {
        let likelihood = Likelihood {
            whole,
            given,
            origin: &[0.0, 0.0],
            curvature: &DMatrix::zeros(2, 2),
            intercepts: 1,
            basis: &[],
            counts: count.as_ref().map(std::slice::from_ref),
            seen: 0.5,
            radius: 1.0,
            monitor: &Monitor::default(),
        };
        let free = &[0, 1][usize::from(count.is_some())..];
        likelihood.step(free, &[f64::INFINITY, ceiling]).unwrap()
    }

    fn step_toward(given: &Sample, count: Option<f64>, ceiling: f64) -> Step {
        step(&counts([100.0, 50.0], [0.0; 2]), given, count, ceiling)
    }

    /// The second order is out by half the square of a move.
    fn assert_ratios(step: &Step, expected: [f64; 2]) {
        assert!(step.reached);
        for (found, log) in step.parameters.iter().zip(expected.map(f64::ln)) {
            assert!((found - log).abs() <= 0.55 * log * log + 1e-6, "{found} for {log}");
        }
    }

    #[test]
    fn complete_counts_give_their_ratios_information_and_noise() {
        let observed = Sample::single(&[104.0, 52.0]);
        let found = step_toward(&observed, None, f64::INFINITY);
        assert_ratios(&found, [1.04, 1.04]);
        assert!(found.settled && (found.variance[(1, 1)] * 50.0 - 1.0).abs() < 1e-3);
        assert!((found.gain - (156.0 * 1.04f64.ln() - 6.0)).abs() < 0.005);
        // The squared distance is 4² / 100 + 2² / 50.
        assert!((found.worth[0] * 1.24 / 2000.0 - 1.0).abs() < 1e-3);
        assert!((found.noise[(1, 1)] * found.worth[0] * 50.0 - 1.0).abs() < 1e-3);
        assert_ratios(&step_toward(&observed, None, 0.0), [1.04, 1.0]);
        assert_ratios(&step_toward(&observed, Some(97.0), f64::INFINITY), [0.97, 1.04]);
    }

    #[test]
    fn half_of_each_count_gives_the_same_ratios_with_half_the_information() {
        let found = step_toward(&counts([50.0, 25.0], [51.0, 25.5]), None, f64::INFINITY);
        assert_ratios(&found, [1.02, 1.02]);
        assert!((found.variance[(1, 1)] * 25.0 - 1.0).abs() < 1e-3);
        assert!((found.inflation - 2.0).abs() < 1e-3);
    }

    #[test]
    fn a_long_step_does_not_settle_and_is_cut_to_the_radius() {
        let far = step_toward(&Sample::single(&[120.0, 50.0]), None, f64::INFINITY);
        assert!(far.reached && !far.settled);
        let beyond = step_toward(&Sample::single(&[100.0, 200.0]), None, f64::INFINITY);
        assert!(!beyond.reached && !beyond.trusted && (beyond.parameters[1] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn importance_weights_follow_a_small_count_where_the_second_order_does_not() {
        let stream = &mut stream(1, 0);
        let count = |_, k: usize| poisson(stream, [100.0, 4.0][k]).unwrap() as f64;
        let rows = Sample::Rows(DMatrix::from_fn(20_000, 2, count));
        let found = step(&rows, &Sample::single(&[100.0, 2.0]), None, f64::INFINITY);
        let error = found.noise[(1, 1)].sqrt();
        assert!(
            found.reached
                && error < 0.02
                && (found.parameters[1] - 0.5f64.ln()).abs() < 4.0 * error
        );
        let beyond = step(&rows, &Sample::single(&[160.0, 4.0]), None, f64::INFINITY);
        assert!(!beyond.reached && beyond.trusted && beyond.parameters[0] > 0.08);
    }

    #[test]
    fn each_intercept_follows_its_count_and_one_with_no_points_stays_at_minus_infinity() {
        // The statistics are the counts of three types, of which the last never occurs, and then
        // the number of marked points. Points of the first type alone may be marked.
        let mean = DVector::from_row_slice(&[100.0, 50.0, 0.0, 40.0]);
        let mut variance = DMatrix::from_diagonal(&mean);
        (variance[(0, 3)], variance[(3, 0)]) = (40.0, 40.0);
        let likelihood = Likelihood {
            whole: &Sample::Moments(Moments { mean, noise: &variance / 2000.0, variance }),
            given: &Sample::single(&[103.0, 48.0, 0.0, 44.0]),
            origin: &[0.0, 0.0, f64::NEG_INFINITY, 0.0],
            curvature: &DMatrix::zeros(4, 4),
            intercepts: 3,
            basis: &[],
            counts: Some(&[103.0, 48.0, 0.0]),
            seen: 1.0,
            radius: 1.0,
            monitor: &Monitor::default(),
        };
        let found = likelihood.step(&[3], &[f64::INFINITY; 4]).unwrap();
        assert!(found.reached && found.parameters[2] == f64::NEG_INFINITY);
        for (k, ratio) in [(0, 59.0_f64 / 60.0), (1, 48.0 / 50.0), (3, 1.1 * 60.0 / 59.0)] {
            assert!((found.parameters[k] - ratio.ln()).abs() < 0.006);
        }
        let free = Likelihood { counts: None, ..likelihood }.step(&[0, 1, 3], &[f64::INFINITY; 4]);
        let counts = free.unwrap().counts;
        assert!(counts.iter().zip([103.0, 48.0, 0.0]).all(|(a, b)| (a - b).abs() < 0.01));
    }
}
