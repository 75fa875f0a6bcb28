//! The quadrature of a trend alone, which gives its mean over the space.
//!
//! Callers give and get an intercept as the log of the *mean* activity. That is the *natural*
//! intercept, which enters log λ as it is, plus the log of the trend's mean.

use super::{Block, Estimate, Integral, Layout, Objective, Penalty, Rows, Trend};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::vector::dot;
use nalgebra::{DMatrix, DVector};

/// The nodes on which the trend of some intercepts is averaged.
pub struct BasisBlock<'a> {
    pub trend: Trend<'a>,
    /// One for each node. They sum to 1.
    pub weights: &'a [f64],
    /// The positions of those intercepts.
    pub intercepts: Vec<usize>,
}

impl BasisBlock<'_> {
    /// The log of the mean of the trend, and its gradient in the slopes.
    fn log_mean(&self, slopes: &[f64]) -> (f64, Vec<f64>) {
        let nodes = || (0..self.weights.len()).filter(|&node| self.weights[node] > 0.0);
        let logs: Vec<f64> = nodes().map(|node| dot(self.trend.row(node), slopes)).collect();
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let (mut total, mut sums) = (0.0, vec![0.0; slopes.len()]);
        for (node, log) in nodes().zip(logs) {
            let mass = self.weights[node] * (log - top).exp();
            total += mass;
            sums.iter_mut().zip(self.trend.row(node)).for_each(|(sum, z)| *sum += mass * z);
        }
        (top + total.ln(), sums.iter().map(|sum| sum / total).collect())
    }
}

/// The amounts by which some intercepts exceed their natural form.
pub struct LogMeans {
    /// An entry for each parameter, which is 0 for all but those intercepts.
    pub values: DVector<f64>,
    /// The derivative of each entry, in a row, with respect to each parameter.
    pub jacobian: DMatrix<f64>,
}

impl LogMeans {
    /// The log means at the slopes that end `parameters`, for the intercepts that are `wanted`.
    pub fn new(basis: &[BasisBlock], parameters: &[f64], wanted: impl Fn(usize) -> bool) -> Self {
        let size = parameters.len();
        let (mut values, mut jacobian) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for block in basis.iter().filter(|block| block.intercepts.iter().any(|&k| wanted(k))) {
            let first_slope = size - block.trend.columns;
            let (log_mean, gradient) = block.log_mean(&parameters[first_slope..]);
            for &k in block.intercepts.iter().filter(|&&k| wanted(k)) {
                values[k] = log_mean;
                jacobian.view_mut((k, first_slope), (1, gradient.len())).copy_from_slice(&gradient);
            }
        }
        Self { values, jacobian }
    }
}

/// The Poisson estimates of the slopes for many data sets, with whether each converged. Each block
/// has a free intercept. `sums` has, for each data set in turn, the number of points in each block
/// and then the sums of the design over all its points. `start` is a guess at the slopes, or empty.
pub fn poisson_slopes(
    basis: &[BasisBlock],
    sums: &[f64],
    start: &[f64],
    penalty: Penalty,
    monitor: &Monitor,
) -> Result<Vec<(Vec<f64>, bool)>> {
    let layout = Layout { intercepts: basis.len(), terms: 0, columns: basis[0].trend.columns };
    let rows: Vec<Rows> = basis.iter().map(|block| Rows::of_weights(block.weights)).collect();
    let positions: Vec<_> = (0..basis.len()).map(|k| layout.positions(k, [])).collect();
    let block =
        |k: usize| Block { rows: &rows[k], trend: basis[k].trend, positions: &positions[k] };
    let integral = &Integral::new((0..basis.len()).map(block).collect());
    let mut guess = vec![0.0; layout.size()];
    guess[layout.slopes()][..start.len()].copy_from_slice(start);
    let no_ceiling = vec![f64::INFINITY; layout.size()];
    monitor.map(sums.len() / layout.size(), |index| {
        let sums = &sums[index * layout.size()..][..layout.size()];
        let is_empty = |k: usize| k < layout.intercepts && sums[k] == 0.0;
        let fixed: Vec<_> =
            (0..layout.size()).map(|k| is_empty(k).then_some(f64::NEG_INFINITY)).collect();
        let objective =
            Objective { layout, integral, sums, fixed: &fixed, basis: &[], penalty, rough: false };
        let Estimate { parameters, converged, .. } =
            objective.maximise(&no_ceiling, &guess, monitor)?;
        let has_points = !(0..layout.intercepts).all(is_empty);
        Ok((parameters[layout.slopes()].to_vec(), converged && has_points))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two nodes of equal weight, at which the one column of the design has these values.
    fn two_nodes(design: &[f64; 2], intercept: usize) -> BasisBlock<'_> {
        let trend = Trend { columns: 1, design };
        BasisBlock { trend, weights: &[0.5, 0.5], intercepts: vec![intercept] }
    }

    #[test]
    fn each_intercept_gets_the_log_mean_of_its_block_even_under_a_steep_trend() {
        let basis = [two_nodes(&[0.0, 1.0], 1), two_nodes(&[1000.0, 1001.0], 0)];
        let means = LogMeans::new(&basis, &[9.0, 9.0, 3f64.ln()], |_| true);
        let expected = [1000.0 * 3f64.ln() + 2f64.ln(), 2f64.ln(), 0.0];
        assert!((means.values - DVector::from_row_slice(&expected)).amax() < 1e-9);
        assert!(
            (means.jacobian.column(2) - DVector::from_row_slice(&[1000.75, 0.75, 0.0])).amax()
                < 1e-9
        );
    }

    #[test]
    fn poisson_slopes_pool_the_blocks_that_have_points() {
        let basis = [two_nodes(&[0.0, 1.0], 0), two_nodes(&[2.0, 3.0], 1)];
        // In the first two data sets, three points in four are at the upper node of their block.
        // The third has no points, and in the fourth all are at the upper node.
        let sums = [[8.0, 4.0, 17.0], [0.0, 4.0, 11.0], [0.0; 3], [8.0, 4.0, 20.0]].concat();
        let fits =
            poisson_slopes(&basis, &sums, &[], Penalty::default(), &Monitor::default()).unwrap();
        assert_eq!(fits.iter().map(|fit| fit.1).collect::<Vec<_>>(), [true, true, false, false]);
        assert!(fits[..2].iter().all(|fit| (fit.0[0] - 3f64.ln()).abs() < 1e-8));
    }
}
