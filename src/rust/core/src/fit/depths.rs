//! The areas of a piece that lie in none, one, two or more of some discs of one radius.
//!
//! Where only that count matters, the faces need not be told apart. So the upright lines are
//! measured four at a time, with no branch.

use super::faces::line_shares;
use crate::partition::Piece;
use crate::space::Point;
use crate::vector::{larger, smaller, vectorised, Four};
use std::array::from_fn;

/// The work grows as the square of the number of circles that cross the piece.
const MOST_CIRCLES: usize = 24;

#[derive(Default)]
pub struct Depths {
    radius: f64,
    /// The discs that hold the whole piece, and the centres of those that hold a part.
    around: usize,
    centres: Vec<Point>,
    /// Along four lines, where they enter those discs and where they leave them, each in order.
    ends: [[Four; MOST_CIRCLES + 1]; 2],
    /// The length of line that is in at least one of them, at least two, and so on.
    lengths: [Four; MOST_CIRCLES + 1],
}

impl Depths {
    pub fn start(&mut self, radius: f64) {
        (self.radius, self.around) = (radius, 0);
        self.centres.clear();
    }

    /// Takes in a disc, with the squares of its centre's least and greatest distance to the piece.
    #[inline(always)]
    pub fn add(&mut self, centre: Point, [near, far]: [f64; 2]) {
        let square = self.radius * self.radius;
        self.around += usize::from(far <= square);
        if (near < square) & (square < far) {
            self.centres.push(centre);
        }
    }

    pub fn is_crowded(&self) -> bool {
        self.centres.len() > MOST_CIRCLES
    }

    /// Each count that occurs, with its area by two lines in each of an even number of `strips`.
    #[inline(always)]
    pub fn measure(
        &mut self,
        piece: &Piece,
        strips: u64,
        index: u64,
    ) -> impl Iterator<Item = (usize, f64)> + '_ {
        let count = self.centres.len();
        self.lengths[..=count].fill([0.0; 4]);
        if count > 0 {
            self.add_lines(piece, strips, index);
        }
        let (whole, width) = (piece.area(), 0.5 * (piece.right - piece.left) / strips as f64);
        let (around, mut left) = (self.around, whole);
        let areas = self.lengths[..=count].iter().map(move |lengths| {
            let deeper = width * lengths.iter().sum::<f64>();
            std::mem::replace(&mut left, deeper) - deeper
        });
        // Rounding must not open a gap among discs that leave none.
        (around..).zip(areas).filter(move |own| own.1 > 1e-12 * whole)
    }

    #[inline(never)]
    fn add_lines(&mut self, piece: &Piece, strips: u64, index: u64) {
        let (square, count) = (self.radius * self.radius, self.centres.len());
        let Self { centres, ends: [enters, leaves], lengths, .. } = self;
        let (enters, leaves) = (&mut enters[..=count], &mut leaves[..count]);
        vectorised(
            #[inline(always)]
            || {
                for first in (0..2 * strips as u32).step_by(4) {
                    let across: Four = from_fn(|k| line_shares(first + k as u32, strips, index).x);
                    let along = |[low, high]: [f64; 2]| across.map(|u| low + u * (high - low));
                    let [x, bottom, top] =
                        [along([piece.left, piece.right]), along(piece.bottom), along(piece.top)];
                    for (known, centre) in centres.iter().enumerate() {
                        let half: Four = from_fn(|k| {
                            larger(square - (x[k] - centre.x) * (x[k] - centre.x), 0.0).sqrt()
                        });
                        let ends = (bottom, top);
                        insert(&mut enters[..=known], half.map(|half| centre.y - half), ends);
                        insert(&mut leaves[..=known], half.map(|half| centre.y + half), ends);
                    }
                    enters[count] = top;
                    // Between one entry and the next, the count falls as the earlier discs end.
                    for entry in 0..count {
                        let (from, next) = (enters[entry], enters[entry + 1]);
                        for (total, end) in lengths.iter_mut().zip(leaves[..=entry].iter().rev()) {
                            let (before, end) = (*total, *end);
                            *total = from_fn(|k| {
                                before[k] + larger(smaller(next[k], end[k]) - from[k], 0.0)
                            });
                        }
                    }
                }
            },
        );
    }
}

/// Puts a value, held between two ends, into each lane of a list that is in order and whose last
/// place is spare.
#[inline(always)]
fn insert(sorted: &mut [Four], value: Four, (mut below, top): (Four, Four)) {
    let Some((last, others)) = sorted.split_last_mut() else { return };
    let middle =
        |below: Four, above: Four| from_fn(|k| larger(smaller(value[k], above[k]), below[k]));
    for other in others {
        below = std::mem::replace(other, middle(below, *other));
    }
    *last = middle(below, top);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::faces::span;

    #[test]
    fn the_areas_match_a_count_of_places() {
        let piece = Piece { left: 0.0, right: 1.0, bottom: [0.0, 0.2], top: [0.8, 1.0] };
        let centres: Vec<Point> =
            (0..20).map(|k| Point::spread(k) * 3.0 - Point::new(1.0, 1.0)).collect();
        let (mut depths, mut errors) = (Depths::default(), [0.0; 21]);
        depths.start(0.9);
        centres.iter().for_each(|&centre| depths.add(centre, span(centre, piece.bounds())));
        assert!(depths.around > 0 && depths.centres.len() > 8);
        depths.measure(&piece, 256, 1).for_each(|(count, area)| errors[count] = area);
        for at in (0..400_000).map(|k| piece.uniform(Point::spread(k))) {
            let count = centres.iter().filter(|&&centre| (centre - at).norm() < 0.9).count();
            errors[count] -= piece.area() / 4e5;
        }
        assert!(errors.iter().all(|error| error.abs() < 3e-4), "{errors:?}");
    }
}
