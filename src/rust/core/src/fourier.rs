//! The two-dimensional discrete Fourier transform, and the autocorrelation of an array.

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

/// A length of at least `least`, and at most a quarter more, whose transform is quick.
pub fn quick_length(least: usize) -> usize {
    least.next_multiple_of((least.next_power_of_two() / 8).max(1))
}

/// The sums of f(u) f(u + h) over an array stored as rows of length `columns`. The result has a row
/// for each shift upward to `reach.1`, in which shifts across run from −`reach.0` to `reach.0`.
pub fn autocorrelation(values: &[f64], columns: usize, reach: (usize, usize)) -> Vec<f64> {
    let rows = values.len() / columns;
    // The padding keeps a shift from wrapping round.
    let [wide, tall] = [columns + reach.0 + 1, rows + reach.1 + 1].map(quick_length);
    let mut planner = FftPlanner::new();
    let plans = [wide, tall].map(|length| planner.plan_fft_forward(length));
    let needed = plans.iter().map(|plan| plan.get_inplace_scratch_len()).fold(0, usize::max);
    let mut scratch = vec![Complex64::default(); needed];
    let mut run = |axis: usize, line: &mut Vec<Complex64>| {
        line.resize([wide, tall][axis], Complex64::default());
        plans[axis].process_with_scratch(line, &mut scratch);
    };
    // A real row has half its frequencies to spare, so two rows share a transform.
    let (half, length) = (wide / 2 + 1, (rows + 1).max(reach.1 + 1));
    let (mut spectra, mut line) = (vec![Complex64::default(); half * length], Vec::new());
    for (pair, own) in values.chunks(2 * columns).enumerate() {
        let second = own[columns..].iter().chain(std::iter::repeat(&0.0));
        line.clear();
        line.extend(own[..columns].iter().zip(second).map(|(&a, &b)| Complex64::new(a, b)));
        run(0, &mut line);
        for (k, column) in spectra.chunks_exact_mut(length).enumerate() {
            let (own, mirror) = (line[k], line[if k == 0 { 0 } else { wide - k }].conj());
            column[2 * pair] = (own + mirror) * 0.5;
            column[2 * pair + 1] = (own - mirror) * Complex64::new(0.0, -0.5);
        }
    }
    for column in spectra.chunks_exact_mut(length) {
        line.clear();
        line.extend(&column[..rows]);
        run(1, &mut line);
        line.iter_mut().for_each(|value| *value = value.norm_sqr().into());
        run(1, &mut line);
        column[..=reach.1].copy_from_slice(&line[..=reach.1]);
    }
    let (mut sums, unit) = (Vec::new(), 1.0 / (wide * tall) as f64);
    for shift in 0..=reach.1 {
        let at = |k: usize| spectra[k * length + shift];
        line.clear();
        line.extend((0..half).map(at).chain((half..wide).map(|k| at(wide - k).conj())));
        run(0, &mut line);
        sums.extend(line[wide - reach.0..].iter().chain(&line[..=reach.0]).map(|z| z.re * unit));
    }
    sums
}
