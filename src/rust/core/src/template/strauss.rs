//! The Strauss process. Its statistic is the number of pairs within r.

use super::Template;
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

    fn counted_range(&self) -> Option<f64> {
        Some(self.r)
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
}
