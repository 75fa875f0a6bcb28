//! Piecewise constant pair interaction. Its terms count the pairs in each band of distances.

use super::{range_if_forbidden, Template, Terms};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct Multiscale {
    /// The increasing upper ends of the bands. The first band starts at zero.
    breaks: Vec<f64>,
}

impl Multiscale {
    pub fn new(breaks: &[f64]) -> Self {
        Self { breaks: breaks.to_vec() }
    }

    /// The index of the band that holds a distance. A tie goes to the nearer band.
    #[inline(always)]
    fn band(&self, distance: f64, tolerance: f64) -> usize {
        self.breaks.partition_point(|&end| distance > end + tolerance)
    }
}

impl Template for Multiscale {
    type Term = u32;
    type Change = Terms<u32>;

    fn terms(&self) -> usize {
        self.breaks.len()
    }

    fn counts_pairs(&self) -> bool {
        true
    }

    fn counted_band(&self, term: usize) -> Option<(f64, f64)> {
        let low = term.checked_sub(1).map_or(f64::NEG_INFINITY, |before| self.breaks[before]);
        Some((low, self.breaks[term]))
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        range_if_forbidden(psi, 0, self.breaks[0])
    }

    fn search_radius(&self) -> f64 {
        self.breaks[self.breaks.len() - 1]
    }

    fn term_range(&self, term: usize) -> f64 {
        self.breaks[term]
    }

    fn finest_range(&self) -> f64 {
        self.breaks[0].max(0.125 * self.search_radius())
    }

    #[inline(always)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> Self::Change {
        let tolerance = around.geometry.tolerance();
        let mut counts = Terms::from_elem(0, self.breaks.len());
        around.each_within(site, self.search_radius(), |_, distance| {
            counts[self.band(distance, tolerance)] += 1;
        });
        counts
    }

    #[inline]
    fn add_neighbour(&self, distance: f64, tolerance: f64, change: &mut [f64]) {
        change[self.band(distance, tolerance)] += 1.0;
    }
}
