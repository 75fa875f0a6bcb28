//! Where a distance falls among increasing thresholds, in constant time.

pub struct Lookup {
    /// The thresholds, and an infinite one after them.
    thresholds: Vec<f64>,
    cells_per_unit: f64,
    /// For each cell, the number of thresholds that are surely below it.
    starts: Vec<u32>,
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
        Self { starts: (0..=cells).map(below).collect(), cells_per_unit, thresholds }
    }

    /// The number of thresholds below `distance`, which must not be negative.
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

/// Replaces each value by the sum of those up to it.
pub fn accumulate(values: &mut [f64]) {
    (1..values.len()).for_each(|index| values[index] += values[index - 1]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_thresholds_give_the_counts_of_a_search() {
        let thresholds = [-0.5, 0.0, 1e-9, 2e-9, 0.3, 0.3000001, 7.0];
        let lookup = Lookup::new(thresholds.into_iter());
        for distance in thresholds[1..].iter().flat_map(|&t| [t, t * 0.999, t * 1.001 + 1e-12]) {
            assert_eq!(lookup.below(distance), thresholds.partition_point(|&t| t < distance));
        }
    }
}
