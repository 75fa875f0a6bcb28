//! What a mechanism supplies to a template: a weight and a distance.

mod clearance;
mod configuration;
mod euclid;
mod fixed;
mod neighbourhood;
mod paired;
mod planar;
mod scaled;
mod seams;
mod sizes;
mod spatial;
mod tiers;
mod typed;

pub use configuration::Configuration;
pub use euclid::Euclid;
pub use fixed::FixedPlaces;
pub use neighbourhood::Neighbourhood;
pub use paired::Paired;
pub use planar::{Planar, Stretch};
pub use scaled::Scaled;
pub use sizes::{Growth, SizeClass, Sizes};
pub use spatial::{Metric, Spatial};
pub use typed::{Marked, Typed, NO_SIZE};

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

pub trait Geometry: Sync + Sized {
    type At: Place;
    type Draws<'a>: Proposals<Self::At>
    where
        Self: 'a;

    /// Each kind's share of the measure. A kind is a type, or where points have sizes a class of them.
    fn shares(&self) -> &[f64] {
        &[1.0]
    }

    fn weighs_types_alike(&self) -> bool {
        true
    }

    #[inline(always)]
    fn sizes(&self) -> Option<&Sizes> {
        None
    }

    /// How the distance depends on the sizes, if it does.
    #[inline(always)]
    fn growth(&self) -> Option<&Growth> {
        self.sizes()?.growth.as_ref()
    }

    /// The place `at` as a point of this `kind`, with the typical size of any class.
    #[inline(always)]
    fn typical(&self, at: Self::At, kind: usize) -> Self::At {
        let at = at.with_kind(kind);
        self.sizes().map_or(at, |sizes| at.with_size(sizes.classes[kind].typical))
    }

    /// The same with a random size.
    #[inline(always)]
    fn drawn(&self, at: Self::At, kind: usize, stream: &mut Stream) -> Self::At {
        let at = at.with_kind(kind);
        self.sizes().map_or(at, |sizes| at.with_size(sizes.draw(kind, stream)))
    }

    /// The window, or for a solid the frame of its shadow.
    fn window(&self) -> &Window;

    fn contains(&self, at: Self::At) -> bool;

    /// The length, area or volume of the space.
    fn measure(&self) -> f64;

    /// That of a ball of the template.
    fn ball(&self, r: f64) -> f64;

    fn site(&self, at: Self::At) -> Site<Self::At>;

    /// The same for several places, to within 1e-13, which may be quicker.
    fn sites<const N: usize>(&self, places: &[Self::At; N]) -> [Site<Self::At>; N] {
        places.map(|at| self.site(at))
    }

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
    /// path of length `r`, straight or not, gets beyond the second. They ignore any sizes.
    fn radii(&self, site: Site<Self::At>, r: f64) -> (f64, f64);

    /// The model's distance.
    fn separation(&self, from: Site<Self::At>, to: Site<Self::At>) -> f64;

    /// The same as if both points were of mean size.
    #[inline(always)]
    fn unsized_separation(&self, from: Site<Self::At>, to: Site<Self::At>) -> f64 {
        self.separation(from, to)
    }

    /// The distance from `site` to the edge of the window, or `limit` if that is smaller.
    fn clearance(&self, site: Site<Self::At>, limit: f64) -> f64;

    /// A cheap test that `site` is nearer than `limit` to the edge. It may miss some that are.
    fn is_plainly_near(&self, _site: Site<Self::At>, _limit: f64) -> bool {
        false
    }

    /// Whether `site` is at least `border` from the edge of the window.
    fn clears(&self, site: Site<Self::At>, border: f64) -> bool {
        let limit = border - self.tolerance();
        limit <= 0.0 || (!self.is_plainly_near(site, limit) && self.clearance(site, limit) >= limit)
    }
}
