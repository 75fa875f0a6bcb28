//! Comparing an observed summary with simulated ones.

mod envelope;
mod groups;
mod mahalanobis;
mod ordering;

pub use envelope::{Band, Curves};
pub use groups::{Contrast, Regression};
pub use mahalanobis::Mahalanobis;
pub use ordering::Measure;
