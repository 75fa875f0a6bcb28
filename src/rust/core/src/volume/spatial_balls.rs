//! The volume of a ball in a solid that other balls leave uncovered, from a fixed set of evenly
//! spread places in it.

use super::Accuracy;
use crate::mechanism::{Configuration, Geometry, Metric, Neighbourhood, Site, Spatial};
use crate::random::stream;
use crate::space::{advance, Coords, Solid};
use crate::vector::vectorised;

const PLACES: usize = 512;
const MAX_DETAIL: usize = 32;

/// One of these serves one radius.
#[derive(Default)]
pub struct SpatialBalls {
    units: Vec<Coords>,
    /// Those places as vectors from the centre of a ball of radius r, a list for each axis.
    axes: Vec<Vec<f64>>,
    near: Vec<(Coords, Site<Coords>)>,
    /// For each place: its squared distance to one centre, and 1 while it is free.
    squares: Vec<f64>,
    free: Vec<f64>,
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
        // A scaled ball with no end is clipped by the solid.
        let reach = |site| geometry.radii(site, r).1.min(solid.distance(&solid.low, &solid.high));
        let outer = if scaled { reach(site) } else { r };
        self.near.clear();
        around.each_candidate(site, 2.0 * r, |id, _| {
            let other = around.site(id);
            if solid.distance(&site.at, &other.at) < outer + if scaled { reach(other) } else { r } {
                self.near.push((solid.seen_from(&site.at, &other.at), other));
            }
        });
        let whole = solid.clearance(&site.at) >= outer;
        if !scaled && whole && self.near.is_empty() {
            return solid.ball(r);
        }
        self.lay_places(solid, r, PLACES * detail);
        let zoom = outer / r;
        if scaled {
            self.near.push((Coords::default(), site));
        }
        for index in (0..self.near.len()).rev() {
            let (offset, centre) = self.near[index];
            self.measure_from(&offset.map(|x| x / zoom));
            if !scaled {
                let limit = solid.chord(r).powi(2);
                self.free
                    .iter_mut()
                    .zip(&self.squares)
                    .for_each(|(free, &square)| *free *= f64::from(square > limit));
                continue;
            }
            let bounds = [geometry.inner_radius(centre, r), reach(centre)]
                .map(|radius| (radius / zoom).powi(2));
            let places = self.free.iter_mut().zip(&self.squares).zip(&self.units);
            for ((free, &square), unit) in places.filter(|((free, _), _)| **free > 0.0) {
                let exact = || {
                    geometry.separation(centre, geometry.site(advance(&site.at, unit, outer))) <= r
                };
                let covered = square <= bounds[0] || (square <= bounds[1] && exact());
                *free = f64::from(covered == (index + 1 == self.near.len()));
            }
        }
        let total: f64 = if whole && !scaled {
            crate::vector::sum(&self.free)
        } else {
            let free = self.units.iter().zip(&self.free).filter(|(_, &free)| free > 0.0);
            let places = free.map(|(unit, _)| advance(&site.at, unit, outer));
            let inside = places.filter(|at| whole || solid.contains(at));
            inside.map(|at| if scaled { geometry.site(at).weight } else { 1.0 }).sum()
        };
        solid.ball(outer) * total / self.units.len() as f64
    }

    fn lay_places(&mut self, solid: &Solid, r: f64, count: usize) {
        if self.units.len() != count {
            self.units = Solid::unit_ball(solid.rank()).spread(count);
            let anchor = solid.anchor();
            let offset = |unit: &Coords| advance(&solid.in_ball(&anchor, r, unit), &anchor, -1.0);
            let offsets: Vec<Coords> = self.units.iter().map(offset).collect();
            self.axes = (0..solid.dim).map(|k| offsets.iter().map(|at| at[k]).collect()).collect();
        }
        self.free.clear();
        self.free.resize(count, 1.0);
    }

    fn measure_from(&mut self, centre: &Coords) {
        self.squares.clear();
        self.squares.resize(self.units.len(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (axis, centre) in self.axes.iter().zip(centre) {
                    for (square, x) in self.squares.iter_mut().zip(axis) {
                        *square += (x - centre) * (x - centre);
                    }
                }
            },
        );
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
    use crate::volume::Volumes;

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
