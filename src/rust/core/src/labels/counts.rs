//! Sums over the close pairs of fixed places, for any marks on them.

use crate::neighbours::Graph;

/// The close pairs of a pattern, each listed once.
pub struct ClosePairs {
    /// For each radius, the pairs that are within it and not within the one before.
    bands: Vec<Vec<[u32; 2]>>,
}

impl ClosePairs {
    /// The `radii` must increase. Labels will be given in this `order` of the points.
    pub fn new(graph: &Graph, radii: &[f64], order: &[usize]) -> Self {
        let mut positions = vec![0_u32; order.len()];
        (0..).zip(order).for_each(|(position, &point)| positions[point] = position);
        let mut bands = vec![Vec::new(); radii.len()];
        for point in 0..graph.count() {
            let later = graph.within(point, radii[radii.len() - 1]).filter(|near| near.id > point);
            for near in later {
                let band = radii.partition_point(|radius| radius + graph.tolerance < near.distance);
                bands[band].push([positions[point], positions[near.id]]);
            }
        }
        Self { bands }
    }

    /// The number of pairs within each radius.
    pub fn totals(&self) -> Vec<f64> {
        let add = |total: &mut f64, pairs: &Vec<[u32; 2]>| {
            *total += pairs.len() as f64;
            Some(*total)
        };
        self.bands.iter().scan(0.0, add).collect()
    }

    /// The sum of `value` over the pairs within each radius, given the marks of the two points.
    pub fn sums<M: Copy>(&self, marks: &[M], value: impl Fn(M, M) -> f64) -> Vec<f64> {
        let add = |total: &mut f64, pairs: &Vec<[u32; 2]>| {
            let values = pairs.iter().map(|&[a, b]| value(marks[a as usize], marks[b as usize]));
            *total += values.sum::<f64>();
            Some(*total)
        };
        self.bands.iter().scan(0.0, add).collect()
    }

    /// The number of pairs within each radius, for one pair of types after another. Those run
    /// (0, 0), (0, 1), ..., (1, 1), (1, 2) and so on, up to so many `kinds`.
    pub fn counts(&self, labels: &[u8], kinds: usize) -> Vec<f64> {
        let (radii, mut table) = (self.bands.len(), vec![0_u64; kinds * kinds]);
        let mut counts = vec![0.0; radii * kinds * (kinds + 1) / 2];
        for (band, pairs) in self.bands.iter().enumerate() {
            for pair in pairs {
                let [a, b] = pair.map(|point| usize::from(labels[point as usize]));
                table[a * kinds + b] += 1;
            }
            let kind_pairs = (0..kinds).flat_map(|a| (a..kinds).map(move |b| (a, b)));
            for (number, (a, b)) in kind_pairs.enumerate() {
                let mirrored = if a == b { 0 } else { table[b * kinds + a] };
                counts[number * radii + band] = (table[a * kinds + b] + mirrored) as f64;
            }
        }
        counts
    }
}
