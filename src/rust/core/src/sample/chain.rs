//! The Metropolis–Hastings loop of births, deaths and moves. It serves every model.
//!
//! The chain is lifted: it proposes births until one is refused, then deaths until one is
//! refused, and so on. The acceptance ratios are the usual ones and the law is kept, by skew
//! detailed balance. The count then drifts less like a random walk, and the processor knows
//! which kind of proposal comes next.
//!
//! `moves` has the steps that keep the count, `cavities` the proposals for packed patterns, and
//! `turns` the births and deaths of types that are not packed.

mod cavities;
mod moves;
mod statistic;
#[cfg(test)]
mod tests;
mod turns;

use super::Sampler;
use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::random::{index_and_unit, unit, Stream};
use crate::space::Place;
use crate::template::{Template, TypedFactors};
use crate::volume::Volumes;
use cavities::Cavities;
use rand::RngCore;
use turns::Turns;

/// Steps between looks at the monitor.
const BATCH: u64 = 512;
/// Proposals drawn at a time.
const AHEAD: usize = 64;

#[derive(Clone, Copy, Default)]
struct Proposal<A> {
    site: Site<A>,
    /// The weight over the density with which the site was drawn.
    odds: f64,
    /// The uniform number that decides on it.
    chance: f64,
}

pub struct Chain<'s, 'a, G: Volumes, T> {
    sampler: &'s Sampler<'a, G, T>,
    /// The given points, and then the free ones.
    pattern: Configuration<G::At>,
    given: usize,
    /// The odds that each free point would have as a proposal.
    odds: Vec<f64>,
    stream: Stream,
    proposals: [Proposal<G::At>; AHEAD],
    /// How many of the proposals have been used.
    proposed: usize,
    balls: G::Balls,
    /// The sampler's, unless the chain is being packed.
    pub(super) birth_rate: f64,
    factors: TypedFactors,
    least_factor: f64,
    most_factor: f64,
    /// Whether hard cores are the only interaction, so that each point of the pattern has the factor 1.
    only_forbids: bool,
    /// The hard core, if the model is packed.
    packed_core: Option<f64>,
    /// Where a packed pattern has room, if new points are proposed there.
    gaps: Option<Cavities>,
    /// The types' own lists and directions, if they take turns at births and deaths. Packed types do
    /// not. They rely on relabelling, which needs no gap.
    turns: Option<Turns>,
    /// The statistic, while it is updated at each accepted proposal.
    tally: Option<Vec<f64>>,
    /// The share of moves, out of 2³², and how much of the next move is due.
    moves: u64,
    move_credit: u64,
    growing: bool,
    /// Accepted proposals.
    pub accepted: u64,
}

impl<'s, 'a, G: Volumes, T: Template> Chain<'s, 'a, G, T> {
    /// A chain whose free points are those of `start`. Before it runs they must break no hard core.
    pub fn new(sampler: &'s Sampler<'a, G, T>, start: &[G::At], mut stream: Stream) -> Self {
        let mut chain = Self {
            sampler,
            pattern: sampler.given_pattern(),
            given: sampler.given.len(),
            odds: Vec::new(),
            growing: stream.next_u64() & 1 == 0,
            stream,
            proposals: [Proposal::default(); AHEAD],
            proposed: AHEAD,
            balls: G::Balls::default(),
            birth_rate: sampler.birth_rate,
            factors: sampler.law_factors.clone(),
            least_factor: 1.0,
            most_factor: 1.0,
            only_forbids: false,
            packed_core: None,
            gaps: None,
            turns: None,
            tally: None,
            moves: (sampler.move_share * 4_294_967_296.0) as u64,
            move_credit: 0,
            accepted: 0,
        };
        for site in start.iter().map(|&at| sampler.geometry.site(at)) {
            chain.pattern.push(site);
            chain.odds.push(sampler.odds(site));
        }
        chain.prepare_steps(&sampler.law.psi);
        chain
    }

    /// The free points.
    pub fn points(&self) -> Vec<G::At> {
        self.sites().iter().map(|site| site.at).collect()
    }

    pub fn count(&self) -> usize {
        self.odds.len()
    }

    /// The sites of the free points.
    #[inline(always)]
    pub(super) fn sites(&self) -> &[Site<G::At>] {
        &self.pattern.sites()[self.given..]
    }

