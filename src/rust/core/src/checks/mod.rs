//! Comparing an observed summary with simulated ones.

mod envelope;
mod mahalanobis;

pub use envelope::{Band, Curves};
pub use mahalanobis::Mahalanobis;
