//! The interactions. A template gives the change in its statistic u when a point is added, in
//! whatever geometry it is handed. The density is βⁿ · ∏ weight · exp(ψ · u).

mod any;
mod area;
mod factors;
mod geyer;
mod hard_core;
mod hybrid;
mod multiscale;
mod multitype;
mod no_interaction;
mod pair_potential;
mod random_cluster;
mod strauss;
mod strauss_hard;

pub use any::Any;
pub use area::Area;
pub use factors::{Factors, Term, TypedFactors};
pub use geyer::Geyer;
pub use hard_core::HardCore;
pub use hybrid::Hybrid;
pub use multiscale::Multiscale;
pub use multitype::{Changes, Interaction, Multitype, Pair};
pub use no_interaction::NoInteraction;
pub use pair_potential::PairPotential;
pub use random_cluster::RandomCluster;
pub use strauss::Strauss;
pub use strauss_hard::StraussHard;

use crate::error::Result;
use crate::mechanism::{Configuration, Neighbourhood, Site};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::space::Place;
use crate::volume::Volumes;
use std::ops::Range;

/// Any number of terms. Up to 16 need no allocation.
pub type Terms<T> = smallvec::SmallVec<[T; 16]>;

pub trait Template: Sync {
    /// `u32` for a count, else `f64`.
    type Term: Term;

    /// An array of at least [`Template::terms`] terms.
    type Change: AsRef<[Self::Term]>;

    /// Whether the change varies continuously with the location, and so needs few dummy points.
    fn is_continuous(&self) -> bool {
        false
    }

    /// Whether some term takes a continuum of values, so that changes do not repeat.
    fn is_graded(&self) -> bool {
        self.is_continuous()
    }

    /// Whether the statistic is known to count pairs, each of which both its points see.
    fn counts_pairs(&self) -> bool {
        false
    }

    /// Whether the statistic is known to be half the sum of the changes at its points, each given the
    /// others. With types this holds though each change has only some of the terms.
    fn is_pairwise(&self) -> bool {
        self.counts_pairs()
    }

    /// Whether a change depends on no point beyond twice the search radius.
    fn is_local(&self) -> bool {
        true
    }

    /// The length of the statistic.
    fn terms(&self) -> usize {
        1
    }

    /// Where each term of a change goes in the statistic, for a point of this type. One that goes
    /// past the end counts for nothing. Without types, a change holds all the terms in order.
    fn slots(&self, _kind: usize) -> Option<&[usize]> {
        None
    }

    /// The terms of the statistic that join two points of this type, each with its range.
    fn same_type_terms(&self, _kind: usize) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// Sets of terms that measure the same thing for different pairs of types. Without types each
    /// term stands alone.
    fn like_terms(&self) -> Vec<Range<usize>> {
        (0..self.terms()).map(|term| term..term + 1).collect()
    }

    /// Whether a change is the same for a point of any type, but for its slots.
    fn treats_types_alike(&self) -> bool {
        true
    }

    /// A location with no point within this distance is unaffected by the pattern.
    fn search_radius(&self) -> f64;

    /// The distance up to which a neighbour adds to this term.
    fn term_range(&self, _term: usize) -> f64 {
        self.search_radius()
    }

    /// If this term counts the pairs at a distance above one number and up to another, those two.
    fn counted_band(&self, _term: usize) -> Option<(f64, f64)> {
        None
    }

    /// A distance such that `psi` forbids every closer pair of points, or 0 if none is known.
    fn hard_core(&self, _psi: &[f64]) -> f64 {
        0.0
    }

    /// The smallest distance at which the change has structure.
    fn finest_range(&self) -> f64 {
        self.search_radius()
    }

