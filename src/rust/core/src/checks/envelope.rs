//! Pointwise envelopes, and global ones by extreme rank length.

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
    fn count(&self) -> usize {
        self.values.len() / self.length
    }

    /// The value of every curve at one place, if all have one.
    fn at(&self, place: usize) -> Option<Vec<f64>> {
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

    /// For each curve, the number of curves at least as extreme, itself included. Curves are
    /// ordered by their most extreme pointwise rank, then by their next most extreme, and so on.
    pub fn as_extreme(&self) -> Vec<usize> {
        let places: Vec<Vec<u32>> = (0..self.length)
            .into_par_iter()
            .filter_map(|place| self.at(place).map(|values| two_sided_ranks(&values)))
            .collect();
        let sorted_ranks = |curve: usize| {
            let mut ranks: Vec<u32> = places.iter().map(|ranks| ranks[curve]).collect();
            ranks.sort_unstable();
            ranks
        };
        let keys: Vec<Vec<u32>> = (0..self.count()).into_par_iter().map(sorted_ranks).collect();
        let mut ordered: Vec<&Vec<u32>> = keys.iter().collect();
        ordered.sort_unstable();
        keys.iter().map(|key| ordered.partition_point(|other| *other <= key)).collect()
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

/// Twice the rank of each value from whichever end is nearer. Ties share their mean rank.
fn two_sided_ranks(values: &[f64]) -> Vec<u32> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |value: &f64| {
        let doubled = sorted.partition_point(|other| other < value)
            + sorted.partition_point(|other| other <= value)
            + 1;
        doubled.min(2 * (values.len() + 1) - doubled) as u32
    };
    values.iter().map(rank).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_of_an_extreme_rank_breaks_its_ties() {
        // The first curve is lowest twice, the second highest twice, the next two extreme once.
        let values = [0.0, 0.0, 2.0, 4.0, 4.0, 1.0, 1.0, 2.0, 0.0, 2.0, 1.0, 4.0, 3.0, 3.0, 3.0];
        let curves = Curves { values: &values, length: 3 };
        assert_eq!(curves.as_extreme(), [2, 1, 4, 4, 5]);
        let band = curves.global(&curves.as_extreme(), 2);
        assert_eq!((band.low, band.high), (vec![1.0, 1.0, 0.0], vec![3.0, 3.0, 4.0]));
        assert_eq!(curves.pointwise(2).low, [2.0, 2.0, 1.0]);
    }
}
