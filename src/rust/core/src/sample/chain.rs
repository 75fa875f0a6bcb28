//! The Metropolis–Hastings loop of births, deaths and moves. It serves every model.
//!
//! The chain is lifted: it proposes births until one is refused, then deaths until one is
//! refused, and so on. The acceptance ratios are the usual ones and the law is kept, by skew
//! detailed balance. The count then drifts less like a random walk, and the processor knows
//! which kind of proposal comes next.

use super::Sampler;
use crate::error::{Error, Result, MAX_POINTS};
use crate::mechanism::{Configuration, Geometry, Site};
use crate::monitor::Monitor;
use crate::random::{index_and_unit, unit, unit_pair, Stream};
use crate::space::Point;
use crate::template::{Factors, Template};
use rand::Rng;

/// Steps between looks at the monitor.
const BATCH: u64 = 512;
/// Proposals drawn at a time.
const AHEAD: usize = 64;

#[derive(Clone, Copy, Default)]
struct Proposal {
    site: Site,
    /// The weight over the density with which the site was drawn.
    odds: f64,
    /// The uniform number that decides on it.
    chance: f64,
}

pub struct Chain<'a, G: Geometry, T> {
    sampler: &'a Sampler<'a, G, T>,
    pub pattern: Configuration,
    /// The odds that each point would have as a proposal.
    odds: Vec<f64>,
    stream: Stream,
    proposals: [Proposal; AHEAD],
    /// How many of the proposals have been used.
    proposed: usize,
    balls: G::Balls,
    factors: Factors,
    least_factor: f64,
    most_factor: f64,
    /// The share of moves, out of 2³², and how much of the next move is due.
    moves: u64,
    move_credit: u64,
    growing: bool,
    /// Accepted proposals.
    pub accepted: u64,
}

impl<'a, G: Geometry, T: Template> Chain<'a, G, T> {
    pub fn new(sampler: &'a Sampler<'a, G, T>, start: &[Point], mut stream: Stream) -> Self {
        let (geometry, radius) = (sampler.geometry, sampler.template.search_radius());
        let mut chain = Self {
            sampler,
            pattern: Configuration::new(
                geometry.window(),
                radius,
                sampler.rough_count(),
                sampler.instructions,
            ),
            odds: Vec::new(),
            growing: stream.next_u64() & 1 == 0,
            stream,
            proposals: [Proposal::default(); AHEAD],
            proposed: AHEAD,
            balls: G::Balls::default(),
            factors: Factors::new(&[]),
            least_factor: 1.0,
            most_factor: 1.0,
            moves: (sampler.move_share * 4_294_967_296.0) as u64,
            move_credit: 0,
            accepted: 0,
        };
        chain.set_psi(&sampler.law.psi);
        for site in start.iter().map(|&at| geometry.site(at)) {
            chain.pattern.push(site);
            chain.odds.push(site.weight / sampler.draws.height(site.at));
        }
        chain
    }

    pub fn set_psi(&mut self, psi: &[f64]) {
        self.factors = Factors::new(psi);
        (self.least_factor, self.most_factor) =
            self.factors.bounds(self.sampler.template.change_range());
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
    fn factor(&mut self, site: Site, absent: Option<usize>) -> f64 {
        let around = self.pattern.view(self.sampler.geometry, absent);
        self.factors.of(self.sampler.template.change(&around, site, &mut self.balls).as_ref())
    }

    /// Whether `rate` times the factor exceeds `threshold`. The bounds often decide it.
    #[inline(always)]
    fn exceeds(&mut self, site: Site, absent: Option<usize>, rate: f64, threshold: f64) -> bool {
        rate * self.most_factor > threshold
            && (rate * self.least_factor > threshold
                || rate * self.factor(site, absent) > threshold)
    }

    #[inline(always)]
    fn propose(&mut self) -> Proposal {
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
        for proposal in &mut self.proposals {
            let (at, height) = self.sampler.draws.draw(&mut self.stream);
            let site = self.sampler.geometry.site(at);
            *proposal =
                Proposal { site, odds: site.weight / height, chance: unit(self.stream.next_u32()) };
        }
        self.proposed = 0;
    }

    #[inline(always)]
    fn birth(&mut self) {
        let Proposal { site, odds, chance } = self.propose();
        let threshold = chance * (self.odds.len() as u32 + 1) as f64;
        if self.exceeds(site, None, self.sampler.birth_rate * odds, threshold) {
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
        let (id, chance) = index_and_unit(&mut self.stream, count as u32);
        let Some(&site) = self.pattern.sites().get(id) else {
            self.growing = true;
            return;
        };
        if !self.exceeds(
            site,
            Some(id),
            chance * self.sampler.birth_rate * self.odds[id],
            f64::from(count as u32),
        ) {
            self.pattern.swap_remove(id);
            self.odds.swap_remove(id);
            self.accepted += 1;
        } else {
            self.growing = true;
        }
    }

    /// Half the moves jump anywhere. The rest are nudges of four sizes, which keep a tightly
    /// packed pattern moving.
    #[inline(never)]
    fn shift(&mut self) {
        let (id, chance) = index_and_unit(&mut self.stream, self.odds.len() as u32);
        let choice = self.stream.next_u32();
        let Some(&old) = self.pattern.sites().get(id) else { return };
        let (site, odds, ratio) = if choice & 1 == 0 {
            let Proposal { site, odds, .. } = self.propose();
            (site, odds, odds / self.odds[id])
        } else {
            let reach = self.sampler.nudge * [1.0, 0.4, 0.15, 0.05][(choice >> 1) as usize % 4];
            let Some(site) = self.nudged(old, reach) else { return };
            let ratio = site.weight / old.weight * (old.scale / site.scale).powi(2);
            (site, site.weight / self.sampler.draws.height(site.at), ratio)
        };
        let gain = ratio * self.factor(site, Some(id));
        if !self.exceeds(old, Some(id), chance, gain) && gain > 0.0 {
            self.pattern.relocate(id, site);
            self.odds[id] = odds;
            self.accepted += 1;
        }
    }

    /// A site within `reach` local units each way, if the same nudge could undo the move.
    #[inline(always)]
    fn nudged(&mut self, old: Site, reach: f64) -> Option<Site> {
        let window = self.sampler.geometry.window();
        let (u, v) = unit_pair(&mut self.stream);
        let offset = Point::new(2.0 * u - 1.0, 2.0 * v - 1.0) * (reach * old.scale);
        let at = window.wrap(old.at + offset);
        let site = window.contains(at).then(|| self.sampler.geometry.site(at))?;
        (offset.x.abs().max(offset.y.abs()) <= reach * site.scale).then_some(site)
    }
}
