//! Orderings of curves from the most extreme to the least (Myllymäki and Mrkvička, 2024).

use super::Curves;
use rayon::prelude::*;
use std::cmp::Ordering;

/// How extreme a curve is among others. Both measures start from its most extreme pointwise rank,
/// and differ in how they break the ties of that.
#[derive(Clone, Copy)]
pub enum Measure {
    /// By its next most extreme rank, and so on. This sees for how long a curve stays out.
    RankLength,
    /// By the mean amount by which its continuous ranks fall short of that rank. This also sees how
    /// far out a curve lies.
    Area,
}

impl Curves<'_> {
    /// For each curve, the number of curves at least as extreme, itself included.
    pub fn as_extreme(&self, measure: Measure) -> Vec<usize> {
        match measure {
            Measure::RankLength => counts_up_to(&self.keys(doubled_ranks, sorted), Vec::cmp),
            Measure::Area => counts_up_to(&self.keys(continuous_ranks, area), f64::total_cmp),
        }
    }

    /// The `key` of each curve, made from its `ranks` at the places where all curves have a value.
    fn keys<R: Copy + Send + Sync, K: Send>(
        &self,
        ranks: fn(&[f64]) -> Vec<R>,
        key: fn(Vec<R>) -> K,
    ) -> Vec<K> {
        let places: Vec<Vec<R>> = (0..self.length)
            .into_par_iter()
            .filter_map(|place| self.at(place).map(|values| ranks(&values)))
            .collect();
        (0..self.count())
            .into_par_iter()
            .map(|curve| key(places.iter().map(|ranks| ranks[curve]).collect()))
            .collect()
    }
}

/// For each key, the number of keys that are no greater.
fn counts_up_to<K>(keys: &[K], compare: fn(&K, &K) -> Ordering) -> Vec<usize> {
    let mut ordered: Vec<&K> = keys.iter().collect();
    ordered.sort_unstable_by(|a, b| compare(a, b));
    keys.iter().map(|key| ordered.partition_point(|other| compare(other, key).is_le())).collect()
}

fn sorted(mut ranks: Vec<u32>) -> Vec<u32> {
    ranks.sort_unstable();
    ranks
}

/// A curve's most extreme whole rank, less the mean by which its continuous `ranks` fall short.
fn area(ranks: Vec<f64>) -> f64 {
    let least = ranks.iter().copied().fold(f64::INFINITY, f64::min).ceil();
    least - ranks.iter().map(|rank| (least - rank).max(0.0)).sum::<f64>() / ranks.len() as f64
}

/// The values at one place, in increasing order.
struct Sample(Vec<f64>);

impl Sample {
    fn new(values: &[f64]) -> Self {
        let mut values = values.to_vec();
        values.sort_unstable_by(f64::total_cmp);
        Self(values)
    }

    /// The number of values below `value`, and the number equal to it.
    fn position(&self, value: f64) -> (usize, usize) {
        let below = self.0.partition_point(|&other| other < value);
        (below, self.0[below..].partition_point(|&other| other <= value))
    }

    /// Twice the rank from whichever end is nearer. Ties share their mean rank.
    fn doubled_rank(&self, (below, equal): (usize, usize)) -> u32 {
        let doubled = 2 * below + equal + 1;
        doubled.min(2 * (self.0.len() + 1) - doubled) as u32
    }
}

fn doubled_ranks(values: &[f64]) -> Vec<u32> {
    let sample = Sample::new(values);
    values.iter().map(|&value| sample.doubled_rank(sample.position(value))).collect()
}

/// The rank of each value from whichever end is nearer, where the k-th gets a number between k - 1
/// and k by its distances to its neighbours. Ties share their mean rank.
fn continuous_ranks(values: &[f64]) -> Vec<f64> {
    let sample = Sample::new(values);
    let (y, n) = (&sample.0, values.len());
    // Where most values are tied, as when few patterns have a pair yet, there is no spread by which
    // to judge how far out the ends lie.
    let has_spread = 2 * sample.position(y[n / 2]).1 <= n;
    let end = |gap: f64, rest: f64| if has_spread { (-gap / rest).exp() } else { 1.0 };
    let rank = |&value: &f64| {
        let position = sample.position(value);
        let untied = match position {
            (0, 1) => Some(end(y[1] - y[0], y[n - 1] - y[1])),
            (k, 1) if k == n - 1 => Some(end(y[k] - y[k - 1], y[k - 1] - y[0])),
            (k, 1) => {
                let from_below = k as f64 + (y[k] - y[k - 1]) / (y[k + 1] - y[k - 1]);
                Some(from_below.min(n as f64 - from_below))
            }
            _ => None,
        };
        // Beside an infinite value a ratio of distances may be undefined.
        untied
            .filter(|rank| !rank.is_nan())
            .unwrap_or_else(|| f64::from(sample.doubled_rank(position)) / 2.0)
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
        assert_eq!(curves.as_extreme(Measure::RankLength), [2, 1, 4, 4, 5]);
    }

    #[test]
    fn only_the_area_sees_how_far_out_a_curve_lies() {
        let curves = Curves { values: &[10.0, 0.0, 1.0, 4.0, 3.0], length: 1 };
        assert_eq!(curves.as_extreme(Measure::RankLength), [2, 2, 4, 4, 5]);
        assert_eq!(curves.as_extreme(Measure::Area), [1, 2, 3, 4, 5]);
    }

    #[test]
    fn continuous_ranks_lie_within_the_ordinary_ones_and_grow_extreme_with_the_gap() {
        let agree = |values: &[f64], expected: &[f64]| {
            continuous_ranks(values).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12)
        };
        let ends = [(-1.0_f64 / 9.0).exp(), (-1.5_f64).exp()];
        let expected = [13.0 / 7.0, ends[0], 4.0 / 3.0, ends[1], 7.0 / 3.0];
        assert!(agree(&[4.0, 0.0, 1.0, 10.0, 3.0], &expected));
        assert!(agree(&[0.0, 0.0, 0.0, 0.0, 1.0, 50.0], &[2.5, 2.5, 2.5, 2.5, 1.98, 1.0]));
        assert!(agree(&[2.0; 3], &[2.0; 3]));
        assert!(agree(&[f64::NEG_INFINITY, 0.0, f64::INFINITY], &[1.0, 2.0, 1.0]));
    }
}
