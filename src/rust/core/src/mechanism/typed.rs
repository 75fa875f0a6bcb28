//! Points with types, sizes or both, in any geometry.
//!
//! The marks are part of the space, and each kind has its share of the measure. So a proposal can
//! draw a place and its marks together.

use super::{Geometry, Site, Sizes, Stretch};
use crate::error::Result;
use crate::field::{Proposals, Visit};
use crate::random::Stream;
use crate::space::{Place, Point, Window};
use rand::Rng;

/// The size of a point that has only a type. Real sizes are positive.
pub const NO_SIZE: f64 = 0.0;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Marked<A> {
    pub at: A,
    pub kind: usize,
    pub size: f64,
}

impl<A: Place> Place for Marked<A> {
    const FLAT: bool = A::FLAT;
    const MARKED: bool = true;

    #[inline(always)]
    fn shadow(&self) -> Point {
        self.at.shadow()
    }

    fn casting(shadow: Point) -> Self {
        Self { at: A::casting(shadow), kind: 0, size: NO_SIZE }
    }

    #[inline(always)]
    fn kind(&self) -> usize {
        self.kind
    }

    #[inline(always)]
    fn with_kind(self, kind: usize) -> Self {
        Self { kind, ..self }
    }

    #[inline(always)]
    fn size(&self) -> f64 {
        self.size
    }

    #[inline(always)]
    fn with_size(self, size: f64) -> Self {
        Self { size, ..self }
    }
}

pub struct Typed<'a, G> {
    /// One that all kinds share, or one a kind. They differ only in their weights.
    pub geometries: Vec<G>,
    pub shares: &'a [f64],
    pub sizes: Option<Sizes>,
}

#[inline(always)]
fn plain<A>(site: Site<Marked<A>>) -> Site<A> {
    Site { at: site.at.at, weight: site.weight, scale: site.scale }
}

/// The item of a type, in a list that may have one for all.
#[inline(always)]
fn of_type<T>(items: &[T], kind: usize) -> &T {
    &items[kind.min(items.len() - 1)]
}

pub struct TypedDraws<'a, D> {
    draws: Vec<D>,
    /// The mass of the kinds up to each.
    totals: Vec<f64>,
    shares: &'a [f64],
    sizes: Option<&'a Sizes>,
}

/// The factor that keeps the proposals of a `kind` above any trend of the `sizes`.
#[inline(always)]
fn headroom(sizes: Option<&Sizes>, kind: usize) -> f64 {
    sizes.map_or(1.0, |sizes| sizes.greatest_tilt(kind))
}

impl<G: Geometry> Typed<'_, G> {
    fn joined<D: Proposals<G::At>>(&self, draws: Vec<D>) -> TypedDraws<'_, D> {
        let (shares, sizes) = (self.shares, self.sizes.as_ref());
        let add = |total: &mut f64, (kind, share): (usize, &f64)| {
            *total += share * headroom(sizes, kind) * of_type(&draws, kind).mass();
            Some(*total)
        };
        let totals = shares.iter().enumerate().scan(0.0, add).collect();
        TypedDraws { totals, draws, shares, sizes }
    }

    /// The `site` of a kind's own geometry, with the marks of `like`.
    #[inline(always)]
    fn marked(&self, site: Site<G::At>, like: Marked<G::At>) -> Site<Marked<G::At>> {
        let weight = match self.sizes.as_ref().filter(|sizes| sizes.has_trend()) {
            Some(sizes) => site.weight * sizes.tilt(like.kind, site.at.shadow()),
            None => site.weight,
        };
        Site { at: Marked { at: site.at, ..like }, weight, scale: site.scale }
    }
}

impl<D> TypedDraws<'_, D> {
    #[inline(always)]
    fn draw_size(&self, kind: usize, stream: &mut Stream) -> f64 {
        self.sizes.map_or(NO_SIZE, |sizes| sizes.draw(kind, stream))
    }
}

