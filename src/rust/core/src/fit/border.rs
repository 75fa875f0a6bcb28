//! Which parts of a planar window clear the border. A part is judged by the box about it, which is
//! given by its `low` corner and its `size`.

use crate::mechanism::{Geometry, Stretch};
use crate::partition::Piece;
use crate::region::Region;
use crate::space::{least_distance, Place, Point, Quads};
use crate::vector::{larger, smaller};

/// A list of this many groups of four edges is still quicker to scan than the window is to search.
const MOST_LISTED: usize = 24;

/// Where a part of the window lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    /// All of it clears the border.
    Clear,
    /// None of it does.
    InBorder,
    /// The border may cross it.
    Crossed,
    /// The border may cross it, and the [`Border`] has a list of all the edges that are near enough
    /// to matter. Questions about its parts then need no search of the window.
    CrossedByListed,
}

/// The border of a region, while one tile is split depth first.
pub struct Border<'a, G> {
    /// The geometry in which the border is measured.
    layout: &'a G,
    width: f64,
    edges: Quads,
}

impl<'a, G: Geometry + Stretch> Border<'a, G> {
    pub fn new(region: &Region<'a, G>) -> Self {
        Self { layout: region.layout, width: region.border, edges: Quads::default() }
    }

    /// The part of a `piece` that clears the border, if that is known without a search: with no
    /// border, or for a box in a rectangle. A box with no such part comes back inside out.
    pub fn clip(&self, piece: &Piece) -> Option<Piece> {
        let (window, width) = (self.layout.window(), self.width);
        if width == 0.0 {
            return Some(*piece);
        }
        (G::ORDINARY && piece.is_box() && window.fills_frame()).then(|| {
            let ((low, high), size) = (piece.bounds(), window.size());
            Piece::of_box(
                Point::new(larger(low.x, width), larger(low.y, width)),
                Point::new(smaller(high.x, size.x - width), smaller(high.y, size.y - width)),
            )
        })
    }

    /// The side of a box, from a search of the whole window.
    pub fn search(&self, low: Point, size: Point) -> Side {
        let (layout, centre, radius) = (self.layout, low + size * 0.5, 0.5 * size.norm());
        let site = layout.site(G::At::casting(centre));
        // No place in the box is further than this from its centre, in the model's distance.
        let slack = radius * layout.stretch(low, low + size);
        let far = layout.radii(site, self.width + slack).1;
        let clearance = layout.window().clearance(centre, far.min(f64::MAX));
        if clearance >= far {
            Side::Clear
        } else if clearance + radius < layout.radii(site, (self.width - slack).max(0.0)).0 {
            Side::InBorder
        } else {
            Side::Crossed
        }
    }

    /// The same `side`, but if the box is crossed its nearby edges are listed, where they are few.
    pub fn list_edges(&mut self, side: Side, low: Point, size: Point) -> Side {
        let (centre, reach) = (low + size * 0.5, self.width + 0.5 * size.norm());
        let listed = side == Side::Crossed
            && G::ORDINARY
            && self.layout.window().list_edges(centre, reach, MOST_LISTED, &mut self.edges);
        if listed {
            Side::CrossedByListed
        } else {
            side
        }
    }

    /// The side of a box that lies within a part whose side is `outer`.
    #[inline(always)]
    pub fn side_within(&mut self, outer: Side, low: Point, size: Point) -> Side {
        match outer {
            Side::Clear | Side::InBorder => outer,
            Side::Crossed => self.list_edges(self.search(low, size), low, size),
            Side::CrossedByListed => {
                let margin = least_distance(&self.edges.quads, low + size * 0.5) - self.width;
                if margin.abs() < 0.5 * size.norm() {
                    outer
                } else if margin > 0.0 {
                    Side::Clear
                } else {
                    Side::InBorder
                }
            }
        }
    }

    /// Whether a place clears the border, given the side of a part that holds it.
    #[inline(always)]
    pub fn clears(&self, outer: Side, at: Point) -> bool {
        match outer {
            Side::Clear => true,
            Side::InBorder => false,
            Side::Crossed => self.layout.clears(self.layout.site(G::At::casting(at)), self.width),
            Side::CrossedByListed => least_distance(&self.edges.quads, at) >= self.width,
        }
    }
}
