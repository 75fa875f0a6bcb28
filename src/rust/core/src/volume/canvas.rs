//! Rows of 127 bits over a box, each bit free or not. Shapes are drawn by parity, edge by edge.

use super::outline::Outline;
use crate::field::Bands;
use crate::mechanism::Scaled;
use crate::space::{Edge, Point};
use crate::vector::{between, nearest_whole};
use std::ops::Range;

const COLUMNS: f64 = 127.0;
/// Columns are in fixed point, with this many bits after the point.
const FRACTION: u32 = 24;

#[derive(Default)]
pub struct Canvas {
    low: Point,
    step: Point,
    per_unit: Point,
    free: Vec<u128>,
    drawn: Vec<u128>,
    /// The rows, and the bits of a row, outside which nothing is free.
    rows: Range<usize>,
    columns: u128,
    /// The fields of the sides of an outline, one vector each so that they fill in parallel.
    sides: [Vec<i64>; 4],
    /// At the first crossing of each side, the number of that side. Zero elsewhere.
    owners: Vec<u32>,
}

/// A segment crosses `rows` rows from `first` on. Its line meets row k at `origin` + k · `slope`.
#[derive(Clone, Copy)]
struct Side {
    first: i64,
    rows: i64,
    origin: i64,
    slope: i64,
}

/// For each column, the bits from there on.
static BEYOND: [u128; 128] = {
    let mut table = [u128::MAX; 128];
    let mut column = 0;
    while column < 128 {
        table[column] <<= column;
        column += 1;
    }
    table
};

impl Side {
    /// The side between two positions, as far as it lies from row `lowest` to below `highest`.
    #[inline(always)]
    fn new(from: Point, to: Point, (lowest, highest): (f64, f64)) -> Self {
        let rows_below = |y: f64| nearest_whole(between(y + 0.5, lowest, highest)).0;
        let (a, b) = (rows_below(from.y), rows_below(to.y));
        let first = if a < b { a } else { b };
        let slope = (to.x - from.x) / (to.y - from.y);
        let fixed =
            |columns: f64| nearest_whole(between(columns * f64::from(1 << FRACTION), -1e15, 1e15));
        let (step, start) = (fixed(slope), fixed(from.x + (first - from.y) * slope));
        let (first, rows) = (nearest_whole(first).1, nearest_whole((a - b).abs()).1);
        Self {
            first,
            rows,
            origin: start.1.wrapping_sub(step.1.wrapping_mul(first)),
            slope: step.1,
        }
    }
}

#[inline(always)]
fn bits_beyond(origin: i64, slope: i64, row: i64) -> u128 {
    // Each row rounds differently, so that the errors along a straight side cancel.
    let dither = row.wrapping_mul(0x9E_3779) & ((1 << FRACTION) - 1);
    let column = origin.wrapping_add(slope.wrapping_mul(row)).wrapping_add(dither);
    BEYOND[(column >> FRACTION).clamp(0, 127) as usize]
}

impl Canvas {
    pub fn reset(&mut self, low: Point, size: Point, rows: usize) {
        (self.low, self.step) = (low, Point::new(size.x / COLUMNS, size.y / rows as f64));
        self.per_unit = Point::new(1.0 / self.step.x, 1.0 / self.step.y);
        self.free.clear();
        self.free.resize(rows, u128::MAX >> 1);
        self.drawn.resize(rows, 0);
        (self.rows, self.columns) = (0..rows, u128::MAX >> 1);
    }

    pub fn is_full(&self) -> bool {
        self.columns == 0
    }

    /// False only if no bit in the box from `low` to `high` is free.
    #[inline]
    pub fn may_be_free(&self, low: Point, high: Point) -> bool {
        let (low, high) = (self.locate(low), self.locate(high));
        let columns = (self.columns.trailing_zeros(), 128 - self.columns.leading_zeros());
        low.y < self.rows.end as f64
            && high.y >= self.rows.start as f64
            && low.x < f64::from(columns.1)
            && high.x > f64::from(columns.0)
    }

    /// A position in columns and rows, where row k is the line at height k.
    #[inline(always)]
    fn locate(&self, at: Point) -> Point {
        let offset = at - self.low;
        Point::new(offset.x * self.per_unit.x, offset.y * self.per_unit.y - 0.5)
    }

    #[inline(always)]
    fn row_limits(&self) -> (f64, f64) {
        (f64::from(self.rows.start as u32), f64::from(self.rows.end as u32))
    }

