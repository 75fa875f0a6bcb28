//! Centring and scaling a design, so that large coordinates fit as well as small ones. A design
//! comes as one column after another.

use crate::vector::{dot, sum, vectorised};

/// The weighted means of the columns, and the upper triangle whose cross product is their
/// covariance. Gram and Schmidt's steps lose far fewer digits than that product would.
pub fn triangle(design: &[f64], weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (count, size, total) = (weights.len(), design.len() / weights.len(), sum(weights));
    let roots: Vec<f64> = weights.iter().map(|weight| (weight / total).sqrt()).collect();
    let (mut columns, mut means, mut upper) = (design.to_vec(), Vec::new(), vec![0.0; size * size]);
    vectorised(
        #[inline(always)]
        || {
            for k in 0..size {
                let (earlier, column) = columns[..(k + 1) * count].split_at_mut(k * count);
                let mut mean = 0.0;
                // The second pass takes out what rounding left, so that a constant becomes zero.
                for _ in 0..2 {
                    let part = dot(column, weights) / total;
                    column.iter_mut().for_each(|value| *value -= part);
                    mean += part;
                }
                means.push(mean);
                column.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
                for (j, axis) in earlier.chunks_exact(count).enumerate() {
                    let along = dot(column, axis);
                    column.iter_mut().zip(axis).for_each(|(value, unit)| *value -= along * unit);
                    upper[k * size + j] = along;
                }
                upper[k * size + k] = dot(column, column).sqrt();
                let factor = 1.0 / upper[k * size + k].max(1e-300);
                column.iter_mut().for_each(|value| *value *= factor);
            }
        },
    );
    (means, upper)
}

/// The design less its `centre` and times an upper triangular `inverse`, one place after another.
pub fn whiten(design: &[f64], centre: &[f64], inverse: &[f64]) -> Vec<f64> {
    let (size, count) = (centre.len(), design.len() / centre.len().max(1));
    let (mut whitened, mut sums) = (vec![0.0; design.len()], [0.0; 256]);
    for first in (0..count).step_by(sums.len()) {
        let sums = &mut sums[..(count - first).min(256)];
        for (k, factors) in inverse.chunks_exact(size).enumerate() {
            sums.fill(0.0);
            for (j, (factor, centre)) in factors[..=k].iter().zip(centre).enumerate() {
                let column = &design[j * count + first..];
                sums.iter_mut().zip(column).for_each(|(sum, z)| *sum += factor * (z - centre));
            }
            let slots = whitened[first * size + k..].iter_mut().step_by(size);
            slots.zip(&*sums).for_each(|(slot, sum)| *slot = *sum);
        }
    }
    whitened
}
