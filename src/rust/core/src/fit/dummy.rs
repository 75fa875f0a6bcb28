//! The dummy points of the pseudolikelihood's integral.
//!
//! Each piece is split again and again, and each last block gets one dummy point at a
//! low-discrepancy offset. A block that no data point can affect is not split further, so a
//! short range costs no more than a long one. Nor is one that a few circles cut into faces, on
//! each of which the change is constant: it gets a dummy point a face. The data points are never among
//! the dummy points: that would hide repulsion.

use super::faces::span;
use super::quadrature::{Dummies, Quadrature, Scratch};
use super::{Rows, Tiles};
use crate::error::Result;
use crate::mechanism::Stretch;
use crate::monitor::Monitor;
use crate::partition::Piece;
use crate::space::{least_distance, Place, Point};
use crate::template::Template;
use crate::vector::{larger, smaller, vectorised};
use crate::volume::Volumes;
use std::ops::RangeInclusive;

/// At level 0, blocks that only the border crosses end up about this many to the side of the window.
const EDGE_BLOCKS: f64 = 256.0;
const MAX_DEPTH: u32 = 40;
/// The numbers of further splits that are worth replacing by lines.
pub(super) const LINED: RangeInclusive<u32> = 2..=6;
/// A graded template is slower, and has a quarter as many.
const TILES_PER_CHUNK: usize = 256;
/// A list of edges that is no longer than this is quicker than a search of the window.
const LISTED_QUADS: usize = 24;

/// The rows of one tile as they are gathered.
struct Tally<'a, B> {
    rows: &'a mut Rows,
    scratch: &'a mut Scratch<B>,
    /// How often a block is split if a point affects it, and if the border crosses it.
    depth: u32,
    edge_depth: u32,
    /// Whether all of the block in hand clears the border.
    interior: bool,
    /// Whether the scratch has all the edges that may put a part of that block in the border.
    listed: bool,
    points: usize,
    /// Parts of a block at the border that will share one dummy point: their area and its moment.
    pool: Option<(f64, Point)>,
    /// Where the change is one small count, the weight at each value. This needs no search.
    by_count: [f64; 8],
}

/// How often a length must be halved to shrink by this `ratio`.
#[inline(always)]
pub(super) fn halvings(ratio: f64) -> u32 {
    let below = (ratio * (1.0 - 1e-12)) as u64;
    u64::BITS - below.leading_zeros()
}

#[inline(always)]
pub(super) fn is_squarish(piece: &Piece) -> bool {
    let (width, height) = (piece.right - piece.left, piece.top[0] - piece.bottom[0]);
    piece.is_box() && larger(width, height) < 3.0 * smaller(width, height)
}

/// It does not depend on the template, so what calls it is compiled once for all of those.
fn weight_of<G: Volumes>(geometry: &G, kind: usize) -> impl Fn(Point) -> f64 + '_ {
    move |at| geometry.site(G::At::casting(at).with_kind(kind)).weight
}

