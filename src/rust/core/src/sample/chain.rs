//! The Metropolis–Hastings loop of births, deaths and moves. It serves every model.
//!
//! The chain is lifted: it proposes births until one is refused, then deaths until one is
//! refused, and so on. The acceptance ratios are the usual ones and the law is kept, by skew
//! detailed balance. The count then drifts less like a random walk, and the processor knows
//! which kind of proposal comes next.

use super::Sampler;
use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::random::{index_and_unit, unit, Stream};
use crate::space::Place;
use crate::template::{Template, TypedFactors};
use crate::volume::Volumes;
use rand::RngCore;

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
    /// The share of moves, out of 2³², and how much of the next move is due.
    moves: u64,
    move_credit: u64,
    growing: bool,
    /// Accepted proposals.
    pub accepted: u64,
}

impl<'s, 'a, G: Volumes, T: Template> Chain<'s, 'a, G, T> {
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
            factors: sampler.factors(&[]),
            least_factor: 1.0,
            most_factor: 1.0,
            moves: (sampler.move_share * 4_294_967_296.0) as u64,
            move_credit: 0,
            accepted: 0,
        };
        chain.set_psi(&sampler.law.psi);
        for site in start.iter().map(|&at| sampler.geometry.site(at)) {
            chain.pattern.push(site);
            chain.odds.push(site.weight * sampler.share(site.at) / sampler.draws.height(site.at));
        }
        chain
    }

    /// The free points.
    pub fn points(&self) -> Vec<G::At> {
        self.pattern.sites()[self.given..].iter().map(|site| site.at).collect()
    }

    pub fn count(&self) -> usize {
        self.odds.len()
    }

    /// What the free points add to the statistic.
    pub fn statistic(&mut self, monitor: &Monitor) -> Result<Vec<f64>> {
        let Sampler { geometry, template, instructions, .. } = self.sampler;
        if self.given > 0 || !template.counts_pairs() {
            return self.sampler.statistic(&self.points(), monitor);
        }
        let mut total = vec![0.0; template.terms()];
        instructions.run(
            #[inline(always)]
            || {
                for (id, &site) in self.pattern.sites().iter().enumerate() {
                    monitor.check()?;
                    let around = self.pattern.view(*geometry, Some(id));
                    let change = template.change(&around, site, &mut self.balls);
                    total
                        .iter_mut()
                        .zip(change.as_ref())
                        .for_each(|(sum, &term)| *sum += 0.5 * term.into());
                }
                Ok(total)
            },
        )
    }

    pub fn set_psi(&mut self, psi: &[f64]) {
        self.factors = self.sampler.factors(psi);
        (self.least_factor, self.most_factor) =
            self.factors.bounds(|term| self.sampler.template.change_range(term));
    }

    /// Takes `steps` steps. If `counted`, they are work that was announced to the monitor.
    pub fn run(&mut self, steps: u64, counted: bool, monitor: &Monitor) -> Result<()> {
        let mut left = steps;
        while left > 0 {
            let batch = left.min(BATCH);
            // Choosing the instructions here lets the searches be inlined into the loop.
            self.sampler.instructions.run(
                #[inline(always)]
                || {
                    for _ in 0..batch {
                        self.step();
                    }
                },
            );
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
    fn step(&mut self) {
        self.move_credit += self.moves;
        if self.move_credit >= 1 << 32 {
            self.move_credit -= 1 << 32;
            self.shift();
        } else if self.growing {
            self.birth();
        } else {
            self.death();
        }
    }

    #[inline(always)]
    fn factor(&mut self, site: Site<G::At>, absent: Option<usize>) -> f64 {
        let around = self.pattern.view(self.sampler.geometry, absent);
        let change = self.sampler.template.change(&around, site, &mut self.balls);
        self.factors.of_type(site.at.kind()).of(change.as_ref())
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
            self.pattern.push(site);
            self.odds.push(odds);
            self.accepted += 1;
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
            self.pattern.swap_remove(id);
            self.odds.swap_remove(free);
            self.accepted += 1;
        } else {
            self.growing = true;
        }
    }

    /// Half the moves jump anywhere. The rest are nudges of four sizes, which keep a tightly
    /// packed pattern moving.
    #[inline(never)]
    fn shift(&mut self) {
        let (free, chance) = index_and_unit(&mut self.stream, self.odds.len() as u32);
        let id = self.given + free;
        let choice = self.stream.next_u32();
        let Some(&old) = self.pattern.sites().get(id) else { return };
        let (site, odds, ratio) = if choice & 1 == 0 {
            let Proposal { site, odds, .. } = self.propose();
            (site, odds, odds / self.odds[free])
        } else {
            let reach = self.sampler.nudge * [1.0, 0.4, 0.15, 0.05][(choice >> 1) as usize % 4];
            let Some((site, reverse)) = self.sampler.geometry.nudge(old, reach, &mut self.stream)
            else {
                return;
            };
            let weight = site.weight * self.sampler.share(site.at);
            if weight == 0.0 {
                return;
            }
            let ratio = weight / (old.weight * self.sampler.share(old.at)) * reverse;
            (site, weight / self.sampler.draws.height(site.at), ratio)
        };
        let gain = ratio * self.factor(site, Some(id));
        if !self.exceeds(old, Some(id), chance, gain) && gain > 0.0 {
            self.pattern.relocate(id, site);
            self.odds[free] = odds;
            self.accepted += 1;
        }
    }
}
