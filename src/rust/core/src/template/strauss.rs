//! The Strauss process. Its statistic is the number of pairs within r.

use super::{range_if_forbidden, Template};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct Strauss {
    pub r: f64,
}

impl Template for Strauss {
    type Term = u32;
    type Change = [u32; 1];

    fn counts_pairs(&self) -> bool {
        true
    }

    fn counted_band(&self, _: usize) -> Option<(f64, f64)> {
        Some((f64::NEG_INFINITY, self.r))
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        range_if_forbidden(psi, 0, self.r)
    }

    fn search_radius(&self) -> f64 {
        self.r
    }

    #[inline(always)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> [u32; 1] {
        [around.count_within(site, self.r)]
    }

    #[inline(always)]
    fn add_neighbour(&self, _: f64, _: f64, change: &mut [f64]) {
        change[0] += 1.0;
    }
}