    pub fn set_psi(&mut self, psi: &[f64]) {
        self.factors = self.sampler.factors(psi);
        self.prepare_steps(psi);
    }

    /// Sets up the steps that suit `psi`, whose factors are in place.
    fn prepare_steps(&mut self, psi: &[f64]) {
        (self.least_factor, self.most_factor) =
            self.factors.bounds(|term| self.sampler.template.change_range(term));
        self.only_forbids = psi.iter().all(|&psi| psi == 0.0 || psi == f64::NEG_INFINITY);
        self.packed_core = self
            .sampler
            .is_packed()
            .then(|| self.sampler.template.hard_core(psi))
            .filter(|&core| core > 0.0);
        let (given, free) = self.pattern.sites().split_at(self.given);
        self.gaps =
            self.packed_core.and_then(|core| Cavities::new(self.sampler, core, given, free));
        let (kinds, draws) = (self.sampler.kinds(), &*self.sampler.draws);
        self.turns = (kinds > 1 && self.packed_core.is_none() && self.sampler.law.count.is_none())
            .then(|| Turns::new(kinds, draws, free, &mut self.stream));
    }

    /// Takes `steps` steps. If `counted`, they are work that was announced to the monitor.
    pub fn run(&mut self, steps: u64, counted: bool, monitor: &Monitor) -> Result<()> {
        // Without types this is a constant, so the loop that takes turns is not compiled.
        let has_types = self.sampler.kinds() > 1;
        let mut left = steps;
        while left > 0 {
            let batch = left.min(BATCH);
            if let Some(mut gaps) = self.gaps.take() {
                (0..batch).for_each(|_| self.step_with_gaps(&mut gaps));
                self.gaps = Some(gaps);
            } else if let Some(mut turns) = self.turns.take_if(|_| has_types) {
                self.sampler.instructions.run(
                    #[inline(always)]
                    || {
                        for _ in 0..batch {
                            self.step_in_turns(&mut turns);
                        }
                    },
                );
                self.turns = Some(turns);
            } else {
                // Choosing the instructions here lets the searches be inlined into the loop.
                self.sampler.instructions.run(
                    #[inline(always)]
                    || {
                        for _ in 0..batch {
                            self.step();
                        }
                    },
                );
            }
            left -= batch;
            monitor.spend(batch)?;
            monitor.advance(if counted { batch } else { 0 })?;
            if self.odds.len() > MAX_POINTS {
                return Err(Error::TooManyPoints);
            }
        }
        Ok(())
    }

    /// Moves come at even intervals, which keeps the law as well as a random schedule would.
    #[inline(always)]
    fn move_is_due(&mut self) -> bool {
        self.move_credit += self.moves;
        let is_due = self.move_credit >= 1 << 32;
        self.move_credit &= (1 << 32) - 1;
        is_due
    }

    #[inline(always)]
    fn step_with_gaps(&mut self, gaps: &mut Cavities) {
        if self.move_is_due() {
            self.shift(Some(gaps), None);
        } else if self.growing {
            self.growing = self.birth_in_gaps(gaps);
        } else {
            self.growing = !self.death_in_gaps(gaps);
        }
    }

    #[inline(always)]
    fn step_in_turns(&mut self, turns: &mut Turns) {
        if self.move_is_due() {
            self.shift(None, Some(turns));
        } else {
            self.take_turn(turns);
        }
    }

    #[inline(always)]
    fn step(&mut self) {
        if self.move_is_due() {
            self.shift(None, None);
        } else if self.growing {
            self.birth();
        } else {
            self.death();
        }
    }

    #[inline(always)]
    fn factor(&mut self, site: Site<G::At>, absent: Option<usize>) -> f64 {
        let around = self.pattern.view(self.sampler.geometry, absent);
        let factors = self.factors.of_type(site.at.kind());
        self.sampler.template.factor(&around, site, &mut self.balls, factors)
    }

    /// One compiled copy of [`Chain::factor`], for the steps outside the innermost loop.
    #[inline(never)]
    fn factor_out_of_line(&mut self, site: Site<G::At>, absent: Option<usize>) -> f64 {
        self.sampler.instructions.run(
            #[inline(always)]
            || self.factor(site, absent),
        )
    }

