//! The types of points whose places are fixed. A point's type is its *label*, a number from 0.
//!
//! - With no model, `blocks` shuffles the labels locally, `counts` counts the close pairs, and
//!   `shares` says how much of a count the trend explains.
//! - `model` gives the chance of each label at a point, given the others. `objective` is the
//!   pseudolikelihood of those chances with the variance of its score, and `sampler` draws labels.

mod blocks;
mod counts;
mod model;
mod objective;
mod sampler;
mod shares;
#[cfg(test)]
mod tests;

pub use blocks::Blocks;
pub use counts::ClosePairs;
pub use model::LabelModel;
pub use objective::{LabelObjective, Sums};
pub use sampler::{Pilot, Relabeller};
pub use shares::{local_shares, Explained};
