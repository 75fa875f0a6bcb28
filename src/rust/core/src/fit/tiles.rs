//! The dummy points of a pseudolikelihood in the plane.
//!
//! Each tile is split again and again, and each last part gets one dummy point. A part that no data
//! point can affect is not split further, so a short range costs no more than a long one. The data
//! points are never among the dummy points: that would hide repulsion.
//!
//! Any tile could be split by halving. But most are boxes, and to quarter those with no trapezoids
//! to build makes a fit to a million points twice as fast.

use super::border::{Border, Side};
use super::quadrature::{Collector, Integrand, Nodes, Quadrature};
use crate::error::Result;
use crate::mechanism::Stretch;
use crate::monitor::Monitor;
use crate::partition::Piece;
use crate::space::{Place, Point};
use crate::template::Template;
use crate::vector::{larger, smaller, vectorised};
use crate::volume::Volumes;
use std::sync::OnceLock;

/// At refinement 0, a tile that the border crosses is split until about this many of its parts
/// would span the window, but at least once and at most [`MOST_BORDER_SPLITS`] times.
const BORDER_PARTS: f64 = 256.0;
const MOST_BORDER_SPLITS: u32 = 3;
/// Only so many refinements split the border further, since its error is by then negligible.
const BORDER_REFINEMENTS: u32 = 2;
/// A part that was split more often would be lost in the rounding of its coordinates.
const MOST_SPLITS: u32 = 40;
/// A box with a greater ratio of its sides is halved, which makes its parts squarer.
const MOST_ASPECT: f64 = 3.0;
/// Halving stops at this multiple of the spacing. It bounds the longer side of a part, so the parts
/// are then about as large as quartered ones.
const LONGEST_SIDE: f64 = 1.5;
/// A search that would find more points than this on average is not made, since it would seldom spare
/// a split.
const CROWDED_SEARCH: f64 = 3.0;
/// Lengths are compared with this allowance, so that rounding does not decide a split.
const ROUNDING: f64 = 1.001;
/// A thread takes this many tiles at a time, or fewer of a graded template, which is slower.
const TILES_PER_CHUNK: usize = 256;
const GRADED_TILES_PER_CHUNK: usize = 64;

/// The pieces of a window, each of which is a tile. They must serve only one region.
pub struct Tiles {
    pieces: Vec<Piece>,
    /// The side of the border on which each lies, found once for all refinements and candidates.
    sides: Vec<OnceLock<Side>>,
}

impl Tiles {
    pub fn new(pieces: Vec<Piece>) -> Self {
        Self { sides: vec![OnceLock::new(); pieces.len()], pieces }
    }

    /// A tile, less any of the border that can simply be cut off, and the side on which that lies.
    fn past_border<G: Volumes + Stretch>(
        &self,
        tile: usize,
        border: &mut Border<G>,
    ) -> (Piece, Side) {
        let clipped = border.clip(&self.pieces[tile]);
        let piece = clipped.unwrap_or(self.pieces[tile]);
        let (low, high) = piece.bounds();
        let side = if high.x <= low.x || high.y <= low.y {
            Side::InBorder
        } else if clipped.is_some() {
            Side::Clear
        } else {
            let side = *self.sides[tile].get_or_init(|| border.search(low, high - low));
            border.list_edges(side, low, high - low)
        };
        (piece, side)
    }
}

impl<G: Volumes + Stretch> Nodes<G> for Tiles {
    fn tiles(&self) -> usize {
        self.pieces.len()
    }

    fn finest(&self) -> Option<u32> {
        None
    }

    fn quadrature<T: Template>(
        &self,
        integrand: &Integrand<G, T>,
        coarser: Option<(&Quadrature, &[bool])>,
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        let per_chunk =
            if integrand.template.is_graded() { GRADED_TILES_PER_CHUNK } else { TILES_PER_CHUNK };
        integrand.collect(self.pieces.len(), per_chunk, monitor, |tile, collector| {
            if let Some((coarser, _)) = coarser.filter(|(_, kept)| kept.get(tile) == Some(&true)) {
                collector.copy_tile(coarser, tile);
                return Ok(());
            }
            let mut border = Border::new(integrand.region);
            let (piece, side) = self.past_border(tile, &mut border);
            if side == Side::InBorder {
                return Ok(());
            }
            // Classes of size have their dummy points in different places, so that their errors average.
            let class = integrand.data.geometry.growth().map_or(0, |_| integrand.kind);
            let index = (class * self.pieces.len() + tile) as u64;
            Splitter { integrand, border, collector, pool: None, monitor }
                .split(&piece, side, index)
        })
    }
}

