//! Geyer's saturation process. Its statistic is the sum over points of min(sat, neighbours).

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct Geyer {
    pub r: f64,
    pub sat: f64,
}

impl Template for Geyer {
    type Term = f64;
    type Change = [f64; 1];

    fn search_radius(&self) -> f64 {
        self.r
    }

    #[inline]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> [f64; 1] {
        let (mut neighbours, mut gains) = (0.0, 0.0);
        around.each_within(site, self.r, |id, _| {
            // The count about a point of the pattern includes that point.
            let before = f64::from(around.count_within(around.site(id), self.r)) - 1.0;
            neighbours += 1.0;
            gains += (self.sat - before).clamp(0.0, 1.0);
        });
        [self.sat.min(neighbours) + gains]
    }
}
