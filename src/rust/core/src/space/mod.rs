//! Planar windows: measure, membership, and what their edges cut off.

mod circle;
mod hierarchy;
mod overlap;
mod point;
mod polygon;
mod quads;
mod shifts;
mod sides;
mod solid;
mod tiling;
mod window;

pub use circle::CircleShare;
pub use overlap::Overlap;
pub use point::{Edge, Point};
pub use polygon::{edge_rings, ring_edges, Boundary};
pub use quads::{least_distance, Quads};
pub use sides::BothEnds;
pub use solid::{advance, length, Coords, Form, Place, Solid, MAX_DIM};
pub use tiling::Tiling;
pub use window::Window;