    /// The factor of a proposed point. In a packed pattern most proposals break the hard core, which
    /// one short search shows sooner than a template with other terms would.
    #[inline(always)]
    fn proposed_factor(&mut self, site: Site<G::At>, absent: Option<usize>) -> f64 {
        if !self.only_forbids
            && self.packed_core.is_some_and(|core| self.breaks(core, site, absent))
        {
            return 0.0;
        }
        self.factor_out_of_line(site, absent)
    }

    #[inline(never)]
    fn breaks(&self, core: f64, site: Site<G::At>, absent: Option<usize>) -> bool {
        let around = self.pattern.view(self.sampler.geometry, absent);
        self.sampler.instructions.run(
            #[inline(always)]
            || around.count_closer(site, core) > 0,
        )
    }

    /// The factor of the point `id` of the pattern, given the others.
    #[inline(always)]
    fn present_factor(&mut self, id: usize) -> f64 {
        if self.only_forbids {
            return 1.0;
        }
        self.factor_out_of_line(self.pattern.sites()[id], Some(id))
    }

    /// Whether `rate` times the factor exceeds `threshold`. The bounds often decide it.
    #[inline(always)]
    fn exceeds(
        &mut self,
        site: Site<G::At>,
        absent: Option<usize>,
        rate: f64,
        threshold: f64,
    ) -> bool {
        rate * self.most_factor > threshold
            && (rate * self.least_factor > threshold
                || rate * self.factor(site, absent) > threshold)
    }

    #[inline(always)]
    fn propose(&mut self) -> Proposal<G::At> {
        if self.proposed == AHEAD {
            self.draw_ahead();
        }
        self.proposed += 1;
        self.proposals[(self.proposed - 1) % AHEAD]
    }

    /// Proposals do not depend on the pattern. Drawn together they overlap in the processor,
    /// whereas each would otherwise wait behind the last decision.
    #[inline(never)]
    fn draw_ahead(&mut self) {
        let (sampler, mut places) = (self.sampler, [G::At::default(); AHEAD]);
        let (draws, stream) = (&*sampler.draws, &mut self.stream);
        for (at, proposal) in places.iter_mut().zip(&mut self.proposals) {
            (*at, proposal.odds) = draws.draw(stream);
            proposal.chance = unit(stream.next_u32());
        }
        for (proposal, &site) in self.proposals.iter_mut().zip(&sampler.geometry.sites(&places)) {
            proposal.odds = site.weight * sampler.share(site.at) / proposal.odds;
            proposal.site = site;
        }
        self.proposed = 0;
    }

    #[inline(always)]
    fn birth(&mut self) {
        let Proposal { site, odds, chance } = self.propose();
        let threshold = chance * (self.odds.len() as u32 + 1) as f64;
        if self.exceeds(site, None, self.birth_rate * odds, threshold) {
            self.add_point(site, odds);
        } else {
            self.growing = false;
        }
    }

    #[inline(always)]
    fn death(&mut self) {
        let count = self.odds.len();
        let (free, chance) = index_and_unit(&mut self.stream, count as u32);
        let id = self.given + free;
        let Some(&site) = self.pattern.sites().get(id) else {
            self.growing = true;
            return;
        };
        if !self.exceeds(
            site,
            Some(id),
            chance * self.birth_rate * self.odds[free],
            f64::from(count as u32),
        ) {
            self.remove_point(free);
        } else {
            self.growing = true;
        }
    }

    /// Adds a free point, whose `odds` are those of the usual proposals.
    #[inline(always)]
    fn add_point(&mut self, site: Site<G::At>, odds: f64) {
        self.add_to_tally(1.0, site, None);
        self.pattern.push(site);
        self.odds.push(odds);
        self.accepted += 1;
    }

    #[inline(always)]
    fn replace_point(&mut self, free: usize, site: Site<G::At>, odds: f64) {
        let id = self.given + free;
        self.add_to_tally(-1.0, self.pattern.sites()[id], Some(id));
        self.add_to_tally(1.0, site, Some(id));
        self.pattern.relocate(id, site);
        self.odds[free] = odds;
        self.accepted += 1;
    }

    #[inline(always)]
    fn remove_point(&mut self, free: usize) {
        let id = self.given + free;
        self.add_to_tally(-1.0, self.pattern.sites()[id], Some(id));
        self.pattern.swap_remove(id);
        self.odds.swap_remove(free);
        self.accepted += 1;
    }
}
