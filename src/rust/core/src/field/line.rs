//! The map of a line by its cumulative weight. It is exact for a weight whose logarithm is linear
//! between the nodes, and is scaled to fix the two ends of a range.

use super::mean_growth;

pub struct LineMap<'a> {
    nodes: &'a [f64],
    logs: &'a [f64],
    /// The largest of the logs, by which all are lowered.
    top: f64,
    /// The weights at the nodes, so lowered.
    heights: Vec<f64>,
    /// The integral up to each node, and up to the low end of the range.
    totals: Vec<f64>,
    start: f64,
    low: f64,
    mean: f64,
}

/// The interval between increasing `ends` that holds `value`, or the nearest one.
fn cell_of(ends: &[f64], value: f64) -> usize {
    ends.partition_point(|&end| end <= value).clamp(1, ends.len() - 1) - 1
}

impl<'a> LineMap<'a> {
    pub fn new(nodes: &'a [f64], logs: &'a [f64], [low, high]: [f64; 2]) -> Self {
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let heights = logs.iter().map(|log| (log - top).exp()).collect();
        let mut map =
            Self { nodes, logs, top, heights, totals: vec![0.0], start: 0.0, low, mean: 0.0 };
        for cell in 0..nodes.len() - 1 {
            map.totals.push(map.total_in(cell, nodes[cell + 1]));
        }
        map.start = map.total_in(cell_of(nodes, low), low);
        map.mean = (map.total_in(cell_of(nodes, high), high) - map.start) / (high - low);
        map
    }

    /// The width of a cell, the weight at its start, and the rise in the logarithm.
    fn shape(&self, cell: usize) -> (f64, f64, f64) {
        let width = self.nodes[cell + 1] - self.nodes[cell];
        (width, self.heights[cell], self.logs[cell + 1] - self.logs[cell])
    }

    fn total_in(&self, cell: usize, x: f64) -> f64 {
        let ((width, height, rise), run) = (self.shape(cell), x - self.nodes[cell]);
        self.totals[cell] + run * height * mean_growth(rise * run / width.max(f64::MIN_POSITIVE))
    }

    /// The log of the mean weight over the range.
    pub fn log_mean(&self) -> f64 {
        self.top + self.mean.ln()
    }

    pub fn back(&self, x: f64) -> f64 {
        self.low + (self.total_in(cell_of(self.nodes, x), x) - self.start) / self.mean
    }

    pub fn forth(&self, u: f64) -> f64 {
        let total = self.start + (u - self.low) * self.mean;
        let cell = cell_of(&self.totals, total);
        let (width, height, rise) = self.shape(cell);
        let share = (total - self.totals[cell]) / (width * height).max(f64::MIN_POSITIVE);
        let bend = (rise * share).max(-1.0);
        let share = if bend == 0.0 { share } else { share * bend.ln_1p() / bend };
        self.nodes[cell] + width * share.clamp(0.0, 1.0)
    }
}
