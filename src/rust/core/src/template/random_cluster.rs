//! The continuum random cluster process. Its statistic is minus the number of components.
//!
//! No labels are kept. A search spreads from all the neighbours of the new point at once, and
//! stops when at most one front is still moving. So the largest component is never walked.

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;
use std::cell::RefCell;

pub struct RandomCluster {
    pub r: f64,
}

const UNSEEN: u32 = u32::MAX;

#[derive(Default)]
struct Search {
    /// The front that reached each point. Between searches all are unseen.
    fronts: Vec<u32>,
    queue: Vec<usize>,
    /// The front that each was merged into, and the queued points of those that remain.
    parents: Vec<u32>,
    pending: Vec<u32>,
}

thread_local! {
    static SEARCH: RefCell<Search> = RefCell::default();
}

impl Search {
    fn root(&self, mut front: u32) -> usize {
        while self.parents[front as usize] != front {
            front = self.parents[front as usize];
        }
        front as usize
    }

    /// The number of components that have a point within `r` of `site`.
    fn components<G: Volumes>(
        &mut self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        r: f64,
    ) -> usize {
        self.fronts.resize(self.fronts.len().max(around.next_id()), UNSEEN);
        self.parents.clear();
        self.pending.clear();
        around.each_within(site, r, |id, _| {
            self.fronts[id] = self.queue.len() as u32;
            self.parents.push(self.fronts[id]);
            self.pending.push(1);
            self.queue.push(id);
        });
        let (mut components, mut moving, mut next) = (self.queue.len(), self.queue.len(), 0);
        while moving > 1 {
            let id = self.queue[next];
            let own = self.root(self.fronts[id]);
            around.each_within(around.site(id), r, |other, _| {
                if self.fronts[other] == UNSEEN {
                    self.fronts[other] = own as u32;
                    self.pending[own] += 1;
                    self.queue.push(other);
                    return;
                }
                let met = self.root(self.fronts[other]);
                if met != own {
                    // A front that had stopped would have met this one already.
                    moving -= usize::from(self.pending[met] > 0);
                    components -= 1;
                    self.parents[met] = own as u32;
                    self.pending[own] += self.pending[met];
                }
            });
            self.pending[own] -= 1;
            moving -= usize::from(self.pending[own] == 0);
            next += 1;
        }
        self.queue.drain(..).for_each(|id| self.fronts[id] = UNSEEN);
        components
    }
}

impl Template for RandomCluster {
    type Term = f64;
    type Change = [f64; 1];

    fn is_local(&self) -> bool {
        false
    }

    fn search_radius(&self) -> f64 {
        self.r
    }

    fn change_range(&self, _: usize) -> (f64, f64) {
        (-1.0, f64::INFINITY)
    }

    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> [f64; 1] {
        [SEARCH.with_borrow_mut(|search| search.components(around, site, self.r)) as f64 - 1.0]
    }
}
