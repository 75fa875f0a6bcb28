//! What a sample from a model says about the models near it.
//!
//! A shift s in the natural parameters multiplies the normalising constant by E[exp(s · u)]. To
//! second order the log of that is s · mean + s · variance · s / 2.

use super::Moments;
use nalgebra::{DMatrix, DVector};

pub enum Sample {
    /// Precise moments, which serve within about a standard error.
    Moments(Moments),
    /// The statistics of many patterns, a row each. Importance weights make them serve further,
    /// where the second order is not enough.
    Rows(DMatrix<f64>),
}

/// A sample as it would be at other parameters.
pub struct Tilted {
    /// The log of the factor on the normalising constant.
    pub log_mean: f64,
    pub mean: DVector<f64>,
    pub variance: DMatrix<f64>,
    /// The Monte Carlo variance of the mean.
    pub noise: DMatrix<f64>,
    /// The share of the sample's effective size that is left.
    pub efficiency: f64,
}

impl Sample {
    /// The sample that always has these statistics.
    pub fn single(row: &[f64]) -> Self {
        Self::Moments(Moments::exact(row))
    }

    /// Whether its statistics vary.
    pub fn is_random(&self) -> bool {
        !matches!(self, Self::Moments(moments) if moments.variance.iter().all(|&value| value == 0.0))
    }

    /// The sample after a `shift` in the natural parameters. `jacobian` has the derivatives of
    /// those in the model's parameters, in terms of which the moments are given.
    pub fn tilted(&self, shift: &DVector<f64>, jacobian: &DMatrix<f64>) -> Tilted {
        let natural = match self {
            Self::Moments(moments) => to_second_order(moments, shift),
            Self::Rows(rows) => by_weights(rows, shift),
        };
        Tilted {
            mean: jacobian.tr_mul(&natural.mean),
            variance: jacobian.tr_mul(&natural.variance) * jacobian,
            noise: jacobian.tr_mul(&natural.noise) * jacobian,
            ..natural
        }
    }
}

/// The noise grows as that of a regression's prediction does, with the square of the distance.
fn to_second_order(Moments { mean, variance, noise }: &Moments, shift: &DVector<f64>) -> Tilted {
    let rise = variance * shift;
    let squared_distance = rise.dot(shift).max(0.0);
    Tilted {
        log_mean: mean.dot(shift) + 0.5 * squared_distance,
        mean: mean + rise,
        variance: variance.clone(),
        noise: noise * (1.0 + squared_distance),
        efficiency: 1.0 / (1.0 + squared_distance),
    }
}

/// The noise is what it would be if the rows were independent.
fn by_weights(rows: &DMatrix<f64>, shift: &DVector<f64>) -> Tilted {
    let (count, size) = rows.shape();
    let logs = rows * shift;
    let top = logs.max();
    let mut weights = logs.map(|log| (log - top).exp());
    let total = weights.sum();
    weights /= total;
    let mean = rows.tr_mul(&weights);
    let scaled =
        DMatrix::from_fn(count, size, |row, k| weights[row].sqrt() * (rows[(row, k)] - mean[k]));
    let variance = scaled.tr_mul(&scaled);
    Tilted {
        log_mean: top + (total / count as f64).ln(),
        noise: &variance * weights.norm_squared(),
        efficiency: 1.0 / (weights.norm_squared() * count as f64),
        mean,
        variance,
    }
}
