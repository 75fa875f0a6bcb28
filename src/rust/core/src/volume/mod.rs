//! The volumes of unions of balls, in each geometry.

mod canvas;
mod discs;
mod gaps;
mod outline;
mod scaled_balls;
mod spatial_balls;

use crate::mechanism::{
    Configuration, Euclid, Geometry, Metric, Neighbourhood, Paired, Scaled, Site, Spatial, Typed,
};
use crate::space::Coords;
use crate::vector::vectorised;
use discs::Discs;
use scaled_balls::ScaledBalls;
use spatial_balls::SpatialBalls;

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
    fn measure<G: Volumes>(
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

pub trait Volumes: Geometry {
    /// Buffers for [`Volumes::uncovered`].
    type Balls: Default;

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

impl Volumes for Euclid<'_> {
    type Balls = Discs;

    fn largest_ball(&self, _: f64) -> f64 {
        1.0
    }

    fn accuracy(&self, _: f64) -> Accuracy {
        Accuracy { detail: 1, error: 0.0 }
    }

    #[inline]
    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site,
        r: f64,
        _: usize,
        discs: &mut Discs,
    ) -> f64 {
        discs.start(r);
        around.each_candidate(site, 2.0 * r, |_, offset| discs.add(offset));
        discs.uncovered(around.geometry.window, site.at)
    }
}

impl Volumes for Scaled<'_> {
    type Balls = ScaledBalls;

    fn largest_ball(&self, r: f64) -> f64 {
        self.growth(r)
    }

    fn accuracy(&self, r: f64) -> Accuracy {
        ScaledBalls::accuracy(self, r)
    }

    #[inline(never)]
    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site,
        r: f64,
        detail: usize,
        balls: &mut ScaledBalls,
    ) -> f64 {
        vectorised(
            #[inline(always)]
            || balls.uncovered(around, site, r, detail),
        )
    }
}

impl Volumes for Paired<'_> {
    type Balls = ();

    fn largest_ball(&self, _: f64) -> f64 {
        unreachable!("pair scaling has no volume")
    }

    fn accuracy(&self, _: f64) -> Accuracy {
        unreachable!("pair scaling has no volume")
    }

    fn uncovered(_: &Neighbourhood<Self>, _: Site, _: f64, _: usize, _: &mut ()) -> f64 {
        unreachable!("pair scaling has no volume")
    }
}

impl<G: Geometry> Volumes for Typed<'_, G> {
    type Balls = ();

    fn largest_ball(&self, _: f64) -> f64 {
        unreachable!("types have no volume")
    }

    fn accuracy(&self, _: f64) -> Accuracy {
        unreachable!("types have no volume")
    }

    fn uncovered(_: &Neighbourhood<Self>, _: Site<Self::At>, _: f64, _: usize, _: &mut ()) -> f64 {
        unreachable!("types have no volume")
    }
}

impl Volumes for Spatial<'_> {
    type Balls = SpatialBalls;

    fn largest_ball(&self, _: f64) -> f64 {
        if self.metric == Metric::Ordinary {
            1.0
        } else {
            f64::INFINITY
        }
    }

    fn accuracy(&self, r: f64) -> Accuracy {
        SpatialBalls::accuracy(self, r)
    }

    fn uncovered(
        around: &Neighbourhood<Self>,
        site: Site<Coords>,
        r: f64,
        detail: usize,
        balls: &mut SpatialBalls,
    ) -> f64 {
        balls.uncovered(around, site, r, detail)
    }
}
