//! The pixels in which a changing set of discs may leave room.
//!
//! A pixel is vacant unless it lies wholly inside one of the discs, or wholly outside the window.
//! So every place in the window that no disc covers is in a vacant pixel.

use crate::random::{index_below, unit_pair, Stream};
use crate::space::{Point, Window};
use std::ops::Range;

/// The counts of eight pixels of a row are updated at once, as the bytes of one number.
const WORD: usize = 8;
const ONES: u64 = u64::MAX / 255;
/// The bit of a count that closes a pixel for good. The discs over one pixel must be fewer than this.
const CLOSED: u8 = 0x80;
/// A disc is shrunk by this share, so that rounding cannot close a pixel that it only touches.
const SHRINKAGE: f64 = 1e-6;

/// A centre and a radius.
pub type Disc = (Point, f64);

pub struct Vacancies {
    pixels: Pixels,
    /// The number of discs over each pixel, row by row, and then one spare word.
    counts: Vec<u8>,
    /// The vacant pixels, and the place of each in that list.
    vacant: Vec<u32>,
    places: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Pixels {
    low: Point,
    side: f64,
    columns: usize,
    rows: usize,
}

impl Pixels {
    fn corner(&self, column: usize, row: usize) -> Point {
        self.low + Point::new(column as f64, row as f64) * self.side
    }

    /// Visits the pixels that lie wholly inside a disc, a word at a time. `visit` gets the first
    /// pixel of the word, and a number with a 1 in the byte of each pixel that is inside.
    #[inline(always)]
    fn each_word(&self, (centre, radius): Disc, mut visit: impl FnMut(usize, u64)) {
        let per_unit = 1.0 / self.side;
        let (centre, radius) =
            ((centre - self.low) * per_unit, radius * per_unit * (1.0 - SHRINKAGE));
        let within = |middle: f64, half: f64, count: usize| {
            (middle - half + 1.0) as u32 as usize..((middle + half) as u32 as usize).min(count)
        };
        for row in within(centre.y, radius, self.rows) {
            let rise = (f64::from(row as u32) + 0.5 - centre.y).abs() + 0.5;
            let half = (radius * radius - rise * rise).max(0.0).sqrt();
            let Range { mut start, end } = within(centre.x, half, self.columns);
            while start < end {
                visit(row * self.columns + start, ONES >> (8 * WORD.saturating_sub(end - start)));
                start += WORD;
            }
        }
    }
}

impl Vacancies {
    /// Square pixels with this `side` over a box, which is given by its corner and its size. The
    /// `fixed` discs stay for ever, and the `free` ones can be removed.
    pub fn new(
        window: &Window,
        (low, size): (Point, Point),
        side: f64,
        fixed: &[Disc],
        free: &[Disc],
    ) -> Self {
        let [columns, rows] = [size.x, size.y].map(|length| (length / side) as usize + 1);
        let mut new = Self {
            pixels: Pixels { low, side, columns, rows },
            counts: vec![0; columns * rows + WORD],
            vacant: Vec::new(),
            places: vec![0; columns * rows],
        };
        if !window.fills_frame() {
            new.close_outside(window, 0..columns, 0..rows);
        }
        let (pixels, counts) = (new.pixels, &mut new.counts);
        for &disc in fixed {
            pixels.each_word(disc, |first, ones| {
                update(counts, first, |word| word | (ones * u64::from(CLOSED)));
            });
        }
        for &disc in free {
            pixels.each_word(disc, |first, ones| {
                update(counts, first, |word| word.wrapping_add(ones));
            });
        }
        for first in (0..columns * rows).step_by(WORD) {
            let ones = ONES >> (8 * WORD.saturating_sub(columns * rows - first));
            each_zero(update(&mut new.counts, first, |word| word), ones, |k| new.open(first + k));
        }
        new
    }

    /// Closes those of these pixels that lie outside the `window`. A part that no edge meets is
    /// settled by one of its places, and any other is halved.
    fn close_outside(&mut self, window: &Window, columns: Range<usize>, rows: Range<usize>) {
        let low = self.pixels.corner(columns.start, rows.start);
        let high = self.pixels.corner(columns.end, rows.end);
        let mut is_cut = false;
        window.each_edge_in_box(low, high, |edge| {
            let corners = [low, Point::new(low.x, high.y), Point::new(high.x, low.y), high];
            let sides = corners.map(|corner| (edge.to - edge.from).cross(corner - edge.from));
            is_cut |=
                sides.iter().any(|&side| side <= 0.0) && sides.iter().any(|&side| side >= 0.0);
        });
        let halves = |range: &Range<usize>| {
            let middle = range.start + range.len() / 2;
            [range.start..middle, middle..range.end]
        };
        if !is_cut {
            if !window.contains((low + high) * 0.5) {
                for row in rows {
                    self.counts[row * self.pixels.columns..][columns.clone()].fill(CLOSED);
                }
            }
        } else if columns.len() > rows.len() {
            for half in halves(&columns) {
                self.close_outside(window, half, rows.clone());
            }
        } else if rows.len() > 1 {
            for half in halves(&rows) {
                self.close_outside(window, columns.clone(), half);
            }
        }
    }

