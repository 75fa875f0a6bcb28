//! The two-dimensional discrete Fourier transform.

use rustfft::{num_complex::Complex64, FftPlanner};

/// So many columns are taken together, which uses each cache line whole.
const COLUMNS: usize = 8;

/// Transforms in place an array stored as rows of length `columns`. It is not normalised.
pub fn transform(values: &mut [Complex64], columns: usize) {
    let rows = values.len() / columns;
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(columns).process(values);
    let down = planner.plan_fft_forward(rows);
    let mut lines = vec![Complex64::default(); COLUMNS * rows];
    let mut scratch = vec![Complex64::default(); down.get_inplace_scratch_len()];
    for first in (0..columns).step_by(COLUMNS) {
        let lines = &mut lines[..COLUMNS.min(columns - first) * rows];
        for (row, own) in values.chunks_exact(columns).enumerate() {
            let slots = lines[row..].iter_mut().step_by(rows);
            slots.zip(&own[first..]).for_each(|(slot, value)| *slot = *value);
        }
        down.process_with_scratch(lines, &mut scratch);
        for (row, own) in values.chunks_exact_mut(columns).enumerate() {
            let found = lines[row..].iter().step_by(rows);
            own[first..].iter_mut().zip(found).for_each(|(slot, value)| *slot = *value);
        }
    }
}
