//! A changing set of points in square cells, searched eight points at a time.
//!
//! The grid works in `f32`, so it only sorts points into those surely near, those surely far
//! and a thin band between. The caller settles the band in `f64`. Results are therefore exact,
//! and the same whichever instructions ran.

use super::lanes::{Block, Discs, Instructions, Sieve, LANES};
use crate::space::Point;
use crate::vector::{between, nearest_whole};

/// Marks the end of a cell's blocks. Block 0 heads a cell, so it never follows another.
const END: u32 = 0;
const MAX_CELLS: f64 = 4e6;

#[derive(Debug, Clone)]
pub struct CellGrid {
    pub instructions: Instructions,
    cells_per_unit: f64,
    columns: usize,
    /// The centre of the first cell, in cells from the origin.
    first: Point,
    /// The last column and row that can hold a point.
    last: Point,
    /// A bound on the `f32` error of a distance, in cells.
    pub(super) margin: f64,
    /// One block heads each cell. The blocks of cells that overflowed come after those.
    blocks: Vec<Block>,
    next: Vec<u32>,
    occupied: Vec<u8>,
    /// How many points have overflowed from the two by two cells from each cell on.
    spilled: Vec<u32>,
    /// The cell of each block that takes an overflow.
    owners: Vec<u32>,
    /// The point in each lane of each block, and the lane of each point.
    ids: Vec<u32>,
    slots: Vec<u32>,
}

