//! The mean and the variance of a model's statistics, from few patterns.
//!
//! The statistics u are nearly a linear function B e of innovations e whose mean is 0. So the mean
//! of u − B e is that of u, with far less noise. The covariance A of u and e is known well from each
//! pattern, and so the variance of u is A Bᵀ plus that of the small residual.

use crate::sample::Records;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// B is shrunk toward its value for sparse patterns, which counts for this many patterns. That
/// decides it only for a term so rare that the sample has hardly seen it.
const PRIOR_PATTERNS: f64 = 0.1;
/// Added to a diagonal, as a share of it and outright, so that columns may repeat or be constant.
const JITTER: f64 = 1e-8;

#[derive(Debug, Clone)]
pub struct Moments {
    pub mean: DVector<f64>,
    pub variance: DMatrix<f64>,
    /// The Monte Carlo variance of the mean.
    pub noise: DMatrix<f64>,
}

impl Moments {
    /// The moments of statistics that always have these `values`.
    pub fn exact(values: &[f64]) -> Self {
        let zeros = DMatrix::zeros(values.len(), values.len());
        Self { mean: DVector::from_column_slice(values), variance: zeros.clone(), noise: zeros }
    }

    /// The moments that some `records` give. The statistics in `terms` are an interaction's, and
    /// the others are sums over the points.
    pub fn estimate(records: &Records, terms: Range<usize>) -> Self {
        let Records { statistics, controls, products, lengths } = records;
        let (count, size) = (statistics.nrows() as f64, statistics.ncols());
        let own = controls.ncols() - size;
        // Both points of a pair see it, so an interaction is about half of its innovation.
        let prior = DMatrix::from_fn(controls.ncols(), size, |row, k| {
            f64::from(row == own + k) * if terms.contains(&k) { 0.5 } else { 1.0 }
        });
        let (rest, centred_controls) = (statistics - controls * &prior, centred(controls));
        let precision =
            inverse(centred_controls.tr_mul(&centred_controls) + products * PRIOR_PATTERNS);
        let pulls = &centred_controls * &precision;
        let slopes = pulls.tr_mul(&rest);
        let residuals = centred(&rest) - &centred_controls * &slopes;

        // Each pattern is corrected with the B of all the others, which leaves no bias.
        let (mut corrected, mut freedom) = (&rest - controls * &slopes, 0.0);
        for (row, mut values) in corrected.row_iter_mut().enumerate() {
            let spare = 1.0 - 1.0 / count - pulls.row(row).dot(&centred_controls.row(row));
            values += residuals.row(row) * (pulls.row(row).dot(&controls.row(row)) / spare);
            freedom += spare;
        }
        let unexplained = residuals.tr_mul(&residuals) / freedom;
        let variance = nearest_variance(products.rows(own, size) * (slopes + prior)) + &unexplained;

        // Innovations whose mean is far from 0, as when a chain has not settled, add to the noise.
        let offset = controls.row_mean();
        let leverage = (&offset * precision).dot(&offset);
        let deviations = centred(&corrected);
        let noise =
            deviations.tr_mul(&deviations) / (count * (count - 1.0)) + unexplained * leverage;
        Self {
            mean: corrected.row_mean_tr(),
            noise: noise * autocorrelation_time(&deviations, &variance, lengths),
            variance,
        }
    }
}

/// The columns less their means.
fn centred(columns: &DMatrix<f64>) -> DMatrix<f64> {
    let means = columns.row_mean();
    DMatrix::from_fn(columns.nrows(), columns.ncols(), |row, k| columns[(row, k)] - means[k])
}

/// The inverse of a variance that may be singular. It is 0 if the variance is not a number.
fn inverse(mut variance: DMatrix<f64>) -> DMatrix<f64> {
    let size = variance.nrows();
    variance.set_diagonal(&variance.diagonal().map(|value| value + JITTER * (value.abs() + 1.0)));
    variance.cholesky().map_or_else(|| DMatrix::zeros(size, size), |factor| factor.inverse())
}

/// The symmetric part of a noisy `estimate` of a variance, without its negative directions.
fn nearest_variance(estimate: DMatrix<f64>) -> DMatrix<f64> {
    let scales = estimate.diagonal().map(|value| (value.abs() + JITTER).sqrt());
    let scales = &scales * scales.transpose();
    let symmetric = (&estimate + estimate.transpose()).component_div(&scales) * 0.5;
    let Some(mut spectrum) = symmetric.try_symmetric_eigen(1e-14, 10_000) else { return estimate };
    spectrum.eigenvalues.apply(|value| *value = value.max(0.0));
    spectrum.recompose().component_mul(&scales)
}

/// By how much dependence along chains of these `lengths` raises the variance of a mean. The
/// `deviations` count as they would in an estimate: by the inverse of the statistics' `variance`.
fn autocorrelation_time(
    deviations: &DMatrix<f64>,
    variance: &DMatrix<f64>,
    lengths: &[usize],
) -> f64 {
    let weighted = deviations * inverse(variance.clone());
    let covariance = |lag: usize| {
        let mut start = 0;
        let within = |&length: &usize| {
            let (first, pairs) = (start, length.saturating_sub(lag));
            start += length;
            deviations.rows(first, pairs).dot(&weighted.rows(start - pairs, pairs))
        };
        lengths.iter().map(within).sum::<f64>()
    };
    let total = covariance(0);
    let correlations = (1..).map(|lag| covariance(lag) / total);
    1.0 + 2.0 * correlations.take_while(|&correlation| correlation > 0.0).sum::<f64>()
}
