//! Geyer's saturation process. Its statistic is the sum over points of min(sat, neighbours).

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;
use smallvec::SmallVec;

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
        let mut near = SmallVec::<[u32; 32]>::new();
        around.each_within(site, self.r, |id, _| near.push(id as u32));
        let (enough, limit) = (self.sat.ceil() as usize, self.r + around.geometry.tolerance());
        let mut gains = 0.0;
        for own in near.iter().map(|&id| around.site(id as usize)) {
            // In a clump the first few of these show that a point is saturated, with no search.
            if near.len() > enough.saturating_add(4) {
                let others = near.iter().map(|&id| around.site(id as usize));
                let mut close =
                    others.filter(|&other| around.geometry.separation(own, other) <= limit);
                if close.nth(enough).is_some() {
                    continue;
                }
            }
            // The count about a point of the pattern includes that point.
            let before = f64::from(around.count_within(own, self.r)) - 1.0;
            gains += (self.sat - before).clamp(0.0, 1.0);
        }
        [self.sat.min(near.len() as f64) + gains]
    }
}
