//! What the ranges of a profile share about a tile: its part that clears the border, and how near
//! and how far each point is from that. A count of neighbours then needs no search.

use super::depths::Depths;
use super::dummy::{halvings, is_squarish, LINED};
use super::faces::span;
use super::quadrature::Dummies;
use super::{Rows, Tiles};
use crate::mechanism::Stretch;
use crate::partition::Piece;
use crate::space::Point;
use crate::template::Template;
use crate::volume::Volumes;

/// A tile with more points about it is split anyway.
const MOST_POINTS: usize = 64;

pub struct Surroundings {
    piece: Piece,
    /// The side of a square of its area.
    side: f64,
    /// The points, each with the squares of its least and greatest distance, by the former.
    points: Vec<(Point, [f64; 2])>,
}

impl<G: Volumes + Stretch, T: Template> Dummies<'_, G, T> {
    /// Adds the rows of a tile and gives their number, if its surroundings are enough for that.
    #[inline(always)]
    pub(super) fn by_surroundings(
        &self,
        (tiles, tile): (&Tiles, usize),
        rows: &mut Rows,
        depths: &mut Depths,
    ) -> Option<usize> {
        let (r, weight) = self.template.counted_range().zip(self.around.geometry.even_weight())?;
        let known = tiles.surroundings.get(tile).filter(|_| r <= tiles.reach)?;
        let own = known.get_or_init(|| self.surroundings(tiles, tile)).as_ref()?;
        let splits = halvings(own.side / self.spacing).saturating_add(self.level);
        if !LINED.contains(&splits) {
            return None;
        }
        depths.start(r);
        let near = own.points.iter().take_while(|point| point.1[0] < r * r);
        near.for_each(|&(centre, span)| depths.add(centre, span));
        if depths.is_crowded() {
            return None;
        }
        let before = rows.values.len();
        for (count, area) in depths.measure(&own.piece, 1 << (splits - 1), tile as u64) {
            rows.values.extend([area * weight, f64::from(count as u32)]);
        }
        Some((rows.values.len() - before) / 2)
    }

    #[inline(never)]
    fn surroundings(&self, tiles: &Tiles, tile: usize) -> Option<Surroundings> {
        let (piece, interior) = self.past_plain_border(tiles, tile);
        let (low, high) = piece.bounds();
        let (middle, reach) = ((low + high) * 0.5, tiles.reach + 0.5 * (high - low).norm());
        if interior != Some(true) || !is_squarish(&piece) || self.wraps(reach) {
            return None;
        }
        let mut points = Vec::new();
        self.around.each_in_disc(middle, reach, |_, offset| {
            points.push((middle + offset, span(middle + offset, (low, high))));
        });
        // The search finds a few more or fewer, as the grid of the first range to ask has it.
        points.retain(|point| point.1[0] < tiles.reach * tiles.reach);
        points.sort_unstable_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        (points.len() <= MOST_POINTS).then(|| Surroundings {
            piece,
            side: piece.area().sqrt(),
            points,
        })
    }
}
