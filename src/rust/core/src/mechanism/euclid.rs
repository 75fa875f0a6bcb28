//! Ordinary distances and areas, with a weight: the homogeneous and first-order mechanisms.

use super::{Planar, Site, Stretch};
use crate::field::Field;
use crate::space::{Point, Window};

pub struct Euclid<'a> {
    pub window: &'a Window,
    pub weight: &'a Field,
}

impl Stretch for Euclid<'_> {
    const ORDINARY: bool = true;

    fn stretch(&self, _: Point, _: Point) -> f64 {
        1.0
    }
}

impl Planar for Euclid<'_> {
    #[inline(always)]
    fn window(&self) -> &Window {
        self.window
    }

    #[inline(always)]
    fn site_with(&self, at: Point, weight: f64) -> Site {
        Site { at, weight, scale: 1.0 }
    }

    #[inline(always)]
    fn weight(&self) -> (&Field, i32) {
        (self.weight, 1)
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
}
