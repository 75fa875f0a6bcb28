//! The points of a pattern in which large points act from further away than small ones.
//!
//! The points are sorted by size into tiers. Each tier has longer ranges than the last, and a coarser
//! grid. So one giant adds one short search, and does not widen the others.

use super::Growth;
use crate::neighbours::{CellGrid, Instructions, SizedGrid, SquaredPower};
use crate::space::Point;
use crate::vector::larger;

/// A search goes further than the range of two points of mean size, so the cells of the first tier are
/// this many times as wide as they would be without sizes.
const FIRST_COARSENESS: f64 = 1.3;
/// The first tier takes at least the points whose ranges are up to this many times the mean size's.
const LEAST_FIRST_GROWTH: f64 = 2.0;
/// Each tier has this many times the ranges of the last, and cells that are so much wider.
const TIER_RATIO: f64 = 2.5;
/// The last tier takes all points that are larger still.
const MOST_TIERS: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct Tier {
    pub grid: SizedGrid,
    /// The id in the whole pattern of each point of the grid.
    pub members: Vec<u32>,
    /// No member has been larger.
    pub largest: f64,
}

/// What [`CellGrid::new`] was given for the whole pattern, and the `radius` of its usual searches.
#[derive(Debug, Clone, Copy)]
pub(super) struct GridLayout {
    pub frame: Point,
    pub part: (Point, Point),
    pub cell: f64,
    pub radius: f64,
    pub instructions: Instructions,
}

impl GridLayout {
    pub fn grid(self, coarseness: f64) -> CellGrid {
        CellGrid::new(self.frame, self.part, coarseness * self.cell, self.instructions)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Tiers {
    tiers: Vec<Tier>,
    /// The tier of each point of the pattern, and its position there.
    places: Vec<(u32, u32)>,
    /// The greatest size in each tier but the last.
    tops: [f64; MOST_TIERS - 1],
    mean: f64,
    power: SquaredPower,
    layout: GridLayout,
}

impl Tiers {
    pub fn new(growth: &Growth, layout: GridLayout) -> Self {
        let Growth { mean, power, .. } = *growth;
        // Two points of the first tier should be within half a cell, since that search is the quickest.
        let first = (0.5 * FIRST_COARSENESS * layout.cell / layout.radius).max(LEAST_FIRST_GROWTH);
        let top = |tier: usize| mean * (first * TIER_RATIO.powi(tier as i32)).powf(power.recip());
        Self {
            tiers: Vec::new(),
            places: Vec::new(),
            tops: std::array::from_fn(top),
            mean,
            power: growth.squared,
            layout,
        }
    }

    /// The tiers that have points.
    #[inline(always)]
    pub fn occupied(&self) -> impl Iterator<Item = &Tier> {
        self.tiers.iter().filter(|tier| !tier.members.is_empty())
    }

    /// Adds a new last point of the pattern.
    #[inline]
    pub fn push(&mut self, at: Point, size: f64) {
        let place = self.enter(self.places.len(), at, size);
        self.places.push(place);
    }

    /// Removes a point. The last point takes its id.
    #[inline]
    pub fn swap_remove(&mut self, id: usize) {
        self.leave(id);
        self.places.swap_remove(id);
        if let Some(&(tier, position)) = self.places.get(id) {
            self.tiers[tier as usize].members[position as usize] = id as u32;
        }
    }

    #[inline]
    pub fn relocate(&mut self, id: usize, at: Point, size: f64) {
        self.leave(id);
        self.places[id] = self.enter(id, at, size);
    }

    #[inline(always)]
    fn enter(&mut self, id: usize, at: Point, size: f64) -> (u32, u32) {
        let number = self.tops.iter().take_while(|&&top| size > top).count();
        while self.tiers.len() <= number {
            self.add_tier();
        }
        let tier = &mut self.tiers[number];
        tier.grid.push(at, size);
        tier.members.push(id as u32);
        tier.largest = larger(tier.largest, size);
        (number as u32, tier.members.len() as u32 - 1)
    }

    #[cold]
    fn add_tier(&mut self) {
        let grid = self.layout.grid(FIRST_COARSENESS * TIER_RATIO.powi(self.tiers.len() as i32));
        let grid = SizedGrid::new(grid, self.mean, self.power);
        self.tiers.push(Tier { grid, members: Vec::new(), largest: 0.0 });
    }

    #[inline(always)]
    fn leave(&mut self, id: usize) {
        let (number, position) = self.places[id];
        let tier = &mut self.tiers[number as usize];
        tier.grid.swap_remove(position as usize);
        tier.members.swap_remove(position as usize);
        if let Some(&moved) = tier.members.get(position as usize) {
            self.places[moved as usize].1 = position;
        }
    }
}
