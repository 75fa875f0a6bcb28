//! Comparing an observed summary with simulated ones.

mod envelope;
mod mahalanobis;
mod ordering;

pub use envelope::{Band, Curves};
pub use mahalanobis::Mahalanobis;
pub use ordering::Measure;
