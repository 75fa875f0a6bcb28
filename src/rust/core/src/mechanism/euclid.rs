//! Ordinary distances and areas, with a weight: the homogeneous and first-order mechanisms.

use super::discs::Discs;
use super::{Accuracy, Neighbourhood, Planar, Site};
use crate::field::Field;
use crate::space::{Point, Window};

pub struct Euclid<'a> {
    pub window: &'a Window,
    pub weight: &'a Field,
}

impl Planar for Euclid<'_> {
    type Balls = Discs;

    #[inline(always)]
    fn window(&self) -> &Window {
        self.window
    }

    #[inline(always)]
    fn site(&self, at: Point) -> Site {
        Site { at, weight: self.weight.value(at), scale: 1.0 }
    }

    fn weight(&self) -> (&Field, i32) {
        (self.weight, 1)
    }

    fn stretch(&self, _: Point, _: Point) -> f64 {
        1.0
    }

    fn scale_range(&self) -> (f64, f64) {
        (1.0, 1.0)
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.window.tolerance()
    }

    #[inline(always)]
    fn radii(&self, _: Site, r: f64) -> (f64, f64) {
        (r, r)
    }

    #[inline(always)]
    fn distance(&self, _: Site, offset: Point) -> f64 {
        offset.norm()
    }

    #[inline]
    fn clearance(&self, site: Site, limit: f64) -> f64 {
        self.window.clearance(site.at, limit)
    }

    /// One search settles it, so the cheap bound that other planar distances try first is wasted.
    fn clears(&self, site: Site, border: f64) -> bool {
        self.window.clearance(site.at, border) + self.tolerance() >= border
    }

    fn largest_ball(&self, _: f64) -> f64 {
        1.0
    }

    fn accuracy(&self, _: f64) -> Accuracy {
        Accuracy { detail: 1, error: 0.0 }
    }

    #[inline]
    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site,
        r: f64,
        _: usize,
        discs: &mut Discs,
    ) -> f64 {
        discs.start(r);
        around.each_candidate(site, 2.0 * r, |_, offset| discs.add(offset));
        discs.uncovered(around.geometry.window, site.at)
    }
}
