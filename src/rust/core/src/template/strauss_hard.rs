//! Strauss with a hard core. Its terms are the pairs within r and the pairs closer than hc.

use super::{range_if_forbidden, Template};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct StraussHard {
    pub r: f64,
    pub hc: f64,
}

impl Template for StraussHard {
    type Term = u32;
    type Change = [u32; 2];

    fn terms(&self) -> usize {
        2
    }

    fn counts_pairs(&self) -> bool {
        true
    }

    fn counted_band(&self, term: usize) -> Option<(f64, f64)> {
        (term == 0).then_some((f64::NEG_INFINITY, self.r))
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        range_if_forbidden(psi, 1, self.hc)
    }

    fn search_radius(&self) -> f64 {
        self.r
    }

    fn finest_range(&self) -> f64 {
        (self.r - self.hc).max(0.25 * self.r)
    }

    #[inline(always)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> [u32; 2] {
        [around.count_within(site, self.r), around.count_closer(site, self.hc)]
    }

    #[inline(always)]
    fn add_neighbour(&self, distance: f64, tolerance: f64, change: &mut [f64]) {
        change[0] += 1.0;
        if let Some(overlaps) = change.get_mut(1) {
            *overlaps += f64::from(distance < self.hc - tolerance);
        }
    }
}
