//! Estimation. The Poisson likelihood and the pseudolikelihood share one form and one solver.

mod dummy;
mod newton;
mod nodes;
mod pseudolikelihood;

pub use newton::{Estimate, Objective, Rows, Trend};
pub use nodes::{Listed, Nodes};
pub use pseudolikelihood::{Fit, Pseudolikelihood};
