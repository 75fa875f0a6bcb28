//! Summaries of a pattern: its intensity, and functions of the distances within it.

mod aspect;
mod empty_space;
mod gaussian_sums;
mod intensity;
mod kernel;
mod lookup;
mod pairs;
mod ring;
mod scaled_pairs;

pub use aspect::AspectScan;
pub use empty_space::{CountScale, Distribution};
pub use intensity::Smoother;
pub use kernel::Kernel;
pub use lookup::Lookup;
pub use pairs::{Correction, PairSums};
pub use ring::Weighted;
pub use scaled_pairs::{closest_pairs, nearest_distances, neighbour_frequencies, scaled_k};
