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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, Field, Powers};
    use crate::mechanism::{Euclid, Scaled, Typed};
    use crate::monitor::Monitor;
    use crate::region::{Extent, Region};
    use crate::sample::{Law, Request, Sampler};
    use crate::space::Point;
    use crate::template::{statistic, Any, Geyer, Interaction, Multitype, Pair, Strauss, Template};
    use crate::testing::{assert_mean, holed_polygon, spanning_law, uniform_points, unit_square};
    use crate::volume::Volumes;

    const REQUEST: Request = Request {
        steps: 2000,
        each: 12,
        worth: 2000.0,
        powers: None,
        direction: None,
        by_kind: &[],
        lists: false,
        most: usize::MAX,
    };

    fn moments<G: Volumes, T: Template>(
        sampler: &Sampler<G, T>,
        request: &Request,
        terms: Range<usize>,
        seed: u64,
    ) -> Moments {
        let runs = sampler.runs(seed, 0..4, &[], request, &Monitor::default()).unwrap();
        let records = Records::joined(&runs.iter().map(|run| &run.records).collect::<Vec<_>>());
        Moments::estimate(&records, terms)
    }

    fn law(beta: f64, gammas: &[f64], count: Option<usize>) -> Law {
        Law { beta, psi: gammas.iter().map(|gamma| gamma.ln()).collect(), count }
    }

    #[test]
    fn a_range_that_spans_the_window_has_the_moments_of_the_closed_form() {
        let geometry = Euclid { window: &unit_square(), weight: &Field::Constant(1.0) };
        let sampler =
            Sampler::new(&geometry, &Strauss { r: 2.0 }, law(40.0, &[0.95], None), None).unwrap();
        let chances = spanning_law(40.0, 0.95);
        let mean_of = |power: i32| {
            let terms =
                chances.iter().zip(0..).map(|(chance, n)| chance * f64::from(n).powi(power));
            terms.sum::<f64>() / chances.iter().sum::<f64>()
        };
        let found: Vec<Moments> =
            (0..60).map(|seed| moments(&sampler, &REQUEST, 1..2, seed)).collect();
        let each = |value: &dyn Fn(&Moments) -> f64| found.iter().map(value).collect::<Vec<_>>();
        assert_mean(&each(&|moments| moments.mean[0]), mean_of(1));
        assert_mean(&each(&|moments| moments.mean[1]), 0.5 * (mean_of(2) - mean_of(1)));
        assert_mean(&each(&|moments| moments.variance[(0, 0)]), mean_of(2) - mean_of(1).powi(2));
    }

    /// The moments agree with those of plain patterns, their noise is as stated, and it is at least
    /// `gain` times less than that of as many plain patterns.
    fn agrees_with_plain_patterns<G: Volumes, T: Template>(
        (geometry, template, given): (&G, &T, &[G::At]),
        sampler: &Sampler<G, T>,
        gain: f64,
    ) {
        let (monitor, kinds) = (&Monitor::default(), geometry.shares().len());
        let powers = Powers { origin: Point::default(), size: Point::new(1.0, 1.0), degree: 1 };
        let request = Request { powers: Some(&powers), ..REQUEST };
        let (term, sum_of_x) = (kinds, kinds + template.terms() + 1);
        let found: Vec<Moments> =
            (1..41).map(|seed| moments(sampler, &request, term..sum_of_x - 1, seed)).collect();
        let plain = |points: &Vec<G::At>| {
            let x = |at: &G::At| 2.0 * crate::space::Place::shadow(at).x - 1.0;
            [
                statistic(geometry, template, given, points, monitor).unwrap()[0],
                points.iter().map(x).sum(),
            ]
        };
        let patterns = sampler.patterns(0, 0..1500, REQUEST.steps, monitor).unwrap();
        let rows: Vec<[f64; 2]> = patterns.iter().map(plain).collect();
        for (column, k) in [term, sum_of_x].into_iter().enumerate() {
            let average =
                |value: &dyn Fn(&Moments) -> f64| found.iter().map(value).sum::<f64>() / 40.0;
            let (mean, variance) =
                (average(&|one| one.mean[k]), average(&|one| one.variance[(k, k)]));
            assert_mean(&rows.iter().map(|row| row[column]).collect::<Vec<_>>(), mean);
            let squares: Vec<f64> = rows.iter().map(|row| (row[column] - mean).powi(2)).collect();
            assert_mean(&squares, variance);
            // The log of a variance from 40 values has an error of √(2 / 39).
            let noise = average(&|one| one.noise[(k, k)]);
            let spread = average(&|one| (one.mean[k] - mean).powi(2));
            assert!(
                (spread / noise).ln().abs() < 4.0 * (2.0_f64 / 39.0).sqrt(),
                "{spread} {noise}"
            );
            assert!(noise * gain < variance / 48.0, "{noise} {variance}");
        }
    }

    #[test]
    fn moments_are_right_under_scaling_with_attraction_and_with_the_count_fixed() {
        let (window, fields) = (holed_polygon(), examples());
        let (scaled, strauss) = (Scaled::new(&window, &fields[1]), Strauss { r: 0.07 });
        let sampler = Sampler::new(&scaled, &strauss, law(90.0, &[0.4], None), None).unwrap();
        agrees_with_plain_patterns((&scaled, &strauss, &[]), &sampler, 8.0);
        let (uneven, geyer) =
            (Euclid { window: &window, weight: &fields[1] }, Geyer { r: 0.07, sat: 2.0 });
        let sampler = Sampler::new(&uneven, &geyer, law(30.0, &[1.3], None), None).unwrap();
        agrees_with_plain_patterns((&uneven, &geyer, &[]), &sampler, 8.0);
        let sampler = Sampler::new(&uneven, &strauss, law(1.0, &[0.4], Some(40)), None).unwrap();
        agrees_with_plain_patterns((&uneven, &strauss, &[]), &sampler, 2.0);
    }

    #[test]
    fn moments_are_right_for_removed_points_and_for_types() {
        let (window, strauss) = (unit_square(), Strauss { r: 0.07 });
        let flat = || Euclid { window: &window, weight: &Field::Constant(1.0) };
        let kept = Field::LogLinear { intercept: 0.0, slope: Point::new(-1.5, 0.0) };
        let (whole, layout) = (flat(), Euclid { window: &window, weight: &kept });
        let region = Region { layout: &layout, border: 0.0, extent: Extent::Removed };
        let draws = region.draws(&whole).unwrap();
        let given = uniform_points(&window, 30, &mut crate::random::stream(1, 0));
        let removed = law(120.0, &[0.4], None);
        let sampler =
            Sampler::given(&whole, &strauss, removed, None, (region, draws), &given).unwrap();
        agrees_with_plain_patterns((&whole, &strauss, &given), &sampler, 8.0);

        let typed = Typed { geometries: vec![flat()], shares: &[0.8, 0.2], sizes: None };
        let pairs = [[0, 1], [0, 0]].map(|kinds| Pair { kinds, interaction: 0 });
        let interaction = Interaction::new(vec![(Any::Strauss(strauss), 1)]);
        let template = Multitype::new(2, vec![interaction], &pairs, Vec::new());
        let sampler = Sampler::new(&typed, &template, law(80.0, &[0.3, 0.7], None), None).unwrap();
        agrees_with_plain_patterns((&typed, &template, &[]), &sampler, 2.0);
    }
}
