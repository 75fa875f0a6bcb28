//! The Metropolis–Hastings loop of births, deaths and moves. It serves every model.

use super::Sampler;
use crate::error::{Error, Result, MAX_POINTS};
use crate::mechanism::{Configuration, Geometry, Site};
use crate::monitor::Monitor;
use crate::random::{index_below, unit, unit_pair, Stream};
use crate::space::Point;
use crate::template::{Factors, Template};
use rand::Rng;

/// Steps between looks at the monitor.
const BATCH: u64 = 512;

pub struct Chain<'a, G: Geometry, T> {
    sampler: &'a Sampler<'a, G, T>,
    pub pattern: Configuration,
    /// The weight of each point over the density with which it would be proposed.
    odds: Vec<f64>,
    stream: Stream,
    balls: G::Balls,
    factors: Factors,
    least_factor: f64,
    most_factor: f64,
    /// The chance of a move, out of 2³².
    moves: u64,
    /// Accepted proposals.
    pub accepted: u64,
}

impl<'a, G: Geometry, T: Template> Chain<'a, G, T> {
    pub fn new(sampler: &'a Sampler<'a, G, T>, start: &[Point], stream: Stream) -> Self {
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
            stream,
            balls: G::Balls::default(),
            factors: Factors::new(&[]),
            least_factor: 1.0,
            most_factor: 1.0,
            moves: (sampler.move_share * 4_294_967_296.0) as u64,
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
            self.factors.bounds(self.sampler.template.change_range::<G>());
    }

    /// Takes `steps` steps. If `counted`, they are work that was announced to the monitor.
    pub fn run(&mut self, steps: u64, counted: bool, monitor: &Monitor) -> Result<()> {
        let mut left = steps;
        while left > 0 {
            let batch = left.min(BATCH);
            (0..batch).for_each(|_| self.step());
            left -= batch;
            monitor.advance(if counted { batch } else { 0 })?;
            if self.odds.len() > MAX_POINTS {
                return Err(Error::TooManyPoints);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self) {
        let bits = self.stream.next_u64();
        let (choice, chance) = (bits >> 32, unit(bits as u32));
        if choice < self.moves {
            self.shift(choice, chance);
        } else if choice & 1 == 0 {
            self.birth(chance);
        } else {
            self.death(chance);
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
    fn propose(&mut self) -> (Site, f64) {
        let (at, height) = self.sampler.draws.draw(&mut self.stream);
        let site = self.sampler.geometry.site(at);
        (site, site.weight / height)
    }

    #[inline(always)]
    fn birth(&mut self, chance: f64) {
        let (site, odds) = self.propose();
        let threshold = chance * (self.odds.len() as u32 + 1) as f64;
        if self.exceeds(site, None, self.sampler.birth_rate * odds, threshold) {
            self.pattern.push(site);
            self.odds.push(odds);
            self.accepted += 1;
        }
    }

    #[inline(always)]
    fn death(&mut self, chance: f64) {
        let count = self.odds.len();
        let id = index_below(&mut self.stream, count);
        let Some(&site) = self.pattern.sites().get(id) else { return };
        if !self.exceeds(
            site,
            Some(id),
            chance * self.sampler.birth_rate * self.odds[id],
            f64::from(count as u32),
        ) {
            self.pattern.swap_remove(id);
            self.odds.swap_remove(id);
            self.accepted += 1;
        }
    }

    /// Half the moves jump anywhere. The rest are nudges of four sizes, which keep a tightly
    /// packed pattern moving.
    #[inline(never)]
    fn shift(&mut self, choice: u64, chance: f64) {
        let id = index_below(&mut self.stream, self.odds.len());
        let Some(&old) = self.pattern.sites().get(id) else { return };
        let (site, odds, ratio) = if choice & 1 == 0 {
            let (site, odds) = self.propose();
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
