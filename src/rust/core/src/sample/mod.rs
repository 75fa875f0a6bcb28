//! Drawing patterns: the Markov chain, and the processes that need none.

mod blocks;
mod chain;
mod cluster;
mod controls;
mod cox;
mod exact;
mod floor;
mod inhibition;
mod levels;
mod records;
mod run_length;
mod runs;
mod sampler;
mod test_functions;

pub use cluster::{cell_process, neyman_scott, Dispersal};
pub use controls::Listing;
pub use cox::{Correlation, GaussianField};
pub use floor::floor;
pub use inhibition::{matern_hard_core, sequential_inhibition};
pub use records::{Records, Request, Run};
pub(crate) use run_length::autocorrelation_time;
pub use run_length::RunLength;
pub use runs::Schedule;
pub use sampler::{Law, Sampler};
