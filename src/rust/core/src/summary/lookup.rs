//! Where a distance falls among increasing thresholds, in constant time.

use crate::vector::{between, nearest_whole, vectorised};

/// Thresholds count as even, and a distance as clear of them, by this share of a step.
const SLACK: f64 = 1e-7;

pub struct Lookup {
    /// The thresholds, and an infinite one after them.
    thresholds: Vec<f64>,
    cells_per_unit: f64,
    /// For each cell, the number of thresholds that are surely below it.
    starts: Vec<u32>,
    /// The reciprocal of the step between the thresholds, if they are evenly spaced.
    steps_per_unit: Option<f64>,
}

impl Lookup {
    pub fn new(thresholds: impl Iterator<Item = f64>) -> Self {
        let thresholds: Vec<f64> = thresholds.chain([f64::INFINITY]).collect();
        let cells = (2 * thresholds.len()).min(1 << 16);
        let largest =
            thresholds.iter().rev().find(|value| value.is_finite()).copied().unwrap_or(0.0);
        let cells_per_unit = cells as f64 / largest.max(1e-150);
        let below = |cell: usize| {
            thresholds.partition_point(|&value| value * cells_per_unit < cell as f64) as u32
        };
        let finite = &thresholds[..thresholds.len() - 1];
        let rate = (finite.len() as f64 - 1.0) / (largest - thresholds[0]);
        let is_even =
            |(k, value): (usize, &f64)| ((value - finite[0]) * rate - k as f64).abs() < SLACK;
        let steps_per_unit =
            (finite.len() > 1 && finite.iter().enumerate().all(is_even)).then_some(rate);
        Self {
            starts: (0..=cells).map(below).collect(),
            cells_per_unit,
            steps_per_unit,
            thresholds,
        }
    }

    /// [`Lookup::below`] for each distance. Even thresholds need only arithmetic, unless a
    /// distance is so near to one that rounding could matter.
    pub fn below_each(&self, distances: &[f64], counts: &mut [u32]) {
        let (first, top) = (self.thresholds[0], (self.thresholds.len() - 1) as f64);
        let doubtful = |rate: f64| {
            vectorised(
                #[inline(always)]
                || {
                    let mut doubts = 0_u64;
                    for (count, distance) in counts.iter_mut().zip(distances) {
                        let place = between((distance - first) * rate + 0.5, 0.0, top);
                        let (whole, index) = nearest_whole(place);
                        doubts |= u64::from((place - whole).abs() > 0.5 - 2.0 * SLACK);
                        *count = index as u32;
                    }
                    doubts > 0
                },
            )
        };
        if self.steps_per_unit.is_none_or(doubtful) {
            counts.iter_mut().zip(distances).for_each(|(count, &d)| *count = self.below(d) as u32);
        }
    }

    /// The number of thresholds below `distance`. For a negative one it may be too high.
    #[inline(always)]
    pub fn below(&self, distance: f64) -> usize {
        let cell = ((distance * self.cells_per_unit) as u32 as usize).min(self.starts.len() - 1);
        let mut index = self.starts[cell] as usize;
        // Even thresholds need at most this one step, which takes no branch.
        index += usize::from(self.thresholds[index] < distance);
        while self.thresholds[index] < distance {
            index += 1;
        }
        index
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_thresholds_give_the_counts_of_a_search_at_and_between_them() {
        let thresholds: Vec<f64> = (3..40).map(|k| 0.1 * f64::from(k)).collect();
        let (lookup, mut counts) = (Lookup::new(thresholds.iter().copied()), [0]);
        assert!(lookup.steps_per_unit.is_some());
        for distance in (0..200).map(|k| f64::from(k) / 40.0) {
            lookup.below_each(&[distance], &mut counts);
            assert_eq!(counts[0] as usize, thresholds.partition_point(|&t| t < distance));
        }
    }

    #[test]
    fn uneven_thresholds_give_the_counts_of_a_search() {
        let thresholds = [-0.5, 0.0, 1e-9, 2e-9, 0.3, 0.3000001, 7.0];
        let lookup = Lookup::new(thresholds.into_iter());
        for distance in thresholds[1..].iter().flat_map(|&t| [t, t * 0.999, t * 1.001 + 1e-12]) {
            assert_eq!(lookup.below(distance), thresholds.partition_point(|&t| t < distance));
        }
    }
}
