//! Estimation. One maximiser serves two objectives: the pseudolikelihood, of which the Poisson
//! likelihood is a case, and the likelihood that samples give.
//!
//! A pseudolikelihood fit reads from the top as follows.
//!
//! - `pseudolikelihood` refines the quadrature of all patterns, by the rules in `settling`.
//! - `builder` gives the sums over one pattern and the `rows` of its integral. The dummy points
//!   come from `tiles` in the plane and from `listed` in a solid, and `quadrature` makes them rows.
//! - `solver` maximises the `objective` on those rows, whose integral is in `moments`. A smooth
//!   trend has a `penalty`.
//! - `inversion` and `innovations` give the uncertainty of the estimate.
//!
//! For a likelihood, `control_variates` turns the records of chains into moments, `sample` carries
//! those to nearby parameters, and `likelihood` climbs. `path` gives the normalising constant.
//!
//! `linked` joins the objectives of the patterns of a study, whose parameters differ.

mod basis;
mod border;
mod builder;
mod control_variates;
mod design;
mod innovations;
mod inversion;
mod layout;
mod likelihood;
mod linked;
mod listed;
pub(crate) mod maximiser;
mod moments;
mod objective;
mod path;
mod penalty;
mod pseudolikelihood;
mod quadrature;
mod rows;
mod sample;
mod settling;
mod solver;
mod tiles;

pub use basis::{poisson_slopes, BasisBlock};
pub use builder::{Pattern, RowBuilder};
pub use control_variates::Moments;
pub use design::{triangle, whiten};
pub use innovations::Innovations;
pub use inversion::Inversion;
pub use layout::Layout;
pub use likelihood::{Likelihood, Step};
pub use linked::{Linked, Member, Quadratic};
pub use listed::Listed;
pub use maximiser::{State, Surface};
pub use moments::Integral;
pub use objective::Objective;
pub use path::{gauss_rule, Chains, Path};
pub use penalty::Penalty;
pub use pseudolikelihood::{Fit, Pseudolikelihood};
pub use quadrature::Nodes;
pub use rows::{Block, Rows, Trend};
pub use sample::Sample;
pub use solver::{Parameters, Solution};
pub use tiles::Tiles;

use basis::LogMeans;
use objective::Estimate;