/// How often a length must be halved to shrink by this `ratio`.
fn halvings(ratio: f64) -> u32 {
    let below = (ratio * (1.0 - 1e-12)) as u64;
    u64::BITS - below.leading_zeros()
}

/// How far to split a part where a data point affects it, and where the border crosses it.
#[derive(Clone, Copy)]
struct Fineness<T> {
    near_points: T,
    at_border: T,
}

/// A box within a tile.
#[derive(Clone, Copy)]
struct Cell {
    low: Point,
    size: Point,
    /// How often the tile was quartered to give it.
    depth: u32,
    /// Which term of a low-discrepancy sequence places its dummy point.
    index: u64,
}

/// Parts that share one dummy point, at their centroid.
#[derive(Default)]
struct Pool {
    area: f64,
    moment: Point,
}

/// Splits one tile, and hands its dummy points to the collector.
struct Splitter<'a, G: Volumes, T> {
    integrand: &'a Integrand<'a, G, T>,
    border: Border<'a, G>,
    collector: &'a mut Collector<G::Balls>,
    /// While there is a pool, parts go into it and get no dummy point each.
    pool: Option<Pool>,
    monitor: &'a Monitor,
}

impl<G: Volumes + Stretch, T: Template> Splitter<'_, G, T> {
    /// Splits a whole tile, which is number `index`. Each refinement halves the spacing.
    fn split(&mut self, tile: &Piece, side: Side, index: u64) -> Result<()> {
        let Integrand { region, spacing, refinement, .. } = *self.integrand;
        let (low, high) = tile.bounds();
        let size = high - low;
        let scale = || region.layout.site(G::At::casting(tile.centroid())).scale;
        let spacing = spacing * if G::ORDINARY { 1.0 } else { scale() };
        let border_splits = refinement.min(BORDER_REFINEMENTS)
            + if side == Side::Clear {
                1
            } else {
                let parts =
                    BORDER_PARTS * larger(size.x, size.y) / region.layout.window().area().sqrt();
                halvings(parts).clamp(1, MOST_BORDER_SPLITS)
            };
        if tile.is_box() && larger(size.x, size.y) < MOST_ASPECT * smaller(size.x, size.y) {
            let splits = halvings((size.x * size.y).sqrt() / spacing).saturating_add(refinement);
            let depths =
                Fineness { near_points: splits.min(MOST_SPLITS), at_border: border_splits };
            return self.cell(Cell { low, size, depth: 0, index }, side, depths);
        }
        let longest = larger(tile.extent().x, tile.extent().y);
        let halved = |length: f64, splits: u32| length * 0.5_f64.powi(splits as i32);
        let finest = halved(longest.min(LONGEST_SIDE * spacing), refinement);
        let lengths = Fineness {
            near_points: ROUNDING * finest.max(halved(longest, MOST_SPLITS)),
            at_border: ROUNDING * halved(longest, border_splits - 1),
        };
        self.piece(tile, side, index, lengths)
    }

    /// Halves a piece until its longer side is within the `lengths`, or else gives it a dummy
    /// point. `outer` is the side of the part that it came from.
    fn piece(
        &mut self,
        piece: &Piece,
        outer: Side,
        index: u64,
        lengths: Fineness<f64>,
    ) -> Result<()> {
        let ((low, high), extent) = (piece.bounds(), piece.extent());
        let longest = larger(extent.x, extent.y);
        let (fine_near_points, fine_at_border) =
            (longest <= lengths.near_points, longest <= lengths.at_border);
        // To find the side of a last part would cost as much as to test its dummy point.
        let is_last = fine_near_points && fine_at_border;
        let side = if is_last { outer } else { self.border.side_within(outer, low, high - low) };
        if side == Side::InBorder {
            return Ok(());
        }
        // The last split is cheaper to make than to decide.
        let is_needed = || longest < 2.0 * lengths.near_points || self.is_affected(low, high - low);
        if (!fine_at_border && side != Side::Clear) || (!fine_near_points && is_needed()) {
            self.monitor.check()?;
            return (1..).zip(piece.halves()).try_for_each(|(half, part)| {
                self.piece(&part, side, index.wrapping_mul(3).wrapping_add(half), lengths)
            });
        }
        self.add_part(piece.uniform(Point::spread(index)), piece.centroid(), piece.area(), side);
        Ok(())
    }

    /// Quarters a cell until it reaches the `depths`, or else gives it a dummy point. `outer` is
    /// the side of the part that it came from.
    #[inline(always)]
    fn cell(&mut self, cell: Cell, outer: Side, depths: Fineness<u32>) -> Result<()> {
        let Cell { low, size, depth, index } = cell;
        let splits_left = depths.near_points.saturating_sub(depth);
        // A continuous template starts with few dummy points, and its border with fewer too.
        let fine_at_border =
            depth + u32::from(self.integrand.template.is_continuous()) >= depths.at_border;
        // To find the side of a last part would cost as much as to test its dummy point.
        let is_last = splits_left == 0 && fine_at_border;
        let side = if is_last { outer } else { self.border.side_within(outer, low, size) };
        if side == Side::InBorder {
            return Ok(());
        }
        // The last split is cheaper to make than to decide.
        let is_needed = || splits_left == 1 || self.is_affected(low, size);
        if (!fine_at_border && side != Side::Clear) || (splits_left > 0 && is_needed()) {
            return self.quarters(cell, side, depths);
        }
        let unit = Point::spread(index);
        let at = low + Point::new(unit.x * size.x, unit.y * size.y);
        self.add_part(at, low + size * 0.5, size.x * size.y, side);
        Ok(())
    }

    /// Goes on to the four quarters of a cell.
    #[inline(never)]
    fn quarters(&mut self, cell: Cell, side: Side, depths: Fineness<u32>) -> Result<()> {
        self.monitor.check()?;
        // Where only the border needs smaller parts, a continuous change is found once for them all.
        let pooled = self.integrand.template.is_continuous() && cell.depth == depths.near_points;
        if pooled {
            self.pool = Some(Pool::default());
        }
        let size = cell.size * 0.5;
        // Choosing the instructions here lets the searches for neighbours be inlined.
        vectorised(
            #[inline(always)]
            || {
                for quarter in 0..4_u32 {
                    let shift = Point::new(
                        f64::from(quarter & 1) * size.x,
                        f64::from(quarter >> 1) * size.y,
                    );
                    let index = cell.index.wrapping_mul(5).wrapping_add(quarter.into());
                    let part = Cell { low: cell.low + shift, size, depth: cell.depth + 1, index };
                    self.cell(part, side, depths)?;
                }
                Ok(())
            },
        )?;
        if let Some(Pool { area, moment }) =
            self.pool.take_if(|_| pooled).filter(|pool| pool.area > 0.0)
        {
            self.collector.add(self.integrand, G::At::casting(moment * (1.0 / area)), area);
        }
        Ok(())
    }

    /// Whether some data point may change the statistic somewhere in a box.
    fn is_affected(&self, low: Point, size: Point) -> bool {
        let Integrand { data, template, kind, .. } = self.integrand;
        let centre = data.geometry.typical(G::At::casting(low + size * 0.5), *kind);
        let slack = 0.5 * size.norm() * data.geometry.stretch(low, low + size);
        let growth = data.geometry.sizes().map_or(1.0, |sizes| sizes.typical_growth(*kind));
        let searched = data.geometry.ball(growth * template.search_radius() + slack);
        searched * data.next_id() as f64 > CROWDED_SEARCH * data.geometry.measure()
            || !data.is_empty(data.geometry.site(centre), template.search_radius(), slack)
    }

    /// Adds a last part of this `area`, if the place `at` in it clears the border. Its dummy point
    /// is there, or at its `middle` if the change is continuous. Where the change jumps, the middles
    /// would form a grid that beats against lattice data.
    #[inline(always)]
    fn add_part(&mut self, at: Point, middle: Point, area: f64, side: Side) {
        if !self.border.clears(side, at) {
            return;
        }
        let dummy = if self.integrand.template.is_continuous() { middle } else { at };
        match &mut self.pool {
            Some(pool) => {
                *pool = Pool { area: pool.area + area, moment: pool.moment + dummy * area }
            }
            None => self.collector.add(self.integrand, G::At::casting(dummy), area),
        }
    }
}
