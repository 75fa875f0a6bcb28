//! From dummy points in any space to the rows of a pseudolikelihood's integral.

use super::Rows;
use crate::error::Result;
use crate::mechanism::Neighbourhood;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::template::{Template, Term};
use crate::volume::Volumes;

/// A change that is a single count below this is added up in a table, which needs no search.
const SMALL_COUNTS: usize = 8;
/// The table of recent rows has 2 to this power entries, which is more than most tiles have rows.
const HASH_BITS: u32 = 9;

/// A way to place dummy points in a space that is divided into tiles.
pub trait Nodes<G: Volumes>: Sync {
    /// The number of tiles at the finest refinement. A coarser one may have only the first of them.
    fn tiles(&self) -> usize;

    /// The last refinement, if there is a last.
    fn finest(&self) -> Option<u32>;

    /// The rows of each tile. `coarser` has the quadrature of the refinement before, and flags for
    /// the tiles that may keep their rows from it.
    fn quadrature<T: Template>(
        &self,
        integrand: &Integrand<G, T>,
        coarser: Option<(&Quadrature, &[bool])>,
        monitor: &Monitor,
    ) -> Result<Quadrature>;
}

/// What is to be integrated, over which region, and how finely.
pub struct Integrand<'a, G: Volumes, T> {
    /// The data points, which are the neighbours of the dummy points.
    pub data: Neighbourhood<'a, G>,
    pub template: &'a T,
    /// The kind of the dummy points.
    pub kind: usize,
    pub region: &'a Region<'a, G>,
    /// In the plane, the greatest spacing of dummy points at refinement 0, in the model's distance.
    pub spacing: f64,
    pub refinement: u32,
}

/// The rows of all tiles, and the number of dummy points in each tile.
pub struct Quadrature {
    pub rows: Rows,
    pub points: Vec<usize>,
}

impl Quadrature {
    fn empty(terms: usize) -> Self {
        Self { rows: Rows { terms, ..Rows::default() }, points: Vec::new() }
    }

    /// The tiles of one part after another.
    fn joined(terms: usize, parts: Vec<Self>) -> Self {
        let mut all = Self::empty(terms);
        all.rows.values.reserve_exact(parts.iter().map(|part| part.rows.values.len()).sum());
        for Self { rows, points } in parts {
            all.rows.ends.extend(rows.ends.iter().map(|end| end + all.rows.values.len()));
            all.rows.values.extend(rows.values);
            all.points.extend(points);
        }
        all
    }
}

impl<G: Volumes, T: Template> Integrand<'_, G, T> {
    /// The quadrature of so many `tiles`, of which a thread takes `per_chunk` at a time. `fill`
    /// gives the collector the dummy points of one tile.
    pub fn collect(
        &self,
        tiles: usize,
        per_chunk: usize,
        monitor: &Monitor,
        fill: impl Fn(usize, &mut Collector<G::Balls>) -> Result<()> + Sync,
    ) -> Result<Quadrature> {
        let terms = self.template.slots(self.kind).map_or(self.template.terms(), <[usize]>::len);
        let parts = monitor.map(tiles.div_ceil(per_chunk), |chunk| {
            let mut collector = Collector::new(terms);
            for tile in chunk * per_chunk..tiles.min((chunk + 1) * per_chunk) {
                fill(tile, &mut collector)?;
                collector.end_tile();
            }
            Ok(collector.quadrature)
        })?;
        Ok(Quadrature::joined(terms, parts))
    }
}

/// Turns dummy points into rows, one tile after another. Counts of neighbours repeat, so the dummy
/// points of a tile that have the same change mostly share a row.
pub struct Collector<B> {
    quadrature: Quadrature,
    /// The number of dummy points in the current tile.
    points: usize,
    /// The weight of those whose change is one small count, by that count.
    by_count: [f64; SMALL_COUNTS],
    /// By a hash of its change, where a recent row starts.
    recent: Vec<usize>,
    /// The template's scratch space.
    balls: B,
}

impl<B: Default> Collector<B> {
    fn new(terms: usize) -> Self {
        Self {
            quadrature: Quadrature::empty(terms),
            points: 0,
            by_count: [0.0; SMALL_COUNTS],
            recent: vec![usize::MAX; 1 << HASH_BITS],
            balls: B::default(),
        }
    }

    /// Adds a dummy point that stands for this `measure` of the space.
    #[inline(always)]
    pub fn add<G: Volumes<Balls = B>, T: Template>(
        &mut self,
        integrand: &Integrand<G, T>,
        at: G::At,
        measure: f64,
    ) {
        let geometry = integrand.data.geometry;
        let site = geometry.site(geometry.typical(at, integrand.kind));
        let change = integrand.template.change(&integrand.data, site, &mut self.balls);
        let (change, weight) =
            (&change.as_ref()[..self.quadrature.rows.terms], measure * site.weight);
        let count = if let [term] = change { term.whole() } else { None };
        match count.and_then(|count| self.by_count.get_mut(count)) {
            Some(total) => *total += weight,
            None => self.add_row(weight, change),
        }
        self.points += 1;
    }

    /// Fills the current tile with the rows that it has in another quadrature.
    pub fn copy_tile(&mut self, from: &Quadrature, tile: usize) {
        self.quadrature.rows.values.extend(from.rows.of_tile(tile).flatten());
        self.points = from.points[tile];
    }

    /// Adds the `weight` to a recent row of the current tile with this `change`, or else a new row.
    fn add_row(&mut self, weight: f64, change: &[impl Term]) {
        let (rows, change) = (&mut self.quadrature.rows, change.iter().map(|&term| term.into()));
        let mix = |hash: u64, term: f64| {
            (hash.rotate_left(23) ^ term.to_bits().rotate_left(12))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let start =
            &mut self.recent[(change.clone().fold(0, mix) >> (u64::BITS - HASH_BITS)) as usize];
        let in_tile = rows.start(rows.ends.len())..rows.values.len();
        if in_tile.contains(start)
            && change.clone().eq(rows.values[*start + 1..][..rows.terms].iter().copied())
        {
            rows.values[*start] += weight;
        } else {
            *start = in_tile.end;
            rows.values.extend([weight].into_iter().chain(change));
        }
    }

    fn end_tile(&mut self) {
        let Quadrature { rows, points } = &mut self.quadrature;
        for (count, weight) in (0_u8..).zip(std::mem::take(&mut self.by_count)) {
            if weight > 0.0 {
                rows.values.extend([weight, count.into()]);
            }
        }
        rows.ends.push(rows.values.len());
        points.push(std::mem::take(&mut self.points));
    }
}
