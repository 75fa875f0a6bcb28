//! Piecewise constant pair interaction. Its terms count the pairs in each band of distances.

use super::Template;
use crate::mechanism::{Geometry, Neighbourhood, Site};

pub const MAX_BANDS: usize = 16;

pub struct Multiscale {
    /// The increasing upper ends of the bands. The first band starts at zero.
    breaks: Vec<f64>,
}

impl Multiscale {
    pub fn new(breaks: &[f64]) -> Self {
        assert!((1..=MAX_BANDS).contains(&breaks.len()));
        Self { breaks: breaks.to_vec() }
    }
}

impl Template for Multiscale {
    type Term = u32;
    type Change = [u32; MAX_BANDS];

    fn terms(&self) -> usize {
        self.breaks.len()
    }

    fn search_radius(&self) -> f64 {
        self.breaks[self.breaks.len() - 1]
    }

    fn finest_range(&self) -> f64 {
        self.breaks[0].max(0.125 * self.search_radius())
    }

    #[inline(always)]
    fn change<G: Geometry>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> Self::Change {
        let tolerance = around.geometry.tolerance();
        let mut counts = [0; MAX_BANDS];
        around.each_within(site, self.search_radius(), |_, distance| {
            counts[self.breaks.iter().filter(|&&end| distance > end + tolerance).count()] += 1;
        });
        counts
    }
}
