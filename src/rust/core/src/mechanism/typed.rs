//! Points of several types, in any geometry.
//!
//! The types are part of the space, each with its share of the measure. So a proposal can draw a
//! place and a type together.

use super::{Geometry, Site, Stretch};
use crate::error::Result;
use crate::field::{Proposals, Visit};
use crate::random::Stream;
use crate::space::{Place, Point, Window};
use rand::Rng;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Marked<A> {
    pub at: A,
    pub kind: usize,
}

impl<A: Place> Place for Marked<A> {
    const FLAT: bool = A::FLAT;

    #[inline(always)]
    fn shadow(&self) -> Point {
        self.at.shadow()
    }

    fn casting(shadow: Point) -> Self {
        Self { at: A::casting(shadow), kind: 0 }
    }

    #[inline(always)]
    fn kind(&self) -> usize {
        self.kind
    }

    #[inline(always)]
    fn with_kind(self, kind: usize) -> Self {
        Self { kind, ..self }
    }
}

pub struct Typed<'a, G> {
    /// One that all types share, or one a type. They differ only in their weights.
    pub geometries: Vec<G>,
    pub shares: &'a [f64],
}

#[inline(always)]
fn plain<A>(site: Site<Marked<A>>) -> Site<A> {
    Site { at: site.at.at, weight: site.weight, scale: site.scale }
}

#[inline(always)]
fn marked<A>(site: Site<A>, kind: usize) -> Site<Marked<A>> {
    Site { at: Marked { at: site.at, kind }, weight: site.weight, scale: site.scale }
}

/// The item of a type, in a list that may have one for all.
#[inline(always)]
fn of_type<T>(items: &[T], kind: usize) -> &T {
    &items[kind.min(items.len() - 1)]
}

pub struct TypedDraws<D> {
    draws: Vec<D>,
    /// The mass of the types up to each.
    totals: Vec<f64>,
}

impl<G: Geometry> Typed<'_, G> {
    fn joined<D: Proposals<G::At>>(&self, draws: Vec<D>) -> TypedDraws<D> {
        let add = |total: &mut f64, (kind, share): (usize, &f64)| {
            *total += share * of_type(&draws, kind).mass();
            Some(*total)
        };
        TypedDraws { totals: self.shares.iter().enumerate().scan(0.0, add).collect(), draws }
    }
}

impl<A: Copy, D: Proposals<A>> Proposals<Marked<A>> for TypedDraws<D> {
    fn mass(&self) -> f64 {
        self.totals[self.totals.len() - 1]
    }

    fn height(&self, place: Marked<A>) -> f64 {
        of_type(&self.draws, place.kind).height(place.at)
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
        (Marked { at, kind }, height)
    }

    /// Half the nodes go to the types by their mass, and half equally, so that a rare type has some.
    fn even_nodes(&self, count: usize, stream: &mut Stream, visit: Visit<Marked<A>>) -> Result<()> {
        for kind in 0..self.totals.len() {
            let (draws, mass) = (of_type(&self.draws, kind), self.mass_of_type(kind));
            let portion = 0.5 * (mass / self.mass() + 1.0 / self.totals.len() as f64);
            let (nodes, share) = ((portion * count as f64).ceil() as usize, mass / draws.mass());
            if mass > 0.0 {
                draws.even_nodes(nodes, stream, &mut |at, measure| {
                    visit(Marked { at, kind }, share * measure)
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
        = TypedDraws<G::Draws<'b>>
    where
        Self: 'b;

    fn shares(&self) -> &[f64] {
        self.shares
    }

    fn weighs_types_alike(&self) -> bool {
        self.geometries.len() == 1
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
        marked(of_type(&self.geometries, place.kind).site(place.at), place.kind)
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
        Some((marked(site, old.at.kind), ratio))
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
        self.geometries[0].separation(plain(from), plain(to))
    }

    fn clearance(&self, site: Site<Self::At>, limit: f64) -> f64 {
        self.geometries[0].clearance(plain(site), limit)
    }

    fn is_plainly_near(&self, site: Site<Self::At>, limit: f64) -> bool {
        self.geometries[0].is_plainly_near(plain(site), limit)
    }
}
