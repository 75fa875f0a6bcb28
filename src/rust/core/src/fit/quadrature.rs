//! The rows of a pseudolikelihood's integral, gathered tile by tile from dummy points in any space.

use super::Rows;
use crate::error::Result;
use crate::mechanism::Neighbourhood;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::template::{Template, Term};
use crate::volume::Volumes;

pub struct Dummies<'a, G: Volumes, T> {
    pub around: Neighbourhood<'a, G>,
    pub template: &'a T,
    /// Its layout also places the dummy points.
    pub region: &'a Region<'a, G>,
    /// The greatest spacing at level 0, in the model's distance.
    pub spacing: f64,
    /// Each level halves every spacing.
    pub level: u32,
}

/// The rows of all tiles, and the number of dummy points behind each tile's.
#[derive(Default)]
pub struct Quadrature {
    pub rows: Rows,
    pub points: Vec<usize>,
}

impl<G: Volumes, T: Template> Dummies<'_, G, T> {
    /// `fill` adds the rows of one tile, and gives the number of its dummy points.
    pub fn gather(
        &self,
        tiles: usize,
        per_chunk: usize,
        monitor: &Monitor,
        fill: impl Fn(usize, &mut Rows, &mut G::Balls) -> Result<usize> + Sync,
    ) -> Result<Quadrature> {
        let rows = Rows { terms: self.template.terms(), ..Rows::default() };
        let parts = monitor.map(tiles.div_ceil(per_chunk), |chunk| {
            let (mut rows, mut points, mut balls) = (rows.clone(), Vec::new(), G::Balls::default());
            for tile in chunk * per_chunk..tiles.min((chunk + 1) * per_chunk) {
                points.push(fill(tile, &mut rows, &mut balls)?);
                rows.ends.push(rows.values.len());
            }
            Ok(Quadrature { rows, points })
        })?;
        Ok(Quadrature::joined(rows, parts))
    }

    /// Adds a dummy point that stands for `volume` to the tile that `rows` is filling. If its change
    /// is one count with a place in `by_count`, its weight goes there instead.
    #[inline(always)]
    pub fn add_row(
        &self,
        at: G::At,
        volume: f64,
        by_count: &mut [f64],
        rows: &mut Rows,
        balls: &mut G::Balls,
    ) {
        let site = self.around.geometry.site(at);
        let change = self.template.change(&self.around, site, balls);
        let change = &change.as_ref()[..rows.terms];
        let count = if let [term] = change { term.whole() } else { None };
        match count.and_then(|count| by_count.get_mut(count)) {
            Some(weight) => *weight += volume * site.weight,
            None => self.merge(volume * site.weight, change, rows),
        }
    }

    fn merge(&self, weight: f64, change: &[impl Term], rows: &mut Rows) {
        let change = change.iter().map(|&term| term.into());
        // Counts repeat, so rows are merged with recent ones that have the same change.
        let start = rows.ends.last().copied().unwrap_or(0);
        let recent = rows.values[start..].chunks_exact_mut(1 + change.len()).rev();
        match recent
            .take(if self.template.is_graded() { 1 } else { 24 })
            .find(|row| row[1..].iter().copied().eq(change.clone()))
        {
            Some(row) => row[0] += weight,
            None => rows.values.extend([weight].into_iter().chain(change)),
        }
    }
}

impl Quadrature {
    fn joined(rows: Rows, parts: Vec<Self>) -> Self {
        let mut all = Self { rows, points: Vec::new() };
        for Self { rows, points } in parts {
            all.rows.ends.extend(rows.ends.iter().map(|end| end + all.rows.values.len()));
            all.rows.values.extend(rows.values);
            all.points.extend(points);
        }
        all
    }
}
