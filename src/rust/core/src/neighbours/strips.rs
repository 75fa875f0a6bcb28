//! A fixed pattern sorted into horizontal strips, so that the points near a place form a few
//! contiguous runs. The estimators loop over those runs in `f64`.

use crate::space::Point;
use std::ops::Range;

pub struct Strips {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// The position in the original pattern of each sorted point.
    pub order: Vec<usize>,
    strips_per_unit: f64,
    /// Where each strip starts, and where the last one ends.
    starts: Vec<usize>,
    /// A strip of k points is cut into k + 1 equal cells. These are the first sorted point of
    /// each, strip after strip, and then the number of points.
    cells: Vec<u32>,
    widths_per_unit: f64,
}

impl Strips {
    /// Suits searches of about `radius` in the frame up to `size`.
    pub fn new(points: &[Point], size: Point, radius: f64) -> Self {
        // Thin strips hug a disc, but each costs a search: aim at runs of 32 points.
        let run_height =
            32.0 * size.x * size.y / (points.len().max(1) as f64 * 2.0 * radius.min(size.x));
        let height = run_height.min(radius).max(radius / 12.0);
        let count = ((size.y / height) as usize).clamp(1, points.len().max(1));
        let strips_per_unit = count as f64 / size.y;
        let strip_of = |point: Point| ((point.y * strips_per_unit) as usize).min(count - 1);
        let mut keys: Vec<(usize, f64, usize)> = (points.iter().enumerate())
            .map(|(index, &point)| (strip_of(point), point.x, index))
            .collect();
        keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)));
        let mut strips = Self {
            x: keys.iter().map(|key| key.1).collect(),
            y: keys.iter().map(|key| points[key.2].y).collect(),
            order: keys.iter().map(|key| key.2).collect(),
            strips_per_unit,
            starts: (0..=count).map(|strip| keys.partition_point(|key| key.0 < strip)).collect(),
            cells: vec![0; points.len() + count + 1],
            widths_per_unit: 1.0 / size.x,
        };
        for &(strip, x, _) in &keys {
            let cell = strips.cell(strip, x);
            strips.cells[cell + 1] += 1;
        }
        (1..strips.cells.len()).for_each(|cell| strips.cells[cell] += strips.cells[cell - 1]);
        strips
    }

    #[inline(always)]
    fn cell(&self, strip: usize, x: f64) -> usize {
        let count = (self.starts[strip + 1] - self.starts[strip]) as u32;
        let column = (x * self.widths_per_unit * f64::from(count + 1)) as u32;
        self.starts[strip] + strip + column.min(count) as usize
    }

    /// The sorted points of a strip that may lie on either side of `x`. They are only a few.
    #[inline(always)]
    fn around(&self, strip: usize, x: f64) -> Range<usize> {
        let cell = self.cell(strip, x);
        let (start, end) = (self.cells[cell] as usize, self.cells[cell + 1] as usize);
        if end - start <= 8 {
            return start..end;
        }
        let xs = &self.x[start..end];
        start + xs.partition_point(|&other| other < x)
            ..start + xs.partition_point(|&other| other <= x)
    }

    #[inline]
    pub fn point(&self, sorted: usize) -> Point {
        Point::new(self.x[sorted], self.y[sorted])
    }

    /// One value a point, put into the sorted order.
    pub fn sorted(&self, values: &[f64]) -> Vec<f64> {
        self.order.iter().map(|&index| values[index]).collect()
    }

    /// One value a sorted point, put back into the original order.
    pub fn unsorted(&self, values: &[f64]) -> Vec<f64> {
        let mut original = vec![0.0; values.len()];
        self.order.iter().zip(values).for_each(|(&index, &value)| original[index] = value);
        original
    }

    /// Visits runs that hold every point within `radius` of `at`, except the sorted points `skip`.
    #[inline(always)]
    pub fn each_run(
        &self,
        at: Point,
        radius: f64,
        skip: Range<usize>,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let last = self.starts.len() - 2;
        let strip_at = |y: f64| ((y * self.strips_per_unit) as usize).min(last);
        let (radius, height) = (radius * (1.0 + 1e-9), 1.0 / self.strips_per_unit);
        for strip in strip_at(at.y - radius)..=strip_at(at.y + radius) {
            if skip.start <= self.starts[strip] && self.starts[strip + 1] <= skip.end {
                continue;
            }
            let bottom = f64::from(strip as u32) * height;
            let top = bottom + height;
            let gap = (bottom - at.y).max(at.y - top).max(0.0);
            let half_chord = (radius * radius - gap * gap).max(0.0).sqrt();
            let start = self.around(strip, at.x - half_chord).start;
            let end = self.around(strip, at.x + half_chord).end;
            // One call site keeps `visit` inlined, and so vectorised.
            for run in [start..end.min(skip.start), start.max(skip.end)..end] {
                if !run.is_empty() {
                    visit(run);
                }
            }
        }
    }
}
