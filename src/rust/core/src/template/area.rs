//! Area-interaction. Its statistic is minus the volume that the balls cover, counted in balls.

use super::Template;
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::{Accuracy, Volumes};

pub struct Area {
    r: f64,
    accuracy: Accuracy,
    largest_ball: f64,
}

impl Area {
    pub fn new(r: f64, geometry: &impl Volumes) -> Self {
        let accuracy = geometry.accuracy(r);
        Self { r, accuracy, largest_ball: geometry.largest_ball(r) + 5.0 * accuracy.error }
    }
}

impl Template for Area {
    type Term = f64;
    type Change = [f64; 1];

    fn is_continuous(&self) -> bool {
        true
    }

    fn search_radius(&self) -> f64 {
        2.0 * self.r
    }

    fn finest_range(&self) -> f64 {
        self.r
    }

    fn change_range(&self, _: usize) -> (f64, f64) {
        (-self.largest_ball, 0.0)
    }

    fn change_error(&self) -> f64 {
        self.accuracy.error
    }

    #[inline]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
    ) -> [f64; 1] {
        [-G::uncovered(around, site, self.r, self.accuracy.detail, balls)
            / around.geometry.ball(self.r)]
    }
}
