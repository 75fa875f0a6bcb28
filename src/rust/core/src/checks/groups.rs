//! Contrasts between groups of subjects, studentised, for the data and for permutations of the subjects.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::{shuffle, stream};
use nalgebra::{DMatrix, DVector};

/// A variance is at least this share of the one that equal spreads would give. A small group whose few
/// values happen to agree would otherwise have an endless score.
const LEAST_VARIANCE_SHARE: f64 = 0.1;
/// A design counts as singular if a column keeps less than this share of its sum of squares.
const LEAST_SHARE: f64 = 1e-9;

/// Many weighted regressions on one design, with a row a subject.
pub struct Regression {
    /// Its first columns are the `nuisance` ones, which are allowed for.
    pub design: DMatrix<f64>,
    pub nuisance: usize,
    /// A column for each regression. A subject with no value has the weight 0.
    pub values: DMatrix<f64>,
    pub weights: DMatrix<f64>,
    /// A column for each contrast of the coefficients.
    pub contrasts: DMatrix<f64>,
    /// The group of each row of the design, numbered from 0. With a covariate all are in one.
    pub groups: Vec<usize>,
}

/// All are NaN if the subjects that have values cannot give it.
#[derive(Clone, Copy)]
pub struct Contrast {
    pub estimate: f64,
    pub variance: f64,
    /// The degrees of freedom of that variance.
    pub df: f64,
}

impl Contrast {
    /// The square of the normal score that has about the p-value of this t statistic. Unlike t, it has
    /// one law whether or not the groups have the same spread, and a permutation mixes the spreads.
    fn squared_score(&self) -> f64 {
        if self.variance > 0.0 {
            (self.df - 0.5) * (self.estimate.powi(2) / self.variance / self.df).ln_1p()
        } else {
            0.0
        }
    }
}

/// A weighted least squares fit, in which each row has been multiplied by the root of its weight.
struct Fit {
    coefficients: DVector<f64>,
    /// The derivative of the coefficients in each value.
    responses: DMatrix<f64>,
    residuals: DVector<f64>,
    leverages: DVector<f64>,
}

fn least_squares(design: &DMatrix<f64>, values: &DVector<f64>) -> Option<Fit> {
    let squares = design.tr_mul(design);
    let (diagonal, factor) = (squares.diagonal(), squares.cholesky()?);
    let is_kept = |k: usize| factor.l_dirty()[(k, k)].powi(2) > LEAST_SHARE * diagonal[k];
    (0..diagonal.len()).all(is_kept).then(|| {
        let responses = factor.solve(&design.transpose());
        let coefficients = &responses * values;
        let leverage = |row: usize, _| design.row(row).tr_dot(&responses.column(row));
        Fit {
            residuals: values - design * &coefficients,
            leverages: DVector::from_fn(values.len(), leverage),
            coefficients,
            responses,
        }
    })
}

impl Regression {
    /// The first so many `columns` of the design in some `order` of its rows, weighted for one `regression`.
    fn weighted_design(&self, regression: usize, order: &[usize], columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(order.len(), columns, |row, column| {
            self.design[(order[row], column)] * self.weights[(row, regression)].sqrt()
        })
    }

    /// The weighted values of one `regression`, less what the nuisance columns explain.
    fn residuals(&self, regression: usize) -> DVector<f64> {
        let order: Vec<usize> = (0..self.design.nrows()).collect();
        let roots = self.weights.column(regression).map(f64::sqrt);
        let values = self.values.column(regression).component_mul(&roots);
        let design = self.weighted_design(regression, &order, self.nuisance);
        least_squares(&design, &values).map_or(values, |fit| fit.residuals)
    }