impl<A: Copy, D: Proposals<A>> Proposals<Marked<A>> for TypedDraws<'_, D> {
    fn mass(&self) -> f64 {
        self.totals[self.totals.len() - 1]
    }

    fn height(&self, place: Marked<A>) -> f64 {
        headroom(self.sizes, place.kind) * of_type(&self.draws, place.kind).height(place.at)
    }

    fn draw(&self, stream: &mut Stream) -> (Marked<A>, f64) {
        let drawn = stream.random::<f64>() * self.totals[self.totals.len() - 1];
        let kind = self.totals.partition_point(|&total| total <= drawn).min(self.totals.len() - 1);
        self.draw_of_type(kind, stream)
    }

    fn mass_of_type(&self, kind: usize) -> f64 {
        self.totals[kind] - kind.checked_sub(1).map_or(0.0, |before| self.totals[before])
    }

    #[inline(always)]
    fn draw_of_type(&self, kind: usize, stream: &mut Stream) -> (Marked<A>, f64) {
        let (at, height) = of_type(&self.draws, kind).draw(stream);
        let size = self.draw_size(kind, stream);
        (Marked { at, kind, size }, headroom(self.sizes, kind) * height)
    }

    /// Half the nodes go to the types by their mass, and half equally, so that a rare type has some.
    fn even_nodes(&self, count: usize, stream: &mut Stream, visit: Visit<Marked<A>>) -> Result<()> {
        for kind in 0..self.totals.len() {
            let (draws, mass) = (of_type(&self.draws, kind), self.mass_of_type(kind));
            let portion = 0.5 * (mass / self.mass() + 1.0 / self.totals.len() as f64);
            let nodes = (portion * count as f64).ceil() as usize;
            if mass > 0.0 {
                // The nodes hold the first stream, so their sizes come from another.
                let mut sizing = self.sizes.map(|_| crate::random::stream(stream.random(), 0));
                draws.even_nodes(nodes, stream, &mut |at, measure| {
                    let size =
                        sizing.as_mut().map_or(NO_SIZE, |stream| self.draw_size(kind, stream));
                    visit(Marked { at, kind, size }, self.shares[kind] * measure)
                })?;
            }
        }
        Ok(())
    }
}

impl<G: Stretch> Stretch for Typed<'_, G> {
    const ORDINARY: bool = G::ORDINARY;

    fn stretch(&self, low: Point, high: Point) -> f64 {
        self.geometries[0].stretch(low, high)
    }
}

impl<G: Geometry> Geometry for Typed<'_, G> {
    type At = Marked<G::At>;
    type Draws<'b>
        = TypedDraws<'b, G::Draws<'b>>
    where
        Self: 'b;

    fn shares(&self) -> &[f64] {
        self.shares
    }

    fn weighs_types_alike(&self) -> bool {
        let sizes_matter = |sizes: &Sizes| sizes.growth.is_some() || sizes.has_trend();
        self.geometries.len() == 1 && !self.sizes.as_ref().is_some_and(sizes_matter)
    }

    #[inline(always)]
    fn sizes(&self) -> Option<&Sizes> {
        self.sizes.as_ref()
    }

    #[inline(always)]
    fn window(&self) -> &Window {
        self.geometries[0].window()
    }

    fn contains(&self, place: Self::At) -> bool {
        self.geometries[0].contains(place.at)
    }

    fn measure(&self) -> f64 {
        self.geometries[0].measure()
    }

    fn ball(&self, r: f64) -> f64 {
        self.geometries[0].ball(r)
    }

    #[inline]
    fn site(&self, place: Self::At) -> Site<Self::At> {
        self.marked(of_type(&self.geometries, place.kind).site(place.at), place)
    }

    fn draws<'b>(&'b self, within: &'b Self) -> Result<Self::Draws<'b>> {
        let draws = self.geometries.iter().map(|geometry| geometry.draws(&within.geometries[0]));
        Ok(self.joined(draws.collect::<Result<_>>()?))
    }

    fn draws_in(&self, low: Point, high: Point) -> Option<Self::Draws<'_>> {
        let draws = self.geometries.iter().map(|geometry| geometry.draws_in(low, high));
        Some(self.joined(draws.collect::<Option<_>>()?))
    }

    fn scale_range(&self) -> (f64, f64) {
        self.geometries[0].scale_range()
    }

    fn nudge(
        &self,
        old: Site<Self::At>,
        reach: f64,
        stream: &mut Stream,
    ) -> Option<(Site<Self::At>, f64)> {
        let (site, ratio) =
            of_type(&self.geometries, old.at.kind).nudge(plain(old), reach, stream)?;
        Some((self.marked(site, old.at), ratio))
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.geometries[0].tolerance()
    }

    #[inline(always)]
    fn radii(&self, site: Site<Self::At>, r: f64) -> (f64, f64) {
        self.geometries[0].radii(plain(site), r)
    }

    #[inline(always)]
    fn separation(&self, from: Site<Self::At>, to: Site<Self::At>) -> f64 {
        let distance = self.unsized_separation(from, to);
        self.growth().map_or(distance, |growth| distance / growth.between(from.at.size, to.at.size))
    }

    #[inline(always)]
    fn unsized_separation(&self, from: Site<Self::At>, to: Site<Self::At>) -> f64 {
        self.geometries[0].separation(plain(from), plain(to))
    }

    fn clearance(&self, site: Site<Self::At>, limit: f64) -> f64 {
        self.geometries[0].clearance(plain(site), limit)
    }

    fn is_plainly_near(&self, site: Site<Self::At>, limit: f64) -> bool {
        self.geometries[0].is_plainly_near(plain(site), limit)
    }
}
