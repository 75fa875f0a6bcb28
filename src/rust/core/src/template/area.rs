//! Area-interaction. Its statistic is minus the volume that the balls cover, counted in balls.

use super::Template;
use crate::mechanism::{Accuracy, Geometry, Neighbourhood, Site};
use std::f64::consts::PI;

pub struct Area {
    r: f64,
    accuracy: Accuracy,
}

impl Area {
    pub fn new(r: f64, geometry: &impl Geometry) -> Self {
        Self { r, accuracy: geometry.accuracy(r) }
    }
}

impl Template for Area {
    type Change = [f64; 1];

    const CONTINUOUS: bool = true;

    fn search_radius(&self) -> f64 {
        2.0 * self.r
    }

    fn finest_range(&self) -> f64 {
        self.r
    }

    fn change_range<G: Geometry>(&self) -> (f64, f64) {
        (-G::LARGEST_BALL, 0.0)
    }

    fn change_error(&self) -> f64 {
        self.accuracy.error
    }

    #[inline]
    fn change<G: Geometry>(
        &self,
        around: &Neighbourhood<G>,
        site: Site,
        balls: &mut G::Balls,
    ) -> [f64; 1] {
        [-G::uncovered(around, site, self.r, self.accuracy.detail, balls) / (PI * self.r * self.r)]
    }
}
