//! A pattern that never changes, in the distance of a geometry.

use super::{Configuration, Geometry};
use crate::neighbours::Places;

pub struct FixedPlaces<'a, G: Geometry> {
    geometry: &'a G,
    pattern: Configuration<G::At>,
}

impl<'a, G: Geometry> FixedPlaces<'a, G> {
    /// Suits searches of about this `radius`.
    pub fn new(geometry: &'a G, points: &[G::At], radius: f64) -> Self {
        Self { geometry, pattern: Configuration::of(geometry, points, radius) }
    }
}

impl<G: Geometry> Places for FixedPlaces<'_, G> {
    fn count(&self) -> usize {
        self.pattern.sites().len()
    }

    fn tolerance(&self) -> f64 {
        self.geometry.tolerance()
    }

    fn each_neighbour(&self, point: usize, radius: f64, visit: &mut dyn FnMut(usize, f64)) {
        let others = self.pattern.view(self.geometry, Some(point));
        others.each_within(others.site(point), radius, visit);
    }
}
