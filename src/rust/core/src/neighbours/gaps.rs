//! The distance to the nearest point of a fixed pattern. Most are found in a few cells of a grid.

use super::Nearest;
use crate::space::{Point, Tiling, Window};
use std::sync::OnceLock;

/// A search that would need more rings of cells than this, or more points in a row, takes the tree.
const MOST_RINGS: usize = 3;
const MOST_POINTS: usize = 256;

pub struct Gaps<'a> {
    points: &'a [Point],
    cells: Tiling,
    /// The points and their positions, cell after cell, and where each cell starts.
    sorted: Vec<(Point, usize)>,
    starts: Vec<usize>,
    tree: OnceLock<Option<Nearest>>,
}

impl<'a> Gaps<'a> {
    pub fn new(points: &'a [Point], window: &Window) -> Self {
        let emptiness = (window.width() * window.height() / window.area()).min(8.0);
        let cells = window.tiling((points.len() as f64 * emptiness) as usize + 1);
        let mut starts = vec![0; cells.count() + 2];
        points.iter().for_each(|&at| starts[cells.tile_of(at) + 2] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut sorted = vec![Default::default(); points.len()];
        for (position, &at) in points.iter().enumerate() {
            let next = &mut starts[cells.tile_of(at) + 1];
            sorted[*next] = (at, position);
            *next += 1;
        }
        Self { points, cells, sorted, starts, tree: OnceLock::new() }
    }

    /// From `at` to any point but `skip`. It is infinite if there is none.
    pub fn distance(&self, at: Point, skip: Option<usize>) -> f64 {
        (1..=MOST_RINGS).find_map(|rings| self.within(at, skip, rings)).unwrap_or_else(|| {
            let tree = self.tree.get_or_init(|| Nearest::new(self.points).ok()).as_ref();
            tree.and_then(|tree| tree.find(at, skip)).map_or(f64::INFINITY, |found| found.1)
        })
    }

    fn within(&self, at: Point, skip: Option<usize>, rings: usize) -> Option<f64> {
        let (Tiling { columns, rows, step, .. }, (column, row)) =
            (self.cells, self.cells.locate(at));
        let (left, right) = (column.saturating_sub(rings), columns.min(column + rings + 1));
        let mut least = f64::INFINITY;
        for row in row.saturating_sub(rings)..rows.min(row + rings + 1) {
            let run = self.starts[row * columns + left]..self.starts[row * columns + right];
            if run.len() > MOST_POINTS {
                return None;
            }
            for &(other, position) in &self.sorted[run] {
                let squared = (other - at).dot(other - at);
                least = if squared < least && Some(position) != skip { squared } else { least };
            }
        }
        Some(least.sqrt()).filter(|&least| least <= rings as f64 * step.x.min(step.y))
    }
}
