//! Births and jumps into the gaps of a packed pattern.
//!
//! Where hard discs cover half of the plane, 99 in 100 points that are proposed anywhere overlap one,
//! and deaths must be refused as often. So points are proposed evenly over the pixels that no hard
//! core covers wholly, as in cavity-biased Monte Carlo. The area of those pixels takes the place of
//! the window's in the acceptance ratio. The reverse of a step has their area after that step.
//!
//! Even proposals ignore the weight. So a state proposes in its gaps only if their area times the
//! greatest weight is below the mass of the usual proposals.

use super::{Chain, Proposal};
use crate::field::Proposals;
use crate::mechanism::{Geometry, Site, Sizes};
use crate::neighbours::{Disc, Vacancies};
use crate::random::{index_and_unit, unit};
use crate::sample::Sampler;
use crate::space::{Place, Point};
use crate::template::Template;
use crate::volume::Volumes;
use rand::RngCore;

/// The pixels along one hard core distance. Finer ones fit the gaps better and take longer to update.
/// At covers of 40% to 50% this gives the most effective samples a second.
const PIXELS_PER_CORE: f64 = 3.0;
/// The most pixels, which take 5 to 9 bytes each.
const MAX_PIXELS: f64 = 3e7;
/// If the greatest weight over the whole frame has this many times the mass of the usual proposals,
/// the gaps would seldom be small enough to use.
const MOST_UNEVEN: f64 = 8.0;

pub(super) struct Cavities {
    pub vacancies: Vacancies,
    core: f64,
    /// The mass of the usual proposals.
    mass: f64,
    /// Proposals come from the gaps while their area is below this.
    most_area: f64,
}

impl Cavities {
    /// The gaps that a hard `core` leaves among the `given` and the `free` points. It is `None` in a
    /// solid, and where the gaps would not repay their upkeep.
    pub fn new<G: Volumes, T: Template>(
        sampler: &Sampler<G, T>,
        core: f64,
        given: &[Site<G::At>],
        free: &[Site<G::At>],
    ) -> Option<Self> {
        let (geometry, mass) = (sampler.geometry, sampler.draws.mass());
        let (low, high) = sampler.block.unwrap_or((Point::default(), geometry.window().size()));
        let (size, even_mass) = (high - low, geometry.draws_in(low, high)?.mass());
        let scale = sampler.block_centre().map_or(geometry.scale_range().0, |site| site.scale);
        let side = core * scale / PIXELS_PER_CORE;
        let pixels = (size.x / side + 1.0) * (size.y / side + 1.0);
        (even_mass < MOST_UNEVEN * mass && pixels < MAX_PIXELS).then(|| {
            let [given, free] = [given, free].map(|sites| {
                sites.iter().map(|&site| forbidden_disc(geometry, site, core)).collect::<Vec<_>>()
            });
            let vacancies = Vacancies::new(geometry.window(), (low, size), side, &given, &free);
            Self { vacancies, core, mass, most_area: size.x * size.y * mass / even_mass }
        })
    }

    #[inline(always)]
    fn add<G: Geometry>(&mut self, geometry: &G, site: Site<G::At>) {
        self.vacancies.add(forbidden_disc(geometry, site, self.core));
    }

    #[inline(always)]
    fn remove<G: Geometry>(&mut self, geometry: &G, site: Site<G::At>) {
        self.vacancies.remove(forbidden_disc(geometry, site, self.core));
    }

    #[inline(always)]
    pub fn replace<G: Geometry>(&mut self, geometry: &G, old: Site<G::At>, new: Site<G::At>) {
        if new.at.shadow() != old.at.shadow() || new.at.size() != old.at.size() {
            self.add(geometry, new);
            self.remove(geometry, old);
        }
    }

    /// The odds of a proposal of this `weight`, if proposals now come from the gaps.
    #[inline(always)]
    fn odds(&self, weight: f64) -> Option<f64> {
        let area = self.vacancies.area();
        (area < self.most_area).then(|| weight * area / self.mass)
    }
}