    pub fn draw_edge(&mut self, edge: &Edge) {
        let side = Side::new(self.locate(edge.from), self.locate(edge.to), self.row_limits());
        for row in side.first..side.first + side.rows {
            self.drawn[row as usize] ^= bits_beyond(side.origin, side.slope, row);
        }
    }

    /// Each side crosses only a few rows. One loop over all the crossings, and not one for each
    /// side, spares the processor a wrong guess at every corner.
    #[inline(always)]
    pub fn draw_outline(&mut self, outline: &Outline, centre: Point) {
        let (origin, per_unit, limits) = (self.locate(centre), self.per_unit, self.row_limits());
        let count = outline.x.len() - 1;
        self.sides.iter_mut().for_each(|field| field.resize(field.len().max(count), 0));
        let [shifts, rows, origins, slopes] =
            self.sides.each_mut().map(|field| &mut field[..count]);
        fill_sides(outline, (origin, per_unit), limits, shifts, rows, origins, slopes);
        let needed = rows.iter().sum::<i64>() as usize + 1;
        self.owners.resize(self.owners.len().max(needed), 0);
        let (owners, drawn) = (&mut self.owners[..], &mut self.drawn[..]);
        let mut crossings = 0;
        for (index, (shift, rows)) in (0..).zip(shifts.iter_mut().zip(rows)) {
            owners[crossings as usize] = index;
            // This turns the number of a crossing into its row.
            *shift -= crossings;
            crossings += *rows;
        }
        owners[crossings as usize] = 0;
        let mut index = 0;
        for (crossing, owner) in (0..).zip(&mut owners[..crossings as usize]) {
            index = (std::mem::take(owner) as usize).max(index);
            let row = shifts[index] + crossing;
            drawn[row as usize] ^= bits_beyond(origins[index], slopes[index], row);
        }
    }

    /// Leaves free only what is inside, or only what is outside, the shape just drawn.
    #[inline(always)]
    pub fn keep(&mut self, inside: bool) {
        let flip = if inside { 0 } else { u128::MAX };
        let free = &mut self.free[self.rows.clone()];
        self.columns = 0;
        for (free, drawn) in free.iter_mut().zip(&mut self.drawn[self.rows.clone()]) {
            *free &= std::mem::take(drawn) ^ flip;
            self.columns |= *free;
        }
        let first = free.iter().position(|&bits| bits != 0).unwrap_or(0);
        let end = free.iter().rposition(|&bits| bits != 0).map_or(0, |last| last + 1);
        self.rows = self.rows.start + first..self.rows.start + end;
    }

    /// The volume of what is free.
    #[inline(always)]
    pub fn integrate(&self, geometry: &Scaled) -> f64 {
        if self.is_full() {
            return 0.0;
        }
        let bands = geometry.bands(self.low, self.step);
        let mut row_factor = bands.as_ref().map_or(1.0, |bands| bands.row_factor(self.rows.start));
        let mut total = 0.0;
        for row in self.rows.clone() {
            let mut bits = self.free[row];
            while bits != 0 {
                let start = bits.trailing_zeros();
                let carried = bits + (1 << start);
                let end = carried.trailing_zeros();
                total += match &bands {
                    Some(bands) => row_factor * (bands.up_to(end) - bands.up_to(start)),
                    None => self.band_volume(geometry, row, start..end),
                };
                bits &= carried;
            }
            row_factor *= bands.as_ref().map_or(1.0, Bands::row_ratio);
        }
        total
    }

    fn band_volume(&self, geometry: &Scaled, row: usize, columns: Range<u32>) -> f64 {
        let corner =
            Point::new(f64::from(columns.start) * self.step.x, f64::from(row as u32) * self.step.y);
        let length = f64::from(columns.end - columns.start) * self.step.x;
        geometry.band_volume(self.low + corner, Point::new(length, self.step.y))
    }
}

/// Separate slices tell the compiler that the outputs do not overlap, so the loop vectorises.
#[inline(always)]
fn fill_sides(
    outline: &Outline,
    (origin, per_unit): (Point, Point),
    limits: (f64, f64),
    firsts: &mut [i64],
    rows: &mut [i64],
    origins: &mut [i64],
    slopes: &mut [i64],
) {
    let count = firsts.len();
    let (x, y) = (&outline.x[..=count], &outline.y[..=count]);
    for k in 0..count {
        let place = |k: usize| origin + Point::new(x[k] * per_unit.x, y[k] * per_unit.y);
        let side = Side::new(place(k), place(k + 1), limits);
        (firsts[k], rows[k], origins[k], slopes[k]) =
            (side.first, side.rows, side.origin, side.slope);
    }
}
