//! What a mechanism supplies to a template: a weight, a distance and a volume.

mod canvas;
mod clearance;
mod discs;
mod euclid;
mod gaps;
mod neighbourhood;
mod outline;
mod paired;
mod planar;
mod region;
mod scaled;
mod scaled_balls;
mod spatial;
mod spatial_balls;

pub use euclid::Euclid;
pub use neighbourhood::{Configuration, Neighbourhood};
pub use paired::Paired;
pub use planar::Planar;
pub use region::{Extent, Region};
pub use scaled::Scaled;
pub use spatial::{Metric, Spatial};

use crate::error::Result;
use crate::field::Proposals;
use crate::random::Stream;
use crate::space::{Place, Point, Window};

/// A location, with what the mechanism knows about it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Site<A = Point> {
    pub at: A,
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

impl Accuracy {
    /// The least detail at which the first ball of each cluster agrees with four times that
    /// detail, to 0.4% of a ball.
    fn measure<G: Geometry>(
        geometry: &G,
        clusters: &[Configuration<G::At>],
        r: f64,
        most: usize,
    ) -> Self {
        let volumes = |detail: usize| -> Vec<f64> {
            let mut balls = G::Balls::default();
            let volume = |cluster: &Configuration<G::At>| {
                let around = cluster.view(geometry, Some(0));
                G::uncovered(&around, cluster.sites()[0], r, detail, &mut balls)
            };
            clusters.iter().map(volume).collect()
        };
        let mut detail = 1;
        loop {
            let errors =
                volumes(detail).into_iter().zip(volumes(4 * detail)).map(|(a, b)| (a - b).abs());
            let error = errors.fold(0.0, f64::max) / geometry.ball(r);
            if error < 0.004 || detail == most {
                return Self { detail, error };
            }
            detail *= 2;
        }
    }
}

pub trait Geometry: Sync + Sized {
    type At: Place;
    /// Buffers for [`Geometry::uncovered`].
    type Balls: Default;
    type Draws<'a>: Proposals<Self::At>
    where
        Self: 'a;

    /// The window, or for a solid the frame of its shadow.
    fn window(&self) -> &Window;

    fn contains(&self, at: Self::At) -> bool;

    /// The length, area or volume of the space.
    fn measure(&self) -> f64;

    /// That of a ball of the template.
    fn ball(&self, r: f64) -> f64;

    fn site(&self, at: Self::At) -> Site<Self::At>;

    /// Proposals for this geometry's weight, in the space of `within`.
    fn draws<'a>(&'a self, within: &'a Self) -> Result<Self::Draws<'a>>;

    /// Proposals in the box from `low` to `high`, which may leave the space. Only the plane has them.
    fn draws_in(&self, _low: Point, _high: Point) -> Option<Self::Draws<'_>> {
        None
    }

    /// Bounds on the ordinary length of one unit of the model's distance.
    fn scale_range(&self) -> (f64, f64);

    /// A random site near `old`, with the density of the reverse step over that of this one.
    fn nudge(
        &self,
        old: Site<Self::At>,
        reach: f64,
        stream: &mut Stream,
    ) -> Option<(Site<Self::At>, f64)>;

    /// The window's tolerance for ties, in the model's distance.
    fn tolerance(&self) -> f64;

    /// Two radii about the shadow of `site`. All within the first is within distance `r`, and no
    /// path of length `r`, straight or not, gets beyond the second.
    fn radii(&self, site: Site<Self::At>, r: f64) -> (f64, f64);

    /// The model's distance.
    fn separation(&self, from: Site<Self::At>, to: Site<Self::At>) -> f64;

    /// The distance from `site` to the edge of the window, or `limit` if that is smaller.
    fn clearance(&self, site: Site<Self::At>, limit: f64) -> f64;

    /// Whether `site` is at least `border` from the edge of the window.
    fn clears(&self, site: Site<Self::At>, border: f64) -> bool {
        self.clearance(site, border) + self.tolerance() >= border
    }

    /// A bound on the volume of a ball of radius `r`, in balls of the template.
    fn largest_ball(&self, r: f64) -> f64;

    /// The setting at which balls of radius `r` are measured well enough.
    fn accuracy(&self, r: f64) -> Accuracy;

    /// The volume, within the window, of the ball about `site` that no ball about a neighbour
    /// covers.
    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site<Self::At>,
        r: f64,
        detail: usize,
        balls: &mut Self::Balls,
    ) -> f64;
}
