//! Finds the piece at a place, through grids that nest wherever pieces crowd.

use super::Piece;
use crate::space::{Point, Tiling};

/// A cell with more pieces than this gets a grid of its own.
const CROWDED: usize = 10;
const MAX_DEPTH: u32 = 12;

#[derive(Debug, Clone)]
pub struct Locator {
    pub pieces: Vec<Piece>,
    /// Each grid, and where its cells start.
    grids: Vec<(Tiling, usize)>,
    cells: Vec<Cell>,
    entries: Vec<u32>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    start: u32,
    end: u32,
    /// The grid within it. The first grid is in no cell, so 0 means none.
    grid: u32,
}

/// The cells that the box from `low` to `high` meets. One that it only touches is left out.
fn cells_in(tiling: &Tiling, (low, high): (Point, Point)) -> impl Iterator<Item = usize> {
    let (inset, columns) = ((high - low) * 1e-9, tiling.columns);
    let ((left, bottom), (right, top)) = (tiling.locate(low + inset), tiling.locate(high - inset));
    (bottom..=top).flat_map(move |row| row * columns + left..=row * columns + right)
}

impl Locator {
    /// For pieces in the frame from the origin to `size`.
    pub fn new(pieces: Vec<Piece>, size: Point) -> Self {
        let all: Vec<u32> = (0..pieces.len() as u32).collect();
        let mut locator =
            Self { pieces, grids: Vec::new(), cells: Vec::new(), entries: Vec::new() };
        locator.add_grid(&all, Point::default(), size, 0);
        locator
    }

    /// Cells about as many as the pieces, and of their shape. Each piece is in a few on average.
    fn tiling_for(&self, ids: &[u32], origin: Point, size: Point) -> Tiling {
        let (mut sides, mut area) = (Point::new(1e-9, 1e-9), 0.0);
        for &id in ids {
            let (low, high) = self.pieces[id as usize].bounds();
            let span = |length: f64, side: f64| (length / side).min(1.0);
            let share = Point::new(span(high.x - low.x, size.x), span(high.y - low.y, size.y));
            (sides, area) = (sides + share, area + share.x * share.y);
        }
        let count = ids.len().max(1) as f64;
        let cells = count / area.max(1.0);
        let along = |ratio: f64, total: f64| {
            (cells * ratio).sqrt().min(cells).min(2.0 * count / total).max(1.0).round() as usize
        };
        let (columns, rows) =
            (along(sides.y / sides.x, sides.x), along(sides.x / sides.y, sides.y));
        let step = Point::new(size.x / columns as f64, size.y / rows as f64);
        Tiling { origin, step, columns, rows }
    }

    fn add_grid(&mut self, ids: &[u32], origin: Point, size: Point, depth: u32) {
        let (tiling, first) = (self.tiling_for(ids, origin, size), self.cells.len());
        self.grids.push((tiling, first));
        self.cells.resize(first + tiling.count(), Cell::default());
        let cells = &mut self.cells[first..];
        let cells_of = |id: u32| cells_in(&tiling, self.pieces[id as usize].bounds());
        ids.iter().flat_map(|&id| cells_of(id)).for_each(|cell| cells[cell].end += 1);
        let mut next = self.entries.len() as u32;
        for cell in cells.iter_mut() {
            (cell.start, cell.end, next) = (next, next, next + cell.end);
        }
        self.entries.resize(next as usize, 0);
        for &id in ids {
            for cell in cells_of(id) {
                self.entries[cells[cell].end as usize] = id;
                cells[cell].end += 1;
            }
        }
        for tile in 0..tiling.count() {
            let own = self.listed(self.cells[first + tile]);
            let has_room = self.entries.len() < 24 * self.pieces.len();
            if own.len() > CROWDED && tiling.count() > 1 && depth < MAX_DEPTH && has_room {
                let own = own.to_vec();
                self.cells[first + tile].grid = self.grids.len() as u32;
                self.add_grid(&own, tiling.corner(tile), tiling.step, depth + 1);
            }
        }
    }

    #[inline(always)]
    fn listed(&self, cell: Cell) -> &[u32] {
        &self.entries[cell.start as usize..cell.end as usize]
    }

    /// The piece that holds `point`, or else one that is near, if any is.
    #[inline]
    pub fn locate(&self, point: Point) -> Option<usize> {
        let mut cell = Cell::default();
        loop {
            let (tiling, first) = &self.grids[cell.grid as usize];
            cell = self.cells[first + tiling.tile_of(point)];
            if cell.grid == 0 {
                break;
            }
        }
        let mut best = (f64::NEG_INFINITY, None);
        for id in self.listed(cell).iter().map(|&id| id as usize) {
            let depth = self.pieces[id].depth(point);
            if depth >= 0.0 {
                return Some(id);
            } else if depth > best.0 {
                best = (depth, Some(id));
            }
        }
        best.1
    }

    /// Visits each piece whose bounds meet the box from `low` to `high`, some more than once.
    pub fn each_in_box(&self, low: Point, high: Point, visit: &mut impl FnMut(usize)) {
        self.each_in_grid(0, (low, high), visit);
    }

    fn each_in_grid(&self, grid: u32, (low, high): (Point, Point), visit: &mut impl FnMut(usize)) {
        let (tiling, first) = &self.grids[grid as usize];
        for cell in cells_in(tiling, (low, high)).map(|tile| self.cells[first + tile]) {
            if cell.grid != 0 {
                self.each_in_grid(cell.grid, (low, high), visit);
                continue;
            }
            for id in self.listed(cell).iter().map(|&id| id as usize) {
                let (from, to) = self.pieces[id].bounds();
                if from.x <= high.x && to.x >= low.x && from.y <= high.y && to.y >= low.y {
                    visit(id);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Monitor;
    use crate::partition::Cutter;
    use crate::space::ring_edges;
    use crate::testing::unit_square;

    #[test]
    fn each_piece_is_found_from_its_centroid_at_any_scale() {
        let ring = |radius: f64| {
            let corner = |k| Point::new(0.4, 0.6) + Point::direction(f64::from(k) / 32.0) * radius;
            (0..201).map(corner).collect()
        };
        let (window, edges) = (unit_square(), ring_edges(&[ring(0.3), ring(1e-4)]));
        let parts = Cutter::new(&window, &edges)
            .cut(&Piece::of_tiles(&window.tiling(16)), &Monitor::default())
            .unwrap();
        let locator = Locator::new(parts.iter().map(|part| part.piece).collect(), window.size());
        for (id, part) in parts.iter().enumerate() {
            assert_eq!(locator.locate(part.piece.centroid()), Some(id));
        }
    }
}
