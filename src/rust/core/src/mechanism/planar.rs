//! What the geometries of the plane share.

use super::clearance::reaches_edge;
use super::Site;
use crate::error::Result;
use crate::field::{Draws, Field};
use crate::random::{unit_pair, Stream};
use crate::space::{Point, Window};
use std::f64::consts::PI;

pub trait Stretch {
    /// Whether distances are the ordinary ones, so that balls are discs.
    const ORDINARY: bool = false;

    /// A bound on the model's distance per unit of ordinary length over a box.
    fn stretch(&self, low: Point, high: Point) -> f64;
}

/// A [`Geometry`](super::Geometry) in a window. The methods that both have are described there.
pub trait Planar: Sync + Sized {
    fn window(&self) -> &Window;

    /// The site at which the field of [`Planar::weight`] has this `value`.
    fn site_with(&self, at: Point, value: f64) -> Site;

    #[inline(always)]
    fn site(&self, at: Point) -> Site {
        self.site_with(at, self.weight().0.value(at))
    }

    /// The weight is this field to this power.
    fn weight(&self) -> (&Field, i32);

    fn scale_range(&self) -> (f64, f64);

    fn tolerance(&self) -> f64;

    fn radii(&self, site: Site, r: f64) -> (f64, f64);

    /// The distance from `site` to the place at `offset` from it.
    fn distance(&self, site: Site, offset: Point) -> f64;

    #[inline(always)]
    fn separation(&self, from: Site, to: Site) -> f64 {
        self.distance(from, self.window().offset(from.at, to.at))
    }

    /// A bound on how fast the ratio of a place's distance from `site` to its ordinary one changes, as
    /// the place moves within an ordinary `radius`.
    fn ratio_drift(&self, _site: Site, _radius: f64) -> f64 {
        f64::INFINITY
    }

    fn clearance(&self, site: Site, limit: f64) -> f64;
}

impl<P: Planar> super::Geometry for P {
    type At = Point;
    type Draws<'a>
        = Draws<'a>
    where
        Self: 'a;

    fn contains(&self, at: Point) -> bool {
        Planar::window(self).contains(at)
    }

    fn measure(&self) -> f64 {
        Planar::window(self).area()
    }

    #[inline(always)]
    fn ball(&self, r: f64) -> f64 {
        PI * r * r
    }

    fn draws<'a>(&'a self, within: &'a Self) -> Result<Draws<'a>> {
        let (field, power) = self.weight();
        Draws::new(Planar::window(within), field, power)
    }

    fn draws_in(&self, low: Point, high: Point) -> Option<Draws<'_>> {
        let (field, power) = self.weight();
        Some(Draws::flat(
            Planar::window(self),
            low,
            high - low,
            field.range(low, high).1.powi(power),
        ))
    }

    fn scale_range(&self) -> (f64, f64) {
        Planar::scale_range(self)
    }

    /// A site within `reach` local units each way, if the same nudge could undo the move.
    #[inline(always)]
    fn nudge(&self, old: Site, reach: f64, stream: &mut Stream) -> Option<(Site, f64)> {
        let (window, (u, v)) = (Planar::window(self), unit_pair(stream));
        let offset = Point::new(2.0 * u - 1.0, 2.0 * v - 1.0) * (reach * old.scale);
        let at = window.wrap(old.at + offset);
        let site = window.contains(at).then(|| Planar::site(self, at))?;
        (offset.x.abs().max(offset.y.abs()) <= reach * site.scale)
            .then_some((site, (old.scale / site.scale).powi(2)))
    }

    #[inline(always)]
    fn window(&self) -> &Window {
        Planar::window(self)
    }

    #[inline(always)]
    fn site(&self, at: Point) -> Site {
        Planar::site(self, at)
    }

    #[inline(always)]
    fn sites<const N: usize>(&self, places: &[Point; N]) -> [Site; N] {
        let mut values = [0.0; N];
        self.weight().0.values(places, &mut values);
        std::array::from_fn(|k| self.site_with(places[k], values[k]))
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        Planar::tolerance(self)
    }

    #[inline(always)]
    fn radii(&self, site: Site, r: f64) -> (f64, f64) {
        Planar::radii(self, site, r)
    }

    #[inline(always)]
    fn separation(&self, from: Site, to: Site) -> f64 {
        Planar::separation(self, from, to)
    }

    #[inline(always)]
    fn clearance(&self, site: Site, limit: f64) -> f64 {
        Planar::clearance(self, site, limit)
    }

    #[inline(always)]
    fn is_plainly_near(&self, site: Site, limit: f64) -> bool {
        // Where the two radii agree the clearance is as cheap.
        let (inner, outer) = Planar::radii(self, site, limit);
        if inner >= outer {
            return false;
        }
        let nearest = Planar::window(self).clearance(site.at, outer.min(f64::MAX));
        nearest < inner || (nearest < outer && reaches_edge(self, site, nearest, limit))
    }
}