impl CellGrid {
    /// An empty grid over a box in a `frame`. A disc no wider than `cell` meets four cells. Points
    /// beyond the box go into its outer cells.
    pub fn new(
        frame: Point,
        (low, size): (Point, Point),
        cell: f64,
        instructions: Instructions,
    ) -> Self {
        let smallest = (size.x * size.y / MAX_CELLS).sqrt().max(size.x.max(size.y) / 1e5);
        let cells_per_unit = 1.0 / cell.max(smallest).min(size.x.max(size.y));
        // The spare column and row let every search read at least two cells each way.
        let columns = (size.x * cells_per_unit) as usize + 2;
        let rows = (size.y * cells_per_unit) as usize + 2;
        Self {
            instructions,
            cells_per_unit,
            columns,
            first: low * cells_per_unit + Point::new(0.5, 0.5),
            last: Point::new((columns - 2) as f64, (rows - 2) as f64),
            margin: (frame.x.max(frame.y) * cells_per_unit + 2.0) * 8.0 * f64::from(f32::EPSILON),
            blocks: vec![Block::EMPTY; columns * rows],
            next: vec![END; columns * rows],
            occupied: vec![0; columns * rows],
            spilled: vec![0; columns * rows],
            owners: Vec::new(),
            ids: vec![0; columns * rows * LANES],
            slots: Vec::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// Adds a point, whose id is the number of points before it.
    #[inline(always)]
    pub fn push(&mut self, at: Point) {
        let slot = self.place(at, self.slots.len() as u32);
        self.slots.push(slot);
    }

    /// Removes a point. The last point takes its id.
    #[inline(always)]
    pub fn swap_remove(&mut self, id: usize) {
        let slot = self.slots.swap_remove(id);
        self.clear(slot as usize);
        if let Some(&moved) = self.slots.get(id) {
            self.ids[moved as usize] = id as u32;
        }
    }

    /// The block that holds the point `id`, and its lane there.
    #[inline(always)]
    pub(super) fn lane_of(&self, id: usize) -> (usize, usize) {
        (self.slots[id] as usize / LANES, self.slots[id] as usize % LANES)
    }

    pub(super) fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn relocate(&mut self, id: usize, to: Point) {
        self.clear(self.slots[id] as usize);
        self.slots[id] = self.place(to, id as u32);
    }

    #[inline(always)]
    fn clear(&mut self, slot: usize) {
        self.blocks[slot / LANES].x[slot % LANES] = f32::INFINITY;
        self.occupied[slot / LANES] &= !(1 << (slot % LANES));
        if let Some(overflow) = (slot / LANES).checked_sub(self.spilled.len()) {
            self.count_spill(self.owners[overflow] as usize, -1);
        }
    }

    #[inline(always)]
    fn place(&mut self, at: Point, id: u32) -> u32 {
        let at = at * self.cells_per_unit;
        let mut block = self.cell_at(at);
        if self.occupied[block] == u8::MAX {
            block = self.spill(block);
        }
        let lane = self.occupied[block].trailing_ones() as usize % LANES;
        self.occupied[block] |= 1 << lane;
        self.blocks[block].x[lane] = at.x as f32;
        self.blocks[block].y[lane] = at.y as f32;
        self.ids[block * LANES + lane] = id;
        (block * LANES + lane) as u32
    }

    #[inline(always)]
    fn cell_at(&self, at: Point) -> usize {
        line(at.y - self.first.y, self.last.y) * self.columns
            + line(at.x - self.first.x, self.last.x)
    }

    /// A block with room for a point of a `cell` that is full.
    #[cold]
    fn spill(&mut self, cell: usize) -> usize {
        self.count_spill(cell, 1);
        let mut block = cell;
        while self.occupied[block] == u8::MAX {
            if self.next[block] == END {
                self.next[block] = self.blocks.len() as u32;
                self.blocks.push(Block::EMPTY);
                self.next.push(END);
                self.occupied.push(0);
                self.ids.extend([0; LANES]);
                self.owners.push(cell as u32);
            }
            block = self.next[block] as usize;
        }
        block
    }

    #[cold]
    fn count_spill(&mut self, cell: usize, change: i32) {
        for back in [0, 1, self.columns, self.columns + 1] {
            let count = &mut self.spilled[cell.saturating_sub(back)];
            *count = count.wrapping_add_signed(change);
        }
    }

    /// The search of two discs about `at`, which are widened and narrowed by the margin.
    #[inline(always)]
    pub(super) fn query(&self, at: Point, inner: f64, outer: f64) -> Query<Discs> {
        let at = at * self.cells_per_unit;
        let inner = inner * self.cells_per_unit - self.margin;
        let inner = if inner > 0.0 { inner } else { 0.0 };
        let outer = outer * self.cells_per_unit + self.margin;
        let discs = Discs {
            x: at.x as f32,
            y: at.y as f32,
            inner: (inner * inner) as f32,
            outer: (outer * outer) as f32,
        };
        Query { at, outer, discs }
    }

    /// One bit a point for those in each disc, in the two by two cells from `first` on.
    #[inline(always)]
    fn inside_four(&self, first: usize, discs: &impl Sieve) -> (u32, u32) {
        let rows = &self.blocks[first..first + self.columns + 2];
        let ([a, b, ..], [.., c, d]) = (rows, rows) else { return (0, 0) };
        let above = first + self.columns;
        self.instructions
            .inside_four([(a, first), (b, first + 1), (c, above), (d, above + 1)], discs)
    }

    /// The usual search: four blocks, read without a branch between them. It gives the first
    /// cell, and one bit a point for those in each disc.
    #[inline(always)]
    pub(super) fn four_cells(&self, query: &Query<impl Sieve>) -> Option<(usize, u32, u32)> {
        let first = self.cell_at(query.at - Point::new(0.5, 0.5));
        if query.outer > 0.5 || self.spilled[first] > 0 {
            return None;
        }
        let (inner, outer) = self.inside_four(first, &query.discs);
        Some((first, inner, outer))
    }

    /// The number of points within `inner` of `at`, if a quick look shows that no other point
    /// may be within `outer`.
    #[inline(always)]
    pub fn sure_count(&self, at: Point, inner: f64, outer: f64) -> Option<u32> {
        let (_, inner, outer) = self.four_cells(&self.query(at, inner, outer))?;
        (inner == outer).then_some(inner.count_ones())
    }

    /// Visits the points that [`CellGrid::sure_count`] counts. Where that gives no count, this
    /// visits none and returns `false`.
    #[inline(always)]
    pub fn each_sure(
        &self,
        at: Point,
        inner: f64,
        outer: f64,
        mut visit: impl FnMut(usize),
    ) -> bool {
        match self.four_cells(&self.query(at, inner, outer)) {
            Some((first, inner, outer)) if inner == outer => {
                self.each_of_four(first, inner, &mut visit);
                true
            }
            _ => false,
        }
    }

    /// Counts the points that are surely within `inner` of `at`, and hands to `unsure` every
    /// other point that may be within `outer`.
    #[inline(always)]
    pub fn search(&self, at: Point, inner: f64, outer: f64, mut unsure: impl FnMut(usize)) -> u32 {
        let query = self.query(at, inner, outer);
        let Some((first, inner, outer)) = self.four_cells(&query) else {
            return self.scan_out_of_line(query, unsure);
        };
        self.each_of_four(first, inner ^ outer, &mut unsure);
        inner.count_ones()
    }

    #[inline(never)]
    fn scan_out_of_line(&self, query: Query<Discs>, unsure: impl FnMut(usize)) -> u32 {
        self.instructions.run(
            #[inline(always)]
            || self.scan(query, unsure),
        )
    }

    /// A search of any width, through cells of any fullness.
    #[inline(always)]
    pub(super) fn scan(&self, query: Query<impl Sieve>, mut unsure: impl FnMut(usize)) -> u32 {
        let (at, Query { outer, discs, .. }) = (query.at - self.first, query);
        let span =
            |centre: f64, last: f64| line(centre - outer, last)..line(centre + outer, last) + 1;
        let (columns, rows) = (span(at.x, self.last.x), span(at.y, self.last.y));
        let mut count = 0;
        // Two by two cells at a time. The spare column and row let these overhang.
        for row in rows.step_by(2) {
            for column in columns.clone().step_by(2) {
                let first = row * self.columns + column;
                let (inner, outer) = self.inside_four(first, &discs);
                count += inner.count_ones();
                self.each_of_four(first, inner ^ outer, &mut unsure);
                if self.spilled[first] > 0 {
                    for step in [0, 1, self.columns, self.columns + 1] {
                        count += self.search_overflow(first + step, &discs, &mut unsure);
                    }
                }
            }
        }
        count
    }

    /// Visits the points that have a bit in `mask`, in the two by two cells from `first` on.
    #[inline(always)]
    fn each_of_four(&self, first: usize, mask: u32, visit: &mut impl FnMut(usize)) {
        each_bit(
            mask,
            #[inline(always)]
            |bit| {
                let row = first + bit / (2 * LANES) * self.columns;
                visit(self.ids[row * LANES + bit % (2 * LANES)] as usize)
            },
        );
    }

    /// [`CellGrid::search`] among the points that have overflowed from one `cell`.
    #[inline(always)]
    fn search_overflow(
        &self,
        cell: usize,
        discs: &impl Sieve,
        unsure: &mut impl FnMut(usize),
    ) -> u32 {
        let (mut block, mut count) = (self.next[cell] as usize, 0);
        while block != END as usize {
            let (inner, outer) = self.instructions.inside((&self.blocks[block], block), discs);
            count += inner.count_ones();
            each_bit(
                inner ^ outer,
                #[inline(always)]
                |lane| unsure(self.ids[block * LANES + lane] as usize),
            );
            block = self.next[block] as usize;
        }
        count
    }
}

/// A search, in units of cells.
pub(super) struct Query<D> {
    pub at: Point,
    /// No disc has a greater radius.
    pub outer: f64,
    pub discs: D,
}

/// The column or row at a distance from the centre of the first, held between 0 and `last`. On
/// the line between two it may be either, which the margin of a search allows for.
#[inline(always)]
fn line(coordinate: f64, last: f64) -> usize {
    nearest_whole(between(coordinate, 0.0, last)).1 as usize
}

#[inline(always)]
fn each_bit(mut mask: u32, mut visit: impl FnMut(usize)) {
    while mask != 0 {
        visit(mask.trailing_zeros() as usize);
        mask &= mask - 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{index_below, stream, unit_pair};

    fn found(grid: &CellGrid, at: Point, inner: f64, outer: f64) -> (u32, Vec<usize>) {
        let mut unsure = Vec::new();
        (grid.search(at, inner, outer, |id| unsure.push(id)), unsure)
    }

    #[test]
    fn the_quick_search_returns_once_an_overflow_has_gone() {
        let (size, at) = (Point::new(1.0, 1.0), Point::new(0.55, 0.55));
        let mut grid = CellGrid::new(size, (Point::default(), size), 0.1, Instructions::detect());
        (0..=LANES).for_each(|_| grid.push(at));
        assert_eq!(grid.sure_count(at, 0.01, 0.01), None);
        grid.swap_remove(LANES);
        assert_eq!(grid.sure_count(at, 0.01, 0.01), Some(LANES as u32));
    }

    #[test]
    fn the_vector_kernel_the_scalar_kernel_and_brute_force_agree() {
        for case in 0..60 {
            let stream = &mut stream(7, case);
            let (u, v) = unit_pair(stream);
            let size = Point::new(1.0, 0.1 + 3.0 * u) * 10f64.powi(case as i32 % 13 - 6);
            let cell = size.x * 0.5 * v * v;
            let mut grids = [Instructions::detect(), Instructions::Scalar]
                .map(|kind| CellGrid::new(size, (Point::default(), size), cell, kind));
            let mut points: Vec<Point> = Vec::new();
            for step in 0..600 {
                let (u, v) = unit_pair(stream);
                // Cubing crowds the points into a corner, so that cells overflow.
                let at = Point::new(u.powi(3) * size.x, v.powi(3) * size.y);
                let id = index_below(stream, points.len());
                match if points.is_empty() { 0 } else { index_below(stream, 5) } {
                    0..=2 => {
                        points.push(at);
                        grids.iter_mut().for_each(|grid| grid.push(at));
                    }
                    3 => {
                        points.swap_remove(id);
                        grids.iter_mut().for_each(|grid| grid.swap_remove(id));
                    }
                    _ => {
                        points[id] = at;
                        grids.iter_mut().for_each(|grid| grid.relocate(id, at));
                    }
                }
                let radius = cell * [0.2, 0.49, 1.7][step % 3];
                let (sure, unsure) = found(&grids[0], at, 0.8 * radius, radius);
                assert_eq!((sure, unsure.clone()), found(&grids[1], at, 0.8 * radius, radius));
                let near = |point: Point| (point - at).norm() <= radius;
                for grid in &grids {
                    let quick = grid.sure_count(at, 0.8 * radius, radius);
                    assert!(quick.is_none_or(|count| count == sure && unsure.is_empty()));
                }
                let settled = unsure.iter().filter(|&&id| near(points[id])).count();
                assert_eq!(
                    sure as usize + settled,
                    points.iter().filter(|&&point| near(point)).count()
                );
            }
        }
    }
}
