//! The partition of a window: trapezoids that no edge of the window or of a covariate crosses.

mod cut;
mod locator;
mod piece;
mod zones;

pub use cut::{Cutter, Part};
pub use locator::Locator;
pub use piece::Piece;
pub use zones::Zones;
