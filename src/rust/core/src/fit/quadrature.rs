//! The rows of a pseudolikelihood's integral, gathered tile by tile from dummy points in any space.

use super::depths::Depths;
use super::faces::Faces;
use super::Rows;
use crate::error::Result;
use crate::mechanism::{Neighbourhood, Site};
use crate::monitor::Monitor;
use crate::region::Region;
use crate::space::{Place, Quads};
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
    /// The type of the dummy points.
    pub kind: usize,
}

/// What a thread keeps from one dummy point to the next.
#[derive(Default)]
pub struct Scratch<B> {
    pub faces: Faces,
    pub depths: Depths,
    /// The edges of the window near a block.
    pub edges: Quads,
    pub reading: Reading<B>,
}

#[derive(Default)]
pub struct Reading<B> {
    balls: B,
    /// By a hash of its change, where a recent row starts.
    recent: Vec<usize>,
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
        fill: impl Fn(usize, &mut Rows, &mut Scratch<G::Balls>) -> Result<usize> + Sync,
    ) -> Result<Quadrature> {
        let terms = self.template.slots(self.kind).map_or(self.template.terms(), <[usize]>::len);
        let rows = Rows { terms, ..Rows::default() };
        let parts = monitor.map(tiles.div_ceil(per_chunk), |chunk| {
            let (mut rows, mut points, mut scratch) =
                (rows.clone(), Vec::with_capacity(per_chunk), Scratch::default());
            rows.ends.reserve(per_chunk);
            rows.values.reserve(8 * per_chunk);
            for tile in chunk * per_chunk..tiles.min((chunk + 1) * per_chunk) {
                points.push(fill(tile, &mut rows, &mut scratch)?);
                rows.ends.push(rows.values.len());
            }
            Ok(Quadrature { rows, points })
        })?;
        Ok(Quadrature::joined(rows, parts))
    }

    #[inline(always)]
    pub fn site(&self, at: G::At) -> Site<G::At> {
        self.around.geometry.site(at.with_kind(self.kind))
    }

    /// Adds a dummy point, which stands for this `mass` of the weight, to the tile that `rows` is
    /// filling.
    #[inline(always)]
    pub fn add_row(
        &self,
        site: Site<G::At>,
        mass: f64,
        by_count: &mut [f64],
        rows: &mut Rows,
        reading: &mut Reading<G::Balls>,
    ) {
        let change = self.template.change(&self.around, site, &mut reading.balls);
        self.add_change(&change.as_ref()[..rows.terms], mass, by_count, rows, reading);
    }

    /// If the `change` is one count with a place in `by_count`, its mass goes there and not to a row.
    #[inline(always)]
    pub fn add_change(
        &self,
        change: &[impl Term],
        mass: f64,
        by_count: &mut [f64],
        rows: &mut Rows,
        reading: &mut Reading<G::Balls>,
    ) {
        let count = if let [term] = change { term.whole() } else { None };
        match count.and_then(|count| by_count.get_mut(count)) {
            Some(weight) => *weight += mass,
            None => self.merge(mass, change, rows, &mut reading.recent),
        }
    }

    /// Counts repeat, so a row is merged with an earlier one of its tile that has the same change.
    fn merge(&self, weight: f64, change: &[impl Term], rows: &mut Rows, recent: &mut Vec<usize>) {
        let change = change.iter().map(|&term| term.into());
        let mix = |hash: u64, term: f64| {
            (hash.rotate_left(23) ^ term.to_bits().rotate_left(12))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        recent.resize(512, usize::MAX);
        let known = &mut recent[(change.clone().fold(0, mix) >> 55) as usize];
        let own = rows.ends.last().copied().unwrap_or(0)..rows.values.len();
        if own.contains(known)
            && change.clone().eq(rows.values[*known + 1..][..rows.terms].iter().copied())
        {
            rows.values[*known] += weight;
        } else {
            *known = own.end;
            rows.values.extend([weight].into_iter().chain(change));
        }
    }
}

impl Quadrature {
    fn joined(rows: Rows, parts: Vec<Self>) -> Self {
        let mut all = Self { rows, points: Vec::new() };
        all.rows.values.reserve_exact(parts.iter().map(|part| part.rows.values.len()).sum());
        for Self { rows, points } in parts {
            all.rows.ends.extend(rows.ends.iter().map(|end| end + all.rows.values.len()));
            all.rows.values.extend(rows.values);
            all.points.extend(points);
        }
        all
    }
}
