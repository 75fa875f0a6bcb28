//! The moves, which change one point and keep the count.
//!
//! A jump replaces the point by one that is proposed as for a birth. A nudge shifts it a little, which
//! keeps a tightly packed pattern moving. A relabelling gives it another type or size in the same place,
//! which needs no gap. With marks half of the moves relabel. The others are half jumps and half nudges. But
//! where births go into the gaps, a death and a birth do all that a jump would, so there are no jumps.

use super::cavities::Cavities;
use super::turns::Turns;
use super::{Chain, Proposal};
use crate::field::Proposals;
use crate::mechanism::Site;
use crate::random::{index_and_unit, unit};
use crate::space::Place;
use crate::template::Template;
use crate::volume::Volumes;
use rand::RngCore;

/// The reaches of a nudge, as shares of the longest. The best falls with the room between the points,
/// so they span a wide range.
const REACHES: [f64; 4] = [1.0, 0.4, 0.15, 0.05];
/// The reaches in a packed pattern, as shares of the hard core. Longer nudges nearly always fail there,
/// and shorter ones do too little to repay an update of the gaps.
const PACKED_REACHES: [f64; 4] = [0.6, 0.4, 0.25, 0.12];

/// A proposed replacement for a point.
struct Move<A> {
    site: Site<A>,
    /// The odds that it would have as one of the usual proposals.
    odds: f64,
    /// The Hastings ratio, but for the factors of the interaction.
    ratio: f64,
}

impl<G: Volumes, T: Template> Chain<'_, '_, G, T> {
    /// Proposes to move a random point, and keeps any `gaps` or `turns` up to date.
    #[inline(never)]
    pub(super) fn shift(&mut self, gaps: Option<&mut Cavities>, turns: Option<&mut Turns>) {
        let (free, chance) = index_and_unit(&mut self.stream, self.odds.len() as u32);
        let Some(&old) = self.sites().get(free) else { return };
        let choice = self.stream.next_u32() as usize;
        let is_renewed_in_gaps = gaps.is_some() && self.sampler.law.count.is_none();
        let (relabels, jumps) = (choice & 1 == 0, choice & 2 == 0 && !is_renewed_in_gaps);
        let proposed = if relabels && self.sampler.has_marks() {
            self.relabelling(old)
        } else if !jumps {
            self.nudge(old, (choice >> 2) % 4)
        } else if let Some(gaps) = gaps {
            return self.jump_in_gaps(gaps, free, chance);
        } else {
            let Proposal { site, odds, .. } = self.propose();
            Some(Move { site, odds, ratio: odds / self.odds[free] })
        };
        let Some(Move { site, odds, ratio }) = proposed else { return };
        let id = self.given + free;
        let gain = ratio * self.proposed_factor(site, Some(id));
        if gain > 0.0
            && (chance * self.most_factor <= gain || chance * self.present_factor(id) <= gain)
        {
            if let Some(gaps) = gaps {
                gaps.replace(self.sampler.geometry, old, site);
            }
            if let Some(turns) = turns.filter(|_| site.at.kind() != old.at.kind()) {
                turns.relabel(free, old.at.kind(), site.at.kind());
            }
            self.replace_point(free, site, odds);
        }
    }

    #[inline(always)]
    fn nudge(&mut self, old: Site<G::At>, size: usize) -> Option<Move<G::At>> {
        let reach = match self.packed_core {
            Some(core) => PACKED_REACHES[size] * core.min(self.sampler.nudge),
            None => REACHES[size] * self.sampler.nudge,
        };
        let (site, reverse) = self.sampler.geometry.nudge(old, reach, &mut self.stream)?;
        self.weighed(old, site, reverse)
    }

    /// New marks are proposed from their measure, so that cancels.
    #[inline(always)]
    fn relabelling(&mut self, old: Site<G::At>) -> Option<Move<G::At>> {
        let at = Some(self.with_new_marks(old.at)).filter(|&at| at != old.at)?;
        self.weighed(old, self.sampler.geometry.site(at), 1.0)
    }

    /// The move from `old` to `site`, given the density of the `reverse` proposal over that of this one.
    #[inline(always)]
    fn weighed(&self, old: Site<G::At>, site: Site<G::At>, reverse: f64) -> Option<Move<G::At>> {
        let sampler = self.sampler;
        let weight = site.weight * sampler.share(site.at);
        (weight > 0.0).then(|| Move {
            site,
            odds: weight / sampler.draws.height(site.at),
            ratio: weight / (old.weight * sampler.share(old.at)) * reverse,
        })
    }

    /// The place `at` with marks that are drawn from their measure.
    #[inline(always)]
    pub(super) fn with_new_marks(&mut self, at: G::At) -> G::At {
        let kind = self.draw_kind();
        self.sampler.geometry.drawn(at, kind, &mut self.stream)
    }

    /// A random kind, with the kinds' shares of the measure as their chances.
    #[inline(always)]
    fn draw_kind(&mut self) -> usize {
        let shares = self.sampler.geometry.shares();
        if shares.len() == 1 {
            return 0;
        }
        let (drawn, mut total) = (unit(self.stream.next_u32()), 0.0);
        let is_passed = |&&share: &&f64| {
            total += share;
            total <= drawn
        };
        shares[..shares.len() - 1].iter().filter(is_passed).count()
    }
}