    /// Bounds on one term of a change. A sampler can often decide from these alone.
    fn change_range(&self, _term: usize) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    /// The measured error of a change that is not computed exactly.
    fn change_error(&self) -> f64 {
        0.0
    }

    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
    ) -> Self::Change;

    /// exp(ψ · change), from the `factors` of the type of `site`. A sampler needs nothing else, so a
    /// template with a long change may find this without forming it.
    #[inline(always)]
    fn factor<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        factors: &Factors,
    ) -> f64 {
        factors.of(self.change(around, site, balls).as_ref())
    }

    /// Adds so many `times` the change at `site` to a `statistic`. A template with a long change may
    /// do this without forming it.
    #[inline(always)]
    fn add_to_statistic<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        times: f64,
        statistic: &mut [f64],
    ) {
        add_placed(self, site.at.kind(), &self.change(around, site, balls), times, statistic);
    }

    /// Adds to the `change` what one neighbour contributes, at a `distance` within the search
    /// radius. Distances within `tolerance` of a range are ties. The `change` may lack its last
    /// term, if that is a hard core.
    ///
    /// Each template that is a sum over neighbours has this method, and [`Multitype`] needs no other.
    fn add_neighbour(&self, _distance: f64, _tolerance: f64, _change: &mut [f64]) {
        unreachable!("this template is not a sum over neighbours")
    }

    /// Whether a change also depends on the neighbours' neighbours, by [`Template::add_response`].
    fn neighbours_respond(&self) -> bool {
        false
    }

    /// Adds to the `change` what the new point does to the contribution of one neighbour, given the
    /// `distances` from that neighbour to the other points that it counts. Some may be out of range.
    /// It is called after [`Template::add_neighbour`] has seen all the neighbours.
    fn add_response(
        &self,
        _distances: impl Iterator<Item = f64>,
        _tolerance: f64,
        _change: &mut [f64],
    ) {
    }
}

/// The `range` of a term if `psi` forbids that term, and otherwise 0.
fn range_if_forbidden(psi: &[f64], term: usize, range: f64) -> f64 {
    if psi.get(term) == Some(&f64::NEG_INFINITY) {
        range
    } else {
        0.0
    }
}

/// The change of a pairwise template: the sum of what each neighbour of `site` adds.
#[inline(always)]
pub fn sum_over_neighbours<G: Volumes>(
    template: &impl Template,
    around: &Neighbourhood<G>,
    site: Site<G::At>,
) -> Terms<f64> {
    let (mut change, tolerance) =
        (Terms::from_elem(0.0, template.terms()), around.geometry.tolerance());
    around.each_within(site, template.search_radius(), |_, distance| {
        template.add_neighbour(distance, tolerance, &mut change);
    });
    change
}

/// The terms of the `change` that a point of this `kind` makes, with their places in the statistic.
#[inline(always)]
pub fn placed<'a, T: Template + ?Sized>(
    template: &'a T,
    kind: usize,
    change: &'a T::Change,
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let (slots, terms) = (template.slots(kind), template.terms());
    let place =
        move |(k, &term): (usize, &T::Term)| (slots.map_or(k, |slots| slots[k]), term.into());
    change.as_ref().iter().enumerate().map(place).filter(move |term| term.0 < terms)
}

/// Adds to a `statistic` so many `times` the `change` that a point of this `kind` makes.
#[inline(always)]
fn add_placed<T: Template + ?Sized>(
    template: &T,
    kind: usize,
    change: &T::Change,
    times: f64,
    statistic: &mut [f64],
) {
    placed(template, kind, change).for_each(|(slot, term)| statistic[slot] += times * term);
}

/// What `points` add to the statistic of the `given` ones: the sum of the changes as they are
/// added one by one.
#[inline(always)]
pub fn statistic<G: Volumes, T: Template>(
    geometry: &G,
    template: &T,
    given: &[G::At],
    points: &[G::At],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let radius = template.search_radius();
    let mut pattern = Configuration::new(
        geometry.window(),
        radius,
        (given.len() + points.len()) as f64,
        Instructions::detect(),
    )
    .for_sizes_of(geometry);
    given.iter().for_each(|&at| pattern.push(geometry.site(at)));
    let mut total = vec![0.0; template.terms()];
    let mut balls = G::Balls::default();
    for site in points.iter().map(|&at| geometry.site(at)) {
        monitor.check()?;
        template.add_to_statistic(&pattern.view(geometry, None), site, &mut balls, 1.0, &mut total);
        pattern.push(site);
    }
    Ok(total)
}

/// exp(ψ · change) at each location. A point of the pattern that lies there is left out.
pub fn interaction_factors<G: Volumes, T: Template>(
    geometry: &G,
    template: &T,
    psi: &[f64],
    points: &[G::At],
    locations: &[G::At],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let pattern = Configuration::of(geometry, points, template.search_radius());
    let factors = Factors::by_type(template, psi, geometry.shares().len());
    monitor.map_chunked(locations.len(), G::Balls::default, |balls, index| {
        let site = geometry.site(locations[index]);
        let mut coincident = None;
        pattern.view(geometry, None).each_within(site, 0.0, |id, _| coincident = Some(id));
        let change = template.change(&pattern.view(geometry, coincident), site, balls);
        factors.of_type(site.at.kind()).of(change.as_ref())
    })
}
