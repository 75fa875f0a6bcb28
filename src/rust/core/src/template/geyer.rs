//! Geyer's saturation process. Its statistic is the sum over points of min(sat, neighbours).

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;
use smallvec::SmallVec;

pub struct Geyer {
    pub r: f64,
    pub sat: f64,
}

impl Geyer {
    /// What one more neighbour adds to the saturated count of a point that had so many `before`.
    #[inline(always)]
    fn gain(&self, before: f64) -> f64 {
        (self.sat - before).clamp(0.0, 1.0)
    }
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
        for neighbour in near.iter().map(|&id| around.site(id as usize)) {
            // In a clump the first few of these show that a point is saturated, with no search.
            if near.len() > enough.saturating_add(4) {
                let others = near.iter().map(|&id| around.site(id as usize));
                let mut close =
                    others.filter(|&other| around.geometry.separation(neighbour, other) <= limit);
                if close.nth(enough).is_some() {
                    continue;
                }
            }
            // The count about a point of the pattern includes that point.
            let before = f64::from(around.count_within(neighbour, self.r)) - 1.0;
            gains += self.gain(before);
        }
        [self.sat.min(near.len() as f64) + gains]
    }

    #[inline(always)]
    fn add_neighbour(&self, _: f64, _: f64, change: &mut [f64]) {
        change[0] = self.sat.min(change[0] + 1.0);
    }

    fn neighbours_respond(&self) -> bool {
        true
    }

    #[inline(always)]
    fn add_response(
        &self,
        distances: impl Iterator<Item = f64>,
        tolerance: f64,
        change: &mut [f64],
    ) {
        let mut close = 0.0;
        for distance in distances {
            close += f64::from(distance <= self.r + tolerance);
            if close >= self.sat {
                break;
            }
        }
        change[0] += self.gain(close);
    }
}
