//! The interactions. A template gives the change in its statistic u when a point is added, in
//! whatever geometry it is handed. The density is βⁿ · ∏ weight · exp(ψ · u).

mod any;
mod area;
mod factors;
mod geyer;
mod hard_core;
mod hybrid;
mod multiscale;
mod no_interaction;
mod pair_potential;
mod random_cluster;
mod strauss;
mod strauss_hard;

pub use any::Any;
pub use area::Area;
pub use factors::{Factors, Term};
pub use geyer::Geyer;
pub use hard_core::HardCore;
pub use hybrid::Hybrid;
pub use multiscale::Multiscale;
pub use no_interaction::NoInteraction;
pub use pair_potential::PairPotential;
pub use random_cluster::RandomCluster;
pub use strauss::Strauss;
pub use strauss_hard::StraussHard;

use crate::error::Result;
use crate::mechanism::{Configuration, Neighbourhood, Site};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::volume::Volumes;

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

    /// Whether a change depends on no point beyond twice the search radius.
    fn is_local(&self) -> bool {
        true
    }

    /// The length of the statistic.
    fn terms(&self) -> usize {
        1
    }

    /// A location with no point within this distance is unaffected by the pattern.
    fn search_radius(&self) -> f64;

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
    );
    given.iter().for_each(|&at| pattern.push(geometry.site(at)));
    let mut total = vec![0.0; template.terms()];
    let mut balls = G::Balls::default();
    for site in points.iter().map(|&at| geometry.site(at)) {
        monitor.check()?;
        let change = template.change(&pattern.view(geometry, None), site, &mut balls);
        total.iter_mut().zip(change.as_ref()).for_each(|(total, &change)| *total += change.into());
        pattern.push(site);
    }
    Ok(total)
}

/// exp(ψ · change) at each location. A point of the pattern that lies there is left out.
pub fn interaction_factors<G: Volumes, T: Template>(
    geometry: &G,
    template: &T,
    factors: &Factors,
    points: &[G::At],
    locations: &[G::At],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let pattern = Configuration::of(geometry, points, template.search_radius());
    monitor.map_chunked(locations.len(), G::Balls::default, |balls, index| {
        let site = geometry.site(locations[index]);
        let mut coincident = None;
        pattern.view(geometry, None).each_within(site, 0.0, |id, _| coincident = Some(id));
        factors.of(template.change(&pattern.view(geometry, coincident), site, balls).as_ref())
    })
}
