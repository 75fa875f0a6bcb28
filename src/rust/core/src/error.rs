//! The ways a job can end without a result. R turns each into a classed condition.

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The caller asked the job to stop.
    Cancelled,
    /// A pattern would pass [`MAX_POINTS`].
    TooManyPoints,
    /// A partition would not fit in memory.
    TooManyPieces,
    /// The close pairs of a pattern would not fit in memory.
    TooManyPairs,
    /// No arrangement of a fixed number of points was found that respects the hard core.
    CannotPack,
    /// No torus of a workable size carries the covariance of a Gaussian field.
    CannotEmbed,
    /// The bounds of an exact draw did not meet within the events that it may hold.
    NoCoalescence,
    /// The border leaves no point or no area to fit to.
    EmptyInterior,
    /// The chains took more steps than the job was allowed.
    OutOfSteps,
    /// A fault in the package, never in the user's input.
    Internal(String),
}

pub type Result<T> = std::result::Result<T, Error>;

/// The most points that one pattern may hold.
pub const MAX_POINTS: usize = 20_000_000;
