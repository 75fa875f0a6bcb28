//! Drawing patterns: the Markov chain, and the processes that need none.

mod chain;
mod cluster;
mod cox;
mod exact;
mod inhibition;
mod run_length;
mod sampler;

pub use cluster::{cell_process, neyman_scott, Dispersal};
pub use cox::{Correlation, GaussianField};
pub use inhibition::{matern_hard_core, sequential_inhibition};
pub use run_length::RunLength;
pub use sampler::{Law, Sampler};
