//! The Poisson process. Its statistic is empty.

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct NoInteraction;

impl Template for NoInteraction {
    type Term = u32;
    type Change = [u32; 0];

    fn terms(&self) -> usize {
        0
    }

    fn search_radius(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn change<G: Volumes>(
        &self,
        _: &Neighbourhood<G>,
        _: Site<G::At>,
        _: &mut G::Balls,
    ) -> [u32; 0] {
        []
    }
}
