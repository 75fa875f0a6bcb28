//! The part of a space whose points are modelled. Those outside it are taken as given.

use crate::error::Result;
use crate::mechanism::Geometry;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extent {
    /// The model's whole space.
    Whole,
    /// The layout's space, which may be smaller.
    Layout,
    /// What a thinning removes. It keeps points of the layout's space, with the layout's weight
    /// as their chance.
    Removed,
}

pub struct Region<'a, G> {
    /// The geometry that measures the border. A search over geometries holds it fixed, so that
    /// all of them are judged on the same points.
    pub layout: &'a G,
    pub border: f64,
    pub extent: Extent,
}

impl<'a, G: Geometry> Region<'a, G> {
    pub fn whole(layout: &'a G) -> Self {
        Self { layout, border: 0.0, extent: Extent::Whole }
    }

    /// Proposals that cover it, for the weight of `geometry`.
    pub fn draws(&self, geometry: &'a G) -> Result<Arc<G::Draws<'a>>> {
        let within = if self.extent == Extent::Removed { geometry } else { self.layout };
        geometry.draws(within).map(Arc::new)
    }

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.extent == Extent::Whole && self.border == 0.0
    }

    /// `at` must lie in the model's space.
    #[inline(always)]
    pub fn includes(&self, at: G::At) -> bool {
        self.is_whole() || self.share(at) > 0.0
    }

    /// The chance that a point at `at` is one of those modelled.
    #[inline(never)]
    pub fn share(&self, at: G::At) -> f64 {
        let inside = self.extent == Extent::Whole || self.layout.contains(at);
        if self.extent == Extent::Removed {
            return if inside { (1.0 - self.layout.site(at).weight).max(0.0) } else { 1.0 };
        }
        f64::from(
            inside && (self.border == 0.0 || self.layout.clears(self.layout.site(at), self.border)),
        )
    }
}