    /// The area of the vacant pixels.
    #[inline(always)]
    pub fn area(&self) -> f64 {
        f64::from(self.vacant.len() as u32) * self.pixels.side * self.pixels.side
    }

    /// Whether a place in the box is in a vacant pixel.
    #[inline(always)]
    pub fn contains(&self, at: Point) -> bool {
        let Pixels { low, side, columns, rows } = self.pixels;
        let line = |length: f64, count: usize| ((length / side) as usize).min(count - 1);
        self.counts[line(at.y - low.y, rows) * columns + line(at.x - low.x, columns)] == 0
    }

    /// A uniform place in the vacant pixels, if there are any. It may lie beyond the box or the window.
    #[inline(always)]
    pub fn draw(&self, stream: &mut Stream) -> Option<Point> {
        let pixel = *self.vacant.get(index_below(stream, self.vacant.len()))?;
        let (columns, (u, v)) = (self.pixels.columns as u32, unit_pair(stream));
        let place = Point::new(f64::from(pixel % columns) + u, f64::from(pixel / columns) + v);
        Some(self.pixels.low + place * self.pixels.side)
    }

    pub fn add(&mut self, disc: Disc) {
        let pixels = self.pixels;
        pixels.each_word(disc, |first, ones| {
            let after = update(&mut self.counts, first, |word| word.wrapping_add(ones));
            each_zero(after.wrapping_sub(ones), ones, |k| self.close(first + k));
        });
    }

    /// Takes away a disc that was added, or one of the free ones of [`Vacancies::new`].
    pub fn remove(&mut self, disc: Disc) {
        let pixels = self.pixels;
        pixels.each_word(disc, |first, ones| {
            let after = update(&mut self.counts, first, |word| word.wrapping_sub(ones));
            each_zero(after, ones, |k| self.open(first + k));
        });
    }

    #[inline(always)]
    fn open(&mut self, pixel: usize) {
        self.places[pixel] = self.vacant.len() as u32;
        self.vacant.push(pixel as u32);
    }

    #[inline(always)]
    fn close(&mut self, pixel: usize) {
        let place = self.places[pixel];
        self.vacant.swap_remove(place as usize);
        if let Some(&moved) = self.vacant.get(place as usize) {
            self.places[moved as usize] = place;
        }
    }
}

/// Applies `change` to the word of `counts` that starts at `first`, and returns the new word.
#[inline(always)]
fn update(counts: &mut [u8], first: usize, change: impl FnOnce(u64) -> u64) -> u64 {
    let bytes = counts[first..].first_chunk_mut::<WORD>().expect("a spare word ends the counts");
    let word = change(u64::from_le_bytes(*bytes));
    *bytes = word.to_le_bytes();
    word
}

/// Visits the position of each byte that is 0 in `word` and 1 in `ones`.
#[inline(always)]
fn each_zero(word: u64, ones: u64, mut visit: impl FnMut(usize)) {
    // Adding 127 to the low seven bits of a byte sets its top bit unless they are all 0.
    let low = 0x7f * ONES;
    let mut zeros = !(((word & low) + low) | word) & (ones << 7);
    while zeros != 0 {
        visit(zeros.trailing_zeros() as usize / 8);
        zeros &= zeros - 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, uniform_points, unit_square};

    #[test]
    fn the_vacant_pixels_are_those_that_no_disc_holds() {
        let (window, stream) = (unit_square(), &mut stream(1, 0));
        // The discs are up to 20 pixels wide, and some reach out of the box.
        let disc = |(k, centre): (usize, Point)| (centre, 0.01 + 0.01 * (k % 10) as f64);
        let discs: Vec<Disc> =
            uniform_points(&window, 120, stream).into_iter().enumerate().map(disc).collect();
        let part = (Point::new(0.1, 0.2), Point::new(0.703, 0.655));
        let mut vacancies = Vacancies::new(&window, part, 0.01, &discs[..20], &discs[20..80]);
        discs[80..].iter().for_each(|&disc| vacancies.add(disc));
        discs[50..100].iter().for_each(|&disc| vacancies.remove(disc));
        let Pixels { columns, rows, .. } = vacancies.pixels;
        let is_vacant = |&pixel: &usize| {
            let corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
                .map(|(i, j)| vacancies.pixels.corner(pixel % columns + i, pixel / columns + j));
            let holds = |disc: &Disc| corners.iter().all(|&at| (at - disc.0).norm() < disc.1);
            !discs[..50].iter().chain(&discs[100..]).any(holds)
        };
        let mut found: Vec<usize> = vacancies.vacant.iter().map(|&pixel| pixel as usize).collect();
        found.sort_unstable();
        assert_eq!(found, (0..columns * rows).filter(is_vacant).collect::<Vec<_>>());
    }

    #[test]
    fn without_discs_the_vacant_pixels_just_cover_the_window() {
        let window = holed_polygon();
        let vacancies = Vacancies::new(&window, (Point::default(), window.size()), 0.003, &[], &[]);
        let places = uniform_points(&window, 100_000, &mut stream(2, 0));
        assert!(places.into_iter().all(|at| vacancies.contains(at)));
        // The edges are 5 long in all, and the pixels that they cut reach out by less than a diagonal.
        assert!(vacancies.area() < window.area() + 5.0 * 0.0043);
    }
}
