//! Bounds on a field near each place, for neighbourhoods of several sizes.

use super::Field;
use crate::space::{Point, Tiling, Window};
use crate::vector::{larger, smaller};

#[derive(Debug, Clone)]
pub struct LocalBounds {
    tiling: Tiling,
    /// The distance that each level reaches beyond its tile. The last level holds everything.
    radii: Vec<f64>,
    /// The least and greatest value at each level, with the levels of one tile side by side.
    ranges: Vec<(f64, f64)>,
}

impl LocalBounds {
    pub fn new(field: &Field, window: &Window) -> Self {
        let tiling = window.tiling(64 * 64);
        let mut levels = vec![field.tile_ranges(&tiling)];
        let mut radii = vec![0.0];
        let mut reach = 0;
        while reach < tiling.columns.max(tiling.rows) {
            let step = (reach / 2).max(1);
            let last = &levels[levels.len() - 1];
            let across = widen(last, 1, tiling.columns, step, window.is_periodic());
            levels.push(widen(&across, tiling.columns, tiling.rows, step, window.is_periodic()));
            reach += step;
            radii.push(reach as f64 * tiling.step.x.min(tiling.step.y));
        }
        radii[levels.len() - 1] = f64::INFINITY;
        let ranges =
            (0..tiling.count()).flat_map(|tile| levels[1..].iter().map(move |level| level[tile]));
        Self { tiling, ranges: ranges.collect(), radii: radii.split_off(1) }
    }

    /// Bounds on the field wherever a path from `from` can go before the integral along it
    /// passes `integral`.
    #[inline]
    pub fn along_paths(&self, from: Point, integral: f64) -> (f64, f64) {
        let ranges =
            &self.ranges[self.tiling.tile_of(from) * self.radii.len()..][..self.radii.len()];
        let level = (ranges.iter().zip(&self.radii))
            .position(|(range, radius)| range.0 * radius >= integral);
        ranges[level.unwrap_or(ranges.len() - 1)]
    }
}

/// Joins each range with those `step` places before and after it along one axis.
fn widen(
    ranges: &[(f64, f64)],
    stride: usize,
    length: usize,
    step: usize,
    periodic: bool,
) -> Vec<(f64, f64)> {
    let mut wider = Vec::with_capacity(ranges.len());
    for line in ranges.chunks(stride * length) {
        for place in 0..length {
            let [before, after] = if periodic {
                [(place + length - step % length) % length, (place + step) % length]
            } else {
                [place.saturating_sub(step), (place + step).min(length - 1)]
            };
            let [own, before, after] = [place, before, after].map(|at| &line[at * stride..]);
            wider.extend(own[..stride].iter().zip(before).zip(after).map(|((a, b), c)| {
                (smaller(smaller(a.0, b.0), c.0), larger(larger(a.1, b.1), c.1))
            }));
        }
    }
    wider
}
