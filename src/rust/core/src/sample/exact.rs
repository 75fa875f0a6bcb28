//! Exact draws by dominated coupling from the past (Kendall and Møller, 2000).
//!
//! A Poisson birth-and-death process that dominates the model is run back in time. An upper and
//! a lower pattern are then run forward through its events, from ever earlier starts, until they
//! meet. More points must never raise the conditional intensity, nor may it pass β · weight.

use super::Sampler;
use crate::error::{Error, Result};
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::random::{index_below, poisson, Stream};
use crate::space::Place;
use crate::template::Template;
use crate::volume::Volumes;
use rand::Rng;

/// The search gives up at this many events, or at 64 for each dominating point if that is more.
const MAX_EVENTS: f64 = 4e6;
const MAX_DOMINATING: f64 = 1e6;
const ABSENT: u32 = u32::MAX;

/// The past of the dominating process.
struct Past<A> {
    /// Each point, with the factor above which it is born into the model.
    points: Vec<(Site<A>, f64)>,
    /// The points at the earliest time so far.
    alive: Vec<u32>,
    /// Latest first: a point, and whether it is born or dies.
    events: Vec<(u32, bool)>,
}

/// A subset of the dominating points, after the given ones.
struct Bound<A> {
    pattern: Configuration<A>,
    members: Vec<u32>,
    places: Vec<u32>,
}

impl<A: Place> Bound<A> {
    fn add(&mut self, point: u32, site: Site<A>) {
        self.places[point as usize] = self.members.len() as u32;
        self.members.push(point);
        self.pattern.push(site);
    }

    fn remove(&mut self, point: u32) {
        let place = self.places[point as usize];
        if place != ABSENT {
            self.pattern
                .swap_remove(self.pattern.sites().len() - self.members.len() + place as usize);
            self.members.swap_remove(place as usize);
            if let Some(&moved) = self.members.get(place as usize) {
                self.places[moved as usize] = place;
            }
        }
    }
}

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    pub fn exact_pattern(&self, mut stream: Stream, monitor: &Monitor) -> Result<Vec<G::At>> {
        if self.birth_rate > MAX_DOMINATING {
            return Err(Error::NoCoalescence);
        }
        let mut past = Past { points: Vec::new(), alive: Vec::new(), events: Vec::new() };
        for _ in 0..poisson(&mut stream, self.birth_rate)? {
            self.revive(&mut past, &mut stream);
        }
        let mut length = self.birth_rate * 2.0 * (2.0 + self.birth_rate).ln() + 8.0;
        while length <= MAX_EVENTS.max(64.0 * self.birth_rate) {
            while (past.events.len() as f64) < length {
                monitor.check()?;
                let count = past.alive.len();
                let event = if stream.random::<f64>() * (self.birth_rate + count as f64)
                    < self.birth_rate
                {
                    (self.revive(&mut past, &mut stream), false)
                } else {
                    (past.alive.swap_remove(index_below(&mut stream, count)), true)
                };
                past.events.push(event);
            }
            if let Some(points) = self.replay(&past, monitor)? {
                return Ok(points);
            }
            length *= 2.0;
        }
        Err(Error::NoCoalescence)
    }

    /// Seen backward, a death is the arrival of a point.
    fn revive(&self, past: &mut Past<G::At>, stream: &mut Stream) -> u32 {
        let (at, height) = self.draws.draw(stream);
        let site = self.geometry.site(at);
        let needed = stream.random::<f64>() * height / (site.weight * self.share(at));
        past.alive.push(past.points.len() as u32);
        past.points.push((site, needed));
        past.points.len() as u32 - 1
    }

    /// The pattern at time zero, if the bounds have met by then.
    fn replay(&self, past: &Past<G::At>, monitor: &Monitor) -> Result<Option<Vec<G::At>>> {
        let [mut lower, mut upper] = [(); 2].map(|()| Bound {
            pattern: self.given_pattern(),
            members: Vec::new(),
            places: vec![ABSENT; past.points.len()],
        });
        for &point in past.alive.iter().filter(|&&point| past.points[point as usize].1 < 1.0) {
            upper.add(point, past.points[point as usize].0);
        }
        let (factors, mut balls) = (self.factors(&self.law.psi), G::Balls::default());
        for &(point, born) in past.events.iter().rev() {
            monitor.check()?;
            let (site, needed) = past.points[point as usize];
            let mut fits = |beside: &Bound<G::At>| {
                let around = beside.pattern.view(self.geometry, None);
                let change = self.template.change(&around, site, &mut balls);
                factors.of_type(site.at.kind()).of(change.as_ref()) > needed
            };
            if !born {
                lower.remove(point);
                upper.remove(point);
            } else if needed < 1.0 && fits(&lower) {
                if lower.members.len() == upper.members.len() || fits(&upper) {
                    lower.add(point, site);
                }
                upper.add(point, site);
            }
        }
        let met = lower.members.len() == upper.members.len();
        Ok(met
            .then(|| lower.members.iter().map(|&point| past.points[point as usize].0.at).collect()))
    }
}