    /// The contrasts of one `regression` of its `residuals`, on the design in some `order` of its rows.
    /// Each subject has its own variance, so for two groups this is Welch's.
    fn contrasts_of(
        &self,
        regression: usize,
        residuals: &DVector<f64>,
        order: &[usize],
    ) -> Vec<Contrast> {
        let design = self.weighted_design(regression, order, self.design.ncols());
        let count = self.weights.column(regression).iter().filter(|&&weight| weight > 0.0).count();
        let Some(fit) = least_squares(&design, residuals).filter(|_| count > design.ncols()) else {
            return vec![
                Contrast { estimate: f64::NAN, variance: f64::NAN, df: f64::NAN };
                self.contrasts.ncols()
            ];
        };
        let pooled = fit.residuals.norm_squared() / (count - design.ncols()) as f64;
        // A subject that is alone in its group has no residual, and takes the spread of the others.
        let spreads = fit.residuals.zip_map(&fit.leverages, |residual, leverage| {
            if leverage < 1.0 - LEAST_SHARE {
                residual.powi(2) / (1.0 - leverage)
            } else {
                pooled
            }
        });
        let contrasts = self.contrasts.column_iter().map(|contrast| {
            let squares = fit.responses.tr_mul(&contrast).map(|response| response * response);
            let least = LEAST_VARIANCE_SHARE * pooled * squares.sum();
            Contrast {
                estimate: fit.coefficients.dot(&contrast),
                variance: squares.dot(&spreads).max(least),
                df: self.degrees_of_freedom(&squares, &spreads, order),
            }
        });
        contrasts.collect()
    }

    /// Satterthwaite's degrees of freedom for the sum of each subject's spread times its factor.
    fn degrees_of_freedom(
        &self,
        factors: &DVector<f64>,
        spreads: &DVector<f64>,
        order: &[usize],
    ) -> f64 {
        let mut sums = vec![(0.0, 0.0, 0.0); self.groups.iter().max().map_or(0, |last| last + 1)];
        for ((&row, factor), spread) in order.iter().zip(factors).zip(spreads) {
            let (variance, total, squares) = &mut sums[self.groups[row]];
            *variance += factor * spread;
            *total += factor;
            *squares += factor * factor;
        }
        let noise = |&(variance, total, squares): &(f64, f64, f64)| {
            variance * variance / (total * total / squares - 1.0).max(1.0)
        };
        (factors.dot(spreads).powi(2) / sums.iter().map(noise).sum::<f64>()).max(1.0)
    }

    /// The contrasts of one regression after another, for the data.
    pub fn observed(&self) -> Vec<Contrast> {
        let order: Vec<usize> = (0..self.design.nrows()).collect();
        let regressions = 0..self.values.ncols();
        regressions.flat_map(|k| self.contrasts_of(k, &self.residuals(k), &order)).collect()
    }

    /// For the data and then for each of `count` permutations, the sum of the squared scores of the
    /// contrasts of each regression. The residuals are permuted, as by Freedman and Lane (1983).
    pub fn permuted(&self, count: usize, seed: u64, monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        let residuals: Vec<_> = (0..self.values.ncols()).map(|k| self.residuals(k)).collect();
        monitor.map(1 + count, |index| {
            let mut order: Vec<usize> = (0..self.design.nrows()).collect();
            if index > 0 {
                shuffle(&mut order, &mut stream(seed, index as u64));
            }
            let total = |(k, residuals)| {
                self.contrasts_of(k, residuals, &order).iter().map(Contrast::squared_score).sum()
            };
            Ok(residuals.iter().enumerate().map(total).collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_groups_give_the_statistic_of_welch_and_a_missing_value_plays_no_part() {
        let regression = Regression {
            design: DMatrix::from_fn(6, 2, |row, column| f64::from(column == 0 || row >= 3)),
            nuisance: 1,
            values: DMatrix::from_column_slice(6, 1, &[1.0, 2.0, 6.0, 7.0, 11.0, 99.0]),
            weights: DMatrix::from_column_slice(6, 1, &[1.0, 1.0, 1.0, 1.0, 1.0, 0.0]),
            contrasts: DMatrix::from_column_slice(2, 1, &[0.0, 1.0]),
            groups: vec![0, 0, 0, 1, 1, 1],
        };
        let (found, variance) = (regression.observed()[0], 7.0 / 3.0 + 8.0 / 2.0);
        assert!((found.estimate - 6.0).abs() < 1e-12 && (found.variance - variance).abs() < 1e-12);
        let scores = regression.permuted(5, 1, &Monitor::default()).unwrap();
        let df = variance * variance / ((7.0_f64 / 3.0).powi(2) / 2.0 + 16.0);
        assert!((found.df - df).abs() < 1e-12);
        assert!((scores[0][0] - (df - 0.5) * (1.0 + 36.0 / variance / df).ln()).abs() < 1e-12);
        assert!(scores[1..] != vec![scores[0].clone(); 5]);
    }
}
