//! The two-dimensional discrete Fourier transform.

use rustfft::{num_complex::Complex64, FftPlanner};

/// Transforms in place an array stored as rows of length `columns`. It is not normalised.
pub fn transform(values: &mut [Complex64], columns: usize) {
    let rows = values.len() / columns;
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(columns).process(values);
    let down = planner.plan_fft_forward(rows);
    let mut line = vec![Complex64::default(); rows];
    let mut scratch = vec![Complex64::default(); down.get_inplace_scratch_len()];
    for column in 0..columns {
        for (row, value) in line.iter_mut().enumerate() {
            *value = values[row * columns + column];
        }
        down.process_with_scratch(&mut line, &mut scratch);
        for (row, value) in line.iter().enumerate() {
            values[row * columns + column] = *value;
        }
    }
}
