//! The hard core. Its statistic is the number of pairs closer than r, and its ψ is −∞.

use super::{range_if_forbidden, Template};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct HardCore {
    pub r: f64,
}

impl Template for HardCore {
    type Term = u32;
    type Change = [u32; 1];

    fn counts_pairs(&self) -> bool {
        true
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
        [around.count_closer(site, self.r)]
    }

    #[inline(always)]
    fn add_neighbour(&self, distance: f64, tolerance: f64, change: &mut [f64]) {
        if let Some(overlaps) = change.first_mut() {
            *overlaps += f64::from(distance < self.r - tolerance);
        }
    }
}
