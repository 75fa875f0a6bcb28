//! Pair scaling: the distance is the ordinary one times the weights at its ends, each to a power.

use super::clearance::least_distance_to_edge;
use super::{Planar, Site, Stretch};
use crate::field::Field;
use crate::space::{Point, Window};

/// No point lies where the weight is below this, as on a level of a factor that holds none. An edge
/// there would be near to every place, but it hides no neighbour.
const VACANT: f64 = 1e-10;

pub struct Paired<'a> {
    window: &'a Window,
    weight: &'a Field,
    nu: f64,
    /// The least and the greatest scale in the frame.
    scales: (f64, f64),
}

impl<'a> Paired<'a> {
    pub fn new(window: &'a Window, weight: &'a Field, nu: f64) -> Self {
        let (least, most) = weight.range(Point::default(), window.size());
        Self { window, weight, nu, scales: (most.powf(-2.0 * nu), least.powf(-2.0 * nu)) }
    }
}

impl Stretch for Paired<'_> {
    fn stretch(&self, _: Point, _: Point) -> f64 {
        1.0 / self.scales.0
    }
}

impl Planar for Paired<'_> {
    #[inline(always)]
    fn window(&self) -> &Window {
        self.window
    }

    #[inline]
    fn site_with(&self, at: Point, weight: f64) -> Site {
        Site { at, weight, scale: weight.powf(-2.0 * self.nu) }
    }

    fn weight(&self) -> (&Field, i32) {
        (self.weight, 1)
    }

    fn scale_range(&self) -> (f64, f64) {
        self.scales
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.window.tolerance() / self.scales.0
    }

    /// The other end may be anywhere, so only bounds over the whole frame hold.
    #[inline(always)]
    fn radii(&self, site: Site, r: f64) -> (f64, f64) {
        (r * (site.scale * self.scales.0).sqrt(), r * (site.scale * self.scales.1).sqrt())
    }

    fn distance(&self, site: Site, offset: Point) -> f64 {
        let other = self.site(self.window.wrap(site.at + offset));
        if other.weight < VACANT {
            return f64::INFINITY;
        }
        self.separation(site, other)
    }

    #[inline]
    fn separation(&self, from: Site, to: Site) -> f64 {
        self.window.offset(from.at, to.at).norm() / (from.scale * to.scale).sqrt()
    }

    fn clearance(&self, site: Site, limit: f64) -> f64 {
        least_distance_to_edge(self, site, limit)
    }
}
