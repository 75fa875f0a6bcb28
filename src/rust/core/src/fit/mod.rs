//! Estimation. One maximiser serves two objectives: the pseudolikelihood, of which the Poisson
//! likelihood is a case, and the likelihood that is reweighted from samples.
//!
//! A pseudolikelihood fit reads from the top as follows.
//!
//! - `pseudolikelihood` refines the quadrature of all patterns, by the rules in `settling`.
//! - `builder` gives the sums over one pattern and the `rows` of its integral. The dummy points
//!   come from `tiles` in the plane and from `listed` in a solid, and `quadrature` makes them rows.
//! - `solver` maximises the `objective` on those rows, whose integral is in `moments`.
//! - `inversion` and `innovations` give the uncertainty of the estimate.

mod basis;
mod border;
mod builder;
mod design;
mod innovations;
mod inversion;
mod layout;
mod listed;
mod maximiser;
mod moments;
mod objective;
mod path;
mod pseudolikelihood;
mod quadrature;
mod reweighted;
mod rows;
mod settling;
mod solver;
mod tiles;

pub use basis::{poisson_slopes, BasisBlock};
pub use builder::{Pattern, RowBuilder};
pub use design::{triangle, whiten};
pub use innovations::Innovations;
pub use inversion::Inversion;
pub use layout::Layout;
pub use listed::Listed;
pub use path::{gauss_rule, Chains, Path};
pub use pseudolikelihood::{Fit, Pseudolikelihood};
pub use quadrature::Nodes;
pub use reweighted::{Reweighted, Sample, Step};
pub use rows::Trend;
pub use solver::{Parameters, Solution};
pub use tiles::Tiles;

use basis::LogMeans;
use moments::Integral;
use objective::{Estimate, Objective};
use rows::{Block, Rows};
