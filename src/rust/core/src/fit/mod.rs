//! Estimation. One maximiser serves the Poisson likelihood and the pseudolikelihood, which share
//! an objective, and the likelihood that is reweighted from samples.

mod depths;
mod design;
mod dummy;
mod faces;
mod innovations;
mod maximiser;
mod moments;
mod nodes;
mod objective;
mod path;
mod pseudolikelihood;
mod quadrature;
mod reweighted;
mod shared;

pub use design::{triangle, whiten};
pub use innovations::Innovations;
pub use moments::{Block, Integral};
pub use nodes::{Listed, Nodes, Tiles};
pub use objective::{Estimate, Normaliser, Objective, Rows, Trend};
pub use path::{gauss_rule, Chains, Path};
pub use pseudolikelihood::{Fit, Pseudolikelihood};
pub use reweighted::{Reweighted, Sample, Step};
