//! The dummy points of the pseudolikelihood's integral.
//!
//! Each piece is split again and again, and each last block gets one dummy point at a
//! low-discrepancy offset. A block that no data point can affect is not split further, so a
//! short range costs no more than a long one. Nor is one that a few circles cut into faces, on
//! each of which the change is constant: it gets a dummy point a face. The data points are never among
//! the dummy points: that would hide repulsion.

use super::quadrature::{Dummies, Quadrature, Scratch};
use super::Rows;
use crate::error::Result;
use crate::mechanism::Stretch;
use crate::monitor::Monitor;
use crate::partition::Piece;
use crate::space::{Place, Point};
use crate::template::Template;
use crate::vector::vectorised;
use crate::volume::Volumes;
use std::ops::RangeInclusive;

/// At level 0, blocks that only the border crosses end up about this many to the side of the window.
const EDGE_BLOCKS: f64 = 256.0;
const MAX_DEPTH: u32 = 40;
/// The numbers of further splits that are worth replacing by lines.
const LINED: RangeInclusive<u32> = 2..=6;
const TILES_PER_CHUNK: usize = 128;

/// The rows of one tile as they are gathered.
struct Tally<'a, B> {
    rows: &'a mut Rows,
    scratch: &'a mut Scratch<B>,
    /// How often a block is split if a point affects it, and if the border crosses it.
    depth: u32,
    edge_depth: u32,
    /// Whether all of the block in hand clears the border.
    interior: bool,
    points: usize,
    /// Parts of a block at the border that will share one dummy point: their area and its moment.
    pool: Option<(f64, Point)>,
    /// Where the change is one small count, the weight at each value. This needs no search.
    by_count: [f64; 8],
}

impl<G: Volumes + Stretch, T: Template> Dummies<'_, G, T> {
    /// The tiles marked as `kept` take their rows from `earlier`.
    pub fn quadrature(
        &self,
        pieces: &[Piece],
        (earlier, kept): (&Quadrature, &[bool]),
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        self.gather(pieces.len(), TILES_PER_CHUNK, monitor, |tile, rows, scratch| {
            if kept[tile] {
                rows.values.extend(earlier.rows.of_tile(tile).flatten());
                return Ok(earlier.points[tile]);
            }
            self.tile(&pieces[tile], tile as u64, rows, scratch, monitor)
        })
    }

    fn tile(
        &self,
        piece: &Piece,
        index: u64,
        rows: &mut Rows,
        scratch: &mut Scratch<G::Balls>,
        monitor: &Monitor,
    ) -> Result<usize> {
        let clipped = self.clipped(piece);
        let piece = clipped.as_ref().unwrap_or(piece);
        let (low, high) = piece.bounds();
        let size = high - low;
        let whole = clipped.is_some() || self.region.border == 0.0;
        let side = if whole { Some(true) } else { self.side_of_border(low, size) };
        if side == Some(false) || size.x <= 0.0 || size.y <= 0.0 {
            return Ok(0);
        }
        let spacing =
            self.spacing * self.region.layout.site(G::At::casting(piece.centroid())).scale;
        let blocks = EDGE_BLOCKS * size.x.max(size.y) / self.region.layout.window().area().sqrt();
        let mut tally = Tally {
            rows,
            scratch,
            depth: 0,
            edge_depth: (blocks.log2().ceil() as u32).clamp(1, 3) + self.level.min(2),
            interior: side.is_some(),
            points: 0,
            pool: None,
            by_count: [0.0; 8],
        };
        if piece.is_box() && size.x.max(size.y) < 3.0 * size.x.min(size.y) {
            let blocks = piece.area().sqrt() / spacing;
            tally.depth = (blocks.log2().ceil() as u32).saturating_add(self.level).min(MAX_DEPTH);
            self.block(low, size, 0, index, &mut tally, monitor)?;
        } else {
            let longest = piece.extent().x.max(piece.extent().y);
            let least = longest.min(1.5 * spacing) / f64::from(1 << self.level);
            let at_border = longest / f64::from(1 << (tally.edge_depth - 1));
            let lengths = [least.max(longest * 1e-12), at_border].map(|length| 1.001 * length);
            self.slanted(piece, lengths, index, &mut tally, monitor)?;
        }
        for (count, &weight) in tally.by_count.iter().enumerate().filter(|row| *row.1 > 0.0) {
            tally.rows.values.extend([weight, count as f64]);
        }
        Ok(tally.points)
    }

    /// The part of a box that clears the border, where that is a box too. It may be inside out.
    fn clipped(&self, piece: &Piece) -> Option<Piece> {
        let (layout, border) = (self.region.layout, self.region.border);
        let plain = G::ORDINARY && piece.is_box() && layout.window().fills_frame();
        (plain && border > 0.0).then(|| {
            let ((low, high), size) = (piece.bounds(), layout.window().size());
            Piece::of_box(
                Point::new(low.x.max(border), low.y.max(border)),
                Point::new(high.x.min(size.x - border), high.y.min(size.y - border)),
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
        let ((low, high), window) = (piece.bounds(), self.around.geometry.window());
        let middle = (low + high) * 0.5;
        let reach = self.template.search_radius() + 0.5 * (high - low).norm();
        let wraps = window.is_periodic() && 2.0 * reach > window.width().min(window.height());
        if wraps || !tally.interior {
            return false;
        }
        let Scratch { faces, reading } = &mut *tally.scratch;
        faces.clear();
        self.around.each_in_disc(middle, reach, |id, offset| {
            let kinds = [self.kind, self.around.site(id).at.kind()];
            self.template.each_jump(kinds, &mut |r| faces.cut(middle + offset, r, (low, high)));
        });
        if faces.is_crowded() {
            return false;
        }
        let strips = if faces.is_uncut() { 1 } else { 1 << (splits - 1) };
        let weight = |at: Point| self.site(G::At::casting(at)).weight;
        for face in faces.measure(piece, strips, index, &weight) {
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
            let splits = (longest / lengths[0]).log2().ceil() as u32;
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
        let outer = tally.interior;
        if !outer && !last {
            match self.side_of_border(low, size) {
                Some(false) => return Ok(()),
                side => tally.interior = side.is_some(),
            }
        }
        let result = read(tally);
        tally.interior = outer;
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
        let layout = self.region.layout;
        if !tally.interior && !layout.clears(layout.site(G::At::casting(at)), self.region.border) {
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
