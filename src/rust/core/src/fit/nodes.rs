//! Where the dummy points of a pseudolikelihood come from.

use super::quadrature::{Dummies, Quadrature};
use super::shared::Surroundings;
use crate::error::Result;
use crate::mechanism::Stretch;
use crate::monitor::Monitor;
use crate::partition::Piece;
use crate::space::Place;
use crate::template::Template;
use crate::volume::Volumes;
use std::sync::OnceLock;

/// Dummy points in tiles, each of which has one row of the trend's design.
pub trait Nodes<G: Volumes>: Sync {
    fn tiles(&self) -> usize;

    /// About the integral of the weight over each tile, up to a factor.
    fn masses(&self, geometry: &G) -> Vec<f64>;

    /// The tiles marked in `earlier` may keep the rows that they have there.
    fn quadrature<T: Template>(
        &self,
        dummies: &Dummies<G, T>,
        earlier: (&Quadrature, &[bool]),
        monitor: &Monitor,
    ) -> Result<Quadrature>;
}

/// The pieces of a window, which are split as finely as is needed. They serve one region.
pub struct Tiles {
    pub(super) pieces: Vec<Piece>,
    /// Whether each clears the border, unless that may cross it. All levels and candidates ask.
    pub(super) sides: Vec<OnceLock<Option<bool>>>,
    /// The longest range that their `surroundings` serve. Unless many ranges ask, there are none.
    pub(super) reach: f64,
    pub(super) surroundings: Vec<OnceLock<Option<Surroundings>>>,
}

/// The surroundings of more tiles than this would take too much memory.
const MOST_SURROUNDED: usize = 50_000;

impl Tiles {
    /// A profile of many ranges names the longest as its `reach`.
    pub fn new(pieces: Vec<Piece>, reach: Option<f64>) -> Self {
        let shared =
            if reach.is_some() && pieces.len() <= MOST_SURROUNDED { pieces.len() } else { 0 };
        Self {
            sides: vec![OnceLock::new(); pieces.len()],
            reach: reach.unwrap_or(0.0),
            surroundings: (0..shared).map(|_| OnceLock::new()).collect(),
            pieces,
        }
    }
}

impl<G: Volumes + Stretch> Nodes<G> for Tiles {
    fn tiles(&self) -> usize {
        self.pieces.len()
    }

    fn masses(&self, geometry: &G) -> Vec<f64> {
        let weight = |piece: &Piece| geometry.site(G::At::casting(piece.centroid())).weight;
        self.pieces.iter().map(|piece| piece.area() * weight(piece)).collect()
    }

    fn quadrature<T: Template>(
        &self,
        dummies: &Dummies<G, T>,
        earlier: (&Quadrature, &[bool]),
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        dummies.quadrature(self, earlier, monitor)
    }
}

/// Places spread evenly over any space, `per_tile` to a tile. The caller refines them.
pub struct Listed<A> {
    pub places: Vec<A>,
    pub per_tile: usize,
}

impl<G: Volumes> Nodes<G> for Listed<G::At> {
    fn tiles(&self) -> usize {
        self.places.len().div_ceil(self.per_tile)
    }

    fn masses(&self, geometry: &G) -> Vec<f64> {
        let mass = |tile: &[G::At]| tile.iter().map(|&at| geometry.site(at).weight).sum();
        self.places.chunks(self.per_tile).map(mass).collect()
    }

    fn quadrature<T: Template>(
        &self,
        dummies: &Dummies<G, T>,
        _: (&Quadrature, &[bool]),
        monitor: &Monitor,
    ) -> Result<Quadrature> {
        let volume = dummies.around.geometry.measure() / self.places.len() as f64;
        let per_chunk = 1024_usize.div_ceil(self.per_tile);
        dummies.gather(Nodes::<G>::tiles(self), per_chunk, monitor, |tile, rows, scratch| {
            let mut points = 0;
            let own = self.places.iter().skip(tile * self.per_tile).take(self.per_tile);
            for &at in own.filter(|&&at| dummies.region.includes(at)) {
                monitor.check()?;
                let site = dummies.site(at);
                dummies.add_row(site, volume * site.weight, &mut [], rows, &mut scratch.reading);
                points += 1;
            }
            Ok(points)
        })
    }
}
