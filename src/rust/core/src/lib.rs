//! The engine of inhompp.
//!
//! The modules are listed from the bottom up: each uses only those before it.
//! All coordinates are relative to the lower left corner of the window's frame.

pub mod error;
pub mod fourier;
pub mod monitor;
pub mod random;
pub mod vector;

pub mod space;

pub mod partition;

pub mod field;

pub mod neighbours;

pub mod mechanism;

pub mod volume;

pub mod region;

pub mod template;

pub mod sample;

pub mod fit;

pub mod labels;

pub mod summary;

// `R CMD build` leaves out every folder called check.
#[path = "checks/mod.rs"]
pub mod check;

#[cfg(test)]
mod testing;
