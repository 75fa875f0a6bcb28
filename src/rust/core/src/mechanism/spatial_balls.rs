//! The volume of a ball in a solid that other balls leave uncovered, from a fixed set of evenly
//! spread places in it.

use super::{Accuracy, Configuration, Geometry, Metric, Neighbourhood, Site, Spatial};
use crate::random::stream;
use crate::space::{Coords, Solid};

const PLACES: usize = 512;
const MAX_DETAIL: usize = 64;

#[derive(Default)]
pub struct SpatialBalls {
    units: Vec<Coords>,
    near: Vec<(f64, Site<Coords>)>,
}

impl SpatialBalls {
    pub(super) fn uncovered(
        &mut self,
        around: &Neighbourhood<Spatial>,
        site: Site<Coords>,
        r: f64,
        detail: usize,
    ) -> f64 {
        let (geometry, solid) = (around.geometry, around.geometry.solid);
        let scaled = geometry.metric == Metric::Scaled;
        self.near.clear();
        around.each_candidate(site, 2.0 * r, |id, _| {
            let apart = solid.distance(&site.at, &around.site(id).at);
            if scaled || apart < 2.0 * r {
                self.near.push((apart, around.site(id)));
            }
        });
        if !scaled && self.near.is_empty() && solid.clearance(&site.at) >= r {
            return solid.ball(r);
        }
        self.near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        if self.units.len() != PLACES * detail {
            self.units = Solid::unit_ball(solid.rank()).spread(PLACES * detail);
        }
        // A scaled ball with no end is clipped by the solid.
        let outer = if scaled {
            geometry.radii(site, r).1.min(solid.distance(&solid.low, &solid.high))
        } else {
            r
        };
        let places = self.units.iter().map(|unit| solid.in_ball(&site.at, outer, unit));
        let places = places.filter(|at| solid.contains(at));
        let total: f64 = if scaled {
            let covers = |centre: Site<Coords>, place| geometry.separation(centre, place) <= r;
            (places.map(|at| geometry.site(at)))
                .filter(|&place| {
                    covers(site, place) && !self.near.iter().any(|near| covers(near.1, place))
                })
                .map(|place| place.weight)
                .sum()
        } else {
            places
                .filter(|at| self.near.iter().all(|near| solid.distance(&near.1.at, at) > r))
                .count() as f64
        };
        solid.ball(outer) * total / self.units.len() as f64
    }

    pub(super) fn accuracy(geometry: &Spatial, r: f64) -> Accuracy {
        let stream = &mut stream(0, 0);
        let clusters: Vec<Configuration<Coords>> =
            (geometry.solid.spread(36).into_iter().enumerate())
                .map(|(index, at)| {
                    let site = geometry.site(at);
                    let others = (0..index % 6)
                        .filter_map(|_| geometry.nudge(site, 1.5 * r * site.scale, stream));
                    let points: Vec<Coords> =
                        [at].into_iter().chain(others.map(|other| other.0.at)).collect();
                    Configuration::of(geometry, &points, r)
                })
                .collect();
        Accuracy::measure(geometry, &clusters, r, MAX_DETAIL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::LogWeight;
    use crate::space::advance;

    #[test]
    fn two_balls_in_space_leave_the_volume_outside_their_lens() {
        let (solid, weight) = (&crate::testing::solids()[1], LogWeight::default());
        for metric in [Metric::Ordinary, Metric::Scaled] {
            let geometry = Spatial::new(solid, &weight, metric);
            let centre = solid.high.map(|x| 0.5 * x);
            let pattern = Configuration::of(
                &geometry,
                &[advance(&centre, &Solid::unit_ball(1).high, 0.1)],
                0.1,
            );
            let detail = geometry.accuracy(0.1).detail;
            let volume = SpatialBalls::default().uncovered(
                &pattern.view(&geometry, None),
                geometry.site(centre),
                0.1,
                detail,
            );
            assert!((volume / solid.ball(0.1) - 11.0 / 16.0).abs() < 0.005);
        }
    }
}
