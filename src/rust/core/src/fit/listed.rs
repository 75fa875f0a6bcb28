//! The dummy points of a pseudolikelihood in a solid.

use super::quadrature::{Integrand, Nodes, Quadrature};
use crate::error::Result;
use crate::mechanism::{Marked, NO_SIZE};
use crate::monitor::Monitor;
use crate::space::{Coords, Solid};
use crate::template::Template;
use crate::volume::Volumes;
use std::sync::OnceLock;

/// Places that are spread evenly over a solid. Each refinement takes more of one sequence.
pub struct Listed {
    solid: Solid,
    /// The number of places at each refinement.
    counts: Vec<usize>,
    /// The places of each refinement, which are found when a candidate first asks for them.
    places: Vec<OnceLock<Vec<Coords>>>,
    per_tile: usize,
}

/// With no slopes, this many places make a tile, within which those with equal changes share a row.
const PLACES_PER_TILE: usize = 4096;
/// A thread takes at least this many places at a time.
const PLACES_PER_CHUNK: usize = 1024;

impl Listed {
    /// `counts` must increase. If the model `has_slopes`, each place is a tile.
    pub fn new(solid: Solid, counts: Vec<usize>, has_slopes: bool) -> Self {
        let per_tile = if has_slopes { 1 } else { PLACES_PER_TILE };
        Self { solid, places: vec![OnceLock::new(); counts.len()], counts, per_tile }
    }
}

/// The place as a point of the first type.
impl From<Coords> for Marked<Coords> {
    fn from(at: Coords) -> Self {
        Self { at, kind: 0, size: NO_SIZE }
    }
}

impl<G: Volumes<At: From<Coords>>> Nodes<G> for Listed {
    fn tiles(&self) -> usize {
        self.counts[self.counts.len() - 1].div_ceil(self.per_tile)
    }

    fn finest(&self) -> Option<u32> {
        Some(self.counts.len() as u32 - 1)
    }

    fn quadrature<T: Template>(
        &self,
        integrand: &Integrand<G, T>,
        _: Option<(&Quadrature, &[bool])>,
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        let refinement = (integrand.refinement as usize).min(self.counts.len() - 1);
        let places =
            self.places[refinement].get_or_init(|| self.solid.spread(self.counts[refinement]));
        let volume = integrand.data.geometry.measure() / places.len() as f64;
        let tiles = places.len().div_ceil(self.per_tile);
        let per_chunk = PLACES_PER_CHUNK.div_ceil(self.per_tile);
        integrand.collect(tiles, per_chunk, monitor, |tile, collector| {
            let in_tile = places[tile * self.per_tile..].iter().take(self.per_tile);
            for at in in_tile.map(|&at| G::At::from(at)).filter(|&at| integrand.region.includes(at))
            {
                monitor.check()?;
                collector.add(integrand, at, volume);
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::LogWeight;
    use crate::fit::{Layout, Parameters, Pattern, Pseudolikelihood, Trend};
    use crate::mechanism::{Metric, Spatial};
    use crate::region::Region;
    use crate::template::Strauss;
    use crate::testing::solids;

    #[test]
    fn a_fit_in_a_solid_takes_more_places_until_it_settles_or_has_no_more() {
        // On an interval of length 2, three isolated points and a pair that is 0.05 apart. Lengths
        // of 1.15, 0.7 and 0.15 have 0, 1 and 2 neighbours, so the score for γ is a quadratic.
        let (a, b, c) = (1.6 * 0.15, 0.6 * 0.7, -0.4 * 1.15_f64);
        let gamma = (-b + (b * b - 4.0 * a * c).sqrt()) / (2.0 * a);
        let (solid, monitor) = (solids().swap_remove(0), Monitor::default());
        let weight = LogWeight { intercept: 0.0, slope: Coords::default(), tables: Vec::new() };
        let geometry = Spatial::new(&solid, &weight, Metric::Ordinary);
        let place = |x: f64| std::array::from_fn(|k| if k == 0 { x } else { 0.0 });
        let layout = Layout { intercepts: 1, terms: 1, columns: 0 };
        let fit = |counts: &[usize]| {
            let pattern = Pattern {
                geometry: &geometry,
                region: Region::whole(&geometry),
                points: [0.2, 0.6, 1.0, 1.5, 1.55].map(place).to_vec(),
                nodes: Listed::new(solids().swap_remove(0), counts.to_vec(), false),
                point_trend: Trend::default(),
                tile_trend: Trend::default(),
                intercepts: vec![0],
            };
            let parameters = Parameters {
                layout,
                fixed: &[None; 2],
                basis: &[],
                slopes: &[],
                penalty: Default::default(),
                capped: &[false],
                core_terms: &[],
            };
            let builders = [pattern.builder(&Strauss { r: 0.1 }, layout, false, &monitor).unwrap()];
            let problem = Pseudolikelihood { parameters, refinement: None, inversions: &[] };
            problem.fit(&builders, None, &monitor).unwrap()
        };
        let settled = fit(&[6, 2000, 8000, 32_000]);
        assert!(settled.settled && settled.dummy_points == 8000);
        assert!((settled.solution.estimate.parameters[1] - gamma.ln()).abs() < 0.005);
        let cut_short = fit(&[6, 2000]);
        assert!(!cut_short.settled && cut_short.dummy_points == 2000);
    }
}
