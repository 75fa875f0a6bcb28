//! Finding the points near a place.

mod alpha_shape;
mod cell_grid;
mod gaps;
mod graph;
mod lanes;
mod nearest;
mod sized_grid;
mod strips;
mod vacancies;
mod voronoi;

pub use alpha_shape::AlphaShape;
pub use cell_grid::CellGrid;
pub use gaps::Gaps;
pub use graph::{Graph, Neighbour, Places};
pub use lanes::Instructions;
pub use nearest::Nearest;
pub use sized_grid::{SizedGrid, SquaredPower, Widths};
pub use strips::Strips;
pub use vacancies::{Disc, Vacancies};
pub use voronoi::voronoi_edges;
