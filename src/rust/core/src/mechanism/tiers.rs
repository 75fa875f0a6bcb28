//! The large points of a pattern, which act from further away than the rest.
//!
//! A search of the whole pattern goes only as far as a point of usual size can act. The larger points
//! are kept apart too, in tiers, each of which has twice the ranges of the last and a coarser grid. So
//! one giant adds one short search, and does not widen the others.

use super::Growth;
use crate::neighbours::{CellGrid, Instructions};
use crate::space::Point;

/// The place of a point that is in no tier.
const USUAL: (u32, u32) = (u32::MAX, 0);
/// The last tier takes all points that are larger still.
const MOST_TIERS: usize = 24;

#[derive(Debug, Clone)]
pub(super) struct Tier {
    pub grid: CellGrid,
    /// The id in the whole pattern of each point of the grid.
    pub members: Vec<u32>,
    /// No member has been larger.
    pub largest: f64,
}

/// What [`CellGrid::new`] was given for the whole pattern.
#[derive(Debug, Clone, Copy)]
pub(super) struct GridLayout {
    pub frame: Point,
    pub part: (Point, Point),
    pub cell: f64,
    pub instructions: Instructions,
}

impl GridLayout {
    pub fn grid(self, coarseness: f64) -> CellGrid {
        CellGrid::new(self.frame, self.part, coarseness * self.cell, self.instructions)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Tiers {
    pub tiers: Vec<Tier>,
    /// No point outside the tiers has been larger.
    pub usual: f64,
    /// The tier of each point of the pattern, and its position there.
    places: Vec<(u32, u32)>,
    /// The ratio of the sizes in one tier to those in the last, and the size at which the first begins.
    ratio: f64,
    threshold: f64,
    layout: GridLayout,
}

impl Tiers {
    pub fn new(growth: &Growth, layout: GridLayout) -> Self {
        let ratio = growth.power.recip().exp2();
        let (tiers, places, threshold) = (Vec::new(), Vec::new(), ratio * growth.mean);
        Self { tiers, usual: 0.0, places, ratio, threshold, layout }
    }

    /// Notes a new last point of the pattern.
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
        if let Some(&(tier, position)) = self.places.get(id).filter(|&&place| place != USUAL) {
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
        if size <= self.threshold {
            self.usual = self.usual.max(size);
            return USUAL;
        }
        let tops = std::iter::successors(Some(self.threshold), |top| Some(top * self.ratio));
        let number = tops.skip(1).take(MOST_TIERS - 1).take_while(|&top| size > top).count();
        while self.tiers.len() <= number {
            let grid = self.layout.grid(f64::from(2_u32 << self.tiers.len()));
            self.tiers.push(Tier { grid, members: Vec::new(), largest: 0.0 });
        }
        let tier = &mut self.tiers[number];
        tier.grid.push(at);
        tier.members.push(id as u32);
        tier.largest = tier.largest.max(size);
        (number as u32, tier.members.len() as u32 - 1)
    }

    #[inline(always)]
    fn leave(&mut self, id: usize) {
        let (number, position) = self.places[id];
        if let Some(tier) = self.tiers.get_mut(number as usize) {
            tier.grid.swap_remove(position as usize);
            tier.members.swap_remove(position as usize);
            if let Some(&moved) = tier.members.get(position as usize) {
                self.places[moved as usize].1 = position;
            }
        }
    }
}