impl<G: Volumes + Stretch, T: Template> Dummies<'_, G, T> {
    /// The tiles marked as `kept` take their rows from `earlier`.
    pub fn quadrature(
        &self,
        tiles: &Tiles,
        (earlier, kept): (&Quadrature, &[bool]),
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        let per_chunk = TILES_PER_CHUNK >> (2 * u32::from(self.template.is_graded()));
        self.gather(tiles.pieces.len(), per_chunk, monitor, |tile, rows, scratch| {
            if kept[tile] {
                rows.values.extend(earlier.rows.of_tile(tile).flatten());
                return Ok(earlier.points[tile]);
            }
            match self.by_surroundings((tiles, tile), rows, &mut scratch.depths) {
                Some(points) => Ok(points),
                None => self.tile(tiles, tile, rows, scratch, monitor),
            }
        })
    }

    fn tile(
        &self,
        tiles: &Tiles,
        tile: usize,
        rows: &mut Rows,
        scratch: &mut Scratch<G::Balls>,
        monitor: &Monitor,
    ) -> Result<usize> {
        let ((ref piece, side), index) = (self.past_plain_border(tiles, tile), tile as u64);
        if side == Some(false) {
            return Ok(0);
        }
        let (low, high) = piece.bounds();
        let size = high - low;
        let layout = self.region.layout;
        let scale = || layout.site(G::At::casting(piece.centroid())).scale;
        let spacing = self.spacing * if G::ORDINARY { 1.0 } else { scale() };
        let blocks = || EDGE_BLOCKS * larger(size.x, size.y) / layout.window().area().sqrt();
        let edge_depth = if side.is_some() { 1 } else { halvings(blocks()).clamp(1, 3) };
        let listed = side.is_none() && self.list_edges(low, size, scratch);
        let mut tally = Tally {
            rows,
            scratch,
            depth: 0,
            edge_depth: edge_depth + self.level.min(2),
            interior: side.is_some(),
            listed,
            points: 0,
            pool: None,
            by_count: [0.0; 8],
        };
        if is_squarish(piece) {
            let blocks = (size.x * size.y).sqrt() / spacing;
            tally.depth = halvings(blocks).saturating_add(self.level).min(MAX_DEPTH);
            self.block(low, size, 0, index, &mut tally, monitor)?;
        } else {
            let longest = piece.extent().x.max(piece.extent().y);
            let least = longest.min(1.5 * spacing) / f64::from(1 << self.level);
            let at_border = longest / f64::from(1 << (tally.edge_depth - 1));
            let lengths = [least.max(longest * 1e-12), at_border].map(|length| 1.001 * length);
            self.slanted(piece, lengths, index, &mut tally, monitor)?;
        }
        // Which counts occur cannot be predicted, so no branch asks.
        let (values, mut kept) = (&mut tally.rows.values, 0);
        let start = values.len();
        values.extend([0.0; 16]);
        for (count, &weight) in (0_u8..).zip(&tally.by_count) {
            values[start + kept..][..2].copy_from_slice(&[weight, count.into()]);
            kept += 2 * usize::from(weight > 0.0);
        }
        values.truncate(start + kept);
        Ok(tally.points)
    }

    /// A tile less any border that leaves a box, and whether that clears the border, unless the
    /// border may cross it.
    #[inline(always)]
    pub(super) fn past_plain_border(&self, tiles: &Tiles, tile: usize) -> (Piece, Option<bool>) {
        let clipped = self.clipped(&tiles.pieces[tile]);
        let piece = clipped.unwrap_or(tiles.pieces[tile]);
        let (low, high) = piece.bounds();
        let side = if high.x <= low.x || high.y <= low.y {
            Some(false)
        } else if clipped.is_some() || self.region.border == 0.0 {
            Some(true)
        } else {
            *tiles.sides[tile].get_or_init(|| self.side_of_border(low, high - low))
        };
        (piece, side)
    }

    /// Whether a disc of this radius may hold two images of a point.
    pub(super) fn wraps(&self, radius: f64) -> bool {
        let window = self.around.geometry.window();
        window.is_periodic() && 2.0 * radius > window.width().min(window.height())
    }

    /// The part of a box that clears the border, where that is a box too. It may be inside out.
    fn clipped(&self, piece: &Piece) -> Option<Piece> {
        let (layout, border) = (self.region.layout, self.region.border);
        let plain = G::ORDINARY && piece.is_box() && layout.window().fills_frame();
        (plain && border > 0.0).then(|| {
            let ((low, high), size) = (piece.bounds(), layout.window().size());
            Piece::of_box(
                Point::new(larger(low.x, border), larger(low.y, border)),
                Point::new(smaller(high.x, size.x - border), smaller(high.y, size.y - border)),
            )
        })
    }

    /// Reads a piece face by face in place of so many more `splits`, and says whether it could.
    #[inline(never)]
    fn by_faces(
        &self,
        piece: &Piece,
        splits: u32,
        index: u64,
        tally: &mut Tally<G::Balls>,
    ) -> bool {
        let ((low, high), geometry) = (piece.bounds(), self.around.geometry);
        let middle = (low + high) * 0.5;
        let reach = self.template.search_radius() + 0.5 * (high - low).norm();
        if self.wraps(reach) || !tally.interior {
            return false;
        }
        let Scratch { faces, depths, reading, .. } = &mut *tally.scratch;
        if let Some((r, weight)) = self.template.counted_range().zip(geometry.even_weight()) {
            depths.start(r);
            self.around.each_in_disc(middle, reach, |_, offset| {
                depths.add(middle + offset, span(middle + offset, (low, high)));
            });
            if depths.is_crowded() {
                return false;
            }
            for (count, area) in depths.measure(piece, 1 << (splits - 1), index) {
                let (change, mass) = ([count as u32], area * weight);
                self.add_change(&change, mass, &mut tally.by_count, tally.rows, reading);
                tally.points += 1;
            }
            return true;
        }
        faces.clear();
        self.around.each_in_disc(middle, reach, |id, offset| {
            let kinds = [self.kind, self.around.site(id).at.kind()];
            self.template.each_jump(kinds, &mut |r| faces.cut(middle + offset, r, (low, high)));
        });
        if faces.is_crowded() {
            return false;
        }
        let strips = if faces.is_uncut() { 1 } else { 1 << (splits - 1) };
        for face in faces.measure(piece, strips, index, weight_of(geometry, self.kind)) {
            let site = self.site(G::At::casting(face.at));
            self.add_row(site, face.mass, &mut tally.by_count, tally.rows, reading);
            tally.points += 1;
        }
        true
    }

    #[inline(always)]
    fn has_faces(&self, splits: u32) -> bool {
        G::ORDINARY && LINED.contains(&splits) && !self.template.is_graded()
    }

    /// Halves a piece that is far from square: down to the first of `lengths` where a point affects
    /// it, and to the second where the border crosses it.
    fn slanted(
        &self,
        piece: &Piece,
        lengths: [f64; 2],
        index: u64,
        tally: &mut Tally<G::Balls>,
        monitor: &Monitor,
    ) -> Result<()> {
        let ((low, high), extent) = (piece.bounds(), piece.extent());
        let longest = extent.x.max(extent.y);
        let last = longest <= lengths[0] && longest <= lengths[1];
        self.past_border(low, high - low, last, tally, |tally| {
            let splits = halvings(longest / lengths[0]);
            if self.has_faces(splits) && self.by_faces(piece, splits, index, tally) {
                return Ok(());
            }
            let affected = || longest < 2.0 * lengths[0] || self.is_affected(low, high - low);
            if (longest > lengths[1] && !tally.interior) || (longest > lengths[0] && affected()) {
                monitor.check()?;
                return (1..).zip(piece.halves()).try_for_each(|(half, part)| {
                    let index = index.wrapping_mul(3).wrapping_add(half);
                    self.slanted(&part, lengths, index, tally, monitor)
                });
            }
            self.sample(piece.uniform(Point::spread(index)), piece.centroid(), piece.area(), tally);
            Ok(())
        })
    }

    /// Goes on to `read` a block unless it is all in the border. For one that is the `last` of its
    /// line, asking would cost as much as reading.
    #[inline(always)]
    fn past_border(
        &self,
        low: Point,
        size: Point,
        last: bool,
        tally: &mut Tally<G::Balls>,
        read: impl FnOnce(&mut Tally<G::Balls>) -> Result<()>,
    ) -> Result<()> {
        let outer = (tally.interior, tally.listed);
        if !tally.interior && !last {
            let side = if tally.listed {
                let clearance = least_distance(&tally.scratch.edges.quads, low + size * 0.5);
                let margin = clearance - self.region.border;
                (margin.abs() >= 0.5 * size.norm()).then_some(margin > 0.0)
            } else {
                self.side_of_border(low, size)
            };
            match side {
                Some(false) => return Ok(()),
                Some(true) => tally.interior = true,
                None => tally.listed = tally.listed || self.list_edges(low, size, tally.scratch),
            }
        }
        let result = read(tally);
        (tally.interior, tally.listed) = outer;
        result
    }

    #[inline(always)]
    fn block(
        &self,
        low: Point,
        size: Point,
        depth: u32,
        index: u64,
        tally: &mut Tally<G::Balls>,
        monitor: &Monitor,
    ) -> Result<()> {
        let splits = tally.depth.saturating_sub(depth);
        let fine = depth + u32::from(self.template.is_continuous()) >= tally.edge_depth;
        self.past_border(
            low,
            size,
            splits == 0 && fine,
            tally,
            #[inline(always)]
            |tally| {
                let piece = || Piece::of_box(low, low + size);
                if self.has_faces(splits) && self.by_faces(&piece(), splits, index, tally) {
                    return Ok(());
                }
                // The last split is cheaper to make than to decide.
                if splits == 1
                    || !(fine || tally.interior)
                    || (splits > 0 && self.is_affected(low, size))
                {
                    return self.quarters(low, size, depth, index, tally, monitor);
                }
                let unit = Point::spread(index);
                let at = low + Point::new(unit.x * size.x, unit.y * size.y);
                self.sample(at, low + size * 0.5, size.x * size.y, tally);
                Ok(())
            },
        )
    }

    #[inline(never)]
    fn quarters(
        &self,
        low: Point,
        size: Point,
        depth: u32,
        index: u64,
        tally: &mut Tally<G::Balls>,
        monitor: &Monitor,
    ) -> Result<()> {
        monitor.check()?;
        // Where only the border needs finer blocks, a smooth integrand is read once for them all.
        let pooled = self.template.is_continuous() && depth == tally.depth;
        if pooled {
            tally.pool = Some(Default::default());
        }
        // Choosing the instructions here lets the searches be inlined.
        vectorised(
            #[inline(always)]
            || {
                for quarter in 0..4_u32 {
                    let shift = Point::new(
                        f64::from(quarter & 1) * size.x,
                        f64::from(quarter >> 1) * size.y,
                    );
                    let index = index.wrapping_mul(5).wrapping_add(quarter.into());
                    self.block(low + shift * 0.5, size * 0.5, depth + 1, index, tally, monitor)?;
                }
                Ok(())
            },
        )?;
        if let Some((area, moment)) = tally.pool.take_if(|_| pooled).filter(|pool| pool.0 > 0.0) {
            self.read(moment * (1.0 / area), area, tally);
        }
        Ok(())
    }

    fn is_affected(&self, low: Point, size: Point) -> bool {
        let geometry = self.around.geometry;
        let slack = 0.5 * size.norm() * geometry.stretch(low, low + size);
        !self.around.is_empty(
            geometry.site(G::At::casting(low + size * 0.5)),
            self.template.search_radius() + slack,
        )
    }

    /// Lists the edges that a block and its parts may ask about, and says whether they were few.
    fn list_edges(&self, low: Point, size: Point, scratch: &mut Scratch<G::Balls>) -> bool {
        let (window, reach) = (self.region.layout.window(), self.region.border + 0.5 * size.norm());
        G::ORDINARY && window.list_edges(low + size * 0.5, reach, LISTED_QUADS, &mut scratch.edges)
    }

    /// Whether a block of the window clears the border, unless the border may cross it.
    fn side_of_border(&self, low: Point, size: Point) -> Option<bool> {
        let (layout, border) = (self.region.layout, self.region.border);
        let (centre, radius) = (low + size * 0.5, 0.5 * size.norm());
        let (site, slack) =
            (layout.site(G::At::casting(centre)), radius * layout.stretch(low, low + size));
        let far = layout.radii(site, border + slack).1;
        let clearance = layout.window().clearance(centre, far.min(f64::MAX));
        let near = || layout.radii(site, (border - slack).max(0.0)).0;
        (clearance >= far || clearance + radius < near()).then_some(clearance >= far)
    }

    /// Adds a block that counts if `at` clears the border. A regular grid would beat against lattice
    /// data and against a straight border. So only an integrand with no jumps is read at the `middle`.
    #[inline(always)]
    fn sample(&self, at: Point, middle: Point, area: f64, tally: &mut Tally<G::Balls>) {
        let (layout, border) = (self.region.layout, self.region.border);
        let clears = || match tally.listed {
            true => least_distance(&tally.scratch.edges.quads, at) >= border,
            false => layout.clears(layout.site(G::At::casting(at)), border),
        };
        if !tally.interior && !clears() {
            return;
        }
        let read_at = if self.template.is_continuous() { middle } else { at };
        match &mut tally.pool {
            Some(pool) => *pool = (pool.0 + area, pool.1 + read_at * area),
            None => self.read(read_at, area, tally),
        }
    }

    #[inline(always)]
    fn read(&self, at: Point, area: f64, tally: &mut Tally<G::Balls>) {
        tally.points += 1;
        let (site, reading) = (self.site(G::At::casting(at)), &mut tally.scratch.reading);
        self.add_row(site, area * site.weight, &mut tally.by_count, tally.rows, reading);
    }
}