/// A disc about `site` in which any other point would break the hard `core`.
#[inline(always)]
fn forbidden_disc<G: Geometry>(geometry: &G, site: Site<G::At>, core: f64) -> Disc {
    let least = |sizes: &Sizes| sizes.growth_between(site.at.size(), sizes.range.0);
    let reach = (core - geometry.tolerance()).max(0.0) * geometry.sizes().map_or(1.0, least);
    (site.at.shadow(), geometry.radii(site, reach).0)
}

impl<G: Volumes, T: Template> Chain<'_, '_, G, T> {
    /// A new point, from the gaps if they are small enough. It is `None` if it misses the space.
    #[inline(always)]
    fn propose_in_gaps(&mut self, gaps: &Cavities) -> Option<Proposal<G::At>> {
        let Some(unit_odds) = gaps.odds(1.0) else { return Some(self.propose()) };
        let (sampler, shadow) = (self.sampler, gaps.vacancies.draw(&mut self.stream)?);
        let at = self.with_new_marks(G::At::casting(shadow));
        let site = sampler.geometry.contains(at).then(|| sampler.geometry.site(at))?;
        let odds = site.weight * sampler.share(at) * unit_odds;
        Some(Proposal { site, odds, chance: unit(self.stream.next_u32()) })
    }

    /// Proposes a birth, and returns whether it was accepted.
    #[inline(always)]
    pub(super) fn birth_in_gaps(&mut self, gaps: &mut Cavities) -> bool {
        let Some(Proposal { site, odds, chance }) = self.propose_in_gaps(gaps) else {
            return false;
        };
        let (rate, threshold) = (self.birth_rate * odds, chance * (self.count() as u32 + 1) as f64);
        let born = rate * self.most_factor > threshold
            && rate * self.proposed_factor(site, None) > threshold;
        if born {
            gaps.add(self.sampler.geometry, site);
            self.add_point(site, self.sampler.odds(site));
        }
        born
    }

    /// Proposes a death, whose reverse is [`Chain::birth_in_gaps`]. Returns whether it was accepted.
    #[inline(always)]
    pub(super) fn death_in_gaps(&mut self, gaps: &mut Cavities) -> bool {
        let (geometry, count) = (self.sampler.geometry, self.count() as u32);
        let (free, chance) = index_and_unit(&mut self.stream, count);
        let Some(&site) = self.sites().get(free) else { return false };
        let rate = chance * self.birth_rate * self.present_factor(self.given + free);
        let (weight, usual_odds) = (site.weight * self.sampler.share(site.at), self.odds[free]);
        let odds = |gaps: &Cavities| gaps.odds(weight).unwrap_or(usual_odds);
        // A death can only widen the gaps, so most refusals need no update of them.
        if rate * odds(gaps).min(usual_odds) > f64::from(count) {
            return false;
        }
        gaps.remove(geometry, site);
        if rate * odds(gaps) > f64::from(count) {
            gaps.add(geometry, site);
            return false;
        }
        self.remove_point(free);
        true
    }

    /// Proposes to replace the point `free` by one in the gaps. The uniform `chance` decides on it.
    #[inline(always)]
    pub(super) fn jump_in_gaps(&mut self, gaps: &mut Cavities, free: usize, chance: f64) {
        let Some(Proposal { site, odds, .. }) = self.propose_in_gaps(gaps) else { return };
        let (sampler, id, old) = (self.sampler, self.given + free, self.sites()[free]);
        let gain = odds * self.proposed_factor(site, Some(id));
        if gain > 0.0 {
            gaps.replace(sampler.geometry, old, site);
            let old_odds = match gaps.odds(old.weight * sampler.share(old.at)) {
                Some(odds) if gaps.vacancies.contains(old.at.shadow()) => odds,
                // The new point covers the pixel of the old one, so no jump could return there.
                Some(_) => f64::INFINITY,
                None => self.odds[free],
            };
            if chance * old_odds * self.present_factor(id) <= gain {
                self.replace_point(free, site, sampler.odds(site));
            } else {
                gaps.replace(sampler.geometry, site, old);
            }
        }
    }
}
