//! Squared Mahalanobis distances under a covariance that may be singular.

use nalgebra::{DMatrix, DVector};

/// Eigenvalues below this share of the largest count as zero.
const SINGULAR: f64 = 1e-10;

pub struct Mahalanobis {
    pub mean: DVector<f64>,
    /// The directions in which the sample varies, each over its standard deviation.
    whitener: DMatrix<f64>,
    /// The directions in which it does not.
    null_space: DMatrix<f64>,
}

impl Mahalanobis {
    /// From a sample of vectors of one `length`, end to end.
    pub fn new(sample: &[f64], length: usize) -> Self {
        let mut sample = DMatrix::from_column_slice(length, sample.len() / length, sample);
        let mean = sample.column_mean();
        sample.column_iter_mut().for_each(|mut column| column -= &mean);
        let eigen = (&sample * sample.transpose() / (sample.ncols() - 1) as f64).symmetric_eigen();
        let floor = SINGULAR * eigen.eigenvalues.max();
        let (varying, fixed): (Vec<usize>, Vec<usize>) =
            (0..length).partition(|&k| eigen.eigenvalues[k] > floor);
        let mut whitener = eigen.eigenvectors.select_columns(&varying);
        whitener
            .column_iter_mut()
            .zip(&varying)
            .for_each(|(mut column, &k)| column /= eigen.eigenvalues[k].sqrt());
        Self { mean, whitener, null_space: eigen.eigenvectors.select_columns(&fixed) }
    }

    pub fn rank(&self) -> usize {
        self.whitener.ncols()
    }

    /// Infinite for a vector that departs in a direction in which the sample never did.
    pub fn squared(&self, vector: &[f64]) -> f64 {
        let offset = DVector::from_column_slice(vector) - &self.mean;
        if self.null_space.tr_mul(&offset).norm() > 1e-6 * (1.0 + offset.norm()) {
            return f64::INFINITY;
        }
        self.whitener.tr_mul(&offset).norm_squared()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_sample_is_measured_along_its_line() {
        let distances = Mahalanobis::new(&[0.0, 4.0, 1.0, 3.0, 2.0, 2.0], 2);
        assert_eq!(distances.rank(), 1);
        assert!((distances.squared(&[4.0, 0.0]) - 9.0).abs() < 1e-10);
        assert_eq!(distances.squared(&[1.0, 4.0]), f64::INFINITY);
    }
}
