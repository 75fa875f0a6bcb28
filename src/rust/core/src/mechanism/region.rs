//! The part of a space whose points are modelled. Those outside it are taken as given.

use super::Geometry;

pub struct Region<'a, G> {
    /// The geometry that measures the border. A search over geometries holds it fixed, so that
    /// all of them are judged on the same points.
    pub layout: &'a G,
    pub border: f64,
    /// Whether the layout's space may be smaller than the model's.
    pub smaller: bool,
}

impl<'a, G: Geometry> Region<'a, G> {
    pub fn whole(layout: &'a G) -> Self {
        Self { layout, border: 0.0, smaller: false }
    }

    /// `at` must lie in the model's space.
    #[inline(always)]
    pub fn includes(&self, at: G::At) -> bool {
        (!self.smaller && self.border == 0.0) || self.decides_for(at)
    }

    #[inline(never)]
    fn decides_for(&self, at: G::At) -> bool {
        (!self.smaller || self.layout.contains(at))
            && (self.border == 0.0 || self.layout.clears(self.layout.site(at), self.border))
    }
}
