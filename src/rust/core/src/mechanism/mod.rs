//! What a mechanism supplies to a template: a weight, a distance and a volume.

mod canvas;
mod discs;
mod euclid;
mod gaps;
mod neighbourhood;
mod outline;
mod scaled;
mod scaled_balls;

pub use euclid::Euclid;
pub use neighbourhood::{Configuration, Neighbourhood};
pub use scaled::Scaled;

use crate::space::{Point, Window};

/// A location, with what the mechanism knows about it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Site {
    pub at: Point,
    pub weight: f64,
    /// The ordinary length of one unit of the model's distance here.
    pub scale: f64,
}

/// How finely the volumes of balls are computed, and the error measured at that setting.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Accuracy {
    pub detail: usize,
    /// The largest error seen, as a share of one ball.
    pub error: f64,
}

pub trait Geometry: Sync + Sized {
    /// Buffers for [`Geometry::uncovered`].
    type Balls: Default;

    fn window(&self) -> &Window;

    fn site(&self, at: Point) -> Site;

    /// Bounds on the weight over a box.
    fn weight_range(&self, low: Point, high: Point) -> (f64, f64);

    /// A bound on the model's distance per unit of ordinary length over a box.
    fn stretch(&self, low: Point, high: Point) -> f64;

    /// The window's tolerance for ties, in the model's distance.
    fn tolerance(&self) -> f64;

    /// Two ordinary radii about `site`. All within the first is within distance `r`, and no
    /// path of length `r`, straight or not, gets beyond the second.
    fn radii(&self, site: Site, r: f64) -> (f64, f64);

    fn distance(&self, site: Site, offset: Point) -> f64;

    /// The distance from `site` to the edge of the window, or `limit` if that is smaller.
    fn clearance(&self, site: Site, limit: f64) -> f64;

    /// Whether `site` is at least `border` from the edge of the window.
    fn clears(&self, site: Site, border: f64) -> bool {
        self.clearance(site, border) + self.tolerance() >= border
    }

    /// A bound on the volume of a ball of radius `r`, in units of πr².
    fn largest_ball(&self, r: f64) -> f64;

    /// The setting at which balls of radius `r` are measured well enough.
    fn accuracy(&self, r: f64) -> Accuracy;

    /// The volume, within the window, of the ball about `site` that no ball about a neighbour
    /// covers.
    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site,
        r: f64,
        detail: usize,
        balls: &mut Self::Balls,
    ) -> f64;
}
