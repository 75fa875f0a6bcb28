//! Pointwise and global envelopes of curves.

use rayon::prelude::*;

/// Curves of one length, end to end. The first is the observed one.
pub struct Curves<'a> {
    pub values: &'a [f64],
    pub length: usize,
}

/// Both limits are NaN wherever a curve is.
pub struct Band {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Curves<'_> {
    pub(super) fn count(&self) -> usize {
        self.values.len() / self.length
    }

    /// The value of every curve at one place, if all have one.
    pub(super) fn at(&self, place: usize) -> Option<Vec<f64>> {
        let values: Vec<f64> = self.values[place..].iter().step_by(self.length).copied().collect();
        values.iter().all(|value| !value.is_nan()).then_some(values)
    }

    fn band(&self, limits: impl Fn(Vec<f64>) -> (f64, f64) + Sync) -> Band {
        let (low, high) = (0..self.length)
            .into_par_iter()
            .with_min_len(64)
            .map(|place| self.at(place).map_or((f64::NAN, f64::NAN), &limits))
            .unzip();
        Band { low, high }
    }

    /// The `rank`-th lowest and highest of the simulated values.
    pub fn pointwise(&self, rank: usize) -> Band {
        self.band(|mut values| {
            let simulated = &mut values[1..];
            let low = *simulated.select_nth_unstable_by(rank - 1, f64::total_cmp).1;
            (low, *simulated.select_nth_unstable_by(simulated.len() - rank, f64::total_cmp).1)
        })
    }

    /// The hull of the curves that have more than `dropped` curves as extreme as they are.
    pub fn global(&self, as_extreme: &[usize], dropped: usize) -> Band {
        self.band(|values| {
            let kept = values.iter().zip(as_extreme).filter(|(_, &count)| count > dropped);
            kept.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (&value, _)| {
                (low.min(value), high.max(value))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_leaves_out_the_extreme_curves_or_values() {
        let values = [0.0, 0.0, 2.0, 4.0, 4.0, 1.0, 1.0, 2.0, 0.0, 2.0, 1.0, 4.0, 3.0, 3.0, 3.0];
        let curves = Curves { values: &values, length: 3 };
        let band = curves.global(&[2, 1, 4, 4, 5], 2);
        assert_eq!((band.low, band.high), (vec![1.0, 1.0, 0.0], vec![3.0, 3.0, 4.0]));
        assert_eq!(curves.pointwise(2).low, [2.0, 2.0, 1.0]);
    }
}
